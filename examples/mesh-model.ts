// Turns the loose triangles of a file into a mesh that can be computed on.

export interface Model {
  /** Three numbers for each vertex, within a sphere of radius 1. */
  positions: Float64Array;
  /** Three vertices for each triangle. */
  triangles: Int32Array;
  /** The radius in the file's own units. */
  radius: number;
  /** How many of the file's triangles had no area. */
  dropped: number;
}

export type Point = number[];

/** Corners that are closer than this share of the radius become one vertex. */
const WELD = 1e-5;
/** A triangle has no area if its height is below this share of its length. */
const FLAT = 1e-6;

export const pointAt = (numbers: ArrayLike<number>, index: number): Point => [
  numbers[3 * index],
  numbers[3 * index + 1],
  numbers[3 * index + 2],
];
export const minus = (a: Point, b: Point): Point => [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
export const dot = (a: Point, b: Point): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
export const lengthOf = (a: Point): number => Math.sqrt(dot(a, a));
export const cross = (a: Point, b: Point): Point => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
];

/** Edge i lies opposite corner i. */
export const edgesOf = ([a, b, c]: Point[]): Point[] => [minus(c, b), minus(a, c), minus(b, a)];

function hasArea(corners: Point[]): boolean {
  const edges = edgesOf(corners);
  return lengthOf(cross(edges[0], edges[1])) > FLAT * Math.max(...edges.map((e) => dot(e, e)));
}

/** The corners of each triangle of an OBJ file. Its lines, points and materials are left out. */
export function trianglesInObj(text: string): Point[][] {
  const [vertices, faces]: [Point[], number[][]] = [[], []];
  for (const line of text.replaceAll(/\\\r?\n/g, ' ').split(/[\r\n]+/)) {
    const [kind, ...fields] = line.replace(/#.*/, '').trim().split(/\s+/);
    if (kind === 'v') vertices.push([0, 1, 2].map((axis) => Number(fields[axis])));
    if (kind !== 'f') continue;
    const indices = fields.map((field) => parseInt(field, 10));
    faces.push(indices.map((index) => (index < 0 ? vertices.length + index : index - 1)));
  }
  return faces.flatMap((face, number) => {
    const corners = face.map((index) => vertices[index]);
    if (!corners.every((corner) => corner?.every(Number.isFinite)))
      throw new Error(`Face ${number + 1} has a vertex that is missing, or is not three numbers.`);
    return corners.slice(2).map((corner, i) => [corners[0], corners[i + 1], corner]);
  });
}

export function modelOf(loose: Point[][]): Model {
  const proper = loose.filter(hasArea);
  const corners = proper.flat();
  const centre = [0, 1, 2].map((axis) => {
    const low = corners.reduce((least, corner) => Math.min(least, corner[axis]), Infinity);
    return (low + corners.reduce((most, corner) => Math.max(most, corner[axis]), low)) / 2;
  });
  const radius = corners.reduce((most, p) => Math.max(most, lengthOf(minus(p, centre))), 0);

  const vertexAt = new Map<string, number>();
  const [positions, triangles]: number[][] = [[], []];
  for (const triangle of proper) {
    const points = triangle.map((corner) => minus(corner, centre).map((value) => value / radius));
    const keys = points.map((point) => point.map((value) => Math.round(value / WELD)).join());
    if (new Set(keys).size < 3) continue;
    keys.forEach((key, i) => {
      if (!vertexAt.has(key)) vertexAt.set(key, positions.push(...points[i]) / 3 - 1);
      triangles.push(vertexAt.get(key)!);
    });
  }
  if (triangles.length === 0) throw new Error('The file holds no triangles that have an area.');
  return {
    positions: Float64Array.from(positions),
    triangles: Int32Array.from(triangles),
    radius,
    dropped: loose.length - triangles.length / 3,
  };
}
