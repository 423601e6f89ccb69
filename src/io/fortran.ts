// Fixed-width Fortran fields. They may touch, so they cannot be split at blanks.
import { show } from '../errors.js';
import type { Scanner } from './text.js';

export interface FortranFormat {
  readonly perLine: number;
  readonly width: number;
  /** Digits that are a fraction in a field with no decimal point. */
  readonly decimals: number;
  /** The k of a kP prefix, which rescales fields with no exponent. */
  readonly scale: number;
}

const FORMAT =
  /^\((?:([+-]?\d+)P,?)?(\d*)\(?(?:([+-]?\d+)P,?)?(?:I|E[SN]?|D|F|G)(\d+)(?:\.(\d+))?(?:E\d+)?\)?\)$/;
/** A blank may stand for the plus sign of an exponent, and the sign may stand for its letter. */
const FIELD = /^([+-]?(?:\d+\.?\d*|\.\d+))(?:[DEQ] *([+-]? *\d+)|([+-]\d+))?$/i;

export function parseFormat(text: string, scanner: Scanner): FortranFormat {
  const match = FORMAT.exec(text.replaceAll(' ', '').toUpperCase());
  if (!match || Number(match[4]) === 0) {
    throw scanner.error(
      `the Fortran format ${show(text)} is not of a form such as (8I10) or (1P,4E20.12).`,
    );
  }
  const [, outerScale, count, innerScale, width, decimals = 0] = match;
  return {
    perLine: Number(count) || 1,
    width: Number(width),
    decimals: /i/i.test(text) ? 0 : Number(decimals),
    scale: Number(outerScale ?? innerScale ?? 0),
  };
}

function parseField(field: string, { decimals, scale }: FortranFormat): number {
  const match = FIELD.exec(field.trim());
  if (!match) return NaN;
  const written = match[2] ?? match[3];
  const exponent = written === undefined ? -scale : Number(written.replaceAll(' ', ''));
  return Number(`${match[1]}e${exponent - (match[1].includes('.') ? 0 : decimals)}`);
}

/** Reads `count` numbers from the next lines. `problem` may object to a value. */
export function readFields(
  scanner: Scanner,
  format: FortranFormat,
  count: number,
  what: string,
  problem?: (value: number, index: number, earlier: Float64Array) => string | undefined,
): Float64Array {
  if (count > scanner.remainingBytes) {
    throw scanner.error(
      `the header promises ${count} ${what}, more than the rest of the file can hold.`,
    );
  }
  const values = new Float64Array(count);
  for (let index = 0, pitch = format.width; index < count;) {
    const line = scanner.wholeLine();
    if (line === undefined)
      throw scanner.error(`the file ends after ${index} of its ${count} ${what}.`);
    const expected = Math.min(format.perLine, count - index);
    // Some writers declare one width and use another. Blanks tell if they part all the fields.
    const words = line.trim().split(/\s+/);
    const parted = words.length === expected && words.every((word) => FIELD.test(word));
    for (let i = 0; i < expected; i++, index++) {
      const field = parted ? words[i] : line.slice(i * format.width, (i + 1) * format.width);
      values[index] = parseField(field, format);
      const cause = Number.isFinite(values[index])
        ? problem?.(values[index], index, values)
        : `${show(field.trim())} is not a finite number`;
      if (cause) throw scanner.error(`in field ${i + 1} of the ${what}, ${cause}.`);
    }
    // A number cut short at the end of the file would still read as a number.
    if (expected === format.perLine && index < count)
      pitch = Math.floor(line.trimEnd().length / expected);
    const missing = expected * pitch - line.length;
    if (scanner.remainingBytes === 0 && missing > 0 && missing < pitch) {
      throw scanner.error(`the last field of the ${what} is cut short.`);
    }
  }
  return values;
}
