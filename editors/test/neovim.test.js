// The set-up in editors/neovim, in a real Neovim. `npm test` sets the variable.

import assert from 'node:assert/strict';
import path from 'node:path';
import { test } from 'node:test';
import { output } from '../../scripts/lib/system.js';
import { neovim } from '../../scripts/lib/tools.js';

test('Neovim shows hints, a hover and a document that follows edits', () => {
  assert.ok(process.env.COSTDIST_SERVER, 'COSTDIST_SERVER must name the program');
  const PATH = path.dirname(process.env.COSTDIST_SERVER) + path.delimiter + process.env.PATH;
  const args = ['--headless', '--clean', '-n', '--cmd', 'luafile ../neovim/costdist.lua', '-c', 'luafile neovim.lua'];
  const options = { cwd: import.meta.dirname, env: { ...process.env, PATH }, timeout: 180_000 };
  const seen = JSON.parse(output(neovim(), [...args, 'workspace/main.c'], options));

  assert.match(seen.hints, /mean \(n \+ 1\) \/ 2 steps/);
  assert.match(seen.hover, /exact[^]*█[^]*P\(out\) = /);
  assert.doesNotMatch(seen.hover, /data:|command:/);
  assert.match(seen.document, /Pfill\(out\)/);
  assert.match(seen.edited, /71/);
});
