// npm start [-- arguments]: the command line, from this checkout and on WebGPU.
import { spawnSync } from 'node:child_process';
import { bundleSource } from './node-runner.js';
import { environmentWithAdapter } from './software-vulkan.js';

const given = process.argv.slice(2);
const [command, ...rest] = ['solve', 'lstsq', 'eigs', 'info'].includes(given[0])
  ? given
  : ['solve', ...given];
const words = given.length > 0 ? rest : ['--gallery', 'poisson3d:50'];
// A later --backend wins over this one.
const backend = command === 'info' ? [] : ['--backend', 'webgpu'];

const { status } = spawnSync(
  process.execPath,
  [await bundleSource('src/cli/main.ts'), command, ...backend, ...words],
  {
    cwd: process.env.INIT_CWD,
    env: await environmentWithAdapter(),
    stdio: 'inherit',
  },
);
process.exitCode = status ?? 3;
