// The manual, which is published beside the demos. SITE_BASE is the path that the site is served at.
import { showRecipes } from './recipes.js';
import { slugify } from './slug.js';

const base = process.env.SITE_BASE ?? '/';
const section = (text, pages) => ({
  text,
  items: Object.entries(pages).map(([name, title]) => ({ text: title, link: `/${name}` })),
});

export default {
  title: 'webkrylov',
  description: 'Sparse linear solvers for the browser',
  base: `${base}manual/`,
  outDir: '../examples/dist/manual',
  head: [['link', { rel: 'icon', href: 'data:,' }]],
  markdown: { anchor: { slugify }, config: showRecipes },
  themeConfig: {
    search: { provider: 'local' },
    nav: [{ text: 'Demos', link: '/../index.html', target: '_self' }],
    sidebar: [
      section('Guides', {
        'getting-started': 'Getting started',
        recipes: 'Recipes',
        applications: 'In an application',
        grids: 'Grids',
        choosing: 'Choosing a method',
      }),
      section('Reference', {
        api: 'Solving',
        factors: 'Factors',
        sparse: 'Sparse toolkit',
        eigenvalues: 'Eigenvalues',
        'least-squares': 'Least squares',
        methods: 'Methods',
        preconditioners: 'Preconditioners',
        precision: 'Precision',
        stopping: 'Stopping on the error',
        files: 'Files and the command line',
        performance: 'Performance',
        papers: 'The papers',
        architecture: 'Architecture',
      }),
    ],
  },
};
