// The error of each method and stopping rule over the gallery, on the CPU back end.
import { blurProblem, illPosedProblem } from '../src/gallery/index.ts';
import { regularize } from '../src/regularize/index.ts';
import { RULES } from '../src/regularize/rules.ts';
import { markdownTable, percent } from './timing.js';

const NAMES = 'baart blur cauchy deriv2 foxgood gravity heat ilaplace phillips shaw spikes wing';
const ORDER = 128;
const PICTURE_SIDE = 32;
const NOISES = [1e-1, 1e-2, 1e-3, 1e-4];
const SEEDS = [1000, 2000, 3000];
/** An error this many times the best is a failure. */
const FAILURE = 10;

const METHODS = {
  cgls: () => ({}),
  cgme: () => ({ method: 'cgme' }),
  'cgls, prior': ({ b }) => ({ prior: [b.map(() => 1), b.map((_, i) => i)] }),
  gmres: () => ({ method: 'gmres' }),
  rrgmres: () => ({ method: 'rrgmres' }),
  landweber: () => ({ method: 'landweber', maxIterations: 2000 }),
};
const VARIANTS = Object.entries(RULES)
  .filter(([rule]) => rule !== 'none' && rule !== 'tolerance')
  .flatMap(([rule, spec]) =>
    (rule === 'discrepancy' ? [1, 1.01, 1.1] : [1]).map((safety) => ({ rule, safety, ...spec })),
  );

function errorOf(x, exact) {
  const squares = (values) => values.reduce((sum, value) => sum + value ** 2, 0);
  return Math.sqrt(squares(x.map((value, i) => value - exact[i])) / squares(exact));
}

function applies({ methods }, { method = 'cgls', prior }) {
  return !methods || (methods.includes(method) && !prior);
}

async function bestError({ A, b, x: exact }, options) {
  let best = 1;
  const onIterate = ({ x }) => (best = Math.min(best, errorOf(x, exact)));
  await regularize(A, b, { ...options, rule: 'none', onIterate });
  return best;
}

function summary(ratios) {
  if (!ratios) return '';
  const mean = Math.exp(ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length);
  const failed = ratios.filter((ratio) => ratio > FAILURE).length / ratios.length;
  return `${mean < 100 ? mean.toFixed(2) : '> 100'}, ${percent(failed)}`;
}

export default async function main(_, print) {
  const ratios = {};
  for (const name of NAMES.split(' ')) {
    for (const [noise, seed] of NOISES.flatMap((level) => SEEDS.map((one) => [level, one]))) {
      const problem =
        name === 'blur'
          ? blurProblem(PICTURE_SIDE, { noise, seed })
          : illPosedProblem(name, ORDER, { noise, seed });
      const { A, b, x: exact, noiseNorm } = problem;
      let bestOfCgls;
      for (const [label, optionsFor] of Object.entries(METHODS)) {
        const options = { ...optionsFor(problem), backend: 'cpu' };
        const best = await bestError(problem, options);
        bestOfCgls ??= best;
        (ratios[label] ??= []).push(best / bestOfCgls);
        for (const { rule, safety } of VARIANTS.filter((variant) => applies(variant, options))) {
          const { x } = await regularize(A, b, { ...options, rule, safety, noiseNorm });
          (ratios[[label, rule, safety].join()] ??= []).push(errorOf(x, exact) / best);
        }
      }
    }
  }
  const labels = Object.keys(METHODS);
  const rows = VARIANTS.map(({ rule, safety }) => [
    `\`'${rule}'\`${safety === 1 ? '' : `, safety ${safety}`}`,
    ...labels.map((label) => summary(ratios[[label, rule, safety].join()])),
  ]);
  rows.push(["Best step, over that of `'cgls'`", ...labels.map((label) => summary(ratios[label]))]);
  await print(markdownTable(['Rule', ...labels], rows));
}
