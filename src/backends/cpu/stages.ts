// Runs one stage of a program in f64.
import { sweep } from '../../matrix/sweep.js';
import { type Combination, type Gram, type Pass, type Stage, type Update } from '../program.js';
import { factorize } from './cholesky.js';
import { add, neg, ONE, ZERO } from '../../dense/complex.js';
import { applyExternal } from './external.js';
import type { CpuMemory } from './memory.js';
import { runScalars } from './scalars.js';
import { dot, multiply, product, sum, type VectorTerm } from './vectors.js';

export function runStage(memory: CpuMemory, stage: Stage): void {
  if (stage.kind === 'scalars') return runScalars(memory, stage.instructions);
  if (!memory.isOpen(stage.gate)) return;
  switch (stage.kind) {
    case 'pass':
      return runPass(memory, stage);
    case 'gram':
      return runGram(memory, stage);
    case 'combine':
      return runCombination(memory, stage);
    case 'external':
      return applyExternal(stage, memory.column(stage.source), memory.column(stage.target));
    default:
      for (let j = 0; j < stage.target.count; j++)
        sweep(stage.matrix.csr, memory.column(stage.target, j));
  }
}

function runPass(memory: CpuMemory, pass: Pass): void {
  if (pass.product) {
    const { target, matrix, source, minuend } = pass.product;
    for (let j = 0; j < target.count; j++) {
      const b = minuend && memory.column(minuend, j);
      product(memory.column(target, j), matrix.csr, memory.column(source, j), b);
    }
  }
  for (const update of pass.updates) runUpdate(memory, update);
}

function runUpdate(memory: CpuMemory, update: Update): void {
  if (update.kind === 'dot') {
    let total = ZERO;
    for (let j = 0; j < update.left.count; j++) {
      total = add(total, dot(memory.column(update.left, j), memory.column(update.right, j)));
    }
    memory.assign(update.target, total);
    return;
  }
  for (let j = 0; j < update.target.count; j++) {
    const target = memory.column(update.target, j);
    if (update.kind === 'multiply') {
      multiply(target, memory.column(update.diagonal, j), memory.column(update.source, j));
    } else {
      const terms = update.terms.map(({ factor, vector }): VectorTerm => [
        memory.value(factor),
        memory.column(vector, j),
      ]);
      sum(memory, target, terms);
    }
  }
}

function runGram(memory: CpuMemory, stage: Gram): void {
  const { target, left, right, factorization } = stage;
  for (let i = 0; i < left.count; i++) {
    for (let j = 0; j < right.count; j++) {
      memory.setEntry(target, i, j, dot(memory.column(left, i), memory.column(right, j)));
    }
  }
  if (factorization) factorize(memory, stage, factorization);
}

function runCombination(memory: CpuMemory, stage: Combination): void {
  const { mode, target, basis, coefficients, used } = stage;
  const count = used ? Math.min(basis.count, memory.value(used)[0]) : basis.count;
  for (let j = 0; j < target.count; j++) {
    const w = memory.column(target, j);
    const terms = Array.from({ length: count }, (_, i): VectorTerm => [
      memory.entry(coefficients, i, j),
      memory.column(basis, i),
    ]);
    if (mode === 'set') {
      sum(memory, w, terms);
      continue;
    }
    for (let i = 0; i < j; i++) {
      terms.push([memory.entry(coefficients, basis.count + i, j), memory.column(target, i)]);
    }
    sum(memory, w, [[ONE, w], ...terms.map(([factor, v]): VectorTerm => [neg(factor), v])]);
    sum(memory, w, [[memory.entry(coefficients, basis.count + j, j), w]]);
  }
}
