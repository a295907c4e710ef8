// The distribution panel's page. It computes nothing: every figure comes from the server.

import { sameTarget } from '../src/messages';
import type { Distribution, FromPanel, Parameter, ToPanel } from '../src/messages';
import { Chooser, NumberControl } from './controls';
import type { Scale } from './controls';
import { element, message } from './dom';
import { draw, toSvg } from './plots';
import { formulas, statistics, tails } from './summary';

const editor = acquireVsCodeApi();
const send = (request: FromPanel): void => {
  editor.postMessage(request);
};
const button = (label: string, request: () => FromPanel): HTMLElement =>
  element('button', {
    textContent: label,
    onclick: () => {
      send(request());
    },
  });

let shown: Distribution[] = [];
let drawn: SVGElement[] = [];
const parameterControls = new Map<string, NumberControl>();

const subject = new Chooser('Annotation', (target) => {
  if (target) send({ type: 'select', target });
});
const comparison = new Chooser('Compare with', (target) => {
  send({ type: 'compare', target });
});
const threshold = new NumberControl('threshold', (text) => {
  send({ type: 'threshold', text });
});
const parameters = element('div');
const tail = element('div', { className: 'tails', role: 'status' });
const problems = element('div', { className: 'problems', role: 'alert' });
const plots = element('div', { className: 'plots' });
const table = element('div', { className: 'statistics' });
const details = element('div');
const busy = element(
  'div',
  { className: 'busy', hidden: true },
  'Working…',
  button('Cancel', () => ({ type: 'cancel' })),
);
const exportButtons = element(
  'footer',
  {},
  button('Export CSV', () => ({ type: 'export', format: 'csv' })),
  button('Export SVG', () => ({ type: 'export', format: 'svg', text: toSvg(drawn, shown.map(caption)) })),
  button('Export LaTeX', () => ({ type: 'export', format: 'latex' })),
);

document.body.append(
  element('header', {}, subject.label, comparison.label),
  parameters,
  threshold.row,
  tail,
  problems,
  plots,
  table,
  details,
  exportButtons,
  busy,
);

window.addEventListener('message', ({ data }: MessageEvent<ToPanel>) => {
  busy.hidden = data.type !== 'busy';
  if (data.type === 'failed') show([], [data.reason]);
  if (data.type !== 'show') return;
  const [first, second] = data.targets;
  subject.show(data.choices, first);
  comparison.show(
    data.choices.filter(({ target }) => !sameTarget(target, first)),
    second,
    'nothing',
  );
  showParameters(data.distributions.flatMap((distribution) => distribution.parameters));
  show(
    data.distributions,
    data.distributions.flatMap(({ title, problem }) => (problem ? [`${title}: ${problem}`] : [])),
  );
});
window.addEventListener('resize', redraw);
// VS Code restyles the root element when the theme changes.
new MutationObserver(redraw).observe(document.documentElement, { attributeFilter: ['style'] });
send({ type: 'ready' });

function show(distributions: Distribution[], reasons: string[]): void {
  shown = distributions;
  threshold.row.hidden = exportButtons.hidden = !distributions[0]?.bars.length;
  const limit = distributions[0]?.tail;
  if (limit) threshold.show(limit.threshold, limit.value, thresholdScale(distributions));
  problems.replaceChildren(...reasons.map((reason) => message(reason)));
  tail.replaceChildren(...tails(distributions));
  table.replaceChildren(...statistics(distributions));
  details.replaceChildren(...distributions.map(formulas));
  redraw();
}

function redraw(): void {
  drawn = draw(shown, Math.max(plots.clientWidth, 240));
  plots.replaceChildren(...drawn);
}

function showParameters(all: Parameter[]): void {
  for (const [name, control] of parameterControls) {
    if (all.some((parameter) => parameter.name === name)) continue;
    control.row.remove();
    parameterControls.delete(name);
  }
  for (const parameter of all) {
    const { name } = parameter;
    let control = parameterControls.get(name);
    if (!control) {
      control = new NumberControl(name, (text) => {
        send({ type: 'value', name, text });
      });
      parameterControls.set(name, control);
      parameters.append(control.row);
    }
    control.show(parameter.text, parameter.value, parameterScale(parameter));
  }
}

/** Up to the next power of ten that leaves room above the value. */
function parameterScale({ value, integer }: Parameter): Scale {
  if (!integer && value <= 1) return { min: 0, max: 1, step: 0.01 };
  const max = 10 ** Math.max(2, Math.ceil(Math.log10(Math.abs(value) * 1.25)));
  return { min: Math.min(1, Math.floor(value)), max, step: 1 };
}

function thresholdScale(distributions: Distribution[]): Scale {
  const ends = distributions.flatMap(({ bars }) => bars.flatMap((bar) => [bar.from, bar.to]));
  return { min: Math.ceil(Math.min(...ends)) - 1, max: Math.ceil(Math.max(...ends)), step: 1 };
}

function caption({ title, verdict, parameters }: Distribution): string {
  return [`${title}: ${verdict}`, ...parameters.map(({ name, text }) => `${name} = ${text}`)].join(', ');
}
