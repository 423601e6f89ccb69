// Fused element-wise updates and the inner products that follow them, four rows at a time.
// The generated UPDATE reads `item` and `column`. With lanes, the columns are the lanes.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  start_arithmetic(group);
  let column = group.y;
  let lane = column % LANES;
#if FOLDED
  if (run_scalars(group, thread)) { return; }
#else
  if (lane_closed(lane)) { return; }
#end
  {{SETUP}}
  let end = min((group.x + 1u) * params.span, params.items);
  for (var first = group.x * params.span + thread; first < end; first += BURST * WORKGROUP) {
#unroll turn in BURST
    let item = first + turn * WORKGROUP;
    {{UPDATE}}
#end
  }
#if HAS_DOTS
  store_dots({{TOTALS}}, column / LANES * params.groups + group.x, lane, thread);
#end
}
