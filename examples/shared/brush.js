const MOVES = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const KEY_STEP = 1 / 32;

export const chosenBrush = () => document.querySelector('input[name=brush]:checked').value;

/** Calls `stroke(from, to)`, with points in the unit square, for drags and for the keyboard. */
export function attachBrush(canvas, stroke, done = () => {}) {
  let point = [0.5, 0.5];
  const moveTo = (next) => {
    point = next.map((value) => Math.min(1, Math.max(0, value)));
    Object.assign(canvas.nextElementSibling.style, {
      left: `${100 * point[0]}%`,
      top: `${100 * point[1]}%`,
    });
    return point;
  };
  const under = ({ offsetX, offsetY }) => [
    offsetX / canvas.clientWidth,
    offsetY / canvas.clientHeight,
  ];
  moveTo(point);

  canvas.addEventListener('pointerdown', (event) => {
    canvas.setPointerCapture(event.pointerId);
    stroke(moveTo(under(event)), point);
  });
  canvas.addEventListener('pointermove', (event) => {
    if (canvas.hasPointerCapture(event.pointerId)) stroke(point, moveTo(under(event)));
  });
  canvas.addEventListener('lostpointercapture', done);
  canvas.addEventListener('keydown', (event) => {
    if (event.key === ' ' || event.key === 'Enter') {
      stroke(point, point);
      done();
    } else if (event.key in MOVES)
      moveTo(point.map((value, axis) => value + KEY_STEP * MOVES[event.key][axis]));
    else return;
    event.preventDefault();
  });
}
