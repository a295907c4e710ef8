// Even Better TOML takes only absolute addresses of schemas, and a manifest cannot know where it is installed.
// So the address goes into the user's settings, if the user agrees.

import * as vscode from 'vscode';

const files = '(^|/)costdist\\.toml$';
const setting = 'evenBetterToml.schema.associations';

export function offerSchema(context: vscode.ExtensionContext): vscode.Disposable {
  // The extension's own folder has a new name after each update.
  const copy = vscode.Uri.file(vscode.Uri.joinPath(context.globalStorageUri, 'costdist.schema.json').fsPath);
  const renew = (): Thenable<void> =>
    vscode.workspace.fs.copy(vscode.Uri.joinPath(context.extensionUri, 'dist', 'costdist.schema.json'), copy, {
      overwrite: true,
    });
  const associations = (): Record<string, string> =>
    vscode.workspace.getConfiguration().inspect<Record<string, string>>(setting)?.globalValue ?? {};
  const isInstalled = (): boolean => vscode.workspace.getConfiguration().has(setting);

  const associate = async (): Promise<void> => {
    if (!isInstalled()) {
      void vscode.window.showInformationMessage('Install the Even Better TOML extension first.');
      return;
    }
    await renew();
    await vscode.workspace.getConfiguration().update(setting, { ...associations(), [files]: copy.toString() }, true);
  };
  const offer = async ({ uri }: vscode.TextDocument): Promise<void> => {
    const isOurs = new RegExp(files).test(uri.path);
    if (!isOurs || !isInstalled() || files in associations() || context.globalState.get('offeredSchema')) return;
    await context.globalState.update('offeredSchema', true);
    const question = 'Let Even Better TOML check and complete costdist.toml? This adds its schema to your settings.';
    if (await vscode.window.showInformationMessage(question, 'Add Schema')) await associate();
  };

  if (files in associations()) void renew();
  for (const document of vscode.workspace.textDocuments) void offer(document);
  return vscode.Disposable.from(
    vscode.commands.registerCommand('costdist.useSchema', associate),
    vscode.workspace.onDidOpenTextDocument(offer),
  );
}
