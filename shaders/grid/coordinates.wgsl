// The cell of a box that has some index, with x fastest.
fn coordinates_of(index: u32, extents: vec3u) -> vec3u {
  let row = index / extents.x;
  let layer = select(0u, row / extents.y, DIMENSION == 3u);
  return vec3u(index - row * extents.x, row - layer * extents.y, layer);
}
