// Where a frame is drawn.

/**
 * Normally the canvas's own texture. Headless Chromium loses a software device that presents to a
 * canvas, so there the finished picture is copied to a 2-D canvas; `?direct` in the URL forbids that.
 * @returns {{ format: GPUTextureFormat, texture(): GPUTexture, present(): unknown }}
 */
export function createScreen(device, canvas) {
  if (device.adapterInfo?.isFallbackAdapter && !location.search.includes('direct'))
    return copiedScreen(device, canvas);
  const [context, format] = [canvas.getContext('webgpu'), navigator.gpu.getPreferredCanvasFormat()];
  context.configure({ device, format });
  return { format, texture: () => context.getCurrentTexture(), present() {} };
}

function copiedScreen(device, canvas) {
  const [{ width, height }, format] = [canvas, 'rgba8unorm'];
  const texture = device.createTexture({
    size: [width, height],
    format,
    usage: GPUTextureUsage.RENDER_ATTACHMENT | GPUTextureUsage.COPY_SRC,
  });
  const buffer = device.createBuffer({
    size: 4 * width * height,
    usage: GPUBufferUsage.COPY_DST | GPUBufferUsage.MAP_READ,
  });
  return {
    format,
    texture: () => texture,
    async present() {
      if (buffer.mapState !== 'unmapped') return;
      const encoder = device.createCommandEncoder();
      encoder.copyTextureToBuffer({ texture }, { buffer, bytesPerRow: 4 * width }, [width, height]);
      device.queue.submit([encoder.finish()]);
      await buffer.mapAsync(GPUMapMode.READ);
      canvas
        .getContext('2d')
        .putImageData(
          new ImageData(new Uint8ClampedArray(buffer.getMappedRange().slice(0)), width),
          0,
          0,
        );
      buffer.unmap();
    },
  };
}
