// The public matrices in MATRIX_DIR.
import { describe, inject } from 'vitest';
import { readMatrix } from '../../src/io/index.ts';

const directory = String(inject('matrixDir'));

export function describeWithMatrices(name, body) {
  if (directory) describe(name, body);
  else describe.skip(`${name} (skipped: MATRIX_DIR is unset)`, body);
}

export async function publicFile(name) {
  if (typeof document === 'undefined') {
    return process.getBuiltinModule('node:fs').readFileSync(`${directory}/${name}`);
  }
  const response = await fetch(`/@fs/${directory}/${name}`);
  if (!response.ok) throw new Error(`MATRIX_DIR has no file ${name}.`);
  return new Uint8Array(await response.arrayBuffer());
}

export const publicMatrix = async (name) => readMatrix(await publicFile(name));

export async function publicReference() {
  return JSON.parse(new TextDecoder().decode(await publicFile('reference.json'))).files;
}
