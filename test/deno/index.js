// The tests that also run on the second WebGPU implementation.
export * from '../browser/kernels.test.js';
export * from '../browser/float-pairs.test.js';
export * from '../browser/core-methods.test.js';
export * from './compiler.test.js';
