// Finds a Chromium that has WebGPU, and the flags that turn it on.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright';

const COMMANDS = ['google-chrome-stable', 'google-chrome', 'chromium', 'chromium-browser'];
const USUAL_PLACES = [
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  '/Applications/Chromium.app/Contents/MacOS/Chromium',
  ...['PROGRAMFILES', 'PROGRAMFILES(X86)', 'LOCALAPPDATA'].map((root) =>
    join(process.env[root] ?? '', 'Google', 'Chrome', 'Application', 'chrome.exe'),
  ),
];

async function findChromium() {
  const named = process.env.CHROME_BIN;
  if (named) {
    if (!existsSync(named)) throw new Error(`CHROME_BIN names ${named}, which does not exist.`);
    return named;
  }
  const folders = (process.env.PATH ?? '').split(delimiter);
  const onPath = COMMANDS.flatMap((command) => folders.map((folder) => join(folder, command)));
  const installed = [...onPath, ...USUAL_PLACES].find((path) => existsSync(path));
  if (installed) return installed;
  if (process.platform === 'linux' && process.arch === 'x64') return packagedChromium();
  if (!existsSync(chromium.executablePath())) {
    execFileSync('npx playwright install chromium', { stdio: 'inherit', shell: true });
  }
  return chromium.executablePath();
}

/** The binary inside an npm package, which needs no download beyond the registry. */
async function packagedChromium() {
  const { default: packaged } = await import('@sparticuz/chromium');
  const path = await packaged.executablePath();
  if (spawnSync(path, ['--version']).status !== 0) {
    // A bare system lacks libnss3 and the like; the package carries them too.
    const entry = import.meta.resolve('@sparticuz/chromium');
    const { inflate } = await import(new URL('lambdafs.js', entry).href);
    const archive = new URL('../../bin/al2023.tar.br', entry);
    const libraries = join(await inflate(fileURLToPath(archive)), 'lib');
    process.env.LD_LIBRARY_PATH = [libraries, process.env.LD_LIBRARY_PATH]
      .filter(Boolean)
      .join(delimiter);
  }
  return path;
}

/** Options for Playwright's `chromium.launch`. */
export async function launchOptions() {
  return {
    executablePath: await findChromium(),
    args: [
      '--enable-unsafe-webgpu',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--disable-quic',
    ],
  };
}
