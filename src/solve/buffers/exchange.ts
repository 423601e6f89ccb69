// How b, x and the status pass between the application's buffers and a machine. Several columns run
// in lanes, and those that the lanes cannot take at once run in groups, one after another.
import type { Program } from '../../backends/program.js';
import type { GpuMachine } from '../../backends/webgpu/machine.js';
import { range } from '../../dense/matrix.js';
import type { Block } from '../../scheduler/block.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Workspace } from '../../scheduler/workspace.js';
import type { EncodeOptions } from '../types.js';

/** A buffer holds entry i of column c at i·stride + c. */
export interface ColumnLayout {
  readonly columns: number;
  readonly stride: number;
}

/** The machine's side of the exchange. */
export interface Exchanged {
  readonly b: Block;
  readonly x: Block;
  /** These neighbouring registers hold whether a lane has converged, its steps and its residual. */
  readonly status: readonly Scalar[];
}

type Transfer = (machine: GpuMachine, encoder: GPUCommandEncoder, buffers: EncodeOptions) => void;

export interface Exchange {
  /** So many bytes of each buffer are used. */
  readonly bytes: number;
  /** After `finish`, these hold the status of the worst column in their first lane. */
  readonly status: readonly Scalar[];
  readonly start: Transfer;
  readonly groups: readonly ColumnGroup[];
  readonly finish: Transfer;
}

export interface ColumnGroup {
  readonly columns: number;
  /** It expects the machine's b and x to be zero. */
  readonly load: Transfer;
  readonly store: Transfer;
}

export function exchangeFor(space: Workspace, own: Exchanged, layout: ColumnLayout): Exchange {
  // The padding after the last row may be missing.
  const numbers = (own.b.rows - 1) * layout.stride + layout.columns;
  const bytes = numbers * (space.complex ? 8 : 4);
  const copies: Copies = {
    into: (machine, encoder, block, buffer) =>
      encoder.copyBufferToBuffer(buffer, 0, machine.bufferOf(block), 0, bytes),
    outOf: (machine, encoder, block, buffer) =>
      encoder.copyBufferToBuffer(machine.bufferOf(block), 0, buffer, 0, bytes),
  };
  const exchange =
    layout.stride === 1 ? direct(own, copies) : interleaved(space, own, layout, numbers, copies);
  return { ...exchange, bytes };
}

type Copies = Record<
  'into' | 'outOf',
  (machine: GpuMachine, encoder: GPUCommandEncoder, block: Block, buffer: GPUBuffer) => void
>;

function direct(own: Exchanged, copy: Copies): Omit<Exchange, 'bytes'> {
  const load: Transfer = (machine, encoder, { b, x0 }) => {
    copy.into(machine, encoder, own.b, b);
    if (x0) copy.into(machine, encoder, own.x, x0);
  };
  return {
    status: own.status,
    start() {},
    groups: [{ columns: 1, load, store() {} }],
    finish: (machine, encoder, { x }) => copy.outOf(machine, encoder, own.x, x),
  };
}

function interleaved(
  space: Workspace,
  own: Exchanged,
  { columns, stride }: ColumnLayout,
  numbers: number,
  copy: Copies,
): Omit<Exchange, 'bytes'> {
  const { lanes } = space;
  const [rhs, guess] = ['b', 'x0'].map((name) => space.shared(`interleaved ${name}`, numbers));
  const padded = stride > columns;
  const answer = padded ? space.shared('interleaved x', numbers) : guess;
  const status = space.registers(own.status.length);
  const groups = range(0, Math.ceil(columns / lanes)).map((index): ColumnGroup => {
    const first = index * lanes;
    const count = Math.min(lanes, columns - first);
    const move = (toLanes: boolean, vector: Block, all: Block): Program =>
      space.record('columns', (step) =>
        step.stage({ kind: 'interleave', toLanes, vector, interleaved: all, first, count, stride }),
      );
    const [takeB, takeGuess] = [move(true, own.b, rhs), move(true, own.x, guess)];
    const giveX = move(false, own.x, answer);
    const judge = space.record('worst column', (step) =>
      step.stage({
        kind: 'worst',
        source: own.status[0],
        worst: status[0],
        registers: status.length,
        least: 1,
        count,
        restart: index === 0,
      }),
    );
    return {
      columns: count,
      load: (machine, encoder, { x0 }) =>
        machine.encode(encoder, x0 ? [takeB, takeGuess] : [takeB]),
      store: (machine, encoder) => machine.encode(encoder, [giveX, judge]),
    };
  });
  return {
    status,
    groups,
    start(machine, encoder, { b, x0, x }) {
      copy.into(machine, encoder, rhs, b);
      if (x0) copy.into(machine, encoder, guess, x0);
      // A copy cannot skip the padding, so that makes the round trip.
      if (padded) copy.into(machine, encoder, answer, x);
    },
    finish: (machine, encoder, { x }) => copy.outOf(machine, encoder, answer, x),
  };
}
