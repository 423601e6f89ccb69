/**
 * Assembly in another order leaves mirrored entries a few roundings apart. They may differ by this
 * share of the largest entry in either row. Portable code reads it too.
 */
export const SYMMETRY_TOLERANCE = 1e-12;
