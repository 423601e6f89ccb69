// The system on the workbench, with the lines of code that would make it.
import { csr, type SparseMatrix, type Vector } from 'webkrylov';
import * as gallery from 'webkrylov/gallery';

export interface Input<Value> {
  value: Value;
  /** What the page calls it. */
  name: string;
  /** The names that `code` needs, by the module that exports them. */
  imports: Record<string, string[]>;
  code: string[];
}

export interface System {
  A: Input<SparseMatrix>;
  b: Input<Vector>;
}

export const lengthOf = (vector: Vector): number => ('re' in vector ? vector.re : vector).length;

export const GALLERY: Record<string, [call: string, make: () => SparseMatrix]> = {
  'Poisson, 64 × 64': ['poisson2d(64)', () => gallery.poisson2d(64)],
  'Poisson, 400 × 400': ['poisson2d(400)', () => gallery.poisson2d(400)],
  'Poisson, 50 × 50 × 50': ['poisson3d(50)', () => gallery.poisson3d(50)],
  'Convection-diffusion, 100 × 100': [
    'convectionDiffusion2d(100)',
    () => gallery.convectionDiffusion2d(100),
  ],
  'Elasticity, 12 × 12 × 12': ['elasticity3d(12).A', () => gallery.elasticity3d(12).A],
};

export function fromGallery(name: string): Input<SparseMatrix> {
  const [call, make] = GALLERY[name];
  const imports = { 'webkrylov/gallery': [call.split('(')[0]] };
  return { value: make(), name, imports, code: [`const A = ${call};`] };
}

export const onesFor = ({ rows }: SparseMatrix): Input<Vector> => ({
  value: new Float64Array(rows).fill(1),
  name: 'all ones',
  imports: {},
  code: ['const b = new Float64Array(A.rows).fill(1);'],
});

/** If a square matrix has entries on one side of its diagonal only, this is that side. */
export function loneTriangleOf(A: SparseMatrix): 'lower' | 'upper' | undefined {
  let [lower, upper] = [false, false];
  for (let row = 0; row < A.rows; row++) {
    if (A.rowPtr[row] === A.rowPtr[row + 1]) continue;
    lower ||= A.colIdx[A.rowPtr[row]] < row;
    upper ||= A.colIdx[A.rowPtr[row + 1] - 1] > row;
  }
  if (A.rows !== A.cols || lower === upper) return undefined;
  return lower ? 'lower' : 'upper';
}

/** The symmetric matrix of which `A` holds one triangle. */
export function mirrored(A: Input<SparseMatrix>): Input<SparseMatrix> {
  const triangle = loneTriangleOf(A.value);
  return {
    value: csr({ ...A.value, triangle }),
    name: `${A.name}, mirrored`,
    imports: { ...A.imports, webkrylov: ['csr'] },
    code: [
      ...A.code.map((line) => line.replace(/^const A /, 'const half ')),
      `const A = csr({ ...half, triangle: '${triangle}' });`,
    ],
  };
}

/** An options object as a line of code. */
export function literal(options: object): string {
  const fields = Object.entries(options).map(([key, value]) => {
    const text = JSON.stringify(value);
    return `${key}: ${/^"[^'"\\]*"$/.test(text) ? `'${value}'` : text}`;
  });
  return `{ ${fields.join(', ')} }`;
}

export function codeFor({ A, b }: System, call: string, options: object): string {
  const needed: Input<unknown>['imports'][] = [{ webkrylov: [call] }, A.imports, b.imports];
  const imports = [...new Set(needed.flatMap((own) => Object.keys(own)))].map((module) => {
    const names = new Set(needed.flatMap((own) => own[module] ?? []));
    return `import { ${[...names].join(', ')} } from '${module}';`;
  });
  const last = `const { x, converged } = await ${call}(A, b, ${literal(options)});`;
  return [...imports, '', ...new Set([...A.code, ...b.code]), last].join('\n');
}

/** One number to a line, with every bit kept. A complex one is written as NumPy reads it. */
export function toCsv(x: Vector): string {
  const lines =
    're' in x
      ? Array.from(x.re, (re, i) => `${re}${x.im[i] < 0 ? '' : '+'}${x.im[i]}j`)
      : Array.from(x);
  return `x\n${lines.join('\n')}\n`;
}
