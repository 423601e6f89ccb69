// What a solve has to know of a grid's new cells, weights and diagonal: whether they are valid, the
// size of each row, and the pockets. It goes with links.wgsl, ../parts.wgsl and ../row-sizes.wgsl.

#kernel link reads codes writes links
// An unknown code is kept as 3, so that later frames fail too until the cells are replaced.
fn each(cell: u32) {
  var link = min(codes[cell], 3u);
  if (is_unknown(link)) {
    let place = coordinates_of(cell, extents());
#unroll axis in DIMENSION
#unroll side in TWO
    let wraps = place[axis] == side * (extents()[axis] - 1u);
    if (!wraps || (params.periodic & (1u << axis)) != 0u) {
      let way = select(0u, WRAPS, wraps);
      let code = codes[beyond(cell, OPEN | way, axis, side)];
      link |= (way | select(0u, OPEN, code < 2u) | select(0u, COUPLED, code == 0u)) << face_shift(axis, side);
    }
#end
#end
  }
  links[cell] = link;
}

#shared measure unite_cells
// Three more bits of a link tell across which axes a weight above zero joins the cell to the next.
const JOINED_SHIFT = 20u;
// The cells along x are tied to each other at once, in runs of this length.
const TIED_RUN = 8u;

#kernel clear writes extremes
fn each(word: u32) { extremes[word] = 0u; }

// The third word of `extremes` tells of invalid input. That is found by its bits, since WGSL may
// assume that no number is infinite or NaN.
#kernel measure reads coefficients writes links sizes parents marks updates extremes
const INFINITE = 0x7f800000u;
const SIGN = 0x80000000u;

fn each(cell: u32) {
  var link = links[cell] & ((1u << JOINED_SHIFT) - 1u);
  let own = coefficients[params.diagonal + cell];
  var invalid = ((link & 3u) == 3u) | ((own & ~SIGN) >= INFINITE);
#unroll axis in GIVEN_AXES
  let bits = coefficients[axis * params.nodes + cell];
  invalid |= (bits >= INFINITE) & (bits != SIGN);
#end
  var ground = select(0.0, bitcast<f32>(own), is_unknown(link));
  var coupled = 0.0;
  var parent = 0u;
#unroll axis in DIMENSION
#unroll side in TWO
  let face = face_of(link, axis, side);
  let k = weight_starts()[axis] + select(beyond(cell, face, axis, side), cell, side == 1u);
  let weight = select(0.0, bitcast<f32>(coefficients[k]), (face & OPEN) != 0u);
  let joins = ((face & COUPLED) != 0u) & (weight > 0.0);
  ground += select(weight, 0.0, joins);
  coupled += select(0.0, weight, joins);
  if (side == 1u) { link |= u32(joins) << (JOINED_SHIFT + axis); }
  if (axis + side == 0u) { parent = select(0u, cell, joins & ((face & WRAPS) == 0u) & (cell % TIED_RUN != 0u)); }
#end
#end
  let size = abs(ground + coupled) + coupled;
  links[cell] = link;
  parents[cell] = parent;
  marks[cell] = select(params.grounded, 0u, is_unknown(link) & (ground == 0.0));
  sizes[cell * params.planes] = size;
  note_size(size);
  if (invalid | (bitcast<u32>(size) >= INFINITE)) { atomicStore(&extremes[2], 1u); }
}

#kernel unite_cells reads links updates parents
fn is_joined(link: u32, axis: u32) -> bool { return ((link >> (JOINED_SHIFT + axis)) & 1u) != 0u; }

fn each(cell: u32) {
  let link = links[cell];
  let along = face_of(link, 0u, 1u);
  var axes = u32(is_joined(link, 0u) & (((along & WRAPS) != 0u) | ((cell + 1u) % TIED_RUN == 0u)));
  // Most faces close a square with three that are joined anyway, by the cell before this one along x.
  let follows = (face_of(link, 0u, 0u) & (COUPLED | WRAPS)) == COUPLED;
  let before = select(0u, links[cell - u32(follows)], follows);
#unroll axis in DIMENSION
  if (axis > 0u) {
    let corner = links[beyond(cell, face_of(link, axis, 1u), axis, 1u) - u32(follows)];
    let closes = is_joined(before, 0u) & is_joined(before, axis) & is_joined(corner, 0u);
    axes |= u32(is_joined(link, axis) & !closes) << axis;
  }
#end
  for (; axes != 0u; axes &= axes - 1u) {
    let axis = firstTrailingBit(axes);
    unite(cell, beyond(cell, face_of(link, axis, 1u), axis, 1u));
  }
}

#kernel set_scalars reads extremes writes coefficients scalars
fn each(lane: u32) {
  if (lane == 0u) { coefficients[params.factor] = scale_bits(); }
  scalars[params.scale_word + 4u * lane] = scale_bits();
  scalars[params.invalid_word + 4u * lane] = bitcast<u32>(f32(extremes[2]));
}

#kernel conclude reads extremes marks writes sizes updates unmarked
fn each(cell: u32) {
  note_part(cell);
  sizes[cell * params.planes] = row_weight(sizes[cell * params.planes]);
}

#kernel confine reads links writes vector
fn each(cell: u32) {
  if (is_unknown(links[cell])) { return; }
#unroll lane in LANES
#unroll plane in PLANES
  vector[(lane * params.lane_stride + cell) * PLANES + plane] = 0.0;
#end
#end
}
