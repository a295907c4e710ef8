// VS Code in a browser: the real workbench and extension host, from the code-server package.

import { spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { cache, isWindows, output, run } from './system.js';

const version = '4.139.1';
/** code-server wants this Node, whichever the system has. */
const nodeVersion = '24.24.0';
const home = path.join(cache, `code-server-${version}`);
const node = path.join(home, 'node', 'bin', 'node');
const entry = path.join(home, 'out', 'node', 'entry.js');

const quietSettings = {
  'telemetry.telemetryLevel': 'off',
  // The address names a file, which would otherwise be all that a reload opens.
  'window.restoreWindows': 'preserve',
  'update.mode': 'none',
  'workbench.startupEditor': 'none',
  'workbench.secondarySideBar.defaultVisibility': 'hidden',
  'chat.disableAIFeatures': true,
  'extensions.ignoreRecommendations': true,
  'git.enabled': false,
};

export function installCodeServer() {
  if (isWindows) throw new Error('VS Code in a browser does not run on Windows; install VS Code, or use WSL');
  const done = path.join(home, 'installed');
  if (fs.existsSync(done)) return;
  console.log(`Installing code-server ${version} into ${home}`);
  const platform = `${process.platform}-${process.arch}`;
  unpack(`code-server@${version}`, home);
  unpack(`node-${platform === 'darwin-arm64' ? 'bin-' : ''}${platform}@${nodeVersion}`, path.join(home, 'node'));
  for (const folder of [home, path.join(home, 'lib', 'vscode')]) {
    run('npm', ['install', '--prefix', folder, '--omit=dev', '--ignore-scripts', '--loglevel=error'], { cwd: folder });
  }
  fs.writeFileSync(done, '');
}

/** The Output view stays empty without this module. All else works, so a machine with no C++ compiler goes without. */
export function buildLogModule() {
  installCodeServer();
  const folder = path.join(home, 'lib', 'vscode');
  if (fs.existsSync(path.join(folder, 'node_modules/@vscode/spdlog/build/Release/spdlog.node'))) return;
  const env = { ...process.env, npm_config_nodedir: path.join(home, 'node') };
  try {
    run('npm', ['rebuild', '@vscode/spdlog', '--prefix', folder], { cwd: folder, env, stdio: 'pipe' });
  } catch {
    console.warn('warning: the log module of VS Code could not be compiled, so its Output view will be empty');
  }
}

/**
 * @typedef {object} Options
 * @property {string} profile A folder for its settings and extensions.
 * @property {string} vsix
 * @property {string[]} [others] More extensions to install.
 * @property {string} [password] Without one, it is for tests only.
 * @property {boolean} [askForTrust] Whether a folder starts out as not trusted.
 * @property {Record<string, unknown>} [settings] For a new profile.
 */

/**
 * Starts it on a free port of the loopback address.
 * @param {Options} options
 * @returns {Promise<{ origin: string, stop: () => void }>}
 */
export async function startCodeServer({ profile, vsix, others = [], password, askForTrust = false, settings = {} }) {
  installCodeServer();
  const settingsFile = path.join(profile, 'data', 'User', 'settings.json');
  fs.mkdirSync(path.dirname(settingsFile), { recursive: true });
  if (!fs.existsSync(settingsFile)) fs.writeFileSync(settingsFile, JSON.stringify({ ...quietSettings, ...settings }));

  const places = ['--user-data-dir', path.join(profile, 'data'), '--extensions-dir', path.join(profile, 'extensions')];
  const own = { XDG_CONFIG_HOME: profile, XDG_DATA_HOME: profile, EXTENSIONS_GALLERY: '{}' };
  const env = {
    ...process.env,
    ...own,
    PASSWORD: password,
    HASHED_PASSWORD: undefined,
    PORT: undefined,
    CODE_SERVER_HOST: undefined,
  };
  const extensions = [vsix, ...others].flatMap((file) => ['--install-extension', file]);
  run(node, [entry, ...places, ...extensions, '--force'], { env, stdio: 'pipe' });

  const disabled = [
    'telemetry',
    'update-check',
    'getting-started-override',
    'proxy',
    ...(askForTrust ? [] : ['workspace-trust']),
  ];
  const access = ['--bind-addr', '127.0.0.1:0', '--auth', password ? 'password' : 'none'];
  const args = [entry, ...places, ...access, ...disabled.map((feature) => `--disable-${feature}`)];
  // In a process group of its own, so that its extension hosts and their servers end with it.
  const child = spawn(node, args, { env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  const stop = () => {
    if (child.pid && child.exitCode === null && child.signalCode === null) process.kill(-child.pid, 'SIGTERM');
  };
  process.once('exit', stop);
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, () => process.exit());

  let log = '';
  const origin = await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => {
        log = (log + chunk).slice(-10_000);
        const address = /listening on (http:\/\/127\.0\.0\.1:\d+)\//.exec(log);
        if (address) resolve(address[1]);
      });
    }
    child.once('exit', () => reject(new Error(`code-server did not start:\n${log}`)));
  });
  return { origin, stop };
}

/**
 * @param {string} origin
 * @param {string} folder
 * @param {string} file
 * @returns {string} The address that opens the file in that folder.
 */
export function addressOf(origin, folder, file) {
  const remote = new URL(`vscode-remote://${new URL(origin).host}`);
  remote.pathname = path.join(folder, file);
  return `${origin}/?${new URLSearchParams({ folder, payload: JSON.stringify([['openFile', remote.href]]) })}`;
}

/**
 * @param {string} name
 * @param {string} folder
 */
function unpack(name, folder) {
  fs.mkdirSync(folder, { recursive: true });
  const archive = path.join(folder, output('npm', ['pack', name, '--silent', '--pack-destination', folder]).trim());
  run('tar', ['-xzf', archive, '-C', folder, '--strip-components=1']);
  fs.rmSync(archive);
}
