// Every price and threshold that the planner decides by. Times are predicted from counts alone, so
// that a choice never depends on a timer. A preconditioner's own price is in its descriptor.

/** Milliseconds on one core of a server. Only their ratios to each other and to the GPU's matter. */
export const PRICES = {
  /** An entry of A in a product, and a row in the vector work of a step. */
  entry: 1.3e-6,
  row: 1e-5,
  /** A multiplication in a dense front, and an entry of the factors when it is made and when it is used. */
  multiplication: 2e-7,
  factorEntry: 1.5e-5,
  solveEntry: 1.6e-6,
  /** An edge of the graph in a fill-reducing ordering. */
  ordering: 2.5e-4,
  /** What is left for the page to do for each entry of A when the device sets up. */
  upload: 3e-5,
  /**
   * Multigrid for a solid: its set-up if it has to learn the rotations, over the usual one, and the
   * entries of a row that count, since denser meshes get no more transfers and need fewer steps.
   */
  solids: { learning: 2, rowEntries: 40 },
  /** Triangular solves never pay on a GPU, hence the endless dispatches. */
  incompleteFactors: { setup: 1.5e-3, products: 5, dispatches: Infinity },
  /** Where a GPU has to run them all the same, they take about this many times as long as on the CPU. */
  sweepsOnGpu: 100,
  /**
   * Complete factors as blocks on a GPU: the host's time to make them, over that of the factors, their
   * entries, over those of the factors, the dispatches of a step, and the steps and readbacks of a solve.
   */
  blocks: { setup: 2, entries: 1.6, dispatches: 24, steps: 3, readbacks: 2 },
  /**
   * Cholesky factors that a GPU makes itself: its flops for each multiplication of the host's, allowing for
   * the inverses and for a third of its peak, the page's time for each entry of A, and its pipelines and steps.
   */
  deviceFactors: { flops: 8, entry: 6e-5, pipelines: 12, steps: 4 },
  /** A step on the CPU, in steps of CG. The other methods take two products. */
  stepShares: { cg: 1, gmres: 1.5, other: 2 },
  /** What a first solve on a GPU compiles and waits for. */
  firstSolve: { pipelines: 20, readbacks: 4 },
  /** Float pairs cost a GPU about this many times as much as f32. */
  floatPairs: 10,
  /** The work of a factorization without symmetry, and of a complex one, over a real symmetric one. */
  unsymmetric: 2,
  complex: 3,
} as const;

export const THRESHOLDS = {
  /** With fewer entries, the launches of a GPU step take about as long as a CPU step. */
  gpuEntries: 200_000,
  /** With fewer entries, the host has set up before the device's kernels have compiled. */
  deviceSetupEntries: 600_000,

  /** Jacobi suffices where the rest of every row is at most this share of its diagonal. */
  dominance: 0.9,
  /** Diffusion has this share of its couplings opposed to the diagonal, and at most this mean weight. */
  diffusion: { share: 0.75, weight: 1.5, pureShare: 0.95 },
  /** Smaller matrices are factored before multigrid pays off. */
  multigridRows: 2000,
  /** With more entries, threshold Cholesky is too slow to set up and too serial to apply. */
  choleskyEntries: 2_000_000,
  /** Multigrid pays off on a solid of this many entries, if it is given the rotations or can learn them. */
  solidEntries: 100_000,
  /** With more rows, the chains of a triangular solve leave a real GPU waiting on itself. */
  shortChainRows: 300,
  /** Graphs with fewer entries to a row, such as roads, hardly fill in, and are hard for multigrid. */
  thinRow: 4,
  /** From this many entries to a row, a product costs more than the rest of a step of block CG. */
  heavyRow: 24,
  /** With rows further apart, rounding in the small ones swamps GMRES, or f32 runs out of range. */
  spread: { general: 2 ** 20, hermitian: 2 ** 50 },
  /** Entries lie scattered beyond this share of the rows, and a new order has to gain this factor. */
  scattered: { share: 1 / 16, gain: 4 },

  /** Factors are exact and never fail to converge, so they may be this much slower and still win. */
  factorPreference: 1.5,
  /** Where x decays from a point source, only factors get its tiny entries right. */
  decay: { preference: 50, weight: 0.98, logarithm: 6, sourceShare: 1 / 20 },
  /** Any choice is fast enough below so many milliseconds. */
  unnoticed: 20,
  /** Factors that follow a failed iteration may take this many times the work that would have won. */
  fallbackWork: 4,
  /** A solver that is kept is taken to be for this many solves. */
  keptSolves: 30,

  restart: 30,
  /** With complete factors, GMRES needs a few steps, and keeps two bases in float pairs. */
  factoredRestart: 10,
  /** Factors made in f32 are good enough if so many steps lower a random residual by this factor. */
  factorTrial: { steps: 12, gain: 1e-4 },
  /** A solve takes about this many halvings of its residual. */
  halvings: 25,
  /** Steps without a halving: at least, for a recurrence, in cycles of GMRES, and for each root of n. */
  patience: { least: 25, recurrence: 100, cycles: 1.5, perRoot: 4 },
  /** A plan with others after it may use half the steps left, or this many. */
  fairTrial: 300,
  /**
   * Before complete factors, multigrid's pace is judged after this many times its expected steps. Jumps in
   * a diffusion's coefficients, and rounds in f32, are granted the `least`.
   */
  firstTrial: { share: 1.6, least: 60 },
  /** A plan that was cut off near its end may go on this many times. */
  extensions: 2,
  /** Fewer columns save too few steps to pay for the work of a block method. */
  blockColumns: 4,

  /** How an automatic solve makes sure that x has settled. */
  settling: {
    /** A smaller condition number needs no such check. */
    condition: 1e6,
    /** The last correction may be this many tolerances of x, but no more than this share. */
    errorShare: 1e4,
    mostError: 0.1,
    /** Each check lowers the residual by at least this factor, and may take at least so many steps. */
    gain: 1e-2,
    leastSteps: 100,
    rounds: 4,
    /** After k steps, the error is taken to be this share of k² times the next correction. */
    hiddenShare: 0.01,
  },

  eigen: {
    /** A dense solve takes up to so many rows, or the larger number if most values are wanted. */
    denseRows: { any: 120, most: 1500 },
    /** Factors find every eigenvalue and prove it, so they may be this much slower and still win. */
    factorPreference: 2,
    unnoticed: 50,
    /**
     * The top of a mesh's spectrum is as crowded as its bottom. Lanczos gets a trial, and is taken
     * to need so many more steps, in which each operation takes the time of several in a dense front.
     */
    crowded: { trial: 200, steps: 300, multiplications: 4 },
    /** With rows further apart in size, Lanczos is slow to find the smallest values. */
    spread: 100,
    /** With masses further apart in size, the inner product of M all but misses some unknowns. */
    massSpread: 1e5,
  },

  leastSquares: {
    /** From this spread on, the tolerance no longer reaches all rows or all columns. */
    spread: 1e3,
    /** A looser tolerance asks for an early iterate, and not for the exact fit. */
    exacting: 1e-8,
    /** The steps before a factorization is considered, and before a badly scaled matrix is given up. */
    firstSteps: 20,
    trialSteps: 300,
    /** With fewer columns, the steps are over before factors would pay. */
    factoredColumns: 200,
    /** Cholesky is tried if it costs at most this many products with A for each root of the columns. */
    productsPerRoot: 300,
    /** A check by QR may always take this many multiplications, and also as many as the steps took. */
    freeQrWork: 1e7,
    /** With fewer entries, launching a step takes longer than computing it, so float pairs cost little. */
    pairEntries: 200_000,
  },
} as const;
