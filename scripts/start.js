// `npm start`: builds everything and opens VS Code with the extension on the examples.

import { randomBytes } from 'node:crypto';
import path from 'node:path';
import { addressOf, buildLogModule, startCodeServer } from './lib/code-server.js';
import { cache, findProgram, installPackages, main, root, run } from './lib/system.js';

await main(async () => {
  installPackages();
  const { buildServer, packageExtension } = await import('./lib/build.js');
  const vsix = path.join(cache, 'costdist.vsix');
  await packageExtension(buildServer(), vsix);

  const examples = path.join(root, 'examples');
  if (findProgram('code')) {
    // A development window has the extension without installing it in the user's profile.
    const extension = `--extensionDevelopmentPath=${path.join(root, 'editors', 'vscode')}`;
    run('code', ['--new-window', extension, examples, path.join(examples, 'tour.c')]);
    return;
  }
  buildLogModule();
  const password = randomBytes(12).toString('base64url');
  const { origin } = await startCodeServer({ profile: path.join(cache, 'profile'), vsix, password });
  console.log(`\nOpen      ${addressOf(origin, examples, 'tour.c')}\nPassword  ${password}\n\nCtrl+C stops it.`);
});
