// Where the cells of a multigrid level lie, and what their records hold. src/backends/grid-levels.ts
// describes the layout.

struct Level { extents: vec3u, start: u32, plane: u32 }

fn blocks_of(level: Level) -> vec3u { return (level.extents + 1u) / 2u; }
fn bits_of(corner: u32) -> vec3u { return (vec3u(corner) >> vec3u(0u, 1u, 2u)) & vec3u(1u); }
fn strides_of(extents: vec3u) -> vec3u { return vec3u(1u, extents.x, extents.x * extents.y); }

fn place_of(level: Level, cell: vec3u) -> u32 {
  let corner = dot(cell & vec3u(1u), vec3u(1u, 2u, 4u));
  return level.start + corner * level.plane + dot(cell / 2u, strides_of(blocks_of(level)));
}

// The coupling of a cell to the next along an axis. Axis 3 stands for the ground.
fn coupling(place: u32, axis: u32) -> f32 {
  let word = records[place + axis / 2u * params.size];
  return bitcast<f32>(select(word << 16u, word & 0xffff0000u, axis % 2u == 1u));
}
