// Float-pair arithmetic on given numbers, for the host to check before it is relied on.
// A case is (a, b) on the way in, and a + b, a·b and a·b + 3b by a loop on the way out.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
  start_arithmetic();
  if (id.x >= params.cases) { return; }
  let a = cases[3u * id.x];
  let b = cases[3u * id.x + 1u];
  var running = real_mul(a, b);
  cases[3u * id.x] = real_add(a, b);
  cases[3u * id.x + 1u] = running;
  for (var i = 0u; i < params.repeats; i++) { running = real_add(running, b); }
  cases[3u * id.x + 2u] = running;
}
