// One implicit time step of a sheet of springs (Baraff and Witkin 1998): (I + K)·step = last step + forces.
// The cloth is a metre wide, each vertex has mass 1, and the unit of time is one frame.

struct Frame { time: f32, wind: f32 }
// A neighbour, or −1 beyond the edge, and where the three rows of its block start among the values.
struct Link { rows: vec3u, other: i32 }

// The first link of a vertex is to itself. Four threads, four shear springs and four bending springs follow.
const LINKS = 13u;
const COUNT = SIDE * SIDE;
const SPACING = 1.0 / f32(SIDE - 1u);
const GRAVITY = 9.81 / 3600.0;
const WEIGHT = GRAVITY * f32(COUNT);
// The weight of the whole cloth would stretch a single thread by 3%.
const THREAD = WEIGHT / (0.03 * SPACING);
const STIFFNESS = array(THREAD, 4.0 * WEIGHT, 4.0 * WEIGHT);
// A pin is as stiff as a thread. The hand is softer, and its pull stops growing at a distance of REACH.
const HAND = WEIGHT / 0.005;
const REACH = 0.01;
const FLOOR = -0.58;
const IDENTITY = mat3x3f(1, 0, 0, 0, 1, 0, 0, 0, 1);

@group(0) @binding(0) var<uniform> frame: Frame;
@group(0) @binding(1) var<storage, read> links: array<Link>;
// Where each vertex is wanted, and in w by what: 0 for nothing, 1 for the hand and 2 for a pin.
@group(0) @binding(2) var<storage, read> anchors: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> positions: array<vec3f>;
@group(0) @binding(4) var<storage, read_write> steps: array<f32>;
@group(0) @binding(5) var<storage, read_write> tensions: array<f32>;
@group(0) @binding(6) var<storage, read_write> values: array<f32>;
@group(0) @binding(7) var<storage, read_write> rhs: array<f32>;

struct Spring { along: vec3f, length: f32, rest: f32, stiffness: f32 }

fn spring_of(vertex: u32, slot: u32, other: u32) -> Spring {
  let span = positions[other] - positions[vertex];
  let size = max(length(span), 1e-6);
  let kind = (slot - 1u) / 4u;
  return Spring(span / size, size, SPACING * array(1.0, sqrt(2.0), 2.0)[kind], STIFFNESS[kind]);
}

fn step_of(vertex: u32) -> vec3f {
  return vec3f(steps[3u * vertex], steps[3u * vertex + 1u], steps[3u * vertex + 2u]);
}

fn store(link: Link, block: mat3x3f) {
  for (var i = 0u; i < 3u; i++) {
    for (var j = 0u; j < 3u; j++) { values[link.rows[i] + j] = block[i][j]; }
  }
}

fn neighbour(vertex: u32, slot: u32) -> vec3f {
  let other = links[LINKS * vertex + slot].other;
  return positions[select(u32(other), vertex, other < 0)];
}

// The air pushes along the normal, by how fast it passes through the cloth.
fn air(vertex: u32) -> vec3f {
  let area = cross(neighbour(vertex, 1u) - neighbour(vertex, 2u), neighbour(vertex, 3u) - neighbour(vertex, 4u));
  let normal = area / max(length(area), 1e-12);
  let gust = 0.6 + 0.4 * sin(0.035 * frame.time - 5.0 * positions[vertex].x);
  let wind = frame.wind * gust * vec3f(0.015, 0.0, 0.025);
  return 0.05 * normal * dot(normal, wind - step_of(vertex));
}

@compute @workgroup_size(64)
fn assemble(@builtin(global_invocation_id) id: vec3u) {
  let vertex = id.x;
  if (vertex >= COUNT) { return; }
  let gap = anchors[vertex].xyz - positions[vertex];
  let hold = array(0.0, HAND * REACH / max(length(gap), REACH), THREAD)[u32(anchors[vertex].w)];
  let depth = max(FLOOR - positions[vertex].y, 0.0);
  let contact = f32(depth > 0.0);
  var own = (1.0 + hold + contact) * IDENTITY;
  var force = hold * gap + air(vertex) + vec3f(0.0, 0.2 * depth - GRAVITY, 0.0);

  for (var slot = 1u; slot < LINKS; slot++) {
    let link = links[LINKS * vertex + slot];
    if (link.other < 0) { continue; }
    let spring = spring_of(vertex, slot, u32(link.other));
    let along = spring.along;
    let lengthwise = mat3x3f(along * along.x, along * along.y, along * along.z);
    // A spring resists turning by its tension, which comes from the last solve (Tournier and others 2015).
    // The absolute value keeps the matrix positive definite.
    let turning = abs(tensions[LINKS * vertex + slot]) / spring.rest;
    let block = spring.stiffness * lengthwise + turning * (IDENTITY - lengthwise);
    store(link, -1.0 * block);
    own += block;
    force += spring.stiffness * (spring.length - spring.rest) * along;
  }
  store(links[LINKS * vertex], own);
  for (var i = 0u; i < 3u; i++) { rhs[3u * vertex + i] = step_of(vertex)[i] + force[i]; }
  // Free fall is the solver's first guess. From the last step alone, a solve that is cut short would lose gravity.
  steps[3u * vertex + 1u] -= GRAVITY;
}

// The tension of each spring after the step, to first order.
@compute @workgroup_size(64)
fn tense(@builtin(global_invocation_id) id: vec3u) {
  let vertex = id.x / LINKS;
  let slot = id.x % LINKS;
  if (vertex >= COUNT || slot == 0u) { return; }
  let other = links[id.x].other;
  if (other < 0) { return; }
  let spring = spring_of(vertex, slot, u32(other));
  let growth = dot(spring.along, step_of(u32(other)) - step_of(vertex));
  tensions[id.x] = spring.stiffness * (spring.length + growth - spring.rest);
}

@compute @workgroup_size(64)
fn displace(@builtin(global_invocation_id) id: vec3u) {
  if (id.x < COUNT) { positions[id.x] += step_of(id.x); }
}
