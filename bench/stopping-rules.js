// node bench/stopping-rules.js: how close each stopping rule of regularize comes to the best step.
import { fileURLToPath } from 'node:url';
import { importSource } from '../scripts/node-runner.js';

await (
  await importSource(fileURLToPath(new URL('rule-comparison.js', import.meta.url)))
).default({}, console.log);
