// The first and the last kernel of a Cholesky factorization on the device.

// Finds for each row the power of two that brings its diagonal entry to between 1 and 4, with that
// entry's sign. It is stored twice: for the diagonal, and for the couplings. A pinned row has none
// of those, and so loses whatever the caller has left in its column. The scaled diagonal comes third.
//
// If the matrix is singular, rounding decides the signs of the last pivots. Raising the diagonal by one
// unit in the last place keeps them positive. That costs a stiff matrix steps, so a first try does without.
#kernel find_scales reads a first_try writes scales updates failed
fn each(row: u32) {
  var own = 0u;
  var coupling = 0u;
  for (var k = a_start(row); k < a_start(row + 1u); k++) {
    let bits = bitcast<u32>(a_values[k]);
    if (a_column(k) == row) { own = bits; } else { coupling = max(coupling, exponent_of(bits)); }
  }
  let exponent = exponent_of(own);
  let is_finite = max(exponent, coupling) < 255u;
  if (!is_finite | ((exponent == 0u) & (coupling > 0u))) { atomicStore(&failed[0], 1u); }
  let scale = bitcast<f32>((own & 0x80000000u) | ((191u - (exponent + 1u) / 2u) << 23u));
  scales[3u * row] = select(scale, 1.0, exponent == 0u);
  scales[3u * row + 1u] = select(scale, 0.0, coupling == 0u);
  let diagonal = (own & 0x7fffffu) | ((128u - exponent % 2u) << 23u);
  scales[3u * row + 2u] = bitcast<f32>(diagonal + 1u - first_try[0]);
}

fn exponent_of(bits: u32) -> u32 { return (bits >> 23u) & 255u; }

// Writes the scale and the entry of D⁻¹ at each place. Factors that have failed solve nothing.
#kernel finish_factors reads unknowns scales failed writes coefficients
fn each(place: u32) {
  let scale = scales[3u * unknowns[place]];
  coefficients[place] = select(0.0, abs(scale), failed[0] == 0u);
  coefficients[params.items + place] = select(sign(scale), 1.0, params.definite != 0u);
}
