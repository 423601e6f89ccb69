// Where the cells of a multigrid level lie. src/backends/grid-levels.ts describes the layout.

struct Level { extents: vec3u, start: u32, plane: u32 }

fn blocks_of(level: Level) -> vec3u { return (level.extents + 1u) / 2u; }
fn bits_of(corner: u32) -> vec3u { return (vec3u(corner) >> vec3u(0u, 1u, 2u)) & vec3u(1u); }

// A row of blocks is padded to whole quads.
fn block_strides(level: Level) -> vec3u {
  let pitch = (blocks_of(level).x + 3u) & ~3u;
  return vec3u(1u, pitch, pitch * blocks_of(level).y);
}

fn place_of(level: Level, cell: vec3u) -> u32 {
  let corner = dot(cell & vec3u(1u), vec3u(1u, 2u, 4u));
  return level.start + corner * level.plane + dot(cell / 2u, block_strides(level));
}
