// Smoke on a staggered grid (Fedkiw, Stam and Jensen 2001). A cell holds the velocities on its three lower
// faces, in cells a frame, and its smoke. The box is open at the top, and y points up.

// The ball is given in units of the box's side.
struct Frame { centre: vec3f, radius: f32, velocity: vec3f, time: f32 }

// These are the kinds of cell that `grid` knows.
const AIR = 0u;
const OPEN = 1u;
const SOLID = 2u;
const SIZE = f32(SIDE);
const AXES = array(vec3i(1, 0, 0), vec3i(0, 1, 0), vec3i(0, 0, 1));

@group(0) @binding(0) var<uniform> frame: Frame;
@group(0) @binding(1) var<storage, read> before: array<vec4f>;
@group(0) @binding(2) var<storage, read_write> after: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> cells: array<u32>;
@group(0) @binding(4) var<storage, read_write> rhs: array<f32>;
@group(0) @binding(5) var<storage, read> pressure: array<f32>;
@group(0) @binding(6) var<storage, read_write> swept: array<f32>;
@group(0) @binding(7) var<storage, read_write> squares: array<vec2f>;
@group(0) @binding(8) var volume: texture_storage_3d<rgba16float, write>;

fn cell_of(index: u32) -> vec3i { return vec3i(vec3u(index, index / SIDE, index / (SIDE * SIDE)) % SIDE); }

fn inside(cell: vec3i) -> bool { return all(vec3u(cell) < vec3u(SIDE)); }

// Beyond the box, this gives the nearest cell within.
fn index_of(cell: vec3i) -> u32 {
  let within = vec3u(clamp(cell, vec3i(), vec3i(i32(SIDE) - 1)));
  return within.x + SIDE * (within.y + SIDE * within.z);
}

fn at(cell: vec3i) -> vec4f { return before[index_of(cell)]; }

fn kind_of(cell: vec3i) -> u32 { return select(SOLID, cells[index_of(cell)], inside(cell)); }

fn in_ball(cell: vec3i) -> bool { return distance((vec3f(cell) + 0.5) / SIZE, frame.centre) < frame.radius; }

fn upper_faces(cell: vec3i) -> vec3f {
  let faces = vec3f(at(cell + AXES[0]).x, at(cell + AXES[1]).y, at(cell + AXES[2]).z);
  return select(faces, vec3f(), cell == vec3i(i32(SIDE) - 1));
}

fn divergence(cell: vec3i) -> f32 {
  return f32(kind_of(cell) == AIR) * dot(upper_faces(cell) - at(cell).xyz, vec3f(1.0));
}

fn sample(place: vec3f) -> vec4f {
  let low = vec3i(floor(place));
  let share = fract(place);
  var sum = vec4f();
  for (var corner = 0; corner < 8; corner++) {
    let offset = vec3i(corner, corner / 2, corner / 4) % 2;
    let weights = select(1.0 - share, share, offset == vec3i(1));
    sum += weights.x * weights.y * weights.z * at(low + offset);
  }
  return sum;
}

@compute @workgroup_size(64)
fn advect(@builtin(global_invocation_id) id: vec3u) {
  let cell = cell_of(id.x);
  var state = sample(vec3f(cell) - 0.5 * (at(cell).xyz + upper_faces(cell)));
  state.y += 1.2e-3 * SIZE * state.w;
  state.w *= 0.993;

  // The source flickers, which breaks the plume into eddies.
  let place = (vec3f(cell) + 0.5) / SIZE;
  let source = 1.0 - smoothstep(0.05, 0.1, distance(place, vec3f(0.5, 0.06, 0.5)));
  let flicker = sin(50.0 * place.zxx + frame.time * vec3f(0.23, 0.31, 0.17)) * cos(45.0 * place.yzy);
  state = mix(state, vec4f(SIZE * (vec3f(0.0, 0.014, 0.0) + 0.014 * flicker), 1.0), 0.5 * source);

  // The faces of the ball move with it, and those of the box stand still.
  for (var axis = 0; axis < 3; axis++) {
    if (in_ball(cell) || in_ball(cell - AXES[axis])) { state[axis] = SIZE * frame.velocity[axis]; }
    if (cell[axis] == 0) { state[axis] = 0.0; }
  }
  let kind = select(select(AIR, OPEN, cell.y == i32(SIDE) - 1), SOLID, in_ball(cell));
  cells[id.x] = kind;
  after[id.x] = vec4f(state.xyz, state.w * f32(kind == AIR));
}

@compute @workgroup_size(64)
fn diverge(@builtin(global_invocation_id) id: vec3u) { rhs[id.x] = -divergence(cell_of(id.x)); }

// One Jacobi sweep on the same equations that the grid stands for.
@compute @workgroup_size(64)
fn sweep(@builtin(global_invocation_id) id: vec3u) {
  var sum = rhs[id.x];
  var faces = 0.0;
  for (var face = 0; face < 6; face++) {
    let other = cell_of(id.x) + AXES[face / 2] * (2 * (face % 2) - 1);
    let passable = f32(kind_of(other) != SOLID);
    sum += passable * pressure[index_of(other)];
    faces += passable;
  }
  swept[id.x] = f32(cells[id.x] == AIR) * sum / max(faces, 1.0);
}

@compute @workgroup_size(64)
fn project(@builtin(global_invocation_id) id: vec3u) {
  var state = before[id.x];
  for (var axis = 0; axis < 3; axis++) {
    let other = cell_of(id.x) - AXES[axis];
    if (cells[id.x] != SOLID && kind_of(other) != SOLID) { state[axis] += pressure[index_of(other)] - pressure[id.x]; }
  }
  after[id.x] = state;
}

// What the picture needs of a cell: its smoke, the light that reaches it, and its divergence.
@compute @workgroup_size(64)
fn light(@builtin(global_invocation_id) id: vec3u) {
  let cell = cell_of(id.x);
  var shadow = 0.0;
  for (var k = 1.0; k < 7.0; k += 1.0) {
    shadow += k * at(cell + vec3i(round(k * k * SIZE * vec3f(-0.004, 0.005, 0.002)))).w;
  }
  textureStore(volume, cell, vec4f(before[id.x].w, exp(-0.22 * shadow), abs(divergence(cell)), 0.0));
}

// The squares of the divergence after and before the projection, added up along z.
@compute @workgroup_size(64)
fn tally(@builtin(global_invocation_id) id: vec3u) {
  var sum = vec2f();
  for (var index = id.x; index < SIDE * SIDE * SIDE; index += SIDE * SIDE) {
    let both = vec2f(divergence(cell_of(index)), rhs[index]);
    sum += both * both;
  }
  squares[id.x] = sum;
}
