// Sets up each time step, (I/tau + L)·u = (previous u + new heat)/tau, and draws the result.

struct Frame { stroke: vec4f, brush: f32, time_step: f32 }
const HEAT = 1.0;
const BUILD = 2.0;
const ERASE = 3.0;
// These are kinds of cell that `grid` knows.
const PLATE = 0u;
const WALL = 2u;

@group(0) @binding(0) var<uniform> frame: Frame;
@group(0) @binding(1) var<storage, read_write> temperature: array<f32>;
@group(0) @binding(2) var<storage, read_write> cells: array<u32>;
@group(0) @binding(3) var<storage, read_write> diagonal: array<f32>;
@group(0) @binding(4) var<storage, read_write> rhs: array<f32>;
@group(0) @binding(5) var<storage, read> drawn_temperature: array<f32>;
@group(0) @binding(6) var<storage, read> drawn_cells: array<u32>;

fn centre_of(cell: u32) -> vec2f { return (vec2f(vec2u(cell % SIDE, cell / SIDE)) + 0.5) / f32(SIDE); }

// A hot spot inside a ring with two gaps.
@compute @workgroup_size(64)
fn ring(@builtin(global_invocation_id) id: vec3u) {
  let point = centre_of(id.x) - 0.5;
  let gap = abs(sin(atan2(point.y, point.x) + 0.6)) < 0.25;
  temperature[id.x] = 4.0 * f32(length(point) < 0.15);
  cells[id.x] = select(PLATE, WALL, abs(length(point) - 0.25) < 0.012 && !gap);
}

@compute @workgroup_size(64)
fn assemble(@builtin(global_invocation_id) id: vec3u) {
  let point = centre_of(id.x) - frame.stroke.xy;
  let line = frame.stroke.zw - frame.stroke.xy;
  let gap = length(point - line * saturate(dot(point, line) / max(dot(line, line), 1e-9)));
  if (frame.brush == BUILD && gap < 0.012) { cells[id.x] = WALL; }
  if (frame.brush == ERASE && gap < 0.04) { cells[id.x] = PLATE; }
  let added = 3.0 * f32(frame.brush == HEAT) * exp(-gap * gap / 0.0008);
  // In units of cells, the same time is longer on a finer grid.
  let tau = frame.time_step * f32(SIDE * SIDE) / 16384.0;
  diagonal[id.x] = 1.0 / tau;
  rhs[id.x] = (temperature[id.x] + added) / tau;
}

fn index_at(cell: vec2f) -> u32 {
  let inside = vec2u(clamp(cell, vec2f(), vec2f(f32(SIDE - 1u))));
  return inside.y * SIDE + inside.x;
}

@fragment
fn shade(@location(0) place: vec2f) -> @location(0) vec4f {
  let cell = place * f32(SIDE) - 0.5;
  let weight = fract(cell);
  let top = mix(drawn_temperature[index_at(cell)], drawn_temperature[index_at(cell + vec2f(1, 0))], weight.x);
  let bottom = mix(drawn_temperature[index_at(cell + vec2f(0, 1))], drawn_temperature[index_at(cell + 1.0)], weight.x);
  let t = 1.0 - exp(-1.5 * sqrt(max(mix(top, bottom, weight.y), 0.0)));
  let glow = vec3f(0.05, 0.06, 0.14) + vec3f(1.7 * t, 1.1 * t * t, 1.2 * t * (1.0 - t) * (1.0 - t) + 0.7 * pow(t, 5.0));
  return vec4f(mix(glow, vec3f(0.44, 0.83, 1.0), f32(drawn_cells[index_at(cell + 0.5)] == WALL)), 1.0);
}
