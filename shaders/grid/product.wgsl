// The product with a grid, for WIDTH columns per trip. It goes with links.wgsl. Summing differences
// keeps a constant in the null space exactly, whatever the weights are rounded to.
// The generated UPDATE reads `item` (the cell), `column` and `product`.

alias Entries = f32;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  start_arithmetic(group);
  if (gate_closed()) { return; }
  {{SETUP}}
  let scale = entries[params.factor];
  let end = min((group.x + 1u) * params.span, params.items);
  for (var item = group.x * params.span + thread; item < end; item += WORKGROUP) {
    let link = links[item];
    var own = array<Num, WIDTH>();
    var sums = array<Num, WIDTH>();
    let ground = select(0.0, scale, is_unknown(link)) * vec2f(entries[params.diagonal + item], entry_low(params.diagonal + item));
#unroll c in WIDTH
    own[c] = source(c * params.source_stride + item);
    sums[c] = entry_times(ground.x, ground.y, own[c]);
#end
#unroll axis in DIMENSION
#unroll side in TWO
    let face = face_of(link, axis, side);
    let other = beyond(item, face, axis, side);
    let k = weight_starts()[axis] + select(other, item, side == 1u);
    let weight = select(0.0, scale, (face & OPEN) != 0u) * vec2f(entries[k], entry_low(k));
#unroll c in WIDTH
    let neighbour = select(Num(), source(c * params.source_stride + other), (face & COUPLED) != 0u);
    sums[c] = add(sums[c], entry_times(weight.x, weight.y, sub(own[c], neighbour)));
#end
#end
#end
#unroll column in WIDTH
    let product = sums[column];
    {{UPDATE}}
#end
  }
#if HAS_DOTS
#unroll column in THREAD_LANES
  store_dots({{TOTALS}}, group.x, group.y + column, thread);
#end
#end
}
