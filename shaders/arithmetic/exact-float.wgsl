// Sums and products with their exact rounding errors, in floating point.
// WGSL lets a compiler reassociate these to zero. Passing each intermediate through an OR with
// a zero that it cannot see stops those tried, but is no promise: see pair-check.wgsl.
// OR rather than XOR, of which two in a row could cancel.

var<private> hidden_zero: u32;

// A uniform alone is not hidden enough: lavapipe compiles its value in when a neighbouring one
// bounds a loop. No dispatch has a third dimension.
fn start_arithmetic(group: vec3u) { hidden_zero = params.zero | group.z; }

fn pin(a: f32) -> f32 {
#if UNGUARDED
  return a;
#else
  return bitcast<f32>(bitcast<u32>(a) | hidden_zero);
#end
}

fn two_sum(first: f32, second: f32) -> vec2f {
  let a = pin(first);
  let b = pin(second);
  let sum = pin(a + b);
  let b_part = pin(sum - a);
  let a_part = pin(sum - b_part);
  return vec2f(sum, pin(pin(a - a_part) + pin(b - b_part)));
}

// As two_sum, where a is a multiple of the last place of b.
fn ordered_sum(a: f32, second: f32) -> vec2f {
  let b = pin(second);
  let sum = pin(a + b);
  return vec2f(sum, pin(b - pin(sum - a)));
}

// fma may round twice, so the factors are cut into halves whose products are exact.
fn halves(a: f32) -> vec2f {
  let top = bitcast<f32>(bitcast<u32>(a) & 0xfffff000u);
  return vec2f(top, pin(a - top));
}

fn two_product(first: f32, second: f32) -> vec2f {
  // Unpinned, (1/b)·b and √a·√a are simplified too.
  let a = pin(first);
  let b = pin(second);
  let x = halves(a);
  let y = halves(b);
  let product = pin(a * b);
  var error = pin(x.x * y.x - product);
  error = pin(error + x.x * y.y);
  error = pin(error + x.y * y.x);
  return vec2f(product, pin(error + x.y * y.y));
}
