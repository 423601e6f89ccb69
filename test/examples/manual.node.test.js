import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { build } from 'vite';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import config from '../../docs/.vitepress/config.js';
import { slugify } from '../../docs/.vitepress/slug.js';
import { openSite } from '../support/site.js';

const pages = readdirSync('docs').filter((name) => name.endsWith('.md'));
const PATHS = ['README.md', ...pages.map((name) => `docs/${name}`)];
const proseOf = (path) => readFileSync(path, 'utf8').replaceAll(/```.*?```/gs, '');

it.each([
  ['solveMany(A, [b1, b2, …], options?)', 'solvemanya-b1-b2--options'],
  ['Test problems: webkrylov/gallery', 'test-problems-webkrylovgallery'],
])('gives %s the anchor that GitHub does', (heading, anchor) => {
  expect(slugify(heading)).toBe(anchor);
});

it.each(PATHS)('every link in %s reaches its file and its section', (path) => {
  const links = [...proseOf(path).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)\s]+))?\)/g)];
  const missed = links.filter(([, file, anchor]) => {
    const target = file ? join(dirname(path), file) : path;
    if (!existsSync(target)) return true;
    const headings = () => [...proseOf(target).matchAll(/^#+ (.*)/gm)];
    return anchor && !headings().some(([, heading]) => slugify(heading) === anchor);
  });
  expect(missed.map(([link]) => link)).toEqual([]);
});

it('lists every page among the guides or in the reference', () => {
  const listed = config.themeConfig.sidebar.flatMap(({ items }) => items.map(({ link }) => link));
  expect(new Set(['/index', ...listed].map((link) => `${link.slice(1)}.md`))).toEqual(
    new Set(pages),
  );
});

// The formatter accepts a broken table, and the site shows it as loose text or drops its cells.
it.each(PATHS)('%s has whole tables', (path) => {
  for (const [table] of proseOf(path).matchAll(/(^\|.*\n)+/gm)) {
    const rows = table.trim().split('\n');
    expect(rows[1], rows[0]).toMatch(/^[|: -]+$/);
    const cells = (row) => row.split(/(?<!\\)\|/).length;
    expect(rows.filter((row) => cells(row) !== cells(rows[0]))).toEqual([]);
  }
});

// The snippets inside the pages are run by test/package/installed.node.test.js.
describe('the recipes', () => {
  const files = readdirSync('examples/recipes').filter((name) => !name.endsWith('.d.ts'));
  const programs = files.filter((name) => name.endsWith('.ts'));
  let outDir, site;

  beforeAll(async () => {
    outDir = mkdtempSync(join(tmpdir(), 'webkrylov-recipes-'));
    const { default: demos } = await import('../../examples/vite.config.js');
    const rolldownOptions = {
      input: programs.map((name) => resolve('examples/recipes', name)),
      output: { entryFileNames: '[name].js' },
    };
    await build({
      ...demos,
      configFile: false,
      logLevel: 'error',
      build: { outDir, minify: false, rolldownOptions },
    });
    writeFileSync(join(outDir, 'index.html'), '<!doctype html><link rel="icon" href="data:,">');
    site = await openSite(outDir, { 'Content-Security-Policy': "script-src 'self'" });
  });
  afterAll(async () => {
    await site?.close();
    rmSync(outDir, { recursive: true });
  });

  it('are all linked from the manual', () => {
    const manual = PATHS.map(proseOf).join('');
    expect(files.filter((name) => !manual.includes(`(../examples/recipes/${name})`))).toEqual([]);
  });

  it.each(programs)('%s runs, and its assertions hold', async (name) => {
    expect(readFileSync(`examples/recipes/${name}`, 'utf8')).toContain('console.assert(');
    const { page, errors } = await site.open('index.html');
    await page.evaluate(`import('./${name.replace(/ts$/, 'js')}').then(() => {})`);
    await page.close();
    expect(errors).toEqual([]);
  });
});
