// Sums over a workgroup, in a fixed order so that a solve repeats bit for bit.
// The first WRITERS threads come back with shares of the sum; a later dispatch adds the shares.

#if SERIAL
// Barriers are very slow on software adapters, so every thread keeps its own share.
const WRITERS = WORKGROUP;

fn workgroup_sum(value: Num, thread: u32) -> Num { return value; }
#else
const WRITERS = 1u;
var<workgroup> shares: array<Num, WORKGROUP>;

fn workgroup_sum(value: Num, thread: u32) -> Num {
  workgroupBarrier();
#if SUBGROUPS
  // Subgroups may be partly filled and lanes need not follow thread order, so count the lanes.
  let rank = subgroupExclusiveAdd(1u);
  let lanes = subgroupAdd(1u);
  shares[thread] = select(Num(), subgroupAdd(value), rank == 0u);
  workgroupBarrier();
  var sum = Num();
  for (var i = rank; i < WORKGROUP; i += lanes) { sum += shares[i]; }
  return subgroupAdd(sum);
#else
  var sum = value;
  for (var distance = WORKGROUP / 2u; distance > 0u; distance /= 2u) {
    if (thread >= distance && thread < 2u * distance) { shares[thread] = sum; }
    workgroupBarrier();
    if (thread < distance) { sum = add(sum, shares[thread + distance]); }
  }
  return sum;
#end
}
#end
