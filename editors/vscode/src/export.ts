import * as vscode from 'vscode';
import type { ExportRequest, Question } from './messages';
import { asPlainText, reasonOf } from './server';
import type { Server } from './server';

const extensions = { csv: 'csv', svg: 'svg', latex: 'tex' };

/** Saves all that the panel shows, where the user says. */
export async function exportAnswers(server: Server, questions: Question[], request: ExportRequest): Promise<void> {
  try {
    const { text, truncated } =
      request.format === 'svg'
        ? { text: request.text, truncated: false }
        : await server.request('exportComparison', { questions, format: request.format });
    const source = vscode.Uri.parse(questions[0]?.uri ?? '');
    const extension = extensions[request.format];
    const name = `${[...new Set(questions.map((question) => question.function))].join('-')}.${extension}`;
    const defaultUri = source.scheme === 'file' ? vscode.Uri.joinPath(source, '..', name) : undefined;
    const file = await vscode.window.showSaveDialog({ defaultUri, filters: { [request.format]: [extension] } });
    if (!file) return;
    await vscode.workspace.fs.writeFile(file, Buffer.from(text));
    if (truncated) void vscode.window.showWarningMessage('The table goes on past the rows that were exported.');
  } catch (error) {
    void vscode.window.showErrorMessage(asPlainText(`Nothing was exported: ${reasonOf(error)}`));
  }
}
