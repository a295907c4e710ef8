// The packaged extension in a real VS Code. The tests share one window, in order. `npm test` sets the variables.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, before, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { createVSIX } from '@vscode/vsce';
import * as esbuild from 'esbuild';
import { cache, findProgram } from '../../scripts/lib/system.js';
import { Workbench, loosely } from '../../scripts/lib/workbench.js';

let editor;

before(async () => {
  assert.ok(process.env.COSTDIST_VSIX, 'COSTDIST_VSIX must name the packaged extension');
  editor = await Workbench.open({
    vsix: process.env.COSTDIST_VSIX,
    others: [await packageNeighbour()],
    folder: path.join(import.meta.dirname, 'workspace'),
    file: 'main.c',
    askForTrust: true,
    settings: {
      'security.workspace.trust.startupPrompt': 'never',
      'files.autoSave': 'off',
      'workbench.editor.enablePreviewFromQuickOpen': true,
      'editor.quickSuggestions': { other: 'off' },
    },
  });
});
after(() => editor?.close());

const seen = (locator, text) =>
  locator
    .filter({ hasText: loosely(text) })
    .first()
    .waitFor();

const field = (name) => editor.panel.getByLabel(name, { exact: true });
const tail = (text) => seen(editor.panel.getByRole('status'), text);

async function enter(name, text) {
  await field(name).fill(text);
  await field(name).press('Enter');
}

async function fileOnceWritten(file) {
  for (let tries = 0; tries < 600 && !fs.statSync(file, { throwIfNoEntry: false })?.size; tries++) await sleep(100);
  return fs.readFileSync(file, 'utf8');
}

async function packageNeighbour() {
  const [source, cwd] = [path.join(import.meta.dirname, 'neighbour'), path.join(cache, 'neighbour')];
  const bundle = { bundle: true, platform: 'node', external: ['vscode'], outdir: path.join(cwd, 'dist') };
  await esbuild.build({ ...bundle, entryPoints: [path.join(source, 'extension.js')] });
  fs.copyFileSync(path.join(source, 'package.json'), path.join(cwd, 'package.json'));
  fs.writeFileSync(path.join(cwd, '.vscodeignore'), '');
  const packagePath = `${cwd}.vsix`;
  await createVSIX({ cwd, packagePath, dependencies: false, allowMissingRepository: true, skipLicense: true });
  return packagePath;
}

test('hints and the status item appear, with the bundled server of an untrusted folder', async () => {
  await editor.line('mean (n + 1) / 2 steps').waitFor();
  await editor.line('100% of cost').waitFor();
  await seen(editor.page.locator('.statusbar-item'), '2 exact');
  await seen(editor.page.locator('.statusbar-item'), 'Restricted Mode');
});

test('annotations are highlighted apart from comments', async () => {
  const colours = (line) =>
    line.locator('span[class^=mtk]').evaluateAll((all) => new Set(all.map((it) => it.className)).size);
  await editor.line('N ~ uniform').locator('span[class^=mtk]').nth(3).waitFor();
  assert.ok((await colours(editor.line('N ~ uniform'))) > 3);
});

test('the hover has the formula and a plot, fits, and links to the views', async () => {
  await editor.goTo('main.c', 'fill(int');
  const hover = await editor.hover();
  assert.match(await hover.innerText(), /cost in steps · exact[^]*mean 10\.5[^]*1\s*\/\s*n\s+if\s1\s<=\sout\s<=\sn/);
  assert.ok(await hover.locator('img').evaluate((image) => image.decode().then(() => image.naturalWidth > 100)));
  const content = hover.locator('.monaco-hover-content');
  assert.ok(await content.evaluate((it) => it.scrollHeight <= it.clientHeight + 1), 'the hover needs scrolling');
  await hover.getByText('derivation').click();
  await editor.line('rem-sum', 'costdist').waitFor();
});

test('code actions open the three programs', async () => {
  const views = { 'instrumented code': 'a[i] = 0', 'sliced program': 'step + 1', 'probability program': 'Pfill(' };
  for (const [view, text] of Object.entries(views)) {
    await editor.goTo('main.c', 'fill(int');
    await editor.codeAction(`Show ${view}`);
    await editor.page.locator(`.monaco-editor[data-uri*="fill.${view.split(' ')[0]}."]`).waitFor();
    await editor.line(text, 'costdist').waitFor();
  }
});

test('the panel follows its slider and threshold by keyboard, compares and exports', async () => {
  await editor.goTo('main.c', 'fill(int');
  await editor.command('costdist: Show Distribution Panel');
  const { panel } = editor;
  await panel.locator('.katex').first().waitFor();
  await enter('threshold', '15');
  await seen(panel.getByRole('status'), 'P(cost > 15) = 25%');
  for (let step = 0; step < 5; step++) await panel.getByLabel('n slider').press('ArrowRight');
  await seen(panel.getByRole('status'), 'P(cost > 15) = 40%');
  assert.equal(await panel.locator('.plots svg').first().locator('rect').count(), 25);

  await panel.getByLabel('Compare with').selectOption('twice(_, N)');
  await seen(panel.getByRole('status'), 'P(cost > 15) = 72%');
  assert.equal(await panel.locator('.katex-error').count(), 0);
  const page = await panel.locator('body').evaluate(async (body) => {
    const document = body.ownerDocument;
    body.append(Object.assign(document.createElement('script'), { text: 'document.body.dataset.ran = true' }));
    const fonts = [...(await document.fonts.ready)].filter((font) => font.status === 'loaded');
    return { inlineScriptRan: 'ran' in body.dataset, hasMathFont: fonts.some((font) => font.family === 'KaTeX_Math') };
  });
  assert.deepEqual(page, { inlineScriptRan: false, hasMathFont: true });

  const exports = {
    CSV: ['fill-twice.csv', /^25,0\.04,1,25,"fill\(_, N\)","main.c","n = 25"[^]*^50,0\.04,1,25,"twice/m],
    SVG: ['fill-twice.svg', /^<svg[^]*n = 25[^]*P\(cost &gt; 15\) = 40%[^]*twice[^]*72%[^]*log scale/],
    LaTeX: ['fill-twice.tex', /fill[^]*n = 25[^]*\\frac[^]*twice[^]*\\frac/],
  };
  for (const [format, [name, content]] of Object.entries(exports)) {
    await panel.getByRole('button', { name: `Export ${format}` }).click();
    await seen(editor.page.locator('.quick-input-list .monaco-list-row'), '..');
    await editor.page.locator('.quick-input-action').getByText('OK').click();
    assert.match(await fileOnceWritten(path.join(editor.folder, name)), content);
  }
});

test('an edit to the loop changes the panel, the hover, the hints and an open document', async () => {
  await editor.goTo('main.c', ' < n; i++');
  await editor.page.keyboard.type(' - 70');
  await seen(editor.panel.getByRole('status'), 'P(cost > 15) = 100%');
  await editor.line('mean (n + 141) / 2 steps').waitFor();
  await editor.goTo('main.c', 'fill(int');
  assert.match(await (await editor.hover()).innerText(), /range 71 to 90/);

  await editor.command('costdist: Show Closed Form');
  await editor.line('71', 'costdist').waitFor();
  await editor.goTo('main.c', ' < n; i++');
  await editor.page.keyboard.type(' - 300');
  await editor.line('371', 'costdist').waitFor();
});

test('a code action writes an annotation, and completion helps with the next clause', async () => {
  await editor.goTo('main.c', 'bare(int');
  await editor.codeAction('Add a cost annotation to bare');
  await editor.line('// Toanalyze: bare(_, _, Count)').waitFor();
  await seen(editor.page.locator('.statusbar-item'), '3 exact');
  await editor.page.keyboard.press('ArrowUp');
  await editor.page.keyboard.press('End');
  await editor.page.keyboard.type('; cost:');
  await seen(editor.page.locator('.suggest-widget .monaco-list-row'), 'iterations');
  await editor.page.keyboard.press('Escape');
});

test('the panel follows a source that has no tab, and a rename, and says when the source is gone', async () => {
  const folder = path.join(editor.folder, 'energy');
  fs.cpSync(path.join(import.meta.dirname, 'energy'), folder, { recursive: true });
  await editor.openFile('energy/receive.c');
  await editor.command('costdist: Show Distribution Panel');
  await editor.panel.getByLabel('Compare with').selectOption('nothing');
  await tail('P(cost > 2400) = 3.7%');
  await editor.openFile('energy/lengths.csv');
  await editor.page.locator('.tab', { hasText: 'receive.c' }).waitFor({ state: 'detached' });
  await editor.replace('energy/lengths.csv', '127,110', '127,1100');
  await tail('P(cost > 2400) ≈12.4%');
  await seen(editor.panel.locator('.findings .fails'), 'must be at most 2%');

  await editor.openFile('energy/receive.c');
  await editor.command('File: Reveal Active File in Explorer View');
  await editor.pressUntil(['F2'], editor.page.locator('.explorer-item input'));
  await editor.page.locator('.explorer-item input').fill('radio.c');
  await editor.page.keyboard.press('Enter');
  await editor.page.locator('.tab', { hasText: 'radio.c' }).click({ button: 'middle' });
  await editor.page.locator('.tab', { hasText: 'radio.c' }).waitFor({ state: 'detached' });
  await enter('threshold', '3000');
  await tail('P(cost > 3000) ≈10%');
  fs.rmSync(path.join(folder, 'radio.c'));
  await seen(editor.panel.getByRole('alert'), 'receive in energy/radio.c: its source file is gone');
  assert.equal(await editor.panel.locator('.plots svg').count(), 0);
});

test('the panel and a document stay with their annotation, and a value gives way to an edit of at:', async () => {
  await editor.openFile('sizes.c');
  await editor.goTo('sizes.c', 'N ~ uniform(1, 3');
  await editor.command('costdist: Show Closed Form');
  await editor.goTo('sizes.c', 'N ~ uniform(1, 3');
  await editor.command('costdist: Show Distribution Panel');
  await enter('threshold', '45');
  await tail('P(cost > 45) = 90%');
  await editor.replace('sizes.c', 'Toanalyze', 'Gone');
  await seen(editor.panel.locator('.statistics th'), 'fill(_, N)exact');
  await tail('P(cost > 45) = 90%');

  await enter('n', '30');
  await tail('P(cost > 45) = 50%');
  await editor.replace('sizes.c', '150', '300');
  await tail('P(cost > 45) = 95%');
  await enter('n', '30');
  await tail('P(cost > 45) = 50%');
  await field('Reset n').click();
  await tail('P(cost > 45) = 95%');
  assert.equal(await field('n').inputValue(), '300');
});

test('a reload keeps the panel and the documents, with their values', async () => {
  await enter('n', '20');
  await editor.panel.getByLabel('Compare with').selectOption('fill(_, N) in main.c');
  await tail('P(cost > 45) = 25%');
  await editor.command('File: Save All Files');
  const reloaded = editor.page.waitForEvent('load');
  await editor.command('Developer: Reload Window');
  await reloaded;
  await editor.page.locator('.tab', { hasText: 'Distribution: fill' }).click();
  await tail('P(cost > 45) = 25%');
  await seen(editor.panel.locator('.statistics th'), 'fill(_, N) in sizes.c');
  await seen(editor.panel.locator('.statistics th'), 'fill(_, N) in main.c');
  assert.deepEqual([await field('n').inputValue(), await field('threshold').inputValue()], ['20', '45']);

  await editor.page.locator('.tab', { hasText: 'fill.2.closed' }).click();
  await editor.line('3*n', 'costdist').waitFor();
  await editor.command('costdist: Show Instrumented Code');
  await editor.line('void fill(', 'costdist').waitFor();
});

test('beside clangd, both answer, and completion inside a clause leaves the rest of it', async () => {
  assert.ok(findProgram('clangd'), 'clangd must be on the PATH');
  await editor.openFile('sizes.c');
  await editor.command('Start clangd');
  await editor.page.locator('.monaco-editor .squiggly-error').first().waitFor();
  await editor.goTo('sizes.c', 'fill(int');
  const hover = await editor.hover();
  await seen(hover, 'cost in steps · exact');
  await seen(hover, 'Parameters:');

  await editor.goTo('sizes.c', 'orm(1, 3');
  await editor.pressUntil(['Control+Space'], editor.page.locator('.suggest-widget .focused', { hasText: 'uniform' }));
  await editor.page.keyboard.press('Enter');
  await editor.page.keyboard.type('X');
  await editor.line('N ~ uniformX(1, 3*n)').waitFor();
});

test('Even Better TOML is given an absolute address of the schema', async () => {
  await editor.openFile('energy/costdist.toml');
  await editor.page.getByRole('button', { name: 'Add Schema' }).click();
  const file = path.join(editor.folder, '..', 'data', 'User', 'settings.json');
  for (let tries = 0; tries < 600 && !fs.readFileSync(file, 'utf8').includes('schema.json'); tries++) await sleep(100);
  const [[pattern, address]] = Object.entries(
    JSON.parse(fs.readFileSync(file, 'utf8'))['evenBetterToml.schema.associations'],
  );
  assert.match('file:///project/costdist.toml', new RegExp(pattern));
  assert.ok(JSON.parse(fs.readFileSync(new URL(address), 'utf8')).properties.models);
});

test('the example works as an untitled file, also after a restart', async () => {
  await editor.command('costdist: Restart Server');
  await editor.command('costdist: Open an Example');
  await editor.line('n^3 + 2*n^2 steps', 'untitled').waitFor();
});

test('a server that cannot start is explained', async () => {
  const file = path.join(editor.folder, '..', 'data', 'Machine', 'settings.json');
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, JSON.stringify({ 'costdist.server.path': '/no/such/costdist' }));
  await editor.page.reload();
  await seen(editor.page.locator('.notification-list-item'), 'costdist could not start its server, /no/such/costdist');
});
