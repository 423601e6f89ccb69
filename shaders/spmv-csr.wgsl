// SpMV and SpMM on compressed rows, with WIDTH columns per trip through the matrix.
// The generated UPDATE reads `item` (the row), `column` and `product`.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  start_arithmetic(group);
  if (gate_closed()) { return; }
  {{SETUP}}
  let end = min((group.x + 1u) * params.span, params.items);
#if SHARED_ROWS
  for (var task = group.x * params.span; task < end; task++) {
    let result = run_task(task, thread);
    if (result.complete) {
      let item = params.first_item + result.row;
#unroll column in WIDTH
      let product = result.sums[column];
      {{UPDATE}}
#end
    }
  }
#else
  for (var row = group.x * params.span + thread; row < end; row += WORKGROUP) {
    let sums = row_sums(row, 0u, 1u);
    let item = params.first_item + row;
#unroll column in WIDTH
    let product = sums[column];
    {{UPDATE}}
#end
  }
#end
#if HAS_DOTS
#unroll column in THREAD_LANES
  store_dots({{TOTALS}}, group.x, group.y + column, thread);
#end
#end
}
