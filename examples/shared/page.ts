// What every demo page does: it finds and makes elements, and asks for a GPU.

/** The element with this id. A class such as `HTMLCanvasElement` is checked, and gives its type. */
export function byId(id: string): HTMLElement;
export function byId<T extends Element>(id: string, kind: new () => T): T;
export function byId(id: string, kind: new () => Element = Element): Element {
  const found = document.getElementById(id);
  if (found instanceof kind) return found;
  throw new Error(`The page has no ${kind.name} with the id ${id}.`);
}

/** Strings among the children stay text. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export const withCommas = (count: number): string => count.toLocaleString('en');

/** Says something about the whole page. What concerns one control goes to `showError` instead. */
export function notify(message: string): void {
  Object.assign(byId('notice'), { textContent: message, hidden: false });
}

/** Names the adapter and gives a device. Without WebGPU it says so, and what follows for the page. */
export async function openPage(withoutWebGpu: string): Promise<GPUDevice | undefined> {
  for (const link of document.querySelectorAll<HTMLAnchorElement>('nav a')) {
    if (link.pathname !== location.pathname) continue;
    link.ariaCurrent = 'page';
    link.parentElement!.scrollLeft = link.offsetLeft - innerWidth / 3;
  }
  const device = await requestDevice().catch(() => undefined);
  if (!device) {
    byId('adapter').textContent = 'No WebGPU';
    notify(`This browser offers no WebGPU. ${withoutWebGpu}`);
    return undefined;
  }
  void device.lost.then(() => notify('The GPU device was lost. Reload the page.'));
  return device;
}

async function requestDevice(): Promise<GPUDevice | undefined> {
  const adapter = await navigator.gpu?.requestAdapter({ powerPreference: 'high-performance' });
  if (!adapter) return undefined;
  const { vendor, architecture, isFallbackAdapter } = adapter.info;
  const name = `${vendor} ${architecture}`.trim() || 'unnamed';
  byId('adapter').textContent = `Adapter: ${name}${isFallbackAdapter ? ' (software)' : ''}`;
  return adapter.requestDevice({
    requiredFeatures: adapter.features.has('subgroups') ? ['subgroups'] : [],
  });
}

/**
 * For a demo that cannot run without WebGPU: shows a recorded picture in place of its canvas, and
 * hides its controls and figures. Get `picture` from `new URL('pictures/….jpg', import.meta.url)`.
 */
export function showRecording(canvas: HTMLCanvasElement, picture: URL, alt: string): void {
  const caption = 'A recording. The live demo needs WebGPU, in a recent browser on an https page.';
  canvas.replaceWith(
    element(
      'figure',
      {},
      element('img', { src: picture.href, alt, className: 'square' }),
      element('figcaption', { className: 'quiet' }, caption),
    ),
  );
  for (const live of document.querySelectorAll<HTMLElement>(
    'main :is(fieldset, label, button, dl, .live)',
  ))
    live.hidden = true;
}
