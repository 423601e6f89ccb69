// The page round a simulation on the GPU: its frame loop, its figures, and the controls that all such pages have.
import { showError } from './errors.js';
import { byId, openPage, showRecording } from './page.js';

/** More would only make a slow GPU lag behind the pointer. */
const FRAMES_IN_FLIGHT = 2;
/** A frame is a fixed step of time, so a screen of 120 Hz or more must skip some. */
const MS_BETWEEN_FRAMES = 12;
const MS_BETWEEN_FIGURES = 400;

export interface Simulation {
  /** Records one time step and its picture, and submits them. It waits for nothing. */
  advance(encoder: GPUCommandEncoder): void;
  reset(): void;
  /** Reads figures back, by the ids of their elements. The simulation does not need them. */
  measure(): Promise<Record<string, string | number>>;
}

/** The value of the checked radio button with this name. */
export function chosen(name: string): string {
  return document.querySelector<HTMLInputElement>(`input[name=${name}]:checked`)!.value;
}

/** Runs the simulation that `start` makes for the chosen size. Without WebGPU it shows `recording`. */
export async function runSimulation(
  canvas: HTMLCanvasElement,
  recording: { picture: URL; alt: string },
  start: (device: GPUDevice, side: number) => Promise<Simulation>,
): Promise<void> {
  const device = await openPage(
    'This demo solves and draws on the GPU, so here is a picture of it.',
  );
  if (!device) return showRecording(canvas, recording.picture, recording.alt);
  const size = byId('size', HTMLSelectElement);
  const software = device.adapterInfo?.isFallbackAdapter;
  offerSizes(size, software);
  try {
    await new Promise((_, fail) => {
      device.addEventListener('uncapturederror', ({ error }) => fail(new Error(error.message)));
      start(device, Number(size.value))
        .then((simulation) => run(device, simulation))
        .catch(fail);
    });
  } catch (error) {
    // The size is the one choice that can make a simulation fail, and the one way to try again.
    showError(size, error);
    byId('state').hidden = true;
    for (const control of document.querySelectorAll<HTMLInputElement>('main :is(input, button)'))
      control.disabled = true;
  }
}

/** The size is part of the address, so that a new one starts afresh. A software adapter gets the smallest. */
function offerSizes(size: HTMLSelectElement, software: boolean): void {
  const address = new URL(location.href);
  const asked = [...size.options].find(({ value }) => value === address.searchParams.get('size'));
  if (asked || software) size.selectedIndex = asked?.index ?? 0;
  size.addEventListener('change', () => {
    address.searchParams.set('size', size.value);
    location.replace(address);
  });
}

async function run(device: GPUDevice, simulation: Simulation): Promise<void> {
  const pause = byId('pause', HTMLButtonElement);
  let [frames, inFlight, paused] = [0, 0, false];
  const advance = (): void => {
    simulation.advance(device.createCommandEncoder());
    frames++;
    inFlight++;
    void device.queue.onSubmittedWorkDone().then(() => inFlight--);
  };
  pause.addEventListener('click', () => {
    paused = !paused;
    pause.textContent = paused ? 'Resume' : 'Pause';
  });
  byId('reset').addEventListener('click', () => {
    simulation.reset();
    advance();
  });

  async function animate(): Promise<void> {
    for (let last = 0; !pause.disabled;) {
      const now = await new Promise<number>((resolve) => requestAnimationFrame(resolve));
      if (paused || inFlight >= FRAMES_IN_FLIGHT || now - last < MS_BETWEEN_FRAMES) continue;
      last = now;
      advance();
    }
  }
  async function showFigures(): Promise<void> {
    for (let shown = 0; !pause.disabled;) {
      if (shown < frames) {
        shown = frames;
        for (const [id, text] of Object.entries({ ...(await simulation.measure()), frames: shown }))
          byId(id).textContent = String(text);
        byId('state').hidden = true;
      }
      await new Promise((resolve) => setTimeout(resolve, MS_BETWEEN_FIGURES));
    }
  }
  simulation.reset();
  await Promise.all([animate(), showFigures()]);
}

/** The figures in the `status` buffer of `encode`. */
export function statusFigures([converged, steps, residual]: Float32Array): Record<
  string,
  string | number
> {
  return { converged: converged ? 'yes' : 'no', steps, residual: residual.toExponential(1) };
}
