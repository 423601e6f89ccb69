export { independentColumns, jointBackwardError } from './columns.js';
export {
  type Bound,
  eigenvalueBound,
  fieldOfValues,
  fieldOfValuesBound,
  type FieldOptions,
  pseudospectrumBound,
} from './gmres-bounds.js';
export { type ResidualPolynomial, residualPolynomial } from './residual-polynomial.js';
export {
  type SchurForm,
  schurPreconditioned,
  type SmallBlockAnalysis,
  smallBlockAnalysis,
} from './schur-analysis.js';
