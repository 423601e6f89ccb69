// The page on stopping early, driven as a visitor would.
import { expect } from 'vitest';
import { longIt } from '../support/breadth.js';
import { demoVisitor, PHONE_WITHOUT_WEBGPU } from '../support/visitor.js';

const visitor = demoVisitor();

async function expectSaving(page, name, state, [early, full]) {
  await visitor.waitForText('#state', state);
  const column = async (index) =>
    (await page.locator(`#results td:nth-child(${index})`).allTextContents()).map(parseFloat);
  expect(await column(2)).toEqual([early, full]);
  expect(await visitor.text('#saved')).toContain(`${full - early} of ${full} steps`);
  const [stopped, converged] = await column(5);
  expect(stopped / converged).toBeCloseTo(1, 2);
  expect(await visitor.text('#verdict')).toContain(`is as good: it is ${stopped.toPrecision(4)}%`);
  expect(await visitor.text('#chart .u-legend')).toMatch(/residual.*estimates.*error of the cells/);
  await visitor.expectNothingCutOff();
  await visitor.screenshot(name);
}

longIt('saves steps on WebGPU, at no cost in accuracy', async () => {
  const page = await visitor.open('stopping');
  await expectSaving(page, 'stopping', /^961 unknowns.*WebGPU: converged/, [70, 134]);
});

longIt('fits a phone, and solves Stokes flow without WebGPU', async () => {
  const page = await visitor.open('stopping', PHONE_WITHOUT_WEBGPU);
  await page.selectOption('#cells', '8');
  await page.selectOption('#problem', { index: 1 });
  await expectSaving(page, 'stopping-phone', /^531 unknowns.*CPU: converged/, [7, 23]);
});
