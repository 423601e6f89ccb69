// Geometric multigrid for grids, after McAdams, Sifakis and Teran (2010): a symmetric V-cycle with
// red-black Gauss-Seidel and piecewise constant transfers. It works in f32 on every back end.
import type { CycleStep, GridLevels } from '../../backends/grid-levels.js';
import { range } from '../../dense/matrix.js';
import { isGrid, type Stencil } from '../../matrix/grid/stencil.js';
import type { SystemMatrix } from '../../operators/system-matrix.js';
import type { Operator } from '../../scheduler/operator.js';
import { type Preconditioner, unsuitable } from '../preconditioner.js';
import { buildLevels } from './levels.js';

/** Sweeps over one colour, each way. Coarse levels cost little, and are what jumps and walls spoil. */
const SWEEPS = { finest: 4, coarse: 6 };

export function geometricMultigrid(A: SystemMatrix): Preconditioner {
  if (!isGrid(A))
    throw unsuitable('gmg', 'needs a grid', "Make A with grid, or use 'amg' for a stored matrix");
  const cycle = cycleOver(levelsOf(A));
  return { attach: () => cycle };
}

export function levelsOf(A: Stencil): GridLevels {
  const built = buildLevels(A);
  return { ...built, steps: stepsFrom(0, built.levels.length - 1) };
}

export function cycleOver(levels: GridLevels): Operator {
  const cycle: Operator = {
    noisy: true,
    record: (step, target, source) => step.stage({ kind: 'cycle', levels, source, target }),
    adjoint: () => cycle,
  };
  return cycle;
}

/** The way up takes the colours in the opposite order, which makes the cycle symmetric. */
function stepsFrom(level: number, last: number): CycleStep[] {
  if (level === last) return [{ kind: 'start', level, colour: 0 }];
  const sweeps = level === 0 ? SWEEPS.finest : SWEEPS.coarse;
  const colours = range(0, sweeps).map((sweep) => sweep % 2);
  const sweepsOver = (order: number[], first: CycleStep['kind']): CycleStep[] =>
    order.map((colour, i) => ({ kind: i === 0 ? first : 'relax', level, colour }));
  return [
    ...sweepsOver(colours, 'start'),
    // The colour that was relaxed last has no residual.
    { kind: 'restrict', level, colour: sweeps % 2 },
    ...stepsFrom(level + 1, last),
    ...sweepsOver(colours.toReversed(), 'correct'),
  ];
}
