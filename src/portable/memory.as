// The runtime of portable code: memory is handed out in order, and given back from the end.

let next: usize = 0, limit: usize = 0;
// From here on nothing has been written, so the memory is zero and costs nothing yet.
let untouched: usize = 0;

// The start must be aligned to 16 bytes. Until this is called, nothing can be taken.
export function confine(start: usize, end: usize, zerosFrom: usize): void {
  next = start;
  limit = end;
  untouched = zerosFrom;
}

// Gives zeros, aligned to 16 bytes. Traps at the limit, or if the memory cannot grow that far.
export function take(bytes: u64): usize {
  let start = next, end = (<u64>start + bytes + 15) & ~15;
  if (end > <u64>limit) unreachable();
  let missing = <i32>((end + 0xffff) >> 16) - memory.size();
  if (missing > 0 && memory.grow(max(missing, min(memory.size(), 1024))) < 0 && memory.grow(missing) < 0) unreachable();
  next = <usize>end;
  if (start < untouched) memory.fill(start, 0, min(next, untouched) - start);
  untouched = max(untouched, next);
  return start;
}

export function allocated(): i32 {
  return <i32>next;
}

export function freeSince(moment: i32): void {
  next = <usize>moment;
}

// The compiler calls this for `new`.
@global function __new(bytes: usize, id: u32): usize {
  return take(bytes);
}

@global @inline function __link(parent: usize, child: usize, expectMultiple: bool): void {}

@global @inline function __visit(address: usize, cookie: u32): void {}
