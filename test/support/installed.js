// The package as users get it, in folders outside the checkout.
import { execFile, execFileSync, spawnSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

export const run = (command, parameters, cwd) =>
  execFileSync(command, parameters, { cwd, encoding: 'utf8', stdio: 'pipe' });

export const scratchFolder = () => mkdtempSync(join(tmpdir(), 'webkrylov-'));

export function pack(folder) {
  run('npm', ['pack', '--pack-destination', folder], '.');
  return join(
    folder,
    readdirSync(folder).find((name) => name.endsWith('.tgz')),
  );
}

/** A git repository of the working tree, uncommitted changes included. */
export function gitUrl(folder) {
  const repository = join(folder, 'repository');
  const files = run(
    'git',
    ['ls-files', '--cached', '--others', '--exclude-standard', '-z'],
    '.',
  ).split('\0');
  for (const file of files.filter((name) => existsSync(name))) cpSync(file, join(repository, file));
  const identity = [
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.com',
    '-c',
    'commit.gpgsign=false',
  ];
  for (const words of [
    ['init', '-q'],
    ['add', '.'],
    [...identity, 'commit', '-qm', 'test'],
  ])
    run('git', words, repository);
  return `git+file://${repository}`;
}

export function install(source, application) {
  mkdirSync(application);
  writeFileSync(join(application, 'package.json'), '{ "type": "module" }');
  run('npm', ['install', '--prefer-offline', '--no-audit', source], application);
  return {
    folder: application,
    write: (name, text) => writeFileSync(join(application, name), text),
    /** Makes one of this checkout's dependencies available, as if installed. */
    lend: (name) =>
      symlinkSync(
        resolve('node_modules', name),
        join(application, 'node_modules', name),
        'junction',
      ),
    node: (code, env) =>
      spawnSync(process.execPath, ['--input-type=module', '-e', code], {
        cwd: application,
        env,
        encoding: 'utf8',
      }),
    /** For code that calls back into a server in this process. */
    nodeAsync: (code, env) =>
      new Promise((done) => {
        execFile(
          process.execPath,
          ['--input-type=module', '-e', code],
          { cwd: application, env },
          (error, _, stderr) => done({ status: error?.code ?? 0, stderr }),
        );
      }),
    cli: (words, options) =>
      spawnSync(process.execPath, ['node_modules/.bin/webkrylov', ...words], {
        cwd: application,
        encoding: 'utf8',
        ...options,
      }),
  };
}
