// The portable loops that every solve runs, as one module.
export * from './rows.js';
export * from './surveys.js';
export * from './vectors.js';
