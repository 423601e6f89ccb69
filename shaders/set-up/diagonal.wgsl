// The inverse of a diagonal or of its blocks, and a bound on the eigenvalues of D⁻¹A.
// `norms` holds Gershgorin's bound and then the largest entry of each power iterate, as bits.

#kernel invert reads a anchors singular writes reference inverse start updates norms
fn each(row: u32) {
  var own = 0.0;
  var sum = 0.0;
  for (var k = a_start(row); k < a_start(row + 1u); k++) {
    own = select(own, a_values[k], a_column(k) == row);
    sum += abs(a_values[k]);
  }
  if (params.finest != 0u) { reference[row] = abs(own); }
  // A singular part that has shrunk to one node leaves rounding noise here.
  let usable = abs(own) > max(1e-35, select(1e-9, 1e-5, anchors[row] + singular[0] > 0.0) * reference[row]);
  inverse[row] = select(0.0, 1.0 / select(1.0, own, usable), usable);
  start[row] = f32(scrambled(row)) / 536870912.0 - 1.0;
  let bound = bitcast<u32>(sum * abs(inverse[row]));
  if (bound > atomicLoad(&norms[0])) { atomicMax(&norms[0], bound); }
}

// The largest entry tells of an eigenvector that lives in a few rows, which a sum would drown.
#kernel power_step reads a inverse x writes y updates norms
fn each(row: u32) {
  if (bitcast<f32>(atomicLoad(&norms[0])) <= DOMINANT) { return; }
  var sum = 0.0;
  for (var k = a_start(row); k < a_start(row + 1u); k++) {
    sum += a_values[k] * sqrt(abs(inverse[a_column(k)])) * x[a_column(k)];
  }
  let before = select(bitcast<f32>(atomicLoad(&norms[params.step - 1u])), 1.0, params.step == 1u);
  y[row] = sum * sqrt(abs(inverse[row])) / max(before, 1e-30);
  let size = bitcast<u32>(abs(y[row]));
  if (size > atomicLoad(&norms[params.step])) { atomicMax(&norms[params.step], size); }
}

#kernel normalize reads inverse norms writes damped
fn each(row: u32) {
  var top = bitcast<f32>(norms[0]);
  if (params.steps > 0u && top > DOMINANT) {
    top = min(top, 1.15 * bitcast<f32>(max(norms[params.steps], norms[params.steps - 1u])));
  }
  damped[row] = inverse[row] / max(top, 1.0);
}

#shared power_step normalize
// For a diagonally dominant matrix Gershgorin's bound is close enough.
const DOMINANT = 2.001;

// This is Gauss-Jordan without pivoting. A block that needs pivoting is left to the host.
#kernel invert_blocks reads a writes pattern blocks failed
fn each(block: u32) {
  let top = block * params.size;
  let n = min(params.size, params.rows - top);
  let first = top * params.size;
  for (var i = 0u; i < n; i++) {
    pattern[top + i + 1u] = first + (i + 1u) * n;
    for (var j = 0u; j < n; j++) {
      pattern[params.base + first + i * n + j] = top + j;
      blocks[first + i * n + j] = a_entry(top + i, top + j);
    }
  }
  for (var p = 0u; p < n; p++) {
    let pivot = blocks[first + p * n + p];
    var largest = 1e-30;
    for (var i = p; i < n; i++) { largest = max(largest, abs(blocks[first + i * n + p])); }
    if (abs(pivot) < 1e-3 * largest) {
      failed[0] = 1u;
      return;
    }
    blocks[first + p * n + p] = 1.0;
    for (var j = 0u; j < n; j++) { blocks[first + p * n + j] /= pivot; }
    for (var i = 0u; i < n; i++) {
      if (i == p) { continue; }
      let factor = blocks[first + i * n + p];
      blocks[first + i * n + p] = 0.0;
      for (var j = 0u; j < n; j++) { blocks[first + i * n + j] -= factor * blocks[first + p * n + j]; }
    }
  }
}

// One workgroup does the same for the coarsest level. Anchors make a singular level regular, and an
// unknown whose pivot is only noise is left out.
#kernel invert_coarsest reads a anchors singular reference writes inverse
var<workgroup> pivot_row: array<f32, WORKGROUP>;
var<workgroup> pivot_column: array<f32, WORKGROUP>;

fn all_together(thread: u32) {
  let n = params.rows;
  if (thread < n) {
    for (var j = 0u; j < n; j++) { inverse[thread * n + j] = 0.0; }
    for (var k = a_start(thread); k < a_start(thread + 1u); k++) {
      let spring = max(abs(a_values[k]), 1e-4 * reference[thread]) * bitcast<f32>(params.sign);
      let anchored = (a_column(k) == thread) & (anchors[thread] > 0.0);
      inverse[thread * n + a_column(k)] = a_values[k] + select(0.0, spring, anchored);
    }
  }
  for (var p = 0u; p < n; p++) {
    storageBarrier();
    workgroupBarrier();
    if (thread < n) {
      pivot_row[thread] = inverse[p * n + thread];
      pivot_column[thread] = inverse[thread * n + p];
    }
    storageBarrier();
    workgroupBarrier();
    if (thread < n) {
      // The pivot is the energy of a vector that the column holds. Its noise grows with that vector.
      var noise = reference[p];
      for (var i = 0u; i < p; i++) { noise += pivot_column[i] * pivot_column[i] * reference[i]; }
      let clear = abs(pivot_row[p]) >= select(0.0, 3e-7 * noise, singular[0] > 0.0);
      let usable = clear & (abs(pivot_row[p]) > max(1e-35, 1e-6 * abs(a_entry(p, p))));
      let scale = select(0.0, 1.0 / select(1.0, pivot_row[p], usable), usable);
      let entry = select(pivot_row[thread], 1.0, thread == p) * scale;
      for (var i = 0u; i < n; i++) {
        let kept = select(inverse[i * n + thread], 0.0, thread == p);
        inverse[i * n + thread] = select(kept - pivot_column[i] * entry, entry, i == p);
      }
    }
  }
}
