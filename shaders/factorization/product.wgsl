// Subtracts the product of some panels with their own transpose, from the columns of the pivots
// or from the UPDATE for the parent. A workgroup is a square of SIDE² threads. Each thread keeps
// 8 by 8 sums in registers, and so reads one number for every four multiplications.

#if UPDATE
// An update starts at the quad that has the first row after the pivots. It is stored in strips of
// eight columns, each from its diagonal down. Nothing reads what lies outside the triangle.
fn subtract(task: Task, row: u32, column: u32, sums: mat4x4f) {
  let origin = task.pivots / 4u;
  let strips = (quads_for(task.rows) - origin + 1u) / 2u;
  let strip = (column - origin) / 2u;
  let step = 2u * (strips - strip);
  let before = 8u * strip * (2u * strips - strip + 1u) + 4u * ((column - origin) % 2u) * step;
  let at = task.first_update + before + row - origin - 2u * strip;
#unroll c in FOUR
  updates[at + c * step] -= sums[c];
#end
}
#else
// The panel's own rows are copied from it, and its own columns start again from zero. All that lies
// outside the block stays zero, whatever the values are.
fn subtract(task: Task, row: u32, column: u32, sums: mat4x4f) {
  let step = quads_for(task.rows);
  if ((row >= step) | (4u * column >= task.pivots)) { return; }
  let rows = rows_of(row);
  let is_finished = rows < vec4u(min(task.pivots, 4u * params.end_column));
  var finished = mat4x4f();
  if (is_finished.x) {
    finished = transpose(panel_square(task, column, row));
  }
  let restarts = (column >= params.first_column) & (column < params.end_column);
  let at = corner(task, row, column);
#unroll c in FOUR
  let j = 4u * column + c;
  let value = select(select(entries[at + c * step], vec4f(), restarts) - sums[c], finished[c], is_finished);
  let inside = (rows >= vec4u(j)) & (rows < vec4u(task.rows)) & vec4<bool>(j < task.pivots);
  entries[at + c * step] = select(vec4f(), value, inside);
#end
}
#end

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  let task = tasks[params.first + group.x];
  let row = task.row + 2u * (thread % SIDE);
  let column = task.column + 2u * (thread / SIDE);
  if ((row < column) | (row >= quads_for(task.rows))) { return; }
  var end = min(params.end_column, quads_for(task.pivots));
#if UPDATE
#else
  if ((row < params.first_column) | (4u * column >= task.pivots)) { return; }
  // The panel's own rows need no sums.
  if (4u * row + 8u <= min(task.pivots, 4u * end)) { end = 0u; }
#end

  var sums = array<mat4x4f, 4>();
  for (var k = params.first_column; k < end; k++) {
    let upper = panel_square(task, row, k);
    let lower = panel_square(task, row + 1u, k);
    let left = transpose(panel_square(task, column, k));
    let right = transpose(panel_square(task, column + 1u, k));
    sums[0] += upper * left;
    sums[1] += lower * left;
    sums[2] += upper * right;
    sums[3] += lower * right;
  }
#unroll s in FOUR
  subtract(task, row + s % 2u, column + s / 2u, sums[s]);
#end
}
