// npm run bench [-- section …]: prints the tables in docs/.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { runInBrowser } from '../scripts/page.js';

const directory = process.env.MATRIX_DIR;
const matrixNames = directory
  ? readdirSync(directory).filter((name) => /\.(mtx|rua|rb)$/.test(name))
  : [];
const files = Object.fromEntries(matrixNames.map((name) => [name, join(directory, name)]));

function onPublicMatrices(module, input) {
  if (directory) return runInBrowser(module, { names: matrixNames, ...input }, { files });
  return console.log(`MATRIX_DIR is unset, so ${module} is skipped.`);
}

const SPEED = {
  kernels: () => runInBrowser('bench/kernels.js'),
  size: () => runInBrowser('bench/size.js'),
};
const SECTIONS = {
  ...SPEED,
  defaults: () => onPublicMatrices('bench/defaults.js'),
  multigrid: () => runInBrowser('bench/multigrid.js'),
  accuracy: () =>
    onPublicMatrices('bench/accuracy.js', { methods: ['cg', 'minres', 'bicgstab', 'gmres'] }),
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SPEED);
const unknown = names.find((name) => !Object.hasOwn(SECTIONS, name));
if (unknown)
  throw new Error(`No section ${unknown}. There are: ${Object.keys(SECTIONS).join(', ')}.`);
for (const name of names) await SECTIONS[name]();
