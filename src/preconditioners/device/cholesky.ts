// Complete Cholesky factors, made on a GPU in f32. The host only analyses the pattern.
import { factorCholesky } from '../../backends/webgpu/set-up/cholesky.js';
import { blockInverse } from '../../direct/inverse.js';
import { structureToFactor } from '../../direct/blocks/structure.js';
import { PatternAnalysis } from '../../direct/pattern-analysis.js';
import { KrylovError } from '../../errors.js';
import { paced } from '../../yield.js';
import type { DeviceBuilder } from './builder.js';

export const choleskyOnDevice: DeviceBuilder<unknown> = {
  suits: (_, matrix) => matrix.hermitian && matrix.signedDiagonal,
  async build(_, { work, raw, A, analysis, definite, memoryLimit, maxWork = Infinity }) {
    const known = analysis?.for(A) ?? new PatternAnalysis(A);
    const found = await known.within(maxWork, work.pause, memoryLimit, true);
    if (!found) throw new KrylovError('too-large', 'Complete factors would take too much work.');
    const { bindingBytes } = work.backend;
    const structure = await paced(structureToFactor(found, bindingBytes), work.pause);
    const { factors, ...flags } = await factorCholesky(work, raw, A, structure, definite);
    return { ...blockInverse(factors), complete: true, ...flags };
  },
};
