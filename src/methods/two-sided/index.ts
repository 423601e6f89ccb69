// One download for the family, whose members are small.
import { smoothed } from '../smoothing/smoothing.js';
import { bicgstab } from './bicgstab.js';
import { cgs } from './cgs.js';

export { bicg, threeTermBicg } from './bicg.js';
export { bicgMr2 } from './bicg-mr2.js';
export { bicgstabL } from './bicgstab-l.js';
export { qmr } from './qmr.js';
export { cgs };

const HALVES = { type: 'qmr', halfSteps: true } as const;

/** Freund (1993) */
export const tfqmr = smoothed(cgs, HALVES);
/** Chan et al. (1994) */
export const qmrcgstab = smoothed((system) => bicgstab(system), HALVES);
