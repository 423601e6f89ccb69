// What a solve has to know of new values: the size of each row, and the parts of the matrix on which
// it annihilates a constant. It goes with parts.wgsl and row-sizes.wgsl. The host's twins are in
// src/matrix/survey.ts.
//
// The entries are also cut into spans of equal length. A span that lies within one row has a thread
// of its own, so that a dense row does not become one thread's loop.

#shared tally_spans join
// The sums over a row, and over the mirror images of its entries. `others` leaves out the diagonal.
struct Tally { row: vec2f, column: vec2f, others: f32, mirrors: f32 }

fn tally(row: u32, start: u32, end: u32) -> Tally {
  var sums = Tally();
  for (var k = start; k < end; k++) {
    let column = a_column(k);
    if (column == row) { continue; }
    let mirror = entry(find(column, row));
    sums = plus(sums, Tally(entry(k), mirror, size_of(entry(k)), size_of(mirror)));
  }
  return sums;
}

fn plus(a: Tally, b: Tally) -> Tally {
  return Tally(a.row + b.row, a.column + b.column, a.others + b.others, a.mirrors + b.mirrors);
}

fn find(row: u32, column: u32) -> u32 {
  let k = a_from(row, column);
  return select(NONE, k, (k < a_start(row + 1u)) & (a_column(k) == column));
}

fn entry(k: u32) -> vec2f {
  if (k == NONE) { return vec2f(); }
  let first = k * params.planes;
  return vec2f(values[first], select(0.0, values[first + params.planes - 1u], params.planes > 1u));
}

fn size_of(z: vec2f) -> f32 { return abs(z.x) + abs(z.y); }

// The row that has all of a span, or NONE.
fn row_of_span(span: u32) -> u32 {
  if (span >= a_start(params.nodes) / params.span) { return NONE; }
  var low = 0u;
  var high = params.nodes - 1u;
  while (low < high) {
    let half = (low + high) / 2u;
    if (a_start(half + 1u) <= span * params.span) { low = half + 1u; } else { high = half; }
  }
  return select(NONE, low, (span + 1u) * params.span <= a_start(low + 1u));
}

// It also clears what the later kernels add to.
#kernel tally_spans reads a values writes spans parents marks extremes scalars
fn each(item: u32) {
  if (item == 0u) { scalars[params.singular_word] = 0.0; }
  if (item < 2u) { extremes[item] = 0u; }
  if (item < params.nodes) {
    parents[item] = 0u;
    marks[item] = 0u;
  }
  let row = row_of_span(item);
  if (row == NONE) { return; }
  let sums = tally(row, item * params.span, (item + 1u) * params.span);
  var words = array(sums.row.x, sums.row.y, sums.column.x, sums.column.y, sums.others, sums.mirrors);
  for (var i = 0u; i < 6u; i++) { spans[6u * item + i] = words[i]; }
}

#kernel join reads a values spans writes sizes diagonal updates parents marks extremes
fn join_entries(row: u32, start: u32, end: u32) {
  for (var k = start; k < end; k++) {
    let column = a_column(k);
    if ((column == row) | (size_of(entry(k)) == 0.0)) { continue; }
    let mirror = find(column, row);
    if ((column < row) | (size_of(entry(mirror)) == 0.0)) { unite(row, column); }
    // The sum of that column misses this entry.
    if (mirror == NONE) { atomicOr(&marks[row], params.column_mark); }
  }
}

fn survey_row(row: u32) {
  let start = a_start(row);
  let end = a_start(row + 1u);
  let head = min(end, (start + params.span - 1u) / params.span * params.span);
  let tail = max(head, end / params.span * params.span);
  join_entries(row, start, head);
  join_entries(row, tail, end);
  var sums = plus(tally(row, start, head), tally(row, tail, end));
  for (var i = head / params.span * 6u; i < tail / params.span * 6u; i += 6u) {
    let pairs = vec4f(spans[i], spans[i + 1u], spans[i + 2u], spans[i + 3u]);
    sums = plus(sums, Tally(pairs.xy, pairs.zw, spans[i + 4u], spans[i + 5u]));
  }
  let own = entry(find(row, row));
  let size = size_of(own) + sums.others;
  // Rounding errors of a sum grow with the root of its length.
  let share = max(bitcast<f32>(params.zero_sum), 0x1p-23f * sqrt(f32(end - start)));
  if (size_of(own + sums.row) > share * size) { atomicOr(&marks[row], params.row_mark); }
  if (size_of(own + sums.column) > share * (size_of(own) + sums.mirrors)) {
    atomicOr(&marks[row], params.column_mark);
  }
  sizes[row * params.planes] = size;
  for (var plane = 0u; plane < params.planes; plane++) { diagonal[row * params.planes + plane] = own[plane]; }
  note_size(size);
}

fn each(item: u32) {
  let row = row_of_span(item);
  if (row != NONE) { join_entries(row, item * params.span, (item + 1u) * params.span); }
  if (item < params.nodes) { survey_row(item); }
}

// Turns the sizes into weights, marks the pins, and sets the scalars that describe the whole matrix.
#kernel conclude reads extremes marks diagonal writes sizes pins updates scalars unmarked
fn each(row: u32) {
  note_part(row);
  if (row == 0u) {
    for (var lane = 0u; lane < LANES; lane++) { atomicStore(&scalars[params.scale_word + 4u * lane], scale_bits()); }
  }
  if (((marks[row] & params.row_mark) == 0u) & ((marks[row] >> MARK_BITS) > 1u)) {
    atomicStore(&scalars[params.singular_word], bitcast<u32>(1f));
  }
  let size = sizes[row * params.planes];
  var own = 0.0;
  for (var plane = 0u; plane < params.planes; plane++) { own += abs(diagonal[row * params.planes + plane]); }
  let pinned = size - own <= bitcast<f32>(params.negligible) * own;
  for (var i = row * params.planes; i < (row + 1u) * params.planes; i++) { pins[i] = select(0.0, diagonal[i], pinned); }
  sizes[row * params.planes] = row_weight(size);
}
