// The distribution panel's page. It computes nothing: every figure comes from the server.

import { sameTarget } from '../src/messages';
import type { Change, Choice, FromPanel, Selection, Shown, ToPanel } from '../src/messages';
import { Chooser, NumberControl } from './controls';
import { element, message } from './dom';
import { formulas } from './formulas';
import { toSvg } from './picture';
import { byAxis, draw } from './plots';
import { parameterScale, thresholdScale } from './scales';
import { statistics, tails, verdicts } from './summary';

const editor = acquireVsCodeApi<Selection>();
const send = (request: FromPanel): void => {
  editor.postMessage(request);
};
/** Counts the user's changes, so that a late answer does not put a control back. */
let serial = 0;
const change = (made: Change): void => {
  send({ ...made, serial: ++serial });
};
const button = (textContent: string, onclick: () => void): HTMLElement => element('button', { textContent, onclick });
const sending = (label: string, request: () => FromPanel): HTMLElement =>
  button(label, () => {
    send(request());
  });

let shown: Shown = { serial, targets: [], distributions: [], problems: [] };
let choices: Choice[] = [];
const controls = new Map<string, NumberControl>();

const subject = new Chooser('Annotation', (target) => {
  if (target) change({ type: 'select', target });
});
const comparison = new Chooser('Compare with', (target) => {
  change({ type: 'compare', target });
});
const parameters = element('div');
const thresholds = element('div');
const tail = element('div', { className: 'tails', role: 'status' });
const problems = element('div', { className: 'problems', role: 'alert' });
const retry = button('Try Again', () => {
  change({ type: 'retry' });
});
const findings = element('div', { className: 'findings' });
const plots = element('div', { className: 'plots' });
const table = element('div', { className: 'statistics' });
const details = element('div');
const busy = element(
  'div',
  { className: 'busy', hidden: true },
  'Working…',
  sending('Cancel', () => ({ type: 'cancel' })),
);
const exportButtons = element(
  'footer',
  {},
  sending('Export CSV', () => ({ type: 'export', format: 'csv' })),
  sending('Export SVG', () => ({ type: 'export', format: 'svg', text: toSvg(shown.distributions) })),
  sending('Export LaTeX', () => ({ type: 'export', format: 'latex' })),
);
const results = element('main', {}, tail, findings, table, plots, details, exportButtons);

document.body.append(
  element('header', {}, subject.label, comparison.label),
  parameters,
  thresholds,
  problems,
  retry,
  results,
  busy,
);
retry.hidden = results.hidden = true;

window.addEventListener('message', ({ data }: MessageEvent<ToPanel>) => {
  if (data.type === 'keep') {
    editor.setState(data.selection);
  } else if (data.type === 'choices') {
    choices = data.choices;
    showChoices();
  } else {
    busy.hidden = data.type !== 'busy';
    retry.hidden = data.type !== 'failed';
    results.classList.toggle('outdated', data.type === 'busy');
    if (data.type === 'failed') showResults({ ...shown, distributions: [], problems: [data.reason] });
    if (data.type !== 'show') return;
    showResults(data);
    showChoices();
    if (data.serial === serial) showControls();
  }
});
window.addEventListener('resize', redraw);
// VS Code restyles the root element when the theme changes.
new MutationObserver(redraw).observe(document.documentElement, { attributeFilter: ['style'] });
change({ type: 'ready' });

function showResults(now: Shown): void {
  const { distributions } = (shown = now);
  const reasons = distributions.flatMap(({ title, problem }) => (problem ? [`${title}: ${problem}`] : []));
  problems.replaceChildren(...[...now.problems, ...reasons].map((reason) => message(reason)));
  results.hidden = distributions.length === 0;
  exportButtons.hidden = reasons.length > 0;
  tail.replaceChildren(...tails(distributions));
  findings.replaceChildren(...verdicts(distributions));
  table.replaceChildren(...statistics(distributions));
  details.replaceChildren(...distributions.map(formulas));
  redraw();
}

function redraw(): void {
  plots.replaceChildren(...draw(shown.distributions, Math.max(plots.clientWidth, 240)));
}

function showChoices(): void {
  const [first, second] = shown.targets;
  const unlisted = shown.targets.flatMap((target, index) => {
    const label = shown.distributions[index]?.title;
    return target && label && !choices.some((it) => sameTarget(it.target, target)) ? [{ target, label }] : [];
  });
  const all = [...unlisted, ...choices];
  subject.show(all, first ?? null);
  comparison.show(
    all.filter(({ target }) => !sameTarget(target, first)),
    second,
    'nothing',
  );
}

function showControls(): void {
  const unused = new Map(controls);
  const control = (place: HTMLElement, name: string, made: (text: string) => Change): NumberControl => {
    const key = JSON.stringify([name, made('')]);
    const found =
      controls.get(key) ??
      new NumberControl(name, (text) => {
        change(made(text));
      });
    if (!controls.has(key)) place.append(found.row);
    controls.set(key, found);
    unused.delete(key);
    return found;
  };
  const selection = editor.getState();
  const all = shown.distributions.flatMap((distribution) => distribution.parameters);
  for (const parameter of all.filter((it) => all.find(({ name }) => name === it.name) === it)) {
    const { name } = parameter;
    const typed = selection?.overrides.find((override) => override.name === name)?.text;
    const isFaulty = shown.distributions.some(({ problem }) => problem);
    const number = { text: isFaulty && typed ? typed : parameter.text, scale: parameterScale(parameter) };
    control(parameters, name, (text) => ({ type: 'value', name, text })).show(typed !== undefined, number);
  }
  const groups = byAxis(shown.distributions);
  for (const group of groups) {
    const [{ index: subject, axis, tail }] = group;
    const typed = selection?.subjects[subject]?.threshold;
    const number = { text: tail?.threshold ?? typed ?? '', scale: thresholdScale(group, tail?.value ?? 0) };
    const name = groups.length > 1 ? `threshold, ${axis}` : 'threshold';
    control(thresholds, name, (text) => ({ type: 'threshold', subject, text })).show(typed !== undefined, number);
  }
  for (const [key, { row }] of unused) {
    row.remove();
    controls.delete(key);
  }
}
