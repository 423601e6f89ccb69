// The stop flag: a dispatch whose gate is closed does nothing.

fn gate_closed() -> bool {
  return scalars[params.gate_slot].x != f32(bitcast<i32>(params.gate_value));
}
