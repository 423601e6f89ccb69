// Builds the cotangent Laplacian and the mass matrix of a three.js geometry, and finds the lowest
// modes of a sphere.
import { IcosahedronGeometry, Vector3 } from 'three';
import { mergeVertices } from 'three/addons/utils/BufferGeometryUtils.js';
import { eigsh } from 'webkrylov';
import { assembler, diagonal } from 'webkrylov/sparse';

// three.js repeats the vertices along seams, so they have to be merged.
const geometry = mergeVertices(
  new IcosahedronGeometry(1, 12).deleteAttribute('normal').deleteAttribute('uv'),
);
const [{ position }, elements] = [geometry.attributes, geometry.index.array];
type Vector = InstanceType<typeof Vector3>;
const corner = (face: number, i: number): Vector =>
  new Vector3().fromBufferAttribute(position, elements[3 * face + (i % 3)]);
const edgesOf = (face: number): Vector[] =>
  [0, 1, 2].map((i) => corner(face, i + 2).sub(corner(face, i + 1)));
const areaOf = ([e, f]: Vector[]): number => e.clone().cross(f).length() / 2;

const mesh = assembler({ nodes: position.count, elements, nodesPerElement: 3 });
const L = mesh.matrix((face) => {
  const edges = edgesOf(face);
  return edges.flatMap((e) => edges.map((f) => e.dot(f) / (4 * areaOf(edges))));
});
const M = diagonal(mesh.vector((face) => Array(3).fill(areaOf(edgesOf(face)) / 3)));

const { values, converged } = await eigsh(L, { M, k: 4, which: 'smallest' });
console.assert(converged);
console.assert(Math.abs(values[1] - 2) < 0.01, 'A unit sphere has the eigenvalues 0, 2, 2, 2, ….');
