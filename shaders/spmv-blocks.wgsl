// SpMV and SpMM on blocks of three by three, with one index for each. A thread takes four block
// rows, and SLICE threads interleave their loads as in spmv-sliced.wgsl. Real entries only.
// The generated UPDATE reads `item` (four rows), `column` and `product`.

alias Entries = vec4f;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  start_arithmetic(group);
  if (gate_closed()) { return; }
  {{SETUP}}
  let end = min((group.x + 1u) * params.span, params.items);
  for (var unit = group.x * params.span + thread; unit < end; unit += WORKGROUP) {
    // For each column, the first, second and third rows of the four block rows.
    var sums = array<Quad, 3 * WIDTH>();
    let slice_end = starts[unit / SLICE + 1u];
    var k = starts[unit / SLICE] + unit % SLICE;
    var block = starts[unit / SLICE] / 9u + unit % SLICE;
    loop {
      let index = indices[block];
#unroll j in THREE
#unroll c in WIDTH
      let at = index + j + c * params.source_stride;
      let x = Quad(source(at[0]), source(at[1]), source(at[2]), source(at[3]));
#unroll i in THREE
      let hi = entries[k + (3u * i + j) * SLICE];
      let lo = entry_low(k + (3u * i + j) * SLICE);
      sums[3u * c + i] = quad_add(sums[3u * c + i], Quad(
        entry_times(hi[0], lo[0], x[0]),
        entry_times(hi[1], lo[1], x[1]),
        entry_times(hi[2], lo[2], x[2]),
        entry_times(hi[3], lo[3], x[3]),
      ));
#end
#end
#end
      continuing {
        k += 9u * SLICE;
        block += SLICE;
        break if k >= slice_end;
      }
    }
#unroll column in WIDTH
    let a = sums[3u * column];
    let b = sums[3u * column + 1u];
    let c = sums[3u * column + 2u];
    var in_order = array(Quad(a[0], b[0], c[0], a[1]), Quad(b[1], c[1], a[2], b[2]), Quad(c[2], a[3], b[3], c[3]));
#unroll part in THREE
    if (4u * (3u * unit + part) < params.rows) {
      let item = params.first_item + 3u * unit + part;
      let product = in_order[part];
      {{UPDATE}}
    }
#end
#end
  }
#if HAS_DOTS
#unroll column in THREAD_LANES
  store_dots({{TOTALS}}, group.x, group.y + column, thread);
#end
#end
}
