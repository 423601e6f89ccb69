// The pins and the hand that hold the cloth. A drag moves a pin or the cloth, and a tap adds or removes a pin.
import type { Cloth } from './cloth-simulation.js';
import { attachBrush } from './shared/brush.js';
import { readBack } from './shared/gpu.js';
import { element } from './shared/page.js';

const ZOOM = 1.35;
/** The rightward, the upward and the nearer direction of the picture, which runs from −1 to 1. */
export const VIEW = [
  [0.94, 0, -0.342],
  [-0.059, 0.985, -0.163],
  [0.337, 0.174, 0.925],
].map((direction) => direction.map((entry) => ZOOM * entry));
/** These three are distances in the picture. A fingertip is about as wide as `NEAR`. */
const NEAR = 0.12;
const LONGEST_TAP = 0.04;
/** One linear solve cannot follow a jump, so the hand moves only so far in a frame. */
const HAND_SPEED = 0.04;

interface Grip {
  vertex: number;
  /** Where the vertex is wanted, in the directions of `VIEW`. */
  place: number[];
  pinned: boolean;
}

const dot = (u: number[], v: ArrayLike<number>): number =>
  u.reduce((sum, entry, i) => sum + entry * v[i], 0);
const seen = (positions: Float32Array, vertex: number): number[] =>
  VIEW.map((direction) => dot(direction, positions.subarray(4 * vertex)));
const apart = (p: number[], q: number[]): number => Math.hypot(p[0] - q[0], p[1] - q[1]);

function nearest(grips: Grip[], point: number[]): Grip | undefined {
  const near = grips.filter(({ place }) => apart(place, point) < NEAR);
  return near.sort((p, q) => apart(p.place, point) - apart(q.place, point))[0];
}

export class Pins {
  private readonly markers = new Map<Grip, HTMLElement>();
  private hand: Grip | undefined;
  private pointer = [0, 0];

  constructor(
    private readonly device: GPUDevice,
    private readonly cloth: Cloth,
    private readonly canvas: HTMLCanvasElement,
  ) {
    // Finding the vertex takes a readback, which a short tap may not outlast.
    let touch: { start: number[]; dragged: boolean; grip: Promise<Grip | undefined> } | undefined;
    attachBrush(
      canvas,
      (_: number[], [across, down]: number[]) => {
        const point = (this.pointer = [2 * across - 1, 1 - 2 * down]);
        touch ??= { start: point, dragged: false, grip: this.grab(point) };
        touch.dragged ||= apart(point, touch.start) > LONGEST_TAP;
      },
      () => {
        if (!touch) return;
        const { dragged, grip } = touch;
        touch = undefined;
        void grip.then((found) => found && this.letGo(found, !dragged));
      },
    );
  }

  /** Leaves pins only at these vertices of a shape. */
  reset(shape: Float32Array, vertices: number[]): void {
    this.hand = undefined;
    for (const grip of this.markers.keys()) this.release(grip);
    for (const vertex of vertices) this.hold({ vertex, place: seen(shape, vertex), pinned: true });
  }

  /** Moves the hand towards the pointer. */
  advance(): void {
    const { hand, pointer } = this;
    if (!hand) return;
    const share = Math.min(1, HAND_SPEED / apart(hand.place, pointer));
    for (const axis of [0, 1]) hand.place[axis] += share * (pointer[axis] - hand.place[axis]);
    this.hold(hand);
  }

  private async grab(point: number[]): Promise<Grip | undefined> {
    const pin = nearest([...this.markers.keys()], point);
    if (pin) return (this.hand = pin);
    const [positions] = await readBack(this.device, this.cloth.positions);
    const vertices = Array.from({ length: positions.length / 4 }, (_, vertex) => ({
      vertex,
      place: seen(positions, vertex),
      pinned: false,
    }));
    const held = [...this.markers.keys()].map(({ vertex }) => vertex);
    const free = vertices.filter(({ vertex }) => !held.includes(vertex));
    return (this.hand = nearest(free, point));
  }

  private async letGo(grip: Grip, tapped: boolean): Promise<void> {
    // A pin goes where the cloth is, since the hand may be out of the cloth's reach.
    const [positions] = await readBack(this.device, this.cloth.positions);
    grip.place = seen(positions, grip.vertex);
    if (this.hand === grip) this.hand = undefined;
    if (tapped) grip.pinned = !grip.pinned;
    if (grip.pinned) this.hold(grip);
    else this.release(grip);
  }

  private hold(grip: Grip): void {
    const target = [0, 1, 2].map((axis) =>
      dot(
        VIEW.map((direction) => direction[axis]),
        grip.place,
      ),
    );
    this.write(grip, [...target.map((entry) => entry / ZOOM ** 2), grip === this.hand ? 1 : 2]);
    const marker = this.markers.get(grip) ?? element('span', { className: 'pin' });
    marker.style.left = `${50 + 50 * grip.place[0]}%`;
    marker.style.top = `${50 - 50 * grip.place[1]}%`;
    this.markers.set(grip, marker);
    this.canvas.parentElement!.append(marker);
  }

  private release(grip: Grip): void {
    this.write(grip, [0, 0, 0, 0]);
    this.markers.get(grip)?.remove();
    this.markers.delete(grip);
  }

  private write({ vertex }: Grip, anchor: number[]): void {
    this.device.queue.writeBuffer(this.cloth.anchors, 16 * vertex, Float32Array.from(anchor));
  }
}
