// Transposes and products of sparse matrices. Every sum is one thread's, in a fixed order.

#kernel count_columns reads a updates counts
fn each(row: u32) {
  for (var k = a_start(row); k < a_start(row + 1u); k++) { atomicAdd(&counts[a_column(k)], 1u); }
}

// Entries arrive in any order, and the next kernel sorts them.
#kernel scatter reads a updates next writes sources columns
fn each(row: u32) {
  for (var k = a_start(row); k < a_start(row + 1u); k++) {
    let place = atomicAdd(&next[a_column(k)], 1u);
    sources[place] = k;
    columns[params.base + place] = row;
  }
}

// This is Shell's sort.
#kernel sort_rows writes sources columns
fn each(row: u32) {
  let start = columns[row];
  let end = columns[row + 1u];
  var gap = end - start;
  while (gap > 1u) {
    gap = (gap + 2u) / 3u;
    for (var k = start + gap; k < end; k++) {
      let source = sources[k];
      let column = columns[params.base + k];
      var place = k;
      for (; place >= start + gap; place -= gap) {
        if (sources[place - gap] < source) { break; }
        sources[place] = sources[place - gap];
        columns[params.base + place] = columns[params.base + place - gap];
      }
      sources[place] = source;
      columns[params.base + place] = column;
    }
  }
}

// The sorted columns of a row of A·B. While counting, `columns` is scratch with `room` for each
// thread; after that it is the pattern of the product.
#kernel merge_rows reads a b writes columns counts updates longest
fn each(i: u32) {
  let row = params.first + i;
  var start = i * params.room;
  var room = params.room;
  if (params.base > 0u) {
    start = params.base + counts[row];
    room = counts[row + 1u] - counts[row];
  }
  var end = start;
  var previous = NONE;
  for (var k = a_start(row); k < a_start(row + 1u); k++) {
    let middle = a_column(k);
    if (middle == previous) { continue; }
    previous = middle;
    var low = start;
    for (var l = b_start(middle); l < b_start(middle + 1u); l++) {
      let column = b_column(l);
      var high = end;
      // Often the next place is the one, and no search is needed.
      if (low < end && columns[low] >= column) { high = low; }
      while (low < high) {
        let half = (low + high) / 2u;
        if (columns[half] < column) { low = half + 1u; } else { high = half; }
      }
      if (low == end || columns[low] != column) {
        if (end - start == room) {
          atomicMax(&longest[0], NONE);
          return;
        }
        for (var place = end; place > low; place--) { columns[place] = columns[place - 1u]; }
        columns[low] = column;
        end++;
      }
      low++;
    }
  }
  if (params.base == 0u) {
    counts[row] = end - start;
    if (end - start > atomicLoad(&longest[0])) { atomicMax(&longest[0], end - start); }
  }
}

// Each of a row's `lanes` threads sums a stretch of its entries.
#kernel multiply reads a b c writes result
fn each(i: u32) {
  let row = i / params.lanes;
  let length = (c_start(row + 1u) - c_start(row) + params.lanes - 1u) / params.lanes;
  let start = c_start(row) + (i % params.lanes) * length;
  let end = min(start + length, c_start(row + 1u));
  if (start >= end) { return; }
  for (var place = start; place < end; place++) { result[place] = 0.0; }
  let first = c_column(start);
  let last = c_column(end - 1u);
  for (var k = a_start(row); k < a_start(row + 1u); k++) {
    let factor = bitcast<f32>(params.factor) * a_values[k];
    if (factor == 0.0) { continue; }
    let middle = a_column(k);
    var place = start;
    var l = b_start(middle);
    if (params.lanes > 1u) { l = b_from(middle, first); }
    for (; l < b_start(middle + 1u); l++) {
      let column = b_column(l);
      if (column > last) { break; }
      while (c_column(place) < column) { place++; }
      result[place] += factor * b_values[l];
    }
  }
}
