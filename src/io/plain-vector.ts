import { show } from '../errors.js';
import type { Numbers } from '../matrix/numbers.js';
import { fileError, parseNumber, Scanner } from './text.js';

/** Real numbers, one on each line or all on one line. Lines that start with # or % are comments. */
export function readPlainVector(text: Uint8Array): Numbers {
  const scanner = new Scanner(text);
  const values: number[] = [];
  let [lines, wideLine] = [0, 0];
  while (scanner.nextLine()) {
    const line = scanner.restOfLine();
    if (line.startsWith('#')) continue;
    // "1,5" is one number to some and two to others.
    if (
      /^[+-]?\d+,\d+(e[+-]?\d+)?$/i.test(line) ||
      (/\d,\d/.test(line) && /[;\s]/.test(line.replaceAll(', ', ',')))
    ) {
      throw scanner.error(
        `${show(line)} may have a decimal comma. Write a decimal point, or part numbers by blanks.`,
      );
    }
    const fields = line.replace(/[,;]$/, '').split(/\s*[,;]\s*|\s+/);
    if (fields.length > 1) wideLine ||= scanner.line;
    if (++lines > 1 && wideLine)
      throw fileError(
        `Line ${wideLine}: there are several numbers, but a vector has one on each line, or all on one line.`,
      );
    for (const field of fields) {
      const value = parseNumber(field);
      if (!Number.isFinite(value)) throw scanner.error(`${show(field)} is not a finite number.`);
      values.push(value);
    }
  }
  if (lines === 0) throw fileError('The file is empty: it holds no numbers.');
  return { re: Float64Array.from(values) };
}
