// Running programs. This file needs no installed package, as it is what installs them.

import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

export const root = path.resolve(import.meta.dirname, '..', '..');
export const cache = path.join(root, '.cache');
export const isWindows = process.platform === 'win32';

/**
 * Runs a program to its end, and throws if it fails.
 * @param {string} program
 * @param {string[]} args
 * @param {import('node:child_process').SpawnSyncOptions} [options]
 * @returns {string} Its output, if `options` asks for a pipe.
 */
export function run(program, args, options = {}) {
  // On Windows `npm` and `code` are batch files, which only a shell starts.
  const shell = isWindows && /\.(cmd|bat)$/i.test(findProgram(program) ?? '');
  const quoted = shell ? args.map((argument) => `"${argument}"`) : args;
  const result = spawnSync(program, quoted, { cwd: root, stdio: 'inherit', shell, ...options });
  if (result.error) throw new Error(`cannot run ${program}: ${result.error.message}`);
  if (result.status !== 0) {
    const ending = result.status ?? result.signal;
    throw new Error(`${[program, ...args].join(' ')} failed with ${ending}\n${result.stderr ?? ''}`.trim());
  }
  return String(result.stdout ?? '');
}

/** @type {typeof run} */
export function output(program, args, options = {}) {
  return run(program, args, { stdio: ['ignore', 'pipe', 'inherit'], ...options });
}

/**
 * @param {...string} names
 * @returns {string | undefined} The first of them that is on the PATH.
 */
export function findProgram(...names) {
  const folders = (process.env.PATH ?? '').split(path.delimiter).filter(Boolean);
  const endings = isWindows ? ['.exe', '.cmd', '.bat'] : [''];
  return names
    .flatMap((name) => folders.flatMap((folder) => endings.map((ending) => path.join(folder, name + ending))))
    .find((file) => fs.statSync(file, { throwIfNoEntry: false })?.isFile());
}

/** Installs the packages of the lock file, unless they are there already. */
export function installPackages() {
  const age = (/** @type {string} */ file) =>
    fs.statSync(path.join(root, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (age('node_modules/.package-lock.json') < age('package-lock.json')) run('npm', ['ci', '--ignore-scripts']);
}

/**
 * Runs a script's work, and reports a failure in one line.
 * @param {() => Promise<void>} work
 */
export async function main(work) {
  try {
    await work();
  } catch (error) {
    console.error(`error: ${error instanceof Error ? error.message : String(error)}`);
    process.exitCode = 1;
  }
}
