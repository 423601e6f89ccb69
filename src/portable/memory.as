// The runtime of portable code: memory is handed out in order, and given back from the end.

let next: usize = (__heap_base + 15) & ~15;
// From here on nothing has been written, so the memory is zero and costs nothing yet.
let untouched: usize = next;

// Zeroed, and aligned to 16 bytes. Traps if the memory cannot grow.
export function take(bytes: u64): usize {
  let start = next, end = (<u64>start + bytes + 15) & ~15;
  if (end >= 0xffff0000) unreachable();
  let missing = <i32>(end >> 16) + 1 - memory.size();
  if (missing > 0 && memory.grow(max(missing, min(memory.size(), 1024))) < 0 && memory.grow(missing) < 0) unreachable();
  next = <usize>end;
  if (start < untouched) memory.fill(start, 0, min(next, untouched) - start);
  untouched = max(untouched, next);
  return start;
}

export function taken(): usize {
  return next;
}

export function rewind(to: usize): void {
  next = to;
}

// What the compiler calls for `new`.
@global function __new(bytes: usize, id: u32): usize {
  return take(bytes);
}

@global @inline function __link(parent: usize, child: usize, expectMultiple: bool): void {}

@global @inline function __visit(address: usize, cookie: u32): void {}
