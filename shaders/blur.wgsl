// The two passes of a Gaussian blur with black outside the picture. A thread makes a run of four
// pixels along the direction of its pass, so that each value it loads serves all four.

struct Shape {
  width: i32,
  height: i32,
  channels: i32,
  radius: i32,
  // Row i holds the share of each channel in channel i of the result.
  mixing: array<vec4f, 4>,
  // From the centre outwards.
  weights: array<f32>,
}

@group(0) @binding(0) var<storage> shape: Shape;
@group(0) @binding(1) var<storage> source: array<f32>;
@group(0) @binding(2) var<storage, read_write> result: array<f32>;

const WORKGROUP = 64;
const RUN = 4;

// The blurred values at places `first` to `first` + 3 of the line source[start + place·stride].
fn blurred_run(start: i32, stride: i32, length: i32, first: i32) -> vec4f {
  let radius = shape.radius;
  var sums = vec4f();
  // The weights of the present place in each of the four sums.
  var window = vec4f();
  for (var offset = -radius; offset < radius + RUN; offset++) {
    let place = first + offset;
    let weight = shape.weights[min(abs(offset), radius)];
    window = vec4f(select(weight, 0.0, offset > radius), window.xyz);
    let value = source[start + clamp(place, 0, length - 1) * stride];
    sums += window * select(0.0, value, (place >= 0) & (place < length));
  }
  return sums;
}

@compute @workgroup_size(WORKGROUP)
fn along_rows(@builtin(global_invocation_id) id: vec3u) {
  let width = shape.width;
  let first = RUN * i32(id.x);
  if (first >= width) { return; }
  let start = (i32(id.z) * shape.height + i32(id.y)) * width;
  let sums = blurred_run(start, 1, width, first);
  for (var i = 0; i < min(RUN, width - first); i++) { result[start + first + i] = sums[i]; }
}

// Also mixes the channels.
@compute @workgroup_size(WORKGROUP)
fn along_columns(@builtin(global_invocation_id) id: vec3u) {
  let width = shape.width;
  let height = shape.height;
  let column = i32(id.x);
  let first = RUN * i32(id.y);
  if (column >= width) { return; }
  var runs = mat4x4f();
  for (var channel = 0; channel < shape.channels; channel++) {
    runs[channel] = blurred_run(channel * width * height + column, width, height, first);
  }
  for (var channel = 0; channel < shape.channels; channel++) {
    let mixed = runs * shape.mixing[channel];
    let start = (channel * height + first) * width + column;
    for (var i = 0; i < min(RUN, height - first); i++) { result[start + i * width] = mixed[i]; }
  }
}
