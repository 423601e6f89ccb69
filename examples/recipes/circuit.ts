// A source drives a diode through a resistor, and a capacitor smooths the output. The unknowns are
// the three node voltages and the source's current. Each time step is a Newton iteration, in which
// only the diode's conductance changes.
import { dense, factorize } from 'webkrylov';

const [R, C, load, dt, thermal] = [100, 1e-5, 1e4, 1e-5, 0.026];
const values = new Float64Array(16);
function stamp(diode: number): Float64Array {
  values.set([1 / R, -1 / R, 0, 1], 0);
  values.set([-1 / R, 1 / R + diode, -diode, 0], 4);
  values.set([0, -diode, diode + C / dt + 1 / load, 0], 8);
  values.set([1, 0, 0, 0], 12);
  return values;
}

const F = await factorize(dense({ rows: 4, cols: 4, values: stamp(1) }));
const [b, x] = [new Float64Array(4), new Float64Array(4)];
let drop = 0;
for (let step = 1; step <= 10_000; step++) {
  const charge = (C / dt) * x[2];
  for (let change = Infinity; Math.abs(change) > 1e-9;) {
    const current = 1e-12 * Math.exp(drop / thermal);
    const offset = current - 1e-12 - (current / thermal) * drop;
    b.set([0, -offset, offset + charge, 5 * Math.sin(2 * Math.PI * 50 * dt * step)]);
    F.update(stamp(current / thermal));
    F.solve(b, { x });
    // A long step up would overflow the exponential.
    change = Math.min(x[1] - x[2], Math.max(drop, 0.4) + 0.05) - drop;
    drop += change;
  }
}
console.assert(x[2] > 3 && x[2] < 4.5, 'The output holds near the peak, less the diode drop.');
