// kernels.ts with WebAssembly SIMD, in AssemblyScript. That file says what each export does.
import { Integers, Reals } from '../../portable/arrays';
import { Triangle } from './triangle';

@inline function addressOf(numbers: Reals, place: i32): usize {
  return changetype<usize>(numbers) + (<usize>place << 3);
}

@inline function multiplyAdd(sum: v128, a: v128, b: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return f64x2.relaxed_madd(a, b, sum);
  else return f64x2.add(sum, f64x2.mul(a, b));
}

@inline function subtract(at: usize, sum: v128): void {
  v128.store(at, f64x2.sub(v128.load(at), sum));
}

// y −= a·x, by byte addresses.
@inline function subtractMultiple(y: usize, a: f64, x: usize, bytes: usize): void {
  let factor = f64x2.splat(a), i: usize = 0;
  for (; i + 32 <= bytes; i += 32) {
    subtract(y + i, f64x2.mul(factor, v128.load(x + i)));
    subtract(y + i + 16, f64x2.mul(factor, v128.load(x + i, 16)));
  }
  for (; i < bytes; i += 8) store<f64>(y + i, load<f64>(y + i) - a * load<f64>(x + i));
}

// y −= Σ a·x over four vectors.
@inline function subtractFour(y: usize, a0: f64, a1: f64, a2: f64, a3: f64, x0: usize, x1: usize, x2: usize, x3: usize, bytes: usize): void {
  let f0 = f64x2.splat(a0), f1 = f64x2.splat(a1), f2 = f64x2.splat(a2), f3 = f64x2.splat(a3), i: usize = 0;
  for (; i + 16 <= bytes; i += 16) {
    let first = multiplyAdd(f64x2.mul(f0, v128.load(x0 + i)), f1, v128.load(x1 + i));
    subtract(y + i, f64x2.add(first, multiplyAdd(f64x2.mul(f2, v128.load(x2 + i)), f3, v128.load(x3 + i))));
  }
  if (i < bytes) store<f64>(y + i, load<f64>(y + i) - (a0 * load<f64>(x0 + i) + a1 * load<f64>(x1 + i) + (a2 * load<f64>(x2 + i) + a3 * load<f64>(x3 + i))));
}

function updateColumn(c: usize, a: usize, b: usize, step: usize, m: usize, k: usize, sign: f64): void {
  for (; k >= 4; k -= 4, a += 4 * step, b += 4 * step) {
    subtractFour(c, sign * load<f64>(b), sign * load<f64>(b + step), sign * load<f64>(b + 2 * step), sign * load<f64>(b + 3 * step), a, a + step, a + 2 * step, a + 3 * step, m << 3);
  }
  for (; k > 0; k--, a += step, b += step) subtractMultiple(c, sign * load<f64>(b), a, m << 3);
}

// Strips of four rows, each with its k columns side by side. The last may read past the rows.
function pack(to: usize, from: usize, step: usize, rows: usize, k: usize, sign: f64): void {
  let factor = f64x2.splat(sign);
  for (let j: usize = 0; j < k; j++, from += step, to += 32) {
    for (let i: usize = 0; i < rows; i += 4) {
      v128.store(to + i * k * 8, f64x2.mul(factor, v128.load(from + i * 8)));
      v128.store(to + i * k * 8, f64x2.mul(factor, v128.load(from + i * 8, 16)), 16);
    }
  }
}

// Four columns of `strips` tiles.
function updateTiles(c: usize, step: usize, a: usize, b: usize, strips: usize, k: usize): void {
  for (; strips > 0; strips--, c += 32) {
    let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0, t0 = s0, t1 = s0, t2 = s0, t3 = s0;
    let at = b, end = b + (k << 5);
    do {
      let upper = v128.load(a), lower = v128.load(a, 16);
      let factor = v128.load64_splat(at);
      s0 = multiplyAdd(s0, upper, factor); t0 = multiplyAdd(t0, lower, factor);
      factor = v128.load64_splat(at, 8);
      s1 = multiplyAdd(s1, upper, factor); t1 = multiplyAdd(t1, lower, factor);
      factor = v128.load64_splat(at, 16);
      s2 = multiplyAdd(s2, upper, factor); t2 = multiplyAdd(t2, lower, factor);
      factor = v128.load64_splat(at, 24);
      s3 = multiplyAdd(s3, upper, factor); t3 = multiplyAdd(t3, lower, factor);
      a += 32; at += 32;
    } while (at < end);
    subtract(c, s0); subtract(c + 16, t0);
    subtract(c + step, s1); subtract(c + step + 16, t1);
    subtract(c + 2 * step, s2); subtract(c + 2 * step + 16, t2);
    subtract(c + 3 * step, s3); subtract(c + 3 * step + 16, t3);
  }
}

const BLOCK_ROWS: usize = 256;

export function update(numbers: Reals, cPlace: i32, aPlace: i32, bPlace: i32, stride: i32, rows: i32, columns: i32, depth: i32, sign: f64, lower: bool, room: Reals): void {
  let c = addressOf(numbers, cPlace), a = addressOf(numbers, aPlace), b = addressOf(numbers, bPlace), spare = addressOf(room, 0);
  let m = <usize>rows, n = <usize>columns, k = <usize>depth;
  let step = <usize>stride << 3, wholeRows = m & ~3, wholeColumns: usize = k < 3 ? 0 : n & ~3;
  if (wholeColumns > 0) {
    let packedA = spare + wholeColumns * k * 8;
    pack(spare, b, step, wholeColumns, k, sign);
    for (let top: usize = 0; top < wholeRows; top += BLOCK_ROWS) {
      let end = min(top + BLOCK_ROWS, wholeRows);
      pack(packedA, a + top * 8, step, end - top, k, 1);
      for (let j: usize = 0; j < wholeColumns && !(lower && j >= end); j += 4) {
        let first = lower && j > top ? j : top;
        updateTiles(c + j * step + first * 8, step, packedA + (first - top) * k * 8, spare + j * k * 8, (end - first) >> 2, k);
      }
    }
    if (m > wholeRows) {
      // The last rows go through a whole tile of scratch.
      let tile = packedA + k * 32;
      pack(packedA, a + wholeRows * 8, step, 4, k, 1);
      for (let j: usize = 0; j < wholeColumns; j += 4) {
        for (let i: usize = 0; i < 128; i += 16) v128.store(tile + i, f64x2.splat(0));
        updateTiles(tile, 32, packedA, spare + j * k * 8, 1, k);
        for (let column: usize = 0; column < 4; column++) {
          for (let i = wholeRows; i < m; i++) {
            let at = c + (j + column) * step + i * 8;
            store<f64>(at, load<f64>(at) + load<f64>(tile + column * 32 + (i - wholeRows) * 8));
          }
        }
      }
    }
  }
  for (let j = wholeColumns; j < n; j++) {
    let first: usize = lower ? j : 0;
    updateColumn(c + j * step + first * 8, a + first * 8, b + j * 8, step, m - first, k, sign);
  }
}

export function scale(numbers: Reals, toPlace: i32, fromPlace: i32, length: i32, factor: f64, adding: bool): void {
  let to = addressOf(numbers, toPlace), from = addressOf(numbers, fromPlace), count = <usize>length;
  if (adding) return subtractMultiple(to, -factor, from, count << 3);
  let both = f64x2.splat(factor), i: usize = 0;
  for (; i + 16 <= count << 3; i += 16) v128.store(to + i, f64x2.mul(both, v128.load(from + i)));
  if (count & 1) store<f64>(to + i, factor * load<f64>(from + i));
}

export function addUpdate(numbers: Reals, front: i32, stride: i32, stack: Reals, start: i32, places: Integers, count: i32, lower: bool): void {
  let from = addressOf(stack, start);
  for (let j = 0; j < count; j++) {
    let column = addressOf(numbers, front + stride * places[j]), i = lower ? j : 0;
    while (i < count) {
      let target = column + (<usize>places[i] << 3);
      // Places rise, and mostly in runs.
      if (i + 3 < count && places[i + 3] == places[i] + 3) {
        v128.store(target, f64x2.add(v128.load(target), v128.load(from)));
        v128.store(target, f64x2.add(v128.load(target, 16), v128.load(from, 16)), 16);
        i += 4; from += 32;
      } else {
        store<f64>(target, load<f64>(target) + load<f64>(from));
        i++; from += 8;
      }
    }
  }
}

export function packColumns(target: Reals, start: i32, numbers: Reals, from: i32, stride: i32, rows: i32, columns: i32, skip: i32): void {
  let to = addressOf(target, start);
  for (let j = 0; j < columns; j++) {
    let first = skip < 0 ? 0 : j + skip, source = addressOf(numbers, from + j * stride + first), bytes = <usize>(rows - first) << 3;
    // It may copy one number too many, which the next column replaces.
    for (let i: usize = 0; i < bytes; i += 16) v128.store(to + i, v128.load(source + i));
    to += bytes;
  }
}

export function clear(numbers: Reals, front: i32, order: i32, lower: bool): void {
  for (let j = 0; j < order; j++) {
    for (let at = addressOf(numbers, front + j * order + (lower ? j : 0)), end = addressOf(numbers, front + (j + 1) * order); at < end; at += 16)
      v128.store(at, f64x2.splat(0));
  }
}

function forwardOne(triangle: Triangle, vector: Reals, room: Reals): void {
  let shapes = changetype<usize>(triangle.shapes), rows = changetype<usize>(triangle.rows), values = addressOf(triangle.re, 0);
  let x = addressOf(vector, 0), work = addressOf(room, 0);
  for (let own = x, fronts = triangle.shapes.length >> 1; fronts > 0; fronts--, shapes += 8) {
    let pivots = <usize>load<u32>(shapes) << 3, others = <usize>load<u32>(shapes, 4);
    if (pivots == 8) {
      let value = load<f64>(own);
      for (; others > 0; others--, rows += 4, values += 8) {
        let target = x + (<usize>load<u32>(rows) << 3);
        store<f64>(target, load<f64>(target) - value * load<f64>(values));
      }
    } else {
      let size = pivots + (others << 3), j: usize = 0;
      for (let i: usize = 0; i < pivots; i += 8) store<f64>(work + i, load<f64>(own + i));
      for (let i = pivots; i < size; i += 16) v128.store(work + i, f64x2.splat(0));
      for (; j + 32 <= pivots; j += 32) {
        let length = size - j - 8, c1 = values + length, c2 = c1 + length - 8, c3 = c2 + length - 16;
        let a0 = load<f64>(work + j), a1 = load<f64>(work + j, 8) - a0 * load<f64>(values);
        let a2 = load<f64>(work + j, 16) - a0 * load<f64>(values, 8) - a1 * load<f64>(c1);
        let a3 = load<f64>(work + j, 24) - a0 * load<f64>(values, 16) - a1 * load<f64>(c1, 8) - a2 * load<f64>(c2);
        store<f64>(own + j, a0); store<f64>(own + j, a1, 8); store<f64>(own + j, a2, 16); store<f64>(own + j, a3, 24);
        subtractFour(work + j + 32, a0, a1, a2, a3, values + 24, c1 + 16, c2 + 8, c3, length - 24);
        values = c3 + length - 24;
      }
      for (; j < pivots; j += 8) {
        store<f64>(own + j, load<f64>(work + j));
        subtractMultiple(work + j + 8, load<f64>(work + j), values, size - j - 8);
        values += size - j - 8;
      }
      for (let i = pivots; i < size; i += 8, rows += 4) {
        let target = x + (<usize>load<u32>(rows) << 3);
        store<f64>(target, load<f64>(target) + load<f64>(work + i));
      }
    }
    own += pivots;
  }
}

@inline function total(v: v128): f64 {
  return f64x2.extract_lane(v, 0) + f64x2.extract_lane(v, 1);
}

function backwardOne(triangle: Triangle, vector: Reals, room: Reals): void {
  let shapes = changetype<usize>(triangle.shapes) + (<usize>triangle.shapes.length << 2);
  let rows = changetype<usize>(triangle.rows) + (<usize>triangle.rowCount << 2), values = addressOf(triangle.re, triangle.entries);
  let x = addressOf(vector, 0), own = addressOf(vector, triangle.pivots.length), work = addressOf(room, 0);
  for (let fronts = triangle.shapes.length >> 1; fronts > 0; fronts--) {
    shapes -= 8;
    let pivots = <usize>load<u32>(shapes) << 3, others = <usize>load<u32>(shapes, 4);
    let size = pivots + (others << 3), j = pivots;
    own -= pivots; rows -= others << 2;
    if (pivots == 8) {
      let sum = load<f64>(own);
      values -= others << 3;
      for (let i: usize = 0; i < others; i++) sum -= load<f64>(values + i * 8) * load<f64>(x + (<usize>load<u32>(rows + i * 4) << 3));
      store<f64>(own, sum);
      continue;
    }
    for (let i: usize = 0; i < others; i++) store<f64>(work + pivots + i * 8, load<f64>(x + (<usize>load<u32>(rows + i * 4) << 3)));
    for (; j >= 32; j -= 32) {
      let length = size - j, c3 = values - length, c2 = c3 - length - 8, c1 = c2 - length - 16, known = work + j;
      values = c1 - length - 24;
      let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0, i: usize = 0;
      for (; i + 16 <= length; i += 16) {
        let v = v128.load(known + i);
        s0 = multiplyAdd(s0, v, v128.load(values + i, 24)); s1 = multiplyAdd(s1, v, v128.load(c1 + i, 16));
        s2 = multiplyAdd(s2, v, v128.load(c2 + i, 8)); s3 = multiplyAdd(s3, v, v128.load(c3 + i));
      }
      if (i < length) {
        let v = v128.load64_zero(known + i);
        s0 = multiplyAdd(s0, v, v128.load64_zero(values + i, 24)); s1 = multiplyAdd(s1, v, v128.load64_zero(c1 + i, 16));
        s2 = multiplyAdd(s2, v, v128.load64_zero(c2 + i, 8)); s3 = multiplyAdd(s3, v, v128.load64_zero(c3 + i));
      }
      let at = own + j - 32, a3 = load<f64>(at, 24) - total(s3);
      let a2 = load<f64>(at, 16) - total(s2) - a3 * load<f64>(c2);
      let a1 = load<f64>(at, 8) - total(s1) - a2 * load<f64>(c1) - a3 * load<f64>(c1, 8);
      let a0 = load<f64>(at) - total(s0) - a1 * load<f64>(values) - a2 * load<f64>(values, 8) - a3 * load<f64>(values, 16);
      store<f64>(known - 32, a0); store<f64>(known - 24, a1); store<f64>(known - 16, a2); store<f64>(known - 8, a3);
    }
    for (; j > 0; j -= 8) {
      let length = size - j, sums = f64x2.splat(0), i: usize = 0;
      values -= length;
      for (; i + 16 <= length; i += 16) sums = multiplyAdd(sums, v128.load(work + j + i), v128.load(values + i));
      let last: f64 = i < length ? load<f64>(work + j + i) * load<f64>(values + i) : 0;
      store<f64>(work + j - 8, load<f64>(own + j - 8) - total(sums) - last);
    }
    for (let i: usize = 0; i < pivots; i += 8) store<f64>(own + i, load<f64>(work + i));
  }
}

@inline export function largerSize(a: f64, b: f64): f64 {
  return f64x2.extract_lane(f64x2.pmax(f64x2.splat(a), f64x2.splat(b)), 0);
}

// The sweeps for several lanes are compiled for each size of the two types. A row has 16 or 32 bytes,
// which is four times the size of Row. An entry is complex if Entry is i64.

// Gives v times an entry, whose parts are in both halves of `re` and `im`. The halves of `im` have opposite signs.
@inline function product<Entry>(v: v128, re: v128, im: v128): v128 {
  if (sizeof<Entry>() == 8) return multiplyAdd(f64x2.mul(v, re), f64x2.shuffle(v, v, 1, 0), im);
  else return f64x2.mul(v, re);
}

@inline function addProduct<Entry>(sum: v128, v: v128, re: v128, im: v128): v128 {
  if (sizeof<Entry>() == 8) return f64x2.add(sum, product<Entry>(v, re, im));
  else return multiplyAdd(sum, v, re);
}

// The imaginary part of the entry at an address lies `im` bytes further on.
@inline function imaginary<Entry>(entry: usize, im: usize, signs: v128): v128 {
  if (sizeof<Entry>() == 8) return f64x2.mul(signs, v128.load64_splat(entry + im));
  else return signs;
}

@inline function subtractRow<Row, Entry>(to: usize, from: usize, entry: usize, im: usize, signs: v128): void {
  let c = v128.load64_splat(entry), d = imaginary<Entry>(entry, im, signs);
  subtract(to, product<Entry>(v128.load(from), c, d));
  if (sizeof<Row>() == 8) subtract(to + 16, product<Entry>(v128.load(from, 16), c, d));
}

@inline function copyRow<Row>(to: usize, from: usize): void {
  v128.store(to, v128.load(from));
  if (sizeof<Row>() == 8) v128.store(to, v128.load(from, 16), 16);
}

// A front's rows are copied to `work`, where four of its columns at a time go over them.
@inline function copyRows<Row>(work: usize, own: usize, pivots: usize, x: usize, rows: usize, others: usize, back: bool): void {
  const width: usize = 4 * sizeof<Row>();
  for (let i: usize = 0; i < pivots; i++, work += width, own += width) back ? copyRow<Row>(own, work) : copyRow<Row>(work, own);
  for (let i: usize = 0; i < others; i++, work += width) {
    let row = x + <usize>load<u32>(rows + (i << 2)) * width;
    back ? copyRow<Row>(row, work) : copyRow<Row>(work, row);
  }
}

function forwardLanes<Row, Entry>(triangle: Triangle, x: usize, work: usize): void {
  const width: usize = 4 * sizeof<Row>();
  let shapes = changetype<usize>(triangle.shapes), rows = changetype<usize>(triangle.rows), values = addressOf(triangle.re, 0);
  let im = addressOf(triangle.im, 0) - values, signs = f64x2(-1, 1);
  for (let own = x, fronts = triangle.shapes.length >> 1; fronts > 0; fronts--, shapes += 8) {
    let pivots = <usize>load<u32>(shapes), others = <usize>load<u32>(shapes, 4), left = pivots & 3;
    if (pivots >= 4) {
      copyRows<Row>(work, own, pivots, x, rows, others, false);
      for (let top = work, last = work + (pivots - left) * width, end = work + (pivots + others) * width; top < last; top += 4 * width) {
        let bytes = (end - top) / (width >> 3) - 32, c0 = values + 24, c1 = c0 + bytes + 16, c2 = c1 + bytes + 8, c3 = c2 + bytes;
        subtractRow<Row, Entry>(top + width, top, c0 - 24, im, signs);
        subtractRow<Row, Entry>(top + 2 * width, top, c0 - 16, im, signs);
        subtractRow<Row, Entry>(top + 3 * width, top, c0 - 8, im, signs);
        subtractRow<Row, Entry>(top + 2 * width, top + width, c1 - 16, im, signs);
        subtractRow<Row, Entry>(top + 3 * width, top + width, c1 - 8, im, signs);
        subtractRow<Row, Entry>(top + 3 * width, top + 2 * width, c2 - 8, im, signs);
        let a0 = v128.load(top), a1 = v128.load(top + width), a2 = v128.load(top + 2 * width), a3 = v128.load(top + 3 * width);
        let b0 = v128.load(top, 16), b1 = v128.load(top + width, 16), b2 = v128.load(top + 2 * width, 16), b3 = v128.load(top + 3 * width, 16);
        values = c3 + bytes;
        for (let to = top + 4 * width; to < end; to += width, c0 += 8, c1 += 8, c2 += 8, c3 += 8) {
          let c = v128.load64_splat(c0), d = imaginary<Entry>(c0, im, signs), s = product<Entry>(a0, c, d), t = product<Entry>(b0, c, d);
          c = v128.load64_splat(c1); d = imaginary<Entry>(c1, im, signs); s = addProduct<Entry>(s, a1, c, d); t = addProduct<Entry>(t, b1, c, d);
          c = v128.load64_splat(c2); d = imaginary<Entry>(c2, im, signs); s = addProduct<Entry>(s, a2, c, d); t = addProduct<Entry>(t, b2, c, d);
          c = v128.load64_splat(c3); d = imaginary<Entry>(c3, im, signs); s = addProduct<Entry>(s, a3, c, d); t = addProduct<Entry>(t, b3, c, d);
          subtract(to, s);
          if (width == 32) subtract(to + 16, t);
        }
      }
      copyRows<Row>(work, own, pivots, x, rows, others, true);
      own += (pivots - left) * width;
    }
    for (; left > 0; left--, own += width) {
      for (let i: usize = 1; i < left; i++, values += 8) subtractRow<Row, Entry>(own + i * width, own, values, im, signs);
      for (let i: usize = 0; i < others; i++, values += 8) subtractRow<Row, Entry>(x + <usize>load<u32>(rows + (i << 2)) * width, own, values, im, signs);
    }
    rows += others << 2;
  }
}

function backwardLanes<Row, Entry>(triangle: Triangle, x: usize, work: usize, conjugation: f64): void {
  const width: usize = 4 * sizeof<Row>();
  let shapes = changetype<usize>(triangle.shapes) + (<usize>triangle.shapes.length << 2);
  let rows = changetype<usize>(triangle.rows) + (<usize>triangle.rowCount << 2), values = addressOf(triangle.re, triangle.entries);
  let im = addressOf(triangle.im, 0) - addressOf(triangle.re, 0), signs = f64x2(-conjugation, conjugation);
  for (let own = x + <usize>triangle.pivots.length * width, fronts = triangle.shapes.length >> 1; fronts > 0; fronts--) {
    shapes -= 8;
    let pivots = <usize>load<u32>(shapes), others = <usize>load<u32>(shapes, 4), later: usize = 0;
    rows -= others << 2;
    for (; later < (pivots & 3); later++) {
      own -= width; values -= (later + others) << 3;
      let s = f64x2.splat(0), t = s;
      for (let i: usize = 0, entry = values + (later << 3); i < others; i++, entry += 8) {
        let from = x + <usize>load<u32>(rows + (i << 2)) * width, c = v128.load64_splat(entry), d = imaginary<Entry>(entry, im, signs);
        s = addProduct<Entry>(s, v128.load(from), c, d);
        if (width == 32) t = addProduct<Entry>(t, v128.load(from, 16), c, d);
      }
      subtract(own, s);
      if (width == 32) subtract(own + 16, t);
      for (let i: usize = 0; i < later; i++) subtractRow<Row, Entry>(own, own + (1 + i) * width, values + (i << 3), im, signs);
    }
    if (pivots < 4) continue;
    own -= (pivots - later) * width;
    copyRows<Row>(work, own, pivots, x, rows, others, false);
    for (let end = work + (pivots + others) * width; later < pivots; later += 4) {
      let bytes = (later + others) << 3, c3 = values - bytes, c2 = c3 - bytes, c1 = c2 - bytes - 8, c0 = c1 - bytes - 16;
      let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0, t0 = s0, t1 = s0, t2 = s0, t3 = s0, top = work + (pivots - later - 4) * width;
      for (let from = top + 4 * width, at: usize = 0; from < end; from += width, at += 8) {
        let v = v128.load(from), w = width == 32 ? v128.load(from, 16) : v;
        let c = v128.load64_splat(c0 + at), d = imaginary<Entry>(c0 + at, im, signs); s0 = addProduct<Entry>(s0, v, c, d); t0 = addProduct<Entry>(t0, w, c, d);
        c = v128.load64_splat(c1 + at); d = imaginary<Entry>(c1 + at, im, signs); s1 = addProduct<Entry>(s1, v, c, d); t1 = addProduct<Entry>(t1, w, c, d);
        c = v128.load64_splat(c2 + at); d = imaginary<Entry>(c2 + at, im, signs); s2 = addProduct<Entry>(s2, v, c, d); t2 = addProduct<Entry>(t2, w, c, d);
        c = v128.load64_splat(c3 + at); d = imaginary<Entry>(c3 + at, im, signs); s3 = addProduct<Entry>(s3, v, c, d); t3 = addProduct<Entry>(t3, w, c, d);
      }
      values = c0 - 24;
      subtract(top, s0); subtract(top + width, s1); subtract(top + 2 * width, s2); subtract(top + 3 * width, s3);
      if (width == 32) {
        subtract(top + 16, t0); subtract(top + width + 16, t1); subtract(top + 2 * width + 16, t2); subtract(top + 3 * width + 16, t3);
      }
      subtractRow<Row, Entry>(top + 2 * width, top + 3 * width, c2 - 8, im, signs);
      subtractRow<Row, Entry>(top + width, top + 3 * width, c1 - 8, im, signs);
      subtractRow<Row, Entry>(top + width, top + 2 * width, c1 - 16, im, signs);
      subtractRow<Row, Entry>(top, top + 3 * width, c0 - 8, im, signs);
      subtractRow<Row, Entry>(top, top + 2 * width, c0 - 16, im, signs);
      subtractRow<Row, Entry>(top, top + width, c0 - 24, im, signs);
    }
    copyRows<Row>(work, own, pivots, x, rows, 0, true);
  }
}

export function forward(triangle: Triangle, vector: Reals, lanes: i32, room: Reals): void {
  let x = addressOf(vector, 0), work = addressOf(room, 0);
  if (lanes == 1) forwardOne(triangle, vector, room);
  else if (triangle.complex) lanes == 2 ? forwardLanes<i32, i64>(triangle, x, work) : forwardLanes<i64, i64>(triangle, x, work);
  else lanes == 2 ? forwardLanes<i32, i32>(triangle, x, work) : forwardLanes<i64, i32>(triangle, x, work);
}

export function backward(triangle: Triangle, vector: Reals, lanes: i32, conjugation: f64, room: Reals): void {
  let x = addressOf(vector, 0), work = addressOf(room, 0);
  if (lanes == 1) backwardOne(triangle, vector, room);
  else if (triangle.complex) lanes == 2 ? backwardLanes<i32, i64>(triangle, x, work, conjugation) : backwardLanes<i64, i64>(triangle, x, work, conjugation);
  else lanes == 2 ? backwardLanes<i32, i32>(triangle, x, work, 1) : backwardLanes<i64, i32>(triangle, x, work, 1);
}
