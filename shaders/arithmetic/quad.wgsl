// Four neighbouring entries of a vector, which is what streaming kernels load at once.

#if PLAIN
alias Quad = vec4f;
alias SingleQuad = vec4f;
fn quad_conj(a: Quad) -> Quad { return a; }
fn quad_add(a: Quad, b: Quad) -> Quad { return a + b; }
fn quad_mul(a: Quad, b: Quad) -> Quad { return a * b; }
#else
#if COMPLEX
alias SingleQuad = mat4x2f;
#if PAIR
alias Quad = mat4x4f;
#else
alias Quad = mat4x2f;
#end
#else
alias SingleQuad = vec4f;
alias Quad = mat4x2f;
#end
fn quad_conj(a: Quad) -> Quad { return Quad(conj(a[0]), conj(a[1]), conj(a[2]), conj(a[3])); }
fn quad_add(a: Quad, b: Quad) -> Quad {
  return Quad(add(a[0], b[0]), add(a[1], b[1]), add(a[2], b[2]), add(a[3], b[3]));
}
fn quad_mul(a: Quad, b: Quad) -> Quad {
  return Quad(mul(a[0], b[0]), mul(a[1], b[1]), mul(a[2], b[2]), mul(a[3], b[3]));
}
#end

fn quad_scale(factor: Num, a: Quad) -> Quad {
  return quad_mul(Quad(factor, factor, factor, factor), a);
}
fn quad_sub(a: Quad, b: Quad) -> Quad { return quad_add(a, Quad(-b[0], -b[1], -b[2], -b[3])); }
fn quad_total(a: Quad) -> Num { return add(add(a[0], a[1]), add(a[2], a[3])); }
fn quad_absolute(a: Quad) -> Quad {
  return Quad(absolute(a[0]), absolute(a[1]), absolute(a[2]), absolute(a[3]));
}
fn quad_widen(a: SingleQuad) -> Quad {
  return Quad(widen(a[0]), widen(a[1]), widen(a[2]), widen(a[3]));
}
fn quad_narrow(a: Quad) -> SingleQuad {
  return SingleQuad(narrow(a[0]), narrow(a[1]), narrow(a[2]), narrow(a[3]));
}
