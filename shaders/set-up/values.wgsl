// Reads the values of a matrix M, beside pattern.wgsl.

// An entry that is not stored is zero.
fn M_entry(row: u32, column: u32) -> f32 {
  let k = M_from(row, column);
  if (k == M_start(row + 1u)) { return 0.0; }
  return select(0.0, M_values[k], M_column(k) == column);
}
