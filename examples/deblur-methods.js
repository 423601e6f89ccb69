// The ways to restore a picture. Each calls `onIterate` after every step, and gives the chosen one.
import { createSolver } from 'webkrylov';
import { blurOperator } from 'webkrylov/gallery';
import { regularize } from 'webkrylov/regularize';

const STEPS = 80;
/** The GMRES family keeps a picture per step, and soon fits the noise anyway. */
const STEPS_WITH_BASIS = 16;
/** In a picture the residual levels off just above the noise, so a bare 1 would stop late. */
const SAFETY = 1.1;
const CHANNELS = [0, 1, 2];

const lengthOf = (vector) => Math.sqrt(vector.reduce((sum, value) => sum + value ** 2, 0));

/** Each colour gives the share `leak` to each of the other two. */
export function colourBlur({ side, sigma, leak }, device) {
  const mixing = CHANNELS.map((i) => CHANNELS.map((j) => (i === j ? 1 - 2 * leak : leak)));
  return blurOperator(side, side, { sigma, mixing, device });
}

function unmix(channels, leak) {
  const [red, green, blue] = channels;
  const picture = new Float64Array(3 * red.length);
  channels.forEach((channel, c) => {
    for (let k = 0; k < red.length; k++)
      picture[c * red.length + k] =
        (channel[k] - leak * (red[k] + green[k] + blue[k])) / (1 - 3 * leak);
  });
  return picture;
}

/** All three colours as one vector. */
function jointly(method, maxIterations, priorOf = () => undefined) {
  return {
    async restore(scene, options) {
      const A = colourBlur(scene, options.device);
      try {
        const prior = priorOf(scene);
        // The GMRES family's own default looks further ahead than it may go here.
        const rule =
          options.noiseNorm === undefined && method !== 'landweber' ? 'step-size' : undefined;
        return await regularize(A, scene.b, {
          ...options,
          method,
          maxIterations,
          prior,
          rule,
          safety: SAFETY,
        });
      } finally {
        A.destroy();
      }
    },
  };
}

/**
 * The colours as three right-hand sides of one grey blur, unmixed afterwards. `solveMany` shows no
 * iterates, so each step is a longer solve from the start, until the residual is down to the noise.
 */
function inBlocks(method) {
  return {
    needsNoise: true,
    async restore({ side, sigma, leak, b }, { device, noiseNorm, signal, onIterate }) {
      // BMinPert may perturb A as well as B. Unless B is small, it blames the blur for the noise.
      const size = lengthOf(b) || 1;
      const B = CHANNELS.map((c) =>
        b.subarray(c * side * side, (c + 1) * side * side).map((value) => value / size),
      );
      const norms = B.map((channel) => size * lengthOf(channel));
      const A = blurOperator(side, side, { sigma, device });
      let solver;
      try {
        const restart = STEPS_WITH_BASIS;
        solver = await createSolver(A, { method, restart, device, precision: 'f32', rtol: 0 });
        for (let iteration = 1; ; iteration++) {
          const result = await solver.solveMany(B, { maxIterations: iteration, signal });
          const x = unmix(result.x, leak).map((value) => size * value);
          await onIterate({ iteration, x });
          const residuals = result.columns.map((column, c) => column.relativeResidual * norms[c]);
          const converged = Math.hypot(...residuals) <= SAFETY * noiseNorm;
          if (converged || iteration === restart)
            return { x, converged, iterations: iteration, rule: 'discrepancy' };
        }
      } finally {
        solver?.destroy();
        A.destroy();
      }
    },
  };
}

export const METHODS = {
  CGLS: jointly('cgls', STEPS),
  'Enriched CGLS': jointly('cgls', STEPS, ({ b }) => [b]),
  CGME: jointly('cgme', STEPS),
  Landweber: jointly('landweber', STEPS),
  GMRES: jointly('gmres', STEPS_WITH_BASIS),
  'Range-restricted GMRES': jointly('rrgmres', STEPS_WITH_BASIS),
  'Block GMRES': inBlocks('block-gmres'),
  BMinPert: inBlocks('bminpert'),
};
