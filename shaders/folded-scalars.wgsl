// The scalar stage before an update, run by each of its workgroups, which saves a dispatch. Others
// may still be reading `scalars`, so the first workgroup writes all results to the other bank.

var<workgroup> results: array<Num, RESULTS>;
var<workgroup> stopped: u32;

fn total_of(dot: u32, thread: u32) -> Num {
  var sum = Num();
  for (var share = thread; share < params.earlier_shares; share += WORKGROUP) {
    sum = add(sum, from_slot(partials[params.earlier + share * params.earlier_dots + dot]));
  }
  return workgroup_sum(sum, thread);
}

// Tells whether the update's gate is closed.
fn run_scalars(group: vec3u, thread: u32) -> bool {
  let first = group.x + group.y == 0u;
  {{COLLECT}}
  if (first) {
    for (var slot = thread; slot < SLOTS; slot += WORKGROUP) { other_bank[slot] = scalars[slot]; }
  }
  storageBarrier();
  if (thread == 0u) {
    {{SCALARS}}
  }
  return workgroupUniformLoad(&stopped) != 0u;
}
