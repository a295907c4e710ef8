// A project as a whole: the Costs view and its kin in a real VS Code, and a survey's page in a real browser.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { after, before, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { output } from '../../scripts/lib/system.js';
import { Workbench, loosely } from '../../scripts/lib/workbench.js';

const main = `void clear(int *a, int n) {
  for (int i = 0; i < n; i++) a[i] = 0;
}

// Toanalyze: rows(_, N)
//   N ~ uniform(1, 8)
void rows(int *a, int n) {
  for (int i = 0; i < n; i++) clear(a, n); // </li><script>document.title = 'run'</script>
}
`;
const closed = `// Toanalyze: send(_)
//   budget: max <= 10
void send(char *to) {
  for (int i = 0; i < 16; i++) to[i] = 0;
}
`;

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'costdist-'));
const folder = path.join(scratch, 'project');
let editor;

before(async () => {
  assert.ok(process.env.COSTDIST_VSIX, 'COSTDIST_VSIX must name the packaged extension');
  fs.mkdirSync(folder);
  fs.writeFileSync(path.join(folder, 'main.c'), main.replace('clear(a, n);', 'clear(a, 1);'));
  fs.writeFileSync(path.join(folder, 'closed.c'), closed);
  const git = (...args) =>
    output('git', ['-c', 'user.name=Test', '-c', 'user.email=test@example.org', ...args], { cwd: folder });
  git('init', '-q');
  git('add', '.');
  git('commit', '-q', '--no-gpg-sign', '-m', 'Start');
  fs.writeFileSync(path.join(folder, 'main.c'), main);
  const settings = { 'files.autoSave': 'off' };
  editor = await Workbench.open({ vsix: process.env.COSTDIST_VSIX, folder, file: 'main.c', settings });
});
after(async () => {
  await editor?.close();
  fs.rmSync(scratch, { recursive: true });
});

const row = (text) => editor.page.locator('.monaco-list-row', { hasText: loosely(text) }).first();

test('a hint says how the cost has changed since the last commit', async () => {
  await editor.line('▲ dearer').waitFor();
});

test('the hover of a function with no annotation is inferred, and one click keeps it', async () => {
  await editor.goTo('main.c', 'clear(int');
  const hover = await editor.hover();
  assert.match(await hover.innerText(), /Inferred: clear\(_, \w+\)[^]*exact/);
  await hover.getByText('Keep this annotation').click();
  await editor.line('// Toanalyze: clear(_,').waitFor();
});

test('the budget of a file that is not open is in Problems', async () => {
  await editor.command('Problems: Focus on Problems View');
  await row('budget fails: the maximum is 16 steps').waitFor();
});

test('the Costs view lists budgets and functions, and leads to them', async () => {
  await editor.command('Focus on Costs View');
  await row('max <= 10 · fails').waitFor();
  const tree = editor.page.locator('.pane', { has: editor.page.locator('.pane-header', { hasText: 'Costs' }) });
  await tree.locator('.monaco-list-row', { hasText: 'main.c' }).click();
  await tree.locator('.monaco-list-row', { hasText: /clear.*iterations/ }).waitFor();
  await row('max <= 10 · fails').click();
  await editor.line('void send').waitFor();
});

test("a survey's page sorts, searches and unfolds, loads nothing, and runs none of the user's text", async () => {
  const file = path.join(scratch, 'survey.html');
  fs.writeFileSync(file, output(process.env.COSTDIST_SERVER, ['survey', '--format', 'html'], { cwd: folder }));
  const page = await editor.page.context().browser().newPage();
  const [requests, errors] = [[], []];
  page.on('request', (request) => requests.push(request.url()));
  page.on('pageerror', (error) => errors.push(error));
  await page.goto(pathToFileURL(file).href);
  const names = () => page.locator('tbody:visible button').allInnerTexts();
  assert.deepEqual(await names(), ['clear', 'rows', 'send']);
  await page.getByRole('button', { name: 'At size' }).click();
  assert.deepEqual(await names(), ['clear', 'rows', 'send']);
  await page.getByRole('button', { name: 'At size' }).click();
  assert.deepEqual(await names(), ['send', 'rows', 'clear']);
  await page.getByRole('searchbox').fill('rows main');
  assert.deepEqual(await names(), ['rows']);
  await page.getByRole('button', { name: 'rows' }).click();
  await page.locator('figure svg:visible').first().waitFor();
  assert.match(await page.locator('.source:visible').innerText(), /<script>document\.title[^]*rows#1/);
  assert.deepEqual([await page.title(), requests.length, errors], ['costdist survey', 1, []]);
});
