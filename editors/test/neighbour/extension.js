import * as vscode from 'vscode';
import { LanguageClient } from 'vscode-languageclient/node';

export function activate(context) {
  const server = { command: 'clangd', args: ['--background-index=false'] };
  const client = new LanguageClient('clangd', server, { documentSelector: [{ scheme: 'file', language: 'c' }] });
  context.subscriptions.push(
    client,
    vscode.commands.registerCommand('neighbour.clangd', () => client.start()),
  );
}
