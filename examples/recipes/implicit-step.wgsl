// Assembles the matrix and the right-hand side of a net of springs, and then moves its nodes.
struct Link { own: u32, other: u32, rows: vec2u }
@group(0) @binding(0) var<storage> links: array<Link>;
@group(0) @binding(1) var<storage> starts: array<u32>;
@group(0) @binding(2) var<storage> v: array<vec2f>;
@group(0) @binding(3) var<storage, read_write> x: array<vec2f>;
@group(0) @binding(4) var<storage, read_write> b: array<vec2f>;
@group(0) @binding(5) var<storage, read_write> values: array<vec2f>;
override side: u32;
const h = 1.0 / 60;
const stiffness = 1e5;
const unit = mat2x2f(1, 0, 0, 1);
fn rest(p: u32) -> vec2f { return vec2f(vec2u(p % side, p / side)); }
fn store(link: Link, block: mat2x2f) {
  values[link.rows.x / 2] = block[0];
  values[link.rows.y / 2] = block[1];
}

@compute @workgroup_size(1) fn assemble(@builtin(global_invocation_id) id: vec3u) {
  let p = id.x;
  // A node of the left edge is pinned: its rows are those of the identity, and its b is zero.
  let free = f32(p % side > 0);
  var force = vec2f(0, -9.8);
  var diagonal = unit;
  var middle = Link();
  for (var k = starts[p]; k < starts[p + 1]; k++) {
    let q = links[k].other;
    if (q == p) { middle = links[k]; continue; }
    let d = normalize(x[q] - x[p]);
    let strain = 1 - distance(rest(q), rest(p)) / distance(x[q], x[p]);
    force += stiffness * strain * (x[q] - x[p]);
    // A compressed spring would make K indefinite, so its sideways part is left out.
    let along = mat2x2f(d * d.x, d * d.y);
    let block = free * h * h * stiffness * (along + max(strain, 0) * (unit - along));
    store(links[k], -1.0 * block);
    diagonal += block;
  }
  store(middle, diagonal);
  b[p] = free * (v[p] + h * force);
}

@compute @workgroup_size(1) fn advance(@builtin(global_invocation_id) id: vec3u) {
  x[id.x] += h * v[id.x];
}
