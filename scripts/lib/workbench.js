// Works a real VS Code as a user would, for the tests and the screenshots.

import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { chromium } from 'playwright-core';
import { addressOf, startCodeServer } from './code-server.js';
import { browser } from './tools.js';

const patience = 60_000;

export class Workbench {
  /**
   * Installs the extension in a fresh profile, and opens `file` in a copy of `folder`.
   * @param {{ vsix: string, folder: string, file: string, scale?: number, height?: number }
   *   & Pick<import('./code-server.js').Options, 'settings' | 'askForTrust' | 'others'>} options
   */
  static async open({ vsix, folder, file, scale = 1, height = 900, ...options }) {
    const profile = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'costdist-')));
    const copy = path.join(profile, path.basename(folder));
    fs.cpSync(folder, copy, { recursive: true });
    const server = await startCodeServer({ profile, vsix, ...options });
    const args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];
    const program = await chromium.launch({ executablePath: browser(), args });
    const page = await program.newPage({ viewport: { width: 1440, height }, deviceScaleFactor: scale });
    page.setDefaultTimeout(patience);
    page.on('dialog', (dialog) => dialog.accept());
    const workbench = new Workbench(page, copy, async () => {
      await program.close();
      server.stop();
      await fs.promises.rm(profile, { recursive: true, force: true, maxRetries: 10 });
    });
    await page.goto(addressOf(server.origin, copy, file));
    await page.locator('.view-line').first().waitFor();
    return workbench;
  }

  /**
   * @param {import('playwright-core').Page} page
   * @param {string} folder
   * @param {() => Promise<void>} close
   */
  constructor(page, folder, close) {
    this.page = page;
    this.folder = folder;
    this.close = close;
    this.panel = page.frameLocator('iframe.webview.ready').frameLocator('#active-frame');
  }

  /**
   * A line on screen that holds `text`, inlay hints included.
   * @param {string} text
   * @param {string} [scheme] That of the document.
   */
  line(text, scheme = '') {
    const editor = this.page.locator(scheme ? `.monaco-editor[data-uri^="${scheme}:"]` : '.monaco-editor');
    return editor.locator('.view-line', { hasText: loosely(text) }).first();
  }

  /** @param {string} name As the command palette shows it. */
  async command(name) {
    await this.choose('F1', `>${name}`, name);
  }

  /**
   * Puts the cursor at the start of `text` in the file as it is on disk, which is in the first group.
   * @param {string} file
   * @param {string} text
   */
  async goTo(file, text) {
    const source = fs.readFileSync(path.join(this.folder, file), 'utf8');
    if (!source.includes(text)) throw new Error(`${file} does not hold ${text}`);
    const lines = source.slice(0, source.indexOf(text)).split('\n');
    await this.command('View: Focus First Editor Group');
    await this.choose('F1', `:${lines.length}:${(lines.at(-1) ?? '').length + 1}`, `line ${lines.length}`);
    await this.page.locator('.quick-input-widget').waitFor({ state: 'hidden' });
    await this.page.locator('.monaco-editor.focused').waitFor();
  }

  /**
   * Opens a file in the first group.
   * @param {string} file Relative to the folder.
   */
  async openFile(file) {
    await this.command('View: Focus First Editor Group');
    await this.choose('ControlOrMeta+P', path.join(this.folder, file), path.basename(file));
    await this.page.locator(`.monaco-editor.focused[data-uri$="/${file}"]`).waitFor();
  }

  /**
   * Types over the first `text` of the file that is open in the first group, and saves it.
   * @param {string} file
   * @param {string} text
   * @param {string} typed
   */
  async replace(file, text, typed) {
    await this.goTo(file, text);
    for (let left = text.length; left > 0; left--) await this.page.keyboard.press('Shift+ArrowRight');
    await (typed ? this.page.keyboard.insertText(typed) : this.page.keyboard.press('Delete'));
    await this.page.keyboard.press('ControlOrMeta+S');
    await this.page.locator('.tab.active.dirty').waitFor({ state: 'hidden' });
  }

  /** Shows the hover at the cursor. */
  async hover() {
    await this.page.mouse.move(0, 0);
    const hover = this.page.locator('.monaco-hover:visible', { has: this.page.locator('strong') });
    await this.pressUntil(['Escape', 'ControlOrMeta+K', 'ControlOrMeta+I'], hover);
    return hover;
  }

  /** @param {string} title */
  async codeAction(title) {
    // The request that VS Code makes by itself after the cursor moves can cancel the user's.
    await this.pressUntil(['Escape', 'ControlOrMeta+.'], this.page.locator('.action-widget').getByText(title));
    const focused = this.page.locator('.action-widget .monaco-list-row.focused');
    while (!(await focused.innerText()).includes(title)) await this.page.keyboard.press('ArrowDown');
    await this.page.keyboard.press('Enter');
  }

  /**
   * @param {string[]} keys
   * @param {import('playwright-core').Locator} result
   */
  async pressUntil(keys, result) {
    for (const timeout of [patience / 20, patience / 4, patience]) {
      for (const key of keys) await this.page.keyboard.press(key);
      await result.waitFor({ timeout }).catch(() => undefined);
      if (await result.isVisible()) return;
    }
    throw new Error(`${keys.join(' ')} never showed ${result}`);
  }

  /**
   * Opens a quick pick with `key`, types, and takes the first entry once it holds `entry`.
   * @param {string} key
   * @param {string} typed
   * @param {string} entry
   */
  async choose(key, typed, entry) {
    // An editor that is still opening takes the focus, which closes the quick pick.
    for (const timeout of [patience / 20, patience / 4, patience]) {
      try {
        await this.page.keyboard.press(key);
        await this.page.locator('.quick-input-box input:visible').fill(typed, { timeout });
        await this.page.locator('.quick-input-list .monaco-list-row.focused', { hasText: entry }).waitFor({ timeout });
        break;
      } catch (error) {
        if (timeout === patience) throw error;
      }
    }
    await this.page.keyboard.press('Enter');
  }
}

/**
 * The editor draws spaces as other blanks.
 * @param {string} text
 */
export function loosely(text) {
  return new RegExp(text.replace(/[.*+?^${}()|[\]\\]/g, '\\$&').replace(/ +/g, '\\s+'));
}
