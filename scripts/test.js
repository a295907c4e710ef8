// `npm test`: every test, with whatever they need installed first.

import fs from 'node:fs';
import path from 'node:path';
import { installCodeServer } from './lib/code-server.js';
import { cache, installPackages, main, root, run } from './lib/system.js';

await main(async () => {
  installPackages();
  const { packageExtension, serverPath } = await import('./lib/build.js');
  const { browser, clangd, neovim } = await import('./lib/tools.js');
  browser();
  clangd();
  neovim();
  installCodeServer();

  run('cargo', ['test', '--workspace', '--locked', '--no-fail-fast']);

  // The editors run the server that the tests above have just built.
  const env = { ...process.env, COSTDIST_SERVER: serverPath('debug'), COSTDIST_VSIX: path.join(cache, 'test.vsix') };
  await packageExtension(env.COSTDIST_SERVER, env.COSTDIST_VSIX);
  const folder = path.join(root, 'editors', 'test');
  const tests = fs.readdirSync(folder).filter((file) => file.endsWith('.test.js'));
  const options = ['--test', '--test-concurrency=1', '--test-reporter=spec'];
  run(process.execPath, [...options, ...tests.map((file) => path.join(folder, file))], { env });
});
