// Builds the server and the extension, and packs them into a .vsix.

import fs from 'node:fs';
import path from 'node:path';
import { createVSIX } from '@vscode/vsce';
import * as esbuild from 'esbuild';
import { isWindows, output, root, run } from './system.js';
import { zigbuild } from './tools.js';

const extension = path.join(root, 'editors', 'vscode');
const dist = path.join(extension, 'dist');
const serverName = isWindows ? 'costdist.exe' : 'costdist';

/** The oldest that VS Code runs on. */
const oldestGlibc = 28;

/** As VS Code names this platform. */
export const platform = `${process.platform}-${process.arch}`;

/**
 * @param {'debug' | 'release'} profile
 * @param {string} [target] The one that the build names.
 * @returns {string} Where cargo puts the server.
 */
export function serverPath(profile, target = '') {
  const metadata = JSON.parse(output('cargo', ['metadata', '--no-deps', '--format-version=1']));
  return path.join(metadata.target_directory, target, profile, serverName);
}

/** @returns {string} The server, built for release. */
export function buildServer() {
  run('cargo', ['build', '--release', '--locked', '--package=costdist']);
  return serverPath('release');
}

/** @returns {string} The server, built for release so that it runs wherever VS Code does. */
export function buildPortableServer() {
  const host = output('rustc', ['--print', 'host-tuple']).trim();
  if (!host.endsWith('-linux-gnu')) return buildServer();
  const { program, env } = zigbuild();
  run(program, ['zigbuild', '--release', '--locked', '--package=costdist', `--target=${host}.2.${oldestGlibc}`], {
    env,
  });
  const server = serverPath('release', host);
  const versions = [...fs.readFileSync(server, 'latin1').matchAll(/\0GLIBC_2\.(\d+)/g)];
  const needed = Math.max(...versions.map(([, minor]) => Number(minor)));
  if (needed > oldestGlibc) throw new Error(`${server} needs glibc 2.${needed}`);
  return server;
}

/**
 * @param {string} server The program that the extension carries.
 * @param {string} vsix The file to write.
 */
export async function packageExtension(server, vsix) {
  fs.rmSync(dist, { recursive: true, force: true });
  const bundled = await bundle();
  fs.writeFileSync(path.join(dist, 'THIRD-PARTY.txt'), [...packagesOf(bundled), ...crates()].map(notice).join('\n'));
  fs.copyFileSync(server, path.join(dist, serverName));
  for (const file of ['LICENSE-MIT', 'LICENSE-APACHE', 'examples/tour.c', 'schemas/costdist.schema.json']) {
    fs.copyFileSync(path.join(root, file), path.join(dist, path.basename(file)));
  }
  fs.copyFileSync(path.join(root, 'CHANGELOG.md'), path.join(extension, 'CHANGELOG.md'));
  fs.mkdirSync(path.dirname(vsix), { recursive: true });
  await createVSIX({
    cwd: extension,
    packagePath: vsix,
    target: platform,
    dependencies: false,
    allowMissingRepository: true,
    skipLicense: true,
  });
}

/** @returns {Promise<string[]>} The files that went into the bundles. */
async function bundle() {
  const common = /** @type {const} */ ({ absWorkingDir: extension, bundle: true, minify: true, metafile: true });
  const results = await Promise.all([
    esbuild.build({
      ...common,
      entryPoints: ['src/extension.ts'],
      outdir: dist,
      platform: 'node',
      external: ['vscode'],
    }),
    esbuild.build({
      ...common,
      entryPoints: ['webview/main.ts', 'webview/panel.css'],
      outdir: path.join(dist, 'webview'),
      loader: { '.woff2': 'file' },
      // Older formats of the same fonts, which VS Code never asks for.
      external: ['*.woff', '*.ttf'],
    }),
  ]);
  return results.flatMap(({ metafile }) => Object.keys(metafile.inputs));
}

/**
 * @param {string[]} files
 * @returns {string[]} The folders of the npm packages that they belong to.
 */
function packagesOf(files) {
  const folders = new Set(files.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []));
  return [...folders].map((folder) => path.join(extension, folder));
}

/** @returns {string[]} The folders of the crates that the server is built from. */
function crates() {
  const host = output('rustc', ['--print', 'host-tuple']).trim();
  const options = { maxBuffer: 64 << 20 };
  /** @type {{ packages: { source: string | null, manifest_path: string }[] }} */
  const { packages } = JSON.parse(
    output('cargo', ['metadata', '--format-version=1', '--filter-platform', host], options),
  );
  return packages.filter(({ source }) => source).map((crate) => path.dirname(crate.manifest_path));
}

/** @param {string} folder */
function notice(folder) {
  const files = fs
    .readdirSync(folder, { withFileTypes: true })
    .filter((it) => it.isFile() && /^(licen[cs]e|copying)/i.test(it.name));
  const texts = files.map(({ name }) => fs.readFileSync(path.join(folder, name), 'utf8'));
  return [`${'='.repeat(80)}\n${path.basename(folder)}\n`, ...texts].join('\n');
}
