// Makes one panel of each front. Every workgroup factors the panel's diagonal part in workgroup
// memory, with one barrier for four pivots. Each thread then substitutes for four rows. A product
// with the inverse would be no faster, and would lose digits on a stiff matrix.

const QUADS = PANEL / 4u;
const SQUARES = QUADS * (QUADS + 1u) / 2u;
// The diagonal entries start at 1 to 4. A pivot that has vanished is replaced by a spring, and one
// that is clearly negative fails the factorization.
const VANISHED = 0x1p-24f;
const NEGATIVE = -0.01;

// Both hold a lower triangle of squares by rows: before their division by the pivots, and after it.
var<workgroup> reduced: array<mat4x4f, SQUARES>;
var<workgroup> lower: array<mat4x4f, SQUARES>;

fn slot(row: u32, column: u32) -> u32 { return row * (row + 1u) / 2u + column; }

fn square_at(task: Task, row: u32, column: u32) -> mat4x4f {
  let at = corner(task, row, column);
  let step = quads_for(task.rows);
  return mat4x4f(entries[at], entries[at + step], entries[at + 2u * step], entries[at + 3u * step]);
}

// This leaves out the rows that come after the pivots.
fn pivot_rows_at(task: Task, row: u32, column: u32) -> mat4x4f {
  var square = square_at(task, row, column);
#unroll c in FOUR
  square[c] = select(vec4f(), square[c], rows_of(row) < vec4u(task.pivots));
#end
  return square;
}

// Gives the Cholesky factor of a square, with the inverses of its diagonal entries.
fn factored(given: mat4x4f) -> mat4x4f {
  var square = given;
#unroll c in FOUR
  if (square[c][c] < NEGATIVE) { atomicStore(&failed[0], 1u); }
  let pivot = select(1.0, square[c][c], square[c][c] > VANISHED);
  let rough = inverseSqrt(pivot);
  let inverse = rough + 0.5 * rough * (1.0 - pivot * rough * rough);
  square[c] *= inverse;
#unroll later in FOUR
  if (later > c) { square[later] -= square[c] * square[c][later]; }
#end
  square[c][c] = inverse;
#end
  return square;
}

// Gives B·L⁻ᵀ.
fn divided(b: mat4x4f, l: mat4x4f) -> mat4x4f {
  let x = b[0] * l[0][0];
  let y = (b[1] - x * l[0][1]) * l[1][1];
  let z = (b[2] - x * l[0][2] - y * l[1][2]) * l[2][2];
  return mat4x4f(x, y, z, (b[3] - x * l[0][3] - y * l[1][3] - z * l[2][3]) * l[3][3]);
}

// Gives what is to be divided for a quad of the panel's rows: above the panel's diagonal part the
// transpose of what lies to its left, then the identity, and then the columns themselves.
fn dividend(task: Task, row: u32, column: u32) -> mat4x4f {
  if (row < params.first_column) { return transpose(pivot_rows_at(task, column, row)); }
  var square = square_at(task, row, column);
  let is_pivot = rows_of(row) < vec4u(min(task.pivots, 4u * params.first_column + PANEL));
#unroll c in FOUR
  square[c] = select(square[c], vec4f(rows_of(row) == vec4u(4u * column + c)), is_pivot);
#end
  return square;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  let task = tasks[params.first + group.x];
  let first = params.first_column;
  let quads = min(QUADS, quads_for(task.pivots) - first);

  let i = u32(sqrt(f32(2u * thread) + 0.5) - 0.5);
  let j = thread - slot(i, 0u);
  var own = mat4x4f();
  if (i < quads) { own = pivot_rows_at(task, first + i, first + j); }
  for (var k = 0u; k < quads; k++) {
    if ((i < quads) & (j == k)) { reduced[thread] = own; }
    workgroupBarrier();
    if ((i < quads) & (j >= k)) {
      let diagonal = factored(reduced[slot(k, k)]);
      let left = divided(reduced[slot(i, k)], diagonal);
      if (i == k) {
        lower[thread] = diagonal;
      } else if (j == k) {
        lower[thread] = left;
      } else {
        own -= left * transpose(divided(reduced[slot(j, k)], diagonal));
      }
    }
  }
  workgroupBarrier();

  let row = task.row + thread;
  let step = quads_for(task.rows);
  if (row >= step) { return; }
  var done = array<mat4x4f, QUADS>();
#unroll k in PANEL_QUADS
  if (k < quads) {
    var square = dividend(task, row, first + k);
#unroll earlier in PANEL_QUADS
    if (earlier < k) { square -= done[earlier] * transpose(lower[slot(k, earlier)]); }
#end
    done[k] = divided(square, lower[slot(k, k)]);
    let at = corner(task, row, first + k) - params.panel_shift;
#unroll c in FOUR
    panels[at + c * step] = done[k][c];
#end
  }
#end
}
