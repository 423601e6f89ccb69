// Where the library would ask a programmer for an option, the workbench asks its visitor.
import { clearError, showError } from './shared/errors.js';
import { element } from './shared/page.js';

/** What each answer is called, and what it stands for. */
export type Answers<Value> = [label: string, value: Value][];

/** More answers than this go into a menu. */
const MOST_BUTTONS = 6;

/** Asks below a control, and waits for the answer. The question goes when `signal` aborts. */
export function ask<Value>(
  control: Element,
  question: string,
  answers: Answers<Value>,
  signal: AbortSignal,
): Promise<Value> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const withdraw = (): void => {
      clearError(control);
      reject(signal.reason);
    };
    const answer = (index: number): void => {
      signal.removeEventListener('abort', withdraw);
      clearError(control);
      resolve(answers[index][1]);
    };
    signal.addEventListener('abort', withdraw);
    const row = element('div', { className: 'row' });
    if (answers.length > MOST_BUTTONS) {
      const options = answers.map(([label]) => element('option', {}, label));
      const menu = element('select', { ariaLabel: question }, ...options);
      row.append(menu, element('button', { onclick: () => answer(menu.selectedIndex) }, 'Use it'));
    } else
      row.append(
        ...answers.map(([label], i) => element('button', { onclick: () => answer(i) }, label)),
      );
    showError(control, question, row);
  });
}

const yesOrNo = (yes: string, no: string): Answers<boolean> => [
  [yes, true],
  [no, false],
];

/** The values that each option of the readers can take, given the message that asks for it. */
const READINGS: Record<string, (message: string) => Answers<unknown>> = {
  layout: (message) => [
    ['A dense matrix', 'dense'],
    message.includes("'edges'") ? ['A list of edges', 'edges'] : ['A list of entries', 'triplets'],
  ],
  base: () => [0, 1].map((base) => [`They start at ${base}`, base]),
  decimal: () => [
    ['It is a decimal comma', ','],
    ['The decimal mark is a point', '.'],
  ],
  header: (message) =>
    message.includes('or false')
      ? yesOrNo('It names the columns', 'It is data')
      : [['Skip it as a header', true]],
  sizeLine: () => yesOrNo('It gives the size', 'It is an entry'),
  totals: () => yesOrNo('Leave the totals out', 'Keep them as data'),
  variable: (message) =>
    [...message.matchAll(/"(?:[^"\\]|\\.)*"/g)].map(([quoted]) => [
      quoted.slice(1, -1),
      JSON.parse(quoted),
    ]),
  column: (message) =>
    Array.from({ length: Number(/by (\d+)/.exec(message)?.[1]) }, (_, column) => [
      `Column ${column + 1}`,
      column,
    ]),
};

const sentencesOf = (message: string): string[] => message.split(/(?<=\.) (?=[A-Z])/);

/** The library's advice, without what the page offers no control for, and in the page's words. */
export function inPageTerms(message: string): string {
  const [cause, ...advice] = sentencesOf(message);
  return [cause, ...advice.filter((text) => !/\boption\b|precision '|\bread[MV]/.test(text))]
    .join(' ')
    .replaceAll(/\brtol\b/g, 'the tolerance')
    .replaceAll("method 'auto'", 'Automatic');
}

/** The question that settles a reader's error, if the error names an option. */
export function questionFor(
  message: string,
): { option: string; text: string; answers: Answers<unknown> } | undefined {
  const option = /\boption (\w+)/.exec(sentencesOf(message).at(-1)!)?.[1];
  if (!option || !Object.hasOwn(READINGS, option)) return undefined;
  return { option, text: inPageTerms(message), answers: READINGS[option](message) };
}
