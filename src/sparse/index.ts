export { add, adjoint, multiply, scale, transpose } from './algebra.js';
export { assembler, type Assembler, type Mesh } from './assembler.js';
export { constrain } from './constrain.js';
export { blocks, diagonal, diagonalOf, entryIndex, identity, submatrix } from './parts.js';
