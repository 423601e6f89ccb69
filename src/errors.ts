export type KrylovErrorCode =
  | 'invalid-matrix'
  | 'invalid-vector'
  | 'invalid-option'
  | 'invalid-file'
  | 'unsuitable-matrix'
  | 'out-of-range'
  | 'no-adapter'
  | 'too-large'
  | 'out-of-memory'
  | 'device-lost'
  | 'device-error'
  | 'destroyed';

/** Bad input or a failing device. Not converging is a result, never an error. */
export class KrylovError extends Error {
  /** Always 'KrylovError'. */
  override readonly name = 'KrylovError';
  /** The kind of error, for programs to act on. */
  readonly code: KrylovErrorCode;

  constructor(code: KrylovErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

/** A caller's value as it should appear in a message. */
export function show(value: unknown): string {
  if (typeof value === 'string') {
    return JSON.stringify(value.length > 80 ? `${value.slice(0, 80)}…` : value);
  }
  if (typeof value === 'function') return 'a function';
  if (typeof value === 'bigint') return `the BigInt ${value}`;
  if (Array.isArray(value)) return 'an array';
  if (isPromise(value)) return 'a promise (is an await missing?)';
  if (typeof value === 'object' && value !== null) return 'an object';
  return String(value);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

/** A promise from another realm fails `instanceof`. */
export function isPromise(value: unknown): boolean {
  return isRecord(value) && typeof value.then === 'function';
}

export function destroyedError(): KrylovError {
  return new KrylovError('destroyed', 'This solver was destroyed. Create a new one.');
}
