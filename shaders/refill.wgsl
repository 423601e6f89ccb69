// Replaces a stored matrix's entries by f32 values given in CSR order.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  start_arithmetic(group);
  if (gate_closed()) { return; }
  let end = min((group.x + 1u) * params.span, params.items);
  for (var place = group.x * params.span + thread; place < end; place += WORKGROUP) {
    // Padding has no source.
    let source = sources[place];
    entries[place] = select(Num(), values[max(source, 0)], source >= 0);
    entries_low[place] = Num();
  }
}
