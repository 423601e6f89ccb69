// The demos that solve in every frame, judged by what their buffers on the GPU hold.
import { expect } from 'vitest';
import { longIt } from '../support/breadth.js';
import { demoVisitor } from '../support/visitor.js';

const PHONE = { viewport: { width: 360, height: 740 }, hasTouch: true };
const visitor = demoVisitor();
const { text, screenshot } = visitor;
let page;

/** Runs in the page. It gives the test a way to read buffers by their labels, which are their names in the shaders. */
function exposeBuffers() {
  const createBuffer = Reflect.get(GPUDevice.prototype, 'createBuffer');
  const buffers = [];
  GPUDevice.prototype.createBuffer = function (descriptor) {
    window.device = this;
    buffers.push(createBuffer.call(this, descriptor));
    return buffers.at(-1);
  };
  window.readBuffer = async (label) => {
    const { device } = window;
    const source = buffers.find((buffer) => buffer.label === label);
    const usage = GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST;
    const copy = device.createBuffer({ size: source.size, usage });
    const encoder = device.createCommandEncoder();
    encoder.copyBufferToBuffer(source, 0, copy, 0, source.size);
    device.queue.submit([encoder.finish()]);
    await copy.mapAsync(GPUMapMode.READ);
    return [...new (label === 'cells' ? Uint32Array : Float32Array)(copy.getMappedRange())].join();
  };
}

async function open(name, options) {
  page = await visitor.open(name, {
    ...options,
    before: (blank) => blank.addInitScript(exposeBuffers),
  });
  page.setDefaultTimeout(300_000);
  await afterFrames(1);
}

/** The buffers, all from the same frame. */
async function read(...labels) {
  const lists = await page.evaluate((all) => Promise.all(all.map(window.readBuffer)), labels);
  return lists.map((list) => list.split(',').map(Number));
}

async function afterFrames(count) {
  await page.waitForFunction(
    (goal) =>
      Number(document.getElementById('frames').textContent) >= goal ||
      document.querySelector('.error'),
    Number(await text('#frames')) + count,
    { polling: 200 },
  );
  expect(await page.locator('.error').allTextContents()).toEqual([]);
}

/** Puts a finger down on the first place, moves it to the others, and lifts it after `meanwhile`. */
async function touch(places, meanwhile = async () => {}) {
  await page.locator('canvas').scrollIntoViewIfNeeded();
  const { x, y, width } = await page.locator('canvas').boundingBox();
  const input = await page.context().newCDPSession(page);
  for (const [k, [across, down]] of places.entries())
    await input.send('Input.dispatchTouchEvent', {
      type: k === 0 ? 'touchStart' : 'touchMove',
      touchPoints: [{ x: x + across * width, y: y + down * width }],
    });
  await meanwhile();
  await input.send('Input.dispatchTouchEvent', { type: 'touchEnd', touchPoints: [] });
}

const sum = (values) => values.reduce((total, value) => total + value, 0);
const norm = (values) => Math.sqrt(sum(values.map((value) => value * value)));

/** What flows out of each cell of a closed box. A cell has four floats, which start with the velocities on its lower faces. */
function outflows(state, side, dimensions) {
  return Array.from({ length: side ** dimensions }, (_, cell) =>
    sum(
      [1, side, side * side].slice(0, dimensions).map((stride, axis) => {
        const place = Math.floor(cell / stride) % side;
        const upper = place < side - 1 ? state[4 * (cell + stride) + axis] : 0;
        return upper - (place > 0 ? state[4 * cell + axis] : 0);
      }),
    ),
  );
}

const CLOTH = 16;
const vertexOf = (positions, vertex) => positions.slice(4 * vertex, 4 * vertex + 3);

/** By what share the longest of the threads that run down the cloth exceeds its metre. */
async function clothStretch() {
  const [positions] = await read('positions');
  const lengths = Array(CLOTH).fill(0);
  for (let vertex = CLOTH; vertex < CLOTH * CLOTH; vertex++) {
    const above = vertexOf(positions, vertex - CLOTH);
    lengths[vertex % CLOTH] += norm(vertexOf(positions, vertex).map((x, i) => x - above[i]));
  }
  return Math.max(...lengths) - 1;
}

/** The cloth bounces, so this looks several times. */
async function mostStretch() {
  const stretches = [];
  while (stretches.length < 5) {
    await afterFrames(4);
    stretches.push(await clothStretch());
  }
  return Math.max(...stretches);
}

longIt('the cloth hangs taut with factors, and gives way with Jacobi-CG', async () => {
  await open('cloth');
  // Under its own weight, a thread that carries a third of the cloth grows by at most 1%.
  const taut = await mostStretch();
  expect(taut).toBeGreaterThan(0);
  expect(taut).toBeLessThan(0.01);
  expect(Number(await text('#residual'))).toBeLessThan(1e-3);
  await screenshot('cloth');

  await page.getByLabel('Jacobi-CG').check();
  await page.click('#reset');
  expect(await mostStretch()).toBeGreaterThan(0.04);
  const figures = (name) =>
    Promise.all(['cholesky', 'jacobi'].map(async (by) => parseFloat(await text(`#${name}-${by}`))));
  const [[withFactors, withJacobi], stretches] = [
    await figures('dispatches'),
    await figures('stretch'),
  ];
  expect(withFactors).toBeGreaterThan(20);
  expect(withJacobi - withFactors).toBeGreaterThanOrEqual(0);
  expect(withJacobi - withFactors).toBeLessThan(8);
  expect(stretches[1]).toBeGreaterThan(3 * stretches[0]);
  await screenshot('cloth-jacobi');
});

longIt('a finger lifts the cloth, and taps add and remove pins', async () => {
  await open('cloth', PHONE);
  const held = async () =>
    (await read('anchors'))[0].flatMap((w, k) => (k % 4 === 3 && w ? [(k - 3) / 4] : []));
  const pins = await held();
  expect(pins).toHaveLength(3);
  await touch(
    [
      [0.5, 0.72],
      [0.55, 0.6],
      [0.6, 0.5],
    ],
    async () => {
      await afterFrames(16);
      const [grabbed] = (await held()).slice(3);
      expect(grabbed).toBeGreaterThan(CLOTH * (CLOTH - 3));
      // It hung at about −0.35, and the middle of the picture is at the height 0.
      expect(vertexOf((await read('positions'))[0], grabbed)[1]).toBeCloseTo(0, 1);
      await visitor.expectNothingCutOff();
      await screenshot('cloth-phone');
    },
  );
  await expect.poll(held, { timeout: 60_000 }).toEqual(pins);

  await page.click('#pause');
  await page.click('#reset');
  await touch([[0.5, 0.5]]);
  await expect.poll(held, { timeout: 60_000 }).toHaveLength(4);
  await touch([[0.51, 0.51]]);
  await expect.poll(held, { timeout: 60_000 }).toEqual(pins);
  expect(await page.locator('.pin').count()).toBe(3);
});

const SMOKE = 24;

/** The norm of the divergence in the air after the pressure solve, over that before it. */
async function divergenceLeft() {
  const [cells, ...states] = await read('cells', 'before', 'after');
  const [projected, advected] = states.map((state) =>
    norm(outflows(state, SMOKE, 3).filter((_, cell) => cells[cell] === 0)),
  );
  return projected / advected;
}

longIt('multigrid leaves far less divergence in the smoke than 20 Jacobi sweeps', async () => {
  await open('smoke');
  const left = {};
  for (const [solver, label] of Object.entries({
    multigrid: 'CG with multigrid',
    jacobi: '20 Jacobi sweeps',
  })) {
    await page.getByLabel(label).check();
    await afterFrames(15);
    await page.click('#pause');
    left[solver] = await divergenceLeft();
    const shown = async () => parseFloat(await text(`#divergence-${solver}`)) / 100 / left[solver];
    await expect.poll(shown, { timeout: 60_000 }).toBeCloseTo(1, 0.9);
    await screenshot(`smoke-${solver}`);
    await page.click('#pause');
  }
  expect(left.multigrid).toBeLessThan(1.01e-3);
  expect(left.jacobi).toBeGreaterThan(50 * left.multigrid);
});

longIt('a finger drags the ball, and the air goes round it', async () => {
  await open('smoke', PHONE);
  await touch([
    [0.5, 0.5],
    [0.6, 0.55],
    [0.7, 0.5],
  ]);
  await afterFrames(14);
  const [cells, state] = await read('cells', 'before');
  const ball = cells.flatMap((kind, cell) => (kind === 2 ? [cell] : []));
  expect(sum(ball.map((cell) => (cell % SMOKE) + 0.5)) / ball.length / SMOKE).toBeCloseTo(0.75, 1);
  expect(sum(ball.map((cell) => norm(state.slice(4 * cell, 4 * cell + 4))))).toBeLessThan(1e-6);
  expect(await divergenceLeft()).toBeLessThan(1.01e-3);
  await visitor.expectNothingCutOff();
  await screenshot('smoke-phone');
});

longIt('the fluid stays free of divergence while a finger pours into it', async () => {
  await open('fluid', PHONE);
  await afterFrames(30);
  await touch([
    [0.3, 0.8],
    [0.35, 0.8],
  ]);
  await afterFrames(4);
  const [projected, advected] = await read('before', 'after');
  const [after, before] = [projected, advected].map((state) => norm(outflows(state, 96, 2)));
  expect(after / before).toBeLessThan(2.1e-3);
  const densities = projected.filter((_, k) => k % 4 === 2);
  expect(Math.max(...densities.slice(96 * 70))).toBeGreaterThan(3);
  await visitor.expectNothingCutOff();
  await screenshot('fluid-phone');
});

longIt('heat spreads and is conserved, and the keyboard adds more', async () => {
  await open('heat');
  const field = async () => (await read('temperature'))[0];
  const early = await field();
  await afterFrames(25);
  const late = await field();
  expect(await text('#converged')).toBe('yes');
  expect(sum(late) / (4 * Math.PI * (0.15 * 128) ** 2)).toBeCloseTo(1, 1);
  expect(sum(late) / sum(early)).toBeCloseTo(1, 3);
  expect(Math.max(...late)).toBeLessThan(Math.max(...early));
  await screenshot('heat');
  await page.press('#plate', ' ');
  await afterFrames(8);
  // The brush is a Gaussian of height 3.
  expect((sum(await field()) - sum(late)) / (3 * Math.PI * 0.0008 * 128 ** 2)).toBeCloseTo(1, 1);
});

longIt('a size that the device cannot hold is reported beside its control', async () => {
  // This device takes no buffer of more than 4 MB.
  const smallDevice = () => {
    const createBuffer = Reflect.get(GPUDevice.prototype, 'createBuffer');
    GPUDevice.prototype.createBuffer = function (descriptor) {
      if (descriptor.size > 4e6) throw new Error('The device is out of memory.');
      return createBuffer.call(this, descriptor);
    };
  };
  page = await visitor.open('smoke', {
    ...PHONE,
    before: (blank) => blank.addInitScript(smallDevice),
  });
  await page.selectOption('#size', '64');
  await visitor.expectErrorBeside('#size', 'out of memory');
  expect(await page.locator('#pause').isDisabled()).toBe(true);
  await page.selectOption('#size', '24');
  await page.waitForURL(/size=24/);
  await afterFrames(1);
});
