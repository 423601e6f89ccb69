// Real numbers as the sum of two f32, about 47 bits (Dekker 1971).
// Needs two_sum, ordered_sum and two_product from one of the exact-*.wgsl files.

alias Real = vec2f;

fn real_from(hi: f32, lo: f32) -> Real { return Real(hi, lo); }
fn real_parts(a: Real) -> vec2f { return a; }

// The error is small beside |a| + |b|, which is all that linear algebra needs.
fn real_add(a: Real, b: Real) -> Real {
  let sum = two_sum(a.x, b.x);
  return ordered_sum(sum.x, sum.y + (a.y + b.y));
}

fn real_mul(a: Real, b: Real) -> Real {
  let product = two_product(a.x, b.x);
  return ordered_sum(product.x, product.y + (a.x * b.y + a.y * b.x));
}

// WGSL's division and root may be several ulp off, hence two corrections each.
fn real_div(a: Real, b: Real) -> Real {
  var quotient = Real(a.x / b.x, 0.0);
  for (var i = 0; i < 2; i++) {
    let remainder = real_add(a, -real_mul(quotient, b));
    quotient = real_add(quotient, Real(remainder.x / b.x, 0.0));
  }
  return quotient;
}

fn real_root(a: Real) -> Real {
  var root = Real(sqrt(a.x), 0.0);
  for (var i = 0; i < 2; i++) {
    let remainder = real_add(a, -real_mul(root, root));
    root = real_add(root, Real(0.5 * remainder.x / root.x, 0.0));
  }
  return root;
}
