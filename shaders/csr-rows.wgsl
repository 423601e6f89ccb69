// Sums along compressed rows, for WIDTH columns at once.

alias Entries = Entry;

// Entries lane, lane + lanes, … of a row.
fn row_sums(row: u32, lane: u32, lanes: u32) -> array<Num, WIDTH> {
  var sums = array<Num, WIDTH>();
  let end = starts[row + 1u];
  var k = starts[row] + lane;
  if (k >= end) { return sums; }
  // With the test at the top, a software adapter runs the body once more.
  loop {
    let index = indices[k];
    let hi = entries[k];
    let lo = entry_low(k);
#unroll c in WIDTH
    sums[c] = add(sums[c], entry_times(hi, lo, source(index + c * params.source_stride)));
#end
    continuing {
      k += lanes;
      break if k >= end;
    }
  }
  return sums;
}

#if SHARED_ROWS
// A task is a run of rows and the number of threads that share each: one for very short rows,
// the whole workgroup for very long ones. Tasks follow the row starts as (first row, lanes).
struct TaskResult {
  row: u32,
  // Whether this thread holds the sums of `row`.
  complete: bool,
  sums: array<Num, WIDTH>,
}

var<workgroup> lane_sums: array<Num, WORKGROUP>;

fn run_task(task: u32, thread: u32) -> TaskResult {
  let at = params.first_task + 2u * task;
  let lanes = starts[at + 1u];
  let lane = thread & (lanes - 1u);
  let row = starts[at] + (thread >> firstTrailingBit(lanes));
  let has_row = row < starts[at + 2u];
  var sums = array<Num, WIDTH>();
  if (has_row) { sums = row_sums(row, lane, lanes); }
  for (var column = 0u; column < WIDTH; column++) {
    for (var distance = lanes / 2u; distance > 0u; distance /= 2u) {
      if (lane >= distance && lane < 2u * distance) { lane_sums[thread] = sums[column]; }
      workgroupBarrier();
      if (lane < distance) { sums[column] = add(sums[column], lane_sums[thread + distance]); }
    }
    workgroupBarrier();
  }
  return TaskResult(row, has_row && lane == 0u, sums);
}
#end
