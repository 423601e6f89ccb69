import { readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';

const pages = readdirSync('docs').filter((name) => name.endsWith('.md'));

// The formatter accepts a broken table, and the site shows it as loose text or drops its cells.
it.each(['README.md', ...pages.map((name) => `docs/${name}`)])('%s has whole tables', (path) => {
  const prose = readFileSync(path, 'utf8').replaceAll(/```.*?```/gs, '');
  for (const [table] of prose.matchAll(/(^\|.*\n)+/gm)) {
    const rows = table.trim().split('\n');
    expect(rows[1], rows[0]).toMatch(/^[|: -]+$/);
    const cells = (row) => row.split(/(?<!\\)\|/).length;
    expect(rows.filter((row) => cells(row) !== cells(rows[0]))).toEqual([]);
  }
});
