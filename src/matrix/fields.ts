// How the types of results follow from those of the input: real gives real, and complex gives complex.

/** Typed arrays on a buffer of their own, as `writeBuffer` asks for. Spelt so that every TypeScript 5 reads it. */
export type RealArray = ReturnType<Float64Array['slice']>;
export type IndexArray = ReturnType<Int32Array['slice']>;

export interface ComplexArray {
  re: RealArray;
  im: RealArray;
}

type FieldOf<Input> = Input extends undefined
  ? 'real'
  : Input extends { complex: true } | { re: unknown }
    ? 'complex'
    : Input extends { colIdx: unknown; values: infer Entries }
      ? FieldOf<Entries>
      : Input extends readonly (infer Item)[]
        ? FieldOf<Item>
        : 'real';

type IsComplex<Input> = [FieldOf<Input>] extends ['complex']
  ? [Input] extends [never]
    ? false
    : true
  : false;

/** Where the types leave it open, as for a matrix from a file, only the running program can tell. */
export type VectorFor<A, B = undefined, C = undefined> = true extends
  IsComplex<A> | IsComplex<B> | IsComplex<C>
  ? ComplexArray
  : 'complex' extends FieldOf<A | B | C>
    ? // oxlint-disable-next-line typescript/no-explicit-any
      any
    : RealArray;
