import { onTestFinished, vi } from 'vitest';

/** Counts the WebAssembly instances of this test. After `forbid` they fail, as under a Content-Security-Policy. */
export function watchWasm() {
  const { Instance } = WebAssembly;
  let allowed = true;
  const watch = { started: 0, forbid: () => (allowed = false) };
  const spy = vi.spyOn(WebAssembly, 'Instance').mockImplementation(function (module, imports) {
    if (!allowed) throw new WebAssembly.CompileError('Refused by the page.');
    watch.started++;
    return new Instance(module, imports);
  });
  onTestFinished(() => spy.mockRestore());
  return watch;
}
