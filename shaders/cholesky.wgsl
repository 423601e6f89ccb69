// The small step of block orthonormalization, in one workgroup. From [V W]ᴴW it makes the C and R
// of W = VC + QR. src/scheduler/orthonormalize.ts describes the algorithm, and
// src/backends/cpu/cholesky.ts is this kernel's twin.

var<workgroup> closed: u32;
// r and earlier_r are column-major, upper triangles only. Wide ones are too large for workgroup
// memory, and the whole workgroup factors them.
#if WIDE
fn meet() { storageBarrier(); }
#else
var<workgroup> r: array<Num, WIDTH * WIDTH>;
var<workgroup> earlier_r: array<Num, WIDTH * WIDTH>;
fn meet() {}
#end

fn total_at(row: u32, column: u32) -> u32 {
  return (params.total_offset + column * params.total_ld + row) * LANES + lane;
}

// Factors r in place, and tells whether Q will need another pass.
fn factor(known: u32, member: u32) -> bool {
  var again = false;
  for (var j = 0u; j < WIDTH; j++) {
    meet();
    let length = lead(gram[gram_at(known + j, j)]);
    let pivot = r[j * WIDTH + j];
    let least = select(TRUSTED, SETTLED, params.last != 0u) * length;
    let trusted = finite(pivot) && lead(pivot) > max(least, TINY);
    let postponed = select(from_f32(TRUSTED * length), Num(), params.last != 0u);
    let diagonal = root(select(postponed, pivot, trusted));
    let inverse = div_or_zero(from_f32(1.0), diagonal);
    again = again || lead(pivot) < SETTLED * length;
    meet();
    if (member == 0u) {
      r[j * WIDTH + j] = diagonal;
      gram[gram_at(known + j, j)] = inverse;
    }
    for (var k = j + 1u + member; k < WIDTH; k += TEAM) {
      let entry = select(Num(), mul(inverse, r[k * WIDTH + j]), trusted);
      r[k * WIDTH + j] = entry;
      gram[gram_at(known + j, k)] = entry;
    }
    meet();
    for (var k = j + 1u + member; k < WIDTH; k += TEAM) {
      for (var i = j + 1u; i <= k; i++) {
        r[k * WIDTH + i] = sub(r[k * WIDTH + i], mul(conj(r[i * WIDTH + j]), r[k * WIDTH + j]));
      }
    }
  }
  meet();
  return again;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  start_arithmetic(group);
  lane = group.y;
  if (thread == 0u) { closed = u32(lane_closed(lane)); }
  if (workgroupUniformLoad(&closed) != 0u) { return; }
#if FINISH
  for (var first = 0u; first < params.entries; first += WORKGROUP / params.team) {
    finish_entries(first, thread);
  }
  storageBarrier();
#end
  let known = params.rows - WIDTH;
  for (var k = thread; k < WIDTH * WIDTH; k += WORKGROUP) {
    let i = k % WIDTH;
    let j = k / WIDTH;
    if (i > j) { continue; }
    var projected = Num();
    for (var row = 0u; row < known; row++) {
      projected = add(projected, mul(conj(gram[gram_at(row, i)]), gram[gram_at(row, j)]));
    }
    r[k] = sub(gram[gram_at(known + i, j)], projected);
    earlier_r[k] = select(total[total_at(known + i, j)], from_f32(f32(i == j)), params.first != 0u);
  }
  workgroupBarrier();
  storageBarrier();
#if WIDE
  let again = factor(known, thread);
#else
  // Some compilers evaluate both sides of &&, and every thread would then factor r at once.
  var again = false;
  if (thread == 0u) { again = factor(known, 0u); }
#end
  if (thread == 0u) { scalars[params.again_slot * LANES + lane] = vec4f(f32(again), 0.0, 0.0, 0.0); }
  workgroupBarrier();

  // Over all passes, C accumulates as C·(earlier R) and R as R·(earlier R).
  for (var entry = thread; entry < params.entries; entry += WORKGROUP) {
    let row = entry % params.rows;
    let j = entry / params.rows;
    var sum = Num();
    if (row < known) {
      if (params.first == 0u) { sum = total[total_at(row, j)]; }
      for (var i = 0u; i <= j; i++) {
        sum = add(sum, mul(gram[gram_at(row, i)], earlier_r[j * WIDTH + i]));
      }
    } else {
      for (var i = row - known; i <= j; i++) {
        sum = add(sum, mul(r[i * WIDTH + row - known], earlier_r[j * WIDTH + i]));
      }
    }
    total[total_at(row, j)] = sum;
  }
}
