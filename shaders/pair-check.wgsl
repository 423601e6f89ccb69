// Float-pair arithmetic on given numbers, for the host to check before it is relied on.
// A case is (a, b) on the way in, and a + b, a·b, a·b + 3b by a loop, 1/b and |a| as a root
// on the way out.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(global_invocation_id) id: vec3u) {
  start_arithmetic(group);
  if (id.x >= params.cases) { return; }
  let at = RESULTS * id.x;
  let a = cases[at];
  let b = cases[at + 1u];
  var running = real_mul(a, b);
  cases[at] = real_add(a, b);
  cases[at + 1u] = running;
  for (var i = 0u; i < params.repeats; i++) { running = real_add(running, b); }
  cases[at + 2u] = running;
  cases[at + 3u] = real_div(Real(1.0, 0.0), b);
  cases[at + 4u] = real_root(real_mul(a, a));
}
