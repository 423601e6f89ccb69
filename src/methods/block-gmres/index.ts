// One download for the variants of block GMRES.
export { bminpert } from './bminpert.js';
export { deflatedSimpler } from './deflated-simpler.js';
export { deflatedBlockGmres } from './inexact-breakdowns.js';
export { seedGmres } from './seed.js';
export { weightedBlockGmres } from './weighted.js';
