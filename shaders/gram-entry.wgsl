// Adds up the shares of the entries of a Gram matrix, with a team of threads for each.

// Set by the entry point.
var<private> lane: u32;

fn gram_at(row: u32, column: u32) -> u32 {
  return (params.offset + column * params.ld + row) * LANES + lane;
}

#if SERIAL
#else
var<workgroup> team_sums: array<Num, WORKGROUP>;
#end

// The whole workgroup takes WORKGROUP / params.team entries from `first` on.
fn finish_entries(first: u32, thread: u32) {
  let entry = first + thread / params.team;
  let member = thread % params.team;
  var sum = Num();
  for (var share = member; share < params.shares && entry < params.entries; share += params.team) {
    sum = add(sum, partials[(share * LANES + lane) * params.entries + entry]);
  }
#if SERIAL
#else
  for (var distance = params.team / 2u; distance > 0u; distance /= 2u) {
    if (member >= distance && member < 2u * distance) { team_sums[thread] = sum; }
    workgroupBarrier();
    if (member < distance) { sum = add(sum, team_sums[thread + distance]); }
  }
  workgroupBarrier();
#end
  if (member == 0u && entry < params.entries) {
    gram[gram_at(entry % params.rows, entry / params.rows)] = sum;
  }
}
