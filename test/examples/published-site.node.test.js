// The site as it is published. Its build fails on a link to a missing page of the manual.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, onTestFinished } from 'vitest';
import { longIt } from '../support/breadth.js';
import { openSite } from '../support/site.js';

/** The links and pictures on all pages that lead to no file of the site, or to no section in it. */
function deadLinks(folder) {
  const pages = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) =>
    name.endsWith('.html'),
  );
  const links = pages.flatMap((name) =>
    [...readFileSync(`${folder}/${name}`, 'utf8').matchAll(/ (?:href|src)="([^":]+)"/g)].map(
      ([, link]) => new URL(link, `file:///${name}`),
    ),
  );
  expect(links.filter(({ hash }) => hash).length).toBeGreaterThan(100);
  const reaches = ({ pathname, hash }) => {
    const file = folder + pathname.replace(/\/$/, '/index.html');
    const id = `id="${decodeURIComponent(hash.slice(1))}"`;
    return existsSync(file) && (!hash || readFileSync(file, 'utf8').includes(id));
  };
  return links.filter((link) => !reaches(link)).map(String);
}

longIt('the manual is reached from the demos, can be searched, and leads back', async () => {
  execFileSync('npm', ['run', 'demo:build'], { env: { ...process.env, NODE_ENV: 'production' } });
  expect(deadLinks('examples/dist')).toEqual([]);
  const site = await openSite('examples/dist');
  onTestFinished(() => site.close());
  const { page, errors } = await site.open('index.html');
  await page.getByRole('link', { name: 'Manual' }).click();
  await page.getByRole('button', { name: 'Search' }).click();
  await page.locator('#localsearch-input').fill('Dirichlet');
  await page.locator('a.result', { hasText: 'constrain' }).click();
  await page.getByRole('heading', { name: 'The sparse toolkit' }).waitFor();
  await page.getByRole('link', { name: 'Demos' }).first().click();
  await page.locator('#state', { hasText: 'converged' }).waitFor();
  expect(errors).toEqual([]);
});
