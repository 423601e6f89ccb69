import { addNoise } from 'webkrylov/gallery';
import { colourBlur, METHODS } from './deblur-methods.js';
import { compare, createPicture, showPicture } from './deblur-picture.js';
import { plotErrors } from './deblur-plot.js';
import { LatestWork } from './shared/errors.js';
import { onFilesChosen, onFilesDropped } from './shared/files.js';
import { byId, element, openPage } from './shared/page.js';

const device = await openPage('The picture is restored on the CPU instead.');
/** The visitor's own picture and the name of its file. */
let own;
let scene;
const [loading, restoring] = [new LatestWork(), new LatestWork()];

const numberIn = (id) => Number(byId(id).value);

function showQuality(id, picture) {
  const { error, psnr } = compare(picture, scene.original);
  byId(id).textContent = error > 0 ? `${psnr.toFixed(2)} dB` : 'exact';
  return error;
}

function showIterate(iteration, x) {
  showPicture(byId('restored'), x);
  byId('step').textContent = `Restored, step ${iteration}`;
  return showQuality('after', x);
}

function showState(text, running = false) {
  byId('state').textContent = text;
  byId('restore').disabled = running;
  byId('cancel').disabled = !running;
}

function stopRestoring(text) {
  restoring.cancel();
  showState(text);
}

function spoilPicture() {
  stopRestoring('');
  const [side, sigma, leak, noise] = ['size', 'sigma', 'leak', 'noise'].map(numberIn);
  const blur = { side, sigma, leak: leak / 100 };
  const original = createPicture(side, own?.image);
  const blurred = new Float64Array(original.length);
  colourBlur(blur).apply(original, blurred);
  scene = { ...blur, original, ...addNoise(blurred, { noise: noise / 100 }) };
  scene.error = showQuality('before', scene.b);
  for (const id of ['given', 'restored']) showPicture(byId(id), scene.b);
  byId('after').textContent = '–';
  byId('step').textContent = 'Not yet restored';
  byId('about').textContent =
    `${own?.name ?? 'A generated picture'}, cropped to a square: ${original.length.toLocaleString('en')} unknowns, ` +
    `a blur of σ = ${sigma} pixels, ${leak}% leak and ${noise}% noise.`;
  plotErrors(byId('plot'), [], scene.error);
}

async function restore(signal) {
  const errors = [];
  let outcome = '';
  showState('Restoring…', true);
  try {
    const { x, iterations, converged, rule } = await METHODS[byId('method').value].restore(scene, {
      device,
      signal,
      noiseNorm: byId('known').checked ? scene.noiseNorm : undefined,
      async onIterate({ iteration, x: iterate }) {
        signal.throwIfAborted();
        errors[iteration - 1] = showIterate(iteration, iterate);
        plotErrors(byId('plot'), errors, scene.error);
        // Lets the page paint.
        await new Promise((resolve) => setTimeout(resolve));
      },
    });
    signal.throwIfAborted();
    showIterate(iterations, x);
    plotErrors(byId('plot'), errors, scene.error, iterations);
    const where = `on ${device ? 'WebGPU' : 'the CPU'}`;
    outcome = `The rule '${rule}' ${converged ? 'chose' : 'had not fired by'} step ${iterations}, ${where}.`;
  } finally {
    if (!signal.aborted) showState(outcome);
  }
}

const openFile = ([file]) =>
  loading.run(byId('file'), async (signal) => {
    const image = await createImageBitmap(file).catch(() => {
      throw new Error(`${file.name} is not a picture that this browser can read.`);
    });
    signal.throwIfAborted();
    own = { name: file.name, image };
    spoilPicture();
  });

byId('method').append(...Object.keys(METHODS).map((name) => element('option', {}, name)));
byId('method').addEventListener('change', ({ target }) => {
  const { needsNoise = false } = METHODS[target.value];
  byId('known').disabled = needsNoise;
  byId('known').checked ||= needsNoise;
});
byId('scene').addEventListener('change', spoilPicture);
onFilesChosen(byId('file'), openFile);
onFilesDropped(openFile);
byId('restore').addEventListener('click', () => restoring.run(byId('restore'), restore));
byId('cancel').addEventListener('click', () => stopRestoring('Cancelled.'));
if (!device) [byId('size').value, byId('sigma').value] = [512, 2.5];
spoilPicture();
