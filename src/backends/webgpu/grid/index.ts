// The kernels for grids, which a page fetches together.
import { cycleKernels } from './cycle-kernels.js';

export { addGridProduct } from './layout.js';

export const GRID_STAGES = { cycle: cycleKernels };
