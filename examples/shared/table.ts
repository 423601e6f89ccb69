// Tables that never clip. On a phone the style sheet shows each row as a list of labelled values.
import { element } from './page.js';

export type AddRow = (...values: (string | number)[]) => HTMLTableCellElement[];

/** Empties a table and gives it a header. The function that comes back adds a row, and gives its cells. */
export function startTable(table: HTMLElement, header: readonly string[]): AddRow {
  const body = element('tbody');
  const names = header.map((name) => element('th', { scope: 'col' }, name));
  table.replaceChildren(element('thead', {}, element('tr', {}, ...names)), body);
  return (...values) => {
    const cells = header.map((name, column) => {
      const cell = element('td', {}, String(values[column] ?? ''));
      cell.dataset.label = name;
      return cell;
    });
    body.append(element('tr', {}, ...cells));
    return cells;
  };
}
