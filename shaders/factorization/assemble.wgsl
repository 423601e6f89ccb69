// Assembles fronts from the entries of A and from their children's updates. A workgroup takes one
// column from its diagonal down, and adds the children one after another, so no atomics are needed.
// The column of a pivot lies in its block, and any other in the front's own update.

const NONE = 0xffffffffu;

// Rows and columns of all fronts have one numbering, that of the rows of the blocks.
fn column_start(column: u32) -> u32 { return lists[params.column_starts + column]; }
fn column_length(column: u32) -> u32 { return lists[params.column_lengths + column]; }

fn add_at(is_pivot: bool, at: u32, value: f32) {
  if (is_pivot) { entries[at] += value; } else { updates[at] += value; }
}

fn add_entries_of_a(unknown: u32, start: u32, thread: u32) {
  let own = scales[3u * unknown + 1u];
  for (var k = a_start(unknown) + thread; k < a_start(unknown + 1u); k += WORKGROUP) {
    let below = distances[k];
    if (below == 0u) {
      entries[start] = scales[3u * unknown + 2u];
    } else if (below != NONE) {
      let value = a_values[k] * own;
      let other = scales[3u * a_column(k) + 1u];
      entries[start + below] = value * abs(other);
      // Diagonal entries of both signs show that the matrix is indefinite. No pivot survives this one.
      if ((value != 0.0) & (sign(own) * sign(other) < 0.0)) { entries[start + below] = 1e3; }
    }
  }
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  let column = params.first + group.x;
  let start = column_start(column);
  let unknown = lists[params.pivots + column];
  let is_pivot = unknown != NONE;
  if (params.begins != 0u) {
    for (var i = thread; i < column_length(column); i += WORKGROUP) {
      if (is_pivot) { entries[start + i] = 0.0; } else { updates[start + i] = 0.0; }
    }
    storageBarrier();
    if (is_pivot) { add_entries_of_a(unknown, start, thread); }
  }
  for (var k = lists[params.starts + column]; k < lists[params.starts + column + 1u]; k++) {
    let source = lists[params.summands + k];
    if ((source < params.first_source) | (source >= params.end_source)) { continue; }
    let first = column_start(source);
    let length = column_length(source);
    storageBarrier();
    for (var i = thread; i < length; i += WORKGROUP) {
      let row = lists[params.parent_rows + source + i];
      add_at(is_pivot, start + row - column, children[first + i]);
    }
  }
}
