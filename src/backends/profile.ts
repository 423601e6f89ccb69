/** The kernel shapes that suit a kind of device. Callers may store one, so fields must stay. */
export interface Profile {
  /** The kind of adapter that the shapes are for. */
  readonly name: 'hardware' | 'software';
  /** The threads in a workgroup. */
  readonly workgroupSize: number;
  /** Work that a thread gets before another workgroup is added. */
  readonly itemsPerThread: number;
  /** The most workgroups that a vector is spread over. */
  readonly maxWorkgroups: number;
  /** How the threads of a workgroup add up their sums. */
  readonly reduction: 'subgroup' | 'tree' | 'serial';
  /** Threads, of four rows each, whose matrix entries are interleaved. */
  readonly sliceThreads: number;
  /** Whether several threads share a long CSR row. */
  readonly shareRows: boolean;
  /** A low guess at speed, which bounds the work in a submit. */
  readonly bytesPerMillisecond: number;
}
