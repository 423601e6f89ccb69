// The scale of a matrix and the weights of its rows, from the sizes of the rows. A caller's kernel
// `join` or `measure` notes each size in `extremes`, which starts as zeros, and its `conclude` uses them.

#shared join measure
// The first word takes the bits of the largest size, and the second the inverted bits of the smallest.
fn note_size(size: f32) {
  let bits = bitcast<u32>(size);
  if (bits > atomicLoad(&extremes[0])) { atomicMax(&extremes[0], bits); }
  if ((bits != 0u) & (~bits > atomicLoad(&extremes[1]))) { atomicMax(&extremes[1], ~bits); }
}

#shared conclude set_scalars
// The bits of the power of two that brings the largest row to size 1.
fn scale_bits() -> u32 {
  return (254u - select(clamp(extremes[0] >> 23u, 1u, 253u), 127u, extremes[0] == 0u)) << 23u;
}

fn row_weight(size: f32) -> f32 {
  let largest = bitcast<f32>(extremes[0]);
  if (size > 0.0) {
    if (largest / f32(params.like_size) > bitcast<f32>(~extremes[1])) {
      return largest / max(size, largest / bitcast<f32>(params.heaviest));
    }
  }
  return 1.0;
}
