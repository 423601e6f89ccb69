// Enriched CGLS (Calvetti, Reichel and Shuibi 2003): the best iterate in the Krylov space plus the
// span of a few given vectors. Those are kept conjugate to every search direction, and here also to
// each other, so that the small problem is diagonal and needs no readback. Nothing feeds back into
// CGLS. Storage: two vectors for each given one, and four more. Per step: no product.
import type { Cgls } from '../methods/least-squares/cgls.js';
import type { Block } from '../scheduler/block.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Step } from '../scheduler/step.js';

/** In roundoffs: an image shorter than this is the rounding error of its updates. */
const NOISE = 16;

/** A vector and its product with A. */
interface VectorAndImage {
  readonly vector: Block;
  readonly image: Block;
}

export class Enrichment {
  /** The enriched iterate and its residual. */
  readonly x: Block;
  readonly r: Block;
  private readonly pairs: VectorAndImage[];
  private readonly earlier: VectorAndImage;

  constructor(
    private readonly cgls: Cgls,
    /** Orthonormal. */
    private readonly prior: Block,
    private readonly mu: Scalar | undefined,
  ) {
    const { space, x, r } = cgls.fit;
    const pair = (label: string): VectorAndImage => ({
      vector: space.block(label, x.rows),
      image: space.block(`${label} image`, r.rows),
    });
    ({ vector: this.x, image: this.r } = pair('enriched'));
    this.earlier = pair('earlier');
    this.pairs = Array.from({ length: prior.count }, () => pair('prior'));
  }

  open(step: Step): void {
    this.pairs.forEach(({ vector, image }, i) => {
      step.copy(vector, this.prior.column(i));
      step.apply(image, this.cgls.fit.A, vector);
    });
    this.copyPlain(step);
  }

  /** Follows a step of CGLS, before its next direction is made. Gives the differences it made. */
  update(step: Step): VectorAndImage {
    const { cgls, earlier, mu } = this;
    step.copy(earlier.vector, this.x);
    step.copy(earlier.image, this.r);
    this.copyPlain(step);
    const settled: [VectorAndImage, Scalar][] = [
      [{ vector: cgls.p, image: cgls.q }, cgls.curvature],
    ];
    for (const pair of this.pairs) {
      for (const [other, size] of settled) {
        const share = this.inner(step, other, pair).divOrZero(size).neg();
        step.axpy(pair.vector, share, other.vector);
        step.axpy(pair.image, share, other.image);
      }
      const noise = step
        .dot(pair.vector, pair.vector)
        .max(1)
        .mul((NOISE * cgls.fit.space.roundoff) ** 2);
      const squared = this.inner(step, pair, pair).real();
      const size = squared.above(noise).select(squared, 0);
      settled.push([pair, size]);
      let slope = step.dot(pair.image, this.r);
      if (mu) slope = slope.sub(step.dot(pair.vector, this.x).mul(mu));
      const length = slope.divOrZero(size);
      step.axpy(this.r, length.neg(), pair.image);
      step.axpy(this.x, length, pair.vector);
    }
    step.axpy(earlier.vector, -1, this.x);
    step.axpy(earlier.image, -1, this.r);
    return earlier;
  }

  private copyPlain(step: Step): void {
    step.copy(this.x, this.cgls.fit.x);
    step.copy(this.r, this.cgls.fit.r);
  }

  /** aᴴ(AᴴA + μI)b */
  private inner(step: Step, a: VectorAndImage, b: VectorAndImage): Scalar {
    const images = step.dot(a.image, b.image);
    return this.mu ? images.add(step.dot(a.vector, b.vector).mul(this.mu)) : images;
  }
}
