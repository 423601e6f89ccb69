// The shape of a hardware report, which a page and a terminal each show in their own way.

/** The cells by the names of their columns. */
export type Row = Record<string, string | number>;

export interface Table {
  title: string;
  rows: AsyncIterable<Row>;
}

export const rounded = (value: number): number => Number(value.toPrecision(3));
