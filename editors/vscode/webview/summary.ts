import type { Distribution } from '../src/messages';
import { element, key, message } from './dom';

export const verdictMarks = { holds: '✓', fails: '✗', undecided: '?' };

/** A row of figures for each distribution. */
export function statistics(distributions: Distribution[]): HTMLElement[] {
  const labels = [...new Set(distributions.flatMap((it) => it.statistics.map(([label]) => label)))];
  if (labels.length === 0) return [];
  const head = element('tr', {}, element('td'), ...labels.map((label) => element('th', { scope: 'col' }, label)));
  const rows = distributions.map((distribution, index) => {
    const figures = new Map(distribution.statistics);
    const cells = labels.map((label) => element('td', {}, figures.get(label) ?? ''));
    const verdict = element('span', { className: 'verdict' }, distribution.verdict);
    return element('tr', {}, element('th', { scope: 'row' }, key(index), distribution.title, verdict), ...cells);
  });
  return [element('table', {}, head, ...rows)];
}

/** P(cost > B), for each distribution. */
export function tails(distributions: Distribution[]): HTMLElement[] {
  return distributions.flatMap(({ tail }, index) =>
    tail ? [element('span', {}, key(index), `${tail.event} `, element('strong', {}, tail.figure))] : [],
  );
}

/** The budgets, and what the figures cannot be trusted without. */
export function verdicts(distributions: Distribution[]): HTMLElement[] {
  return distributions.flatMap(({ budgets, warnings }, index) => {
    const lines = [
      ...budgets.map((budget) => message(`${verdictMarks[budget.verdict]} ${budget.message}`, budget.verdict)),
      ...warnings.map((warning) => message(`⚠ ${warning}`, 'undecided')),
    ];
    if (distributions.length > 1) for (const line of lines) line.prepend(key(index));
    return lines;
  });
}
