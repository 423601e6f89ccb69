// Aggregates round a distance-two independent set (Bell, Dalton and Olson 2012), and the
// prolongators that go with them. The host's twins are in src/preconditioners/multigrid.

// Gives the size of each entry beside a unit diagonal, or of its mirror image if that is larger.
#kernel weigh_entries reads a inverse writes sizes
fn each(row: u32) {
  for (var k = a_start(row); k < a_start(row + 1u); k++) {
    let column = a_column(k);
    var size = abs(a_values[k]);
    if (params.hermitian == 0u) { size = max(size, abs(a_entry(column, row))); }
    sizes[k] = size * sqrt(abs(inverse[row])) * sqrt(abs(inverse[column]));
  }
}

// Makes the matrix that takes each unknown to its node.
#kernel list_nodes writes pattern ones
fn each(row: u32) {
  pattern[row + 1u] = row + 1u;
  pattern[params.base + row] = row / params.size;
  ones[row] = 1.0;
}

#kernel find_strongest reads graph writes strongest
fn each(node: u32) {
  var most = 0.0;
  for (var k = graph_start(node); k < graph_start(node + 1u); k++) {
    most = max(most, select(graph_values[k], 0.0, graph_column(k) == node));
  }
  strongest[node] = most;
}

// A weak coupling gets a minus sign. A node with a strong one may become a root.
#kernel mark_weak reads graph strongest writes sizes keys
fn each(node: u32) {
  var coupled = false;
  for (var k = graph_start(node); k < graph_start(node + 1u); k++) {
    let other = graph_column(k);
    let least = bitcast<f32>(params.threshold) * max(strongest[node], strongest[other]);
    let strong = (other != node) & (sizes[k] >= max(least, bitcast<f32>(params.negligible)));
    sizes[k] = select(-sizes[k], sizes[k], strong);
    coupled |= strong;
  }
  keys[node] = select(0u, UNDECIDED | scrambled(node), coupled);
}

// Run twice, it finds the highest key within two couplings. The second run decides by that.
#kernel contest reads graph near writes keys
fn each(node: u32) {
  if (params.decide != 0u && (keys[node] & UNDECIDED) == 0u) { return; }
  var highest = near[node];
  for (var k = graph_start(node); k < graph_start(node + 1u); k++) {
    highest = max(highest, select(0u, near[graph_column(k)], graph_values[k] > 0.0));
  }
  if (params.decide == 0u) {
    keys[node] = highest;
  } else if (highest == keys[node]) {
    keys[node] = ROOT;
  } else if (highest == ROOT) {
    keys[node] = 0u;
  }
}

#shared mark_weak contest
const UNDECIDED = 1u << 30u;
const ROOT = 1u << 31u;

// The very few nodes that are still undecided become roots too.
#kernel count_roots reads keys writes counts
fn each(node: u32) { counts[node] = u32(keys[node] != 0u); }

#kernel number_roots reads keys counts writes aggregates
fn each(node: u32) { aggregates[node] = select(NONE, counts[node], keys[node] != 0u); }

// A free node joins the aggregate that it is most coupled to.
#kernel join reads graph known writes joined
fn each(node: u32) {
  var best = known[node];
  var strongest = bitcast<f32>(params.negligible);
  for (var k = graph_start(node); k < graph_start(node + 1u) && known[node] == NONE; k++) {
    let size = select(graph_values[k], abs(graph_values[k]), params.weak != 0u);
    if (size >= strongest && known[graph_column(k)] != NONE) {
      strongest = size;
      best = known[graph_column(k)];
    }
  }
  joined[node] = best;
}

#kernel count_tentative reads aggregates writes pattern
fn each(row: u32) { pattern[row] = select(params.vectors, 0u, aggregates[row / params.size] == NONE); }

#kernel list_tentative reads aggregates near_null writes pattern values
fn each(row: u32) {
  for (var k = pattern[row]; k < pattern[row + 1u]; k++) {
    let j = k - pattern[row];
    pattern[params.base + k] = aggregates[row / params.size] * params.vectors + j;
    values[k] = near_null[j * params.items + row];
  }
}

// Runs Gram-Schmidt twice on one of an aggregate's columns of T. `sources` leads from its transpose to it.
// A dependent column becomes zero, and so an unknown that the coarse level ignores.
#kernel orthonormalize reads members sources anchors writes values near_null coarse_anchors
fn overlap(first: u32, second: u32) -> f32 {
  var sum = 0.0;
  for (var k = members_start(first); k < members_start(first + 1u); k++) {
    sum += values[sources[k]] * values[sources[k] + second - first];
  }
  return sum;
}

fn each(node: u32) {
  let first = node * params.vectors;
  let rows = params.items * params.vectors;
  var anchor = 0.0;
  for (var k = members_start(first); k < members_start(first + 1u); k++) {
    anchor = max(anchor, anchors[members_column(k)]);
  }
  let j = params.vector;
  let before = overlap(first + j, first + j);
  for (var turn = 0u; turn < 2u * j; turn++) {
    let i = turn % j;
    let share = overlap(first + i, first + j);
    near_null[j * rows + first + i] += share;
    for (var k = members_start(first); k < members_start(first + 1u); k++) {
      values[sources[k] + j] -= share * values[sources[k] + i];
    }
  }
  let after = overlap(first + j, first + j);
  let independent = after > max(1e-10 * before, 1e-36);
  let scale = select(0.0, inverseSqrt(max(after, 1e-36)), independent);
  for (var k = members_start(first); k < members_start(first + 1u); k++) {
    values[sources[k] + j] *= scale;
  }
  near_null[j * rows + first + j] = after * scale;
  coarse_anchors[first + j] = anchor;
}

// A weak entry of the Jacobi step takes the column of the diagonal, so that it adds no fill.
#kernel list_step reads a writes pattern
fn each(row: u32) {
  pattern[row + 1u] = a_start(row + 1u);
  for (var k = a_start(row); k < a_start(row + 1u); k++) {
    pattern[params.base + k] = select(row, a_column(k), a_values[k] > 0.0);
  }
}

// Makes I − ω·D⁻¹·A. In a scalar problem a strong entry keeps what its mirror image shares.
#kernel jacobi_step reads a kept damped near_null writes result
fn each(row: u32) {
  let factor = -bitcast<f32>(params.damping) * damped[row];
  var own = 1.0;
  var middle = NONE;
  for (var k = a_start(row); k < a_start(row + 1u); k++) {
    let column = a_column(k);
    var entry = a_values[k];
    if (column == row) {
      middle = k;
    } else if (params.scalar != 0u) {
      if (kept_column(k) == row) {
        entry = 0.0;
      } else if (params.hermitian == 0u) {
        let mirror = a_entry(column, row);
        entry = select(0.0, sign(entry) * min(abs(entry), abs(mirror)), sign(entry) == sign(mirror));
      }
      if (near_null[row] != 0.0) {
        own += factor * (a_values[k] - entry) * near_null[column] / near_null[row];
      }
    }
    result[k] = factor * entry;
  }
  if (middle == NONE) { return; }
  result[middle] += own;
  // New values may pin an unknown or wall it in. It would then hold its whole aggregate down.
  var others = 0.0;
  for (var k = a_start(row); k < a_start(row + 1u); k++) { others += select(abs(a_values[k]), 0.0, k == middle); }
  if (others > bitcast<f32>(params.negligible) * abs(a_values[middle])) { return; }
  for (var k = a_start(row); k < a_start(row + 1u); k++) { result[k] = 0.0; }
}

// Gives the size that each coarse diagonal entry would have without cancellation.
#kernel restrict_reference reads r fine writes coarse
fn each(row: u32) {
  var sum = 0.0;
  for (var k = r_start(row); k < r_start(row + 1u); k++) {
    sum += r_values[k] * r_values[k] * fine[r_column(k)];
  }
  coarse[row] = sum;
}
