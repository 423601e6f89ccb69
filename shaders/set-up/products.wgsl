// Transposes and products of sparse matrices. Every sum is one thread's, in a fixed order.

#kernel count_columns reads a updates counts overflow
fn each(row: u32) {
  for (var k = a_start(row); k < a_start(row + 1u); k++) {
    if (atomicAdd(&counts[a_column(k)], 1u) == params.most) { atomicStore(&overflow[0], 1u); }
  }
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

// Lists the sorted columns of a row of A·B. While counting, `columns` is scratch with `room` for
// each thread; after that it is the pattern of the product.
// `tally` holds a verdict, and the multiplications and entries so far. Once there is a verdict, no
// further row starts. Which rows have run by then varies, but not whether the product fits.
#kernel merge_rows reads a b writes columns counts updates tally
const NEEDS_ROOM = 1u;
const OVER_BUDGET = 2u;

fn spend(account: u32, amount: u32, budget: u32) {
  let before = atomicAdd(&tally[account], amount);
  if (amount > budget - min(before, budget)) { atomicMax(&tally[0], OVER_BUDGET); }
}

fn each(i: u32) {
  let row = params.first + i;
  var start = i * params.room;
  var room = params.room;
  var steps = 0u;
  if (params.base > 0u) {
    start = params.base + counts[row];
    room = counts[row + 1u] - counts[row];
  } else {
    for (var k = a_start(row); k < a_start(row + 1u); k++) {
      steps += b_start(a_column(k) + 1u) - b_start(a_column(k));
    }
    spend(1u, steps, params.most_multiplications);
    if (steps > params.most_steps) { atomicMax(&tally[0], OVER_BUDGET); }
    if (atomicLoad(&tally[0]) != 0u) { return; }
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
        steps += end - low;
        if ((end - start == room) | (steps > params.most_steps)) {
          atomicMax(&tally[0], select(NEEDS_ROOM, OVER_BUDGET, steps > params.most_steps));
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
    spend(2u, end - start, params.most_entries);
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
      // The stretch of a hub is too long to walk through again for each entry of A.
      if (end - place > 64u) { place = c_from(row, column); }
      while (c_column(place) < column) { place++; }
      result[place] += factor * b_values[l];
    }
  }
}
