// Finite element assembly: the pattern of a mesh once, and then values from element matrices.
import { KrylovError } from '../errors.js';
import { findEntry, type Pattern, transpose } from '../matrix/csr.js';
import type { RealArray, VectorFor } from '../matrix/fields.js';
import { mapPlanes, type Numbers, planes, zeros } from '../matrix/numbers.js';
import { matrixProduct } from '../matrix/products.js';
import { indexRange } from '../matrix/rearrange.js';
import {
  type BuiltMatrix,
  type Indices,
  parseDimension,
  parseIndices,
  type SparseMatrix,
} from '../matrix/sparse-matrix.js';
import { isArrayLike, parseValues, toVector, type Values, type Vector } from '../matrix/values.js';
import { CHECKED_LATER, checkOptions, integer } from '../option-checks.js';
import { mismatch, requireFinite, result } from './operands.js';

export interface Mesh {
  /** How many there are. */
  nodes: number;
  /** The nodes of each element, one element after another. */
  elements: Indices;
  /** How many nodes each element has. */
  nodesPerElement: number;
  /** Unknown c of node i has the number i·unknownsPerNode + c. Default 1. */
  unknownsPerNode?: number;
}

/** The numbers of all elements in a row, or a function that gives those of one. Matrices go row by row. */
export type ElementValues<V> = V | ((element: number) => V);

export interface Assembler {
  /** The pattern, with zeros for its values. */
  readonly pattern: BuiltMatrix<RealArray>;
  /** Adds the matrices of the elements up to that of the mesh. */
  matrix<V extends Values>(elementMatrices: ElementValues<V>): BuiltMatrix<VectorFor<V>>;
  /** Gives only the values of `matrix`, as a solver's `update` takes them. */
  values<V extends Values>(elementMatrices: ElementValues<V>): VectorFor<V>;
  /** A load vector. */
  vector<V extends Values>(elementVectors: ElementValues<V>): VectorFor<V>;
}

const RULES = {
  nodes: integer(0),
  elements: CHECKED_LATER,
  nodesPerElement: integer(1),
  unknownsPerNode: integer(1),
};

export function assembler(mesh: Mesh): Assembler;
export function assembler(
  mesh: Mesh,
): { pattern: SparseMatrix } & Record<
  'matrix' | 'values' | 'vector',
  (input: ElementValues<Values>) => SparseMatrix | Vector
> {
  const {
    nodes,
    elements: list,
    nodesPerElement: corners,
    unknownsPerNode: size = 1,
  } = checkOptions(mesh, RULES, 'assembler');
  if (nodes === undefined || corners === undefined)
    throw mismatch('assembler needs { nodes, elements, nodesPerElement }.');
  const rows = parseDimension(nodes * size, 'The number of unknowns');
  const elements = parseIndices(list, 'elements', nodes - 1);
  if (elements.length % corners !== 0)
    throw mismatch(
      `elements has length ${elements.length}, which is no multiple of nodesPerElement, ${corners}.`,
    );
  const count = elements.length / corners;
  const graph = nodeGraph(nodes, elements, corners);
  const { rowPtr, colIdx } = expanded(graph, size);
  const places = placesOf(graph, elements, corners);
  const order = corners * size;

  const addMatrix = (
    sums: Float64Array,
    element: number,
    entries: Float64Array,
    from: number,
  ): void => {
    for (let a = element * corners, at = from; a < (element + 1) * corners; a++) {
      for (let row = elements[a] * size, last = row + size; row < last; row++) {
        for (let pair = a * corners; pair < (a + 1) * corners; pair++)
          for (let k = rowPtr[row] + places[pair] * size, end = k + size; k < end; k++)
            sums[k] += entries[at++];
      }
    }
  };
  const addVector: typeof addMatrix = (sums, element, entries, from) => {
    for (let i = 0; i < order; i++)
      sums[elements[element * corners + Math.floor(i / size)] * size + (i % size)] +=
        entries[from + i];
  };
  const valuesOf = (input: ElementValues<Values>): Numbers =>
    summed(input, count, order * order, colIdx.length, addMatrix);
  const matrixOf = (values: Numbers): SparseMatrix =>
    result({ rows, cols: rows, rowPtr: rowPtr.slice(), colIdx: colIdx.slice(), values });
  return {
    get pattern() {
      return matrixOf(zeros(colIdx.length, false));
    },
    matrix: (input) => matrixOf(valuesOf(input)),
    values: (input) => toVector(valuesOf(input)),
    vector: (input) => toVector(summed(input, count, order, rows, addVector)),
  };
}

/** Nodes that share an element. */
function nodeGraph(nodes: number, elements: Int32Array, corners: number): Pattern {
  const rows = elements.length / corners;
  const rowPtr = indexRange(0, rows + 1).map((element) => element * corners);
  const incidence = {
    rows,
    cols: nodes,
    rowPtr,
    colIdx: elements,
    values: zeros(elements.length, false),
  };
  return matrixProduct(transpose(incidence), incidence);
}

function expanded(graph: Pattern, size: number): Pick<Pattern, 'rowPtr' | 'colIdx'> {
  if (size === 1) return graph;
  const [rowPtr, colIdx] = [
    new Int32Array(graph.rows * size + 1),
    new Int32Array(graph.colIdx.length * size * size),
  ];
  for (let row = 0, count = 0; row < graph.rows * size; rowPtr[++row] = count) {
    const node = Math.floor(row / size);
    for (let k = graph.rowPtr[node]; k < graph.rowPtr[node + 1]; k++)
      for (let part = 0; part < size; part++) colIdx[count++] = graph.colIdx[k] * size + part;
  }
  return { rowPtr, colIdx };
}

/** For each pair of nodes of each element: which of the first one's neighbours the second is. */
function placesOf(graph: Pattern, elements: Int32Array, corners: number): Int32Array {
  const places = new Int32Array(elements.length * corners);
  for (let a = 0; a < elements.length; a++) {
    const [node, first] = [elements[a], a - (a % corners)];
    for (let b = 0; b < corners; b++)
      places[a * corners + b] = findEntry(graph, node, elements[first + b]) - graph.rowPtr[node];
  }
  return places;
}

function summed(
  input: ElementValues<Values>,
  elements: number,
  each: number,
  length: number,
  add: (sums: Float64Array, element: number, entries: Float64Array, from: number) => void,
): Numbers {
  const parse = (given: unknown, name: string, wanted: number): Numbers => {
    const flat =
      Array.isArray(given) && isArrayLike(given[0])
        ? given.flatMap((row: number[]) => Array.from(row))
        : given;
    const values = parseValues(flat, name, 'invalid-matrix', true);
    if (values.re.length === wanted) return values;
    throw new KrylovError(
      'invalid-matrix',
      `${name} has ${values.re.length} numbers, but needs ${wanted}: ${each} for each element.`,
    );
  };
  if (typeof input !== 'function') {
    return requireFinite(
      mapPlanes(parse(input, 'The list of elements', each * elements), (entries) => {
        const sums = new Float64Array(length);
        for (let element = 0; element < elements; element++)
          add(sums, element, entries, element * each);
        return sums;
      }),
    );
  }
  const sums = [new Float64Array(length)];
  for (let element = 0; element < elements; element++)
    planes(parse(input(element), `Element ${element}`, each)).forEach((entries, part) =>
      add((sums[part] ??= new Float64Array(length)), element, entries, 0),
    );
  return requireFinite({ re: sums[0], im: sums[1] });
}
