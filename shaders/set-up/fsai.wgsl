// The factors of src/preconditioners/fsai.ts, a row to a thread.

#kernel count reads a writes pattern
fn each(row: u32) { pattern[row] = min(a_from(row, row) - a_start(row) + 1u, params.entries); }

// The strongest couplings to earlier unknowns, and the diagonal.
#kernel choose reads a inverse writes pattern
fn strength(k: u32) -> f32 { return abs(a_values[k]) * sqrt(abs(inverse[a_column(k)])); }

fn each(row: u32) {
  let end = a_from(row, row);
  let last = pattern[row + 1u] - 1u;
  var place = pattern[row];
  for (var k = a_start(row); k < end && place < last; k++) {
    var rank = 0u;
    for (var other = a_start(row); other < end && end - a_start(row) >= params.entries; other++) {
      rank += u32((strength(other) > strength(k)) | ((strength(other) == strength(k)) & (other < k)));
    }
    if (rank + 1u < params.entries) {
      pattern[params.base + place] = a_column(k);
      place++;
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
