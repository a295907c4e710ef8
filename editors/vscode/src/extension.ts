import * as vscode from 'vscode';
import { registerCalibration } from './calibrate';
import { registerCommands } from './commands';
import { showCosts } from './costs';
import { Documents } from './documents';
import { Panel } from './panel';
import { offerSchema } from './schema';
import { Server } from './server';
import { showStatus } from './status';

let running: Server | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const log = vscode.window.createOutputChannel('costdist', { log: true });
  const server = new Server(context, log);
  const panel = new Panel(context, server);
  const documents = new Documents(context, server);
  const commands = registerCommands(context, server, { panel, documents }, log);
  context.subscriptions.push(log, panel, documents, showStatus(server), offerSchema(context), ...commands);
  context.subscriptions.push(showCosts(server));
  context.subscriptions.push(...registerCalibration(server));
  running = server;
  await server.restart();
}

export async function deactivate(): Promise<void> {
  await running?.stop();
}
