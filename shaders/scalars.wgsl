// A workgroup per lane finishes the inner products of the pass before, and its first thread
// interprets the scalar instructions that follow, stop tests included. Interpreting makes this
// the only scalar pipeline on a device, whatever the method, so there is less to compile.
//
// params.data holds, in order:
//   constants     one slot each, which become the first locals
//   links         (slot, whether it is written back), for each further local
//   instructions  (operation | target << 8 | gate << 20, a | b << 16, c, the gate's value)
// The inner products are the last locals, and that of two tables comes after them.

#if LANED
var<private> own_lane: u32;
fn lane() -> u32 { return own_lane; }
#else
fn lane() -> u32 { return 0u; }
#end

#if SERIAL
// Software adapters take seconds to compile a large array in private or workgroup memory.
fn share_locals() {}
fn local(index: u32) -> u32 { return index * LANES + lane(); }
#else
var<workgroup> locals: array<Num, LOCALS>;
fn share_locals() {
  workgroupBarrier();
  storageBarrier();
}
fn local(index: u32) -> u32 { return index; }
#end

fn interpret() {
  var next = 0u;
  while (next < params.instructions) {
    let word = params.data[params.constant_count + params.links + next];
    let gate = word.x >> 20u;
    let open = bitcast<u32>(lead(locals[local(gate)])) == word.w;
    let operation = select(ASSIGN, word.x & 0xffu, open);
    let a = locals[local(word.y & 0xffffu)];
    let b = locals[local(word.y >> 16u)];
    // A local, the start of a table or the place to jump to.
    let c = word.z;
    var written = (word.x >> 8u) & 0xfffu;

    var result = select(a, -a, operation == NEG);
    result = select(result, conj(a), operation == CONJ);
    result = select(result, from_real(re(a)), operation == REAL);
    result = select(result, add(a, select(b, -b, operation == SUB)), (operation == ADD) | (operation == SUB));
    result = select(result, mul(a, b), operation == MUL);
    result = select(result, less(a, b), operation == LESS);
    result = select(result, select(locals[local(c % LOCALS)], b, nonzero(a)), operation == SELECT);
    if (operation >= ABS) {
      if (operation <= SQRT) {
        result = modulus_or_root(a, operation == ABS);
      } else if (operation <= DIV_OR_ZERO) {
        let broken = (operation == DIVIDE) & !can_divide(a, b);
        result = select(div_or_zero(a, b), from_f32(BREAKDOWN), broken);
        written = select(written, gate, broken);
      } else {
        let at = c + u32(lead(a)) * LANES + lane();
        result = select(tables[at], b, operation == STORE);
        tables[at] = result;
      }
    }
    locals[local(select(LOCALS - 1u, written, open))] = result;
    next = select(next + 1u, c, (operation == JUMP_IF_ZERO) & !nonzero(a));
  }
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  start_arithmetic(group);
#if LANED
  own_lane = group.x;
#end
  let linked = params.constant_count + params.links;
  for (var i = thread; i < linked; i += WORKGROUP) {
    let word = params.data[i];
    let stored = scalars[min(word.x, SLOTS - 1u) * LANES + lane()];
    locals[local(i)] = from_slot(select(stored, bitcast<vec4f>(word), i < params.constant_count));
  }
  for (var i = 0u; i < params.dots; i++) {
    var sum = Num();
    for (var share = thread; share < params.shares; share += WORKGROUP) {
      sum = add(sum, from_slot(partials[params.first + (share * LANES + lane()) * params.dots + i]));
    }
    let total = workgroup_sum(sum, thread);
    if (thread == 0u) { locals[local(linked + i)] = total; }
  }
  if (params.terms > 0u) {
    var sum = Num();
    for (var i = thread * LANES + lane(); i < params.terms * LANES; i += WORKGROUP * LANES) {
      sum = add(sum, mul(tables[params.left + i], tables[params.right + i]));
    }
    let total = workgroup_sum(sum, thread);
    if (thread == 0u) { locals[local(linked + params.dots)] = total; }
  }
  share_locals();
  if (thread == 0u) { interpret(); }
  share_locals();
  for (var i = params.constant_count + thread; i < linked; i += WORKGROUP) {
    let link = params.data[i];
    if (link.y != 0u) { scalars[link.x * LANES + lane()] = to_slot(locals[local(i)]); }
  }
}
