// A cell's link is a word that tells which of its faces count. It is zero but for the cell's code
// unless the cell is an unknown. The host's twin is in src/backends/webgpu/grid/layout.ts.

// The two lowest bits hold the code. Then each axis has three bits for the face behind the cell, and
// three for the face ahead: no wall lies beyond it, an unknown does, and it leads across the ends.
const OPEN = 1u;
const COUPLED = 2u;
const WRAPS = 4u;

fn face_shift(axis: u32, side: u32) -> u32 { return 2u + 6u * axis + 3u * side; }
fn face_of(link: u32, axis: u32, side: u32) -> u32 { return (link >> face_shift(axis, side)) & 7u; }
fn is_unknown(link: u32) -> bool { return (link & 3u) == 0u; }

fn strides() -> vec3u { return vec3u(1u, params.nx, params.nx * params.ny); }
fn extents() -> vec3u { return vec3u(params.nx, params.ny, params.nz); }
// Where the weights across each axis start among the coefficients.
fn weight_starts() -> vec3u { return vec3u(params.x_weights, params.y_weights, params.z_weights); }

// Gives the cell itself if the face is closed, so that the result is always in range.
fn beyond(cell: u32, face: u32, axis: u32, side: u32) -> u32 {
  let step = strides()[axis] * select(1u, 1u - extents()[axis], (face & WRAPS) != 0u);
  return select(cell, select(cell - step, cell + step, side == 1u), (face & OPEN) != 0u);
}
