// Block updates of WIDTH columns: W = VC, W += VC, W −= VC, or W = (W − VC)·R⁻¹.

fn coefficient(row: u32, column: u32, lane: u32) -> Num {
  return coefficients[(params.offset + column * params.ld + row) * LANES + lane];
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  start_arithmetic(group);
  let lane = group.y % LANES;
  if (lane_closed(lane)) { return; }
#if LIMITED
  let used = max(u32(scalars[params.used_slot * LANES + lane].x), params.first_column);
  let columns = min(params.columns, used - params.first_column);
#else
  let columns = params.columns;
#end
  let end = min((group.x + 1u) * params.span, params.items);
  let stride = params.stride;
  for (var item = group.x * params.span + thread; item < end; item += BURST * WORKGROUP) {
    var sums = array<array<Quad, WIDTH>, BURST>();
#if HAS_BASIS
    for (var i = 0u; i < columns; i++) {
      var c = array<Num, WIDTH>();
#unroll j in WIDTH
      c[j] = coefficient(params.first_column + i, j, lane);
#end
#unroll turn in BURST
      let v = basis[(i * LANES + lane) * stride + item + turn * WORKGROUP];
#unroll j in WIDTH
      sums[turn][j] = quad_add(sums[turn][j], quad_scale(c[j], v));
#end
#end
    }
#end
#unroll turn in BURST
    var w = sums[turn];
#unroll j in WIDTH
    let at = (j * LANES + lane) * stride + item + turn * WORKGROUP;
#if SUBTRACT
    w[j] = quad_sub(result[at], w[j]);
#end
#if ADD
    w[j] = quad_add(result[at], w[j]);
#end
#if SOLVE
    // Substitution is backward stable; multiplying by an explicit R⁻¹ is not.
#unroll i in WIDTH
    if (i < j) { w[j] = quad_sub(w[j], quad_scale(coefficient(params.r_row + i, j, lane), w[i])); }
#end
    w[j] = quad_scale(coefficient(params.r_row + j, j, lane), w[j]);
#end
    result[at] = w[j];
#end
#end
  }
}
