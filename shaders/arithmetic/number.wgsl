// Num is the number that kernels compute with: real or complex, over f32 or float pairs.
// Single is the same field in plain f32. Negation and scaling by a power of two are the built-in
// operators. A slot holds any Num as (re, re's low part, im, im's low part).

#if COMPLEX
alias Single = vec2f;
#if PAIR
alias Num = vec4f;
fn re(z: Num) -> Real { return z.xy; }
fn im(z: Num) -> Real { return z.zw; }
#else
alias Num = vec2f;
fn re(z: Num) -> Real { return z.x; }
fn im(z: Num) -> Real { return z.y; }
#end
fn from_real(a: Real) -> Num { return Num(a, Real()); }
fn from_slot(s: vec4f) -> Num { return Num(real_from(s.x, s.y), real_from(s.z, s.w)); }
fn to_slot(z: Num) -> vec4f { return vec4f(real_parts(re(z)), real_parts(im(z))); }
fn join(hi: Single, lo: Single) -> Num { return from_slot(vec4f(hi.x, lo.x, hi.y, lo.y)); }
fn narrow(z: Num) -> Single { return to_slot(z).xz; }
fn conj(z: Num) -> Num { return Num(re(z), -im(z)); }
fn add(a: Num, b: Num) -> Num { return Num(real_add(re(a), re(b)), real_add(im(a), im(b))); }
fn mul_real(a: Real, z: Num) -> Num { return Num(real_mul(a, re(z)), real_mul(a, im(z))); }
fn mul(a: Num, b: Num) -> Num {
  return add(mul_real(re(a), b), mul_real(im(a), Num(-im(b), re(b))));
}
#else
alias Single = f32;
alias Num = Real;
fn re(z: Num) -> Real { return z; }
fn from_real(a: Real) -> Num { return a; }
fn from_slot(s: vec4f) -> Num { return real_from(s.x, s.y); }
fn to_slot(z: Num) -> vec4f { return vec4f(real_parts(z), 0.0, 0.0); }
fn join(hi: Single, lo: Single) -> Num { return real_from(hi, lo); }
fn narrow(z: Num) -> Single { return real_parts(z).x; }
fn conj(z: Num) -> Num { return z; }
fn add(a: Num, b: Num) -> Num { return real_add(a, b); }
fn mul_real(a: Real, z: Num) -> Num { return real_mul(a, z); }
fn mul(a: Num, b: Num) -> Num { return real_mul(a, b); }
#end

fn widen(a: Single) -> Num { return join(a, Single()); }
fn sub(a: Num, b: Num) -> Num { return add(a, -b); }

// The real part to f32 accuracy.
fn lead(z: Num) -> f32 { return to_slot(z).x; }
fn from_f32(a: f32) -> Num { return from_real(real_from(a, 0.0)); }
fn absolute(z: Num) -> Num { return from_f32(abs(to_slot(z).x) + abs(to_slot(z).z)); }
