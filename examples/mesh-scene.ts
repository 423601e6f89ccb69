// A model as the visitor has left it: its shape, its chosen point and its handles.
import { createDeformer, type Deformer, STRIDE } from './mesh-deformation.js';
import { PartFields } from './mesh-fields.js';
import { dot, minus, type Model, type Point, pointAt } from './mesh-model.js';
import { Surface } from './mesh-surface.js';

/** The first point lies farthest in this direction, which faces the camera. */
const UP_FRONT = [0, 1, 1];

const best = <Item>(items: Item[], score: (item: Item) => number): Item =>
  items.reduce((a, b) => (score(b) > score(a) ? b : a));

export class Scene {
  /** The positions with the deformation. */
  positions: Float64Array;
  /** The vertex that distances are measured from. Its part is the one whose modes are shown. */
  source: number;
  readonly handles: number[];
  private readonly rest: Surface;
  private deformer: Promise<Deformer> | undefined;
  private kept: PartFields | undefined;

  constructor(
    readonly model: Model,
    private readonly device?: GPUDevice,
  ) {
    this.positions = model.positions;
    this.rest = new Surface(model.positions, model.triangles);
    const { vertices } = best(this.rest.parts, ({ area }) => area);
    this.source = best(vertices, (vertex) => dot(pointAt(model.positions, vertex), UP_FRONT));
    this.handles = [this.source, best(vertices, (vertex) => this.rest.gap(this.source, vertex))];
  }

  /** The fields on the source's part, in its present shape. */
  fields(): PartFields {
    const { positions, model } = this;
    const surface =
      [this.rest, this.kept?.surface].find((known) => known?.positions === positions) ??
      new Surface(positions, model.triangles);
    if (this.kept?.part === surface.partOf[this.source]) return this.kept;
    this.kept?.destroy();
    return (this.kept = new PartFields(surface, surface.partOf[this.source]));
  }

  motionOf(vertex: number): Point {
    return minus(pointAt(this.positions, vertex), pointAt(this.model.positions, vertex));
  }

  addHandle(vertex: number): void {
    if (this.handles.includes(vertex)) return;
    this.handles.push(vertex);
    this.dropDeformer();
  }

  /** Factors the matrix for the present handles, unless that has been done. */
  prepareDeformer(): Promise<Deformer> {
    return (this.deformer ??= createDeformer(this.rest, [...this.handles], this.device));
  }

  /** Takes one handle to a point, while the others stay. */
  async moveHandle(moved: number, to: Point, signal?: AbortSignal): Promise<void> {
    const rest = this.model.positions;
    const motions = this.handles.map((handle) =>
      handle === moved ? minus(to, pointAt(rest, handle)) : this.motionOf(handle),
    );
    const shifts = await (await this.prepareDeformer()).displace(motions);
    signal?.throwIfAborted();
    this.positions = rest.map((value, k) => value + shifts[STRIDE * Math.floor(k / 3) + (k % 3)]);
  }

  destroy(): void {
    this.kept?.destroy();
    this.dropDeformer();
  }

  private dropDeformer(): void {
    this.deformer?.then(
      (deformer) => deformer.destroy(),
      () => {},
    );
    this.deformer = undefined;
  }
}
