// Asks the type checker what an editor would show of a package: its exported names, and the fields
// of everything that they take or give.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { API, SignatureKind, SymbolFlags } from 'typescript/sync';

/** The source file behind each path that users import from. */
function entriesOf(root) {
  const { exports } = JSON.parse(readFileSync(resolve(root, 'package.json'), 'utf8'));
  return Object.entries(exports)
    .filter(([, target]) => target.default)
    .map(([path, target]) => [
      path,
      resolve(root, target.default.replace('dist', 'src').replace(/js$/, 'ts')),
    ]);
}

/** Gives, for each export, its fields as paths such as `attempts.method`, with their comments. */
export function declarationsOf(root) {
  const api = new API({ cwd: resolve(root) });
  const config = resolve(root, 'tsconfig.json');
  try {
    const project = api.createSnapshot({ openProjects: [config] }).getConfiguredProject(config);
    const { checker, program } = project;
    const placeOf = (symbol) => symbol.declarations[0]?.path ?? '';
    // The stand-ins for WebGPU's own types are no names of ours.
    const isOwn = (symbol) => /\/src\/(?!webgpu-names)/.test(placeOf(symbol));

    const collect = (type, prefix, fields, trail) => {
      if (!type || trail.includes(type.id) || prefix.split('.').length > 2) return;
      const within = (inner, path = prefix) => collect(inner, path, fields, [...trail, type.id]);
      if (type.isUnionType()) return type.getTypes().forEach((member) => within(member));
      const name = type.getSymbol()?.name;
      if (['Array', 'ReadonlyArray', 'Promise'].includes(name))
        return within(checker.getTypeArguments(type)[0]);
      for (const signature of checker.getSignaturesOfType(type, SignatureKind.Call)) {
        for (const parameter of signature.getParameters())
          within(checker.getTypeOfSymbol(parameter));
        within(checker.getReturnTypeOfSignature(signature));
      }
      for (const field of checker.getPropertiesOfType(type).filter(isOwn)) {
        const path = prefix + field.name;
        const comment = checker.getDocumentationCommentOfSymbol(field);
        const known = fields.get(path);
        if (!known?.comment) fields.set(path, { comment, file: placeOf(field) });
        within(checker.getTypeOfSymbol(field), `${path}.`);
      }
    };

    const declarations = new Map();
    for (const [path, file] of entriesOf(root)) {
      const module = checker.getSymbolAtLocation(program.getSourceFile(file));
      for (const alias of checker.getExportsOfModule(module)) {
        const symbol = alias.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
        const isType = symbol.flags & SymbolFlags.Type;
        const fields = new Map();
        const type = isType
          ? checker.getDeclaredTypeOfSymbol(symbol)
          : checker.getTypeOfSymbol(symbol);
        collect(type, '', fields, []);
        declarations.set(`${path} ${alias.name}`, fields);
      }
    }
    return declarations;
  } finally {
    api.close();
  }
}
