// The connected parts of a graph, and the mean of a vector on each of them. Only integers are
// updated atomically, so no result depends on the order in which threads run.
// See src/backends/webgpu/set-up/kernel-file.ts for the form of this file.
//
// A caller's kernel `join` calls `unite` for each edge, and sets bits of `marks` for each node.
// After `label`, the word of a part's root has the marks of all its nodes, and above them their count.
// A caller's kernel `conclude` may read that.

#shared join label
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

#shared label conclude find_peaks add_up subtract_means
const MARK_BITS = 2u;

// A thread takes a run of nodes, so that few atomic updates meet at the root of a large part.
fn run_end(run: u32) -> u32 { return min((run + 1u) * params.run, params.nodes); }

#kernel label writes roots updates parents marks
fn each(run: u32) {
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

#shared find_peaks add_up subtract_means
// Each part has four words for each plane of the vector. Its sum is in fixed point, with 32 bits
// after the point, and in units of its own largest entry, so that parts of any size are served alike.
const PEAK = 0u;
const EXPONENT = 1u;
const FRACTION = 2u;
const WHOLE = 3u;

// The planes are the real and any imaginary parts of each lane.
fn float_at(node: u32, plane: u32) -> u32 {
  let floats = params.planes / LANES;
  return (plane / floats * params.lane_stride + node) * floats + plane % floats;
}

fn word(root: u32, plane: u32, which: u32) -> u32 { return 4u * (root * params.planes + plane) + which; }
// Until the first labelling, all words are zero.
fn is_exempt(root: u32) -> bool { return ((marks[root] & params.exempt) != 0u) | (marks[root] == 0u); }
fn ends_stretch(node: u32, run: u32) -> bool {
  return (node + 1u == run_end(run)) | (roots[min(node + 1u, params.nodes - 1u)] != roots[node]);
}
fn negated(sum: vec2u) -> vec2u { return vec2u(0u - sum.x, ~sum.y + u32(sum.x == 0u)); }

#kernel find_peaks reads roots marks vector updates sums
fn each(item: u32) {
  let run = item / params.planes;
  let plane = item % params.planes;
  var peak = 0u;
  for (var node = run * params.run; node < run_end(run); node++) {
    let root = roots[node];
    if (is_exempt(root)) { continue; }
    if (node == root) {
      atomicStore(&sums[word(root, plane, FRACTION)], 0u);
      atomicStore(&sums[word(root, plane, WHOLE)], 0u);
    }
    peak = max(peak, bitcast<u32>(vector[float_at(node, plane)]) & 0x7fffffffu);
    if (!ends_stretch(node, run)) { continue; }
    if (peak > atomicLoad(&sums[word(root, plane, PEAK)])) { atomicMax(&sums[word(root, plane, PEAK)], peak); }
    peak = 0u;
  }
}

#kernel add_up reads roots marks vector updates sums
fn each(item: u32) {
  let run = item / params.planes;
  let plane = item % params.planes;
  var sum = 0.0;
  for (var node = run * params.run; node < run_end(run); node++) {
    let root = roots[node];
    if (is_exempt(root)) { continue; }
    let exponent = clamp(atomicLoad(&sums[word(root, plane, PEAK)]) >> 23u, 1u, 253u);
    if (node == root) { atomicStore(&sums[word(root, plane, EXPONENT)], exponent); }
    sum += vector[float_at(node, plane)] * bitcast<f32>((254u - exponent) << 23u);
    if (!ends_stretch(node, run)) { continue; }
    let size = vec2u(u32(fract(abs(sum)) * 0x1p32f), u32(abs(sum)));
    let term = select(size, negated(size), sum < 0.0);
    let before = atomicAdd(&sums[word(root, plane, FRACTION)], term.x);
    atomicAdd(&sums[word(root, plane, WHOLE)], term.y + u32(before + term.x < before));
    sum = 0.0;
  }
}

#kernel subtract_means reads roots marks writes vector sums
fn each(item: u32) {
  let node = item / params.planes;
  let plane = item % params.planes;
  let root = roots[node];
  if (is_exempt(root)) { return; }
  let sum = vec2u(sums[word(root, plane, FRACTION)], sums[word(root, plane, WHOLE)]);
  let negative = sum.y >= 0x80000000u;
  let size = vec2f(select(sum, negated(sum), negative));
  let mean = (size.y + size.x * 0x1p-32f) / f32(marks[root] >> MARK_BITS);
  vector[float_at(node, plane)] -= select(mean, -mean, negative) * bitcast<f32>(sums[word(root, plane, EXPONENT)] << 23u);
  // The next vector finds its peak from zero.
  if (node == root) { sums[word(root, plane, PEAK)] = 0u; }
}
