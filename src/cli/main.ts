#!/usr/bin/env node
import { KrylovError, type KrylovErrorCode } from '../errors.js';
import { HELP, parseArguments } from './arguments.js';
import { COMMANDS, type Watchers } from './commands.js';

const EXIT = { done: 0, notConverged: 1, badInput: 2, failure: 3 };
const FAILURES: readonly KrylovErrorCode[] = [
  'no-adapter',
  'device-lost',
  'device-error',
  'out-of-memory',
];
/** A log gets a line of progress this often; a terminal has one line that is rewritten. */
const LOG_MILLISECONDS = 2000;

const { stdout, stderr } = process;
let [lastProgress, lastKind] = [-Infinity, ''];

function showProgress(text: string): void {
  if (stderr.isTTY) stderr.write(`\r\x1b[K${text}`);
  else if (performance.now() - lastProgress > LOG_MILLISECONDS || text.slice(0, 4) !== lastKind) {
    [lastProgress, lastKind] = [performance.now(), text.slice(0, 4)];
    stderr.write(`${text}\n`);
  }
}

const WATCHERS: Watchers = {
  onSetup: ({ stage, fraction }) => showProgress(`set-up: ${stage} ${Math.round(100 * fraction)}%`),
  onProgress: ({ iteration, residual }) =>
    showProgress(`step ${iteration}: residual ${residual.toExponential(2)}`),
};

/** Text from files must not steer the terminal. */
const printable = (text: string): string => text.replace(/\p{Cc}/gu, '?');

async function main(words: readonly string[]): Promise<number> {
  const json = words.includes('--json');
  try {
    const input = parseArguments(words);
    if (!input) {
      stdout.write(HELP);
      return EXIT.done;
    }
    const outcome = await COMMANDS[input.command](
      input,
      json && !stderr.isTTY ? {} : WATCHERS,
    ).finally(() => stderr.isTTY && stderr.write('\r\x1b[K'));
    const lines = Object.entries(outcome.lines).flatMap(([name, values]) =>
      [values].flat().map((value) => name.padEnd(18) + printable(value)),
    );
    stdout.write(`${json ? JSON.stringify(outcome.json) : lines.join('\n')}\n`);
    return outcome.json.converged === false ? EXIT.notConverged : EXIT.done;
  } catch (error) {
    if (!(error instanceof KrylovError)) {
      console.error(error);
      return EXIT.failure;
    }
    if (json)
      stdout.write(`${JSON.stringify({ error: { code: error.code, message: error.message } })}\n`);
    stderr.write(`webkrylov: ${printable(error.message)}\n`);
    return FAILURES.includes(error.code) ? EXIT.failure : EXIT.badInput;
  }
}

process.exitCode = await main(process.argv.slice(2));
