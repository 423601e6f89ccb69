// Fails if the imports in src form a circle, of types too, or lead from a room to one that is not
// below it. docs/architecture.md explains the rooms.
import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';

/** From the top down. Rooms on one floor do not import each other. */
const FLOORS = [
  ['cli'],
  ['estimate', 'regularize', 'processes', 'diagnostics', 'io'],
  ['index.ts'],
  ['solve', 'factorize', 'eigen', 'least-squares'],
  ['problem'],
  ['planner'],
  ['rank'],
  ['preconditioners'],
  ['drivers', 'gallery'],
  ['sparse'],
  ['stopping'],
  ['methods', 'direct', 'operators'],
  ['scheduler'],
  ['backends'],
  ['dense'],
  ['matrix'],
  ['portable'],
  ['option-checks.ts', 'yield.ts', 'wasm', 'wgsl.d.ts', 'webgpu-names.ts'],
  ['errors.ts'],
];
/** One entry point uses another as any caller would, through index.ts. */
const BEHIND_INDEX = ['solve', 'factorize', 'eigen', 'least-squares'];
const MATHEMATICS = ['methods', 'preconditioners', 'stopping'];
const DEVICE_SET_UP = 'preconditioners/device/';

const roomOf = (file) => file.split('/')[0];
const floorOf = (file) => FLOORS.findIndex((rooms) => rooms.includes(roomOf(file)));

function importsIn(root) {
  const files = readdirSync(root, { recursive: true })
    .map((file) => file.replaceAll('\\', '/'))
    .filter((file) => file.endsWith('.ts'));
  return new Map(
    files.map((file) => {
      const text = readFileSync(join(root, file), 'utf8');
      const paths = [...text.matchAll(/(?:from|import)[\s(]*'(\.[^']*)\.js'/g)];
      return [file, paths.map(([, path]) => posix.join(posix.dirname(file), `${path}.ts`))];
    }),
  );
}

function isAllowed(file, target) {
  if (roomOf(file) === roomOf(target)) return true;
  if (BEHIND_INDEX.includes(roomOf(target))) return file === 'index.ts';
  const portable = MATHEMATICS.includes(roomOf(file)) && !file.startsWith(DEVICE_SET_UP);
  if (portable && /^backends\/(webgpu|cpu)\//.test(target)) return false;
  return floorOf(target) > floorOf(file);
}

function circlesIn(imports) {
  const [circles, done] = [[], new Set()];
  const visit = (file, trail) => {
    if (trail.includes(file)) circles.push([...trail.slice(trail.indexOf(file)), file]);
    if (trail.includes(file) || done.has(file)) return;
    for (const target of new Set(imports.get(file))) visit(target, [...trail, file]);
    done.add(file);
  };
  for (const file of imports.keys()) visit(file, []);
  return circles;
}

const imports = importsIn(process.argv[2] ?? 'src');
const faults = [
  ...[...imports].flatMap(([file, targets]) =>
    floorOf(file) < 0
      ? [`${file} is in no room. Give its folder a floor in scripts/check-imports.js.`]
      : targets
          .filter((target) => !isAllowed(file, target))
          .map((target) => `${file} must not import ${target}.`),
  ),
  ...circlesIn(imports).map((circle) => `Import circle: ${circle.join(' → ')}`),
];
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
