// Steps of a geometric multigrid cycle. It goes with coordinates.wgsl and places.wgsl. A dispatch takes
// one step, or else all steps on the small levels TOGETHER in one workgroup. A thread takes four blocks
// along x. Each lane, and each part of a complex vector, is a copy with an x and b of its own.
//
// The work area starts with anything in it, so padding may hold NaN, and never meets a real cell.

const START = 0u;
const RESTRICT = 2u;
const CORRECT = 3u;
const QUAD = vec4u(0u, 1u, 2u, 3u);

struct Step { kind: u32, colour: u32, items: u32, level: Level, coarse: Level }

var<private> x_start: u32;
var<private> b_start: u32;
var<private> vector_start: u32;

fn step_at(index: u32) -> Step {
  let a = params.data[4u * index];
  let b = params.data[4u * index + 1u];
  let c = params.data[4u * index + 2u];
  let d = params.data[4u * index + 3u];
  return Step(a.x, a.y, a.z, Level(b.xyz, d.x, d.y), Level(c.xyz, d.z, d.w));
}

// The corner of a colour that has the bits of `half` for y and z.
fn corner_of(half: u32, colour: u32) -> u32 { return 2u * half + ((half ^ (half >> 1u) ^ colour) & 1u); }

fn x_quad(place: u32) -> vec4f { return work[(x_start + place) / 4u]; }
fn x_at(place: u32) -> f32 { return work[(x_start + place) / 4u][place % 4u]; }

// The couplings of four cells to the next along an axis. Axis 3 stands for the ground.
fn record_quad(place: u32, axis: u32) -> vec4u { return records[(place + axis / 2u * params.size) / 4u]; }
fn unpacked(words: vec4u, axis: u32) -> vec4f {
  return bitcast<vec4f>(select(words << vec4u(16u), words & vec4u(0xffff0000u), axis % 2u == 1u));
}

// The next level's solution at four blocks.
fn corrections(coarse: Level, block: vec3u) -> vec4f {
  let even = place_of(coarse, block);
  let odd = even + coarse.plane;
  return vec4f(x_at(even), x_at(odd), x_at(even + 1u), x_at(odd + 1u));
}

// Relaxes one colour of four blocks. For RESTRICT it gives each block's sum of that colour's residuals.
fn visit(step: Step, kind: u32, block: vec3u) -> vec4f {
  let level = step.level;
  let blocks = blocks_of(level);
  let strides = block_strides(level);
  let own = level.start + dot(block, strides);
  let last = select(block - 1u, blocks - 1u, block == vec3u());
  let after = block + vec3u(4u, 1u, 1u);
  let next = select(after, vec3u(), after >= blocks);
  let behind = own + (last - block) * strides;
  let ahead = own + (next - block) * strides;
  // The corrections of these blocks, and of those behind and ahead of them.
  var added = vec4f();
  var added_behind = mat3x4f();
  var added_ahead = mat3x4f();
  if (kind == CORRECT) {
    added = corrections(step.coarse, block);
    added_behind[0].x = x_at(place_of(step.coarse, vec3u(last.x, block.yz)));
    added_ahead[0].x = x_at(place_of(step.coarse, vec3u(next.x, block.yz)));
#unroll axis in DIMENSION
    if (axis > 0u) {
      added_behind[axis] = corrections(step.coarse, select(block, last, QUAD.xyz == vec3u(axis)));
      added_ahead[axis] = corrections(step.coarse, select(block, next, QUAD.xyz == vec3u(axis)));
    }
#end
  }
  // The other colour's x, and its couplings along x and y.
  var others = mat4x4f();
  var other_words = array<vec4u, HALF>();
#unroll half in HALF
  let place = own + corner_of(half, 1u - step.colour) * level.plane;
  other_words[half] = record_quad(place, 0u);
  if (kind != START) { others[half] = x_quad(place) + added; }
#end
  var residuals = vec4f();
#unroll half in HALF
  let corner = corner_of(half, step.colour);
  let place = own + corner * level.plane;
#if ENTERS
  var sum = take_in(level, block, corner, own);
  take_in(level, block, corner ^ 1u, own);
#else
  var sum = work[(b_start + place) / 4u];
#end
  var x = vec4f();
  if (kind == RESTRICT) { x = x_quad(place); }
  let words = array(record_quad(place, 0u), record_quad(place, 2u));
  var diagonal = unpacked(words[1], 3u);
  sum -= diagonal * x;
#unroll axis in DIMENSION
  // One neighbour across the axis is in the same block, and the other in the next or the last.
  let is_high = select(((2u * half) & (1u << axis)) != 0u, (corner & 1u) != 0u, axis == 0u);
  let partner = (corner ^ (1u << axis)) * level.plane;
  let beside = partner + select(behind[axis], ahead[axis], is_high);
  let inner = others[half ^ ((1u << axis) >> 1u)];
  var outer = vec4f();
  var backward_words = other_words[half ^ (axis & 1u)];
  if (axis == 0u) {
    let edge_word = records[(partner + behind.x) / 4u][behind.x % 4u];
    backward_words = select(vec4u(edge_word, backward_words.xyz), backward_words, is_high);
    if (kind != START) {
      let edge = x_at(beside) + select(added_behind[0].x, added_ahead[0].x, is_high);
      let following = select(vec4f(inner.yzw, edge), vec4f(edge), block.x + QUAD + 1u == vec4u(blocks.x));
      outer = select(vec4f(edge, inner.xyz), following, is_high);
    }
  } else {
    if (axis == 2u || !is_high) { backward_words = record_quad(partner + select(behind[axis], own, is_high), axis); }
    if (kind != START) { outer = x_quad(beside) + select(added_behind[axis], added_ahead[axis], is_high); }
  }
  let forward = unpacked(words[axis / 2u], axis);
  let backward = unpacked(backward_words, axis);
  diagonal += forward + backward;
  if (kind != START) { sum += select(forward, backward, is_high) * (inner - x) + select(backward, forward, is_high) * (outer - x); }
#end
  let relaxed = select(vec4f(), sum / max(diagonal, vec4f(0x1p-126f)), diagonal > vec4f());
  residuals += select(vec4f(), sum, diagonal > vec4f());
#if LEAVES
  give_out(level, block, corner, relaxed);
  give_out(level, block, corner ^ 1u, others[half]);
#else
  if (kind != RESTRICT) { work[(x_start + place) / 4u] = relaxed; }
#end
#end
  return residuals;
}

// The indices in a vector of the cells at one corner of four blocks. Spare cells have NONE.
const NONE = 0xffffffffu;

fn indices_of(level: Level, block: vec3u, corner: u32) -> vec4u {
  let cell = 2u * block + bits_of(corner);
  let along = cell.x + 2u * QUAD;
  let indices = vector_start + (along + level.extents.x * (cell.y + level.extents.y * cell.z)) * FLOATS;
  return select(vec4u(NONE), indices, (along < vec4u(level.extents.x)) & vec4(all(cell.yz < level.extents.yz)));
}

#if ENTERS
fn take_in(level: Level, block: vec3u, corner: u32, own: u32) -> vec4f {
  let indices = indices_of(level, block, corner);
  let at = select(indices, vec4u(), indices == vec4u(NONE));
  let values = select(vec4f(vector[at.x], vector[at.y], vector[at.z], vector[at.w]), vec4f(), indices == vec4u(NONE));
  work[(b_start + own + corner * level.plane) / 4u] = values;
  return values;
}
#end

#if LEAVES
fn give_out(level: Level, block: vec3u, corner: u32, values: vec4f) {
  let indices = indices_of(level, block, corner);
#unroll i in FOUR
  if (indices[i] != NONE) {
    vector[indices[i]] = values[i];
    if (FLOATS > PARTS) { vector[indices[i] + 1u] = 0.0; }
  }
#end
}
#end

// An item of a restriction fills both corners along x of four coarse blocks, spare cells included.
fn perform(step: Step, kind: u32, item: u32) {
  let restricts = kind == RESTRICT;
  let blocks = blocks_of(step.level);
  let covered = select(blocks, blocks_of(step.coarse) * vec3u(1u, 2u, 2u), restricts);
  let first = coordinates_of(item, vec3u((covered.x + 3u) / 4u, covered.yz)) * vec3u(select(4u, 8u, restricts), 1u, 1u);
#if ONCE
  visit(step, kind, first);
#else
  var sums = mat2x4f();
  var turn = 0u;
  loop {
    let block = first + vec3u(4u * turn, 0u, 0u);
    if (all(block < blocks)) { sums[turn] = select(vec4f(), visit(step, kind, block), block.x + QUAD < vec4u(blocks.x)); }
    continuing {
      turn++;
      break if turn > u32(restricts);
    }
  }
  if (restricts) {
    let place = b_start + place_of(step.coarse, first);
    work[place / 4u] = vec4f(sums[0].xz, sums[1].xz);
    work[(place + step.coarse.plane) / 4u] = vec4f(sums[0].yw, sums[1].yw);
  }
#end
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  let lane = group.y / PARTS;
  if (lane_closed(lane)) { return; }
  x_start = 2u * params.size * group.y;
  b_start = x_start + params.size;
  vector_start = lane * params.stride * FLOATS + group.y % PARTS * (FLOATS / PARTS);
#if TOGETHER
  for (var index = 0u; index < params.steps; index++) {
    let step = step_at(index);
    for (var item = thread; item < step.items; item += WORKGROUP) { perform(step, step.kind, item); }
    storageBarrier();
  }
#else
  let step = step_at(0u);
  let end = min((group.x + 1u) * params.span, step.items);
  for (var item = group.x * params.span + thread; item < end; item += WORKGROUP) { perform(step, KIND, item); }
#end
}
