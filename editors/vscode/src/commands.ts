import * as vscode from 'vscode';
import type { Documents } from './documents';
import { views } from './messages';
import type { Target, View } from './messages';
import type { Panel } from './panel';
import { canonical, isSource } from './server';
import type { Server } from './server';

interface Views {
  panel: Panel;
  documents: Documents;
}

export function registerCommands(
  context: vscode.ExtensionContext,
  server: Server,
  { panel, documents }: Views,
  log: vscode.LogOutputChannel,
): vscode.Disposable[] {
  const open = async (target: Target, view: View | null): Promise<void> => {
    if (view) await documents.open(target, view);
    else panel.show(target);
  };
  const openAtCursor = (view: View | null) => async (): Promise<void> => {
    const target = panel.activeTarget() ?? documents.activeTarget() ?? (await chooseTarget(server));
    if (target) await open(target, view);
  };
  const register = (name: string, run: Parameters<typeof vscode.commands.registerCommand>[1]): vscode.Disposable =>
    vscode.commands.registerCommand(`costdist.${name}`, run);

  return [
    register('open', ({ view, ...target }: Target & { view: View | null }) =>
      open({ ...target, uri: canonical(target.uri) }, view),
    ),
    register('showDistribution', openAtCursor(null)),
    ...views.map((view) => register(`show${view.charAt(0).toUpperCase()}${view.slice(1)}`, openAtCursor(view))),
    register('addAnnotation', addAnnotation),
    register('openExample', () => openExample(context)),
    register('restart', () => server.restart()),
    register('showLog', () => {
      log.show();
    }),
  ];
}

/** The annotation at the cursor; where that is not clear, the user picks one. */
async function chooseTarget(server: Server): Promise<Target | undefined> {
  const editor = [vscode.window.activeTextEditor, ...vscode.window.visibleTextEditors].find(
    (it) => it && isSource(it.document),
  );
  if (!editor) {
    void offerExample();
    return undefined;
  }
  const uri = editor.document.uri.toString();
  const { line, character } = editor.selection.active;
  const all = await server.request('annotations', { uri, position: { line, character } });
  if (all.length === 0) {
    void offerAnnotation();
    return undefined;
  }
  const near = all.some((it) => it.current) ? all.filter((it) => it.current) : all;
  const items = near.map((it) => ({ label: it.title, target: { uri, function: it.function, index: it.index } }));
  const chosen =
    items.length === 1 ? items[0] : await vscode.window.showQuickPick(items, { title: 'Which annotation?' });
  return chosen?.target;
}

async function offerExample(): Promise<void> {
  if (await vscode.window.showInformationMessage('Open a C file first.', 'Open an Example'))
    await vscode.commands.executeCommand('costdist.openExample');
}

async function offerAnnotation(): Promise<void> {
  if (await vscode.window.showInformationMessage('This file has no Toanalyze comment.', 'Add One'))
    await addAnnotation();
}

async function addAnnotation(): Promise<void> {
  const kind = 'refactor.rewrite.costdist.annotate';
  await vscode.commands.executeCommand('editor.action.codeAction', { kind, apply: 'first' });
}

/** As an untitled copy, which is free to edit. */
async function openExample(context: vscode.ExtensionContext): Promise<void> {
  const bytes = await vscode.workspace.fs.readFile(vscode.Uri.joinPath(context.extensionUri, 'dist', 'tour.c'));
  const document = await vscode.workspace.openTextDocument({ language: 'c', content: Buffer.from(bytes).toString() });
  await vscode.window.showTextDocument(document, vscode.ViewColumn.Beside);
}
