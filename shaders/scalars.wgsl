// One workgroup finishes the inner products of the pass before, and its first thread runs the
// generated scalar RECURRENCE, stop tests included.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(local_invocation_index) thread: u32) {
#if HAS_DOTS
  var dots = array<Num, DOTS>();
  for (var i = 0u; i < DOTS; i++) {
    var sum = Num();
    for (var share = thread; share < params.shares; share += WORKGROUP) {
      sum = add(sum, from_slot(partials[share * DOTS + i]));
    }
    dots[i] = workgroup_sum(sum, thread);
  }
#end
  if (thread != 0u) { return; }
  {{RECURRENCE}}
}
