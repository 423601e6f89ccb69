// The deblurring demo, driven as a visitor would.
import { expect } from 'vitest';
import { longIt } from '../support/breadth.js';
import { demoVisitor, PHONE_WITHOUT_WEBGPU } from '../support/visitor.js';

const visitor = demoVisitor();

/** Gives the gain in decibels that the page reports, once it has marked its stop. */
async function restore(page, method, where = 'WebGPU') {
  await page.selectOption('#method', method);
  await page.click('#restore');
  await page.locator('#restore:enabled').waitFor();
  const [, step] = new RegExp(`chose step (\\d+), on ${where}`).exec(
    await page.textContent('#state'),
  );
  expect(await page.textContent('#plot')).toContain(`stop at ${step}`);
  const points = await page.getAttribute('#plot polyline', 'points');
  expect(points.split(' ')).toHaveLength(Number(step));
  const [before, after] = await page.locator('#before, #after').allTextContents();
  return parseFloat(after) - parseFloat(before);
}

/** Runs in the page: the PSNR of what a canvas shows, against a white left half and a blue right. */
function shownPsnr(canvas) {
  const { width } = canvas;
  const { data } = canvas.getContext('2d').getImageData(0, 0, width, width);
  const exact = (k) => (k % 4 >= 2 || (k >> 2) % width < width / 2 ? 255 : 0);
  const squares = data.reduce((sum, value, k) => sum + (value - exact(k)) ** 2, 0);
  return 10 * Math.log10((3 * (255 * width) ** 2) / squares);
}

longIt(
  'gains PSNR, at 1024 × 1024, and with the block methods on a picture of the visitor',
  async () => {
    const page = await visitor.open('deblur');
    await page.locator('#about', { hasText: '3,145,728 unknowns' }).waitFor();
    // Every change blurs the picture anew, so this one waits for the next.
    await page.locator('#noise').evaluate((slider) => (slider.value = '5'));
    await page.fill('#sigma', '2');
    expect(await restore(page, 'CGLS')).toBeGreaterThan(1);

    await page.selectOption('#size', '256');
    await page.fill('#noise', '0.5');
    const give = (name, buffer) => visitor.choose('#file', name, buffer);
    await give('<b>text</b>.png', Buffer.from('no picture'));
    await visitor.expectErrorBeside('#file', '<b>text</b>.png is not a picture');
    const png = await page.evaluate(() => {
      const canvas = Object.assign(document.createElement('canvas'), { width: 300, height: 256 });
      const pen = canvas.getContext('2d');
      // The left half stays transparent, and has to come out white beside a dark colour.
      pen.fillStyle = 'blue';
      pen.fillRect(150, 0, 150, 256);
      return canvas.toDataURL().split(',')[1];
    });
    await give('<i>flag</i>.png', Buffer.from(png, 'base64'));
    await page.locator('#about', { hasText: '<i>flag</i>.png' }).waitFor();
    expect(await page.locator('.error').count()).toBe(0);
    const given = await page.locator('#given').evaluate(shownPsnr);
    expect(given).toBeGreaterThan(20);
    for (const method of ['Block GMRES', 'BMinPert']) {
      expect(await restore(page, method)).toBeGreaterThan(1);
      expect(await page.locator('#restored').evaluate(shownPsnr)).toBeGreaterThan(given + 1);
    }

    await page.selectOption('#method', 'Landweber');
    await page.click('#restore');
    await page.click('#cancel');
    expect(await page.textContent('#state')).toBe('Cancelled.');
  },
);

longIt('fits a phone, and works without WebGPU', async () => {
  const page = await visitor.open('deblur', PHONE_WITHOUT_WEBGPU);
  await page.locator('#about:not(:empty)').waitFor();
  expect(await page.textContent('#notice')).toContain('offers no WebGPU');
  await page.selectOption('#size', '256');
  await page.fill('#sigma', '2');
  expect(await restore(page, 'CGLS', 'the CPU')).toBeGreaterThan(1);
  await visitor.expectNothingCutOff();
  await visitor.screenshot('deblur-phone');
});
