// Products of wide blocks as tiled matrix products. A workgroup brings a slab of its operands into
// workgroup memory, and each thread sums a few entries of the result from there. So a long vector is
// read once for each TILE columns, and not once for each thread that needs it.

#if GRAM
// Shares of leftᴴ·right or leftᵀ·right. A slab is DEPTH quads of rows, and a thread sums 4 by 4 entries.
const ACROSS = TILE / 4u;
const DOWN = WORKGROUP / ACROSS;
// The one more spreads the quads of a column over the banks.
const PITCH = 4u * DOWN + TILE + 1u;
var<workgroup> slab: array<Quad, DEPTH * PITCH>;

fn operand(column: u32, first_left: u32, item: u32, lane: u32) -> Quad {
  if (column >= 4u * DOWN) {
    let j = column - 4u * DOWN;
    if (j >= params.right_columns) { return Quad(); }
    return right[(j * LANES + lane) * params.stride + item];
  }
  let i = first_left + column;
  if (i >= params.left_columns) { return Quad(); }
  let loaded = left[(i * LANES + lane) * params.stride + item];
#if TRANSPOSE
  return loaded;
#else
  return quad_conj(loaded);
#end
}

fn multiply(group: vec3u, lane: u32, thread: u32) {
  let first_left = group.y / LANES * 4u * DOWN;
  let own = vec2u(thread % DOWN, thread / DOWN);
  var sums = array<Num, 16>();
  let end = min((group.x + 1u) * params.span, params.items);
  for (var first = group.x * params.span; first < end; first += DEPTH) {
    for (var k = thread; k < DEPTH * (PITCH - 1u); k += WORKGROUP) {
      slab[k % DEPTH * PITCH + k / DEPTH] = operand(k / DEPTH, first_left, first + k % DEPTH, lane);
    }
    workgroupBarrier();
    // Summing each slab apart keeps the rounding errors of a long run small.
    var terms = array<Num, 16>();
    for (var at = 0u; at < DEPTH * PITCH; at += PITCH) {
      var w = array<Quad, 4>();
#unroll j in FOUR
      w[j] = slab[at + 4u * DOWN + j * ACROSS + own.y];
#end
#unroll i in FOUR
      let v = slab[at + i * DOWN + own.x];
#unroll j in FOUR
      terms[4u * i + j] = add(terms[4u * i + j], quad_total(quad_mul(v, w[j])));
#end
#end
    }
#unroll i in FOUR
#unroll j in FOUR
    sums[4u * i + j] = add(sums[4u * i + j], terms[4u * i + j]);
#end
#end
    workgroupBarrier();
  }
  let share = (group.x * LANES + lane) * params.entries + params.first_entry;
#unroll i in FOUR
#unroll j in FOUR
  let place = vec2u(first_left + i * DOWN + own.x, j * ACROSS + own.y);
  if (place.x < params.left_columns && place.y < params.right_columns) {
    partials[share + place.y * params.rows + place.x] = sums[4u * i + j];
  }
#end
#end
}
#else
// W = VC, or W ± VC. A slab is DEPTH columns of V, and a thread sums a quad of rows in WIDTH columns.
const ACROSS = TILE / WIDTH;
const DOWN = WORKGROUP / ACROSS;
var<workgroup> slab: array<Quad, DEPTH * DOWN>;
var<workgroup> factors: array<Num, DEPTH * TILE>;

fn fill_slab(first_column: u32, first_item: u32, lane: u32, thread: u32) {
  for (var k = thread; k < DEPTH * DOWN; k += WORKGROUP) {
    let place = vec2u(first_item + k % DOWN, first_column + k / DOWN);
    var v = Quad();
    if (place.x < params.items && place.y < params.columns) {
      v = basis[(place.y * LANES + lane) * params.stride + place.x];
    }
    slab[k] = v;
  }
  for (var k = thread; k < DEPTH * TILE; k += WORKGROUP) {
    let place = vec2u(first_column + k / TILE, k % TILE);
    var c = Num();
    if (place.x < params.columns && place.y < params.result_columns) {
      c = coefficients[(params.offset + place.y * params.ld + place.x) * LANES + lane];
    }
    factors[k] = c;
  }
}

fn multiply(group: vec3u, lane: u32, thread: u32) {
  let own = vec2u(thread % DOWN, thread / DOWN * WIDTH);
  let end = min((group.x + 1u) * params.span, params.items);
  for (var first = group.x * params.span; first < end; first += DOWN) {
    var sums = array<Quad, WIDTH>();
    for (var column = 0u; column < params.columns; column += DEPTH) {
      fill_slab(column, first, lane, thread);
      workgroupBarrier();
      for (var i = 0u; i < DEPTH; i++) {
        let v = slab[i * DOWN + own.x];
#unroll j in WIDTH
        sums[j] = quad_add(sums[j], quad_scale(factors[i * TILE + own.y + j], v));
#end
      }
      workgroupBarrier();
    }
#unroll j in WIDTH
    if (first + own.x < end && own.y + j < params.result_columns) {
      let at = ((own.y + j) * LANES + lane) * params.stride + first + own.x;
#if SUBTRACT
      sums[j] = quad_sub(result[at], sums[j]);
#end
#if ADD
      sums[j] = quad_add(result[at], sums[j]);
#end
      result[at] = sums[j];
    }
#end
  }
}
#end

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  start_arithmetic(group);
  let lane = group.y % LANES;
  if (lane_closed(lane)) { return; }
  multiply(group, lane, thread);
}
