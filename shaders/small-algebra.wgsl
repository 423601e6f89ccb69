// Products, QR factorizations and solves of small matrices, in one workgroup. SmallAlgebra in
// src/backends/program.ts describes them, and src/backends/cpu/small-algebra.ts is the twin.

#if SERIAL
fn meet() {}
#else
var<workgroup> closed: u32;
fn meet() { storageBarrier(); }
#end

// Form 0 is the entry as stored, 1 its conjugate, and 2 the identity matrix.
fn operand(at: u32, form: u32, diagonal: bool) -> Num {
  let stored = tables[at];
  return select(select(stored, conj(stored), form == 1u), from_f32(f32(diagonal)), form == 2u);
}

fn left(i: u32, j: u32) -> Num {
  let at = params.left_start + i * params.left_down + j * params.left_across;
  return operand(at, params.left_form, i == j);
}

fn right(i: u32, j: u32) -> Num {
  let at = params.right_start + i * params.right_down + j * params.right_across;
  return operand(at, params.right_form, i == j);
}

fn result_at(i: u32, j: u32) -> u32 { return params.result_start + i + j * params.result_across; }

#if PRODUCT
fn run(thread: u32) {
  for (var entry = thread; entry < params.rows * params.columns; entry += WORKGROUP) {
    let i = entry % params.rows;
    let j = entry / params.rows;
    var sum = Num();
    for (var k = 0u; k < params.inner; k++) { sum = add(sum, mul(left(i, k), right(k, j))); }
    let before = select(Num(), tables[result_at(i, j)], params.accumulate != 0u);
    tables[result_at(i, j)] = add(mul({{KEEP}}, before), mul({{FACTOR}}, sum));
  }
}
#else
fn work_at(i: u32, j: u32) -> u32 { return params.work_start + i + j * params.work_across; }

#if PIVOTS
fn run(thread: u32) {
  var largest = Num();
  for (var k = 0u; k < params.rows; k++) {
    largest = select(largest, left(k, k), size(left(k, k)) > size(largest));
  }
  let shift = mul(from_f32(DEPENDENT * f32(params.rows)), largest);
  for (var j = thread; j < params.rows; j += WORKGROUP) {
    for (var i = j; i < params.rows; i++) { tables[work_at(i, j)] = left(i, j); }
  }
  for (var k = 0u; k < params.rows; k++) {
    meet();
    let pivot = add(tables[work_at(k, k)], shift);
    if (thread == 0u) { tables[result_at(k, 0u)] = pivot; }
    for (var j = k + 1u + thread; j < params.rows; j += WORKGROUP) {
      let multiplier = div_or_zero(conj(tables[work_at(j, k)]), pivot);
      for (var i = j; i < params.rows; i++) {
        tables[work_at(i, j)] = sub(tables[work_at(i, j)], mul(multiplier, tables[work_at(i, k)]));
      }
    }
  }
}
#else
// Reflects the columns after k so as to clear column k below `row`. Gives the entry that is to
// stand at `row`, or zero if the column is dependent. Each thread reads column k for itself.
fn reflect_after(k: u32, row: u32, thread: u32) -> Num {
  var largest = 0.0;
  for (var i = 0u; i < params.rows; i++) { largest = max(largest, size(tables[work_at(i, k)])); }
  let scale = unit_scale(from_f32(largest));
  var squares = Num();
  for (var i = row; i < params.rows; i++) {
    let entry = tables[work_at(i, k)] * scale;
    squares = add(squares, mul(conj(entry), entry));
  }
  let length = root(squares);
  if (!(largest > TINY && lead(length) > DEPENDENT * largest * scale)) { return Num(); }

  let top = tables[work_at(row, k)] * scale;
  let top_size = modulus_or_root(top, true);
  // Adding along the leading entry's own phase avoids cancellation.
  let phase = select(from_f32(1.0), div_or_zero(top, top_size), lead(top_size) > 1e-15);
  let first = add(top, mul(phase, length));
  let weight = div_or_zero(from_f32(1.0), mul(length, add(length, top_size)));
  for (var j = k + 1u + thread; j < params.inner + params.columns; j += WORKGROUP) {
    var overlap = Num();
    for (var i = row; i < params.rows; i++) {
      let v = select(tables[work_at(i, k)] * scale, first, i == row);
      overlap = add(overlap, mul(conj(v), tables[work_at(i, j)]));
    }
    overlap = mul(overlap, weight);
    for (var i = row; i < params.rows; i++) {
      let v = select(tables[work_at(i, k)] * scale, first, i == row);
      tables[work_at(i, j)] = sub(tables[work_at(i, j)], mul(overlap, v));
    }
  }
  return -mul(phase, length) * bitcast<f32>((254u << 23u) - bitcast<u32>(scale));
}

fn run(thread: u32) {
  let width = params.inner + params.columns;
  for (var entry = thread; entry < params.rows * width; entry += WORKGROUP) {
    let i = entry % params.rows;
    let j = entry / params.rows;
    if (j < params.inner) { tables[work_at(i, j)] = left(i, j); }
    else { tables[work_at(i, j)] = right(i, j - params.inner); }
  }
  // A bit for each independent column.
  var pivots = vec2u();
  var rank = 0u;
  for (var k = 0u; k < params.inner; k++) {
    meet();
    let row = rank;
    let diagonal = reflect_after(k, row, thread);
    meet();
    for (var i = row + thread; i < params.rows; i += WORKGROUP) {
      tables[work_at(i, k)] = select(Num(), diagonal, i == row);
    }
    let independent = u32(size(diagonal) > 0.0);
    pivots[k / 32u] |= independent << (k % 32u);
    rank += independent;
  }
  meet();
  if (thread == 0u) { scalars[params.rank_slot] = vec4f(f32(rank), 0.0, 0.0, 0.0); }
  for (var j = thread; j < params.columns * params.substitute; j += WORKGROUP) {
    var row = rank;
    for (var done = 0u; done < params.inner; done++) {
      let k = params.inner - 1u - done;
      var value = Num();
      if ((pivots[k / 32u] & (1u << (k % 32u))) != 0u) {
        row--;
        value = div_or_zero(tables[work_at(row, params.inner + j)], tables[work_at(row, k)]);
        for (var i = 0u; i < row; i++) {
          let at = work_at(i, params.inner + j);
          tables[at] = sub(tables[at], mul(value, tables[work_at(i, k)]));
        }
      }
      tables[result_at(k, j)] = mul({{FACTOR}}, value);
    }
  }
}
#end
#end

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  start_arithmetic(group);
#if SERIAL
  if (gate_closed()) { return; }
#else
  if (thread == 0u) { closed = u32(gate_closed()); }
  if (workgroupUniformLoad(&closed) != 0u) { return; }
#end
  run(thread);
}
