import katex from 'katex';
import type { Distribution } from '../src/messages';
import { element, message } from './dom';

/** A row of figures for each distribution. */
export function statistics(distributions: Distribution[]): HTMLElement[] {
  const labels = [...new Set(distributions.flatMap((it) => it.statistics.map(([label]) => label)))];
  if (labels.length === 0) return [];
  const head = element('tr', {}, element('td'), ...labels.map((label) => element('th', { scope: 'col' }, label)));
  const rows = distributions.map((distribution, index) => {
    const figures = new Map(distribution.statistics);
    const cells = labels.map((label) => element('td', {}, figures.get(label) ?? ''));
    return element('tr', {}, element('th', { scope: 'row' }, key(index), distribution.title), ...cells);
  });
  return [element('table', {}, head, ...rows)];
}

/** P(cost > B), for each distribution. */
export function tails(distributions: Distribution[]): HTMLElement[] {
  return distributions.flatMap(({ tail, measure, bounded }, index) => {
    if (!tail) return [];
    const relation = bounded ? ' is ' : tail.probability.startsWith('≈') ? ' ' : ' = ';
    const event = `P(${measure} > ${tail.threshold})${relation}`;
    return [element('span', {}, key(index), event, element('strong', {}, tail.probability))];
  });
}

export function formulas(distribution: Distribution, index: number): HTMLElement {
  const verdict = element('span', { className: 'verdict' }, distribution.verdict);
  const heading = element('h2', {}, key(index), distribution.title, verdict);
  const notes = distribution.notes.map((note) => message(note, 'note'));
  return element(
    'section',
    { hidden: distribution.formulas.length + notes.length === 0 },
    heading,
    ...distribution.formulas.map(typeset),
    ...notes,
  );
}

function typeset(latex: string): HTMLElement {
  const block = element('div', { className: 'formula' });
  katex.render(latex, block, { displayMode: true, fleqn: true, throwOnError: false });
  return block;
}

function key(index: number): HTMLElement {
  return element('span', { className: `key key-${index}` });
}
