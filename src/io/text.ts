// Text files as bytes, scanned without making a string or an object per number.
import { KrylovError, show } from '../errors.js';

/** The text or the bytes of a file. */
export type FileContents = string | Uint8Array | ArrayBuffer;

export const ACCEPTED =
  'The formats that can be read are Matrix Market, Harwell-Boeing, Rutherford-Boeing, MATLAB v5, .npy, .npz, PETSc binary, JSON, and text tables of numbers, triplets or edges, also inside gzip, tar or zip.';

export function fileError(message: string): KrylovError {
  return new KrylovError('invalid-file', message);
}

/** Unlike `instanceof`, this also knows the objects of another realm, such as an iframe. */
const classOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1);

export function toBytes(contents: FileContents): Uint8Array {
  if (typeof contents === 'string') return new TextEncoder().encode(contents);
  if (ArrayBuffer.isView(contents)) {
    const bytes = new Uint8Array(contents.buffer, contents.byteOffset, contents.byteLength);
    // Browsers refuse to decode text from shared memory.
    return classOf(contents.buffer) === 'SharedArrayBuffer' ? bytes.slice() : bytes;
  }
  if (classOf(contents).endsWith('ArrayBuffer')) return toBytes(new Uint8Array(contents));
  throw fileError(
    `A file must be given as a string, a Uint8Array or an ArrayBuffer, but this is ${show(contents)}.`,
  );
}

/** UTF-8 without a byte-order mark. */
export function toUtf8(bytes: Uint8Array): Uint8Array {
  const [first, second, third] = bytes;
  if (first === 0xef && second === 0xbb && third === 0xbf) return bytes.subarray(3);
  const littleEndian = (first === 0xff && second === 0xfe) || (first > 0 && second === 0);
  const bigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second > 0);
  if (!littleEndian && !bigEndian) return bytes;
  return new TextEncoder().encode(
    new TextDecoder(bigEndian ? 'utf-16be' : 'utf-16le').decode(bytes),
  );
}

const [TAB, LINE_FEED, RETURN, SPACE, PERCENT] = [9, 10, 13, 32, 37];
const [PLUS, MINUS, POINT, ZERO, LOWER_D, LOWER_E] = [43, 45, 46, 48, 100, 101];
const POWERS_OF_TEN = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
/** Fortran writes D for E, and drops the letter before a three-digit exponent. */
const NUMBER = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[de]([+-]?\d+)|([+-]\d{3}))?$/i;

/** NaN if the field is not a number. */
export function parseNumber(field: string): number {
  const match = NUMBER.exec(field);
  return match ? Number(`${match[1]}e${match[2] ?? match[3] ?? 0}`) : NaN;
}

export class Scanner {
  /** The number of the present line, from 1. */
  line = 1;
  private position = 0;
  private readonly decoder = new TextDecoder();

  constructor(private readonly bytes: Uint8Array) {}

  get remainingBytes(): number {
    return this.bytes.length - this.position;
  }

  error(cause: string): KrylovError {
    return fileError(`${this.where}: ${cause}`);
  }

  get where(): string {
    return `Line ${this.line}`;
  }

  /** The next line that is not blank, with its leading blanks. */
  wholeLine(): string | undefined {
    if (!this.nextLine(false)) return undefined;
    let start = this.position;
    while (this.bytes[start - 1] === SPACE || this.bytes[start - 1] === TAB) start--;
    this.position = this.lineEnd();
    return this.decoder.decode(this.bytes.subarray(start, this.position));
  }

  /** Moves to the next field, past blank lines and, if asked, comments. False at the end. */
  nextLine(skipComments: boolean = true): boolean {
    const { bytes } = this;
    for (; this.position < bytes.length; this.position++) {
      const byte = bytes[this.position];
      if (byte === LINE_FEED || (byte === RETURN && bytes[this.position + 1] !== LINE_FEED))
        this.line++;
      else if (byte === PERCENT && skipComments) this.position = this.lineEnd() - 1;
      else if (byte > SPACE) return true;
    }
    return false;
  }

  restOfLine(): string {
    const start = this.position;
    this.position = this.lineEnd();
    return this.decoder.decode(this.bytes.subarray(start, this.position)).trim();
  }

  /** Whether another field follows on this line. */
  hasField(): boolean {
    const { bytes } = this;
    while (bytes[this.position] === SPACE || bytes[this.position] === TAB) this.position++;
    return bytes[this.position] > SPACE && bytes[this.position] !== PERCENT;
  }

  endLine(expected: string): void {
    if (this.hasField())
      throw this.error(`expected only ${expected}, but ${show(this.restOfLine())} follows.`);
  }

  /** The next field of this line, correctly rounded. */
  number(what: string): number {
    if (!this.hasField()) throw this.error(`the ${what} is missing; the file may be cut short.`);
    const { bytes } = this;
    let at = this.position;
    const sign = bytes[at] === MINUS ? -1 : 1;
    if (bytes[at] === MINUS || bytes[at] === PLUS) at++;
    let [digits, mantissa, exponent] = [0, 0, 0];
    for (let fraction = false; ; at++) {
      const digit = bytes[at] - ZERO;
      if (digit >= 0 && digit <= 9) {
        mantissa = 10 * mantissa + digit;
        digits++;
        if (fraction) exponent--;
      } else if (bytes[at] === POINT && !fraction) fraction = true;
      else break;
    }
    if ((bytes[at] | 32) === LOWER_E || (bytes[at] | 32) === LOWER_D) {
      const exponentSign = bytes[++at] === MINUS ? -1 : 1;
      if (bytes[at] === MINUS || bytes[at] === PLUS) at++;
      const start = at;
      let power = 0;
      for (; bytes[at] >= ZERO && bytes[at] <= ZERO + 9; at++)
        power = 10 * power + bytes[at] - ZERO;
      exponent = at > start ? exponent + exponentSign * power : NaN;
    }
    // One operation on two exact numbers rounds correctly (Clinger 1990).
    const exact = digits > 0 && mantissa < 2 ** 53 && Math.abs(exponent) < POWERS_OF_TEN.length;
    if (!exact || bytes[at] > SPACE) return this.slowNumber(what);
    this.position = at;
    return (
      sign *
      (exponent < 0 ? mantissa / POWERS_OF_TEN[-exponent] : mantissa * POWERS_OF_TEN[exponent])
    );
  }

  private slowNumber(what: string): number {
    const start = this.position;
    while (this.bytes[this.position] > SPACE) this.position++;
    const field = this.decoder.decode(this.bytes.subarray(start, this.position));
    const value = parseNumber(field);
    if (Number.isFinite(value)) return value;
    const hint = field.includes(',')
      ? ' Write a decimal point, and separate fields by blanks.'
      : '';
    throw this.error(`the ${what} ${show(field)} is not a finite number.${hint}`);
  }

  private lineEnd(): number {
    const { bytes } = this;
    let end = this.position;
    while (end < bytes.length && bytes[end] !== LINE_FEED && bytes[end] !== RETURN) end++;
    return end;
  }
}
