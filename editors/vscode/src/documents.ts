import * as vscode from 'vscode';
import type { Target, View } from './messages';
import { reasonOf } from './server';
import type { Server } from './server';

const scheme = 'costdist';

type Address = Target & { view: View };

/** Serves the stages of the analysis as read-only documents that follow edits. */
export function provideDocuments(server: Server): vscode.Disposable {
  const changed = new vscode.EventEmitter<vscode.Uri>();
  return vscode.Disposable.from(
    changed,
    vscode.workspace.registerTextDocumentContentProvider(scheme, {
      onDidChange: changed.event,
      provideTextDocumentContent: (uri, token) =>
        server
          .request('view', addressOf(uri), token)
          .catch((error: unknown) => `// Not available: ${reasonOf(error)}\n`),
    }),
    server.onChanged((source) => {
      for (const { uri } of vscode.workspace.textDocuments) {
        if (targetShownIn(uri)?.uri === source) changed.fire(uri);
      }
    }),
  );
}

export async function openDocument(target: Target, view: View): Promise<void> {
  const name = target.index === 0 ? target.function : `${target.function}.${target.index + 1}`;
  const query = new URLSearchParams({ uri: target.uri, function: target.function, index: String(target.index), view });
  const path = `/${name}.${view}.${view === 'instrumented' ? 'c' : 'costdist'}`;
  const uri = vscode.Uri.from({ scheme, path, query: query.toString() });
  await vscode.window.showTextDocument(uri, { viewColumn: besideSource(), preserveFocus: true, preview: false });
}

export function targetShownIn(uri: vscode.Uri): Target | undefined {
  return uri.scheme === scheme ? addressOf(uri) : undefined;
}

/** A view opened from another view joins it, and does not split the window again. */
function besideSource(): vscode.ViewColumn {
  const active = vscode.window.activeTextEditor?.document.uri;
  return active?.scheme === scheme ? vscode.ViewColumn.Active : vscode.ViewColumn.Beside;
}

function addressOf(uri: vscode.Uri): Address {
  const query = new URLSearchParams(uri.query);
  const field = (name: string): string => query.get(name) ?? '';
  return { uri: field('uri'), function: field('function'), index: Number(field('index')), view: field('view') as View };
}
