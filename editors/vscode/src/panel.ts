import * as path from 'node:path';
import * as vscode from 'vscode';
import type { Choice, Distribution, FromPanel, Question, Target, ToPanel } from './messages';
import { sameTarget } from './messages';
import { asPlainText, isSource, reasonOf } from './server';
import type { Server } from './server';

const extensions = { csv: 'csv', svg: 'svg', latex: 'tex' };

/** The extension's side of the distribution panel: it keeps the user's choices and asks the server. */
export class Panel implements vscode.Disposable {
  private view: vscode.WebviewPanel | undefined;
  private question: Question | undefined;
  private compared: Target | undefined;
  private pending: vscode.CancellationTokenSource | undefined;
  private readonly listener: vscode.Disposable;

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly server: Server,
  ) {
    this.listener = server.onChanged(() => this.refresh());
  }

  show(target: Target): void {
    this.select(target);
    this.view ??= this.create();
    this.view.reveal();
    void this.refresh();
  }

  dispose(): void {
    this.listener.dispose();
    this.view?.dispose();
  }

  private create(): vscode.WebviewPanel {
    const root = vscode.Uri.joinPath(this.context.extensionUri, 'dist', 'webview');
    const options = { enableScripts: true, localResourceRoots: [root] };
    const view = vscode.window.createWebviewPanel(
      'costdist.distribution',
      'Distribution',
      vscode.ViewColumn.Beside,
      options,
    );
    view.iconPath = vscode.Uri.joinPath(this.context.extensionUri, 'images', 'icon.png');
    view.webview.html = page(view.webview, root);
    view.webview.onDidReceiveMessage((message: FromPanel) => this.receive(message));
    view.onDidDispose(() => {
      this.pending?.cancel();
      this.view = this.question = this.compared = undefined;
    });
    return view;
  }

  private select(target: Target): void {
    if (!sameTarget(target, this.question)) this.question = { ...target, values: {} };
    if (sameTarget(target, this.compared)) this.compared = undefined;
  }

  private async receive(message: FromPanel): Promise<void> {
    if (!this.question) return;
    switch (message.type) {
      case 'export':
        return this.export(this.question, message).catch((error: unknown) => {
          void vscode.window.showErrorMessage(asPlainText(`Nothing was exported: ${reasonOf(error)}`));
        });
      case 'cancel':
        this.pending?.cancel();
        return this.post({ type: 'failed', reason: 'Cancelled.' });
      case 'select':
        this.select(message.target);
        break;
      case 'compare':
        this.compared = message.target;
        break;
      case 'value':
        this.question.values[message.name] = message.text;
        break;
      case 'threshold':
        this.question.threshold = message.text.trim() || undefined;
        break;
      case 'ready':
        break;
    }
    return this.refresh();
  }

  private async refresh(): Promise<void> {
    const { question, compared, view } = this;
    if (!question || !view?.visible) return;
    this.pending?.cancel();
    const { token } = (this.pending = new vscode.CancellationTokenSource());
    await this.post({ type: 'busy' });
    try {
      const first = await this.server.request('distribution', question, token);
      const second =
        compared && (await this.server.request('distribution', alongside(first, question, compared), token));
      const choices = await this.choices();
      if (token.isCancellationRequested) return;
      view.title = `Distribution: ${question.function}`;
      const targets = compared ? [question, compared] : [question];
      await this.post({ type: 'show', choices, targets, distributions: second ? [first, second] : [first] });
    } catch (error) {
      if (!token.isCancellationRequested) await this.post({ type: 'failed', reason: reasonOf(error) });
    }
  }

  /** The annotations of every open file. One that is being edited is listed at the next refresh. */
  private async choices(): Promise<Choice[]> {
    const lists = vscode.workspace.textDocuments.filter(isSource).map(async (document) => {
      const uri = document.uri.toString();
      const place = uri === this.question?.uri ? '' : ` in ${path.posix.basename(document.uri.path)}`;
      const listed = await this.server.request('annotations', { uri }).catch(() => []);
      return listed.map((it) => ({ target: { uri, function: it.function, index: it.index }, label: it.title + place }));
    });
    return (await Promise.all(lists)).flat();
  }

  private async export(question: Question, message: Extract<FromPanel, { type: 'export' }>): Promise<void> {
    const { text, truncated } =
      message.format === 'svg'
        ? { text: message.text, truncated: false }
        : await this.server.request('export', { ...question, format: message.format });
    const source = vscode.Uri.parse(question.uri);
    const name = `${question.function}.${extensions[message.format]}`;
    const defaultUri = source.scheme === 'file' ? vscode.Uri.joinPath(source, '..', name) : undefined;
    const file = await vscode.window.showSaveDialog({
      defaultUri,
      filters: { [message.format]: [extensions[message.format]] },
    });
    if (!file) return;
    await vscode.workspace.fs.writeFile(file, Buffer.from(text));
    if (truncated) void vscode.window.showWarningMessage('The table is too long; only its first rows were exported.');
  }

  private async post(message: ToPanel): Promise<void> {
    await this.view?.webview.postMessage(message);
  }
}

/** The same question of another annotation, so that shared parameters and the threshold agree. */
function alongside(first: Distribution, question: Question, target: Target): Question {
  const shown = Object.fromEntries(first.parameters.map(({ name, text }) => [name, text]));
  return {
    ...target,
    values: { ...shown, ...question.values },
    threshold: question.threshold ?? first.tail?.threshold,
  };
}

/** The page holds nothing of the user's; the script fills it in through the DOM. */
function page(webview: vscode.Webview, root: vscode.Uri): string {
  const file = (name: string): string => webview.asWebviewUri(vscode.Uri.joinPath(root, name)).toString();
  const own = webview.cspSource;
  return `<!DOCTYPE html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src ${own}; style-src ${own}; font-src ${own}">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title>Distribution</title>
  <link rel="stylesheet" href="${file('panel.css')}">
</head>
<body><script src="${file('main.js')}"></script></body>
</html>`;
}
