// Plain JavaScript loops, for small systems and for pages that forbid WebAssembly.
import { sweep } from '../../matrix/sweep.js';
import type { Kernels } from './kernels.js';

export const plainKernels: Kernels = {
  allocate: (length) => new Float64Array(length),
  clear: (array) => array.fill(0),

  dot(x, y) {
    // Four sums run side by side, and round less than one.
    let [s0, s1, s2, s3] = [0, 0, 0, 0];
    let i = 0;
    for (const end = x.length - 3; i < end; i += 4) {
      s0 += x[i] * y[i];
      s1 += x[i + 1] * y[i + 1];
      s2 += x[i + 2] * y[i + 2];
      s3 += x[i + 3] * y[i + 3];
    }
    for (; i < x.length; i++) s0 += x[i] * y[i];
    return s0 + s1 + (s2 + s3);
  },

  addDots(sums, sign, xs, ys) {
    ys.forEach((y, j) => xs.forEach((x, i) => (sums[j][i] += sign * plainKernels.dot(x, y))));
  },

  scale(z, a, x) {
    for (let i = 0; i < z.length; i++) z[i] = a * x[i];
  },

  sumOfTwo(z, a, x, b, y) {
    for (let i = 0; i < z.length; i++) z[i] = a * x[i] + b * y[i];
  },

  addMultiples(zs, sign, factors, xs) {
    zs.forEach((z, j) =>
      xs.forEach(
        (x, i) => factors[j][i] !== 0 && plainKernels.sumOfTwo(z, 1, z, sign * factors[j][i], x),
      ),
    );
  },

  multiply(z, d, x) {
    for (let i = 0; i < z.length; i++) z[i] = d[i] * x[i];
  },

  product(y, sign, { rows, rowPtr, colIdx }, entries, x, base) {
    for (let row = 0, k = 0; row < rows; row++) {
      let sum = 0;
      for (const end = rowPtr[row + 1]; k < end; k++) sum += entries[k] * x[colIdx[k]];
      y[row] = base ? base[row] + sign * sum : sign * sum;
    }
  },

  products(ys, A, xs) {
    ys.forEach((y, j) => plainKernels.product(y, 1, A, A.values.re, xs[j]));
  },

  sweep: (plan, x) => sweep(plan, { re: x }),
};
