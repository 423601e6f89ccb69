// The grids of a loaded blueprint: their products, and their multigrid cycles.
import { isGrid, type Stencil } from '../../../matrix/grid/stencil.js';
import { type Numbers, planes, scaleInto } from '../../../matrix/numbers.js';
import type { GridLevels } from '../../grid-levels.js';
import type { Blueprint } from '../../program.js';
import type { GridKernels, Kernels } from '../kernels.js';
import * as plain from './loops.js';
import binary from './loops.ts?wasm';

type Loops = typeof plain;

interface CycleArrays {
  readonly records: Int32Array;
  readonly work: Float32Array;
  readonly table: Int32Array;
}

/** The words of the three arrays, each of which is even. */
function cycleWords({ size, levels }: GridLevels): number[] {
  return [2 * size, 2 * size + 4 * (levels[0].blocks[0] + 4), 6 * levels.length];
}

export class CpuGrids implements GridKernels {
  /** The memory that `load` takes, and in how many arrays. */
  readonly bytes: number;
  readonly arrays: number;
  private readonly stencils: Stencil[];
  private readonly hierarchies: GridLevels[];
  private readonly couplings = new Map<Stencil, Float64Array>();
  private readonly cycles = new Map<GridLevels, CycleArrays>();
  private compiled: WebAssembly.Exports | undefined;

  constructor({ matrices, programs }: Blueprint) {
    const stages = programs.flatMap((program) => program.stages);
    this.stencils = matrices.map(({ csr }) => csr).filter(isGrid);
    this.hierarchies = [
      ...new Set(stages.flatMap((one) => (one.kind === 'cycle' ? [one.levels] : []))),
    ];
    const sizes = [
      ...this.stencils.map(({ couplings }) => couplings.byteLength),
      ...this.hierarchies.flatMap(cycleWords).map((words) => 4 * words),
    ];
    [this.bytes, this.arrays] = [sizes.reduce((sum, size) => sum + size, 0), sizes.length];
  }

  load(kernels: Kernels): void {
    this.compiled = kernels.instantiate?.(binary);
    for (const A of this.stencils) {
      const re = kernels.allocate(A.couplings.length);
      this.couplings.set(A, scaleInto({ re }, { re: A.couplings }, A.factor).re);
    }
    for (const hierarchy of this.hierarchies) {
      const [records, work, table] = cycleWords(hierarchy).map((words) => {
        const { buffer, byteOffset } = kernels.allocate(words / 2);
        return new Int32Array(buffer, byteOffset, words);
      });
      records.set(new Int32Array(hierarchy.records!().buffer));
      table.set(
        hierarchy.levels.flatMap(({ extents, start, plane, pitch }) => [
          ...extents,
          start,
          plane,
          pitch,
        ]),
      );
      const singles = new Float32Array(work.buffer, work.byteOffset, work.length);
      this.cycles.set(hierarchy, { records, work: singles, table });
    }
  }

  product(y: Numbers, A: Stencil, x: Numbers, b: Numbers | undefined): void {
    const [nx, ny, nz = 1] = A.axes.map(({ extent }) => extent);
    const couplings = this.couplings.get(A)!;
    planes(y).forEach((plane, part) => {
      const [base, source] = [planes(b ?? y)[part], planes(x)[part]];
      this.call('gridProduct', plane, Boolean(b), base, b ? -1 : 1, couplings, source, nx, ny, nz);
    });
  }

  cycle(y: Numbers, hierarchy: GridLevels, b: Numbers): void {
    const { size, steps, dimension, periodic } = hierarchy;
    const [{ records, work, table }, lanes] = [this.cycles.get(hierarchy)!, 2 ** (dimension - 1)];
    planes(y).forEach((plane, part) => {
      this.call('transfer', true, planes(b)[part], work, size, table);
      for (const { kind, level, colour } of steps) {
        if (kind === 'correct') this.call('prolong', work, table, level, lanes, 1 - colour);
        const mode = [kind === 'start', kind === 'restrict'] as const;
        this.call('sweep', ...mode, records, work, size, table, level, lanes, colour, periodic);
      }
      this.call('transfer', false, plane, work, size, table);
    });
  }

  reset(): void {
    for (const { work } of this.cycles.values()) work.fill(0);
  }

  /** In WebAssembly, an array is its address. */
  private call<Name extends keyof Loops>(name: Name, ...given: Parameters<Loops[Name]>): void {
    const { compiled } = this;
    const addresses = given.map((one) => (ArrayBuffer.isView(one) ? one.byteOffset : one));
    // oxlint-disable-next-line typescript/no-unsafe-type-assertion -- the signature has checked the arguments
    const loop = (compiled ?? plain)[name] as (...parameters: unknown[]) => void;
    loop(...(compiled ? addresses : given));
  }
}
