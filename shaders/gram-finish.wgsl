// A Gram matrix from its shares.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  start_arithmetic(group);
  lane = group.y;
  if (lane_closed(group.y)) { return; }
  let end = min((group.x + 1u) * params.span, params.items);
  for (var first = group.x * params.span; first < end; first += WORKGROUP / params.team) {
    finish_entries(first, thread);
  }
}
