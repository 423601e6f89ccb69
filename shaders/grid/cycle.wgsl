// Steps of a geometric multigrid cycle. It goes with places.wgsl. A dispatch takes one step with a
// thread for each block, or else all steps on the small levels TOGETHER in one workgroup.
// Each lane, and each part of a complex vector, is a copy with workgroups and an x and b of its own.

const START = 0u;
const RESTRICT = 2u;
const CORRECT = 3u;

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

// Relaxes one colour of a block. For RESTRICT it gives the sum of that colour's residuals instead.
fn visit(step: Step, kind: u32, block: vec3u) -> f32 {
  let level = step.level;
  let blocks = blocks_of(level);
  let strides = strides_of(blocks);
  let own = level.start + dot(block, strides);
  let last = select(block - 1u, blocks - 1u, block == vec3u());
  let next = select(block + 1u, vec3u(), block + 1u == blocks);
  let behind = own + (last - block) * strides;
  let ahead = own + (next - block) * strides;
  // The corrections of this block, and of those behind and ahead of it.
  var added = 0.0;
  var added_behind = vec3f();
  var added_ahead = vec3f();
  if (kind == CORRECT) {
    added = work[x_start + place_of(step.coarse, block)];
#unroll axis in DIMENSION
    let along = vec3u(0u, 1u, 2u) == vec3u(axis);
    added_behind[axis] = work[x_start + place_of(step.coarse, select(block, last, along))];
    added_ahead[axis] = work[x_start + place_of(step.coarse, select(block, next, along))];
#end
  }
  var others = vec4f();
  var results = vec4f();
#unroll half in HALF
  if (kind != START) { others[half] = work[x_start + own + corner_of(half, 1u - step.colour) * level.plane] + added; }
#end
#unroll half in HALF
  let corner = corner_of(half, step.colour);
  let place = own + corner * level.plane;
#if ENTERS
  var sum = take_in(level, block, corner, own);
  take_in(level, block, corner ^ 1u, own);
#else
  var sum = work[b_start + place];
#end
  var x = 0.0;
  if (kind == RESTRICT) { x = work[x_start + place]; }
  var diagonal = coupling(place, 3u);
  sum -= diagonal * x;
#unroll axis in DIMENSION
  // One neighbour across the axis is in the same block, and the other in the next or the last.
  let is_high = (corner & (1u << axis)) != 0u;
  let partner = (corner ^ (1u << axis)) * level.plane;
  let forward = coupling(place, axis);
  let backward = coupling(partner + select(behind[axis], own, is_high), axis);
  diagonal += forward + backward;
  if (kind != START) {
    let inner = others[half ^ ((1u << axis) >> 1u)];
    let outer = work[x_start + partner + select(behind[axis], ahead[axis], is_high)] + select(added_behind[axis], added_ahead[axis], is_high);
    sum += select(forward, backward, is_high) * (inner - x) + select(backward, forward, is_high) * (outer - x);
  }
#end
  results[half] = select(0.0, select(sum / max(diagonal, 0x1p-126f), sum, kind == RESTRICT), diagonal > 0.0);
#end
#unroll half in HALF
#if LEAVES
  give_out(level, block, corner_of(half, step.colour), results[half]);
  give_out(level, block, corner_of(half, 1u - step.colour), others[half]);
#else
  if (kind != RESTRICT) { work[x_start + own + corner_of(half, step.colour) * level.plane] = results[half]; }
#end
#end
  return dot(results, vec4f(1.0));
}

#if ENTERS
fn take_in(level: Level, block: vec3u, corner: u32, own: u32) -> f32 {
  let cell = 2u * block + bits_of(corner);
  let index = dot(min(cell, level.extents - 1u), strides_of(level.extents));
  let value = select(0.0, vector[vector_start + index * FLOATS], all(cell < level.extents));
  work[b_start + own + corner * level.plane] = value;
  return value;
}
#end

#if LEAVES
fn give_out(level: Level, block: vec3u, corner: u32, value: f32) {
  let cell = 2u * block + bits_of(corner);
  if (any(cell >= level.extents)) { return; }
  let index = vector_start + dot(cell, strides_of(level.extents)) * FLOATS;
  vector[index] = value;
  if (FLOATS > PARTS) { vector[index + 1u] = 0.0; }
}
#end

// Restriction has an item for each place of the next level, so that its spare cells get zeros.
fn perform(step: Step, kind: u32, item: u32) {
  let blocks = blocks_of(step.level);
  let block = coordinates_of(item, select(blocks, 2u * blocks_of(step.coarse), kind == RESTRICT));
  var residual = 0.0;
  if (kind != RESTRICT || all(block < blocks)) { residual = visit(step, kind, block); }
  if (kind == RESTRICT) { work[b_start + place_of(step.coarse, block)] = residual; }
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
