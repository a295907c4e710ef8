import * as vscode from 'vscode';
import { fileName, follow, rename } from './anchors';
import { exportAnswers } from './export';
import type { Anchor, Choice, FromPanel, Parameter, Question, Selection, Shown, Target, ToPanel } from './messages';
import { apply, questions, select, yieldToEdits } from './selection';
import { isSource, reasonOf } from './server';
import type { Server } from './server';

const viewType = 'costdist.distribution';

/** The extension's side of the distribution panel: it keeps the user's choices and asks the server. */
export class Panel implements vscode.WebviewPanelSerializer<Selection | undefined>, vscode.Disposable {
  private view: vscode.WebviewPanel | undefined;
  private selection: Selection = { subjects: [], overrides: [] };
  private serial = 0;
  /** Those behind what the page shows. */
  private asked: Question[] = [];
  private parameters: Parameter[] = [];
  private pending: vscode.CancellationTokenSource | undefined;
  private readonly listeners: vscode.Disposable;

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly server: Server,
  ) {
    const anchors = (): Anchor[] => this.selection.subjects.map(({ anchor }) => anchor);
    this.listeners = vscode.Disposable.from(
      vscode.window.registerWebviewPanelSerializer(viewType, this),
      server.onChanged((uri) => (anchors().some((anchor) => anchor.uri === uri) ? this.refresh() : this.offer())),
      server.onHealth((health) => health !== 'starting' && this.refresh()),
      vscode.workspace.onDidRenameFiles((event) => {
        if (anchors().filter((anchor) => rename(anchor, event)).length > 0) void this.refresh();
      }),
    );
  }

  show(target: Target): void {
    select(this.selection, target);
    if (this.view) this.view.reveal();
    else this.adopt(vscode.window.createWebviewPanel(viewType, 'Distribution', vscode.ViewColumn.Beside));
    void this.refresh();
  }

  /** Its annotation, if it has the focus. */
  activeTarget(): Target | undefined {
    return this.view?.active ? this.selection.subjects[0]?.anchor : undefined;
  }

  /** VS Code restores a hidden panel only once it is shown, and a new one may have been opened by then. */
  deserializeWebviewPanel(view: vscode.WebviewPanel, selection: Selection | undefined): Promise<void> {
    if (this.view || !selection) {
      view.dispose();
      this.view?.reveal();
    } else {
      this.selection = selection;
      this.adopt(view);
    }
    return Promise.resolve();
  }

  /** The view is left to VS Code, which keeps it for the next window. */
  dispose(): void {
    this.listeners.dispose();
    this.pending?.cancel();
  }

  private adopt(view: vscode.WebviewPanel): void {
    const root = vscode.Uri.joinPath(this.context.extensionUri, 'dist', 'webview');
    this.view = view;
    view.iconPath = vscode.Uri.joinPath(this.context.extensionUri, 'images', 'icon.png');
    view.webview.options = { enableScripts: true, localResourceRoots: [root] };
    view.webview.html = page(view.webview, root);
    view.webview.onDidReceiveMessage((message: FromPanel) => this.receive(message));
    view.onDidDispose(() => {
      this.pending?.cancel();
      this.view = undefined;
      this.selection = { subjects: [], overrides: [] };
    });
  }

  private async receive(message: FromPanel): Promise<void> {
    if (message.type === 'export') return exportAnswers(this.server, this.asked, message);
    if (message.type === 'cancel') {
      this.pending?.cancel();
      return this.post({ type: 'failed', reason: 'Cancelled.' });
    }
    this.serial = message.serial;
    apply(this.selection, message, this.parameters);
    return this.refresh();
  }

  private async refresh(): Promise<void> {
    if (!this.view?.visible) return;
    this.pending?.cancel();
    const { token } = (this.pending = new vscode.CancellationTokenSource());
    void this.post({ type: 'keep', selection: this.selection });
    void this.post({ type: 'busy' });
    try {
      const [shown, asked] = await this.answer(token);
      if (token.isCancellationRequested) return;
      this.asked = asked;
      this.parameters = shown.distributions.flatMap(({ parameters }) => parameters);
      if (yieldToEdits(this.selection, this.parameters)) {
        await this.refresh();
        return;
      }
      this.view.title = `Distribution: ${this.selection.subjects[0]?.anchor.function ?? ''}`;
      void this.post({ type: 'keep', selection: this.selection });
      void this.post({ type: 'show', ...shown });
      // The walkthrough's third step waits for this.
      if (shown.distributions[0]?.tail) void vscode.commands.executeCommand('setContext', 'costdist.explored', true);
    } catch (error) {
      if (token.isCancellationRequested) return;
      void this.post({ type: 'failed', reason: reasonOf(error) });
    }
    await this.offer();
  }

  /** An annotation that is gone is left out, and so is the second if the first is. */
  private async answer(token: vscode.CancellationToken): Promise<[Shown, Question[]]> {
    const { serial, selection } = this;
    const problems: string[] = [];
    const targets = await Promise.all(
      selection.subjects.map(({ anchor }) =>
        follow(this.server, anchor, token).then(
          () => anchor,
          (error: unknown) => {
            problems.push(`${anchor.function} in ${fileName(anchor.uri)}: ${reasonOf(error)}`);
            return null;
          },
        ),
      ),
    );
    const asked = questions(selection).filter((_, index) => targets[0] && targets[index]);
    const answers = asked.length > 0 ? await this.server.request('comparison', { questions: asked }, token) : [];
    const spansFiles = new Set(asked.map(({ uri }) => uri)).size > 1;
    const distributions = answers.map((it, index) =>
      spansFiles ? { ...it, title: `${it.title} in ${asked[index]?.file ?? ''}` } : it,
    );
    return [{ serial, targets, distributions, problems }, asked];
  }

  /** Lists the annotations of the files that have a tab or are on show. */
  private async offer(): Promise<void> {
    if (!this.view?.visible) return;
    const own = this.selection.subjects.map(({ anchor }) => anchor.uri);
    const inputs = vscode.window.tabGroups.all.flatMap(({ tabs }) => tabs.map(({ input }) => input));
    const tabs = inputs.flatMap((input) => (input instanceof vscode.TabInputText ? input.uri : []));
    const loaded = vscode.workspace.textDocuments.filter(isSource).map(({ uri }) => uri);
    const others = [...tabs.filter(({ scheme, path }) => scheme === 'file' && /\.[ch]$/.test(path)), ...loaded];
    const lists = [...new Set([...own, ...others.map(String)])].map(async (uri): Promise<Choice[]> => {
      const place = uri === own[0] ? '' : ` in ${fileName(uri)}`;
      const listed = await this.server.request('annotations', { uri }).catch(() => []);
      return listed.map((it) => ({ target: { uri, function: it.function, index: it.index }, label: it.title + place }));
    });
    await this.post({ type: 'choices', choices: (await Promise.all(lists)).flat() });
  }

  private async post(message: ToPanel): Promise<void> {
    await this.view?.webview.postMessage(message);
  }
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
