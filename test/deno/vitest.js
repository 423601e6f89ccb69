// The part of vitest's interface that the shared tests use, on top of Deno.test.
import { JestAsymmetricMatchers, JestChaiExpect, JestExtend } from '@vitest/expect';
import * as chai from 'chai';

for (const plugin of [JestExtend, JestChaiExpect, JestAsymmetricMatchers]) chai.use(plugin);
export const { expect } = chai;

const path = [];

function withEach(declare) {
  declare.each = (cases) => (name, body) => {
    for (const item of cases) {
      const values = Array.isArray(item) ? item : [item];
      const title = values.reduce((text, value) => text.replace('%s', value), name);
      declare(
        title.replace(/\$(\w+)/g, (_, key) => item[key]),
        () => body(...values),
      );
    }
  };
  return declare;
}

export const describe = withEach((name, body) => {
  path.push(name);
  body();
  path.pop();
});

export const it = withEach((name, fn) => {
  // The shared device outlives each test.
  Deno.test({
    name: [...path, name].join(' > '),
    fn,
    sanitizeOps: false,
    sanitizeResources: false,
  });
});
