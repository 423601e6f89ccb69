// The factors of src/preconditioners/fsai.ts, a row to a thread.

#kernel count reads a writes pattern
fn each(row: u32) { pattern[row] = min(a_from(row, row) - a_start(row) + 1u, params.entries); }

// Takes the strongest couplings to earlier unknowns, and the diagonal.
#kernel choose reads a inverse writes pattern
// Floats that are not negative have the order of their bits.
fn strength(k: u32) -> u32 { return bitcast<u32>(abs(a_values[k] * sqrt(abs(inverse[a_column(k)])))); }

fn count_from(least: u32, start: u32, end: u32) -> u32 {
  var count = 0u;
  for (var k = start; k < end; k++) { count += u32(strength(k) >= least); }
  return count;
}

fn each(row: u32) {
  let start = a_start(row);
  let end = a_from(row, row);
  let last = pattern[row + 1u] - 1u;
  var place = pattern[row];
  // The weakest strength to take is found bit by bit, which is linear in the length of the row.
  var least = 0u;
  for (var bit = select(0u, 1u << 30u, end - start > last - place); bit > 0u; bit >>= 1u) {
    least |= select(0u, bit, count_from(least | bit, start, end) >= last - place);
  }
  var ties = last - place - count_from(least + 1u, start, end);
  for (var k = start; k < end && place < last; k++) {
    let tied = (strength(k) == least) & (ties > 0u);
    if ((strength(k) > least) | tied | (end - k == last - place)) {
      pattern[params.base + place] = a_column(k);
      place++;
      ties -= u32(tied);
    }
  }
  pattern[params.base + last] = row;
}

// Eliminates without pivoting in the submatrix, with a unit diagonal. The threads' submatrices are
// interleaved, so that neighbours read neighbouring memory.
#kernel factor reads a g inverse writes scratch lower upper
var<private> own: u32;
fn at(i: u32, j: u32) -> u32 { return (i * params.entries + j) * params.items + own; }

fn each(item: u32) {
  own = item;
  let start = g_start(params.first + item);
  let n = g_start(params.first + item + 1u) - start;
  for (var i = 0u; i < n; i++) {
    let row = g_column(start + i);
    for (var j = 0u; j < n; j++) {
      let column = g_column(start + j);
      scratch[at(i, j)] = a_entry(row, column) * sqrt(abs(inverse[row])) * sqrt(abs(inverse[column]));
    }
  }
  for (var p = 0u; p + 1u < n; p++) {
    let pivot = scratch[at(p, p)];
    let usable = abs(pivot) > 1e-6;
    let scale = select(0.0, 1.0 / select(1.0, pivot, usable), usable);
    scratch[at(p, p)] = scale;
    for (var i = p + 1u; i < n; i++) {
      let factor = scratch[at(i, p)] * scale;
      for (var j = p + 1u; j < n; j++) { scratch[at(i, j)] -= factor * scratch[at(p, j)]; }
    }
  }
  let corner = scratch[at(n - 1u, n - 1u)];
  let share = select(1.0, inverseSqrt(max(abs(corner), 1e-6)), abs(corner) > 1e-6);
  lower[start + n - 1u] = share;
  upper[start + n - 1u] = select(share, -share, corner < 0.0 && params.definite == 0u);
  for (var back = 2u; back <= n; back++) {
    let p = n - back;
    var sums = vec2f();
    for (var j = p + 1u; j < n; j++) {
      sums += vec2f(lower[start + j] * scratch[at(j, p)], upper[start + j] * scratch[at(p, j)]);
    }
    lower[start + p] = -sums.x * scratch[at(p, p)];
    upper[start + p] = -sums.y * scratch[at(p, p)];
  }
  for (var j = 0u; j < n; j++) {
    lower[start + j] *= sqrt(abs(inverse[g_column(start + j)]));
    upper[start + j] = select(upper[start + j] * sqrt(abs(inverse[g_column(start + j)])), lower[start + j], params.definite != 0u);
  }
}
