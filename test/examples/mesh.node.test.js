// The mesh demo, on models whose distances and modes are known.
import { IcosahedronGeometry } from 'three';
import { expect } from 'vitest';
import { longIt } from '../support/breadth.js';
import { demoVisitor, PHONE_WITHOUT_WEBGPU } from '../support/visitor.js';

const visitor = demoVisitor();
const { text, waitForText, choose } = visitor;

function sphere(radius, detail, across = 0) {
  const corners = new IcosahedronGeometry(radius, detail).translate(across, 0, 0).attributes
    .position;
  return Array.from(
    { length: corners.count },
    (_, i) =>
      `v ${corners.getX(i)} ${corners.getY(i)} ${corners.getZ(i)}${i % 3 === 2 ? '\nf -3 -2 -1' : ''}`,
  ).join('\n');
}

/** Unit squares in a column, `across` to a row. */
function strip(length, across) {
  const lines = [];
  for (let y = 0; y <= length; y++) {
    for (let x = 0; x <= across; x++) {
      lines.push(`v ${x} ${y} 0`);
      if (x > 0 && y > 0) lines.push(`f -1 -2 ${-across - 3} ${-across - 2}`);
    }
  }
  return lines.join('\n');
}

/** A binary glTF file with one mesh, whose node doubles its size. */
function glb(geometry) {
  const { count, array } = geometry.attributes.position;
  const bounds = { min: [-1, -1, -1], max: [1, 1, 1] };
  const json = JSON.stringify({
    asset: { version: '2.0' },
    scenes: [{ nodes: [0] }],
    nodes: [{ mesh: 0, scale: [2, 2, 2] }],
    meshes: [{ primitives: [{ attributes: { POSITION: 0 } }] }],
    accessors: [{ bufferView: 0, componentType: 5126, count, type: 'VEC3', ...bounds }],
    bufferViews: [{ buffer: 0, byteLength: array.byteLength }],
    buffers: [{ byteLength: array.byteLength }],
  });
  const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
  const chunk = (kind, data) => Buffer.concat([words(data.length), Buffer.from(kind), data]);
  const body = Buffer.concat([
    chunk('JSON', Buffer.from(json.padEnd(4 * Math.ceil(json.length / 4)))),
    chunk('BIN\0', Buffer.from(array.buffer)),
  ]);
  return Buffer.concat([Buffer.from('glTF'), words(2, 12 + body.length), body]);
}

/** The last number of the first sentence, once the state has this text. */
async function figureAfter(hasText) {
  await waitForText('#state', hasText);
  return Number(/([\d.e+-]*\d)( away)?\. It took/.exec(await text('#state'))[1]);
}

async function load(name, contents) {
  await choose('#file', name, contents);
  await waitForText('#about', name);
}

/** Drags between two points of the view, given in pixels from its centre. */
async function drag(page, ...points) {
  await page.locator('#view').scrollIntoViewIfNeeded();
  const { x, y, width } = await page.locator('#view').boundingBox();
  const [from, to] = points.map(([right, down]) => [x + width / 2 + right, y + width / 2 + down]);
  await page.mouse.move(...from);
  await page.mouse.down();
  await page.mouse.move(...to);
  await page.mouse.up();
}

/** The camera is 3.6 radii away, with a field of 35°. */
async function pixelsPerRadius(page) {
  const { width } = await page.locator('#view').boundingBox();
  return width / (2 * 3.6 * Math.tan((17.5 * Math.PI) / 180));
}

longIt('has the distances and the modes of a sphere, whatever else the file holds', async () => {
  const page = await visitor.open('mesh', PHONE_WITHOUT_WEBGPU);
  await choose('#file', 'empty.obj', 'v 0 0 0\nv 1 0 0\nl 1 2');
  await visitor.expectErrorBeside('#file', 'empty.obj: The file holds no triangles');
  const litter = 'v 9 9 9\nv 10 10 10\nv 11 11 11\nf -1 -2 -3\nl -1 -2\np -1';
  await load('two.obj', [sphere(1, 3, 3), sphere(2, 20, -2), litter].join('\n'));
  expect(await text('#about')).toContain('left out: 1.');
  expect((await figureAfter('4,574 vertices. Grey parts')) / 2).toBeCloseTo(Math.PI, 1);
  expect(Number(await text('#high')) / 2).toBeCloseTo(Math.PI, 1);
  expect(await page.locator('.error').count()).toBe(0);
  await visitor.screenshot('mesh-parts');

  await page.getByLabel('Modes of').check();
  expect(4 * (await figureAfter('Mode 6'))).toBeCloseTo(6, 1);
  await page.fill('#mode', '1');
  expect(4 * (await figureAfter('Mode 1'))).toBeCloseTo(2, 1);
  const small = [0.7 * (await pixelsPerRadius(page)), 0];
  await drag(page, small, small);
  expect(await figureAfter(/eigenvalue [12]/)).toBeCloseTo(2, 1);
});

longIt('takes a GLB file that is dropped in the middle of a solve', async () => {
  const page = await visitor.open('mesh', PHONE_WITHOUT_WEBGPU);
  await waitForText('#state', '52,000 vertices');
  await page.getByLabel('Modes of').check();
  await page.getByLabel('Deform').check();
  await page.getByLabel('Distance').check();
  await visitor.drop({ 'notes.mtl': '', 'ball.glb': glb(new IcosahedronGeometry(1, 12)) });
  expect((await figureAfter('1,692 vertices')) / (2 * Math.PI)).toBeCloseTo(1, 1);
  expect(await page.locator('.error').count()).toBe(0);
});

longIt('reaches the far end of a long thin model', async () => {
  await visitor.open('mesh', PHONE_WITHOUT_WEBGPU);
  await load('ribbon.obj', strip(3000, 1));
  expect((await figureAfter('6,002 vertices')) / 3000).toBeCloseTo(1, 2);
  expect(await text('#state')).not.toContain('Grey');
});

longIt.each([
  ['the CPU', PHONE_WITHOUT_WEBGPU],
  ['WebGPU', {}],
])('stretches a strip on %s, measures it, and resets it', async (where, options) => {
  const page = await visitor.open('mesh', options);
  await load('strip.obj', strip(120, 4));
  const radius = Math.hypot(60, 2);
  expect((await figureAfter('605 vertices')) / (2 * radius)).toBeCloseTo(1, 2);
  await page.getByLabel('Deform').check();
  await waitForText('#state', `on ${where}, 2 handles`);

  // The handles are at opposite corners. The finger comes down 20 pixels beside the upper one.
  const scale = (await pixelsPerRadius(page)) / radius;
  await drag(page, [-2 * scale + 20, -60 * scale], [-2 * scale, -30 * scale]);
  expect(await figureAfter(/by up to [1-9]/)).toBeCloseTo(30, 0);
  await page.getByLabel('Distance').check();
  expect((await figureAfter('farthest')) / 90).toBeCloseTo(1, 1);

  await page.getByLabel('Deform').check();
  await waitForText('#state', '2 handles');
  await drag(page, [0, 0], [0, 0]);
  expect(await figureAfter('3 handles')).toBeCloseTo(30, 0);
  await page.click('#reset');
  expect(await figureAfter('2 handles')).toBe(0);
});
