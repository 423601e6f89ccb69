// SpMV and SpMM on compressed rows, with WIDTH columns per trip through the matrix.
// The generated UPDATE reads `item` (the row), `column` and `product`.

alias Entries = Entry;

// Entries lane, lane + lanes, … of a row.
fn row_sums(row: u32, lane: u32, lanes: u32) -> array<Num, WIDTH> {
  var sums = array<Num, WIDTH>();
  let end = starts[row + 1u];
  for (var k = starts[row] + lane; k < end; k += lanes) {
    let index = indices[k];
    let hi = entries[k];
    let lo = entry_low(k);
#unroll c in WIDTH
    sums[c] = add(sums[c], entry_times(hi, lo, source(index + c * params.source_stride)));
#end
  }
  return sums;
}

#if SHARED_ROWS
var<workgroup> lane_sums: array<Num, WORKGROUP>;

// The sum over each run of `lanes` threads arrives in the first of them.
fn sum_over_lanes(value: Num, thread: u32, lanes: u32) -> Num {
  var sum = value;
  let lane = thread & (lanes - 1u);
  for (var distance = lanes / 2u; distance > 0u; distance /= 2u) {
    if (lane >= distance && lane < 2u * distance) { lane_sums[thread] = sum; }
    workgroupBarrier();
    if (lane < distance) { sum = add(sum, lane_sums[thread + distance]); }
  }
  workgroupBarrier();
  return sum;
}
#end

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  start_arithmetic();
  if (gate_closed()) { return; }
  {{SETUP}}
  let end = min((group.x + 1u) * params.span, params.items);
#if SHARED_ROWS
  // A task is a run of rows and the number of threads that share each: one for very short rows,
  // the whole workgroup for very long ones. Tasks follow the row starts as (first row, lanes).
  for (var task = group.x * params.span; task < end; task++) {
    let at = params.first_task + 2u * task;
    let lanes = starts[at + 1u];
    let lane = thread & (lanes - 1u);
    let row = starts[at] + (thread >> firstTrailingBit(lanes));
    let has_row = row < starts[at + 2u];
    var sums = array<Num, WIDTH>();
    if (has_row) { sums = row_sums(row, lane, lanes); }
    let item = params.first_item + row;
    for (var column = 0u; column < WIDTH; column++) {
      let product = sum_over_lanes(sums[column], thread, lanes);
      if (has_row && lane == 0u) {
        {{UPDATE}}
      }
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
  store_dots({{TOTALS}}, group.x, thread);
#end
}
