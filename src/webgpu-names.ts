// The WebGPU types in our signatures, for projects that have no others. They merge with any that are there.
declare global {
  interface GPUDevice {
    readonly queue: GPUQueue;
  }
  interface GPUQueue {
    /** The specification allows a view of any buffer. */
    writeBuffer(
      buffer: GPUBuffer,
      offset: number,
      data: ArrayBufferView,
      dataOffset?: number,
      size?: number,
    ): undefined;
  }
  interface GPUBuffer {
    unmap(): undefined;
  }
  interface GPUComputePipeline {}
  interface GPUBindGroupLayout {}
  interface GPUCommandEncoder {
    popDebugGroup(): undefined;
  }
}

export type Buffer = GPUBuffer;
