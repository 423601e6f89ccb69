// The set-up on a GPU of the factored sparse approximate inverse.
import type { StorableMatrix } from '../../backends/program.js';
import { invertDiagonal, finestContext } from '../../backends/webgpu/set-up/diagonals.js';
import { factorInverse } from '../../backends/webgpu/set-up/fsai.js';
import { asResident, rowLayout } from '../../backends/webgpu/set-up/layouts.js';
import { rowSurvey } from '../../matrix/survey.js';
import { DEFAULT_FSAI_ENTRIES, inverseOfFactors } from '../fsai.js';
import type { FsaiOptions } from '../spec.js';
import type { DeviceBuilder } from './builder.js';

export const fsaiOnDevice: DeviceBuilder<FsaiOptions> = {
  suits: (_, matrix) => matrix.fullDiagonal && !matrix.emptyRows,
  async build({ entries = DEFAULT_FSAI_ENTRIES }, { work, raw, A, anchors, hermitian, definite }) {
    const { inverse } = invertDiagonal(work, raw, finestContext(work, raw.rows, anchors));
    const most = Math.min(entries, rowSurvey(A).longest);
    const { L, U } = await factorInverse(work, raw, inverse, most, hermitian && definite);
    const lower: StorableMatrix = asResident(L, rowLayout(L), () => upper);
    const upper: StorableMatrix = asResident(U, rowLayout(U), () => lower);
    return inverseOfFactors(lower, upper);
  },
};
