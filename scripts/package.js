// `npm run package`: this platform's .vsix, and beside it a copy of the server that it carries.

import fs from 'node:fs';
import path from 'node:path';
import { installPackages, main, root } from './lib/system.js';

await main(async () => {
  installPackages();
  const { buildPortableServer, packageExtension, platform } = await import('./lib/build.js');
  const server = buildPortableServer();
  const name = path.join(root, `costdist-${platform}`);
  await packageExtension(server, `${name}.vsix`);
  fs.copyFileSync(server, name + path.extname(server));
});
