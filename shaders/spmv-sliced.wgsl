// SpMV and SpMM on rows of similar length. A thread takes four rows, and SLICE threads form a
// slice whose rows are padded to one length and interleaved, so all matrix loads are wide and
// neighbouring threads read neighbouring memory.
// With DIAGONALS, the four entries of a load lie on one diagonal and share one column index.
// With SORTED, rows are stored in order of length; their own numbers follow the slice starts.
// The generated UPDATE reads `item` (four rows, or one if SORTED), `column` and `product`.

#if COMPLEX_ENTRIES
alias Entries = mat4x2f;
#else
alias Entries = vec4f;
#end

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  start_arithmetic(group);
  if (gate_closed()) { return; }
  {{SETUP}}
  let last_column = vec4u(params.last_column);
  let end = min((group.x + 1u) * params.span, params.items);
  for (var quad = group.x * params.span + thread; quad < end; quad += WORKGROUP) {
    // Explicit, because SwiftShader does not zero a bare `var` again on each turn of a loop.
    var sums = array<Quad, WIDTH>();
    let slice_end = starts[quad / SLICE + 1u];
    var k = starts[quad / SLICE] + quad % SLICE;
    // No slice is empty. With the test at the top, a software adapter runs the body once more.
    loop {
#if DIAGONALS
      let index = min(indices[k] + vec4u(0u, 1u, 2u, 3u), last_column);
#else
      let index = indices[k];
#end
      let hi = entries[k];
      let lo = entry_low(k);
#unroll c in WIDTH
      let at = index + c * params.source_stride;
      sums[c] = quad_add(sums[c], Quad(
        entry_times(hi[0], lo[0], source(at[0])),
        entry_times(hi[1], lo[1], source(at[1])),
        entry_times(hi[2], lo[2], source(at[2])),
        entry_times(hi[3], lo[3], source(at[3])),
      ));
#end
      continuing {
        k += SLICE;
        break if k >= slice_end;
      }
    }
#unroll column in WIDTH
#if SORTED
#unroll lane in FOUR
    if (4u * quad + lane < params.rows) {
      let item = starts[params.schedule + 4u * quad + lane];
      let product = sums[column][lane];
      {{UPDATE}}
    }
#end
#else
    let item = params.first_item + quad;
    let product = sums[column];
    {{UPDATE}}
#end
#end
  }
#if HAS_DOTS
#unroll column in THREAD_LANES
  store_dots({{TOTALS}}, group.x, group.y + column, thread);
#end
#end
}
