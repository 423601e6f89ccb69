// The workbench's sparsity plot and convergence chart.
import 'uplot/dist/uPlot.min.css';
import { drawField } from './shared/field.js';

try {
  Intl.getCanonicalLocales(navigator.language);
} catch {
  // Chromium in a POSIX locale says "en-US@posix", on which uPlot throws as it loads.
  Object.defineProperty(navigator, 'language', { value: 'en-US' });
}
const { default: uPlot } = await import('uplot');

export function drawPattern(canvas, { rows, cols, rowPtr, colIdx }) {
  const order = Math.max(rows, cols, 1);
  const side = (canvas.width = canvas.height = Math.min(order, 200));
  canvas.style.imageRendering = 'pixelated';
  const image = new ImageData(side, side);
  const cell = (index) => Math.floor((index * side) / order);
  for (let row = 0; row < rows; row++) {
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) {
      const at = 4 * (cell(row) * side + cell(colIdx[k]));
      [image.data[at], image.data[at + 1], image.data[at + 2], image.data[at + 3]] = [
        111, 211, 255, 255,
      ];
    }
  }
  canvas.getContext('2d').putImageData(image, 0, 0);
}

/** On a square grid of unknowns, this is the field itself. */
export function drawSolution(canvas, x) {
  const values = x.re ?? x;
  drawField(canvas, Math.ceil(Math.sqrt(values.length)), values);
}

const AXIS = { stroke: '#a3aec7', grid: { stroke: '#2c3650', width: 1 }, ticks: { show: false } };
const HEIGHT = 300;

export class ConvergenceChart {
  constructor(container) {
    this.container = container;
    new ResizeObserver(() =>
      this.plot?.setSize({ width: container.clientWidth, height: HEIGHT }),
    ).observe(container);
  }

  /** Starts over with a curve for each of `{ label, colour }`. */
  reset(curves) {
    this.points = curves.map(() => new Map([[0, 1]]));
    this.plot?.destroy();
    const decades = (_, splits) => splits.map((value) => value?.toExponential(0) ?? '');
    const options = {
      width: this.container.clientWidth,
      height: HEIGHT,
      legend: { live: false },
      scales: {
        x: { time: false, range: (_, __, last) => [0, Math.max(last, 10)] },
        y: { distr: 3 },
      },
      axes: [
        { ...AXIS, label: 'step' },
        {
          ...AXIS,
          label: 'relative residual',
          values: decades,
          splits: (_, __, low, high) => powersOfTen(low, high),
          filter: (_, splits) => splits,
        },
      ],
      series: [
        {},
        ...curves.map(({ label, colour }) => ({
          label,
          stroke: colour,
          width: 2,
          spanGaps: true,
          points: { show: false },
        })),
      ],
    };
    this.plot = new uPlot(options, [[0], ...curves.map(() => [1])], this.container);
  }

  add(curve, entries) {
    for (const [step, residual] of entries)
      if (residual > 0) this.points[curve].set(step, residual);
    const steps = [...new Set(this.points.flatMap((points) => [...points.keys()]))].sort(
      (a, b) => a - b,
    );
    this.plot.setData([
      steps,
      ...this.points.map((points) => steps.map((step) => points.get(step) ?? null)),
    ]);
  }
}

function powersOfTen(low, high) {
  const [first, last] = [Math.ceil(Math.log10(low)), Math.floor(Math.log10(high))];
  const all = Array.from({ length: last - first + 1 }, (_, i) => first + i);
  return all.filter((power) => all.length < 9 || power % 2 === 0).map((power) => 10 ** power);
}
