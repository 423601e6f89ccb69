declare module '*.wgsl?raw' {
  const source: string;
  export default source;
}

/** The base64 of the compiled WebAssembly. */
declare module '*.as' {
  const binary: string;
  export default binary;
}
