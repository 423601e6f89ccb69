// The planner's regret: the default's time over that of the best route that could be named. Runs in Node.
import * as gallery from '../src/gallery/index.ts';
import { createSolver, solve } from '../src/index.ts';
import { THRESHOLDS } from '../src/planner/table.ts';
import { product } from '../test/support/algebra.js';
import { poorSolid } from '../test/support/solids.js';
import { bending, heat, rightHandSide } from './problems.js';
import { cpuMilliseconds, markdownTable } from './timing.js';

const FAMILIES = {
  'Heat on a surface': () => heat(gallery.surfaceMesh(150)),
  'Biharmonic on a surface': () => bending(gallery.surfaceMesh(110)),
  'Rotated anisotropy': () => gallery.anisotropic2d(250),
  'Jumps of 1e4': () => gallery.jumpingCoefficients2d(300, { contrast: 1e4 }),
  'Poisson 24³': () => gallery.poisson3d(24),
  'Poisson 48³': () => gallery.poisson3d(48),
  'Convection 32³': () => gallery.convectionDiffusion3d(32),
  'Power-law graph': () => gallery.powerLawGraph(20_000, { shift: 1e-3 }),
  Helmholtz: () => gallery.helmholtz2d(200),
  Stokes: () => gallery.stokesQ2Q1(48).A,
  'Slender solid with slivers': () => poorSolid(8).A,
  'Bulky solid with slivers': () => poorSolid(1, { box: [24, 24, 24] }).A,
  'Hexahedra 12³': () => gallery.elasticity3d(12).A,
  'Hexahedra 20³': () => gallery.elasticity3d(20).A,
  Rubber: () => gallery.elasticity3d(20, 20, 20, { poissonRatio: 0.4999 }).A,
};

const ROUTES = {
  multigrid: { preconditioner: 'amg' },
  Jacobi: { preconditioner: 'jacobi' },
  'complete factors': { method: 'direct' },
  ICT: { method: 'cg', preconditioner: 'ict' },
  ILUT: { preconditioner: 'ilut' },
};

/** Work that has lost already is cut off, and has no result, like work that the route does not suit. */
async function timedWithin(limit, work) {
  const [controller, start] = [new AbortController(), cpuMilliseconds()];
  const timer = setInterval(() => cpuMilliseconds() - start > limit && controller.abort(), 20);
  const result = await work(controller.signal).catch((error) => {
    if (!controller.signal.aborted && error.name !== 'KrylovError') throw error;
  });
  clearInterval(timer);
  return { time: cpuMilliseconds() - start, result };
}

/** Gives the CPU time to one answer, and to as many as a kept solver is planned for. */
async function timesOf(A, b, route, limits = { one: Infinity, many: Infinity }) {
  const times = { one: Infinity, many: Infinity };
  const timed = (limit, work) =>
    timedWithin(limit, (signal) => work({ backend: 'cpu', ...route, signal }));
  const first = await timed(Math.max(limits.one, limits.many / 3), (options) =>
    solve(A, b, options),
  );
  if (!first.result?.converged) return times;
  // An iteration cannot make up over many solves what its steps have lost in one.
  const { iterations, timings } = first.result;
  const stepping = first.time * (1 - timings.setup / timings.total);
  if (route.preconditioner && iterations > 1 && THRESHOLDS.keptSolves * stepping > 2 * limits.many)
    return { ...times, one: first.time };
  const { result: solver, time: setup } = await timed(Infinity, (options) =>
    createSolver(A, options),
  );
  const answers = [];
  for (let i = 0; i < 3; i++) answers.push(await timed(Infinity, () => solver.solve(b)));
  solver.destroy();
  const routeOf = ({ result }) =>
    result.attempts.map(({ preconditioner }) => preconditioner).join(', ');
  return {
    one: first.time,
    many:
      setup +
      answers[0].time +
      (THRESHOLDS.keptSolves - 1) * Math.min(answers[1].time, answers[2].time),
    routes: { one: routeOf(first), many: routeOf(answers[1]) },
  };
}

async function regretsOf(A, b) {
  const ours = await timesOf(A, b, {});
  const regrets = { one: {}, many: {} };
  for (const key of ['one', 'many']) {
    regrets[key] = {
      time: ours[key],
      route: ours.routes?.[key],
      best: ours[key],
      winner: 'the default',
    };
  }
  for (const [name, route] of Object.entries(ROUTES)) {
    // The set-up of incomplete factors cannot be cut off, and on long rows it takes minutes.
    if (['ict', 'ilut'].includes(route.preconditioner) && A.colIdx.length > 10 * A.rows) continue;
    const theirs = await timesOf(A, b, route, { one: regrets.one.best, many: regrets.many.best });
    for (const [key, regret] of Object.entries(regrets))
      if (theirs[key] < regret.best) Object.assign(regret, { best: theirs[key], winner: name });
  }
  // The default ran first, and so may have paid for compiling what its rivals used too.
  const again =
    Object.values(regrets).some(({ time, best }) => time > 1.2 * best) && (await timesOf(A, b, {}));
  for (const [key, regret] of again ? Object.entries(regrets) : []) {
    regret.time = Math.min(regret.time, again[key]);
    if (regret.time < regret.best)
      Object.assign(regret, { best: regret.time, winner: 'the default' });
  }
  return regrets;
}

export default async function main({ only = '' }, print) {
  const rows = [];
  const all = { one: [], many: [] };
  // No route should pay for loading and compiling its code.
  for (const A of [gallery.poisson3d(16), poorSolid(2).A])
    for (const route of Object.values(ROUTES)) await timesOf(A, rightHandSide(A), route);
  for (const [name, make] of Object.entries(FAMILIES)) {
    if (!name.includes(only)) continue;
    const A = make();
    // The pressure of a flow is fixed only up to a constant, so its b has to be in the range.
    const b = name === 'Stokes' ? product(A, rightHandSide(A)) : rightHandSide(A);
    const regrets = Object.entries(await regretsOf(A, b));
    for (const [key, { time, best }] of regrets) all[key].push(time / best);
    const cells = regrets.flatMap(([, { route, time, best, winner }]) => [
      route,
      winner,
      (time / best).toFixed(2),
    ]);
    rows.push([name, A.rows, ...cells]);
    print(
      `${name}: ${regrets.map(([key, { time }]) => `${key} ${Math.round(time)} ms`).join(', ')}`,
    );
  }
  const summary = (name, of) => [
    name,
    '',
    ...[all.one, all.many].flatMap((list) => ['', '', of(list).toFixed(2)]),
  ];
  const many = `${THRESHOLDS.keptSolves} solves`;
  print(
    markdownTable(
      ['Family', 'Unknowns', 'One solve', 'Best', 'Regret', many, 'Best', 'Regret'],
      [
        ...rows,
        summary(
          'Geometric mean',
          (list) => list.reduce((total, one) => total * one) ** (1 / list.length),
        ),
        summary('Worst', (list) => Math.max(...list)),
      ],
    ),
  );
}
