// Sums whole numbers as the inner products are summed, so that the host can compare exactly.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  start_arithmetic(group);
  let sum = workgroup_sum(f32(thread * thread + group.x), thread);
  if (thread == 0u) { sums[group.x] = sum; }
}
