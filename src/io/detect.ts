// Tells the kind of a file from its content, and reads what it holds.
import { KrylovError, show } from '../errors.js';
import { type Csr, multiply, transpose } from '../matrix/csr.js';
import type { Numbers } from '../matrix/numbers.js';
import { gunzip, type Member, startsWith, tarMembers, zipMembers } from './archives.js';
import {
  isHarwellBoeing,
  isRutherfordBoeingVectors,
  readHarwellBoeing,
  readRutherfordBoeingVectors,
} from './harwell-boeing.js';
import { readMatrixMarket } from './matrix-market-reader.js';
import { readNpy, readNpz } from './numpy.js';
import { isPetsc, readPetsc } from './petsc.js';
import { readJson } from './json.js';
import { readMatlab } from './matlab.js';
import type { ReadOptions, Wanted } from './options.js';
import { readTable } from './table.js';
import { tableMatrix, tableVectors } from './table-matrix.js';
import { chooseVariable, type Variable } from './variables.js';
import { ACCEPTED, fileError, Scanner, toUtf8 } from './text.js';

/** `vectors` is set by formats that keep right-hand sides apart from the matrix. */
export interface Contents {
  readonly matrix?: Csr | undefined;
  readonly vectors?: Numbers[];
  /** Whether a vector was wanted, and the file has it apart from a matrix. */
  readonly beside?: boolean;
}

/** Enough for a compressed file inside a .tar.gz. */
const MAX_NESTING = 4;
const RIGHT_HAND_SIDE = /(^|_)(b|rhs\d*)$/;
const OTHER_COMPRESSIONS = [
  ['BZh', 'bzip2'],
  ['\xfd7zXZ', 'xz'],
  ['\x28\xb5\x2f\xfd', 'Zstandard'],
  ['7z\xbc\xaf', '7-Zip'],
  ['Rar!', 'RAR'],
];

export interface Request extends ReadOptions {
  /** If this is set, a file that can hold no more than one matrix is left unread. */
  readonly onlyBeside?: boolean;
  /** The names under which to look first for the variable. */
  readonly usualNames?: RegExp | undefined;
}

export async function readContents(
  bytes: Uint8Array,
  wanted: Wanted,
  options: Request,
): Promise<Contents> {
  try {
    return await read(bytes, wanted, options, 0);
  } catch (cause) {
    if (cause instanceof KrylovError && cause.code === 'invalid-matrix')
      throw fileError(`The file is damaged: ${cause.message}`);
    // A DataView throws this for an offset past the end.
    if (cause instanceof RangeError)
      throw fileError(`The file is damaged, cut short or too large for memory (${cause.message}).`);
    throw cause;
  }
}

async function read(
  bytes: Uint8Array,
  wanted: Wanted,
  options: Request,
  depth: number,
): Promise<Contents> {
  if (depth > MAX_NESTING) throw fileError('The file holds archives nested too deeply.');
  const inside = async (
    contents: Promise<Uint8Array>,
    beside: boolean = false,
  ): Promise<Contents> =>
    read(await contents, wanted, beside ? { ...options, onlyBeside: false } : options, depth + 1);
  if (startsWith(bytes, '\x1f\x8b')) return inside(gunzip(bytes));
  const packed = async (members: readonly Member[]): Promise<Contents> => {
    const member = chooseMember(members, wanted);
    const beside = wanted === 'vector' && RIGHT_HAND_SIDE.test(stem(member)) && members.length > 1;
    return { ...(await inside(member.read(), beside)), ...(beside && { beside }) };
  };
  const named = (variables: ReadonlyMap<string, Variable>): Contents => {
    const chosen = chooseVariable(variables, wanted, options.variable, options.usualNames);
    return chosen ? { matrix: chosen.read(), beside: variables.size > 1 } : { vectors: [] };
  };
  const foreign = OTHER_COMPRESSIONS.find(([signature]) => startsWith(bytes, signature));
  if (foreign)
    throw fileError(
      `The file is compressed with ${foreign[1]}, which cannot be read. Unpack it first, or use gzip or zip.`,
    );
  if (startsWith(bytes, 'ustar', 257)) return packed(tarMembers(bytes).filter(isVisibleFile));
  if (startsWith(bytes, '\x93NUMPY')) return { matrix: readNpy(bytes) };
  if (startsWith(bytes, 'PK\x03\x04')) {
    const members = zipMembers(bytes).filter(isVisibleFile);
    if (members.some(({ name }) => name.endsWith('.npy'))) return named(await readNpz(members));
    if (members.some(({ name }) => name === '[Content_Types].xml' || name === 'mimetype'))
      throw fileError('This is a spreadsheet or an office document. Save the sheet as CSV.');
    return packed(members);
  }
  if (isPetsc(bytes)) {
    const { matrices, vectors } = readPetsc(bytes);
    return { matrix: matrices[0], vectors, beside: true };
  }
  if (/^MATLAB \d\.\d MAT-file/.test(String.fromCharCode(...bytes.subarray(0, 20))))
    return named(await readMatlab(bytes));

  const text = toUtf8(bytes);
  if (isHarwellBoeing(text)) {
    const { matrix, rightHandSides } = readHarwellBoeing(text);
    return { matrix, vectors: rightHandSides, beside: true };
  }
  const start = new Scanner(text.subarray(0, 1024)).wholeLine() ?? '';
  const json = /^\s*[[{]/.test(start);
  if (options.onlyBeside && !json) return { vectors: [] };
  if (isRutherfordBoeingVectors(text)) return { matrix: readRutherfordBoeingVectors(text) };
  if (/^\s*%+\s*matrix ?market/i.test(start)) return { matrix: readMatrixMarket(text) };
  if (text.subarray(0, 1024).some((byte) => byte < 8))
    throw fileError(`This is a binary file of an unknown kind. ${ACCEPTED}`);
  const decoded = new TextDecoder().decode(text);
  if (json) return named(readJson(decoded));
  const table = readTable(decoded, wanted, options);
  return wanted === 'vector'
    ? { vectors: tableVectors(table, options) }
    : { matrix: tableMatrix(table, options) };
}

const isVisibleFile = ({ name }: Member): boolean => !/(^|\/)\.[^/]|\/$/.test(name);

const stem = ({ name }: Member): string => name.replace(/^.*\//, '').replace(/\.\w+(\.gz)?$/, '');

/** The SuiteSparse collection packs name/name.mtx with extras such as name/name_b.mtx. */
function chooseMember(files: readonly Member[], wanted: Wanted): Member {
  const matrices = files.filter(({ name }) => /\.(mtx|rb|hb|[rcpi][suhzr]a)(\.gz)?$/i.test(name));
  const others = files.filter(
    (file) => !RIGHT_HAND_SIDE.test(stem(file)) && !/^(readme|licen[sc]e)$/i.test(stem(file)),
  );
  const members =
    [matrices.filter((file) => others.includes(file)), others, files].find(
      (list) => list.length > 0,
    ) ?? [];
  const main = members.filter((member) =>
    members.every((other) => other === member || stem(other).startsWith(`${stem(member)}_`)),
  );
  const rightHandSide =
    wanted === 'vector' ? files.find((member) => RIGHT_HAND_SIDE.test(stem(member))) : undefined;
  const chosen = rightHandSide ?? main[0];
  if (chosen) return chosen;
  throw fileError(
    `The archive holds ${members.map(({ name }) => show(name)).join(', ') || 'no file'}, and no one matrix. Unpack it and choose.`,
  );
}

export function matrixIn({ matrix }: Contents): Csr {
  if (matrix) return matrix;
  throw fileError('The file holds a vector but no matrix. Use readVector.');
}

/** The vectors of a file, as the columns of a matrix if it has no others. One row is one vector. */
export function vectorsIn({ matrix, vectors }: Contents): {
  count: number;
  at: (column: number) => Numbers;
} {
  if (vectors) return { count: vectors.length, at: (column) => vectors[column] };
  const A = matrix!.rows === 1 ? transpose(matrix!) : matrix!;
  return {
    count: A.cols,
    at: (column) => multiply(A, { re: new Float64Array(A.cols).fill(1, column, column + 1) }),
  };
}
