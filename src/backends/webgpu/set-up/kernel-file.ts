// Makes dispatches from a shader file that holds several small kernels.
//
// A line `#kernel NAME reads … writes … updates …` starts a kernel and names its arrays; the last
// are atomic. Its function `each` is called once for each item. `#shared NAME …` starts code that
// some kernels have in common. A kernel whose items are all short may be given `turns`, the items that
// one thread takes, and then does nothing while a function `is_idle` says so.
// A matrix `a` comes with `a_values` and with the functions of
// pattern.wgsl and values.wgsl. A number is read from `params`, or is a constant if its name is in capitals.
import frame from '../../../../shaders/set-up/frame.wgsl?raw';
import patternSource from '../../../../shaders/set-up/pattern.wgsl?raw';
import valuesSource from '../../../../shaders/set-up/values.wgsl?raw';
import type { BufferPlan } from '../buffers.js';
import { type Dispatch, Kernel, type Target, MAX_STORAGE_BUFFERS } from '../kernel.js';

export interface DeviceArray {
  readonly buffer: BufferPlan;
  readonly type: 'u32' | 'f32';
  readonly length: number;
}

/** The row starts, and from `base` on the columns, share one array to save a binding. */
export interface DevicePattern {
  readonly rows: number;
  readonly cols: number;
  readonly count: number;
  readonly base: number;
  readonly pattern: DeviceArray;
}

export interface DeviceMatrix extends DevicePattern {
  readonly values: DeviceArray;
}

export type Argument = DeviceArray | DevicePattern | number | boolean;

export const WORKGROUP = 128;

/** Gives the dispatch of one kernel of a file, for so many items. It sets `cutShort` if the driver ends its loops early. */
export function describe(
  { target }: { readonly target: Omit<Target, 'pairKind'> },
  file: string,
  name: string,
  items: number,
  args: Record<string, Argument>,
  cutShort?: DeviceArray,
): Dispatch {
  const sections = file.split(/^#(?=kernel|shared)/m).map((text) => {
    const end = text.indexOf('\n');
    return { words: text.slice(0, end).trim().split(' '), body: text.slice(end) };
  });
  const own = sections.find(({ words }) => words[0] === 'kernel' && words[1] === name)!;
  const shared = sections.filter(({ words }) => words[0] === 'shared' && words.includes(name));
  const kernel = new Kernel(name, { ...target, pairKind: 'guarded' }, undefined);
  kernel.workgroupSize = WORKGROUP;
  kernel.include(frame, own.body, ...shared.map(({ body }) => body));
  let access = '';
  for (const word of own.words.slice(2)) {
    const value = args[word];
    if (typeof value !== 'object') access = word;
    else if ('pattern' in value) {
      kernel.bind(`${word}_pattern`, 'u32', value.pattern, 'read');
      kernel.include(patternSource.replaceAll('M_', `${word}_`));
      kernel.parameters({ [`${word}_base`]: value.base });
      if (new RegExp(`${word}_(values|entry)`).test(own.body) && hasValues(value)) {
        kernel.bind(`${word}_values`, 'f32', value.values, 'read');
        kernel.include(valuesSource.replaceAll('M_', `${word}_`));
      }
    } else {
      const type = access === 'updates' ? 'atomic<u32>' : value.type;
      kernel.bind(word, type, value, access === 'reads' ? 'read' : 'write');
    }
  }
  // The one kernel that has no binding to spare walks a single row, which no driver cuts short.
  const checked = cutShort && kernel.bindings < MAX_STORAGE_BUFFERS;
  if (checked) kernel.bind('cut_short', 'atomic<u32>', cutShort, 'write');
  const turns = typeof args.turns === 'number' ? args.turns : undefined;
  const idles = shared.some(({ body }) => body.includes('fn is_idle'));
  kernel.define({ IN_TURNS: turns !== undefined, IDLE: idles ? 'is_idle()' : 'false' });
  kernel.define({ TOGETHER: own.body.includes('fn all_together'), CHECKS_LOOPS: Boolean(checked) });
  for (const [key, value] of Object.entries(args)) {
    if (typeof value === 'object') continue;
    if (/^[A-Z_]+$/.test(key)) kernel.define({ [key]: value });
    else kernel.parameters({ [key]: Number(value) >>> 0 });
  }
  const groups = Math.max(1, Math.ceil(items / WORKGROUP / (turns ?? 1)));
  const layers = Math.ceil(groups / target.maxWorkgroups);
  kernel.workgroups = Math.ceil(groups / layers);
  kernel.parameters({ items, groups: kernel.workgroups, probe: 0b111 });
  return kernel.finish(64 * items, layers);
}

function hasValues(pattern: DevicePattern): pattern is DeviceMatrix {
  return 'values' in pattern;
}
