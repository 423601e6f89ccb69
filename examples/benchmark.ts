import { ANSWERS, hardwareTables, hasFailed } from '../bench/hardware/report.ts';
import type { Row } from '../bench/hardware/tables.ts';
import { LatestWork } from './shared/errors.js';
import { download } from './shared/files.js';
import { byId, element, openPage, withCommas } from './shared/page.js';
import { type AddRow, startTable } from './shared/table.js';

const device = await openPage('Only your CPU is measured.');
const software = device?.adapterInfo.isFallbackAdapter;
const size = byId('size', HTMLSelectElement);
const [runButton, saveButton] = ['run', 'download'].map((id) => byId(id, HTMLButtonElement));
const measuring = new LatestWork();
let tables: Record<string, Row[]> = {};

function headlineOf(first: Row): string {
  const solved = `solved ${withCommas(Number(first.Unknowns))} unknowns in`;
  if (!device) return `Your CPU ${solved} ${first['CPU ms']} ms.`;
  const ratio = Number(first['CPU over GPU']);
  return (
    `Your GPU ${solved} ${first['GPU ms']} ms, and your CPU in ${first['CPU ms']} ms. ` +
    `So the ${ratio > 1 ? 'GPU' : 'CPU'} is ${Math.max(ratio, 1 / ratio).toFixed(1)} times as fast.`
  );
}

async function measure(): Promise<void> {
  tables = {};
  for (const id of ['headline', 'tables']) byId(id).replaceChildren();
  for (const { title, rows } of hardwareTables(device, size.value === 'large')) {
    byId('state').textContent = `Measuring: ${title}…`;
    const table = element('table');
    byId('tables').append(element('h2', {}, title), table);
    let addRow: AddRow | undefined;
    for await (const row of rows) {
      (addRow ??= startTable(table, Object.keys(row)))(...Object.values(row));
      (tables[title] ??= []).push(row);
      if (row === tables[ANSWERS][0] && !hasFailed(row))
        byId('headline').textContent = headlineOf(row);
    }
  }
  byId('state').textContent = [
    tables[ANSWERS].some(hasFailed) ? 'Some problems failed.' : 'All answers are right.',
    software ? 'This is a software adapter, which says nothing about hardware.' : '',
  ].join(' ');
}

if (!device || software) size.value = 'small';
runButton.addEventListener('click', async () => {
  runButton.disabled = saveButton.disabled = true;
  await measuring.run(runButton, measure);
  runButton.disabled = saveButton.disabled = false;
});
saveButton.addEventListener('click', () => {
  const { vendor, architecture } = device?.adapterInfo ?? {};
  const adapter = device ? { vendor, architecture, software } : null;
  const report = { adapter, browser: navigator.userAgent, tables };
  download('webkrylov-benchmark.json', JSON.stringify(report, null, 2));
});
runButton.disabled = false;
