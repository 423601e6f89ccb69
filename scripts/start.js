// npm start [-- FILE.mtx]: solves a system on WebGPU in headless Chromium.
import { statSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { runInBrowser } from './page.js';

const [file] = process.argv.slice(2);
const path = file && resolve(process.env.INIT_CWD ?? '.', file);
if (path && !statSync(path, { throwIfNoEntry: false })?.isFile()) {
  console.error(`There is no file ${file}.`);
  process.exit(2);
}
const name = path && basename(path);
process.exitCode = await runInBrowser('examples/quick-start.js', name, {
  files: path ? { [name]: path } : {},
});
