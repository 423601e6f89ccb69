// What surrounds each kernel of set-up.

const NONE = 0xffffffffu;

// It is one to one on 30 bits, so that no two nodes tie.
fn scrambled(index: u32) -> u32 {
  var bits = ((index + 1u) * 0x2545f491u) & 0x3fffffffu;
  bits = ((bits ^ (bits >> 15u)) * 0x1b873593u) & 0x3fffffffu;
  return bits ^ (bits >> 14u);
}

// Mesa's lavapipe allows a thread about 65,000 turns of all its loops together, and from then on
// leaves every loop early without an error. So a short loop at the end tells whether it has.
fn loops_still_run() -> bool {
  var turns = 0u;
  for (var bits = params.probe; bits > 0u; bits >>= 1u) { turns++; }
  return turns == 3u;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
#if TOGETHER
  all_together(thread);
#else
#if IN_TURNS
  // A software adapter skips no code but the later turns of a loop, and starts each thread at some cost.
  let first = (group.y * params.groups + group.x) * WORKGROUP * params.turns;
  let end = select(min(first + WORKGROUP * params.turns, params.items), 0u, {{IDLE}});
  for (var item = first + thread; item < end; item += WORKGROUP) { each(item); }
#else
  let item = (group.y * params.groups + group.x) * WORKGROUP + thread;
  if (item < params.items) { each(item); }
#end
#end
#if CHECKS_LOOPS
  if (!loops_still_run()) { atomicStore(&cut_short[0], 1u); }
#end
}
