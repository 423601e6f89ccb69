const PAGE_BYTES = 65_536;
const compiled = new Map<string, Promise<WebAssembly.Module>>();

/** Starts a module, given in base64, on a memory of its own. Undefined where that is not possible. */
// oxlint-disable-next-line typescript/no-unnecessary-type-parameters -- only the caller knows its module
export async function instantiate<Exports>(
  binary: string,
  bytes: number,
): Promise<{ buffer: ArrayBuffer; exports: Exports } | undefined> {
  try {
    if (!compiled.has(binary))
      compiled.set(
        binary,
        WebAssembly.compile(Uint8Array.from(atob(binary), (char) => char.charCodeAt(0))),
      );
    const module = await compiled.get(binary)!;
    const memory = new WebAssembly.Memory({ initial: Math.ceil(bytes / PAGE_BYTES) });
    const { exports } = await WebAssembly.instantiate(module, { env: { memory } });
    // oxlint-disable-next-line typescript/no-unsafe-type-assertion -- the caller knows its module
    return { buffer: memory.buffer, exports: exports as Exports };
  } catch {
    // A Content-Security-Policy, no SIMD, or no address space left.
    return undefined;
  }
}
