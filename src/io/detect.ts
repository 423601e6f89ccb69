// Tells the kind of a file from its content, and reads what it holds.
import { KrylovError, show } from '../errors.js';
import type { Csr } from '../matrix/csr.js';
import type { Numbers } from '../matrix/numbers.js';
import { gunzip, type Member, startsWith, tarMembers, zipMembers } from './archives.js';
import { isHarwellBoeing, readHarwellBoeing } from './harwell-boeing.js';
import { readMatrixMarket } from './matrix-market-reader.js';
import { readNpy, readNpz } from './numpy.js';
import { isPetsc, readPetsc } from './petsc.js';
import { readPlainVector } from './plain-vector.js';
import { fileError, Scanner, toUtf8 } from './text.js';

export type Wanted = 'matrix' | 'vector';

/** `vectors` is set by formats that keep right-hand sides apart from the matrix. */
export interface Contents {
  readonly matrix?: Csr | undefined;
  readonly vectors?: Numbers[];
}

/** Enough for a compressed file inside a .tar.gz. */
const MAX_NESTING = 4;

export async function readContents(bytes: Uint8Array, wanted: Wanted): Promise<Contents> {
  try {
    return await read(bytes, wanted, 0);
  } catch (cause) {
    if (cause instanceof KrylovError && cause.code === 'invalid-matrix')
      throw fileError(`The file is damaged: ${cause.message}`);
    // A DataView throws this for an offset past the end.
    if (cause instanceof RangeError)
      throw fileError(`The file is damaged, cut short or too large for memory (${cause.message}).`);
    throw cause;
  }
}

async function read(bytes: Uint8Array, wanted: Wanted, depth: number): Promise<Contents> {
  if (depth > MAX_NESTING) throw fileError('The file holds archives nested too deeply.');
  const inside = async (contents: Promise<Uint8Array>): Promise<Contents> =>
    read(await contents, wanted, depth + 1);
  if (startsWith(bytes, '\x1f\x8b')) return inside(gunzip(bytes));
  if (startsWith(bytes, 'ustar', 257))
    return inside(chooseMember(tarMembers(bytes), wanted).read());
  if (startsWith(bytes, '\x93NUMPY')) return { matrix: readNpy(bytes) };
  if (startsWith(bytes, 'PK\x03\x04')) {
    const members = zipMembers(bytes);
    if (members.some(({ name }) => name.endsWith('.npy')))
      return { matrix: await readNpz(members) };
    return inside(chooseMember(members, wanted).read());
  }
  if (isPetsc(bytes)) {
    const { matrices, vectors } = readPetsc(bytes);
    return { matrix: matrices[0], vectors };
  }
  if (startsWith(bytes, 'MATLAB'))
    throw fileError('This is a MATLAB file. Save it, or download it, in Matrix Market format.');

  const text = toUtf8(bytes);
  if (isHarwellBoeing(text)) {
    const { matrix, rightHandSides } = readHarwellBoeing(text);
    return { matrix, vectors: rightHandSides };
  }
  const start = new Scanner(text.subarray(0, 1024)).wholeLine() ?? '';
  if (wanted === 'vector' && !/^\s*%+\s*matrixmarket/i.test(start))
    return { vectors: [readPlainVector(text)] };
  return { matrix: readMatrixMarket(text) };
}

/** The SuiteSparse collection packs name/name.mtx with extras such as name/name_b.mtx. */
function chooseMember(all: readonly Member[], wanted: Wanted): Member {
  const stem = ({ name }: Member): string => name.replace(/^.*\//, '').replace(/\.\w+(\.gz)?$/, '');
  const files = all.filter(({ name }) => !/(^|\/)\.[^/]|\/$/.test(name));
  const matrices = files.filter(({ name }) => /\.(mtx|rb|hb|[rcpi][suhzr]a)(\.gz)?$/i.test(name));
  const members = matrices.length > 0 ? matrices : files;
  const main = members.filter((member) =>
    members.every((other) => other === member || stem(other).startsWith(`${stem(member)}_`)),
  );
  const rightHandSide =
    wanted === 'vector' ? members.find((member) => /_(b|rhs\d*)$/.test(stem(member))) : undefined;
  const chosen = rightHandSide ?? main[0];
  if (chosen) return chosen;
  throw fileError(
    `The archive holds ${members.map(({ name }) => show(name)).join(', ') || 'no file'}, and no one matrix. Unpack it and choose.`,
  );
}
