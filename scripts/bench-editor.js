// `npm run bench:editor [-- EDITS]`: the language server's speed and memory on large files, through the protocol.

import { spawn } from 'node:child_process';
import os from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { largeFile } from './lib/large-file.js';
import { installPackages, main, output } from './lib/system.js';

const uri = pathToFileURL(path.join(os.tmpdir(), 'costdist-bench', 'large.c')).href;
/** An editor asks for the hints of what is on screen, and of about as much again. */
const linesInView = 100;
/** After this many keystrokes the typist pauses, and the whole file's diagnostics come. */
const burst = 50;

await main(async () => {
  installPackages();
  const { buildServer } = await import('./lib/build.js');
  const server = buildServer();
  console.log(`${os.cpus()[0]?.model}, ${os.availableParallelism()} cores`);
  const small = await measure(server, 200, Number(process.argv[2] ?? 10_000));
  const large = await measure(server, 2000, 200);
  console.table({ '200 annotations': small, '2,000 annotations': large });
});

/**
 * @param {string} server
 * @param {number} annotations
 * @param {number} edits
 */
async function measure(server, annotations, edits) {
  const rpc = await import('vscode-jsonrpc/node');
  const child = spawn(server, ['lsp'], {
    env: { ...process.env, COSTDIST_LOG: 'warn' },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const connection = rpc.createMessageConnection(child.stdout, child.stdin);
  connection.listen();
  await connection.sendRequest('initialize', { capabilities: { experimental: { costdistViews: true } } });
  /** @returns {Promise<{ refused: number }>} */
  const analysed = () => new Promise((resolve) => connection.onNotification('costdist/analysed', resolve));
  const megabytes = () => Math.round(Number(output('ps', ['-o', 'rss=', '-p', String(child.pid)])) / 1024);
  /** @param {number} first @param {number} last @returns {Promise<unknown[]>} */
  const hints = (first, last) =>
    connection.sendRequest('textDocument/inlayHint', {
      textDocument: { uri },
      range: { start: { line: Math.max(first, 0), character: 0 }, end: { line: last, character: 0 } },
    });

  const text = largeFile(annotations);
  const lines = text.split('\n');
  const opened = performance.now();
  await connection.sendNotification('textDocument/didOpen', {
    textDocument: { uri, languageId: 'c', version: 0, text },
  });
  const [{ refused }] = await Promise.all([analysed(), hints(0, lines.length)]);
  const cold = performance.now() - opened;
  if (refused > 0) throw new Error(`${refused} annotations were refused, so the figures would flatter`);
  const memory = [megabytes()];

  const loops = lines.flatMap((content, line) => (content.includes('i < n + ') ? [line] : []));
  const times = [];
  for (let version = 1; version <= edits; version++) {
    // A new bound each time, so that every keystroke poses a problem that is not in the cache.
    const line = loops[(Math.floor(version / burst) * 37) % loops.length] ?? 0;
    const edited = (lines[line] ?? '').replace(/n \+ \d+/, `n + ${annotations + version}`);
    const range = { start: { line, character: 0 }, end: { line: line + 1, character: 0 } };
    const pause = version % burst === 0 ? analysed() : undefined;
    const typed = performance.now();
    const change = { textDocument: { uri, version }, contentChanges: [{ range, text: `${edited}\n` }] };
    await connection.sendNotification('textDocument/didChange', change);
    const fresh = await hints(line - linesInView / 2, line + linesInView / 2);
    times.push(performance.now() - typed);
    if (fresh.length === 0) throw new Error(`no hints after the edit of line ${line + 1}`);
    await pause;
    if (version % Math.ceil(edits / 4) === 0) memory.push(megabytes());
  }
  child.stdin.end();

  const sorted = times.toSorted((a, b) => a - b);
  const quantile = (/** @type {number} */ share) => Number(sorted[Math.floor(sorted.length * share)]?.toFixed(1));
  return {
    lines: lines.length,
    'cold open, ms': Math.round(cold),
    edits,
    'keystroke p50, ms': quantile(0.5),
    'p95, ms': quantile(0.95),
    'MB: open, then each quarter': memory.join(' '),
  };
}
