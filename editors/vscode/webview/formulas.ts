import katex from 'katex';
import type { Distribution, Formula } from '../src/messages';
import { element, key, message } from './dom';

/** LaTeX of more characters than this may not fit in a line. */
const long = 70;

export function formulas({ title, layout, notes }: Distribution, index: number): HTMLElement {
  return element(
    'section',
    { hidden: layout.length + notes.length === 0 },
    element('h2', {}, key(index), title),
    ...layout.map(formula),
    ...notes.map((note) => message(note, 'note')),
  );
}

function formula({ head, cases }: Formula): HTMLElement {
  const rows = cases.map((parts) => element('div', { className: 'case' }, ...parts.map(typeset)));
  return element('div', { className: 'formula' }, typeset(head), element('div', { className: 'cases' }, ...rows));
}

/** KaTeX breaks lines only in inline formulas, and only at operators that stand in no group. */
function typeset(latex: string): HTMLElement {
  const block = element('div');
  const open =
    latex.length <= long
      ? latex
      : ungrouped(latex)
          .replace(/\\left\(/g, '\\bigl(')
          .replace(/\\right\)/g, '\\bigr)');
  katex.render(`\\displaystyle ${open}`, block, { throwOnError: false });
  return block;
}

/** Writes each fraction with a long numerator as a product. */
function ungrouped(latex: string): string {
  const start = latex.indexOf('\\frac{');
  if (start < 0) return latex;
  const [above, middle] = group(latex.slice(start + '\\frac'.length));
  const [below, rest] = group(middle);
  const fraction =
    above.length > long ? `\\frac{1}{${below}}\\left(${ungrouped(above)}\\right)` : `\\frac{${above}}{${below}}`;
  return latex.slice(0, start) + fraction + ungrouped(rest);
}

/** What the braces at the start hold, and what follows them. */
function group(latex: string): [string, string] {
  let [end, depth] = [1, 1];
  for (; depth > 0 && end < latex.length; end++) depth += Number(latex[end] === '{') - Number(latex[end] === '}');
  return [latex.slice(1, end - 1), latex.slice(end)];
}
