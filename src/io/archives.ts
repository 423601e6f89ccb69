// gzip, tar and zip, with the platform's own decompression.
import { KrylovError } from '../errors.js';
import { checkUnpackedSize, MAX_UNPACKED_BYTES } from './limits.js';
import { fileError } from './text.js';

export interface Member {
  readonly name: string;
  read(): Promise<Uint8Array>;
}

export function startsWith(bytes: Uint8Array, signature: string, offset: number = 0): boolean {
  return Array.from(signature).every((char, i) => bytes[offset + i] === char.charCodeAt(0));
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

const text = (bytes: Uint8Array): string => new TextDecoder().decode(bytes).split('\0')[0];

/** More is first only counted, so that a stream past the limit is refused without being held. */
const HELD_BYTES = 2 ** 28;

/** `limit` is what the archive declares, or our own. A stream may lie about its size. */
export async function inflate(
  bytes: Uint8Array,
  format: CompressionFormat,
  limit: number,
  held: number = HELD_BYTES,
): Promise<Uint8Array> {
  const reader = new Blob([bytes.slice()])
    .stream()
    .pipeThrough(new DecompressionStream(format))
    .getReader();
  const damaged = (): never => {
    throw fileError('The compressed data is damaged or cut short.');
  };
  const parts: Uint8Array[] = [];
  let size = 0;
  for (
    let part = await reader.read().catch(damaged);
    !part.done;
    part = await reader.read().catch(damaged)
  ) {
    size += part.value.length;
    if (size <= held) parts.push(part.value);
    else parts.length = 0;
    if (size <= limit) continue;
    await reader.cancel();
    checkUnpackedSize(size, 'The archive');
    damaged();
  }
  if (size > held) return inflate(bytes, format, size, size);
  return joined(parts, size);
}

function joined(parts: readonly Uint8Array[], size: number): Uint8Array {
  const result = new Uint8Array(size);
  parts.reduce((offset, part) => (result.set(part, offset), offset + part.length), 0);
  return result;
}

/** Deflate cannot shrink data more than this. */
const BEST_RATIO = 1032;

/** This many bytes that only look like the end of a gzip member are tried before giving up. */
const MAX_FALSE_ENDS = 64;

/**
 * A gzip file may be several members in a row, as `cat` and `bgzip` make them. Browsers unpack only
 * one and do not tell where it ended, so each possible end is tried until the checksum fits.
 */
export async function gunzip(bytes: Uint8Array): Promise<Uint8Array> {
  // The last four bytes give the size, unless the file is cut short and they are noise.
  const declared = bytes.length < 18 ? 0 : viewOf(bytes).getUint32(bytes.length - 4, true);
  if (declared <= BEST_RATIO * bytes.length) checkUnpackedSize(declared, 'The gzip trailer');
  const unpack = (start: number, end: number): Promise<Uint8Array | KrylovError> =>
    inflate(bytes.subarray(start, end), 'gzip', MAX_UNPACKED_BYTES).catch((error: unknown) => {
      if (error instanceof KrylovError && error.code === 'invalid-file') return error;
      throw error;
    });
  const whole = await unpack(0, bytes.length);
  if (!(whole instanceof KrylovError)) return whole;
  let padding = bytes.length;
  while (bytes[padding - 1] === 0) padding--;
  const members: Uint8Array[] = [];
  let [start, size, falseEnds] = [0, 0, 0];
  for (const end of possibleEnds(bytes, padding)) {
    const member = await unpack(start, end);
    if (member instanceof KrylovError) {
      if (++falseEnds > MAX_FALSE_ENDS) break;
      continue;
    }
    members.push(member);
    size = checkUnpackedSize(size + member.length, 'The archive');
    start = end;
    if (end >= padding) return joined(members, size);
  }
  throw whole;
}

/** A member ends where another begins, or among the zeros at the end, of which up to nine are its own. */
function* possibleEnds(bytes: Uint8Array, padding: number): Generator<number> {
  for (let at = bytes.indexOf(0x1f, 1); at > 0; at = bytes.indexOf(0x1f, at + 1))
    if (bytes[at + 1] === 0x8b && bytes[at + 2] === 8 && bytes[at + 3] < 32) yield at;
  for (let end = Math.min(padding + 9, bytes.length); end >= padding; end--) yield end;
}

const TAR_BLOCK = 512;

export function tarMembers(bytes: Uint8Array): Member[] {
  const members: Member[] = [];
  for (let at = 0; at + TAR_BLOCK <= bytes.length && bytes[at] !== 0;) {
    const name = text(bytes.subarray(at, at + 100));
    const size = Number(`0o${text(bytes.subarray(at + 124, at + 136)).trim()}`);
    const start = at + TAR_BLOCK;
    if (!(start + size <= bytes.length))
      throw fileError(`The tar archive is damaged or cut short at ${JSON.stringify(name)}.`);
    const isFile = bytes[at + 156] === 0 || startsWith(bytes, '0', at + 156);
    if (isFile)
      members.push({ name, read: () => Promise.resolve(bytes.subarray(start, start + size)) });
    at = start + Math.ceil(size / TAR_BLOCK) * TAR_BLOCK;
  }
  return members;
}

/** A field of 32 bits that holds this is given in 64 bits elsewhere. */
const ZIP64_MARK = 0xffffffff;
const ZIP64_EXTRA_ID = 1;

export function zipMembers(bytes: Uint8Array): Member[] {
  const view = viewOf(bytes);
  const [short, long, wide] = [
    (at: number): number => view.getUint16(at, true),
    (at: number): number => view.getUint32(at, true),
    (at: number): number => Number(view.getBigUint64(at, true)),
  ];
  let end = bytes.length - 22;
  while (end >= 0 && !startsWith(bytes, 'PK\x05\x06', end)) end--;
  if (end < 0) throw fileError('The zip archive has no directory; it may be cut short.');
  // In zip64, a locator before the usual end record points to a wider one.
  const directory = startsWith(bytes, 'PK\x06\x07', end - 20)
    ? wide(wide(end - 12) + 48)
    : long(end + 16);
  const members: Member[] = [];
  for (
    let at = directory;
    startsWith(bytes, 'PK\x01\x02', at);
    at += 46 + short(at + 28) + short(at + 30) + short(at + 32)
  ) {
    const [method, checksum] = [short(at + 10), long(at + 16)];
    const name = text(bytes.subarray(at + 46, at + 46 + short(at + 28)));
    let extra = at + 46 + short(at + 28);
    const extrasEnd = extra + short(at + 30);
    while (extra < extrasEnd && short(extra) !== ZIP64_EXTRA_ID) extra += 4 + short(extra + 2);
    // The extra field holds only those of the three that did not fit, in this order.
    let widened = 0;
    const [size, packed, header] = [24, 20, 42].map((field) =>
      long(at + field) === ZIP64_MARK ? wide(extra + 4 + 8 * widened++) : long(at + field),
    );
    const where = `The archive's ${JSON.stringify(name)}`;
    const encrypted = short(at + 8) & 1;
    const read = async (): Promise<Uint8Array> => {
      checkUnpackedSize(size, where);
      if (encrypted) throw fileError(`${where} needs a password. Unpack it first.`);
      if (method !== 0 && method !== 8)
        throw fileError(`${where} is compressed by a method other than deflate.`);
      const start = header + 30 + short(header + 26) + short(header + 28);
      const stored = bytes.subarray(start, start + packed);
      const contents = method === 0 ? stored : await inflate(stored, 'deflate-raw', size);
      if (crc32(contents) !== checksum)
        throw fileError(`${where} is damaged: its checksum is wrong.`);
      return contents;
    };
    members.push({ name, read });
  }
  return members;
}

function crc32(bytes: Uint8Array): number {
  const table = Int32Array.from({ length: 256 }, (_, byte) => {
    let value = byte;
    for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? 0xedb88320 : 0);
    return value;
  });
  let crc = -1;
  for (let i = 0; i < bytes.length; i++) crc = (crc >>> 8) ^ table[(crc ^ bytes[i]) & 0xff];
  return ~crc >>> 0;
}
