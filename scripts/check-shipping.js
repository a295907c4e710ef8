// `npm run check:shipping`: the crates build from their packages, and outside the checkout both the installed program
// and the packaged extension do the main job. `cargo install --git` sees only what is committed.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { installPackages, isWindows, main, output, root, run } from './lib/system.js';

await main(async () => {
  installPackages();
  const { packageExtension } = await import('./lib/build.js');
  const { Workbench } = await import('./lib/workbench.js');
  const outside = fs.mkdtempSync(path.join(os.tmpdir(), 'costdist-shipping-'));
  try {
    const folder = path.join(outside, 'project');
    fs.cpSync(path.join(root, 'examples'), folder, { recursive: true });

    run('cargo', ['package', '--workspace', '--locked', '--allow-dirty']);
    run('cargo', ['install', '--locked', '--git', pathToFileURL(root).href, '--root', outside, 'costdist'], {
      cwd: outside,
    });
    const program = path.join(outside, 'bin', isWindows ? 'costdist.exe' : 'costdist');
    const report = output(program, ['analyze', 'dice.c', '--function', 'add', '--format', 'json'], { cwd: folder });
    assert.equal(JSON.parse(report).results[0].mean, 'n + 1');
    console.log('The installed program finds the mean of add.');

    const vsix = path.join(outside, 'costdist.vsix');
    await packageExtension(program, vsix);
    fs.rmSync(program);
    const editor = await Workbench.open({ vsix, folder, file: 'dice.c' });
    try {
      await editor.line('mean n + 1').waitFor();
      await editor.goTo('dice.c', 'add(int');
      assert.match(await (await editor.hover()).innerText(), /returned value · exact/);
      console.log('The packaged extension shows its distribution.');
    } finally {
      await editor.close();
    }
  } finally {
    fs.rmSync(outside, { recursive: true, force: true });
  }
});
