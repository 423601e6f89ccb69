// Counts what a piece of work asks of a device, and which of its dispatches found their gate closed.
import { GpuSession } from '../src/backends/webgpu/session.ts';
import { Pacer } from '../src/scheduler/batches.ts';

const MOST_DISPATCHES = 2 ** 17;

function parameterOf({ code, parameters }, name) {
  const fields = /struct Params \{ (.*) \}/.exec(code)[1].split(', ');
  const index = fields.indexOf(`${name}: u32`);
  return index < 0 ? undefined : parameters[index] | 0;
}

/** A panel of a factorization has a barrier for every four of its 32 pivots, and one at the end. */
function serialTasks(command) {
  if (command.label === 'factor panel') return 9;
  const serial = command.label === 'sweep' && parameterOf(command, 'threads') === 1;
  return serial ? parameterOf(command, 'items') : 0;
}

function wrap(object, name, wrapper) {
  const original = object[name];
  object[name] = function (...parameters) {
    return wrapper.call(this, original.bind(this), ...parameters);
  };
  return () => (object[name] = original);
}

/** A scalar stage has no gate of its own. It idles between two dispatches that do. */
function markIdle(entries, gates) {
  const closed = entries.map(({ value }, i) =>
    value === undefined ? undefined : gates[i] !== value,
  );
  return closed.map((own, i) => own ?? Boolean(closed[i - 1] && (closed[i + 1] ?? true)));
}

export async function logged(device, work) {
  const log = device.createBuffer({
    size: 4 * MOST_DISPATCHES,
    usage: GPUBufferUsage.COPY_DST | GPUBufferUsage.MAP_READ,
  });
  const [entries, counts] = [[], { pipelines: 0, blocking: 0, readbacks: 0 }];
  const counting = (object, name, ...counters) =>
    wrap(object, name, (call, ...parameters) => {
      for (const counter of counters) counts[counter]++;
      return call(...parameters);
    });
  const undo = [
    counting(device, 'createComputePipelineAsync', 'pipelines'),
    counting(device, 'createComputePipeline', 'pipelines', 'blocking'),
    counting(GpuSession.prototype, 'read', 'readbacks'),
    // A software adapter can take seconds for a step of the hardware profile, and would get batches of
    // one step. Without the clock, batches follow the profile's estimate on every machine.
    wrap(Pacer.prototype, 'observe', () => {}),
    wrap(GpuSession.prototype, 'encode', function (encode, encoder, commands, thrown) {
      for (const command of commands) {
        const slot = parameterOf(command, 'gate_slot');
        if (slot !== undefined)
          encoder.copyBufferToBuffer(
            this.buffer(command.bindings[0].buffer),
            16 * slot,
            log,
            4 * entries.length,
            4,
          );
        entries.push({
          value: parameterOf(command, 'gate_value'),
          bytes: command.work,
          tasks: serialTasks(command),
        });
        encode(encoder, [command], thrown);
      }
    }),
  ];
  const result = await work().finally(() => undo.forEach((restore) => restore()));
  await log.mapAsync(GPUMapMode.READ);
  const idle = markIdle(entries, new Float32Array(log.getMappedRange()));
  log.destroy();
  const busy = entries.filter((_, i) => !idle[i]);
  const total = (key) => busy.reduce((sum, entry) => sum + entry[key], 0);
  return {
    result,
    ...counts,
    dispatches: entries.length,
    idle: entries.length - busy.length,
    bytes: total('bytes'),
    tasks: total('tasks'),
  };
}
