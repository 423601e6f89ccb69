// Reads the visitor's files, and tells a matrix from a right-hand side.
import type { SparseMatrix, Vector } from 'webkrylov';
import { readMatrix, readVector } from 'webkrylov/io';
import { messageOf } from './shared/errors.js';
import { byId, withCommas } from './shared/page.js';
import { type Answers, ask, inPageTerms, questionFor } from './workbench-questions.js';
import { type Input, lengthOf, literal } from './workbench-system.js';

/** The files of one system. A drop may hold either, or both. */
export interface Files {
  matrix?: File;
  rhs?: File;
}

const RIGHT_HAND_SIDE_NAME = /(^|[\W_])(b|rhs)\d*\./i;
const LOAD = 'const load = async (url) => (await fetch(url)).arrayBuffer();';

/** Reads a file, and asks below `control` until it can be read in only one way. */
async function readAsking<Value>(
  file: File,
  read: (bytes: ArrayBuffer, options: object) => Promise<Value>,
  control: Element,
  signal: AbortSignal,
): Promise<{ value: Value; argumentsInCode: (more?: object) => string }> {
  const bytes = await file.arrayBuffer();
  const options: Record<string, unknown> = {};
  const argumentsInCode = (more = {}): string => {
    const all = { ...more, ...options };
    const contents = `await load(${JSON.stringify(encodeURIComponent(file.name))})`;
    return Object.keys(all).length > 0 ? `${contents}, ${literal(all)}` : contents;
  };
  for (;;) {
    try {
      const value = await read(bytes, options);
      signal.throwIfAborted();
      return { value, argumentsInCode };
    } catch (cause) {
      signal.throwIfAborted();
      const question = questionFor(messageOf(cause));
      if (!question || question.option in options)
        throw new Error(`${file.name}: ${inPageTerms(messageOf(cause))}`, { cause });
      const { option, text, answers } = question;
      options[option] = await ask(control, `${file.name}: ${text}`, answers, signal);
    }
  }
}

export async function matrixIn(file: File, signal: AbortSignal): Promise<Input<SparseMatrix>> {
  const { value, argumentsInCode } = await readAsking(file, readMatrix, byId('file'), signal);
  const code = [LOAD, `const A = await readMatrix(${argumentsInCode()});`];
  return { value, name: file.name, imports: { 'webkrylov/io': ['readMatrix'] }, code };
}

/** With `besideMatrix`, this is the matrix's own file, and it need not hold a right-hand side. */
export async function rightHandSideIn(
  file: File,
  { rows }: SparseMatrix,
  besideMatrix: boolean,
  signal: AbortSignal,
): Promise<Input<Vector> | undefined> {
  const read = (bytes: ArrayBuffer, options: object): Promise<Vector | undefined> =>
    readVector(bytes, { ...options, besideMatrix }).catch((error: unknown) => {
      if (besideMatrix && messageOf(error).includes('holds no right-hand side')) return undefined;
      throw error;
    });
  const { value, argumentsInCode } = await readAsking(file, read, byId('rhs'), signal);
  if (!value) return undefined;
  if (lengthOf(value) !== rows)
    throw new Error(
      `${file.name}: its vector has ${withCommas(lengthOf(value))} numbers, but the matrix has ${withCommas(rows)} rows. Give the matrix first, or drop both files together.`,
    );
  const code = [LOAD, `const b = await readVector(${argumentsInCode()});`];
  return { value, name: `from ${file.name}`, imports: { 'webkrylov/io': ['readVector'] }, code };
}

const attempt = <Value>(work: Promise<Value>): Promise<Value | undefined> =>
  work.catch(() => undefined);

/** The length of a file's vector, if that is plainly all it holds. */
async function vectorLengthIn(file: File): Promise<number | undefined> {
  const bytes = await file.arrayBuffer();
  if (await attempt(readVector(bytes, { besideMatrix: true }))) {
    const A = await attempt(readMatrix(bytes));
    if (A && Math.min(A.rows, A.cols) > 1) return undefined;
  }
  const vector = await attempt(readVector(bytes));
  return vector && lengthOf(vector);
}

/** Whether a file that is dropped alone is a right-hand side for `A`. Undefined if it may be either. */
async function isRightHandSide(file: File, A: SparseMatrix): Promise<boolean | undefined> {
  if ((await vectorLengthIn(file)) === A.rows) return true;
  const bytes = await file.arrayBuffer();
  try {
    const { rows, cols } = await readMatrix(bytes);
    if (rows === cols) return false;
    if (rows === 1 || cols === 1) return true;
    return rows === A.rows ? undefined : false;
  } catch (error) {
    if (RIGHT_HAND_SIDE_NAME.test(file.name)) return true;
    if (!questionFor(messageOf(error))) return messageOf(error).includes('but no matrix');
    const column = await attempt(readVector(bytes, { column: 0 }));
    return column && lengthOf(column) !== A.rows ? false : undefined;
  }
}

async function sortOne(file: File, A: SparseMatrix, signal: AbortSignal): Promise<Files> {
  const answers: Answers<boolean> = [
    ['A new matrix', false],
    ['A right-hand side', true],
  ];
  const isRhs =
    (await isRightHandSide(file, A)) ??
    (await ask(byId('file'), `What does ${file.name} hold?`, answers, signal));
  return isRhs ? { rhs: file } : { matrix: file };
}

async function sortTwo(files: File[], signal: AbortSignal): Promise<Files> {
  const withRhs = (index: number): Files => ({ matrix: files[1 - index], rhs: files[index] });
  const lengths = await Promise.all(files.map(vectorLengthIn));
  const signs = [lengths.map(Boolean), files.map(({ name }) => RIGHT_HAND_SIDE_NAME.test(name))];
  const clear = signs.find(([first, second]) => first !== second);
  if (clear) return withRhs(clear.indexOf(true));
  return ask(
    byId('file'),
    'Which file holds the right-hand side?',
    files.map(({ name }, index) => [name, withRhs(index)]),
    signal,
  );
}

/** Tells what dropped files are by what they hold, then by their names, and else by asking. */
export async function sortFiles(
  files: File[],
  A: SparseMatrix,
  signal: AbortSignal,
): Promise<Files> {
  if (files.length > 2) throw new Error('Give one matrix, and at most one right-hand side.');
  return files.length === 1 ? sortOne(files[0], A, signal) : sortTwo(files, signal);
}
