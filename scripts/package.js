// `npm run package`: this platform's .vsix, with the server inside.

import path from 'node:path';
import { installPackages, main, root } from './lib/system.js';

await main(async () => {
  installPackages();
  const { buildServer, packageExtension, platform } = await import('./lib/build.js');
  await packageExtension(buildServer(), path.join(root, `costdist-${platform}.vsix`));
});
