// Hands the inner products of a fused pass to the scalar kernel that follows it.

#if HAS_DOTS
fn store_dots(totals: array<Num, DOTS>, group: u32, lane: u32, thread: u32) {
  var values = totals;
  let share = params.first_share + group * WRITERS + thread;
  for (var i = 0u; i < DOTS; i++) {
    let sum = workgroup_sum(values[i], thread);
    if (thread < WRITERS) { partials[params.first_partial + (share * LANES + lane) * DOTS + i] = to_slot(sum); }
  }
}
#end
