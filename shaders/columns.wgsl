// The dealings of lanes with an application's buffers of several columns.
// See src/backends/webgpu/set-up/kernel-file.ts for the form of this file.

#shared to_lanes from_lanes
// An item is one float. Neighbouring items are neighbours in the interleaved vector.
struct Places { interleaved: u32, lanes: u32 }

fn places_of(item: u32) -> Places {
  let row = item / (params.count * params.planes);
  let within = item % (params.count * params.planes);
  let lane = within / params.planes;
  return Places(
    (row * params.stride + params.first) * params.planes + within,
    (lane * params.lane_stride + row) * params.planes + within % params.planes,
  );
}

#kernel to_lanes reads interleaved writes vector
fn each(item: u32) {
  let places = places_of(item);
  vector[places.lanes] = interleaved[places.interleaved];
}

#kernel from_lanes reads vector writes interleaved
fn each(item: u32) {
  let places = places_of(item);
  interleaved[places.interleaved] = vector[places.lanes];
}

// Numbers without a sign are ordered as their bits are, and a NaN then counts as the largest.
#kernel worst_lane writes scalars
fn each(item: u32) {
  let source = 4u * LANES * (params.source + item);
  let worst = 4u * LANES * (params.worst + item);
  var bits = scalars[select(worst, source, params.restart != 0u)] & 0x7fffffffu;
  for (var lane = 0u; lane < params.count; lane++) {
    let own = scalars[source + 4u * lane] & 0x7fffffffu;
    bits = select(max(bits, own), min(bits, own), item < params.least);
  }
  scalars[worst] = bits;
}
