// Runs the stages of a program in f64.
import { add, ZERO } from '../../dense/complex.js';
import { range } from '../../dense/matrix.js';
import { isGrid } from '../../matrix/grid/stencil.js';
import { applyOperator } from '../../matrix/linear-operator.js';
import type { Pass, ScalarStage, Stage, Update } from '../program.js';
import { runBlocks } from './blocks.js';
import type { CpuMemory } from './memory.js';
import { type Line, runLines, toLines } from './scalars.js';
import { runSmallAlgebra } from './small-algebra.js';
import { dot, map, multiply, product, sum, sweep, type VectorTerm } from './vectors.js';

/** Runs up to `most` stages from `first` on, and gives the index of the next. */
export function runStages(
  memory: CpuMemory,
  stages: readonly Stage[],
  first: number = 0,
  most: number = Infinity,
): number {
  let index = first;
  for (; index < stages.length && index < first + most; index++) {
    const [stage, next] = [stages[index], stages[index + 1]];
    if (stage.kind !== 'scalars' && !memory.isOpen(stage.gate)) continue;
    const fused =
      stage.kind === 'combine' &&
      next?.kind === 'gram' &&
      next.right === stage.target &&
      memory.isOpen(next.gate);
    if (fused) {
      runBlocks(memory, stage, next);
      index++;
    } else runStage(memory, stage);
  }
  return index;
}

function runStage(memory: CpuMemory, stage: Stage): void {
  switch (stage.kind) {
    case 'scalars':
      return runScalars(memory, stage);
    case 'pass':
      return runPass(memory, stage);
    case 'gram':
      return runBlocks(memory, undefined, stage);
    case 'combine':
      return runBlocks(memory, stage, undefined);
    case 'small':
      return runSmallAlgebra(memory, stage);
    case 'external':
      return applyOperator(
        stage.operator,
        stage.adjoint ? 'applyAdjoint' : 'apply',
        memory.column(stage.source),
        memory.column(stage.target),
      );
    case 'host-solve': {
      const [targets, sources] = [stage.target, stage.source].map((block) =>
        range(0, stage.source.count).map((j) => memory.column(block, j)),
      );
      return stage.solve(targets, sources, stage.adjoint);
    }
    case 'cycle':
      for (let j = 0; j < stage.target.count; j++)
        memory.grids!.cycle(
          memory.column(stage.target, j),
          stage.levels,
          memory.column(stage.source, j),
        );
      return;
    case 'factors':
      throw new Error('Only a GPU takes factors as blocks.');
    case 'refill':
    case 'survey':
    case 'link':
    case 'survey-grid':
    case 'confine':
    case 'centre':
    case 'interleave':
    case 'worst':
      throw new Error('Only a GPU takes values from a buffer.');
    default:
      for (let j = 0; j < stage.target.count; j++)
        sweep(memory, stage.matrix, memory.column(stage.target, j));
  }
}

/** A stage belongs to one workspace, and so to one memory. */
const linesOf = new WeakMap<ScalarStage, Line[]>();

function runScalars(memory: CpuMemory, stage: ScalarStage): void {
  let lines = linesOf.get(stage);
  if (!lines) linesOf.set(stage, (lines = toLines(memory, stage.instructions)));
  runLines(memory.slots.re, memory.slots.im, lines);
}

function runPass(memory: CpuMemory, pass: Pass): void {
  if (pass.product) {
    const { target, matrix, source, minuend } = pass.product;
    const [ys, xs] = [target, source].map((block) =>
      range(0, target.count).map((j) => memory.column(block, j)),
    );
    if (ys.length > 1 && !minuend && !ys[0].im && !isGrid(matrix.csr))
      memory.kernels.products(
        ys.map(({ re }) => re),
        memory.matrix(matrix),
        xs.map(({ re }) => re),
      );
    else
      ys.forEach((y, j) => product(memory, y, matrix, xs[j], minuend && memory.column(minuend, j)));
  }
  for (const update of pass.updates) runUpdate(memory, update);
}

function runUpdate(memory: CpuMemory, update: Update): void {
  if (update.kind === 'dot') {
    if (update.absolute || update.weights)
      throw new Error('Only a GPU needs absolute or weighted sums.');
    let total = ZERO;
    for (let j = 0; j < update.left.count; j++) {
      total = add(
        total,
        dot(memory, memory.column(update.left, j), memory.column(update.right, j)),
      );
    }
    memory.assign(update.target, total);
    return;
  }
  for (let j = 0; j < update.target.count; j++) {
    const target = memory.column(update.target, j);
    if (update.kind === 'multiply') {
      multiply(memory, target, memory.column(update.diagonal, j), memory.column(update.source, j));
    } else if (update.kind === 'map') {
      map(target, update.operator, memory.column(update.source, j));
    } else {
      const terms = update.terms.map(({ factor, vector }): VectorTerm => [
        memory.value(factor),
        memory.column(vector, j),
      ]);
      sum(memory, target, terms);
    }
  }
}
