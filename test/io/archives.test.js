// Browsers unpack gzip more strictly than Node does, and have iframes and their realms.
import { expect, it } from 'vitest';
import { readVector } from '../../src/io/index.ts';
import { expectError } from '../support/errors.js';

async function gzip(contents) {
  const stream = new Blob([contents]).stream().pipeThrough(new CompressionStream('gzip'));
  return [...new Uint8Array(await new Response(stream).arrayBuffer())];
}

const [first, second, empty] = await Promise.all(['1.5\n-2\n12', '00.25\n', ''].map(gzip));
const whole = Float64Array.of(1.5, -2, 1200.25);
/** The same member with an extra field that holds the first bytes of a gzip header. */
const misleading = [...first.slice(0, 10).with(3, 4), 4, 0, 0x1f, 0x8b, 8, 0, ...first.slice(10)];

it.each([
  ['two members', [first, second]],
  ['empty members', [empty, first, empty, second, empty]],
  ['zeros at the end', [first, second, Array(100).fill(0)]],
  ['bytes that only look like a header', [misleading, second]],
])('reads gzip with %s', async (_, members) => {
  expect(await readVector(Uint8Array.from(members.flat()))).toEqual(whole);
});

it.each([
  ['cut short', second.slice(0, -6)],
  ['damaged', second.with(second.length - 5, ~second.at(-5))],
])('refuses gzip whose last member is %s', (_, last) =>
  expectError(() => readVector(Uint8Array.from([...first, ...last])), 'invalid-file', /damaged/),
);

it('reads the buffers and typed arrays of an iframe', async () => {
  const frame = document.body.appendChild(document.createElement('iframe'));
  const bytes = new frame.contentWindow.TextEncoder().encode('1.5\n-2\n1200.25');
  expect(bytes.buffer).not.toBeInstanceOf(ArrayBuffer);
  for (const contents of [bytes, bytes.buffer, new frame.contentWindow.DataView(bytes.buffer)])
    expect(await readVector(contents)).toEqual(whole);
  frame.remove();
});
