// Calibration from a code action in a real VS Code: refused in Restricted Mode, and then run as a task.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { after, before, test } from 'node:test';
import { Workbench, loosely } from '../../scripts/lib/workbench.js';

const main = `// Toanalyze: clear(_, N)
//   N ~ uniform(1, n)
//   cost: m4
void clear(volatile int *a, int n) {
  for (int i = 0; i < n; i++) a[i] = 0;
}
`;
const settings = `[models.m4.calibration]
compiler = "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -O2"
meter = "qemu"
`;

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'costdist-'));
let editor;

before(async () => {
  assert.ok(process.env.COSTDIST_VSIX, 'COSTDIST_VSIX must name the packaged extension');
  fs.writeFileSync(path.join(folder, 'main.c'), main);
  fs.writeFileSync(path.join(folder, 'costdist.toml'), settings);
  editor = await Workbench.open({
    vsix: process.env.COSTDIST_VSIX,
    folder,
    file: 'main.c',
    askForTrust: true,
    settings: { 'security.workspace.trust.startupPrompt': 'never' },
  });
});
after(async () => {
  await editor?.close();
  fs.rmSync(folder, { recursive: true });
});

const status = (text) => editor.page.locator('.statusbar-item', { hasText: loosely(text) }).waitFor();

test('calibration needs trust, runs as a task, and its answers follow', async () => {
  await status('1 not analysed');
  await editor.goTo('main.c', 'clear(volatile');
  await editor.codeAction('Calibrate clear');
  await editor.page.getByRole('button', { name: 'Manage Trust' }).click();
  assert.ok(!fs.existsSync(path.join(editor.folder, 'costdist.lock')));
  await editor.page.getByRole('button', { name: /^Trust(,|$)/ }).click();
  await editor.page.locator('.statusbar-item', { hasText: 'Restricted Mode' }).waitFor({ state: 'hidden' });
  // The page on trust is a modal editor, which gives way once the first group has the focus.
  await editor.page.waitForTimeout(3000);
  await editor.page.keyboard.press('Escape');

  await editor.goTo('main.c', 'clear(volatile');
  await editor.codeAction('Calibrate clear');
  await editor.page.locator('.terminal-wrapper.active').waitFor();
  await status('1 calibrated');
  await editor.goTo('main.c', 'clear(volatile');
  assert.match(
    await (await editor.hover()).innerText(),
    /cost in instructions · calibrated, within 0% on \d+ other runs/,
  );
});
