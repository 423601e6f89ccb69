// A staggered grid. A cell holds the velocities on its left and top faces, and its density.
// The tank is closed, so the velocities on its walls are zero.

struct Frame { stroke: vec4f, pouring: f32 }
const HEAVY = 6.0;

@group(0) @binding(0) var<uniform> frame: Frame;
@group(0) @binding(1) var<storage, read> before: array<vec4f>;
@group(0) @binding(2) var<storage, read_write> after: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> weights: array<f32>;
@group(0) @binding(4) var<storage, read_write> rhs: array<f32>;
@group(0) @binding(5) var<storage, read> pressure: array<f32>;

fn at(cell: vec2f) -> vec4f {
  let inside = vec2u(clamp(cell, vec2f(), vec2f(f32(SIDE - 1u))));
  return before[inside.y * SIDE + inside.x];
}

fn sample(place: vec2f) -> vec4f {
  let cell = floor(place);
  let share = place - cell;
  return mix(mix(at(cell), at(cell + vec2f(1, 0)), share.x), mix(at(cell + vec2f(0, 1)), at(cell + 1.0), share.x), share.y);
}

fn mobility(cell: u32, other: u32) -> f32 { return 2.0 / (before[cell].z + before[other].z); }

@compute @workgroup_size(64)
fn advect(@builtin(global_invocation_id) id: vec3u) {
  let cell = vec2f(vec2u(id.x % SIDE, id.x / SIDE));
  let side = f32(SIDE);
  var state = sample(cell - 0.5 * (at(cell).xy + vec2f(at(cell + vec2f(1, 0)).x, at(cell + vec2f(0, 1)).y)));
  // Buoyancy, with the weight of the mean density taken out of the pressure.
  state.y += 1.6e-4 * side * (1.0 - 0.5 * (1.0 + HEAVY) / (0.5 * (at(cell).z + at(cell - vec2f(0, 1)).z)));
  let gap = distance(cell / side, frame.stroke.zw);
  let brush = frame.pouring * exp(-gap * gap / 0.001);
  state = mix(state, vec4f((frame.stroke.zw - frame.stroke.xy) * side, HEAVY, 0.0), brush);
  after[id.x] = vec4f(state.xy * sign(cell), state.z, 0.0);
}

@compute @workgroup_size(64)
fn assemble(@builtin(global_invocation_id) id: vec3u) {
  let cell = id.x;
  let right = select(cell + 1u, cell, cell % SIDE == SIDE - 1u);
  let below = select(cell + SIDE, cell, cell / SIDE == SIDE - 1u);
  weights[cell] = mobility(cell, right);
  weights[SIDE * SIDE + cell] = mobility(cell, below);
  let outflow = f32(right != cell) * before[right].x + f32(below != cell) * before[below].y;
  rhs[cell] = before[cell].x + before[cell].y - outflow;
}

@compute @workgroup_size(64)
fn project(@builtin(global_invocation_id) id: vec3u) {
  let cell = id.x;
  let left = select(cell - 1u, cell, cell % SIDE == 0u);
  let up = select(cell - SIDE, cell, cell < SIDE);
  let fall = vec2f(pressure[left], pressure[up]) - pressure[cell];
  after[cell] = before[cell] + vec4f(fall * vec2f(mobility(cell, left), mobility(cell, up)), 0.0, 0.0);
}

@fragment
fn shade(@location(0) place: vec2f) -> @location(0) vec4f {
  let t = saturate((sample(place * f32(SIDE) - 0.5).z - 1.0) / (HEAVY - 1.0));
  return vec4f(mix(vec3f(0.05, 0.1, 0.25), vec3f(1.0, 0.62, 0.22), t) + vec3f(0.0, 1.0, 2.0) * t * (1.0 - t), 1.0);
}
