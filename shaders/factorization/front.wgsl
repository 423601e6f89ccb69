// What the dense kernels of the factorization share. They work in squares of 4 by 4 entries, and a
// quad is four rows or four columns.
//
// The columns of a front's pivots are eliminated in place, PANEL at a time, and end as its block
// [L₁₁⁻¹; −L₂₁·L₁₁⁻¹]. `panels` has the shape of the blocks. A panel holds its columns of L below the
// diagonal, and from there up the transpose of its rows of L₁₁⁻¹.

// The share of one front that a workgroup takes.
struct Task {
  // These count quads of entries, in `entries` and in `updates`.
  first_quad: u32,
  first_update: u32,
  pivots: u32,
  rows: u32,
  // The workgroup starts at these quads.
  row: u32,
  column: u32,
}

fn quads_for(count: u32) -> u32 { return (count + 3u) / 4u; }

fn rows_of(quad: u32) -> vec4u { return 4u * quad + vec4u(0u, 1u, 2u, 3u); }

// Gives the place of a square's first column in `entries`.
fn corner(task: Task, row: u32, column: u32) -> u32 {
  return task.first_quad + 4u * column * quads_for(task.rows) + row;
}

fn panel_square(task: Task, row: u32, column: u32) -> mat4x4f {
  let at = corner(task, row, column) - params.panel_shift;
  let step = quads_for(task.rows);
  return mat4x4f(panels[at], panels[at + step], panels[at + 2u * step], panels[at + 3u * step]);
}
