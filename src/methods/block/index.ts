// One download for the block recurrences.
export { blockBicg } from './block-bicg.js';
export { blockBicgstab } from './block-bicgstab.js';
export { blockCg } from './block-cg.js';
export { blockQmr } from './block-qmr.js';
