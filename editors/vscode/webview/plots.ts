import * as Plot from '@observablehq/plot';
import type { Bar, Distribution } from '../src/messages';

const widestBar = 40;
const margins = { marginLeft: 52, marginRight: 16, marginTop: 26, marginBottom: 36 };

/** The mass function above the cumulative one, on the same axis. */
export function draw(distributions: Distribution[], width: number): SVGElement[] {
  const bars = distributions.flatMap((distribution) => distribution.bars);
  if (bars.length === 0) return [];
  const start = Math.min(...bars.map((bar) => bar.from - bar.margin));
  const end = Math.max(...bars.map((bar) => bar.to + bar.margin));
  const pixel = (end - start) / (width - margins.marginLeft - margins.marginRight);
  const threshold = distributions[0]?.tail?.value;
  const whole = bars.every((bar) => Number.isInteger(bar.from));
  const ticks = Math.max(1, Math.min(width / 90, whole ? end - start - 1 : Infinity));
  const axes = [...new Set(distributions.map(({ axis }) => axis).filter(Boolean))];

  const plot = (label: string, height: number, marks: Plot.Markish[]): SVGElement => {
    const visible = threshold !== undefined && start <= threshold && threshold <= end;
    const figure = Plot.plot({
      ...margins,
      width,
      height,
      ariaLabel: label,
      x: {
        domain: [start, end],
        label: axes.join(' / '),
        labelAnchor: 'center',
        labelArrow: false,
        ticks,
        tickFormat: shortNumber,
      },
      y: { label, labelArrow: false, grid: true, ticks: 4, tickFormat: '~%', nice: true },
      marks: [...marks, Plot.ruleY([0]), Plot.ruleX(visible ? [threshold] : [], { strokeDasharray: '4 3' })],
    });
    // The content security policy forbids inline style sheets; panel.css has these rules.
    figure.querySelector('style')?.remove();
    figure.setAttribute('font-size', '11');
    return figure as SVGElement;
  };
  const massLabel = distributions.some(({ bounded }) => bounded) ? 'probability (hollow: upper bound)' : 'probability';
  return [
    plot(
      massLabel,
      190,
      distributions.map((it, index) => massMark(it, index, distributions.length, pixel)),
    ),
    plot(
      'cumulative probability',
      150,
      distributions.map((it, index) => cumulativeMarks(it, index, start, end)),
    ),
  ];
}

/** One picture of both plots and a legend, with the theme's colours written in. */
export function toSvg(plots: SVGElement[], titles: string[]): string {
  const make = (tag: string, attributes: Record<string, string | number>): SVGElement => {
    const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
    return made;
  };
  const parts: SVGElement[] = titles.map((title, index) =>
    Object.assign(make('text', { x: 8, y: 18 * (index + 1), fill: colour(index) }), { textContent: title }),
  );
  let height = 18 * titles.length + 10;
  for (const plot of plots) {
    const copy = plot.cloneNode(true) as SVGElement;
    copy.setAttribute('y', String(height));
    height += Number(plot.getAttribute('height'));
    parts.push(copy);
  }
  const width = plots[0]?.getAttribute('width') ?? 0;
  const picture = make('svg', {
    width,
    height,
    color: themed('editor-foreground'),
    'font-family': 'sans-serif',
    'font-size': 13,
  });
  picture.append(make('rect', { width, height, fill: themed('editor-background') }), ...parts);
  return new XMLSerializer().serializeToString(picture);
}

function massMark({ bars, bounded }: Distribution, index: number, count: number, pixel: number): Plot.Markish {
  const reach = (bar: Bar): number => {
    const half = (bar.to - bar.from) / 2 + bar.margin;
    return Math.max(pixel, Math.min(half - pixel / 2, bar.from === bar.to ? (widestBar / 2) * pixel : Infinity));
  };
  return Plot.rectY(bars, {
    x1: (bar: Bar) => (bar.from + bar.to) / 2 - reach(bar),
    x2: (bar: Bar) => (bar.from + bar.to) / 2 + reach(bar),
    y1: 0,
    y2: 'mass',
    title: 'label',
    fill: colour(index),
    fillOpacity: bounded ? 0.15 : count > 1 ? 0.65 : 1,
    stroke: bounded ? colour(index) : undefined,
  });
}

/** With bounds, the true curve lies in the band between two. */
function cumulativeMarks({ bars, bounded }: Distribution, index: number, start: number, end: number): Plot.Markish {
  const last = bars.at(-1);
  if (!last) return [];
  const steps = [{ to: start, cumulativeLow: 0, cumulativeHigh: 0 }, ...bars, { ...last, to: end }];
  const along = { x: 'to', curve: 'step-after' } as const;
  const line = (y: string): Plot.Markish => Plot.lineY(steps, { ...along, y, stroke: colour(index), strokeWidth: 1.5 });
  if (!bounded) return line('cumulativeLow');
  const band = Plot.areaY(steps, {
    ...along,
    y1: 'cumulativeLow',
    y2: 'cumulativeHigh',
    fill: colour(index),
    fillOpacity: 0.15,
  });
  return [band, line('cumulativeLow'), line('cumulativeHigh')];
}

function shortNumber(value: number): string {
  return Math.abs(value) < 1e7 ? String(value) : value.toExponential().replace('+', '');
}

function colour(index: number): string {
  return themed(index === 0 ? 'charts-blue' : 'charts-purple');
}

function themed(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--vscode-${name}`);
}
