// Work on plain arrays. See src/backends/webgpu/set-up/kernel-file.ts for the form of these files.

#kernel copy reads source writes result
fn each(i: u32) { result[params.offset + i] = source[i]; }

#kernel clear writes result
fn each(i: u32) { result[i] = 0u; }

// A prefix sum takes several dispatches, since workgroups cannot wait for each other.
#kernel sum_runs reads counts writes totals
fn each(run: u32) {
  var total = 0u;
  for (var i = run * params.run; i < min((run + 1u) * params.run, params.length); i++) {
    total += counts[i];
  }
  totals[run] = total;
}

#kernel scan_runs reads totals writes counts
fn each(run: u32) {
  var total = totals[run];
  for (var i = run * params.run; i < min((run + 1u) * params.run, params.length); i++) {
    let count = counts[i];
    counts[i] = total;
    total += count;
  }
}

// Turns the two words of an f64, times 2^shift, into a float pair.
#kernel split reads words writes high low
fn times_power(value: i32, exponent: i32, sign: u32) -> f32 {
  let bits = bitcast<u32>(f32(value));
  let field = i32((bits >> 23u) & 0xffu) + exponent;
  let result = ((bits & 0x807fffffu) ^ sign) | (u32(min(field, 254)) << 23u);
  return bitcast<f32>(select(result, 0u, (value == 0) | (field <= 0)));
}

fn each(i: u32) {
  let bottom = words[2u * i];
  let top = words[2u * i + 1u];
  let field = (top >> 20u) & 0x7ffu;
  let leading = select(0x800000u, 0u, field == 0u) | ((top & 0xfffffu) << 3u) | (bottom >> 29u);
  let rest = bottom & 0x1fffffffu;
  let carry = rest >> 28u;
  let exponent = i32(max(field, 1u)) - 1023 + bitcast<i32>(params.shift);
  let sign = top & 0x80000000u;
  high[params.offset + i] = times_power(i32(leading + carry), exponent - 23, sign);
  low[params.offset + i] = times_power(i32(rest) - i32(carry << 29u), exponent - 52, sign);
}

#kernel negate writes values
fn each(i: u32) { values[i] = -values[i]; }

#kernel gather reads sources values writes result
fn each(i: u32) { result[i] = bitcast<f32>(params.factor) * values[sources[i]]; }
