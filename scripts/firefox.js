// Lets Vitest run its browser tests in the system's Firefox, whose WebGPU is wgpu. Playwright
// drives only a Firefox of its own, and the tests need nothing but a page that opens.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { defineBrowserProvider } from '@vitest/browser';

const DRIVERS = '/usr/share/vulkan/icd.d';

const PREFERENCES = {
  'dom.webgpu.enabled': true,
  'dom.webgpu.allow-in-parent': true,
  'gfx.webgpu.ignore-blocklist': true,
  'dom.max_script_run_time': 0,
  // The first run would otherwise open other pages, and call home.
  'browser.aboutwelcome.enabled': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'termsofuse.bypassNotification': true,
};

function findFirefox() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const onPath = ['firefox-esr', 'firefox'].flatMap((name) =>
    folders.map((folder) => join(folder, name)),
  );
  const found = process.env.FIREFOX_BIN ?? onPath.find((path) => existsSync(path));
  if (found) return found;
  throw new Error('Firefox is missing. Install the package firefox-esr, or set FIREFOX_BIN.');
}

/** Its compiler breaks unguarded float pairs, which the tests rely on. */
function findLavapipe() {
  const name = existsSync(DRIVERS) && readdirSync(DRIVERS).find((file) => file.startsWith('lvp_'));
  if (name) return join(DRIVERS, name);
  throw new Error("Mesa's lavapipe is missing. Install the package mesa-vulkan-drivers.");
}

function provider() {
  let profile, browser;
  return {
    name: 'firefox',
    supportsParallelism: false,
    getCommandsContext: () => ({}),
    async openPage(_, url) {
      const [program, driver] = [findFirefox(), findLavapipe()];
      profile = mkdtempSync(join(tmpdir(), 'webkrylov-firefox-'));
      const lines = Object.entries(PREFERENCES).map(
        ([name, value]) => `user_pref("${name}", ${value});`,
      );
      writeFileSync(join(profile, 'user.js'), lines.join('\n'));
      browser = spawn(program, ['--headless', '--no-remote', '--profile', profile, url], {
        env: { ...process.env, HOME: profile, XDG_RUNTIME_DIR: profile, VK_ICD_FILENAMES: driver },
        stdio: 'ignore',
      });
      await once(browser, 'spawn');
    },
    async close() {
      if (browser?.kill()) await once(browser, 'exit');
      if (profile) rmSync(profile, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

export const firefox = () => defineBrowserProvider({ name: 'firefox', providerFactory: provider });
