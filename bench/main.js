// npm run bench [-- section[:problem] …]: prints the tables in docs/.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { importSource } from '../scripts/node-runner.js';
import { runInBrowser } from '../scripts/page.js';
import { markdownTable, medians } from './timing.js';

const directory = process.env.MATRIX_DIR;
const names = directory
  ? readdirSync(directory).filter((name) => /\.(mtx|rua|rb)$/.test(name))
  : [];
const files = Object.fromEntries(names.map((name) => [name, join(directory, name)]));

const inBrowser = (module, more) => (only) =>
  runInBrowser(module, { names, only, ...more }, { files });
const inNode = (module) => async (only) =>
  (await importSource(module)).default({ names, only }, console.log);
const ifMatrices = (section) =>
  directory ? section : () => console.log('Skipped: MATRIX_DIR is unset.');

async function firstSolve() {
  const run = (who) => [who, () => runInBrowser('bench/first-solve.js', who)];
  const { baseline, ...ours } = await medians(
    Object.fromEntries(['baseline', 'f32', 'mixed'].map(run)),
    3,
  );
  const rows = Object.entries(ours).map(([precision, time]) => [
    `'${precision}'`,
    (time / baseline).toFixed(2),
  ]);
  console.log(markdownTable(['First CG solve, 4,096 unknowns', "Time over the baseline's"], rows));
}

const SPEED = {
  kernels: inBrowser('bench/kernels.js'),
  baseline: inBrowser('bench/baseline.js'),
  first: firstSolve,
  size: inBrowser('bench/size.js'),
  many: inBrowser('bench/many.js'),
  cpu: inNode('bench/cpu.js'),
  javascript: inNode('bench/javascript.js'),
};
const SECTIONS = {
  ...SPEED,
  hardware: inNode('bench/hardware/in-node.js'),
  applications: inNode('bench/applications.js'),
  small: inNode('bench/small.js'),
  regret: inNode('bench/regret.js'),
  toolkit: inNode('bench/toolkit.js'),
  blocks: inBrowser('bench/blocks.js'),
  factors: inBrowser('bench/factors.js'),
  factorization: inBrowser('bench/factorization.js'),
  model: inBrowser('bench/model.js'),
  host: inBrowser('bench/host.js'),
  async multigrid(only) {
    if (only !== 'growth') await inBrowser('bench/multigrid.js')(only);
    if (only !== 'steps') await inNode('bench/solid-growth.js')(only);
  },
  async grids(only) {
    await inNode('bench/grids-cpu.js')(only);
    await inBrowser('bench/grids.js')(only);
  },
  nonsymmetric: ifMatrices(inNode('bench/nonsymmetric.js')),
  defaults: ifMatrices(inBrowser('bench/defaults.js')),
  accuracy: ifMatrices(
    inBrowser('bench/accuracy.js', { methods: ['cg', 'minres', 'bicgstab', 'gmres'] }),
  ),
};

const chosen = (process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SPEED)).map((word) =>
  word.split(':'),
);
const unknown = chosen.find(([name]) => !Object.hasOwn(SECTIONS, name));
if (unknown)
  throw new Error(`No section ${unknown[0]}. There are: ${Object.keys(SECTIONS).join(', ')}.`);
for (const [name, only] of chosen) await SECTIONS[name](only);
