// The kernels for grids, which a page fetches together.
import { cycleKernels } from './cycle-kernels.js';
import { confinementKernels, gridSurveyKernels, linkingKernels } from './survey-kernels.js';

export { addGridProduct } from './layout.js';

export const GRID_STAGES = {
  cycle: cycleKernels,
  link: linkingKernels,
  'survey-grid': gridSurveyKernels,
  confine: confinementKernels,
};
