import * as fs from 'node:fs';
import * as readline from 'node:readline';
import type { Readable } from 'node:stream';
import * as vscode from 'vscode';
import {
  DidChangeConfigurationNotification,
  LanguageClient,
  RevealOutputChannelOn,
  State,
} from 'vscode-languageclient/node';
import type {
  ClientCapabilities,
  LanguageClientOptions,
  Position,
  Range,
  StaticFeature,
} from 'vscode-languageclient/node';
import type { Cost, SourceFile } from './costs-messages';
import type { Anchor, Counts, Distribution, Listed, Question, Target, View } from './messages';

interface Requests {
  files: [Record<string, never>, SourceFile[]];
  costs: [{ uri: string; onlyBudgets?: boolean }, Cost[]];
  annotations: [{ uri: string; position?: Position }, Listed[]];
  view: [Target & { view: View }, string];
  viewStart: [Target & { view: View }, Range | null];
  follow: [Anchor, Pick<Anchor, 'index' | 'among'> | null];
  comparison: [{ questions: Question[] }, Distribution[]];
  exportComparison: [{ questions: Question[]; format: 'csv' | 'latex' }, { text: string; truncated: boolean }];
}

export type Health = 'starting' | 'running' | 'stopped';

/** VS Code takes every `.h` file for C++. */
export const sources: { scheme: string; language: string; pattern?: string }[] = [
  { scheme: 'file', language: 'c' },
  { scheme: 'untitled', language: 'c' },
  { scheme: 'file', language: 'cpp', pattern: '**/*.h' },
];

export function isSource(document: vscode.TextDocument): boolean {
  return vscode.languages.match(sources, document) > 0;
}

export function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The language server's process, through restarts. */
export class Server {
  private readonly changed = new vscode.EventEmitter<string>();
  private readonly analysed = new vscode.EventEmitter<Counts>();
  private readonly health = new vscode.EventEmitter<Health>();
  private readonly files = new vscode.EventEmitter<void>();
  /** Gives the address of a file whose answers may have changed. */
  readonly onChanged = this.changed.event;
  readonly onAnalysed = this.analysed.event;
  readonly onFiles = this.files.event;
  readonly onHealth = this.health.event;

  private client: Promise<LanguageClient | undefined> = Promise.resolve(undefined);

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly log: vscode.LogOutputChannel,
  ) {
    context.subscriptions.push(
      this.changed,
      this.analysed,
      this.files,
      this.health,
      vscode.window.onDidChangeActiveColorTheme(() => this.sendSettings()),
      vscode.workspace.onDidChangeConfiguration(async (event) => {
        if (event.affectsConfiguration('costdist.server')) await this.restart();
        else if (event.affectsConfiguration('costdist')) await this.sendSettings();
      }),
    );
  }

  async restart(): Promise<void> {
    this.client = this.stop().then(() => this.start());
    await this.client;
  }

  async stop(): Promise<void> {
    const client = await this.client;
    await client?.dispose().catch((error: unknown) => {
      this.log.warn(`The server did not stop in good order: ${reasonOf(error)}`);
    });
  }

  async request<Name extends keyof Requests>(
    name: Name,
    params: Requests[Name][0],
    token?: vscode.CancellationToken,
  ): Promise<Requests[Name][1]> {
    const client = await this.client;
    if (!client?.isRunning()) throw new Error('the costdist server is not running');
    // An undefined token would be sent as a second parameter.
    return client.sendRequest(`costdist/${name}`, params, ...(token ? [token] : []));
  }

  private async start(): Promise<LanguageClient | undefined> {
    const command = this.program();
    this.health.fire('starting');
    const client = new QuietClient('costdist', 'costdist', { command, args: ['lsp'] }, this.options());
    client.registerFeature(ownViews);
    client.onNotification('costdist/changed', ({ uri }: { uri: string }) => {
      this.changed.fire(canonical(uri));
    });
    client.onNotification('costdist/analysed', (counts: Counts) => {
      this.analysed.fire({ ...counts, uri: canonical(counts.uri) });
    });
    client.onNotification('costdist/filesChanged', () => {
      this.files.fire();
    });
    client.onDidChangeState(({ newState }) => {
      this.health.fire(newState === State.Running ? 'running' : newState === State.Starting ? 'starting' : 'stopped');
    });
    try {
      await client.start();
      return client;
    } catch (error) {
      this.health.fire('stopped');
      void this.explainFailure(command, reasonOf(error));
      return undefined;
    }
  }

  private options(): LanguageClientOptions {
    return {
      documentSelector: sources,
      outputChannel: this.log,
      stdioOptions: { stdout: copyToLog, stderr: copyToLog },
      revealOutputChannelOn: RevealOutputChannelOn.Never,
      initializationOptions: settings,
      initializationFailedHandler: () => false,
      markdown: { isTrusted: { enabledCommands: ['costdist.open', 'costdist.keepAnnotation'] } },
    };
  }

  /** In a workspace that is not trusted, VS Code hides the workspace's own value of the setting. */
  program(): string {
    const configured = vscode.workspace.getConfiguration('costdist').get<string>('server.path');
    const root = vscode.workspace.workspaceFolders?.[0]?.uri.fsPath;
    if (configured) return root ? configured.replaceAll('${workspaceFolder}', () => root) : configured;
    const bundled = this.context.asAbsolutePath(`dist/costdist${process.platform === 'win32' ? '.exe' : ''}`);
    return fs.existsSync(bundled) ? bundled : 'costdist';
  }

  private async sendSettings(): Promise<void> {
    const client = await this.client;
    if (!client?.isRunning()) return;
    await client.sendNotification(DidChangeConfigurationNotification.type, { settings: { costdist: settings() } });
  }

  private async explainFailure(command: string, reason: string): Promise<void> {
    const message = `costdist could not start its server, ${command}: ${reason}`;
    this.log.error(message);
    const choice = await vscode.window.showErrorMessage(asPlainText(message), 'Set Server Path', 'Show Log');
    if (choice === 'Show Log') this.log.show();
    else if (choice) await vscode.commands.executeCommand('workbench.action.openSettings', 'costdist.server.path');
  }
}

/** Notifications turn `[label](command:…)` into a link, and paths and names may hold that. */
export function asPlainText(message: string): string {
  return message.replaceAll('](', '] (');
}

/** While starting, failures go to the log alone: the user gets one message, which says what to do. */
class QuietClient extends LanguageClient {
  private hasRun = false;

  override async start(): Promise<void> {
    await super.start();
    this.hasRun = true;
  }

  override error(message: string, data?: unknown, showNotification?: boolean | 'force'): void {
    super.error(message, data, this.hasRun && showNotification);
  }
}

/** Tells the server that this client has the `costdist.open` command. */
const ownViews: StaticFeature = {
  fillClientCapabilities(capabilities: ClientCapabilities): void {
    capabilities.experimental = { costdistViews: true };
  },
  initialize: () => undefined,
  getState: () => ({ kind: 'static' }),
  clear: () => undefined,
};

/** A line without a level is part of a panic's report. */
function copyToLog(stream: Readable, log: vscode.LogOutputChannel): void {
  readline.createInterface(stream).on('line', (line) => {
    const [, level = 'ERROR', message = line] = /^\s*(TRACE|DEBUG|INFO|WARN|ERROR) (.*)/.exec(line) ?? [];
    log[level.toLowerCase() as 'trace' | 'debug' | 'info' | 'warn' | 'error'](message);
  });
}

function settings(): Record<string, unknown> {
  const configuration = vscode.workspace.getConfiguration('costdist');
  const names = ['hover', 'inlayHints', 'project', 'includePaths', 'defines', 'dataModel'];
  const { Light, HighContrastLight } = vscode.ColorThemeKind;
  const theme = [Light, HighContrastLight].includes(vscode.window.activeColorTheme.kind) ? 'light' : 'dark';
  return { ...Object.fromEntries(names.map((name) => [name, configuration.get<unknown>(name)])), theme };
}

/** The server may spell an address with other escapes. */
export function canonical(uri: string): string {
  return vscode.Uri.parse(uri).toString();
}
