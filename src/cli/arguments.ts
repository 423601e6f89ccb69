import { parseArgs } from 'node:util';
import { METHODS } from '../drivers/registry.js';
import { show } from '../errors.js';
import type { ReadOptions } from '../io/options.js';
import { optionError } from '../option-checks.js';
import { readingFlags, readingOf, type Role } from './reading-flags.js';

/** A list in the second column of the help text. */
function wrapped(names: readonly string[]): string {
  return names.join(', ').replace(/(.{1,70},) /g, `$1\n${' '.repeat(27)}`);
}

export const HELP = `Usage: webkrylov solve|lstsq|eigs|info FILE [options]

  solve   solve Ax = b
  lstsq   minimize ‖b − Ax‖ for A of any shape
  eigs    find a few eigenvalues and eigenvectors
  info    describe the matrix

FILE may be Matrix Market, Harwell-Boeing, Rutherford-Boeing, MATLAB, .npz, .npy, PETSc binary, JSON,
or a table of numbers, triplets or edges, also in gzip, .tar.gz or zip; - is standard input.

  --gallery NAME:SIZE      a built-in matrix in place of FILE: poisson2d, poisson3d,
                           convection2d, convection3d, jumps, elasticity or graph
  --json                   print the result as JSON
  -h, --help               print this text

Where a file leaves it open:
  --layout NAME            dense, triplets or edges
  --base N                 0 or 1: the first index of a list
  --decimal MARK           . or ,
  --header yes|no          whether a first row of numbers names the columns
  --size-line yes|no       whether the first line of numbers gives the size
  --totals yes|no          whether the last row holds totals, to be left out
  --symmetric yes|no       whether a listed entry also stands for its mirror image
  --variable NAME          the matrix in a MATLAB, .npz or JSON file
The other files have their own, such as --rhs-totals, --x0-header and --mass-variable.

For solve, lstsq and eigs:
  --rtol X, --atol X       tolerances on the true residual (default 1e-8 and 0)
  --max-iterations N       steps in all
  --precision NAME         mixed (default), f32 or extended
  --backend NAME           auto (default), webgpu or cpu
  -o, --output FILE        write x, or the eigenvectors, in Matrix Market format

For solve and lstsq:
  -b, --rhs FILE           right-hand sides, or "ones" (default: those in FILE, else ones)
  --x0 FILE                the starting guess

For solve:
  -m, --method M           ${wrapped(['auto (default)', ...Object.keys(METHODS)])},
                           or JSON such as {"type":"bicgstab-l","degree":4}
  -p, --preconditioner P   auto, none, jacobi, block-jacobi, chebyshev, sgs, ilu0, block-ilu0, ic0,
                           ilut, ict, lu, cholesky, fsai, amg, or JSON such as {"type":"amg","blockSize":3}
  --restart N              steps per GMRES cycle (default 30)
  --smoothing S            mr, qmr, or JSON such as {"type":"mr","window":2}
  --stop NAME              residual or backward-error (default: the residual, also with the rows
                           at like size)
  --null-space constant    solve for the part of b in the range, and give the shortest x

For lstsq:
  -m, --method NAME        lsqr (default), lsmr or cgls
  --damp X                 adds the penalty X²·‖x‖²

For eigs:
  -k N                     how many (default 6)
  --which NAME             largest (default), smallest or magnitude; for a nonsymmetric matrix,
                           magnitude (default), largest-real or smallest-real
  -M, --mass FILE          the M of A·v = λ·M·v
  --sigma X                find the eigenvalues nearest to X
  -m, --method NAME        auto (default), lanczos or lobpcg
  -p, --preconditioner P   for lobpcg, as for solve

Exit codes: 0 done, 1 not converged, 2 bad input, 3 no working GPU, too little memory, or a fault.
`;

const VALUE = { type: 'string' } as const;
const COMMON = {
  gallery: VALUE,
  ...readingFlags('matrix'),
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const;
const ITERATIVE = {
  ...COMMON,
  rtol: VALUE,
  atol: VALUE,
  'max-iterations': VALUE,
  precision: VALUE,
  backend: VALUE,
  output: { ...VALUE, short: 'o' },
};
const SYSTEM = {
  ...ITERATIVE,
  rhs: { ...VALUE, short: 'b' },
  x0: VALUE,
  ...readingFlags('rhs', 'x0'),
  method: { ...VALUE, short: 'm' },
};
const FLAGS = {
  solve: {
    ...SYSTEM,
    preconditioner: { ...VALUE, short: 'p' },
    restart: VALUE,
    smoothing: VALUE,
    stop: VALUE,
    'null-space': VALUE,
  },
  lstsq: { ...SYSTEM, damp: VALUE },
  eigs: {
    ...ITERATIVE,
    k: { ...VALUE, short: 'k' },
    which: VALUE,
    mass: { ...VALUE, short: 'M' },
    ...readingFlags('mass'),
    sigma: VALUE,
    method: SYSTEM.method,
    preconditioner: { ...VALUE, short: 'p' },
  },
  info: COMMON,
};

export interface Arguments {
  readonly command: keyof typeof FLAGS;
  readonly file: string | undefined;
  readonly flags: Readonly<Partial<Record<string, string>>>;
  /** The flags that are options of the library, which checks them. */
  readonly options: object;
  readonly reading: Readonly<Record<Role, ReadOptions>>;
}

/** Undefined asks for help. */
export function parseArguments([command, ...args]: readonly string[]): Arguments | undefined {
  if ([command, ...args].some((word) => word === '--help' || word === '-h')) return undefined;
  if (command !== 'solve' && command !== 'lstsq' && command !== 'eigs' && command !== 'info') {
    throw optionError(
      `The command must be solve, lstsq, eigs or info, but it is ${command ? show(command) : 'missing'}. See --help.`,
    );
  }
  const { values, positionals } = orOptionError(() =>
    parseArgs({ args, options: FLAGS[command], allowPositionals: true }),
  );
  const flags = Object.fromEntries(
    Object.entries(values).map(([name, value]) => [name, String(value)]),
  );
  if (positionals.length + Number('gallery' in flags) !== 1)
    throw optionError('Give one FILE, or --gallery. See --help.');
  const number = (name: string): number | undefined => {
    if (!(name in flags)) return undefined;
    if (flags[name].trim() !== '' && !Number.isNaN(Number(flags[name]))) return Number(flags[name]);
    throw optionError(`--${name} must be a number, but it is ${show(flags[name])}.`);
  };
  const nameOrJson = (name: string): unknown =>
    flags[name]?.startsWith('{')
      ? orOptionError((): unknown => JSON.parse(flags[name]))
      : flags[name];
  const read = (names: string[], value: (name: string) => unknown): object =>
    Object.fromEntries(names.map((name) => [name, value(name)]));
  const all = {
    ...read(['precision', 'backend', 'which', 'stop'], (name) => flags[name]),
    ...read(['method', 'preconditioner', 'smoothing'], nameOrJson),
    ...read(['rtol', 'atol', 'restart', 'k', 'damp', 'sigma'], number),
    nullSpace: flags['null-space'],
    maxIterations: number('max-iterations'),
  };
  const options = Object.fromEntries(
    Object.entries(all).filter(([, value]) => value !== undefined),
  );
  return {
    command,
    file: positionals[0],
    flags,
    options,
    reading: {
      matrix: readingOf('matrix', flags),
      mass: readingOf('mass', flags),
      rhs: readingOf('rhs', flags),
      x0: readingOf('x0', flags),
    },
  };
}

function orOptionError<T>(parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw optionError(`${error instanceof Error ? error.message : show(error)} (see --help)`);
  }
}
