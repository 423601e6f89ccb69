// Matrices of dense blocks, whose pattern has an entry for each pair of nodes. The values lie in the order
// of the unknowns' rows. The host's twins are in src/preconditioners/multigrid/solids.

#shared fill_blocks multiply_blocks transpose_blocks subtract_tentative weigh_blocks turn_blocks invert_clusters
// Gives the place of row i of block k, in the row of nodes that has the blocks from `first` to `end`.
fn place(first: u32, end: u32, k: u32, i: u32, height: u32, width: u32) -> u32 {
  return (first * height + i * (end - first) + k - first) * width;
}

#shared multiply_blocks transpose_blocks
fn node_of_block(k: u32) -> u32 {
  var low = 0u;
  var high = params.nodes;
  while (high - low > 1u) {
    let half = (low + high) / 2u;
    if (c_start(half) <= k) { low = half; } else { high = half; }
  }
  return low;
}

#kernel fill_blocks reads a c writes result
fn each(row: u32) {
  let size = params.size;
  let node = row / size;
  var k = c_start(node);
  for (var l = a_start(row); l < a_start(row + 1u); l++) {
    while (c_column(k) < a_column(l) / size) { k++; }
    result[place(c_start(node), c_start(node + 1u), k, row % size, size, size) + a_column(l) % size] = a_values[l];
  }
}

// Makes the pattern of the unknowns.
#kernel list_columns reads a writes pattern
fn each(row: u32) {
  let node = row / params.height;
  let length = (a_start(node + 1u) - a_start(node)) * params.width;
  let top = a_start(node) * params.height * params.width + (row % params.height) * length;
  pattern[row + 1u] = top + length;
  for (var j = 0u; j < length; j++) {
    pattern[params.base + top + j] = a_column(a_start(node) + j / params.width) * params.width + j % params.width;
  }
}

// A thread sums one row of one block of factor·A·B.
#kernel multiply_blocks reads a b c writes result
fn each(item: u32) {
  let block = item / params.height;
  let i = item % params.height;
  let node = node_of_block(block);
  let column = c_column(block);
  var sums: array<f32, 12>;
  for (var k = a_start(node); k < a_start(node + 1u); k++) {
    let middle = a_column(k);
    let l = b_from(middle, column);
    if ((l == b_start(middle + 1u)) | (b_column(l) != column)) { continue; }
    let left = place(a_start(node), a_start(node + 1u), k, i, params.height, params.depth);
    for (var p = 0u; p < params.depth; p++) {
      let entry = a_values[left + p];
      let right = place(b_start(middle), b_start(middle + 1u), l, p, params.depth, params.width);
      for (var j = 0u; j < params.width; j++) { sums[j] += entry * b_values[right + j]; }
    }
  }
  let top = place(c_start(node), c_start(node + 1u), block, i, params.height, params.width);
  for (var j = 0u; j < params.width; j++) { result[top + j] = bitcast<f32>(params.factor) * sums[j]; }
}

// C is the negative of A's transpose, and `sources` leads from its blocks to those of A.
#kernel transpose_blocks reads a c sources writes result
fn each(block: u32) {
  if (block >= c_start(params.nodes)) { return; }
  let node = node_of_block(block);
  let other = c_column(block);
  for (var i = 0u; i < params.height; i++) {
    let top = place(c_start(node), c_start(node + 1u), block, i, params.height, params.width);
    for (var j = 0u; j < params.width; j++) {
      let source = place(a_start(other), a_start(other + 1u), sources[block], j, params.width, params.height);
      result[top + j] = -a_values[source + i];
    }
  }
}

// An unknown that the values pin would hold its whole aggregate down, so its row becomes zero.
#kernel subtract_tentative reads a t c writes result
fn each(row: u32) {
  let node = row / params.height;
  let i = row % params.height;
  var own = 0.0;
  var others = 0.0;
  for (var k = a_start(row); k < a_start(row + 1u); k++) {
    if (a_column(k) == row) { own = abs(a_values[k]); } else { others += abs(a_values[k]); }
  }
  let pinned = others <= bitcast<f32>(params.negligible) * own;
  for (var k = c_start(node); k < c_start(node + 1u); k++) {
    let top = place(c_start(node), c_start(node + 1u), k, i, params.height, params.width);
    let stored = (t_start(node) < t_start(node + 1u)) & (t_column(t_start(node)) == c_column(k));
    for (var j = 0u; j < params.width; j++) {
      if (stored) { result[top + j] -= t_values[(t_start(node) * params.height + i) * params.width + j]; }
      if (pinned) { result[top + j] = 0.0; }
    }
  }
}

// Gives the size of each block beside a unit diagonal. An identity block has size 1.
#kernel weigh_blocks reads a inverse writes sizes
fn each(node: u32) {
  let size = params.size;
  for (var k = a_start(node); k < a_start(node + 1u); k++) {
    let other = a_column(k);
    var sum = 0.0;
    for (var i = 0u; i < size; i++) {
      let top = place(a_start(node), a_start(node + 1u), k, i, size, size);
      for (var j = 0u; j < size; j++) {
        let entry = a_values[top + j] * sqrt(abs(inverse[node * size + i])) * sqrt(abs(inverse[other * size + j]));
        sum += entry * entry;
      }
    }
    sizes[k] = select(sqrt(sum / f32(size)), 0.0, other == node);
  }
}

// Gives the trace t of each block B in the given units, and t·I − Bᵀ. A node's own trace grows by the share `shift`.
#kernel turn_blocks reads a units writes traces turned
fn each(node: u32) {
  let size = params.size;
  let length = (a_start(node + 1u) - a_start(node)) * size;
  for (var k = a_start(node); k < a_start(node + 1u); k++) {
    let top = place(a_start(node), a_start(node + 1u), k, 0u, size, size);
    var trace = 0.0;
    for (var i = 0u; i < size; i++) {
      for (var j = 0u; j < size; j++) {
        let entry = a_values[top + i * length + j] * units[node * size + i] * units[a_column(k) * size + j];
        turned[top + j * length + i] = -entry;
        trace += select(0.0, entry, i == j);
      }
    }
    for (var i = 0u; i < size; i++) { turned[top + i * length + i] += trace; }
    traces[k] = trace * (1.0 + select(0.0, bitcast<f32>(params.shift), a_column(k) == node));
  }
}

// `choices` has two words for each cluster. A first run finds the rank of its best coupling to a cluster
// that it has room for, and a second run the leader of that cluster, plus one.
#kernel choose_partners reads graph leaders joined updates choices
fn each(node: u32) {
  let own = leaders[node];
  for (var k = graph_start(node); k < graph_start(node + 1u); k++) {
    let other = leaders[graph_column(k)];
    let fits = joined[own] + joined[other] + 2u <= params.most;
    if (!fits | (other == own) | (graph_values[k] < bitcast<f32>(params.least))) { continue; }
    // Both ends break a tie in the same way, so that a regular mesh finds pairs too.
    let rank = (u32(1024.0 * min(graph_values[k], 3.0)) << 20u) | (scrambled(scrambled(own) ^ scrambled(other)) >> 10u);
    if (params.decide == 0u) {
      atomicMax(&choices[2u * own], rank);
    } else if (rank == atomicLoad(&choices[2u * own])) {
      atomicMax(&choices[2u * own + 1u], other + 1u);
    }
  }
}

// Two clusters that have chosen each other become one. `joined` counts a cluster's nodes beside its leader.
#kernel merge_partners reads choices writes leaders updates joined
fn each(node: u32) {
  let own = leaders[node];
  let other = choices[2u * own + 1u] - 1u;
  if (other >= own) { return; }
  if (choices[2u * other + 1u] != own + 1u) { return; }
  leaders[node] = other;
  atomicAdd(&joined[other], 1u);
}

#kernel follow_leaders reads leaders source writes result
fn each(node: u32) { result[node] = source[leaders[node]]; }

#kernel lead_alone writes leaders
fn each(node: u32) { leaders[node] = node; }

// A cluster's first node inverts its block by symmetric sweeps. The block gets a unit diagonal first,
// which then grows by `shift`, so that a singular block has an inverse too.
#kernel invert_clusters reads a c inverse writes result
fn lower(i: u32, j: u32) -> u32 { return max(i, j) * (max(i, j) + 1u) / 2u + min(i, j); }

fn each(node: u32) {
  let first = c_start(node);
  if (c_column(first) != node) { return; }
  let size = params.size;
  let n = (c_start(node + 1u) - first) * size;
  var dense: array<f32, 300>;
  var scales: array<f32, 24>;
  var column: array<f32, 24>;
  for (var i = 0u; i < n; i++) {
    let own = c_column(first + i / size);
    scales[i] = sqrt(abs(inverse[own * size + i % size]));
    for (var j = 0u; j <= i; j++) {
      let other = c_column(first + j / size);
      let k = a_from(own, other);
      if ((k == a_start(own + 1u)) | (a_column(k) != other)) { continue; }
      let top = place(a_start(own), a_start(own + 1u), k, i % size, size, size);
      dense[lower(i, j)] = a_values[top + j % size] * scales[i] * scales[j];
    }
  }
  for (var p = 0u; p < n; p++) {
    let pivot = dense[lower(p, p)];
    let reciprocal = select(1.0, -1.0, pivot < 0.0) / (abs(pivot) + bitcast<f32>(params.shift));
    for (var j = 0u; j < n; j++) { column[j] = dense[lower(p, j)]; }
    for (var i = 0u; i < n; i++) {
      for (var j = 0u; j <= i; j++) { dense[lower(i, j)] -= column[i] * reciprocal * column[j]; }
    }
    for (var j = 0u; j < n; j++) { dense[lower(p, j)] = column[j] * reciprocal; }
    dense[lower(p, p)] = -reciprocal;
  }
  for (var i = 0u; i < n; i++) {
    let top = c_start(c_column(first + i / size)) * size * size + (i % size) * n;
    for (var j = 0u; j < n; j++) { result[top + j] = -dense[lower(i, j)] * scales[i] * scales[j]; }
  }
}

// These two are a step of the power method for S·A. `norms` holds the size of each iterate, as bits.
#kernel power_product reads a inverse x norms writes y
fn each(row: u32) {
  let first = params.step == 1u;
  var sum = 0.0;
  for (var k = a_start(row); k < a_start(row + 1u); k++) {
    sum += a_values[k] * x[a_column(k)] * select(1.0, sqrt(abs(inverse[a_column(k)])), first);
  }
  y[row] = sum / select(max(bitcast<f32>(norms[params.step - 1u]), 1e-30), 1.0, first);
}

// The size is the largest energy in any cluster, which also tells of an eigenvector that lives in a few.
#kernel power_solve reads s y writes x updates norms
fn each(node: u32) {
  let first = s_start(node);
  if (s_column(first) != node) { return; }
  let size = params.size;
  let n = (s_start(node + 1u) - first) * size;
  var energy = 0.0;
  for (var i = 0u; i < n; i++) {
    let own = s_column(first + i / size);
    let top = s_start(own) * size * size + (i % size) * n;
    var sum = 0.0;
    for (var j = 0u; j < n; j++) { sum += s_values[top + j] * y[s_column(first + j / size) * size + j % size]; }
    x[own * size + i % size] = sum;
    energy += sum * y[own * size + i % size];
  }
  let bits = bitcast<u32>(sqrt(abs(energy)));
  if (bits > atomicLoad(&norms[params.step])) { atomicMax(&norms[params.step], bits); }
}

#kernel damp reads norms writes values
fn each(k: u32) {
  values[k] /= 1.15 * max(1.0, bitcast<f32>(max(norms[params.steps], norms[params.steps - 1u])));
}
