// Sets up each time step, (I + tau·L)·u = previous u + new heat, and draws the result.

struct Frame { stroke: vec4f, brush: f32, tau: f32 }
override SIDE: u32;
const HEAT = 1.0;
const WALL = 2.0;
const ERASE = 3.0;

@group(0) @binding(0) var<uniform> frame: Frame;
@group(0) @binding(1) var<storage, read> temperature: array<f32>;
@group(0) @binding(2) var<storage, read_write> walls: array<f32>;
@group(0) @binding(3) var<storage, read_write> rhs: array<f32>;
@group(0) @binding(4) var<storage, read> row_starts: array<u32>;
@group(0) @binding(5) var<storage, read> columns: array<u32>;
@group(0) @binding(6) var<storage, read_write> values: array<f32>;
@group(0) @binding(7) var<storage, read> drawn_walls: array<f32>;

@compute @workgroup_size(64)
fn paint(@builtin(global_invocation_id) id: vec3u) {
  let point = (vec2f(vec2u(id.x % SIDE, id.x / SIDE)) + 0.5) / f32(SIDE) - frame.stroke.xy;
  let line = frame.stroke.zw - frame.stroke.xy;
  let gap = length(point - line * saturate(dot(point, line) / max(dot(line, line), 1e-9)));
  if (frame.brush == WALL && gap < 0.012) { walls[id.x] = 1.0; }
  if (frame.brush == ERASE && gap < 0.04) { walls[id.x] = 0.0; }
  let added = f32(frame.brush == HEAT) * (1.0 - walls[id.x]) * exp(-gap * gap / 0.0008);
  rhs[id.x] = temperature[id.x] + 3.0 * added;
}

@compute @workgroup_size(64)
fn assemble(@builtin(global_invocation_id) id: vec3u) {
  var diagonal = 1.0;
  var own = 0u;
  for (var k = row_starts[id.x]; k < row_starts[id.x + 1u]; k++) {
    let conductance = frame.tau * (1.0 - walls[id.x]) * (1.0 - walls[columns[k]]);
    values[k] = -conductance;
    if (columns[k] == id.x) { own = k; } else { diagonal += conductance; }
  }
  values[own] = diagonal;
}

struct Corner { @builtin(position) position: vec4f, @location(0) place: vec2f }

@vertex
fn cover(@builtin(vertex_index) index: u32) -> Corner {
  let place = 2.0 * vec2f(vec2u(index & 1u, index >> 1u));
  return Corner(vec4f(2.0 * place.x - 1.0, 1.0 - 2.0 * place.y, 0.0, 1.0), place);
}

fn index_at(cell: vec2f) -> u32 {
  let inside = vec2u(clamp(cell, vec2f(), vec2f(f32(SIDE - 1u))));
  return inside.y * SIDE + inside.x;
}

@fragment
fn shade(@location(0) place: vec2f) -> @location(0) vec4f {
  let cell = place * f32(SIDE) - 0.5;
  let weight = fract(cell);
  let top = mix(temperature[index_at(cell)], temperature[index_at(cell + vec2f(1, 0))], weight.x);
  let bottom = mix(temperature[index_at(cell + vec2f(0, 1))], temperature[index_at(cell + 1.0)], weight.x);
  let t = 1.0 - exp(-1.5 * sqrt(max(mix(top, bottom, weight.y), 0.0)));
  let glow = vec3f(0.05, 0.06, 0.14) + vec3f(1.7 * t, 1.1 * t * t, 1.2 * t * (1.0 - t) * (1.0 - t) + 0.7 * pow(t, 5.0));
  return vec4f(mix(glow, vec3f(0.44, 0.83, 1.0), drawn_walls[index_at(cell + 0.5)]), 1.0);
}
