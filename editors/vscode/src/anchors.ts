// The panel and the documents stay with their annotation through edits and renames, or say that it is gone.

import * as vscode from 'vscode';
import type { Anchor, Target } from './messages';
import type { Server } from './server';

export function anchorAt({ uri, function: name, index }: Target): Anchor {
  return { uri, function: name, index, among: [] };
}

/** Moves the anchor to where its annotation now stands. One that is gone throws, and is left as it is for an undo. */
export async function follow(server: Server, anchor: Anchor, token?: vscode.CancellationToken): Promise<void> {
  const found = await server.request('follow', { ...anchor }, token);
  if (!found) throw new Error('this annotation has been removed');
  if (!token?.isCancellationRequested) Object.assign(anchor, found);
}

/** Returns whether the anchor's file, or a folder around it, was among those renamed. */
export function rename(anchor: Anchor, { files }: vscode.FileRenameEvent): boolean {
  const move = files.find(({ oldUri }) => `${anchor.uri}/`.startsWith(`${oldUri.toString()}/`));
  if (move) anchor.uri = move.newUri.toString() + anchor.uri.slice(move.oldUri.toString().length);
  return move !== undefined;
}

export function fileName(uri: string): string {
  return vscode.workspace.asRelativePath(vscode.Uri.parse(uri));
}
