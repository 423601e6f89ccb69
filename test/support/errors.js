import { expect } from 'vitest';
import { KrylovError } from '../../src/index.ts';

/** Expects `work` to throw or reject with a KrylovError of this code and message. */
export async function expectError(work, code, message) {
  const error = await (async () => work())().then(
    () => new Error('Nothing was thrown.'),
    (thrown) => thrown,
  );
  expect(error, String(error)).toBeInstanceOf(KrylovError);
  expect(error.code, error.message).toBe(code);
  expect(error.message).toMatch(message);
}
