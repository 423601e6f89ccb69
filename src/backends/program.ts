// What the scheduler hands to a back end: plain data that describes memory and recorded steps.
import type { Csr, Pattern } from '../matrix/csr.js';
import { isGrid, type Stencil } from '../matrix/grid/stencil.js';
import type { LinearOperator } from '../matrix/linear-operator.js';
import type { Numbers } from '../matrix/numbers.js';
import type { FactorBlocks } from './factor-blocks.js';
import type { GridLevels } from './grid-levels.js';

/** Long vectors, as the columns of one array. */
export interface Storage {
  readonly label: string;
  readonly rows: number;
  readonly columns: number;
  /** A back end that splits the storage cuts only at multiples of this many columns. */
  readonly width: number;
  /** Held as float pairs on a GPU. */
  readonly precise: boolean;
  /** Never read after its gate closes, so it may be written ahead of a stop test. */
  readonly transient: boolean;
  /** All lanes have one copy, which only one of them may write. */
  readonly shared?: boolean;
  /** The contents of a read-only vector. */
  readonly constant?: Numbers;
  /** Where they are instead, if set-up has left them on a GPU. */
  readonly resident?: object;
}

/** A real matrix that set-up has left on a GPU. Only that back end knows what else is here. */
export interface ResidentMatrix {
  readonly kind: 'resident';
  readonly rows: number;
  readonly cols: number;
  adjoint(): StorableMatrix;
}

export type StorableMatrix = Csr | ResidentMatrix;

export function isResident(A: object): A is ResidentMatrix {
  return 'kind' in A && A.kind === 'resident';
}

/** The entries of a matrix that a back end has to copy or to read. */
export function hostEntries({ csr }: SweepPlan): Csr {
  if (isResident(csr) || isGrid(csr)) throw new Error('This matrix has no entries on the host.');
  return csr;
}

export interface Columns {
  readonly storage: Storage;
  readonly first: number;
  readonly count: number;
}

/** Rows in the order to run them; each overwrites the entry that its first column names. */
export interface SweepPlan {
  readonly csr: StorableMatrix | Stencil;
  /** Where each group of independent rows starts. A parallel back end needs them. */
  readonly levels?: Int32Array | undefined;
}

export interface StoredMatrix extends SweepPlan {
  readonly label: string;
  readonly isSweep: boolean;
  /** Kept to float-pair accuracy on a GPU. */
  precise: boolean;
}

/** A short array that scalar code and the host can read and write. */
export interface Table {
  readonly label: string;
  readonly length: number;
}

export interface TablePlace {
  readonly table: Table;
  readonly offset: number;
}

/** A column-major matrix inside a table. */
export interface TableMatrix extends TablePlace {
  readonly stride: number;
}

/** Scalars live in numbered slots: lasting registers first, then each program's temporaries. */
export interface Slot {
  readonly slot: number;
}
export const REGISTER_SLOTS = 256;
/** Fills the 16 KiB uniform binding that compatibility mode allows. */
export const TOTAL_SLOTS = 1024;

/** Counters on the device are f32. */
export const LARGEST_COUNT = 2 ** 24;

export type Operand = Slot | number;

/** Work behind a gate runs only while the slot holds `value`. */
export interface Gate extends Slot {
  readonly value: number;
}
/** Slot 0 holds 1, except in a lane that the host has switched off. */
export const ALWAYS: Gate = { slot: 0, value: 1 };
/** What a vanishing divisor writes to the slot of its gate. */
export const BREAKDOWN = -1;

export type UnaryOperator = 'neg' | 'conj' | 'real' | 'abs' | 'sqrt';
export type BinaryOperator = 'add' | 'sub' | 'mul' | 'divOrZero' | 'less';

export type ScalarInstruction = { readonly gate: Gate } & (
  | { kind: 'unary'; target: Slot; operator: UnaryOperator; inputs: [Operand] }
  | { kind: 'binary'; target: Slot; operator: BinaryOperator; inputs: [Operand, Operand] }
  | { kind: 'divide'; target: Slot; inputs: [Operand, Operand] }
  | { kind: 'select'; target: Slot; inputs: [condition: Operand, yes: Operand, no: Operand] }
  | { kind: 'assign'; target: Slot; inputs: [Operand] }
  | { kind: 'load'; target: Slot; table: Table; inputs: [index: Operand] }
  | { kind: 'store'; table: Table; inputs: [index: Operand, value: Operand] }
  | { kind: 'loop'; target: Slot; inputs: [count: Operand]; body: ScalarInstruction[] }
  /** Σ left[i]·right[i] over `count` entries, which must have been stored in earlier stages. */
  | {
      kind: 'tableSum';
      target: Slot;
      left: TablePlace;
      right: TablePlace;
      count: number;
      inputs: [];
    }
  /** Finishes inner product number `index` of the pass before. */
  | { kind: 'collect'; target: Slot; index: number; inputs: [] }
);

export interface Term {
  readonly factor: Operand;
  readonly vector: Columns;
}

/** target = A·source, or minuend − A·source. */
export interface Product {
  kind: 'product';
  target: Columns;
  matrix: StoredMatrix;
  source: Columns;
  minuend?: Columns;
  /** It is summed in float pairs on a GPU, even if all its vectors are in f32. */
  inPairs?: boolean;
}

/** Row-by-row work. An input of one column serves every column of the target. */
export type Update =
  | { kind: 'sum'; target: Columns; terms: Term[] }
  | { kind: 'multiply'; target: Columns; diagonal: Columns; source: Columns }
  /** The inverse of zero is zero, and the root is that of the real part. */
  | { kind: 'map'; target: Columns; operator: 'abs' | 'sqrt' | 'inverse'; source: Columns }
  /** Both vectors are multiplied by any `weights` first. Only a GPU has those, and `absolute`. */
  | {
      kind: 'dot';
      target: Slot;
      left: Columns;
      right: Columns;
      weights?: Columns | undefined;
      absolute?: boolean;
    };

/** One trip through memory: an optional sparse product, then updates and inner products. */
export interface Pass {
  kind: 'pass';
  gate: Gate;
  product?: Product;
  updates: Update[];
}

export interface ScalarStage {
  kind: 'scalars';
  instructions: ScalarInstruction[];
}

/**
 * Turns the Gram matrix [V W]ᴴW into the coefficients C and R of W = VC + QR, in place and with
 * R's diagonal inverted, and folds them into `total`. See `scheduler/orthonormalize.ts`.
 */
export interface TriangularFactors {
  total: TableMatrix;
  first: boolean;
  last: boolean;
  /** A back end may leave out entries of C below this share of their column's length. */
  negligible: number;
  /** Set to 1 when Q needs another pass, else to 0. */
  again: Slot;
}

/** target = leftᴴ·right, or leftᵀ·right. */
export interface Gram {
  kind: 'gram';
  gate: Gate;
  target: TableMatrix;
  left: Columns;
  right: Columns;
  transposed?: boolean;
  factorization?: TriangularFactors;
}

/**
 * W = VC, W ± VC, or for 'project' (W − VC)·R⁻¹, where W follows V in one storage and a
 * factorization has stored R below C.
 */
export interface Combination {
  kind: 'combine';
  gate: Gate;
  mode: 'set' | 'add' | 'subtract' | 'project';
  target: Columns;
  basis: Columns;
  coefficients: TableMatrix;
  /** How many leading columns of the basis take part; all if absent. */
  used?: Slot;
}

/** A matrix in a table as an operand, which may be read transposed or conjugated. */
export interface SmallOperand extends TableMatrix {
  /** As it is read. */
  readonly rows: number;
  readonly cols: number;
  readonly transposed: boolean;
  readonly conjugated: boolean;
}

/**
 * Algebra on small matrices, without a readback. An absent operand is the identity.
 * - 'product': target = keep·target + factor·left·right.
 * - 'factor': with left = QR, work = [R, Qᴴ·right].
 * - 'solve': the same, and then target = factor·R⁻¹Qᴴ·right.
 * - 'pivots': with left + δI = LDLᴴ, the column target is D's diagonal. δ is a few roundoffs of
 *   the largest diagonal entry, so that a semidefinite matrix has pivots of one sign.
 *
 * A column of `left` that depends on earlier ones is left out, and its row of a solution is zero.
 */
export interface SmallAlgebra {
  kind: 'small';
  gate: Gate;
  operation: 'product' | 'factor' | 'solve' | 'pivots';
  target: SmallOperand;
  left: SmallOperand | undefined;
  right: SmallOperand | undefined;
  factor: number;
  keep: number;
  /** With room for [left, right], unless it is a product. */
  work: TableMatrix;
  /** Takes the number of independent columns. */
  rank: Slot;
}

/** Runs a `SweepPlan` on the target, in place. */
export interface Sweep {
  kind: 'sweep';
  gate: Gate;
  target: Columns;
  matrix: StoredMatrix;
}

/** target = A⁻¹·source or A⁻ᴴ·source, in the precision that both have. They may be the same. GPU only. */
export interface FactorSolve {
  kind: 'factors';
  gate: Gate;
  factors: FactorBlocks;
  adjoint: boolean;
  source: Columns;
  target: Columns;
}

/** target = one cycle of a geometric multigrid on the source, in f32. */
export interface Cycle {
  kind: 'cycle';
  gate: Gate;
  levels: GridLevels;
  source: Columns;
  target: Columns;
}

/** A caller's own code, on two vectors that are kept for it. A GPU runs it whatever the gate. */
export interface External {
  kind: 'external';
  gate: Gate;
  operator: LinearOperator;
  adjoint: boolean;
  source: Columns;
  target: Columns;
}

/** Solves with complete factors where the host keeps them, for all columns at once. CPU only. */
export interface HostSolve {
  kind: 'host-solve';
  gate: Gate;
  solve: (targets: readonly Numbers[], sources: readonly Numbers[], adjoint: boolean) => void;
  adjoint: boolean;
  source: Columns;
  target: Columns;
}

/** Replaces the entries of a precise matrix by the source, in CSR order. GPU only. */
export interface Refill {
  kind: 'refill';
  gate: Gate;
  matrix: StoredMatrix;
  source: Columns;
}

/** Looks at new values of a square matrix, and labels its connected parts. GPU only, whatever the gate. */
export interface Survey {
  kind: 'survey';
  gate: Gate;
  /** On the host, or where set-up has left it. */
  pattern: Pattern | Pick<Pattern, 'rows' | 'cols'>;
  /** In CSR order. */
  values: Columns;
  /** Takes the size of the largest row over that of each row. */
  weights: Columns;
  /** Both take the diagonal, but `pins` only in rows whose couplings are negligible. */
  diagonal: Columns;
  pins: Columns;
  /** Takes the power of two that brings the largest row to size 1. */
  scale: Slot;
  /** Takes 1 if all rows sum to zero in some part of several unknowns, and else 0. */
  singular: Slot;
  limits: {
    /** A line whose sum is below this share of its size sums to zero, as does any within rounding. */
    readonly zeroSum: number;
    /** Couplings are negligible below this share of the diagonal. */
    readonly negligible: number;
    /** Rows within this factor of each other all get the weight 1. */
    readonly likeSize: number;
    readonly heaviest: number;
  };
}

/** Takes in the cell codes that have been copied to the device for a grid. GPU only, whatever the gate. */
export interface Linking {
  kind: 'link';
  gate: Gate;
  grid: Stencil;
}

/** The survey of a grid. It also makes `scale` the grid's factor, and makes any `levels` anew. */
export interface GridSurvey extends Pick<Survey, 'gate' | 'weights' | 'scale'> {
  kind: 'survey-grid';
  grid: Stencil;
  levels: GridLevels | undefined;
  /** Takes 1 if there is an unknown cell code, a negative weight or a number that is not finite, and else 0. */
  invalid: Slot;
  limits: Pick<Survey['limits'], 'likeSize' | 'heaviest'>;
}

/** Zeroes the target at the cells of a grid that are no unknowns. GPU only, whatever the gate. */
export interface Confinement {
  kind: 'confine';
  gate: Gate;
  grid: Stencil;
  target: Columns;
}

/**
 * Subtracts the target's mean on each part of the last survey in which all rows ('right') or all
 * columns ('left') sum to zero. GPU only, whatever the gate.
 */
export interface Centring {
  kind: 'centre';
  gate: Gate;
  target: Columns;
  side: 'left' | 'right';
}

/**
 * Copies between the first `count` lanes of a vector and the columns from `first` on of a shared one,
 * which has entry i of column c at i·stride + c. GPU only, whatever the gate.
 */
export interface Interleaving {
  kind: 'interleave';
  gate: Gate;
  toLanes: boolean;
  vector: Columns;
  interleaved: Columns;
  first: number;
  count: number;
  stride: number;
}

/**
 * For some neighbouring `registers` without a sign, finds the largest value in the first `count` lanes,
 * and keeps it in the first lane of `worst`. GPU only, whatever the gate.
 */
export interface WorstLane {
  kind: 'worst';
  gate: Gate;
  source: Slot;
  worst: Slot;
  registers: number;
  /** In so many leading registers, the least value is the worst. */
  least: number;
  count: number;
  /** Otherwise, what `worst` holds takes part too. */
  restart: boolean;
}

/** Stages that are never fused with others. */
export type WholeStage =
  | Gram
  | Combination
  | SmallAlgebra
  | Sweep
  | FactorSolve
  | Cycle
  | External
  | HostSolve
  | Refill
  | Survey
  | Linking
  | GridSurvey
  | Confinement
  | Centring
  | Interleaving
  | WorstLane;
export type Stage = Pass | ScalarStage | WholeStage;

export interface Program {
  readonly label: string;
  readonly stages: readonly Stage[];
  /** It runs at every step, so shaders of its own pay for their compilation. */
  readonly hot?: boolean;
}

export interface Blueprint {
  readonly complex: boolean;
  /** Scalars and tables are float pairs on a GPU. */
  readonly extended: boolean;
  /** Complete factors are applied in f32. A run is then so short that each readback of its status prefetches the solution. */
  readonly singleFactors?: boolean;
  /**
   * How many independent copies of the programs run in step. Each has its own scalars, tables,
   * gates and vectors; they share the matrices, the constant and shared vectors and every dispatch.
   */
  readonly lanes: number;
  readonly storages: readonly Storage[];
  readonly matrices: readonly StoredMatrix[];
  readonly tables: readonly Table[];
  readonly programs: readonly Program[];
}

/** The code for grids is fetched only for such a blueprint. */
export function usesGrid({ matrices, programs }: Blueprint): boolean {
  return (
    matrices.some(({ csr }) => isGrid(csr)) ||
    programs.some(({ stages }) => stages.some(({ kind }) => kind === 'cycle'))
  );
}

export function sameColumns(a: Columns, b: Columns): boolean {
  return a.storage === b.storage && a.first === b.first && a.count === b.count;
}

function inputsOf(work: Product | Update): Columns[] {
  switch (work.kind) {
    case 'product':
      return work.minuend ? [work.source, work.minuend] : [work.source];
    case 'sum':
      return work.terms.map((term) => term.vector);
    case 'multiply':
      return [work.diagonal, work.source];
    case 'map':
      return [work.source];
    default:
      return work.weights ? [work.left, work.right, work.weights] : [work.left, work.right];
  }
}

export function outputsOf(work: Product | Update): Columns[] {
  return work.kind === 'dot' ? [] : [work.target];
}

export function workOf(pass: Pass): (Product | Update)[] {
  return pass.product ? [pass.product, ...pass.updates] : pass.updates;
}

/** The distinct vectors that some work touches. The first has the shape of the whole. */
export function vectorsOf(work: readonly (Product | Update)[]): Columns[] {
  const all = work.flatMap((item) => [...outputsOf(item), ...inputsOf(item)]);
  return all.filter((vector, i) => all.findIndex((other) => sameColumns(vector, other)) === i);
}

/** Whether a GPU does some work in float pairs. */
export function isPrecise(work: readonly (Product | Update)[]): boolean {
  return (
    work.some((item) => item.kind === 'product' && item.inPairs) ||
    vectorsOf(work).some(({ storage }) => storage.precise)
  );
}

export function slotsRead(instruction: ScalarInstruction): number[] {
  const inputs: readonly Operand[] = instruction.inputs;
  return [
    instruction.gate.slot,
    ...inputs.flatMap((input) => (typeof input === 'number' ? [] : [input.slot])),
    ...(instruction.kind === 'loop' ? instruction.body.flatMap(slotsRead) : []),
  ];
}

export function slotsWritten(instruction: ScalarInstruction): number[] {
  switch (instruction.kind) {
    case 'store':
      return [];
    case 'divide':
      return [instruction.target.slot, instruction.gate.slot];
    case 'loop':
      return [instruction.target.slot, ...instruction.body.flatMap(slotsWritten)];
    default:
      return [instruction.target.slot];
  }
}

/** Looks up something that the blueprint must have declared. */
export function declared<Key extends { label: string }, Value>(
  map: ReadonlyMap<Key, Value>,
  key: Key,
): Value {
  const value = map.get(key);
  if (value === undefined) throw new Error(`${key.label} belongs to another workspace.`);
  return value;
}
