// Portable work on lists.
import {
  copyIntegers,
  copyReals,
  integers,
  reals,
  type int,
  type Integers,
  type Reals,
} from './arrays.js';

export function sequence(length: int): Integers {
  const result = integers(length);
  for (let i = 0; i < length; i++) result[i] = i;
  return result;
}

export function inverted(order: Integers): Integers {
  const places = integers(order.length);
  for (let place = 0, end = order.length; place < end; place++) places[order[place]] = place;
  return places;
}

/** A new list of this length that starts with the first `count` entries of `list`. */
export function resized(list: Integers, count: int, length: int): Integers {
  const result = integers(length);
  copyIntegers(result, list, count);
  return result;
}

/** The list itself if `more` entries fit after the first `count`, or else a longer copy. */
export function withRoom(list: Integers, count: int, more: int): Integers {
  return count + more <= list.length ? list : resized(list, count, count + more + (count >> 1));
}

export function withRealRoom(list: Reals, count: int, more: int): Reals {
  if (count + more <= list.length) return list;
  const result = reals(count + more + (count >> 1));
  copyReals(result, list, count);
  return result;
}

/** Shell's sort of a range, whose entries mostly come in sorted runs. */
export function sortRange(list: Integers, start: int, end: int): void {
  let gap = 1;
  while (16 * gap < end - start) gap = 4 * gap + 1;
  for (; gap > 0; gap >>= 2) {
    for (let i = start + gap; i < end; i++) {
      const value = list[i];
      let at = i;
      for (; at >= start + gap && list[at - gap] > value; at -= gap) list[at] = list[at - gap];
      list[at] = value;
    }
  }
}

/** Where a value is in a sorted range, or -1. */
export function search(list: Integers, start: int, end: int, value: int): int {
  let low = start;
  for (let high = end; low < high;) {
    const middle = (low + high) >>> 1;
    if (list[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low < end && list[low] === value ? low : -1;
}
