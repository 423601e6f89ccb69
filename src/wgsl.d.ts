declare module '*.wgsl?raw' {
  const source: string;
  export default source;
}

/** The compiled WebAssembly, in hexadecimal. */
declare module '*.as' {
  const binary: string;
  export default binary;
}

declare module '*.ts?wasm' {
  const binary: string;
  export default binary;
}

declare module '*.ts?wasm-fused' {
  const binary: string;
  export default binary;
}
