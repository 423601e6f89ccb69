// Triangular solves and Gauss-Seidel, in place. Each stored row overwrites the entry of x that its
// first column names by row·x. A dispatch is either one wide level on many workgroups, or a run of
// narrow levels on one, since workgroups cannot wait for each other.

fn source(i: u32) -> Num { return x[i]; }

fn store_row(row: u32, sums: array<Num, WIDTH>) {
  let own = indices[starts[row]];
#unroll c in WIDTH
  x[own + c * params.source_stride] = sums[c];
#end
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  start_arithmetic(group);
  if (gate_closed()) { return; }
  let first = params.first_item + group.x * params.span;
  let end = min(first + params.span, params.first_item + params.items);
#if SHARED_ROWS
  for (var task = first; task < end; task++) {
    let result = run_task(task, thread);
    if (result.complete) { store_row(result.row, result.sums); }
    storageBarrier();
  }
#else
  // With no barriers, a run of levels is left to one thread.
  for (var row = first + thread; thread < params.threads && row < end; row += params.threads) {
    store_row(row, row_sums(row, 0u, 1u));
  }
#end
}
