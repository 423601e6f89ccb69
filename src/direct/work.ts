/** The multiplications to eliminate `pivots` unknowns that are coupled to `others`. */
export function frontWork(pivots: number, others: number): number {
  return (pivots * (pivots * pivots + 3 * others * (pivots + others))) / 6;
}
