// One level of a solve with the dense blocks of complete factors, for WIDTH vectors at once.
// A workgroup takes one tile: some rows of a block on the way FORWARD, and some of its columns on
// the way back. It gathers the block's inputs into workgroup memory, and its threads then read the
// entries in squares of 4 by 4, which suits both directions.
//
// `work` holds the forward solution by places, then the backward one, and then the contribution of
// each row of each block. Nothing that a level writes is read in that level.

struct Tile {
  // Both count quads of entries.
  first_quad: u32,
  column_quads: u32,
  first_row: u32,
  pivots: u32,
  // The tile's outputs, and the inputs that are not multiplied by zeros only.
  first_output: u32,
  end_output: u32,
  first_input: u32,
  end_input: u32,
  // So many threads share the sums of four outputs. It is a power of two.
  sharers: u32,
}

alias Row = array<Num, WIDTH>;

var<workgroup> staged: array<Num, CHUNK * WIDTH>;

fn conj_if(flag: u32, z: Num) -> Num { return select(z, conj(z), flag != 0u); }

fn unknown_at(place: u32) -> u32 { return indices[params.unknowns + place]; }

#if FORWARD
// Adds what the block's children contribute to one of its rows, in a fixed order.
fn with_contributions(row: u32, own: Row) -> Row {
  var sums = own;
  let end = indices[params.starts + row + 1u];
  for (var k = indices[params.starts + row]; k < end; k++) {
    let at = (2u * params.order + indices[params.summands + k]) * WIDTH;
#unroll c in WIDTH
    sums[c] = add(sums[c], work[at + c]);
#end
  }
  return sums;
}

fn input_of(tile: Tile, i: u32) -> Row {
  let place = indices[tile.first_row + i];
  let unknown = unknown_at(place);
  let scale = re(coefficients[place]);
  var own = Row();
#unroll c in WIDTH
  own[c] = mul_real(scale, conj_if(params.conjugates_vector, vector[unknown + c * params.stride]));
#end
  return with_contributions(tile.first_row + i, own);
}

fn store_output(tile: Tile, i: u32, own: Row) {
  let row = tile.first_row + i;
  var sums = own;
  var at = indices[row];
  if (i >= tile.pivots) {
    sums = with_contributions(row, own);
    at = 2u * params.order + row;
  }
#unroll c in WIDTH
  work[at * WIDTH + c] = sums[c];
#end
}
#else
// A pivot's input is its entry of D⁻¹y. Hermitian factors go back with the conjugates of all numbers.
fn input_of(tile: Tile, i: u32) -> Row {
  let place = indices[tile.first_row + i];
  let is_pivot = i < tile.pivots;
  var own = Row();
#unroll c in WIDTH
  own[c] = work[select(params.order + place, place, is_pivot) * WIDTH + c];
#end
  if (!is_pivot) { return own; }
  var partner = place;
  var coupling = Num();
  if (params.has_pairs != 0u) {
    let below = 2u * params.order + place;
    if (any(to_slot(coefficients[below]) != vec4f())) {
      partner = place + 1u;
      coupling = conj_if(params.hermitian, coefficients[below]);
    } else if (place > 0u) {
      partner = place - 1u;
      coupling = coefficients[below - 1u];
    }
  }
  let inverse = coefficients[params.order + place];
#unroll c in WIDTH
  let z = add(mul(inverse, own[c]), mul(coupling, work[partner * WIDTH + c]));
  own[c] = conj_if(params.hermitian, z);
#end
  return own;
}

fn store_output(tile: Tile, i: u32, own: Row) {
  var sums = own;
  let place = indices[tile.first_row + i];
  let unknown = unknown_at(place);
  let scale = re(coefficients[place]);
#unroll c in WIDTH
  work[(params.order + place) * WIDTH + c] = sums[c];
  if (!lane_closed(c % LANES)) {
    vector[unknown + c * params.stride] = mul_real(scale, conj_if(params.conjugates_vector, sums[c]));
  }
#end
}
#end

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  start_arithmetic(group);
  let index = group.y * params.groups + group.x;
  if (gate_closed() || index >= params.tiles) { return; }
  let tile = tiles[params.first_tile + index];
  let quads = WORKGROUP / tile.sharers;
  // Neighbouring threads read neighbouring entries of a column.
#if FORWARD
  let quad = thread & (quads - 1u);
  let sharer = thread >> firstTrailingBit(quads);
#else
  let quad = thread >> firstTrailingBit(tile.sharers);
  let sharer = thread & (tile.sharers - 1u);
#end
  let output = tile.first_output + 4u * quad;

  var sums = array<Row, 4>();
  for (var first = tile.first_input; first < tile.end_input; first += CHUNK) {
    let count = min(CHUNK, (tile.end_input - first + 3u) & ~3u);
    for (var i = thread; i < count; i += WORKGROUP) {
      var input = Row();
      if (first + i < tile.end_input) { input = input_of(tile, first + i); }
#unroll c in WIDTH
      staged[c * CHUNK + i] = input[c];
#end
    }
    workgroupBarrier();
    for (var i = 4u * sharer; i < count && output < tile.end_output; i += 4u * tile.sharers) {
#if FORWARD
      let corner = tile.first_quad + (first + i) * tile.column_quads + output / 4u;
#else
      let corner = tile.first_quad + output * tile.column_quads + (first + i) / 4u;
#end
      var inputs = array<Row, 4>();
#unroll k in FOUR
#unroll c in WIDTH
      inputs[k][c] = staged[c * CHUNK + i + k];
#end
#end
#unroll column in FOUR
      var high = entries[corner + column * tile.column_quads];
      var low = entry_low(corner + column * tile.column_quads);
#unroll row in FOUR
#unroll c in WIDTH
#if FORWARD
      sums[row][c] = add(sums[row][c], entry_times(high[row], low[row], inputs[column][c]));
#else
      sums[column][c] = add(sums[column][c], entry_times(high[row], low[row], inputs[row][c]));
#end
#end
#end
#end
    }
    workgroupBarrier();
  }

#unroll k in FOUR
#unroll c in WIDTH
  staged[c * CHUNK + 4u * (sharer * quads + quad) + k] = sums[k][c];
#end
#end
  workgroupBarrier();
  for (var i = thread; i < tile.end_output - tile.first_output; i += WORKGROUP) {
    var totals = Row();
    for (var at = i; at < CHUNK; at += 4u * quads) {
#unroll c in WIDTH
      totals[c] = add(totals[c], staged[c * CHUNK + at]);
#end
    }
    store_output(tile, tile.first_output + i, totals);
  }
}
