// The manual links to the files in examples/recipes, which works in the repository. The site has no
// such files, so there each one is shown below the paragraph that links to it.
import { readFileSync } from 'node:fs';

const LINK = /\[([^\]]+)\]\(\.\.\/examples\/recipes\/([\w-]+\.(\w+))\)/g;

function listing([, , name, language]) {
  const code = readFileSync(new URL(`../../examples/recipes/${name}`, import.meta.url), 'utf8');
  return `::: details ${name}\n\`\`\`${language}\n${code}\`\`\`\n:::`;
}

/** A plugin for markdown-it. */
export function showRecipes(markdown) {
  markdown.core.ruler.before('block', 'recipes', (state) => {
    state.src = state.src
      .split('\n\n')
      .flatMap((text) => [text.replaceAll(LINK, '$1'), ...[...text.matchAll(LINK)].map(listing)])
      .join('\n\n');
  });
}
