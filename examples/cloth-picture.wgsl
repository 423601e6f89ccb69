// Draws the cloth straight from its buffer of positions. It turns red where its threads are too long.

@group(0) @binding(0) var<uniform> view: mat3x3f;
@group(0) @binding(1) var<storage, read> positions: array<vec3f>;

struct Point {
  @builtin(position) position: vec4f,
  @location(0) place: vec2f,
  @location(1) normal: vec3f,
  @location(2) stretch: f32,
}

// The mean of the threads on either side of a vertex, in units of their length at rest.
fn tangent(vertex: vec2u, axis: vec2u) -> vec3f {
  let low = max(vertex, axis) - axis;
  let high = min(vertex + axis, vec2u(SIDE - 1u));
  let span = positions[high.y * SIDE + high.x] - positions[low.y * SIDE + low.x];
  return span * f32(SIDE - 1u) / f32(dot(high - low, axis));
}

@vertex
fn triangles(@builtin(vertex_index) index: u32) -> Point {
  let quad = index / 6u;
  let corner = array(0u, 1u, 2u, 2u, 1u, 3u)[index % 6u];
  let vertex = vec2u(quad % (SIDE - 1u) + corner % 2u, quad / (SIDE - 1u) + corner / 2u);
  let across = tangent(vertex, vec2u(1, 0));
  let down = tangent(vertex, vec2u(0, 1));
  let seen = positions[vertex.y * SIDE + vertex.x] * view;
  return Point(
    vec4f(seen.xy, 0.5 - 0.05 * seen.z, 1.0),
    vec2f(vertex) / f32(SIDE - 1u),
    cross(down, across) * view,
    max(length(across), length(down)) - 1.0,
  );
}

@fragment
fn shade(point: Point) -> @location(0) vec4f {
  let stripes = smoothstep(vec2f(-0.15), vec2f(0.15), sin(53.4 * point.place));
  let weave = mix(vec3f(0.93, 0.95, 1.0), vec3f(0.15, 0.5, 0.85), 0.5 * (stripes.x + stripes.y));
  let colour = mix(weave, weave.g * vec3f(1.4, 0.35, 0.2), smoothstep(0.02, 0.12, point.stretch));
  let normal = normalize(point.normal) * select(-1.0, 1.0, point.normal.z > 0.0);
  let light = 0.25 + 0.75 * saturate(dot(normal, normalize(vec3f(-0.6, 0.5, 0.7))));
  return vec4f(light * colour, 1.0);
}
