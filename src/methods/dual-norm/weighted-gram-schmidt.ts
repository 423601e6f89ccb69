import type { Table, TableMatrix } from '../../backends/program.js';
import type { Block } from '../../scheduler/block.js';
import type { Operator } from '../../scheduler/operator.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';
import type { GramSchmidt } from '../gmres/arnoldi.js';

/** Two classical passes in the inner product of M, with one application of M for each vector. */
export class WeightedGramSchmidt implements GramSchmidt {
  /** M times each vector of the basis. */
  readonly images: Block;
  private readonly source: Block;
  private readonly image: Block;
  private readonly second: Table;

  constructor(
    space: Workspace,
    private readonly M: Operator,
    rows: number,
    columns: number,
  ) {
    this.images = space.block('images of the basis', rows, columns, { width: 1 });
    [this.source, this.image] = ['projection', 'image'].map((label) => space.block(label, rows));
    this.second = space.table('second pass', columns);
  }

  /** Orthonormalizes the last column of `basis`, and writes its coefficients to H. */
  record(step: Step, basis: Block, H: TableMatrix): void {
    const { images, source, image, second } = this;
    const known = basis.count - 1;
    const w = basis.column(known);
    if (known > 0) {
      for (const coefficients of [H, { table: second, offset: 0, stride: known }]) {
        step.gram(coefficients, images.columns(0, known), w);
        step.combine(source, basis.columns(0, known), coefficients);
        step.axpy(w, -1, source);
      }
      step.loop(known, (i) => {
        const at = i.add(H.offset);
        step.store(H.table, at, step.load(H.table, at).add(step.load(second, i)));
      });
    }
    // On fixed vectors, all steps share the dispatches of M.
    step.copy(source, w);
    step.routine(this, () => step.apply(image, this.M, source));
    const length = step.dot(w, image).sqrt();
    step.store(H.table, H.offset + known, length);
    const inverse = length.inverseOrZero();
    step.sum(w, [inverse, w]);
    step.sum(images.column(known), [inverse, image]);
  }
}
