// Division, roots and comparisons. WGSL may assume that no Inf or NaN ever arises, so each one
// looks before it computes, and tells them from numbers by their bits alone.

const TINY = 1e-36;

fn magnitude_bits(z: Num) -> u32 {
  let bits = bitcast<vec4u>(to_slot(z)) & vec4u(0x7fffffffu);
  return max(max(bits.x, bits.y), max(bits.z, bits.w));
}

fn finite(z: Num) -> bool { return magnitude_bits(z) < 0x7f800000u; }
fn not_a_number(z: Num) -> bool { return (bitcast<u32>(lead(z)) & 0x7fffffffu) > 0x7f800000u; }
fn nonzero(z: Num) -> bool { return (bitcast<u32>(lead(z)) << 1u) != 0u; }

fn size(z: Num) -> f32 { return max(abs(to_slot(z).x), abs(to_slot(z).z)); }

// The power of two that brings z to between 1 and 2.
fn unit_scale(z: Num) -> f32 {
  return bitcast<f32>((254u - clamp(bitcast<u32>(size(z)) >> 23u, 1u, 253u)) << 23u);
}

fn can_divide(a: Num, b: Num) -> bool {
  return finite(a) & finite(b) & (size(b) > TINY) & (size(a) * 1e-30 < size(b));
}

fn div_or_zero(dividend: Num, divisor: Num) -> Num {
  let possible = can_divide(dividend, divisor);
  let a = select(Num(), dividend, possible);
  let b = select(from_f32(1.0), divisor, possible);
#if COMPLEX
  let unit = b * unit_scale(b);
  let numerator = mul(a * unit_scale(b), conj(unit));
  let denominator = re(mul(unit, conj(unit)));
  return Num(real_div(re(numerator), denominator), real_div(im(numerator), denominator));
#else
  return real_div(a, b);
#end
}

// What is not finite stays as it is.
fn root(z: Num) -> Num {
  let positive = finite(z) & (lead(z) > TINY);
  let result = from_real(real_root(re(select(from_f32(1.0), z, positive))));
  return select(select(z, Num(), finite(z)), result, positive);
}

// |z| if `modulus`, else the root of z. The two share one root.
fn modulus_or_root(z: Num, modulus: bool) -> Num {
#if COMPLEX
  let unit = z * unit_scale(z);
  let undo = bitcast<f32>((254u << 23u) - bitcast<u32>(unit_scale(z)));
  return root(select(z, mul(unit, conj(unit)), modulus)) * select(1.0, undo, modulus);
#else
  return select(root(z), select(z, -z, lead(z) < 0.0), modulus);
#end
}

fn less(a: Num, b: Num) -> Num {
  let x = to_slot(a);
  let y = to_slot(b);
  let ordered = !not_a_number(a) & !not_a_number(b);
  return from_f32(f32(ordered & ((x.x < y.x) | ((x.x == y.x) & (x.y < y.y)))));
}
