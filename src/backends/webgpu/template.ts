// The few directives that WGSL lacks and our shaders need:
//   #if FLAG … #else … #end
//   #unroll i in COUNT … #end    repeats the body; a plain loop unless UNROLL is set
//   {{NAME}}                     generated code

export type Definitions = Readonly<Record<string, boolean | number | string>>;

type Renderer = (definitions: Definitions) => string;

/** Keyed by source, of which there is a fixed set. */
const renderers = new Map<string, Renderer>();

export function expand(source: string, definitions: Definitions): string {
  let render = renderers.get(source);
  if (!render) {
    const lines = source.split('\n').map((line) => line.replace(/\/\/.*/, '').trimEnd());
    render = parseSection(lines.filter(Boolean).toReversed()).render;
    renderers.set(source, render);
  }
  return render(definitions);
}

function valueOf(definitions: Definitions, name: string): Definitions[string] {
  if (!(name in definitions)) throw new Error(`The shader needs a definition of ${name}.`);
  return definitions[name];
}

/** Pops lines up to and including the #else or #end that closes the section. */
function parseSection(lines: string[]): { render: Renderer; hasElse: boolean } {
  const parts: Renderer[] = [];
  let line = lines.pop();
  for (; line !== undefined && line !== '#else' && line !== '#end'; line = lines.pop()) {
    parts.push(parseLine(line, lines));
  }
  return {
    render: (definitions) => parts.map((part) => part(definitions)).join(''),
    hasElse: line === '#else',
  };
}

function parseLine(line: string, following: string[]): Renderer {
  const [directive, name, , count] = line.split(' ');
  if (directive === '#if') {
    const yes = parseSection(following);
    const no = yes.hasElse ? parseSection(following) : undefined;
    return (definitions) => (valueOf(definitions, name) ? yes : no)?.render(definitions) ?? '';
  }
  if (directive === '#unroll') {
    const { render } = parseSection(following);
    return (definitions) => {
      const [times, body] = [Number(valueOf(definitions, count)), render(definitions)];
      if (times > 1 && !valueOf(definitions, 'UNROLL')) {
        return `for (var ${name} = 0u; ${name} < ${times}u; ${name}++) {\n${body}}\n`;
      }
      return Array.from({ length: times }, (_, i) => `{ const ${name} = ${i}u;\n${body}}\n`).join(
        '',
      );
    };
  }
  const text = `${line}\n`;
  if (!line.includes('{{')) return () => text;
  return (definitions) =>
    text.replace(/\{\{(\w+)\}\}/g, (_, key: string) => String(valueOf(definitions, key)));
}
