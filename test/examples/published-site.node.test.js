// The site as it is published. Its build fails on a dead link.
import { execFileSync } from 'node:child_process';
import { expect, onTestFinished } from 'vitest';
import { longIt } from '../support/breadth.js';
import { openSite } from '../support/site.js';

longIt('the manual is reached from the demos, can be searched, and leads back', async () => {
  execFileSync('npm', ['run', 'demo:build'], { env: { ...process.env, NODE_ENV: 'production' } });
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
