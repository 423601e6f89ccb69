// Makes the levels of a geometric multigrid. It goes with links.wgsl and places.wgsl. The host's twin,
// src/preconditioners/geometric/levels.ts, explains the rules.

#shared finest coarsen
fn target_level() -> Level { return Level(vec3u(params.to_x, params.to_y, params.to_z), params.to_start, params.to_plane); }

fn store(cell: vec3u, couplings: vec3f, ground: f32) {
  let level = target_level();
  let place = place_of(level, cell);
  let splits = (cell + 1u == level.extents) & (level.extents % 2u == vec3u(1u));
  let halves = (bitcast<vec4u>(vec4f(select(couplings, 2.0 * couplings, splits), ground)) + 0x8000u) >> vec4u(16u);
  records[place] = halves.x | (halves.y << 16u);
  records[params.size + place] = halves.z | (halves.w << 16u);
  if (splits.x) { records[place + level.plane] = halves.x; }
  if (splits.y) { records[place + 2u * level.plane] = halves.y << 16u; }
  if (splits.z & (DIMENSION == 3u)) { records[params.size + place + 4u * level.plane] = halves.z; }
}

#kernel finest reads links coefficients writes records
fn each(cell: u32) {
  let link = links[cell];
  var ground = select(0.0, bitcast<f32>(coefficients[params.diagonal + cell]), is_unknown(link));
  var couplings = vec3f();
#unroll axis in DIMENSION
#unroll side in TWO
  let face = face_of(link, axis, side);
  let k = weight_starts()[axis] + select(beyond(cell, face, axis, side), cell, side == 1u);
  let weight = bitcast<f32>(coefficients[k]);
  ground += select(0.0, weight, (face & (OPEN | COUPLED)) == OPEN);
  if (side == 1u) { couplings[axis] = select(0.0, weight, (face & COUPLED) != 0u); }
#end
#end
  let factor = bitcast<f32>(coefficients[params.factor]);
  store(coordinates_of(cell, extents()), factor * couplings, factor * abs(ground));
}

#kernel coarsen writes records
// The coupling of a cell to the next along an axis. Axis 3 stands for the ground.
fn coupling(place: u32, axis: u32) -> f32 {
  let word = records[place + axis / 2u * params.size];
  return bitcast<f32>(select(word << 16u, word & 0xffff0000u, axis % 2u == 1u));
}

fn each(item: u32) {
  let fine = Level(vec3u(params.from_x, params.from_y, params.from_z), params.from_start, params.from_plane);
  let blocks = blocks_of(fine);
  let block = coordinates_of(item, blocks);
  var couplings = vec3f();
  var inner = vec3f();
  var total = 0.0;
  var least = 0.0;
  var members = 0.0;
  for (var corner = 0u; corner < 1u << DIMENSION; corner++) {
    let cell = 2u * block + bits_of(corner);
    if (any(cell >= fine.extents)) { continue; }
    let place = place_of(fine, cell);
    let ground = coupling(place, 3u);
    var tied = ground;
#unroll axis in DIMENSION
    let forward = coupling(place, axis);
    if ((corner & (1u << axis)) != 0u) {
      tied += coupling(place - (1u << axis) * fine.plane, axis);
      couplings[axis] += forward / 2.0;
    } else if (cell[axis] + 1u == fine.extents[axis]) {
      // This face has been doubled on its way through the spare cell.
      couplings[axis] += forward / 4.0;
    } else {
      inner[axis] += forward;
      tied += forward;
    }
#end
    if (tied == 0.0) { continue; }
    total += ground;
    least = select(min(least, ground), ground, members == 0.0);
    members += 1.0;
  }
  let rest = total - members * least;
  let strongest = max(inner.x, max(inner.y, inner.z));
  let share = max(bitcast<f32>(params.least_share), strongest / max(strongest + rest / 2.0, 0x1p-126f));
  store(block, select(couplings, vec3f(), blocks == vec3u(1u)), members * least + max(rest, 0.0) * share);
}
