import { addNoise } from 'webkrylov/gallery';
import { colourBlur, METHODS } from './deblur-methods.js';
import { compare, createPicture, showPicture } from './deblur-picture.js';
import { plotErrors } from './deblur-plot.js';
import { byId, element, notify, openPage } from './shared/page.js';

const device = await openPage('The picture is restored on the CPU instead.');
/** The visitor's own picture and the name of its file. */
let own;
let scene;
let running;

const say = (text) => (byId('state').textContent = text);
const numberIn = (id) => Number(byId(id).value);

function showQuality(id, picture) {
  const { error, psnr } = compare(picture, scene.original);
  byId(id).textContent = `${psnr.toFixed(2)} dB`;
  return error;
}

function showIterate(iteration, x) {
  showPicture(byId('restored'), x);
  byId('step').textContent = `Restored, step ${iteration}`;
  return showQuality('after', x);
}

function setRunning(controller) {
  running = controller;
  byId('restore').disabled = Boolean(running);
  byId('cancel').disabled = !running;
}

function stopRunning(message) {
  running?.abort();
  setRunning(undefined);
  say(message);
}

function spoilPicture() {
  stopRunning('');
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
    `${own?.name ?? 'A generated picture'}: ${original.length.toLocaleString('en')} unknowns, ` +
    `a blur of σ = ${sigma} pixels, ${leak}% leak and ${noise}% noise.`;
  plotErrors(byId('plot'), [], scene.error);
}

async function restore() {
  const controller = new AbortController();
  const { signal } = controller;
  const errors = [];
  setRunning(controller);
  say('Restoring…');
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
    stopRunning(
      converged
        ? `The rule '${rule}' chose step ${iterations}, ${where}.`
        : `The rule '${rule}' had not fired by step ${iterations}, ${where}.`,
    );
  } catch (error) {
    if (signal.aborted) return;
    stopRunning('');
    notify(error.message);
  }
}

async function openFile(file) {
  try {
    own = { name: file.name, image: await createImageBitmap(file) };
  } catch {
    return notify(`${file.name} is not a picture that this browser can read.`);
  }
  return spoilPicture();
}

byId('method').append(...Object.keys(METHODS).map((name) => element('option', {}, name)));
byId('method').addEventListener('change', ({ target }) => {
  const { needsNoise = false } = METHODS[target.value];
  byId('known').disabled = needsNoise;
  byId('known').checked ||= needsNoise;
});
byId('scene').addEventListener('change', ({ target }) => {
  if (target.id !== 'file') spoilPicture();
  else if (target.files[0]) void openFile(target.files[0]);
});
byId('restore').addEventListener('click', restore);
byId('cancel').addEventListener('click', () => stopRunning('Cancelled.'));
spoilPicture();
