// Shares of leftᴴ·right or leftᵀ·right. A workgroup takes a run of rows, TILE columns of `left` and
// all WIDTH columns of `right`.

#if AT_ONCE
// A column for each of up to FOLD threads, and one more to spread a row over the banks.
var<workgroup> folded: array<Num, TILE * WIDTH * (FOLD + 1u)>;
#end

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  start_arithmetic(group);
  let lane = group.y % LANES;
  if (lane_closed(lane)) { return; }
  let first = group.y / LANES * TILE;
  let columns = min(TILE, params.left_columns - first);
  var sums = array<Num, TILE * WIDTH>();
  let end = min((group.x + 1u) * params.span, params.items);
  let stride = params.stride;
  for (var item = group.x * params.span + thread; item < end; item += BURST * WORKGROUP) {
    var w = array<Quad, BURST * WIDTH>();
#unroll turn in BURST
#unroll j in WIDTH
    w[turn * WIDTH + j] = right[(j * LANES + lane) * stride + item + turn * WORKGROUP];
#end
#end
#unroll i in TILE
    if (i < columns) {
#unroll turn in BURST
      let loaded = left[((first + i) * LANES + lane) * stride + item + turn * WORKGROUP];
#if TRANSPOSE
      let v = loaded;
#else
      let v = quad_conj(loaded);
#end
#unroll j in WIDTH
      sums[i * WIDTH + j] = add(sums[i * WIDTH + j], quad_total(quad_mul(v, w[turn * WIDTH + j])));
#end
#end
    }
#end
  }
  let share = (group.x * params.writers * LANES + lane) * params.entries + params.first_entry + first;
#if AT_ONCE
  for (var turn = 0u; turn < WORKGROUP / FOLD; turn++) {
    if (thread / FOLD == turn) {
#unroll k in SUMS
      let at = k * (FOLD + 1u) + thread % FOLD;
      folded[at] = add(folded[at], sums[k]);
#end
    }
    workgroupBarrier();
  }
  for (var k = thread; k < columns * WIDTH; k += WORKGROUP) {
    var sum = Num();
    for (var i = 0u; i < FOLD; i++) { sum = add(sum, folded[k * (FOLD + 1u) + i]); }
    partials[share + (k % WIDTH) * params.rows + k / WIDTH] = sum;
  }
#else
  // Only this copy is indexed at run time, so that `sums` can stay in registers.
  var values = sums;
  for (var k = 0u; k < columns * WIDTH; k++) {
    partials[share + thread * LANES * params.entries + (k % WIDTH) * params.rows + k / WIDTH] = values[k];
  }
#end
}
