// What every demo page does.

export const byId = (id) => document.getElementById(id);

/** Strings among the children stay text. */
export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function notify(message = '') {
  Object.assign(byId('notice'), { textContent: message, hidden: !message });
}

export function download(name, text) {
  const href = URL.createObjectURL(new Blob([text]));
  element('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}

/** Names the adapter and gives a device. Without WebGPU it says why, and what follows for the page. */
export async function openPage(withoutWebGpu) {
  for (const link of document.querySelectorAll('nav a'))
    if (link.pathname === location.pathname) link.ariaCurrent = 'page';
  const adapter = await navigator.gpu?.requestAdapter({ powerPreference: 'high-performance' });
  if (!adapter) {
    byId('adapter').textContent = 'No WebGPU';
    notify(
      `This browser offers no WebGPU, which needs a recent Chrome, Edge, Firefox or Safari and an https page. ${withoutWebGpu}`,
    );
    return undefined;
  }
  const { vendor, architecture, isFallbackAdapter } = adapter.info;
  byId('adapter').textContent =
    `Adapter: ${`${vendor} ${architecture}`.trim() || 'unnamed'}${isFallbackAdapter ? ' (software)' : ''}`;
  const device = await adapter.requestDevice({
    requiredFeatures: adapter.features.has('subgroups') ? ['subgroups'] : [],
  });
  void device.lost.then(() => notify('The GPU device was lost. Reload the page.'));
  return device;
}
