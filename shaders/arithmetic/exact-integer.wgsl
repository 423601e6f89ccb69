// Sums and products with their exact rounding errors, in integer arithmetic. Slower than
// exact-float.wgsl, but it rests on the WGSL specification alone.
// It has no branches: inlined many times over, they take some compilers minutes.

fn start_arithmetic(group: vec3u) {}

// A nonzero float is significand × 2^(exponent_field − 150).
fn exponent_field(bits: u32) -> i32 { return i32((bits >> 23u) & 0xffu); }
fn significand(bits: u32) -> u32 { return (bits & 0x7fffffu) | 0x800000u; }

// The bits of value × 2^exponent for a value of at most 24 bits; zero below the normal range.
fn make_float(value: i32, exponent: i32, sign: u32) -> u32 {
  let bits = bitcast<u32>(f32(value));
  let field = min(exponent_field(bits) + exponent, 254);
  let result = ((bits & 0x807fffffu) ^ (sign & 0x80000000u)) | (u32(field) << 23u);
  return select(result, 0u, (value == 0) | (field <= 0));
}

fn two_sum(a: f32, b: f32) -> vec2f {
  let swap = (bitcast<u32>(a) << 1u) < (bitcast<u32>(b) << 1u);
  let large = bitcast<u32>(select(a, b, swap));
  let small = bitcast<u32>(select(b, a, swap));
  let gap = u32(exponent_field(large) - exponent_field(small));
  let apart = (gap > 24u) | (exponent_field(small) == 0);
  // Add on a grid up to six bits finer than the larger operand; `tail` is what lies below it.
  let spare = min(gap, 6u);
  let below = gap - spare;
  let sign = select(1, -1, ((large ^ small) >> 31u) != 0u);
  let sum = i32(significand(large) << spare) + sign * i32(significand(small) >> below);
  let tail = sign * i32(significand(small) & ((1u << below) - 1u));
  let excess = u32(max(firstLeadingBit(sum) - 23, 0));
  let rounded = (sum + ((1 << excess) >> 1u)) >> excess;
  let error = ((sum - (rounded << excess)) << below) + tail;
  let unit = exponent_field(small) - 150;
  let parts = vec2u(make_float(rounded, unit + i32(below + excess), large), make_float(error, unit, large));
  return bitcast<vec2f>(select(parts, vec2u(large, small), apart));
}

fn ordered_sum(a: f32, b: f32) -> vec2f { return two_sum(a, b); }

fn two_product(a: f32, b: f32) -> vec2f {
  let x = bitcast<u32>(a);
  let y = bitcast<u32>(b);
  let m = vec2u(significand(x) >> 12u, significand(x) & 0xfffu);
  let n = vec2u(significand(y) >> 12u, significand(y) & 0xfffu);
  // The 48-bit product is high × 2^24 + low.
  let middle = m.x * n.y + m.y * n.x;
  let bottom = m.y * n.y + ((middle & 0xfffu) << 12u);
  let high = m.x * n.x + (middle >> 12u) + (bottom >> 24u);
  let low = bottom & 0xffffffu;
  let cut = select(23u, 24u, high >= 0x800000u);
  let rest = low & ((1u << cut) - 1u);
  let carry = rest >> (cut - 1u);
  let rounded = (high << (24u - cut)) + (low >> cut) + carry;
  let unit = exponent_field(x) + exponent_field(y) - 300;
  let parts = vec2u(
    make_float(i32(rounded), unit + i32(cut), x ^ y),
    make_float(i32(rest) - i32(carry << cut), unit, x ^ y),
  );
  return bitcast<vec2f>(select(parts, vec2u(), (exponent_field(x) == 0) | (exponent_field(y) == 0)));
}
