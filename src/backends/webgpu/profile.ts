import type { Profile } from '../profile.js';

/** Common GPU practice, within compatibility mode's 128 threads. Not tuned on software timings. */
export const HARDWARE: Profile = {
  name: 'hardware',
  workgroupSize: 128,
  itemsPerThread: 1,
  maxWorkgroups: 1024,
  reduction: 'tree',
  sliceThreads: 8,
  shareRows: true,
  bytesPerMillisecond: 5e6,
};

/** A CPU runs few threads and emulates barriers slowly: long loops, no shared memory. */
export const SOFTWARE: Profile = {
  name: 'software',
  workgroupSize: 4,
  itemsPerThread: 128,
  maxWorkgroups: 1024,
  reduction: 'serial',
  sliceThreads: 1,
  shareRows: false,
  bytesPerMillisecond: 5e5,
};

/** The shapes that tuning tries. Each kind of device gets those near its own default. */
export function candidateProfiles(device: GPUDevice): Profile[] {
  const base = profileFor(device);
  const changes: Partial<Profile>[] =
    base.name === 'software'
      ? [{ workgroupSize: 16, itemsPerThread: 32 }, { itemsPerThread: 512 }]
      : [
          { workgroupSize: 64 },
          { workgroupSize: 256 },
          { itemsPerThread: 4 },
          { sliceThreads: 32 },
          { reduction: 'tree' },
        ];
  return [base, ...changes.map((change) => ({ ...base, ...change }))].filter((profile) =>
    suits(profile, device),
  );
}

export function suits(
  { workgroupSize, reduction }: Profile,
  { limits, features }: GPUDevice,
): boolean {
  const most = Math.min(limits.maxComputeInvocationsPerWorkgroup, limits.maxComputeWorkgroupSizeX);
  return workgroupSize <= most && (reduction !== 'subgroup' || features.has('subgroups'));
}

export function isSoftware(info: GPUAdapterInfo | undefined): boolean {
  if (!info) return false;
  const name = `${info.architecture} ${info.description}`;
  return info.isFallbackAdapter || /swiftshader|llvmpipe|lavapipe|basic render|warp\b/i.test(name);
}

export function profileFor(device: GPUDevice): Profile {
  if (isSoftware(device.adapterInfo)) return SOFTWARE;
  return device.features.has('subgroups') ? { ...HARDWARE, reduction: 'subgroup' } : HARDWARE;
}
