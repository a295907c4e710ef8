// `npm run screenshot`: takes the pictures in docs/images from a real VS Code.

import path from 'node:path';
import { cache, installPackages, main, root } from './lib/system.js';

await main(async () => {
  installPackages();
  const { buildServer, packageExtension } = await import('./lib/build.js');
  const { Workbench } = await import('./lib/workbench.js');
  const vsix = path.join(cache, 'costdist.vsix');
  await packageExtension(buildServer(), vsix);

  for (const theme of ['Dark', 'Light']) {
    const settings = {
      'workbench.colorTheme': `${theme} Modern`,
      'workbench.activityBar.location': 'hidden',
      'editor.minimap.enabled': false,
      'editor.hover.above': false,
      'editor.lightbulb.enabled': 'off',
      'editor.fontSize': 13,
      'breadcrumbs.enabled': false,
    };
    const folder = path.join(root, 'examples');
    const editor = await Workbench.open({ vsix, folder, file: 'tour.c', settings, scale: 1.5, height: 912 });
    try {
      await editor.line('of cost').waitFor();
      await editor.command('View: Close Primary Side Bar');
      await editor.goTo('tour.c', 'copy_both(char');
      await editor.command('costdist: Show Distribution Panel');
      await editor.panel.locator('.katex').first().waitFor();
      await editor.goTo('tour.c', 'copy_both(char');
      const { x = 0, y = 0 } = (await editor.page.locator('.editor-group-container').last().boundingBox()) ?? {};
      await editor.page.mouse.move(x, y + 300);
      await editor.page.mouse.down();
      await editor.page.mouse.move(x + 170, y + 300, { steps: 4 });
      await editor.page.mouse.up();
      await editor.goTo('tour.c', 'copy_both(char');
      await editor.hover();
      const file = path.join(root, 'docs', 'images', `editor-${theme.toLowerCase()}.png`);
      await editor.page.locator('.part.editor').screenshot({ path: file });
      console.log(file);
    } finally {
      await editor.close();
    }
  }
});
