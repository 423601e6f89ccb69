// The types are part of the released API too. declarations.json was written from the released
// source, and only ever grows.
import { beforeAll, expect, it } from 'vitest';
import { declarationsOf } from './declarations.js';
import released from './declarations.json';

let present;
beforeAll(() => {
  present = declarationsOf('.');
});

it('keeps every released function and type, with all of its fields', () => {
  const missing = Object.entries(released).flatMap(([name, fields]) => {
    if (!present.has(name)) return [name];
    const lost = fields.split(' ').filter((field) => field && !present.get(name).has(field));
    return lost.map((field) => `${name}: ${field}`);
  });
  expect(missing).toEqual([]);
});

it('gives every public option and result field a comment for tooltips', () => {
  const bare = [...present].flatMap(([name, fields]) =>
    [...fields].filter(([, { comment }]) => !comment).map(([field]) => `${name}: ${field}`),
  );
  expect(bare).toEqual([]);
});
