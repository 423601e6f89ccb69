// The loops of plain-kernels.ts with WebAssembly SIMD, in AssemblyScript. Arguments are byte
// addresses and element counts. scripts/wasm-plugin.js compiles this file.

@inline function total(v: v128): f64 {
  return f64x2.extract_lane(v, 0) + f64x2.extract_lane(v, 1);
}

@inline function multiplyAdd(sum: v128, a: v128, b: v128): v128 {
  return f64x2.add(sum, f64x2.mul(a, b));
}

export function dot(x: usize, y: usize, n: usize): f64 {
  let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0;
  for (let end = x + ((n & ~7) << 3); x < end; x += 64, y += 64) {
    s0 = multiplyAdd(s0, v128.load(x), v128.load(y));
    s1 = multiplyAdd(s1, v128.load(x, 16), v128.load(y, 16));
    s2 = multiplyAdd(s2, v128.load(x, 32), v128.load(y, 32));
    s3 = multiplyAdd(s3, v128.load(x, 48), v128.load(y, 48));
  }
  let sum = total(f64x2.add(f64x2.add(s0, s1), f64x2.add(s2, s3)));
  for (let end = x + ((n & 7) << 3); x < end; x += 8, y += 8) sum += load<f64>(x) * load<f64>(y);
  return sum;
}

// Writes x₀·y, …, x₃·y to `sums`.
export function dotFour(sums: usize, x0: usize, x1: usize, x2: usize, x3: usize, y: usize, n: usize): void {
  let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0, t0 = s0, t1 = s0, t2 = s0, t3 = s0;
  let i: usize = 0;
  for (let end = (n & ~3) << 3; i < end; i += 32) {
    let first = v128.load(y + i), second = v128.load(y + i, 16);
    s0 = multiplyAdd(s0, v128.load(x0 + i), first);
    t0 = multiplyAdd(t0, v128.load(x0 + i, 16), second);
    s1 = multiplyAdd(s1, v128.load(x1 + i), first);
    t1 = multiplyAdd(t1, v128.load(x1 + i, 16), second);
    s2 = multiplyAdd(s2, v128.load(x2 + i), first);
    t2 = multiplyAdd(t2, v128.load(x2 + i, 16), second);
    s3 = multiplyAdd(s3, v128.load(x3 + i), first);
    t3 = multiplyAdd(t3, v128.load(x3 + i, 16), second);
  }
  store<f64>(sums, total(f64x2.add(s0, t0)), 0);
  store<f64>(sums, total(f64x2.add(s1, t1)), 8);
  store<f64>(sums, total(f64x2.add(s2, t2)), 16);
  store<f64>(sums, total(f64x2.add(s3, t3)), 24);
  for (; i < n << 3; i += 8) {
    let value = load<f64>(y + i);
    store<f64>(sums, load<f64>(sums, 0) + load<f64>(x0 + i) * value, 0);
    store<f64>(sums, load<f64>(sums, 8) + load<f64>(x1 + i) * value, 8);
    store<f64>(sums, load<f64>(sums, 16) + load<f64>(x2 + i) * value, 16);
    store<f64>(sums, load<f64>(sums, 24) + load<f64>(x3 + i) * value, 24);
  }
}

// The element-wise loops run to a multiple of four, for which every array has room.

export function scale(z: usize, a: f64, x: usize, n: usize): void {
  let factor = f64x2.splat(a);
  for (let i: usize = 0; i < n << 3; i += 32) {
    v128.store(z + i, f64x2.mul(factor, v128.load(x + i)));
    v128.store(z + i, f64x2.mul(factor, v128.load(x + i, 16)), 16);
  }
}

export function sumOfTwo(z: usize, a: f64, x: usize, b: f64, y: usize, n: usize): void {
  let first = f64x2.splat(a), second = f64x2.splat(b);
  for (let i: usize = 0; i < n << 3; i += 32) {
    v128.store(z + i, multiplyAdd(f64x2.mul(first, v128.load(x + i)), second, v128.load(y + i)));
    v128.store(z + i, multiplyAdd(f64x2.mul(first, v128.load(x + i, 16)), second, v128.load(y + i, 16)), 16);
  }
}

export function addFour(z: usize, a0: f64, x0: usize, a1: f64, x1: usize, a2: f64, x2: usize, a3: f64, x3: usize, n: usize): void {
  let f0 = f64x2.splat(a0), f1 = f64x2.splat(a1), f2 = f64x2.splat(a2), f3 = f64x2.splat(a3);
  for (let i: usize = 0; i < n << 3; i += 32) {
    let first = multiplyAdd(multiplyAdd(v128.load(z + i), f0, v128.load(x0 + i)), f1, v128.load(x1 + i));
    let second = multiplyAdd(multiplyAdd(v128.load(z + i, 16), f0, v128.load(x0 + i, 16)), f1, v128.load(x1 + i, 16));
    v128.store(z + i, multiplyAdd(multiplyAdd(first, f2, v128.load(x2 + i)), f3, v128.load(x3 + i)));
    v128.store(z + i, multiplyAdd(multiplyAdd(second, f2, v128.load(x2 + i, 16)), f3, v128.load(x3 + i, 16)), 16);
  }
}

export function multiply(z: usize, d: usize, x: usize, n: usize): void {
  for (let i: usize = 0; i < n << 3; i += 32) {
    v128.store(z + i, f64x2.mul(v128.load(d + i), v128.load(x + i)));
    v128.store(z + i, f64x2.mul(v128.load(d + i, 16), v128.load(x + i, 16)), 16);
  }
}

// Row pointers and column indices are stored as byte offsets into arrays of f64.
@inline function rowSum(start: usize, end: usize, columns: usize, entries: usize, x: usize): f64 {
  let even: f64 = 0, odd: f64 = 0;
  let entry = entries + start, last = entries + end - 8, column = columns + (start >> 1);
  for (; entry < last; entry += 16, column += 8) {
    even += load<f64>(entry) * load<f64>(x + load<u32>(column));
    odd += load<f64>(entry, 8) * load<f64>(x + load<u32>(column, 4));
  }
  if (entry == last) even += load<f64>(entry) * load<f64>(x + load<u32>(column));
  return even + odd;
}

// `base` is 0 if there is none.
export function product(y: usize, sign: f64, rows: usize, starts: usize, columns: usize, entries: usize, x: usize, base: usize): void {
  let start: usize = 0;
  for (let i: usize = 0; i < rows << 3; i += 8) {
    let end = load<u32>(starts + (i >> 1), 4);
    let sum = sign * rowSum(start, end, columns, entries, x);
    store<f64>(y + i, base ? load<f64>(base + i) + sum : sum);
    start = end;
  }
}

// The same for slices of four rows by diagonals. A diagonal may reach three places past either
// end of x, where it meets zeros.
export function diagonalProduct(y: usize, sign: f64, rows: usize, starts: usize, columns: usize, entries: usize, x: usize, base: usize): void {
  let factor = f64x2.splat(sign), entry = entries;
  for (let i: usize = 0; i < rows << 3; i += 32) {
    let first = f64x2.splat(0), second = first;
    for (let end = entries + load<u32>(starts + (i >> 3), 4); entry < end; entry += 32, columns += 4) {
      let at = x + load<i32>(columns);
      first = multiplyAdd(first, v128.load(entry), v128.load(at));
      second = multiplyAdd(second, v128.load(entry, 16), v128.load(at, 16));
    }
    let zero = f64x2.splat(0);
    v128.store(y + i, multiplyAdd(base ? v128.load(base + i) : zero, factor, first));
    v128.store(y + i, multiplyAdd(base ? v128.load(base + i, 16) : zero, factor, second), 16);
  }
}

export function sweep(rows: usize, starts: usize, columns: usize, entries: usize, x: usize): void {
  let start: usize = 0;
  for (let i: usize = 0; i < rows << 2; i += 4) {
    let end = load<u32>(starts + i, 4);
    store<f64>(x + load<u32>(columns + (start >> 1)), rowSum(start, end, columns, entries, x));
    start = end;
  }
}

// Tiles of block work, to a multiple of two rows. Eight sums and their operands fill the registers.

// Writes x₀·y₀, …, x₃·y₀, x₀·y₁, …, x₃·y₁ to `sums`.
export function dotTile(sums: usize, x0: usize, x1: usize, x2: usize, x3: usize, y0: usize, y1: usize, start: usize, end: usize): void {
  let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0, t0 = s0, t1 = s0, t2 = s0, t3 = s0;
  for (let i = start << 3; i < end << 3; i += 16) {
    let first = v128.load(y0 + i), second = v128.load(y1 + i);
    let x = v128.load(x0 + i);
    s0 = multiplyAdd(s0, x, first);
    t0 = multiplyAdd(t0, x, second);
    x = v128.load(x1 + i);
    s1 = multiplyAdd(s1, x, first);
    t1 = multiplyAdd(t1, x, second);
    x = v128.load(x2 + i);
    s2 = multiplyAdd(s2, x, first);
    t2 = multiplyAdd(t2, x, second);
    x = v128.load(x3 + i);
    s3 = multiplyAdd(s3, x, first);
    t3 = multiplyAdd(t3, x, second);
  }
  store<f64>(sums, total(s0), 0);
  store<f64>(sums, total(s1), 8);
  store<f64>(sums, total(s2), 16);
  store<f64>(sums, total(s3), 24);
  store<f64>(sums, total(t0), 32);
  store<f64>(sums, total(t1), 40);
  store<f64>(sums, total(t2), 48);
  store<f64>(sums, total(t3), 56);
}

// Adds multiples of x₀, …, x₃ to z₀ and to z₁, with `factors` in the order of dotTile's sums.
export function addTile(factors: usize, x0: usize, x1: usize, x2: usize, x3: usize, z0: usize, z1: usize, start: usize, end: usize): void {
  let f0 = v128.load64_splat(factors, 0), f1 = v128.load64_splat(factors, 8), f2 = v128.load64_splat(factors, 16), f3 = v128.load64_splat(factors, 24);
  let g0 = v128.load64_splat(factors, 32), g1 = v128.load64_splat(factors, 40), g2 = v128.load64_splat(factors, 48), g3 = v128.load64_splat(factors, 56);
  for (let i = start << 3; i < end << 3; i += 16) {
    let x = v128.load(x0 + i);
    let first = multiplyAdd(v128.load(z0 + i), f0, x), second = multiplyAdd(v128.load(z1 + i), g0, x);
    x = v128.load(x1 + i);
    first = multiplyAdd(first, f1, x);
    second = multiplyAdd(second, g1, x);
    x = v128.load(x2 + i);
    first = multiplyAdd(first, f2, x);
    second = multiplyAdd(second, g2, x);
    x = v128.load(x3 + i);
    v128.store(z0 + i, multiplyAdd(first, f3, x));
    v128.store(z1 + i, multiplyAdd(second, g3, x));
  }
}

// y = A·x for four columns, whose vectors lie `xGap` and `yGap` bytes apart.
export function productFour(y: usize, yGap: usize, rows: usize, starts: usize, columns: usize, entries: usize, x: usize, xGap: usize): void {
  let entry = entries;
  let x1 = x + xGap, x2 = x1 + xGap, x3 = x2 + xGap;
  for (let i: usize = 0; i < rows << 3; i += 8) {
    let first = f64x2.splat(0), second = first;
    for (let end = entries + load<u32>(starts + (i >> 1), 4); entry < end; entry += 8, columns += 4) {
      let value = v128.load64_splat(entry), at = load<u32>(columns);
      first = multiplyAdd(first, value, v128.load64_lane(x1 + at, v128.load64_zero(x + at), 1));
      second = multiplyAdd(second, value, v128.load64_lane(x3 + at, v128.load64_zero(x2 + at), 1));
    }
    v128.store64_lane(y + i, first, 0);
    v128.store64_lane(y + yGap + i, first, 1);
    v128.store64_lane(y + 2 * yGap + i, second, 0);
    v128.store64_lane(y + 3 * yGap + i, second, 1);
  }
}

// Turns indices into byte offsets, to a multiple of four.
export function toOffsets(indices: usize, n: usize): void {
  for (let end = indices + (n << 2); indices < end; indices += 16)
    v128.store(indices, i32x4.shl(v128.load(indices), 3));
}

@inline function diagonalOf(columns: usize, at: i32, end: i32, row: i32): i32 {
  return at < end ? load<i32>(columns + (at << 2)) - row : i32.MAX_VALUE;
}

// Lays out `rows` rows of CSR for diagonalProduct, after so many `loads`. Gives their new number, or
// -1 if it would pass `most`. `rowPtr` must repeat its last entry up to a whole slice.
export function packDiagonals(rows: usize, rowPtr: usize, colIdx: usize, values: usize, starts: usize, columns: usize, entries: usize, loads: i32, most: i32): i32 {
  for (let last = rowPtr + (rows << 2); rowPtr < last; rowPtr += 16, starts += 4) {
    let k0 = load<i32>(rowPtr), k1 = load<i32>(rowPtr, 4), k2 = load<i32>(rowPtr, 8), k3 = load<i32>(rowPtr, 12);
    let end0 = k1, end1 = k2, end2 = k3, end3 = load<i32>(rowPtr, 16);
    for (; ; loads++) {
      let d0 = diagonalOf(colIdx, k0, end0, 0), d1 = diagonalOf(colIdx, k1, end1, 1);
      let d2 = diagonalOf(colIdx, k2, end2, 2), d3 = diagonalOf(colIdx, k3, end3, 3);
      let next = min(min(d0, d1), min(d2, d3)), at = entries + (loads << 5);
      if (next == i32.MAX_VALUE) break;
      if (loads == most) return -1;
      store<i32>(columns + (loads << 2), next << 3);
      store<f64>(at, d0 == next ? load<f64>(values + (k0++ << 3)) : 0, 0);
      store<f64>(at, d1 == next ? load<f64>(values + (k1++ << 3)) : 0, 8);
      store<f64>(at, d2 == next ? load<f64>(values + (k2++ << 3)) : 0, 16);
      store<f64>(at, d3 == next ? load<f64>(values + (k3++ << 3)) : 0, 24);
    }
    store<i32>(starts, loads << 5, 4);
  }
  return loads;
}

// The product for slices of three rows in 3 × 3 blocks. A block holds the upper two entries of each
// column, and then its last row.
export function blockProduct(y: usize, sign: f64, rows: usize, starts: usize, columns: usize, entries: usize, x: usize, base: usize): void {
  let factor = f64x2.splat(sign), entry = entries;
  for (let i: usize = 0; i < rows << 3; i += 24, starts += 4) {
    let first = f64x2.splat(0), second = first, third = first, lower = first, corner: f64 = 0;
    for (let end = entries + load<u32>(starts, 4); entry < end; entry += 72, columns += 4) {
      let at = x + load<u32>(columns);
      first = multiplyAdd(first, v128.load(entry), v128.load64_splat(at));
      second = multiplyAdd(second, v128.load(entry, 16), v128.load64_splat(at, 8));
      third = multiplyAdd(third, v128.load(entry, 32), v128.load64_splat(at, 16));
      lower = multiplyAdd(lower, v128.load(entry, 48), v128.load(at));
      corner += load<f64>(entry, 64) * load<f64>(at, 16);
    }
    let upper = f64x2.add(f64x2.add(first, second), third), last = sign * (total(lower) + corner);
    v128.store(y + i, multiplyAdd(base ? v128.load(base + i) : f64x2.splat(0), factor, upper));
    store<f64>(y + i, base ? load<f64>(base + i, 16) + last : last, 16);
  }
}

// Moves a row's entries from `at` on into a block, for as long as they belong there. Gives the next.
@inline function packRow(colIdx: usize, values: usize, at: i32, end: i32, left: i32, to: usize, gap: usize): i32 {
  for (let j = 0; j < 3; j++, to += gap) {
    let stored = at < end && load<i32>(colIdx + (at << 2)) == left + j;
    store<f64>(to, stored ? load<f64>(values + (at++ << 3)) : 0);
  }
  return at;
}

// It works as packDiagonals does, for blockProduct.
export function packBlocks(rows: usize, rowPtr: usize, colIdx: usize, values: usize, starts: usize, columns: usize, entries: usize, loads: i32, most: i32): i32 {
  for (let last = rowPtr + (rows << 2); rowPtr < last; rowPtr += 12, starts += 4) {
    let k0 = load<i32>(rowPtr), k1 = load<i32>(rowPtr, 4), k2 = load<i32>(rowPtr, 8);
    let end0 = k1, end1 = k2, end2 = load<i32>(rowPtr, 12);
    for (; ; loads++) {
      let left = min(min(diagonalOf(colIdx, k0, end0, 0), diagonalOf(colIdx, k1, end1, 0)), diagonalOf(colIdx, k2, end2, 0));
      if (left == i32.MAX_VALUE) break;
      if (loads == most) return -1;
      left -= left % 3;
      let at = entries + loads * 72;
      store<i32>(columns + (loads << 2), left << 3);
      k0 = packRow(colIdx, values, k0, end0, left, at, 16);
      k1 = packRow(colIdx, values, k1, end1, left, at + 8, 16);
      k2 = packRow(colIdx, values, k2, end2, left, at + 48, 8);
    }
    store<i32>(starts, loads * 72, 4);
  }
  return loads;
}
