// The connected parts of a graph, and the mean of a vector on each of them. Only integers are
// updated atomically, so no result depends on the order in which threads run.
// See src/backends/webgpu/set-up/kernel-file.ts for the form of this file.
//
// A caller's kernels call `unite` for each edge, and set bits of `marks` for each node.
// After `label`, the word of a part's root has the marks of all its nodes, and above them their count.
// A caller's kernel `conclude` may read that, and has to call `note_part` for each node.

#shared join unite_cells label
// A union-find without locks. Linking in a scrambled order keeps the trees logarithmic in depth,
// and so bounds both loops (Jayanti and Tarjan 2016). A parent is stored plus one, and a root has 0.
fn root_of(start: u32) -> u32 {
  var node = start;
  loop {
    let parent = atomicLoad(&parents[node]);
    if (parent == 0u) { break; }
    let grandparent = atomicLoad(&parents[parent - 1u]);
    if (grandparent != 0u) { atomicStore(&parents[node], grandparent); }
    node = select(grandparent, parent, grandparent == 0u) - 1u;
  }
  return node;
}

fn unite(first: u32, second: u32) {
  var pair = vec2u(first, second);
  loop {
    pair = vec2u(root_of(pair.x), root_of(pair.y));
    if (pair.x == pair.y) { break; }
    pair = select(pair, pair.yx, scrambled(pair.x) > scrambled(pair.y));
    if (atomicCompareExchangeWeak(&parents[pair.x], 0u, pair.y + 1u).exchanged) { break; }
  }
}

#shared label conclude clear_sums find_peaks add_up subtract_means
const MARK_BITS = 2u;

// A thread takes a run of nodes, so that few atomic updates meet at the root of a large part.
fn run_end(run: u32) -> u32 { return min((run + 1u) * params.run, params.nodes); }

#shared conclude
// `unmarked` takes each mark that some part lacks.
fn note_part(node: u32) {
  let lacking = select(0u, ~marks[node] & ((1u << MARK_BITS) - 1u), marks[node] >> MARK_BITS > 0u);
  if ((lacking & ~atomicLoad(&unmarked[0])) != 0u) { atomicOr(&unmarked[0], lacking); }
}

#kernel label writes roots unmarked updates parents marks
fn each(run: u32) {
  if (run == 0u) { unmarked[0] = 0u; }
  var count = 0u;
  var own = 0u;
  var root = root_of(run * params.run);
  for (var node = run * params.run; node < run_end(run); node++) {
    roots[node] = root;
    count++;
    own |= atomicLoad(&marks[node]) & ((1u << MARK_BITS) - 1u);
    var next = NONE;
    if (node + 1u < run_end(run)) { next = root_of(node + 1u); }
    if (next == root) { continue; }
    atomicOr(&marks[root], own);
    atomicAdd(&marks[root], count << MARK_BITS);
    count = 0u;
    own = 0u;
    root = next;
  }
}

#shared clear_sums find_peaks add_up subtract_means
// Each part has two words for each plane of the vector. Its sum is in fixed point, and in units of its
// own largest entry, so that parts of any size are served alike. That entry's exponent takes the place
// of the last bits of the fraction.
const FRACTION = 0u;
const WHOLE = 1u;
const EXPONENT_BITS = 0xffu;
// So many units make up the power of two below the largest entry.
const UNITS = 16.0;

// The planes are the real and any imaginary parts of each lane.
fn float_at(node: u32, plane: u32) -> u32 {
  let floats = params.planes / LANES;
  return (plane / floats * params.lane_stride + node) * floats + plane % floats;
}

fn word(root: u32, plane: u32, which: u32) -> u32 { return 2u * (root * params.planes + plane) + which; }
fn is_idle() -> bool { return (unmarked[0] & params.exempt) == 0u; }
fn is_exempt(root: u32) -> bool { return (marks[root] & params.exempt) != 0u; }
fn negated(sum: vec2u) -> vec2u { return vec2u(0u - sum.x, ~sum.y + u32(sum.x == 0u)); }

#shared find_peaks add_up
fn ends_stretch(node: u32, run: u32) -> bool {
  return (node + 1u == run_end(run)) | (roots[min(node + 1u, params.nodes - 1u)] != roots[node]);
}

#kernel clear_sums reads unmarked marks writes sums
fn each(item: u32) {
  if (marks[item / params.planes] >> MARK_BITS == 0u) { return; }
  sums[2u * item + FRACTION] = 0u;
  sums[2u * item + WHOLE] = 0u;
}

#kernel find_peaks reads unmarked roots marks vector updates sums
fn each(item: u32) {
  let run = item / params.planes;
  let plane = item % params.planes;
  var peak = 0u;
  for (var node = run * params.run; node < run_end(run); node++) {
    let root = roots[node];
    if (is_exempt(root)) { continue; }
    peak = max(peak, bitcast<u32>(vector[float_at(node, plane)]) & 0x7fffffffu);
    if (!ends_stretch(node, run)) { continue; }
    let exponent = clamp(peak >> 23u, 1u, 253u);
    if (exponent > atomicLoad(&sums[word(root, plane, FRACTION)])) { atomicMax(&sums[word(root, plane, FRACTION)], exponent); }
    peak = 0u;
  }
}

#kernel add_up reads unmarked roots marks vector updates sums
fn each(item: u32) {
  let run = item / params.planes;
  let plane = item % params.planes;
  var sum = 0.0;
  for (var node = run * params.run; node < run_end(run); node++) {
    let root = roots[node];
    if (is_exempt(root)) { continue; }
    let exponent = atomicLoad(&sums[word(root, plane, FRACTION)]) & EXPONENT_BITS;
    sum += vector[float_at(node, plane)] * bitcast<f32>((254u - exponent) << 23u);
    if (!ends_stretch(node, run)) { continue; }
    let size = vec2u(u32(fract(UNITS * abs(sum)) * 0x1p32f) & ~EXPONENT_BITS, u32(UNITS * abs(sum)));
    let term = select(size, negated(size), sum < 0.0);
    let before = atomicAdd(&sums[word(root, plane, FRACTION)], term.x);
    atomicAdd(&sums[word(root, plane, WHOLE)], term.y + u32(before + term.x < before));
    sum = 0.0;
  }
}

#kernel subtract_means reads unmarked roots marks sums writes vector
fn each(item: u32) {
  let node = item / params.planes;
  let plane = item % params.planes;
  let root = roots[node];
  if (is_exempt(root)) { return; }
  let fraction = sums[word(root, plane, FRACTION)];
  let sum = vec2u(fraction & ~EXPONENT_BITS, sums[word(root, plane, WHOLE)]);
  let negative = sum.y >= 0x80000000u;
  let size = vec2f(select(sum, negated(sum), negative));
  let mean = (size.y + size.x * 0x1p-32f) / UNITS / f32(marks[root] >> MARK_BITS);
  vector[float_at(node, plane)] -= select(mean, -mean, negative) * bitcast<f32>((fraction & EXPONENT_BITS) << 23u);
}
