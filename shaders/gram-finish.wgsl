// A Gram matrix from its shares, a thread per entry.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  start_arithmetic(group);
  lane = group.y;
  if (lane_closed(lane)) { return; }
  let end = min((group.x + 1u) * params.span, params.items);
  for (var entry = group.x * params.span + thread; entry < end; entry += WORKGROUP) {
    finish_entry(entry);
  }
}
