// A chart of curves against the step, on a logarithmic scale.
import 'uplot/dist/uPlot.min.css';
import type UPlot from 'uplot';

try {
  Intl.getCanonicalLocales(navigator.language);
} catch {
  // Chromium in a POSIX locale says "en-US@posix", on which uPlot throws as it loads.
  Object.defineProperty(navigator, 'language', { value: 'en-US' });
}
const { default: Plot } = await import('uplot');

const AXIS = { stroke: '#a3aec7', grid: { stroke: '#2c3650', width: 1 }, ticks: { show: false } };
const HEIGHT = 300;

export interface Curve {
  label: string;
  colour: string;
}

export class ConvergenceChart {
  private plot: UPlot | undefined;
  private points: Map<number, number>[] = [];

  constructor(private readonly container: HTMLElement) {
    new ResizeObserver(() =>
      this.plot?.setSize({ width: container.clientWidth, height: HEIGHT }),
    ).observe(container);
  }

  /** Starts over. `quantity` names the vertical axis, and `shaded` is a stretch of steps to mark. */
  reset(curves: readonly Curve[], quantity: string, shaded?: [number, number]): void {
    this.points = curves.map(() => new Map([[0, 1]]));
    this.plot?.destroy();
    const options: UPlot.Options = {
      width: this.container.clientWidth,
      height: HEIGHT,
      legend: { live: false },
      scales: {
        x: { time: false, range: (_, __, last) => [0, Math.max(last, 10)] },
        // oxlint-disable-next-line typescript/no-unsafe-enum-assignment -- uPlot's enums exist only as types.
        y: { distr: 3 },
      },
      axes: [
        { ...AXIS, label: 'step' },
        {
          ...AXIS,
          label: quantity,
          values: (_, splits) => splits.map((value) => value?.toExponential(0) ?? ''),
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
      hooks: { drawAxes: shaded ? [(plot) => shade(plot, shaded)] : [] },
    };
    this.plot = new Plot(options, [[0], ...curves.map(() => [1])], this.container);
  }

  add(curve: number, entries: Iterable<[step: number, value: number]>): void {
    for (const [step, value] of entries) if (value > 0) this.points[curve].set(step, value);
    const steps = [...new Set(this.points.flatMap((points) => [...points.keys()]))].sort(
      (a, b) => a - b,
    );
    this.plot?.setData([
      steps,
      ...this.points.map((points) => steps.map((step) => points.get(step) ?? null)),
    ]);
  }
}

function shade(plot: UPlot, steps: [number, number]): void {
  const { ctx, bbox } = plot;
  const [left, right] = steps.map((step) => plot.valToPos(step, 'x', true));
  ctx.save();
  ctx.fillStyle = '#6fd3ff22';
  ctx.fillRect(left, bbox.top, right - left, bbox.height);
  ctx.restore();
}

function powersOfTen(low: number, high: number): number[] {
  const [first, last] = [Math.ceil(Math.log10(low)), Math.floor(Math.log10(high))];
  const all = Array.from({ length: last - first + 1 }, (_, i) => first + i);
  return all.filter((power) => all.length < 9 || power % 2 === 0).map((power) => 10 ** power);
}
