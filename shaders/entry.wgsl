// A stored matrix entry times a Num. A matrix may be real where the vectors are complex, and
// keeps the low parts of its entries apart so that f32 kernels never load them.

fn entry_times(hi: Entry, lo: Entry, x: Num) -> Num {
#if COMPLEX_ENTRIES
  return mul(join(hi, lo), x);
#else
  return mul_real(real_from(hi, lo), x);
#end
}

fn entry_low(k: u32) -> Entries {
#if LOW_PARTS
  return entries_low[k];
#else
  return Entries();
#end
}
