// Reads the pattern of a matrix M: its row starts, and from `base` on its columns.

fn M_start(row: u32) -> u32 { return M_pattern[row]; }
fn M_column(k: u32) -> u32 { return M_pattern[params.M_base + k]; }

// Finds the row's first entry at or after a column.
fn M_from(row: u32, column: u32) -> u32 {
  var low = M_start(row);
  var high = M_start(row + 1u);
  while (low < high) {
    let half = (low + high) / 2u;
    if (M_column(half) < column) { low = half + 1u; } else { high = half; }
  }
  return low;
}
