/** The kernel shapes that suit a kind of device. Callers may store one, so fields must stay. */
export interface Profile {
  readonly name: 'hardware' | 'software';
  readonly workgroupSize: number;
  /** Work that a thread gets before another workgroup is added. */
  readonly itemsPerThread: number;
  readonly maxWorkgroups: number;
  readonly reduction: 'subgroup' | 'tree' | 'serial';
  /** Threads, of four rows each, whose matrix entries are interleaved. */
  readonly sliceThreads: number;
  /** Whether several threads share a long CSR row. */
  readonly shareRows: boolean;
  /** A low guess at speed, which bounds the work in a submit. */
  readonly bytesPerMillisecond: number;
}
