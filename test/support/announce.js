export default function announce() {
  if (process.env.MATRIX_DIR || globalThis.announcedSkip) return;
  globalThis.announcedSkip = true;
  console.warn('MATRIX_DIR is unset, so the tests on public matrices are skipped.');
}
