// Lays a matrix out as spmv-sliced.wgsl reads it. Sizes and starts count loads of four entries.

// Sorts the rows by falling length, within windows.
#kernel order_rows reads a writes order
fn each(row: u32) {
  let first = row - row % params.window;
  let length = a_start(row + 1u) - a_start(row);
  var rank = first;
  for (var other = first; other < min(first + params.window, params.items); other++) {
    let its = a_start(other + 1u) - a_start(other);
    rank += u32((its > length) | ((its == length) & (other < row)));
  }
  order[params.schedule + rank] = row;
}

#kernel measure reads a starts updates sizes longest
fn each(quad: u32) {
  var walk = begin_walk(quad);
  var loads = 0u;
  for (; any(walk.next < walk.end); loads++) { walk.next += vec4u(next_load(walk).taken); }
  note_size(quad / params.slice, max(loads, 1u) * params.slice);
}

#kernel fill reads a a_low starts writes indices entries entries_low
fn each(quad: u32) {
  var walk = begin_walk(quad);
  // Padding repeats a column that is in the cache already.
  var columns = vec4u();
  let slice = quad / params.slice;
  for (var at = starts[slice] + quad % params.slice; at < starts[slice + 1u]; at += params.slice) {
    let load = next_load(walk);
    columns = select(columns, load.columns, load.taken);
    if (params.diagonals != 0u) { indices[at] = select(0u, u32(load.diagonal), any(load.taken)); }
    for (var i = 0u; i < 4u; i++) {
      if (params.diagonals == 0u) { indices[4u * at + i] = columns[i]; }
      entries[4u * at + i] = select(0.0, a_values[walk.next[i]], load.taken[i]);
      entries_low[4u * at + i] = select(0.0, a_low[walk.next[i]], load.taken[i]);
    }
    walk.next += vec4u(load.taken);
  }
}

#shared measure fill
struct Walk { next: vec4u, end: vec4u }
struct Load { taken: vec4<bool>, columns: vec4u, diagonal: i32 }

fn begin_walk(quad: u32) -> Walk {
  var walk = Walk();
  for (var i = 0u; i < 4u && 4u * quad + i < params.rows; i++) {
    var row = 4u * quad + i;
    if (params.schedule > 0u) { row = starts[params.schedule + row]; }
    walk.next[i] = a_start(row);
    walk.end[i] = a_start(row + 1u);
  }
  return walk;
}

// Takes the next entry of each row, or of those that have one on the next diagonal.
fn next_load(walk: Walk) -> Load {
  let k = walk.next;
  let columns = vec4u(a_column(k.x), a_column(k.y), a_column(k.z), a_column(k.w));
  let offsets = select(vec4i(0x7fffffff), vec4i(columns) - vec4i(0, 1, 2, 3), k < walk.end);
  let diagonal = min(min(offsets.x, offsets.y), min(offsets.z, offsets.w));
  let taken = (k < walk.end) & ((offsets == vec4i(diagonal)) | vec4(params.diagonals == 0u));
  return Load(taken, columns, diagonal);
}

// The next two do the same for spmv-blocks.wgsl, with a thread for each block row.
#kernel measure_blocks reads a updates sizes longest
fn each(node: u32) {
  var next = vec3u(a_start(3u * node), a_start(3u * node + 1u), a_start(3u * node + 2u));
  var blocks = 0u;
  for (var left = next_block(node, next); left != NONE; left = next_block(node, next)) {
    for (var i = 0u; i < 3u; i++) {
      while (next[i] < a_start(3u * node + i + 1u) && a_column(next[i]) - left < 3u) { next[i]++; }
    }
    blocks++;
  }
  note_size(node / (4u * params.slice), 9u * max(blocks, 1u) * params.slice);
}

#shared measure measure_blocks
fn note_size(slice: u32, size: u32) {
  atomicMax(&sizes[slice], size);
  if (size > atomicLoad(&longest[0])) { atomicMax(&longest[0], size); }
}

#kernel fill_blocks reads a a_low starts writes indices entries entries_low
fn each(node: u32) {
  let lanes = 4u * params.slice;
  var next = vec3u(a_start(3u * node), a_start(3u * node + 1u), a_start(3u * node + 2u));
  var start = 4u * starts[node / lanes];
  for (var left = next_block(node, next); left != NONE; left = next_block(node, next)) {
    indices[start / 9u + node % lanes] = left;
    for (var i = 0u; i < 3u; i++) {
      for (; next[i] < a_start(3u * node + i + 1u) && a_column(next[i]) - left < 3u; next[i]++) {
        let place = start + (3u * i + a_column(next[i]) - left) * lanes + node % lanes;
        entries[place] = a_values[next[i]];
        entries_low[place] = a_low[next[i]];
      }
    }
    start += 9u * lanes;
  }
}

#shared measure_blocks fill_blocks
// Gives the first column of the block that comes next in a block row.
fn next_block(node: u32, next: vec3u) -> u32 {
  var left = NONE;
  for (var i = 0u; i < 3u; i++) {
    if (next[i] < a_start(3u * node + i + 1u)) { left = min(left, a_column(next[i]) / 3u * 3u); }
  }
  return left;
}
