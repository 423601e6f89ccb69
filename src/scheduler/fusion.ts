// Packs instructions into as few stages as their dependences allow. A stage is one dispatch.
import {
  type Columns,
  type Gate,
  isPrecise,
  type Operand,
  outputsOf,
  type Pass,
  sameColumns,
  type ScalarInstruction,
  type ScalarStage,
  slotsWritten,
  type Stage,
  type Update,
  vectorsOf,
  workOf,
} from '../backends/program.js';

/** WebGPU's default of eight storage buffers, less one for partial sums. */
const MAX_BUFFERS = 7;

export class StageList {
  readonly stages: Stage[] = [];

  /** Stages before this index are shared with other programs, and must not change. */
  private sealed = 0;

  private readonly maxBuffers: number;

  constructor(lanes: number) {
    // The scalars of several lanes outgrow a uniform, and take a storage buffer.
    this.maxBuffers = MAX_BUFFERS - Number(lanes > 1);
  }

  add(stage: Stage): void {
    this.stages.push(stage);
  }

  addSealed(stages: readonly Stage[]): void {
    for (const stage of stages) this.add(stage);
    this.sealed = this.stages.length;
  }

  addUpdate(update: Update, gate: Gate): void {
    let pass = this.openPass(update, gate);
    if (!pass) {
      pass = { kind: 'pass', gate, updates: [] };
      this.add(pass);
    }
    if (update.kind === 'dot') {
      const index = pass.updates.filter(({ kind }) => kind === 'dot').length;
      this.lastScalars().instructions.push({
        kind: 'collect',
        gate,
        target: update.target,
        index,
        inputs: [],
      });
    }
    pass.updates.push(update);
  }

  addScalar(instruction: ScalarInstruction): void {
    const [before, last] = [this.recent(2), this.recent(1)];
    // Arithmetic between two updates, such as a change of sign, must not part them.
    const hoist =
      before?.kind === 'scalars' &&
      last?.kind === 'pass' &&
      !slotsWritten(instruction).some(
        (slot) =>
          slot === last.gate.slot || last.updates.some((u) => factorSlots(u).includes(slot)),
      );
    (hoist ? before : this.lastScalars()).instructions.push(instruction);
  }

  private recent(back: number): Stage | undefined {
    return this.stages.length - back < this.sealed ? undefined : this.stages.at(-back);
  }

  private lastScalars(): ScalarStage {
    const last = this.recent(1);
    if (last?.kind === 'scalars') return last;
    const stage: ScalarStage = { kind: 'scalars', instructions: [] };
    this.add(stage);
    return stage;
  }

  /** The latest pass, if the update can join it, perhaps by moving ahead of scalar work. */
  private openPass(update: Update, gate: Gate): Pass | undefined {
    let last = this.recent(1);
    if (last?.kind === 'scalars') {
      if (!canPrecede(update, gate, last)) return undefined;
      last = this.recent(2);
    }
    return last?.kind === 'pass' && sameGate(last.gate, gate) && fits(last, update, this.maxBuffers)
      ? last
      : undefined;
  }
}

export function sameGate(a: Gate, b: Gate): boolean {
  return a.slot === b.slot && a.value === b.value;
}

function factorSlots(update: Update): number[] {
  const factors: Operand[] = update.kind === 'sum' ? update.terms.map(({ factor }) => factor) : [];
  return factors.flatMap((factor) => (typeof factor === 'number' ? [] : [factor.slot]));
}

function canPrecede(update: Update, gate: Gate, { instructions }: ScalarStage): boolean {
  const needed = factorSlots(update);
  const harmlessIfStopped = outputsOf(update).every(({ storage }) => storage.transient);
  return instructions.every((instruction) =>
    slotsWritten(instruction).every((slot) =>
      // An instruction behind the same gate can close it, but never open it.
      slot === gate.slot
        ? harmlessIfStopped && sameGate(instruction.gate, gate)
        : !needed.includes(slot),
    ),
  );
}

function overlap(a: Columns, b: Columns): boolean {
  return a.storage === b.storage && a.first < b.first + b.count && b.first < a.first + a.count;
}

function fits(pass: Pass, update: Update, maxBuffers: number): boolean {
  const work = workOf(pass);
  const vectors = vectorsOf([...work, update]);
  const [shape, added] = [vectors[0], vectorsOf([update])[0]];
  if (shape.storage.rows !== added.storage.rows || shape.count !== added.count) return false;
  if (isPrecise(work) !== isPrecise([update])) return false;
  if (vectors.some((a) => vectors.some((b) => overlap(a, b) && !sameColumns(a, b)))) return false;
  const { product } = pass;
  if (!product) return vectors.length <= maxBuffers;
  // Other rows may still be reading the product's source.
  if (outputsOf(update).some((output) => overlap(output, product.source))) return false;
  const matrixBuffers = isPrecise(work) && product.matrix.precise ? 4 : 3;
  return vectors.length + matrixBuffers <= maxBuffers;
}
