// The stop flag: a dispatch does nothing in a lane whose gate is closed.

fn lane_closed(lane: u32) -> bool {
  return scalars[params.gate_slot * LANES + lane].x != f32(bitcast<i32>(params.gate_value));
}

// A bit for each lane that is open.
fn open_lanes() -> u32 {
  var open = 0u;
#unroll lane in LANES
  open |= select(1u << lane, 0u, lane_closed(lane));
#end
  return open;
}

fn gate_closed() -> bool { return open_lanes() == 0u; }
