// `npm run bench:project [-- SERVER]`: speed and memory in a project of linked files with a large shared header. Linux only.

import { spawn, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { writeProject } from './lib/large-project.js';
import { installPackages, main } from './lib/system.js';

const keystrokes = 200;
const openFiles = 50;
/** For `ulimit -v`, in kilobytes. */
const addressSpace = 4_000_000;

await main(async () => {
  installPackages();
  const server = process.argv[2] ? path.resolve(process.argv[2]) : (await import('./lib/build.js')).buildServer();
  const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'costdist-bench-'));
  /** @param {Parameters<typeof writeProject>[1]} shape */
  const project = (shape) => {
    const folder = path.join(scratch, Object.values(shape).join('-'));
    writeProject(folder, shape);
    return folder;
  };
  try {
    /** @type {Record<string, object>} */
    const editor = {};
    for (const headerLines of [10_000, 100_000]) {
      for (const calls of /** @type {const} */ (['none', 'tree'])) {
        const folder = project({ files: 300, headerLines, calls });
        editor[`${headerLines} lines, calls: ${calls}`] = await edit(server, folder);
      }
    }
    console.table(editor);
    /** @type {Record<string, object>} */
    const checks = {};
    for (const calls of /** @type {const} */ (['tree', 'one chain'])) {
      for (const files of calls === 'tree' ? [30, 300] : [10, 100]) {
        checks[`${files} files, calls: ${calls}`] = check(server, project({ files, headerLines: 10_000, calls }));
      }
    }
    console.table(checks);
  } finally {
    fs.rmSync(scratch, { recursive: true });
  }
});

/**
 * Types in one file, and then opens many, all under a cap on the address space.
 * @param {string} server
 * @param {string} folder
 */
async function edit(server, folder) {
  const rpc = await import('vscode-jsonrpc/node');
  const child = spawn('sh', ['-c', `ulimit -v ${addressSpace} && exec "$0" lsp`, server], {
    env: { ...process.env, COSTDIST_LOG: 'warn' },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const connection = rpc.createMessageConnection(child.stdout, child.stdin);
  /** @type {Map<string, (counts: { exact: number }) => void>} */
  const waiting = new Map();
  connection.onNotification('costdist/analysed', (/** @type {{ uri: string, exact: number }} */ counts) =>
    waiting.get(counts.uri)?.(counts),
  );
  child.on('exit', (status, signal) => {
    if (!child.stdin.writableEnded) throw new Error(`the server ended with ${signal ?? status}`);
  });
  connection.listen();
  const capabilities = { experimental: { costdistViews: true } };
  await connection.sendRequest('initialize', { rootUri: pathToFileURL(folder).href, capabilities });
  const status = (/** @type {string} */ field) =>
    Math.round(Number(new RegExp(`${field}:\\s*(\\d+)`).exec(read(`/proc/${child.pid}/status`))?.[1]) / 1024);
  const range = { start: { line: 0, character: 0 }, end: { line: 100, character: 0 } };
  /** @param {string} uri @returns {Promise<unknown[]>} */
  const hints = (uri) => connection.sendRequest('textDocument/inlayHint', { textDocument: { uri }, range });
  const open = async (/** @type {number} */ index) => {
    const file = path.join(folder, `file${index}.c`);
    const [uri, text] = [pathToFileURL(file).href, read(file)];
    /** @type {Promise<{ exact: number }>} */
    const analysed = new Promise((resolve) => waiting.set(uri, resolve));
    await connection.sendNotification('textDocument/didOpen', {
      textDocument: { uri, languageId: 'c', version: 0, text },
    });
    const position = { line: text.split('\n').findIndex((line) => line.startsWith('void clear')), character: 6 };
    const hover = connection.sendRequest('textDocument/hover', { textDocument: { uri }, position });
    const [{ exact }] = await Promise.all([analysed, hints(uri), hover]);
    if (exact !== 1) throw new Error(`${file} has no exact answer, so the figures would flatter`);
    return { uri, lines: text.split('\n') };
  };

  const { uri, lines } = await open(299);
  const line = lines.findIndex((content) => content.includes('i < n + 1'));
  const [times, work] = /** @type {[number[], number[]]} */ ([[], []]);
  for (let version = 1; version <= keystrokes; version++) {
    // A new bound each time, so that every keystroke poses a problem that is not in the cache.
    const text = `${lines[line]?.replace('n + 1', `n + ${version + 1}`)}\n`;
    const range = { start: { line, character: 0 }, end: { line: line + 1, character: 0 } };
    const [busy, typed] = [cpuTime(child.pid), performance.now()];
    const change = { textDocument: { uri, version }, contentChanges: [{ range, text }] };
    await connection.sendNotification('textDocument/didChange', change);
    if ((await hints(uri)).length === 0) throw new Error('no hints after an edit');
    times.push(performance.now() - typed);
    work.push(cpuTime(child.pid) - busy);
  }
  // From here on the budgets of the closed files are checked too. The files come all at once, as when a window is restored.
  await connection.sendNotification('initialized', {});
  await Promise.all([...Array(openFiles - 1).keys()].map((index) => open(index * 6)));
  const figures = { [`MB, ${openFiles} open`]: status('VmRSS'), peak: status('VmHWM'), reserved: status('VmPeak') };
  child.stdin.end();

  return { 'key ms: p50, p95': quantiles(times), 'CPU ms': quantiles(work), ...figures };
}

/** @param {number[]} samples */
function quantiles(samples) {
  const sorted = samples.toSorted((a, b) => a - b);
  return [0.5, 0.95].map((share) => sorted[Math.floor(sorted.length * share)]?.toFixed(1)).join(', ');
}

/**
 * Of all its threads, in milliseconds.
 * @param {number | undefined} pid
 */
function cpuTime(pid) {
  const ofThread = (/** @type {string} */ thread) => {
    try {
      return parseInt(read(`/proc/${pid}/task/${thread}/schedstat`)) / 1e6;
    } catch {
      // An idle thread has just ended.
      return 0;
    }
  };
  return fs.readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + ofThread(thread), 0);
}

/**
 * @param {string} server
 * @param {string} folder
 */
function check(server, folder) {
  const script = `import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)`;
  const { status, stdout, stderr } = spawnSync('python3', ['-c', script, server, 'check'], { cwd: folder });
  if (status !== 0) throw new Error(`check failed in ${folder}: ${String(stderr)}`);
  const [seconds = 0, kilobytes = 0] = String(stdout).split(' ').map(Number);
  return { 'CPU seconds': Number(seconds.toFixed(2)), 'peak MB': Math.round(kilobytes / 1024) };
}

/** @param {string} file */
function read(file) {
  return fs.readFileSync(file, 'utf8');
}
