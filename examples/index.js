import { openPage } from './shared/page.js';

await openPage('The workbench and the vibration demo still run, on the CPU.');
