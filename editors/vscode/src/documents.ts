import * as vscode from 'vscode';
import { anchorAt, fileName, follow, rename } from './anchors';
import type { Anchor, Target, View } from './messages';
import { reasonOf } from './server';
import type { Server } from './server';

const scheme = 'costdist';
const memory = 'documents';

/**
 * Serves the stages of the analysis as read-only documents that follow edits.
 * It is a file system because VS Code restores no other kind of virtual document.
 */
export class Documents implements vscode.FileSystemProvider, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<vscode.FileChangeEvent[]>();
  readonly onDidChangeFile = this.changed.event;
  /** By the address of each document, which names the annotation only as it first stood. */
  private readonly anchors: Map<string, Anchor>;
  /** VS Code reads a file again only if its time has changed. */
  private time = Date.now();
  private readonly listeners: vscode.Disposable;

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly server: Server,
  ) {
    this.anchors = new Map(context.workspaceState.get<[string, Anchor][]>(memory));
    this.listeners = vscode.Disposable.from(
      this.changed,
      vscode.workspace.registerFileSystemProvider(scheme, this, { isReadonly: true, isCaseSensitive: true }),
      server.onChanged((source) => {
        this.refresh((anchor) => anchor.uri === source);
      }),
      server.onHealth((health) => {
        this.refresh(() => health === 'running');
      }),
      vscode.workspace.onDidRenameFiles((event) => {
        this.refresh((anchor) => rename(anchor, event));
      }),
    );
  }

  async open(target: Target, view: View): Promise<void> {
    const { uri: source, function: name, index } = target;
    const query = new URLSearchParams({ uri: source, function: name, index: String(index), view });
    const path = `/${index === 0 ? name : `${name}.${index + 1}`}.${view}.${view === 'instrumented' ? 'c' : 'costdist'}`;
    const uri = vscode.Uri.from({ scheme, path, query: query.toString() });
    const anchor = anchorAt(target);
    this.forgetClosed();
    this.anchors.set(uri.toString(), anchor);
    this.refresh((other) => other === anchor);

    const start = (await this.server.request('viewStart', { ...anchor, view }).catch(() => null))?.start;
    // A view opened from another view joins it, and does not split the window again.
    const joins = vscode.window.activeTextEditor?.document.uri.scheme === scheme;
    const viewColumn = joins ? vscode.ViewColumn.Active : vscode.ViewColumn.Beside;
    const selection = start && new vscode.Range(start.line, start.character, start.line, start.character);
    const editor = await vscode.window.showTextDocument(uri, {
      viewColumn,
      selection,
      preserveFocus: true,
      preview: false,
    });
    if (selection) editor.revealRange(selection, vscode.TextEditorRevealType.AtTop);
  }

  /** That of the document which has the focus. */
  activeTarget(): Target | undefined {
    const uri = vscode.window.activeTextEditor?.document.uri;
    return uri?.scheme === scheme ? this.anchorOf(uri) : undefined;
  }

  async readFile(uri: vscode.Uri): Promise<Uint8Array> {
    const anchor = this.anchorOf(uri);
    try {
      await follow(this.server, anchor);
      await this.context.workspaceState.update(memory, [...this.anchors]);
      const view = new URLSearchParams(uri.query).get('view') as View;
      return Buffer.from(await this.server.request('view', { ...anchor, view }));
    } catch (error) {
      return Buffer.from(`// ${anchor.function} in ${fileName(anchor.uri)} is not available: ${reasonOf(error)}\n`);
    }
  }

  stat({ path }: vscode.Uri): vscode.FileStat {
    return {
      type: path === '/' ? vscode.FileType.Directory : vscode.FileType.File,
      ctime: 0,
      mtime: this.time,
      size: 0,
    };
  }

  readDirectory = (): [] => [];
  watch = (): vscode.Disposable => vscode.Disposable.from();
  createDirectory = refuse;
  writeFile = refuse;
  delete = refuse;
  rename = refuse;

  dispose(): void {
    this.listeners.dispose();
  }

  private anchorOf(uri: vscode.Uri): Anchor {
    const query = new URLSearchParams(uri.query);
    const field = (name: string): string => query.get(name) ?? '';
    const first = { uri: field('uri'), function: field('function'), index: Number(field('index')) };
    const anchor = this.anchors.get(uri.toString()) ?? anchorAt(first);
    this.anchors.set(uri.toString(), anchor);
    return anchor;
  }

  private refresh(isAffected: (anchor: Anchor) => boolean): void {
    const uris = [...this.anchors].filter(([, anchor]) => isAffected(anchor)).map(([uri]) => vscode.Uri.parse(uri));
    if (uris.length === 0) return;
    this.time += 1;
    this.changed.fire(uris.map((uri) => ({ type: vscode.FileChangeType.Changed, uri })));
  }

  private forgetClosed(): void {
    const inputs = vscode.window.tabGroups.all.flatMap(({ tabs }) => tabs.map(({ input }) => input));
    const open = inputs.flatMap((input) => (input instanceof vscode.TabInputText ? input.uri.toString() : []));
    for (const uri of this.anchors.keys()) if (!open.includes(uri)) this.anchors.delete(uri);
  }
}

function refuse(): never {
  throw vscode.FileSystemError.NoPermissions();
}
