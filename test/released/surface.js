// Finds the public names of a build by using it: exports from its modules, options and their
// choices from its error messages, and fields from its results.

const PROBE = '?';

/** A call of every function that has options or gives a record. Each takes further options. */
function calls({ main, sparse, io, gallery, estimate, regularize, processes, diagnostics }) {
  const A = gallery.poisson2d(3);
  const b = Float64Array.from({ length: A.rows }, (_, i) => i + 1);
  const K = main.dense([
    [2, 0, 1],
    [0, 3, 1],
    [1, 1, 0],
  ]);
  const solver = () => main.createSolver(A);
  const nonlinear = (options) =>
    estimate.solveNonlinear(
      (x) => b.map((value, i) => value - x[i]),
      () => main.dense(Array.from(b, (_, i) => b.map((__, j) => Number(i === j)))),
      { H: A, ...options },
    );
  const csr = { rows: 1, cols: 1, rowPtr: [0, 1], colIdx: [0], values: [1] };
  return {
    csr: () => main.csr(csr),
    KrylovError: () => new main.KrylovError('too-large', ''),
    solve: (options) => main.solve(A, b, { stop: 'backward-error', trace: true, ...options }),
    solveMany: (options) => main.solveMany(A, [b], { stop: 'backward-error', ...options }),
    createSolver: (options) => main.createSolver(A, options),
    'solver.solve': async (options) => (await solver()).solve(b, options),
    'solver.solveMany': async (options) => (await solver()).solveMany([b], options),
    smoothing: (options) =>
      main.solve(A, b, { method: 'cg', smoothing: { type: 'mr', ...options } }),
    eigsh: (options) => main.eigsh(A, options),
    eigs: (options) => main.eigs(A, options),
    'solve of a singular system': () =>
      main.solve(
        main.dense([
          [1, -1],
          [-1, 1],
        ]),
        [1, -1],
      ),
    assembler: (options) =>
      sparse.assembler({ nodes: 2, elements: [0, 1], nodesPerElement: 2, ...options }),
    constrain: (options) => sparse.constrain(A, b, { indices: [0], ...options }),
    readMatrix: (options) =>
      io.readMatrix('%%MatrixMarket matrix array real general\n1 1\n1', options),
    helmholtz2d: (options) => gallery.helmholtz2d(2, options),
    anisotropic2d: (options) => gallery.anisotropic2d(2, options),
    tetrahedralSolid: (options) => gallery.tetrahedralSolid(1, options),
    surfaceMesh: () => gallery.surfaceMesh(3),
    lstsq: (options) => main.lstsq(A, b, options),
    svds: (options) => main.svds(A, options),
    readVector: (options) => io.readVector('1 2', options),
    regularize: (options) => regularize.regularize(A, b, options),
    lanczosPreconditioner: (options) => regularize.lanczosPreconditioner(A, b, options),
    cgErrorRule: (options) => estimate.cgErrorRule(options),
    dualNormRule: (options) => estimate.dualNormRule(options),
    cgErrorCurves: (options) => estimate.cgErrorCurves(A, b, options),
    solveDualNorm: (options) => estimate.solveDualNorm(A, b, options),
    solveNonlinear: nonlinear,
    forcing: (forcing) => nonlinear({ forcing }),
    regularization: (options) =>
      nonlinear({ method: 'gmres', regularization: { split: 4, ...options } }),
    stabilityConstants: () => estimate.stabilityConstants(A),
    bilinearForm: (options) => estimate.bilinearForm(A, b, b, options),
    solveGoal: (options) => estimate.solveGoal(A, b, b, options),
    arnoldi: (options) => processes.arnoldi(A, b, options),
    lanczos: (options) => processes.lanczos(A, b, options),
    twoSidedLanczos: (options) => processes.twoSidedLanczos(A, b, options),
    bicv: (options) => processes.bicv(A, b, options),
    searchShadow: (options) => processes.searchShadow(A, b, { samples: 1, ...options }),
    independentColumns: (options) => diagnostics.independentColumns([b], options),
    fieldOfValues: (options) => diagnostics.fieldOfValues(A, options),
    fieldOfValuesBound: (options) => diagnostics.fieldOfValuesBound(A, options),
    residualPolynomial: async () =>
      diagnostics.residualPolynomial(await processes.arnoldi(A, b, { steps: 2 })),
    schurPreconditioned: (options) => diagnostics.schurPreconditioned(K, { split: 2, ...options }),
    smallBlockAnalysis: () => diagnostics.smallBlockAnalysis(K, 2),
    convectionDiffusion2d: (options) => gallery.convectionDiffusion2d(2, options),
    convectionDiffusion3d: (options) => gallery.convectionDiffusion3d(2, options),
    jumpingCoefficients2d: (options) => gallery.jumpingCoefficients2d(2, options),
    powerLawGraph: (options) => gallery.powerLawGraph(9, options),
    elasticity3d: (options) => gallery.elasticity3d(1, 1, 1, options),
    convectionDiffusionQ1: (options) => gallery.convectionDiffusionQ1(2, options),
    stokesQ2Q1: () => gallery.stokesQ2Q1(2),
    navierStokesQ2Q1: (options) => gallery.navierStokesQ2Q1(2, options),
    illPosedProblem: (options) => gallery.illPosedProblem('heat', 8, options),
    blurProblem: (options) => gallery.blurProblem(16, options),
    blurOperator: (options) => gallery.blurOperator(4, 4, options),
    addNoise: (options) => gallery.addNoise(b, options),
  };
}

/** Options whose choices have options of their own, by the call that takes them. */
const NESTED = {
  solve: ['method', 'preconditioner'],
  eigsh: ['preconditioner'],
  lstsq: ['preconditioner'],
  bilinearForm: ['method'],
};

async function refusal(call, options) {
  try {
    await call(options);
    return '';
  } catch (error) {
    return error.message;
  }
}

const choicesIn = (message) =>
  [...(/one of ((?:'[^']+'(?:, )?)+)/.exec(message)?.[1] ?? '').matchAll(/'([^']+)'/g)].map(
    ([, name]) => name,
  );

async function optionsOf(call, nested = []) {
  const listed = /^Unknown option .* are: (.*)\.$/.exec(await refusal(call, { [PROBE]: 1 }))?.[1];
  const options = {};
  for (const name of listed && listed !== 'none' ? listed.split(', ') : []) {
    options[name] = {};
    for (const type of choicesIn(await refusal(call, { [name]: PROBE }))) {
      const withOwn = (own) => call({ [name]: { type, ...own } });
      options[name][type] = nested.includes(name) ? await optionsOf(withOwn) : {};
    }
  }
  return options;
}

function fieldsOf(value) {
  if (Array.isArray(value)) return fieldsOf(value[0]);
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return {};
  return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, fieldsOf(field)]));
}

const paths = (tree) =>
  Object.entries(tree).flatMap(([key, below]) => [
    key,
    ...paths(below).map((path) => `${key}.${path}`),
  ]);

/** Lists of names, by what they belong to. */
export async function surfaceOf(modules) {
  const surface = {};
  for (const [name, module] of Object.entries(modules))
    surface[`exports of ${name}`] = Object.keys(module).toSorted();
  for (const [name, call] of Object.entries(calls(modules))) {
    surface[`options of ${name}`] = paths(await optionsOf(call, NESTED[name]));
    surface[`fields of ${name}`] = paths(fieldsOf(await call({})));
  }
  return Object.fromEntries(Object.entries(surface).filter(([, names]) => names.length > 0));
}
