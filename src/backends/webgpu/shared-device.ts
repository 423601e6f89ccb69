// The device that we request for callers who bring none.
import { KrylovError } from '../../errors.js';
import { isSoftware } from './profile.js';

let requested: Promise<GPUDevice> | undefined;

/** Dawn shuts down if this object is collected. */
let dawn: Promise<GPU | undefined> | undefined;

/** In Node, WebGPU comes from the optional package `webgpu`. */
async function loadDawn(): Promise<GPU | undefined> {
  if (typeof process === 'undefined' || !process.versions?.node) return undefined;
  // A variable keeps bundlers for the browser from following the import.
  const name = 'webgpu';
  try {
    const { create }: { create: (flags: string[]) => GPU } = await import(
      /* @vite-ignore */ /* webpackIgnore: true */ name
    );
    return create([]);
  } catch {
    return undefined;
  }
}

async function requestAdapter(): Promise<GPUAdapter | null> {
  const builtIn: GPU | undefined = typeof navigator === 'undefined' ? undefined : navigator.gpu;
  const gpu = builtIn ?? (await (dawn ??= loadDawn()));
  const powerPreference = 'high-performance';
  // Older GPUs, many of them in phones, are offered only in compatibility mode.
  const older = { powerPreference, featureLevel: 'compatibility' } as const;
  return (
    (await gpu?.requestAdapter({ powerPreference })) ?? (await gpu?.requestAdapter(older)) ?? null
  );
}

export async function hasHardwareAdapter(): Promise<boolean> {
  const adapter = await requestAdapter().catch(() => null);
  return adapter !== null && !isSoftware(adapter.info);
}

/** One device with the adapter's largest buffers serves all solvers, until it is lost. */
export function ownDevice(): Promise<GPUDevice> {
  if (requested) return requested;
  const request = requestDevice();
  const forget = (): void => {
    if (requested === request) requested = undefined;
  };
  void request.then((device) => device.lost).then(forget, forget);
  requested = request;
  return request;
}

async function requestDevice(): Promise<GPUDevice> {
  let cause: unknown;
  try {
    const adapter = await requestAdapter();
    if (adapter) {
      const requiredFeatures: GPUFeatureName[] = adapter.features.has('subgroups')
        ? ['subgroups']
        : [];
      const { maxBufferSize, maxStorageBufferBindingSize } = adapter.limits;
      const requiredLimits = { maxBufferSize, maxStorageBufferBindingSize };
      return await adapter.requestDevice({ label: 'webkrylov', requiredFeatures, requiredLimits });
    }
  } catch (error) {
    cause = error;
  }
  throw new KrylovError(
    'no-adapter',
    'No WebGPU adapter is available. WebGPU needs a browser that supports it and a secure page ' +
      "(https or localhost); headless Chromium needs --enable-unsafe-webgpu, and Node the package webgpu. Backend 'auto' or " +
      "'cpu' works without it.",
    { cause },
  );
}
