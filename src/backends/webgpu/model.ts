/** What a real GPU is assumed to charge, in milliseconds. The benchmark page measures the same figures. */
export const HARDWARE_MODEL = {
  /** Bytes moved in a millisecond. */
  discreteBytes: 4e8,
  integratedBytes: 6e7,
  /** Flops in a millisecond. */
  discreteFlops: 2e9,
  integratedFlops: 2e8,
  /** Whether it works or idles. */
  dispatch: 0.005,
  /** One barrier-separated task of a sweep in a single workgroup. */
  serialTask: 0.0015,
  /** With the queue drained. */
  readback: 1,
  pipeline: 30,
} as const;
