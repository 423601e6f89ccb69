// Makes one panel of each front. Every workgroup factors the panel's diagonal part in workgroup
// memory, with one barrier for four pivots. Each thread then substitutes for four rows. A product
// with the inverse would be no faster, and would lose digits on a stiff matrix.

const QUADS = PANEL / 4u;
const SQUARES = QUADS * (QUADS + 1u) / 2u;
// The diagonal entries start at 1 to 4. A pivot that has vanished is replaced by a spring, and one
// that is clearly negative fails the factorization.
const VANISHED = 0x1p-24f;
const NEGATIVE = -0.01;

// This holds the lower triangle of squares by rows. They are divided by their pivots only at the end.
var<workgroup> lower: array<mat4x4f, SQUARES>;
// This is the smallest pivot that the thread has met.
var<private> least: f32;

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

fn inverse_root(pivot: f32) -> f32 {
  least = min(least, pivot);
  let used = select(1.0, pivot, pivot > VANISHED);
  // A step of Newton's method takes off the error of up to two roundoffs that WGSL allows.
  let rough = inverseSqrt(used);
  return rough + 0.5 * rough * (1.0 - used * rough * rough);
}

// Gives the Cholesky factor of a square, with the inverses of its diagonal entries.
fn factored(a: mat4x4f) -> mat4x4f {
  let r0 = inverse_root(a[0].x);
  let x = a[0].yzw * r0;
  let r1 = inverse_root(a[1].y - x.x * x.x);
  let y = (a[1].zw - x.yz * x.x) * r1;
  let r2 = inverse_root(a[2].z - x.y * x.y - y.x * y.x);
  let z = (a[2].w - x.z * x.y - y.y * y.x) * r2;
  let r3 = inverse_root(a[3].w - x.z * x.z - y.y * y.y - z * z);
  return mat4x4f(vec4f(r0, x), vec4f(0.0, r1, y), vec4f(0.0, 0.0, r2, z), vec4f(0.0, 0.0, 0.0, r3));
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

  // The first threads each take the square in row i and column j.
  let i = u32(sqrt(f32(2u * thread) + 0.5) - 0.5);
  let j = thread - slot(i, 0u);
  var own = mat4x4f();
  if (i < quads) { own = pivot_rows_at(task, first + i, first + j); }
  for (var k = 0u; k < quads; k++) {
    if ((i < quads) & (j == k)) { lower[thread] = own; }
    workgroupBarrier();
    if ((i < quads) & (j >= k)) {
      let diagonal = factored(lower[slot(k, k)]);
      let left = divided(lower[slot(i, k)], diagonal);
      if (j > k) {
        own -= left * transpose(divided(lower[slot(j, k)], diagonal));
      } else if (i > k) {
        own = left;
      } else {
        own = diagonal;
      }
    }
  }
  if (i < quads) { lower[thread] = own; }
  if (least < NEGATIVE) { atomicStore(&failed[0], 1u); }
  workgroupBarrier();

  let row = task.row + thread;
  let step = quads_for(task.rows);
  if (row >= step) { return; }
  for (var k = 0u; k < quads; k++) {
    var square = dividend(task, row, first + k);
    for (var earlier = 0u; earlier < k; earlier++) {
      square -= panel_square(task, row, first + earlier) * transpose(lower[slot(k, earlier)]);
    }
    square = divided(square, lower[slot(k, k)]);
    let at = corner(task, row, first + k) - params.panel_shift;
#unroll c in FOUR
    panels[at + c * step] = square[c];
#end
  }
}
