import * as vscode from 'vscode';
import type { Server } from './server';

/** Calibration compiles and runs the workspace's code, so it is a task in plain sight, and needs trust. */
export function registerCalibration(server: Server): vscode.Disposable[] {
  const run = async (source: string, args: string[]): Promise<void> => {
    if (!vscode.workspace.isTrusted) {
      const why = 'Calibration compiles and runs this code, so it needs a trusted workspace.';
      if (await vscode.window.showWarningMessage(why, 'Manage Trust'))
        await vscode.commands.executeCommand('workbench.trust.manage');
      return;
    }
    const uri = vscode.Uri.parse(source);
    const document = await vscode.workspace.openTextDocument(uri);
    if (document.isDirty) {
      const answer = await vscode.window.showWarningMessage(
        'Calibration reads the file on disk.',
        'Save and Calibrate',
      );
      if (!answer || !(await document.save())) return;
    }
    const folder = vscode.workspace.getWorkspaceFolder(uri);
    // Without a shell, no name of a file or a macro can become a command.
    const execution = new vscode.ProcessExecution(server.program(), args, {
      cwd: (folder?.uri ?? vscode.Uri.joinPath(uri, '..')).fsPath,
    });
    const scope = folder ?? vscode.TaskScope.Workspace;
    const task = new vscode.Task({ type: 'costdist' }, scope, 'calibrate', 'costdist', execution, []);
    task.presentationOptions = { reveal: vscode.TaskRevealKind.Always, clear: true };
    await vscode.tasks.executeTask(task);
  };
  const atCursor = async (): Promise<void> => {
    const kind = 'quickfix.costdist.calibrate';
    await vscode.commands.executeCommand('editor.action.codeAction', { kind, apply: 'first' });
  };
  return [
    vscode.commands.registerCommand('costdist.runCalibration', run),
    vscode.commands.registerCommand('costdist.calibrate', atCursor),
  ];
}
