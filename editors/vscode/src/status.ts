import * as vscode from 'vscode';
import type { Counts } from './messages';
import { isSource } from './server';
import type { Health, Server } from './server';

/** The status bar item. It stays out of sight in files that have no annotation, unless the server is down. */
export function showStatus(server: Server): vscode.Disposable {
  const item = vscode.window.createStatusBarItem('costdist.status', vscode.StatusBarAlignment.Left);
  item.name = 'costdist';
  const counts = new Map<string, Counts>();
  let health: Health = 'starting';

  const update = (): void => {
    const document = vscode.window.activeTextEditor?.document;
    const summary = summarise(document && counts.get(document.uri.toString()));
    const stopped = health === 'stopped';
    item.text = stopped
      ? '$(error) costdist'
      : health === 'starting'
        ? '$(loading~spin) costdist'
        : `$(graph) ${summary}`;
    item.backgroundColor = stopped ? new vscode.ThemeColor('statusBarItem.errorBackground') : undefined;
    item.command = stopped ? 'costdist.restart' : 'costdist.showDistribution';
    item.tooltip = tooltip(health);
    if (document && isSource(document) && (summary || health !== 'running')) item.show();
    else item.hide();
  };

  return vscode.Disposable.from(
    item,
    vscode.window.onDidChangeActiveTextEditor(update),
    vscode.workspace.onDidCloseTextDocument((document) => counts.delete(document.uri.toString())),
    server.onHealth((now) => {
      health = now;
      update();
    }),
    server.onAnalysed((now) => {
      counts.set(now.uri, now);
      // The walkthrough's first step waits for this.
      if (summarise({ ...now, refused: 0 }))
        void vscode.commands.executeCommand('setContext', 'costdist.answered', true);
      update();
    }),
  );
}

function summarise(counts: Counts | undefined): string {
  const parts = {
    exact: counts?.exact,
    bounded: counts?.bounded,
    calibrated: counts?.calibrated,
    'to calibrate': counts?.uncalibrated,
    'at some values only': counts?.conditional,
    'on a guess': counts?.doubtful,
    'not analysed': counts?.refused,
  };
  return Object.entries(parts)
    .flatMap(([label, count]) => (count ? [`${count} ${label}`] : []))
    .join(', ');
}

function tooltip(health: Health): vscode.MarkdownString {
  const commands = { Distribution: 'costdist.showDistribution', Restart: 'costdist.restart', Log: 'costdist.showLog' };
  const links = Object.entries(commands).map(([label, command]) => `[${label}](command:${command})`);
  const text = new vscode.MarkdownString(`The costdist server is ${health}.\n\n${links.join(' · ')}`);
  text.isTrusted = { enabledCommands: Object.values(commands) };
  return text;
}
