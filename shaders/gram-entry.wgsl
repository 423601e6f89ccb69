// Adds up the shares of one entry of a Gram matrix.

// Set by the entry point.
var<private> lane: u32;

fn gram_at(row: u32, column: u32) -> u32 {
  return (params.offset + column * params.ld + row) * LANES + lane;
}

fn finish_entry(entry: u32) {
  var sum = Num();
  for (var share = 0u; share < params.shares; share++) {
    sum = add(sum, partials[(share * LANES + lane) * params.entries + entry]);
  }
  gram[gram_at(entry % params.rows, entry / params.rows)] = sum;
}
