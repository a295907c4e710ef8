// The Costs view: the workspace's budgets, and the functions of each file, dearest first.

import * as vscode from 'vscode';
import type { Budget, Cost } from './costs-messages';
import { canonical, reasonOf } from './server';
import type { Server } from './server';

type Node =
  | { type: 'budgets' }
  | { type: 'file'; uri: string }
  | { type: 'cost'; uri: string; cost: Cost }
  | { type: 'budget'; uri: string; cost: Cost; budget: Budget }
  | { type: 'remark'; text: string };

/** The view waits this many milliseconds for the next change. */
const pause = 500;

/** In the order in which budgets are listed. */
const verdicts: Record<Budget['verdict'], [icon: string, colour: string, words: string]> = {
  fails: ['error', 'errorForeground', 'fails'],
  undecided: ['question', 'editorWarning.foreground', 'undecided'],
  warned: ['warning', 'editorWarning.foreground', 'holds, with a warning'],
  holds: ['pass', 'testing.iconPassed', 'holds'],
};

export function showCosts(server: Server): vscode.Disposable {
  const provider = new Costs(server);
  void vscode.commands.executeCommand('setContext', 'costdist.active', true);
  return vscode.Disposable.from(
    provider,
    vscode.window.createTreeView('costdist.costs', { treeDataProvider: provider, showCollapseAll: true }),
    vscode.commands.registerCommand('costdist.refreshCosts', () => {
      provider.renew();
    }),
    server.onChanged((uri) => {
      provider.renew(uri);
    }),
    server.onFiles(() => {
      provider.renew();
    }),
    server.onHealth(() => {
      provider.renew();
    }),
  );
}

/** A file is analysed only once it is unfolded, or if it has a budget. */
class Costs implements vscode.TreeDataProvider<Node> {
  private readonly changed = new vscode.EventEmitter<Node[] | undefined>();
  readonly onDidChangeTreeData = this.changed.event;

  private readonly budgets: Node = { type: 'budgets' };
  private files = new Map<string, { node: Node; hasBudget: boolean }>();
  private readonly stale = new Set<Node | undefined>();
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly server: Server) {}

  /** That file, or else everything. */
  renew(uri?: string): void {
    const file = uri === undefined ? undefined : this.files.get(uri);
    if (uri !== undefined && !file) return;
    this.stale.add(file?.node);
    if (file?.hasBudget) this.stale.add(this.budgets);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      this.changed.fire(this.stale.has(undefined) ? undefined : [...this.stale].filter((node) => node !== undefined));
      this.stale.clear();
    }, pause);
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.changed.dispose();
  }

  async getChildren(node?: Node): Promise<Node[]> {
    try {
      return await this.children(node);
    } catch (error) {
      return [{ type: 'remark', text: reasonOf(error) }];
    }
  }

  getTreeItem(node: Node): vscode.TreeItem {
    const { Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
    switch (node.type) {
      case 'budgets':
        return item({ id: 'budgets', label: 'Budgets', collapsibleState: Expanded });
      case 'file': {
        const resourceUri = vscode.Uri.parse(node.uri);
        const iconPath = vscode.ThemeIcon.File;
        return item({ id: node.uri, resourceUri, description: true, iconPath, collapsibleState: Collapsed });
      }
      case 'cost':
        return costItem(node.uri, node.cost);
      case 'budget':
        return budgetItem(node.uri, node.cost, node.budget);
      case 'remark':
        return item({ description: node.text, label: '' });
    }
  }

  private async children(node?: Node): Promise<Node[]> {
    if (!node) {
      const found = (await this.server.request('files', {})).map((it) => ({ ...it, uri: canonical(it.uri) }));
      this.files = new Map(found.map(({ uri, hasBudget }) => [uri, { node: { type: 'file', uri }, hasBudget }]));
      const first = found.some((it) => it.hasBudget) ? [this.budgets] : [];
      return [...first, ...[...this.files.values()].map((file) => file.node)];
    }
    if (node.type === 'budgets') return this.allBudgets();
    if (node.type !== 'file') return [];
    const costs = await this.server.request('costs', { uri: node.uri });
    if (costs.length === 0) return [{ type: 'remark', text: 'It defines no function.' }];
    return costs.map((cost) => ({ type: 'cost', uri: node.uri, cost }));
  }

  private async allBudgets(): Promise<Node[]> {
    const uris = [...this.files].flatMap(([uri, file]) => (file.hasBudget ? [uri] : []));
    const ofFile = async (uri: string): Promise<(Node & { type: 'budget' })[]> => {
      const costs = await this.server.request('costs', { uri, onlyBudgets: true });
      return costs.flatMap((cost) => cost.budgets.map((budget) => ({ type: 'budget' as const, uri, cost, budget })));
    };
    const order = Object.keys(verdicts);
    const all = (await Promise.all(uris.map(ofFile))).flat();
    return all.sort((a, b) => order.indexOf(a.budget.verdict) - order.indexOf(b.budget.verdict));
  }
}

function item(fields: Partial<vscode.TreeItem>): vscode.TreeItem {
  return Object.assign(new vscode.TreeItem(''), { label: undefined }, fields);
}

function costItem(uri: string, cost: Cost): vscode.TreeItem {
  const worst = cost.kind === 'unanswered' || cost.worst === 'no bound' ? cost.worst : `${cost.worst} ${cost.unit}`;
  const icon = { bounded: 'symbol-function', unbounded: 'sync', unanswered: 'circle-slash' }[cost.kind];
  const origin = `${cost.inferred ? 'Inferred annotation' : 'Annotation'}: ${cost.annotation}`;
  const marks = [...(cost.inferred ? ['inferred'] : []), ...cost.remarks];
  return item({
    label: cost.function,
    description: [worst, ...marks].join(' · '),
    tooltip: [`Worst case: ${worst}`, `Growth: ${cost.growth}`, ...cost.remarks, origin].join('\n'),
    iconPath: new vscode.ThemeIcon(icon),
    command: reveal(uri, cost.position),
  });
}

function budgetItem(uri: string, cost: Cost, budget: Budget): vscode.TreeItem {
  const [icon, colour, words] = verdicts[budget.verdict];
  return item({
    label: cost.function,
    description: `${budget.text} · ${words}`,
    tooltip: `${budget.message}\n${vscode.workspace.asRelativePath(vscode.Uri.parse(uri))}`,
    iconPath: new vscode.ThemeIcon(icon, new vscode.ThemeColor(colour)),
    command: reveal(uri, budget.position),
  });
}

function reveal(uri: string, { line, character }: Cost['position']): vscode.Command {
  const selection = new vscode.Range(line, character, line, character);
  return { title: 'Open', command: 'vscode.open', arguments: [vscode.Uri.parse(uri), { selection }] };
}
