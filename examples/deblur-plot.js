// The error after each step, beside that of the blurred picture, with the stop marked.

const BOX = { left: 50, right: 590, top: 30, bottom: 190 };

function shape(tag, attributes, text = '') {
  const node = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

const label = (x, y, anchor, text, fill = 'var(--quiet)') =>
  shape('text', { x, y, 'text-anchor': anchor, fill, 'font-size': 13 }, text);

/** `errors[i]` belongs to step i + 1. `stop` is the chosen step, once there is one. */
export function plotErrors(svg, errors, given, stop) {
  const steps = 10 * Math.ceil((errors.length + 1) / 10);
  const low = 0.9 * Math.min(given, ...errors);
  const high = 1.05 * Math.max(given, ...errors) || 1;
  const x = (step) => BOX.left + ((BOX.right - BOX.left) * step) / steps;
  const y = (error) => BOX.bottom - ((BOX.bottom - BOX.top) * (error - low)) / (high - low);
  const level = (error, more) =>
    shape('line', { x1: BOX.left, x2: BOX.right, y1: y(error), y2: y(error), ...more });
  const ticks = [0, 1, 2, 3, 4, 5].flatMap((i) => {
    const [error, step] = [low + ((high - low) * i) / 5, (steps * i) / 5];
    return [
      level(error, { stroke: 'var(--line)' }),
      label(BOX.left - 6, y(error) + 4, 'end', `${(100 * error).toPrecision(3)}%`),
      label(x(step), BOX.bottom + 18, 'middle', step),
    ];
  });
  const points = errors.map((error, i) => `${x(i + 1)},${y(error)}`).join(' ');
  svg.replaceChildren(
    ...ticks,
    label(BOX.left, BOX.top - 12, 'start', 'Relative error'),
    label((BOX.left + BOX.right) / 2, BOX.bottom + 36, 'middle', 'step'),
    level(given, { stroke: 'var(--quiet)', 'stroke-dasharray': '5 4' }),
    label(BOX.right, y(given) - 5, 'end', 'as given'),
    shape('polyline', { points, fill: 'none', stroke: 'var(--accent)', 'stroke-width': 2 }),
  );
  if (!stop) return;
  const [cx, cy] = [x(stop), y(errors[stop - 1])];
  svg.append(
    shape('circle', { id: 'stop', cx, cy, r: 6, fill: '#ffb454' }),
    label(cx, cy - 12, 'middle', `stop at ${stop}`, '#ffb454'),
  );
}
