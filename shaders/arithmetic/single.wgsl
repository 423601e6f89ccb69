// Real numbers as plain f32.

alias Real = f32;

// Every kernel calls this first.
fn start_arithmetic(group: vec3u) {}

fn real_from(hi: f32, lo: f32) -> Real { return hi; }
fn real_parts(a: Real) -> vec2f { return vec2f(a, 0.0); }
fn real_add(a: Real, b: Real) -> Real { return a + b; }
fn real_mul(a: Real, b: Real) -> Real { return a * b; }
fn real_div(a: Real, b: Real) -> Real { return a / b; }
fn real_root(a: Real) -> Real { return sqrt(a); }
