// The packaged extension in a real VS Code. The tests share one window, in order. `npm test` sets the variables.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, before, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Workbench, loosely } from '../../scripts/lib/workbench.js';

let editor;

before(async () => {
  assert.ok(process.env.COSTDIST_VSIX, 'COSTDIST_VSIX must name the packaged extension');
  editor = await Workbench.open({
    vsix: process.env.COSTDIST_VSIX,
    folder: path.join(import.meta.dirname, 'workspace'),
    file: 'main.c',
    askForTrust: true,
    settings: { 'security.workspace.trust.startupPrompt': 'never', 'files.autoSave': 'off' },
  });
});
after(() => editor?.close());

const seen = (locator, text) =>
  locator
    .filter({ hasText: loosely(text) })
    .first()
    .waitFor();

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
  assert.match(await hover.innerText(), /cost in steps · exact[^]*1\s*\/\s*n\s+if\s1\s<=\sout\s<=\sn[^]*mean 10\.5/);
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
  await panel.getByLabel('threshold', { exact: true }).fill('15');
  await panel.getByLabel('threshold', { exact: true }).press('Enter');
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
    CSV: ['fill.csv', /^25,0\.04,1,25$/m],
    SVG: ['fill.svg', /^<svg[^]*twice/],
    LaTeX: ['fill.tex', /\\frac/],
  };
  for (const [format, [name, content]] of Object.entries(exports)) {
    await panel.getByRole('button', { name: `Export ${format}` }).click();
    await seen(editor.page.locator('.quick-input-list .monaco-list-row'), '..');
    await editor.page.locator('.quick-input-action').getByText('OK').click();
    const file = path.join(editor.folder, name);
    for (let tries = 0; tries < 600 && !fs.statSync(file, { throwIfNoEntry: false })?.size; tries++) await sleep(100);
    assert.match(fs.readFileSync(file, 'utf8'), content);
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
