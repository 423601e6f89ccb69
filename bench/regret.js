// The planner's regret: the default's time over that of the best route that could be named. Runs in Node.
import * as gallery from '../src/gallery/index.ts';
import { createSolver, solve } from '../src/index.ts';
import { THRESHOLDS } from '../src/planner/table.ts';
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

/** Gives the CPU time to one answer, and to as many as a kept solver is planned for. */
async function timesOf(A, b, route, limits = { one: Infinity, many: Infinity }) {
  const times = { one: Infinity, many: Infinity };
  const timed = async (limit, work) => {
    // A route that has lost already is cut off. The clock may run faster than this process does.
    const signal = limit < Infinity ? AbortSignal.timeout(Math.ceil(3 * limit)) : undefined;
    let result;
    const time = await cpuMilliseconds(async () => {
      result = await work({ backend: 'cpu', ...route, signal }).catch((error) => {
        if (!signal?.aborted && error.name !== 'KrylovError') throw error;
      });
    });
    return { time, result };
  };
  const first = await timed(Math.max(limits.one, limits.many / 8), (options) => solve(A, b, options));
  if (!first.result?.converged) return times;
  const { result: solver, time: setup } = await timed(Infinity, (options) => createSolver(A, options));
  const answers = [];
  for (let i = 0; i < 2; i++) answers.push(await timed(Infinity, () => solver.solve(b)));
  solver.destroy();
  const routeOf = ({ result }) => result.attempts.map(({ preconditioner }) => preconditioner).join(', ');
  return {
    one: first.time,
    many: setup + answers[0].time + (THRESHOLDS.keptSolves - 1) * answers[1].time,
    routes: { one: routeOf(first), many: routeOf(answers[1]) },
  };
}

export async function regretsOf(A, b) {
  const ours = await timesOf(A, b, {});
  // The first run has also compiled the code.
  const again = await timesOf(A, b, {});
  const regrets = { one: {}, many: {} };
  for (const key of ['one', 'many']) {
    ours[key] = Math.min(ours[key], again[key]);
    regrets[key] = { time: ours[key], route: ours.routes?.[key], best: ours[key], winner: 'the default' };
  }
  for (const [name, route] of Object.entries(ROUTES)) {
    const theirs = await timesOf(A, b, route, { one: regrets.one.best, many: regrets.many.best });
    for (const [key, regret] of Object.entries(regrets))
      if (theirs[key] < regret.best) Object.assign(regret, { best: theirs[key], winner: name });
  }
  return regrets;
}

export default async function main({ only = '' }, print) {
  const rows = [];
  const all = { one: [], many: [] };
  for (const [name, make] of Object.entries(FAMILIES)) {
    if (!name.includes(only)) continue;
    const A = make();
    const regrets = Object.entries(await regretsOf(A, rightHandSide(A)));
    for (const [key, { time, best }] of regrets) all[key].push(time / best);
    const cells = regrets.flatMap(([, { route, time, best, winner }]) => [route, winner, (time / best).toFixed(2)]);
    rows.push([name, A.rows, ...cells]);
  }
  const summary = (name, of) => [name, '', ...[all.one, all.many].flatMap((list) => ['', '', of(list).toFixed(2)])];
  const many = `${THRESHOLDS.keptSolves} solves`;
  print(
    markdownTable(
      ['Family', 'Unknowns', 'One solve', 'Best', 'Regret', many, 'Best', 'Regret'],
      [
        ...rows,
        summary('Geometric mean', (list) => list.reduce((all, one) => all * one) ** (1 / list.length)),
        summary('Worst', (list) => Math.max(...list)),
      ],
    ),
  );
}
