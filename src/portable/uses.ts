// What a portable loop does with each of its arrays, and so what has to be copied for it.

export type List = Float64Array | Float32Array | Int32Array | Uint8Array;

/** How a loop uses an array. One that is given bare is read, anywhere. */
export class Use<Own extends List = List> {
  constructor(
    readonly array: Own,
    readonly span: 'rows' | 'entries' | 'whole',
    readonly read: boolean,
    readonly written: boolean,
    /** For the entries of another matrix with the same rows. */
    readonly rowPtr?: Int32Array,
  ) {}
}

/** Read at the loop's own rows, and at the next one. */
export const byRow = <Own extends List>(array: Own): Use<Own> =>
  new Use(array, 'rows', true, false);
export const byEntry = <Own extends List>(array: Own, rowPtr?: Int32Array): Use<Own> =>
  new Use(array, 'entries', true, false, rowPtr);
/** Set at every one of the loop's own rows. */
export const toRows = <Own extends List>(array: Own): Use<Own> =>
  new Use(array, 'rows', false, true);
export const toEntries = <Own extends List>(array: Own): Use<Own> =>
  new Use(array, 'entries', false, true);
/** The loop's own, for the entries of one call. */
export const scratch = <Own extends List>(array: Own): Use<Own> =>
  new Use(array, 'entries', false, false);
/** Read and written, anywhere unless a span is given. */
export const changed = <Own extends List>(array: Own, span: Use['span'] = 'whole'): Use<Own> =>
  new Use(array, span, true, true);
