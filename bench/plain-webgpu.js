// The baseline: solvers as one would first write them on WebGPU. A kernel per operation, a thread
// per CSR row, a strided tree reduction, and each scalar read back. Pipelines and bind groups are
// made once, and work is submitted only when a scalar is needed.

const THREADS = 256;
const REDUCTION_GROUPS = 16;

const declare = (...names) =>
  names.map((name, i) => `@group(0) @binding(${i}) var${name};`).join('\n');
const read = (name, type = 'f32') => `<storage, read> ${name}: array<${type}>`;
const write = (name) => `<storage, read_write> ${name}: array<f32>`;
const MAIN = `@compute @workgroup_size(${THREADS}) fn main(@builtin(global_invocation_id) id: vec3u)`;

const SHADERS = {
  spmv: `${declare(read('starts', 'u32'), read('columns', 'u32'), read('values'), read('x'), write('y'))}
    ${MAIN} {
      if (id.x >= arrayLength(&y)) { return; }
      var sum = 0.0;
      for (var k = starts[id.x]; k < starts[id.x + 1]; k++) { sum += values[k] * x[columns[k]]; }
      y[id.x] = sum;
    }`,
  axpby: `${declare('<uniform> factors: vec2f', read('x'), write('y'))}
    ${MAIN} { if (id.x < arrayLength(&y)) { y[id.x] = factors.x * x[id.x] + factors.y * y[id.x]; } }`,
  dot: `${declare(read('x'), read('y'), write('partials'))}
    var<workgroup> sums: array<f32, ${THREADS}>;
    ${MAIN} {
      let thread = id.x % ${THREADS};
      var sum = 0.0;
      for (var i = id.x; i < arrayLength(&x); i += ${THREADS * REDUCTION_GROUPS}) { sum += x[i] * y[i]; }
      sums[thread] = sum;
      for (var distance = ${THREADS / 2}u; distance > 0; distance /= 2) {
        workgroupBarrier();
        if (thread < distance) { sums[thread] += sums[thread + distance]; }
      }
      if (thread == 0) { partials[id.x / ${THREADS}] = sums[0]; }
    }`,
};

export class PlainSolver {
  static async create(device, A) {
    const compile = async ([name, code]) => [
      name,
      await device.createComputePipelineAsync({
        layout: 'auto',
        compute: { module: device.createShaderModule({ code }) },
      }),
    ];
    return new PlainSolver(
      device,
      A,
      Object.fromEntries(await Promise.all(Object.entries(SHADERS).map(compile))),
    );
  }

  constructor(device, A, pipelines) {
    Object.assign(this, {
      device,
      pipelines,
      n: A.rows,
      groups: new Map(),
      buffers: [],
      updates: 0,
    });
    this.matrix = [A.rowPtr, A.colIdx, Float32Array.from(A.values)].map((array) =>
      this.buffer(array),
    );
    this.vectors = Array.from({ length: 6 }, () => this.buffer(new Float32Array(A.rows)));
    this.factors = Array.from({ length: 8 }, () =>
      this.buffer(new Float32Array(2), GPUBufferUsage.UNIFORM),
    );
    this.partials = this.buffer(new Float32Array(REDUCTION_GROUPS));
    this.staging = this.buffer(
      new Float32Array(A.rows + REDUCTION_GROUPS),
      GPUBufferUsage.MAP_READ,
    );
    this.encoder = device.createCommandEncoder();
  }

  buffer(data, usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC) {
    const label = String(this.buffers.length);
    const buffer = this.device.createBuffer({
      label,
      size: data.byteLength,
      usage: usage | GPUBufferUsage.COPY_DST,
    });
    this.device.queue.writeBuffer(buffer, 0, data);
    this.buffers.push(buffer);
    return buffer;
  }

  dispatch(name, buffers, workgroups = Math.ceil(this.n / THREADS)) {
    const key = [name, ...buffers.map(({ label }) => label)].join();
    if (!this.groups.has(key)) {
      const entries = buffers.map((buffer, binding) => ({ binding, resource: { buffer } }));
      this.groups.set(
        key,
        this.device.createBindGroup({
          layout: this.pipelines[name].getBindGroupLayout(0),
          entries,
        }),
      );
    }
    this.pass ??= this.encoder.beginComputePass();
    this.pass.setPipeline(this.pipelines[name]);
    this.pass.setBindGroup(0, this.groups.get(key));
    this.pass.dispatchWorkgroups(workgroups);
  }

  async read(buffer) {
    this.pass?.end();
    this.encoder.copyBufferToBuffer(buffer, 0, this.staging, 0, buffer.size);
    this.device.queue.submit([this.encoder.finish()]);
    Object.assign(this, {
      encoder: this.device.createCommandEncoder(),
      pass: undefined,
      updates: 0,
    });
    await this.staging.mapAsync(GPUMapMode.READ, 0, buffer.size);
    const values = new Float32Array(this.staging.getMappedRange(0, buffer.size).slice(0));
    this.staging.unmap();
    return values;
  }

  multiply(y, x) {
    this.dispatch('spmv', [...this.matrix, x, y]);
  }

  /** y = a·x + b·y */
  axpby(y, a, x, b = 1) {
    const factors = this.factors[this.updates++];
    this.device.queue.writeBuffer(factors, 0, Float32Array.of(a, b));
    this.dispatch('axpby', [factors, x, y]);
  }

  async dot(x, y) {
    this.dispatch('dot', [x, y, this.partials], REDUCTION_GROUPS);
    return (await this.read(this.partials)).reduce((a, b) => a + b);
  }

  async cg(b, { rtol = 0, maxIterations = 10_000 }) {
    const [x, r, p, q] = this.start(b);
    let rho = await this.dot(r, r);
    for (let step = 0, target = rtol ** 2 * rho; step < maxIterations && rho > target; step++) {
      this.multiply(q, p);
      const alpha = rho / (await this.dot(p, q));
      this.axpby(x, alpha, p);
      this.axpby(r, -alpha, q);
      const next = await this.dot(r, r);
      this.axpby(p, 1, r, next / rho);
      rho = next;
    }
    return this.read(x);
  }

  async bicgstab(b, { rtol = 0, maxIterations = 10_000 }) {
    const [x, r, p, v, t, shadow] = this.start(b);
    this.axpby(shadow, 1, r, 0);
    let rho = await this.dot(r, r);
    for (let step = 0, target = rtol ** 2 * rho; step < maxIterations; step++) {
      this.multiply(v, p);
      const alpha = rho / (await this.dot(shadow, v));
      this.axpby(r, -alpha, v);
      this.multiply(t, r);
      const omega = (await this.dot(t, r)) / (await this.dot(t, t));
      this.axpby(x, alpha, p);
      this.axpby(x, omega, r);
      this.axpby(r, -omega, t);
      if ((await this.dot(r, r)) <= target) break;
      const next = await this.dot(shadow, r);
      this.axpby(p, -omega, v);
      this.axpby(p, 1, r, (next / rho) * (alpha / omega));
      rho = next;
    }
    return this.read(x);
  }

  start(b) {
    const [x, r, p] = this.vectors;
    this.device.queue.writeBuffer(r, 0, Float32Array.from(b));
    this.encoder.clearBuffer(x);
    this.axpby(p, 1, r, 0);
    return this.vectors;
  }

  destroy() {
    for (const buffer of this.buffers) buffer.destroy();
  }
}
