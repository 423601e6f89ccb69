// Installs and starts the other solvers.
import { spawn, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { rightHandSide } from './problems.js';

// Debian's packages are for the system's own Python.
const PYTHON = existsSync('/usr/bin/python3') ? '/usr/bin/python3' : 'python3';
const DEBIAN_PACKAGES = ['python3-scipy', 'python3-petsc4py-real'];

const succeeds = (command, ...parameters) =>
  spawnSync(command, parameters, { stdio: 'ignore' }).status === 0;

/** PETSc and SciPy in a process of their own, or undefined if they cannot be had. */
function startNativePeers() {
  const available = () => succeeds(PYTHON, 'bench/native.py');
  if (!available()) {
    const root = process.getuid?.() === 0;
    if (root && succeeds('apt-get', 'update'))
      succeeds('apt-get', 'install', '-y', ...DEBIAN_PACKAGES);
    if (!available()) {
      console.log(
        `Skipping PETSc and SciPy. On Debian they come with: apt-get install ${DEBIAN_PACKAGES.join(' ')}`,
      );
      return undefined;
    }
  }
  const child = spawn(PYTHON, ['bench/native.py'], { stdio: ['pipe', 'pipe', 'inherit'] });
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]();
  return {
    async call(name, parameters = {}) {
      child.stdin.write(`${JSON.stringify([name, parameters])}\n`);
      return JSON.parse((await answers.next()).value);
    },
    stop: () => child.stdin.end(),
  };
}

/** `share` hands the peers a matrix through `folder`, and gives the right-hand side that goes with it. */
export async function withNativePeers(work) {
  const peers = startNativePeers();
  if (!peers) return;
  const folder = mkdtempSync(join(tmpdir(), 'webkrylov-'));
  async function share(A) {
    const b = rightHandSide(A);
    for (const [name, array] of Object.entries({ ...A, b }))
      if (array.buffer) writeFileSync(join(folder, name), array);
    await peers.call('load', { folder });
    return b;
  }
  try {
    await work({ ...peers, folder, share });
  } finally {
    peers.stop();
    rmSync(folder, { recursive: true });
  }
}

/** A `require` for the JavaScript peers, which are kept out of the project's dependencies. */
export function npmPeers(packages) {
  const folder = resolve('node_modules/.cache/peers');
  const installed = packages.every((spec) => succeeds('npm', 'ls', '--prefix', folder, spec));
  if (installed || succeeds('npm', 'install', '--prefix', folder, ...packages))
    return createRequire(`${folder}/`);
  console.log(`Skipping ${packages.join(', ')}, which could not be installed.`);
  return undefined;
}
