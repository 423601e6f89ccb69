// The one owner of WebAssembly memory. Every memory takes gigabytes of address space, and a page of
// Chromium gets only about 125. So small users get regions of a shared memory, and only a large
// one gets a memory of its own.
import { attempt, compile, isWasmAllowed } from './modules.js';

/**
 * A 'brief' user takes any memory that is idle, but a 'kept' one only what it
 * nearly fills. A 'growing' user has an allocator, and so gets an instance of its own. It may grow a
 * memory that it does not share.
 */
type Tenure = 'brief' | 'kept' | 'growing';

const PAGE_BYTES = 2 ** 16;
/** Pages that are never touched cost nothing. */
const SHARED_BYTES = 2 ** 25;
const LARGEST_SHARED_REGION = SHARED_BYTES / 4;
/** Regions start on cache lines. None starts at address 0, which means "no array". */
const ALIGNMENT = 64;
/** New pages take ten times as long to touch as used ones, so a memory waits this long for new work. */
const IDLE_MILLISECONDS = 1000;
/** An engine collects all garbage several times before it refuses a memory, so it is seldom asked again. */
const REFUSAL_MILLISECONDS = 10_000;

interface Range {
  start: number;
  end: number;
}

/** A claim says where a range goes back to, without keeping its memory alive. */
interface Claim {
  readonly gaps: Range[];
  readonly range: Range;
}

/** An arena is a memory together with what is known of its use. */
interface Arena {
  readonly memory: WebAssembly.Memory;
  readonly shared: boolean;
  /** These ranges are free, and in order. */
  readonly gaps: Range[];
  /** Nothing has been handed out from this address on. */
  untouched: number;
  readonly instances: Map<string, WebAssembly.Exports>;
}

/** Only its regions keep an arena alive, and for a moment `idle`. */
let sharedArenas: WeakRef<Arena>[] = [];
const idle = new Map<Arena, ReturnType<typeof setTimeout>>();
let refusal = { bytes: Infinity, until: 0 };

/** It frees the regions whose users were dropped without a release. */
let abandoned: FinalizationRegistry<Claim> | undefined;

/** A region is a range of a memory, with a module that works on it. Arrays in it are valid only while it is held. */
export class Region<Exports> {
  readonly start: number;
  /** The region holds zeros from this address on, and anything before it. */
  readonly zerosFrom: number;
  readonly memory: WebAssembly.Memory;
  readonly shared: boolean;

  constructor(
    private readonly arena: Arena,
    private readonly range: Range,
    private readonly tenure: Tenure,
    readonly exports: Exports,
  ) {
    ({ memory: this.memory, shared: this.shared, untouched: this.zerosFrom } = arena);
    this.start = range.start;
    arena.untouched = Math.max(arena.untouched, range.end);
    abandoned ??= new FinalizationRegistry(free);
    abandoned.register(this, { gaps: arena.gaps, range }, this);
  }

  get end(): number {
    return this.range.end;
  }

  /** Gives another module that works on this region, and that has no allocator. */
  instantiate(binary: string): WebAssembly.Exports | undefined {
    return instanceOn(this.arena, binary, true);
  }

  /** Gives back all from this address on. */
  shrink(address: number): void {
    const end = Math.min(aligned(address), this.end);
    free({ gaps: this.arena.gaps, range: { start: end, end: this.end } });
    this.range.end = end;
  }

  release(): void {
    const { arena } = this;
    if (!abandoned?.unregister(this)) return;
    this.shrink(this.start);
    if (!arena.shared) refusal.until = 0;
    // A memory that may have grown is left to the garbage collector at once.
    if (!arena.shared && this.tenure === 'growing') return;
    clearTimeout(idle.get(arena));
    const timer = setTimeout(() => idle.delete(arena), IDLE_MILLISECONDS);
    // The timer must not keep Node running.
    timer.unref?.();
    idle.set(arena, timer);
  }
}

/** Gives undefined where WebAssembly is forbidden, or no memory is to be had. */
export function reserve<Exports>(
  binary: string,
  wanted: number,
  tenure: Tenure,
): Region<Exports> | undefined {
  const bytes = aligned(wanted);
  if (!isWasmAllowed() || !compile(binary)) return undefined;
  const arena = bytes <= LARGEST_SHARED_REGION ? sharedArena(bytes) : ownArena(bytes, tenure);
  if (!arena) return undefined;
  const exports = instanceOn(arena, binary, tenure !== 'growing');
  if (!exports) return undefined;
  const gap = gapFor(arena, bytes)!;
  const range = { start: gap.start, end: (gap.start += bytes) };
  // oxlint-disable-next-line typescript/no-unsafe-type-assertion -- the caller knows its module
  return new Region(arena, range, tenure, exports as Exports);
}

function instanceOn(
  { memory, instances }: Arena,
  binary: string,
  keep: boolean,
): WebAssembly.Exports | undefined {
  const exports =
    instances.get(binary) ??
    attempt(() => new WebAssembly.Instance(compile(binary)!, { env: { memory } }).exports);
  if (exports && keep) instances.set(binary, exports);
  return exports;
}

function sharedArena(bytes: number): Arena | undefined {
  sharedArenas = sharedArenas.filter((arena) => arena.deref());
  const known = sharedArenas.find((arena) => gapFor(arena.deref()!, bytes))?.deref();
  const arena = known ?? newArena(SHARED_BYTES, true);
  if (arena && !known) sharedArenas.push(new WeakRef(arena));
  return arena;
}

function ownArena(bytes: number, tenure: Tenure): Arena | undefined {
  const mostTouched = { brief: Infinity, kept: 1.25 * bytes, growing: 0 }[tenure];
  const [used] = [...idle.keys()]
    .filter((arena) => !arena.shared && arena.untouched <= mostTouched && gapFor(arena, bytes))
    .toSorted((a, b) => a.untouched - b.untouched);
  // The next brief user may need a little more.
  if (!used) return newArena(ALIGNMENT + bytes + (tenure === 'brief' ? SHARED_BYTES : 0), false);
  clearTimeout(idle.get(used));
  idle.delete(used);
  return used;
}

function newArena(bytes: number, shared: boolean): Arena | undefined {
  if (performance.now() < refusal.until && bytes > refusal.bytes / 4) return undefined;
  const memory = attempt(() => new WebAssembly.Memory({ initial: Math.ceil(bytes / PAGE_BYTES) }));
  if (!memory) refusal = { bytes, until: performance.now() + REFUSAL_MILLISECONDS };
  const gaps = [{ start: ALIGNMENT, end: bytes }];
  return memory && { memory, shared, gaps, untouched: ALIGNMENT, instances: new Map() };
}

function gapFor({ gaps }: Arena, bytes: number): Range | undefined {
  return gaps.find(({ start, end }) => end - start >= bytes);
}

/** Adds a range to the gaps, joined with those that it touches. */
function free({ gaps, range: { start, end } }: Claim): void {
  const before = gaps.filter((gap) => gap.end < start).length;
  const touching = gaps.filter((gap) => gap.end >= start && gap.start <= end);
  gaps.splice(before, touching.length, {
    start: Math.min(start, ...touching.map((gap) => gap.start)),
    end: Math.max(end, ...touching.map((gap) => gap.end)),
  });
}

function aligned(bytes: number): number {
  return ALIGNMENT * Math.ceil(bytes / ALIGNMENT);
}
