// The installed package: in Node, on the command line, in a built page, and in the docs' snippets.
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'vite';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { environmentWithAdapter } from '../../scripts/software-vulkan.js';
import { readMatrix, readVector } from '../../src/io/index.ts';
import released from '../released/names.json';
import { relativeError } from '../support/algebra.js';
import { itEach, longIt } from '../support/breadth.js';
import { install, pack, run, scratchFolder } from '../support/installed.js';
import { openSite } from '../support/site.js';

const folder = scratchFolder();
const SYSTEM = resolve('test/fixtures/collection.tar.gz');
let tarball, app;

beforeAll(() => {
  tarball = pack(folder);
  app = install(tarball, join(folder, 'app'));
});
afterAll(() => rmSync(folder, { recursive: true }));

const solveInNode = (options) => `
  const globals = Reflect.ownKeys(globalThis).length;
  const [{ solve }, { poisson2d }] = await Promise.all([import('webkrylov'), import('webkrylov/gallery')]);
  if (Reflect.ownKeys(globalThis).length !== globals) throw new Error('A global was added.');
  const { x, backend } = await solve(poisson2d(2), [2, 2, 2, 2], ${JSON.stringify(options)});
  console.log(backend, ...Array.from(x, (value) => value.toFixed(6)));`;

longIt('passes publint and arethetypeswrong', () => {
  expect(run('npx', ['publint', 'run', tarball, '--strict'], '.')).toContain('All good');
  expect(run('npx', ['attw', tarball, '--profile', 'esm-only'], '.')).toContain('webkrylov/io');
});

it('exports every released type', () => {
  const lines = Object.entries(released.types).map(
    ([path, names]) => `export type { ${names.replaceAll(' ', ', ')} } from '${path}';`,
  );
  app.write('released.ts', lines.join('\n'));
  const flags = ['--ignoreConfig', '--noEmit', '--skipLibCheck', '--module', 'nodenext'];
  expect(run('npx', ['tsc', ...flags, join(app.folder, 'released.ts')], '.')).toBe('');
});

longIt('a strict TypeScript 5 project compiles, with and without the types of WebGPU', () => {
  const typed = install(tarball, join(folder, 'typed'));
  run(
    'npm',
    ['install', '--prefer-offline', '--no-audit', 'typescript@5', '@webgpu/types'],
    typed.folder,
  );
  typed.write('user.ts', readFileSync('test/package/user.ts.txt'));
  for (const types of [[], ['@webgpu/types']]) {
    const compilerOptions = {
      strict: true,
      noEmit: true,
      target: 'es2022',
      module: 'nodenext',
      types,
    };
    typed.write('tsconfig.json', JSON.stringify({ compilerOptions, files: ['user.ts'] }));
    expect(run('npx', ['tsc'], typed.folder)).toBe('');
  }
});

describe('the command line', () => {
  const written = (name) => readFileSync(join(app.folder, name));

  it("solves with a file's own right-hand side, and writes x", async () => {
    const { status, stdout } = app.cli([
      'solve',
      SYSTEM,
      '-m',
      'gmres',
      '-p',
      '{"type":"ilut","fill":2}',
      '--rtol',
      '1e-12',
      '-o',
      'x.mtx',
      '--json',
    ]);
    expect([status, JSON.parse(stdout)]).toMatchObject([
      0,
      { converged: true, method: 'gmres', preconditioner: 'ilut', rhs: 'from the file' },
    ]);
    expect(relativeError(await readVector(written('x.mtx')), [1, 2, 3, 4])).toBeLessThan(1e-12);
  });

  it('takes a right-hand side from standard input', async () => {
    expect(
      app.cli(['solve', '--gallery', 'poisson2d:2', '-b', '-', '-o', 'y.mtx'], {
        input: '2\n2\n2\n2\n',
      }).status,
    ).toBe(0);
    expect(relativeError(await readVector(written('y.mtx')), [1, 1, 1, 1])).toBeLessThan(1e-8);
  });

  it('solves every right-hand side in a file, and takes a mass matrix and a shift', async () => {
    app.write('k.csv', 'row,col,value\n0,0,2\n1,1,4\n2,2,6');
    app.write('m.json', '[[2,0,0],[0,2,0],[0,0,2]]');
    expect(
      app.cli(['solve', 'k.csv', '-b', '-', '-o', 'two.mtx'], { input: '2 4\n4 4\n6 3' }).status,
    ).toBe(0);
    expect(
      relativeError((await readMatrix(written('two.mtx'))).values, [1, 2, 1, 1, 1, 0.5]),
    ).toBeLessThan(1e-12);
    const { values } = JSON.parse(
      app.cli(['eigs', 'k.csv', '-M', 'm.json', '--sigma', '2.2', '-k', '2', '--json']).stdout,
    );
    expect(relativeError(values, [2, 3])).toBeLessThan(1e-12);
    app.write('turn.json', '[[0,-2],[2,0]]');
    expect(app.cli(['eigs', 'turn.json']).stdout).toMatch(/ - 2.0+i/);
  });

  it('takes method options, smoothing and a stopping rule', () => {
    const flags = [
      '-m',
      '{"type":"bicgstab-l","degree":3}',
      '--smoothing',
      'mr',
      '--stop',
      'backward-error',
    ];
    const result = JSON.parse(
      app.cli(['solve', '--gallery', 'convection2d:9', ...flags, '--json']).stdout,
    );
    expect(result).toMatchObject({
      converged: true,
      method: 'bicgstab-l',
      rule: { name: 'backward-error' },
    });
    expect(result.history.toSorted((a, b) => b - a)).toEqual(result.history);
  });

  it('fits a rectangular system, with damping', async () => {
    app.write('tall.mtx', '%%MatrixMarket matrix array real general\n3 2\n1\n0\n1\n0\n1\n1\n');
    const words = ['lstsq', 'tall.mtx', '-b', '-', '--damp', '1', '-m', 'lsmr', '-o', 'fit.mtx'];
    const { status, stdout } = app.cli(words, { input: '1 2 3' });
    expect([status, stdout]).toEqual([0, expect.stringMatching(/3 by 2[^]*lsmr[^]*converged/)]);
    expect(relativeError(await readVector(written('fit.mtx')), [0.875, 1.375])).toBeLessThan(1e-8);
  });

  it('finds eigenvalues, and describes a matrix', async () => {
    const { values } = JSON.parse(
      app.cli(['eigs', '--gallery', 'poisson2d:2', '-k', '3', '--json', '-o', 'v.mtx']).stdout,
    );
    expect(relativeError(values, [6, 4, 4])).toBeLessThan(1e-12);
    expect(await readMatrix(written('v.mtx'))).toMatchObject({ rows: 4, cols: 3 });
    expect(JSON.parse(app.cli(['info', SYSTEM, '--json']).stdout)).toMatchObject({
      rows: 4,
      entries: 8,
      hermitian: false,
      hasRightHandSide: true,
    });
  });

  it.each([
    [['--help'], 0, /Usage/],
    [
      ['solve', '--gallery', 'poisson2d:20', '-m', 'cg', '--max-iterations', '2'],
      1,
      /max-iterations/,
    ],
    [['solve', 'missing.mtx'], 2, /missing.mtx: ENOENT/],
    [['solve', 'package.json'], 2, /package.json: Line 1/],
    [['solve', SYSTEM, '--rtol', 'small'], 2, /--rtol must be a number/],
    [['info', SYSTEM, '--which', 'largest'], 2, /Unknown option '--which'/],
    [['solve', SYSTEM, '--backend', 'webgpu'], 3, /No WebGPU adapter/],
  ])('%j exits with %s', (words, status, message) => {
    const result = app.cli(words);
    expect([result.status, result.stdout + result.stderr]).toEqual([
      status,
      expect.stringMatching(message),
    ]);
  });
});

it('solves in Node on the CPU, and on WebGPU once the package webgpu is there', async () => {
  expect(app.node(solveInNode({})).stdout).toBe('cpu 1.000000 1.000000 1.000000 1.000000\n');
  app.lend('webgpu');
  const { stdout, stderr, status } = app.node(
    solveInNode({ backend: 'webgpu', method: 'cg' }),
    await environmentWithAdapter(),
  );
  expect([stdout, status], stderr).toEqual(['webgpu 1.000000 1.000000 1.000000 1.000000\n', 0]);
});

describe('in a page built by Vite, under a strict Content-Security-Policy', () => {
  const pages = [
    'README.md',
    ...readdirSync('docs')
      .filter((name) => name.endsWith('.md'))
      .map((name) => `docs/${name}`),
  ];
  const blocks = pages.flatMap((name) =>
    [...readFileSync(name, 'utf8').matchAll(/^```js\n(.*?)^```/gms)].map(([, code], i) => ({
      name: `${name} ${i + 1}`,
      code,
    })),
  );
  const [forNode, snippets] = [true, false].map((wanted) =>
    blocks.filter(({ code }) => /'(node:.*|playwright)'/.test(code) === wanted),
  );
  const WEIGHED = ['first', 'gpu', 'flow'];
  let site;

  beforeAll(async () => {
    app.lend('three');
    app.write('solver.js', snippets.find(({ code }) => code.startsWith('// solver.js')).code);
    const program = (options) => `
      import { coo, solve } from 'webkrylov';
      const index = Array.from({ length: 3000 }, (_, i) => i);
      const A = coo({ rows: 3000, cols: 3000, rowIdx: [...index, ...index.slice(1), ...index.slice(0, -1)],
        colIdx: [...index, ...index.slice(0, -1), ...index.slice(1)], values: [...index.map(() => 2), ...Array(5998).fill(-1)] });
      const pending = solve(A, index.map((i) => Number(i === 0 || i === 2999)), ${options});`;
    app.write(
      'worker.js',
      `${program("{ backend: 'webgpu', method: 'cg', preconditioner: 'ic0' }")} pending.then(({ x }) => postMessage(x[1500]));`,
    );
    const scripts = {
      first: `${program('{}')} window.result = (await pending).x[1500];`,
      gpu: `${program("{ backend: 'webgpu' }")} window.result = (await pending).x[1500];`,
      // The longest road: GMRES, with multigrid set up on the device.
      flow: `import { solve } from 'webkrylov';
          import { convectionDiffusion2d } from 'webkrylov/gallery';
          const { attempts } = await solve(convectionDiffusion2d(360), new Float64Array(360 ** 2).fill(1), { backend: 'webgpu' });
          window.result = Number(attempts.every(({ method, setup }) => method === 'gmres' && setup === 'device'));`,
      worker: `const worker = new Worker(new URL('worker.js', import.meta.url), { type: 'module' });
        worker.onmessage = ({ data }) => (window.result = data);`,
      // Each snippet that solves names its verdict `converged`.
      ...Object.fromEntries(
        snippets.map(({ code }, i) => [
          `snippet${i}`,
          `${code}\nwindow.result = ${/\bconverged\b/.test(code) ? 'converged' : 'true'};`,
        ]),
      ),
    };
    for (const [name, code] of Object.entries(scripts)) {
      app.write(`${name}-page.js`, code);
      app.write(
        `${name}.html`,
        `<!doctype html><link rel="icon" href="data:,"><script type="module" src="${name}-page.js"></script>`,
      );
    }
    // A page whose download is weighed is an application of its own, with no chunks shared.
    const others = Object.keys(scripts).filter((name) => !WEIGHED.includes(name));
    for (const names of [...WEIGHED.map((name) => [name]), others]) {
      const output = {
        emptyOutDir: false,
        rolldownOptions: { input: names.map((name) => join(app.folder, `${name}.html`)) },
      };
      await build({
        root: app.folder,
        configFile: false,
        logLevel: 'error',
        worker: { format: 'es' },
        build: output,
      });
    }
    site = await openSite(join(app.folder, 'dist'), {
      'Content-Security-Policy': "script-src 'self'",
    });
  });
  afterAll(() => site.close());

  async function resultOf(name, before) {
    const { page, errors } = await site.open(`${name}.html`, { before });
    await expect
      .poll(async () => errors.length > 0 || (await page.evaluate('window.result')) !== undefined, {
        timeout: 90_000,
      })
      .toBe(true);
    const result = await page.evaluate('window.result');
    await page.close();
    expect(errors).toEqual([]);
    return result;
  }

  itEach(WEIGHED, (name) => name !== 'flow')(
    'page %s loads at most 100 kB gzipped to the end of its first solve',
    async (name) => {
      const loaded = new Set();
      expect(
        await resultOf(name, (page) =>
          page.on('request', (request) => loaded.add(new URL(request.url()).pathname)),
        ),
      ).toBeCloseTo(1, 4);
      const sizeOf = (path) => gzipSync(readFileSync(join(app.folder, 'dist', path))).length;
      const files = [...loaded].map((path) => [path, sizeOf(path)]);
      const total = files.reduce((sum, [, size]) => sum + size, 0);
      expect(total, files.join('; ')).toBeLessThanOrEqual(100_000);
    },
  );

  it('runs the page without a bundler', async () => {
    const plain = join(folder, 'plain');
    cpSync(join(app.folder, 'node_modules/webkrylov/dist'), join(plain, 'webkrylov'), {
      recursive: true,
    });
    writeFileSync(
      join(plain, 'index.html'),
      /```html\n(.*?)```/s.exec(readFileSync('docs/recipes.md', 'utf8'))[1],
    );
    const served = await openSite(plain);
    onTestFinished(() => served.close());
    const { page } = await served.open('index.html');
    await expect.poll(() => page.title(), { timeout: 60_000 }).toBe('1, 2');
  });

  it('solves on WebGPU in a worker', async () =>
    expect(await resultOf('worker')).toBeCloseTo(1, 4));

  it.each(snippets.map(({ name }, i) => [name, i]))('runs snippet %s', async (_, i) =>
    expect(await resultOf(`snippet${i}`)).toBe(true),
  );

  it.each(forNode)('runs snippet $name in Node', async ({ code }) => {
    if (code.includes("'playwright'")) app.lend('playwright');
    const { executablePath } = await (await import('../../scripts/chromium.js')).launchOptions();
    const { status, stderr } = await app.nodeAsync(code, {
      ...process.env,
      CHROME_BIN: executablePath,
      APP_URL: site.url('first.html'),
    });
    expect(status, stderr).toBe(0);
  });
});
