// Facts of made-up matrices and machines. The planner sees nothing else, so no test here solves.

const GIB = 2 ** 30;
export const NO_GPU = { gpu: undefined, automatic: true, memoryLimit: 4 * GIB };
export const GPU_AT_HAND = { gpu: 'hardware', automatic: true, memoryLimit: 4 * GIB };
export const CALLERS_GPU = { gpu: 'hardware', automatic: false, memoryLimit: 4 * GIB };

/** The factors of a mesh have the work and size that nested dissection gives (George 1973). */
export function diffusion(side, dimension, changes = {}) {
  const rows = side ** dimension;
  const factors =
    dimension === 2
      ? { work: 10 * side ** 3, entries: 7.75 * rows * Math.log2(side) }
      : { work: 5 * side ** 6, entries: 15 * side ** 4 };
  return {
    rows,
    entries: (2 * dimension + 1) * rows,
    hermitian: true,
    complex: false,
    fullDiagonal: true,
    signedDiagonal: true,
    indefinite: false,
    hubs: false,
    emptyRows: false,
    offDiagonalWeight: 1,
    meanOffDiagonalWeight: 0.99,
    diffusiveShare: 1,
    spread: 1,
    meanBandwidth: side,
    hasNegativeDiagonal: () => false,
    hasBlocks: () => false,
    analysis: async (maxWork) => (factors.work <= maxWork ? factors : undefined),
    decaysFrom: () => false,
    narrowerOrder: async () => undefined,
    nodes: () => ({}),
    ...changes,
  };
}

/** A sentence begins with a capital, and has one full stop, at its end. */
export const ONE_SENTENCE = /^[A-Z][^.]*\.$/;
