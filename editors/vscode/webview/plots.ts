import * as Plot from '@observablehq/plot';
import type { Bar, Budget, Distribution, Point } from '../src/messages';
import { verdictMarks } from './summary';

const widestBar = 40;
const margins = { marginLeft: 52, marginRight: 20, marginTop: 26, marginBottom: 36 };
/** The exceedance plot goes no lower, but for a rarer budget. */
const rarest = 1e-9;
const verdictColours = { holds: 'charts-green', fails: 'charts-red', undecided: 'charts-yellow' };

/** `index` gives its colour. */
type Series = Distribution & { index: number };
type Group = [Series, ...Series[]];

interface Figure {
  label: string;
  height: number;
  x: { label: string; domain: [number, number] };
  y: Plot.ScaleOptions;
  marks: Plot.Markish[];
}

/** Only what is measured in the same unit shares an axis. */
export function byAxis(distributions: Distribution[]): Group[] {
  const groups: Group[] = [];
  for (const [index, distribution] of distributions.entries()) {
    const group = groups.find(([first]) => first.axis === distribution.axis);
    if (group) group.push({ ...distribution, index });
    else if (distribution.exceedance.length > 0) groups.push([{ ...distribution, index }]);
  }
  return groups;
}

/** For each axis: the mass function, the exceedance on a log scale, and the cumulative probability. */
export function draw(distributions: Distribution[], width: number): SVGElement[] {
  return byAxis(distributions).flatMap((group) => {
    const drawn = group.filter(({ bars, solid }) => bars.length > 0 && !solid);
    const figures = [mass(drawn, width), exceedance(group), cumulative(drawn)];
    return figures.flatMap((figure) => (figure ? [render(figure, group, width)] : []));
  });
}

function render({ label, height, x, y, marks }: Figure, group: Group, width: number): SVGElement {
  const [start, end] = x.domain;
  const threshold = group[0].tail?.value;
  const isVisible = threshold !== undefined && start <= threshold && threshold <= end;
  const isWhole = group.every(({ exceedance }) => exceedance.every(({ value }) => Number.isInteger(value)));
  const ticks = Math.max(1, Math.min(width / 90, isWhole ? end - start - 1 : Infinity));
  const figure = Plot.plot({
    ...margins,
    width,
    height,
    ariaLabel: label,
    x: { ...x, labelAnchor: 'center', labelArrow: false, ticks, tickFormat: shortNumber },
    y: { label, labelArrow: false, grid: true, ...y },
    marks: [
      Plot.frame({ anchor: 'bottom' }),
      Plot.ruleX(isVisible ? [threshold] : [], { strokeDasharray: '4 3' }),
      ...marks,
    ],
  });
  // The content security policy forbids inline style sheets; panel.css has these rules.
  figure.querySelector('style')?.remove();
  figure.setAttribute('font-size', '11');
  return figure as SVGElement;
}

function mass(group: Series[], width: number): Figure | undefined {
  const x = barAxis(group);
  if (!x) return undefined;
  const pixel = (x.domain[1] - x.domain[0]) / (width - margins.marginLeft - margins.marginRight);
  const reach = (bar: Bar): number => {
    const half = (bar.to - bar.from) / 2 + bar.margin;
    return Math.max(pixel / 2, Math.min(half - pixel / 2, bar.from === bar.to ? (widestBar / 2) * pixel : Infinity));
  };
  const marks = group.map(({ bars, bounded, index }) =>
    Plot.rectY(bars, {
      x1: (bar: Bar) => (bar.from + bar.to) / 2 - reach(bar),
      x2: (bar: Bar) => (bar.from + bar.to) / 2 + reach(bar),
      y1: 0,
      y2: 'mass',
      title: 'label',
      fill: colour(index),
      fillOpacity: bounded ? 0.15 : group.length > 1 ? 0.65 : 1,
      stroke: bounded ? colour(index) : undefined,
    }),
  );
  const binWidth = group[0]?.binWidth;
  const hollow = group.some(({ bounded }) => bounded) ? ' (hollow: upper bound)' : '';
  const label = `probability${binWidth ? ` of each bin of ${binWidth}` : ''}${hollow}`;
  return { label, height: 170, x, y: { ticks: 4, tickFormat: '~%', nice: true }, marks };
}

function cumulative(group: Series[]): Figure | undefined {
  const x = barAxis(group);
  if (!x) return undefined;
  const marks = group.map((series) => {
    const steps = series.bars.map((bar) => ({ value: bar.to, low: bar.cumulativeLow, high: bar.cumulativeHigh }));
    const rest = series.drawnUpTo ? [] : steps.slice(-1).map((last) => ({ ...last, value: x.domain[1] }));
    return staircase(series, [{ value: x.domain[0], low: 0, high: 0 }, ...steps, ...rest]);
  });
  return { label: 'cumulative probability', height: 120, x, y: { domain: [0, 1], ticks: 2, tickFormat: '~%' }, marks };
}

function exceedance(group: Group): Figure | undefined {
  const points = group.flatMap((series) => series.exceedance);
  const budgets = group.flatMap((series) => series.budgets.flatMap(placed));
  const chances = points.flatMap(({ low, high }) => [low, high]).filter((chance) => chance > 0);
  if (chances.every((chance) => chance === 1) && points.every(({ high }) => high > 0)) return undefined;
  const least = Math.min(0.1, Math.max(rarest, Math.min(...chances) / 2), ...budgets.map(({ y }) => y / 2 || 1));
  const decades = Math.ceil(-Math.log10(least));
  const floor = 10 ** -decades;

  const start = Math.min(...points.map(({ value }) => value));
  const ends = group.map(({ exceedance }) => {
    // Where nothing limits the cost, only the lower curve ever falls.
    const side = exceedance.at(-1)?.high === 1 ? 'low' : 'high';
    return exceedance.find((point) => point[side] <= floor) ?? exceedance.at(-1);
  });
  const last = Math.max(...ends.map((point) => point?.value ?? start));
  // One that lies far beyond all costs would leave the curve no room.
  const near = budgets.filter(({ x }) => start <= x && x - start <= 4 * (last - start));
  const end = Math.max(last, ...near.map(({ x }) => x));

  const clamped = (point: Point): Point => ({
    ...point,
    low: Math.max(point.low, floor),
    high: Math.max(point.high, floor),
  });
  const curves = group.map((series) =>
    staircase(series, series.exceedance.filter(({ value }) => value <= end).map(clamped)),
  );
  const limits = near.map(({ x, y, verdict, message }) => {
    const [point, paint] = [[{ x, y: Math.max(y, floor) }], themed(verdictColours[verdict])];
    return [
      Plot.ruleX(point, { x: 'x', y1: 'y', y2: 1, stroke: paint, strokeWidth: 2 }),
      Plot.dot(point, { x: 'x', y: 'y', r: 4, fill: paint, title: () => message }),
      Plot.text(point, {
        x: 'x',
        y: 'y',
        text: () => `${verdictMarks[verdict]} budget`,
        fill: paint,
        stroke: themed('editor-background'),
        textAnchor: 'end',
        dx: -7,
        dy: y > 0 ? 6 : -8,
      }),
    ];
  });
  const stride = Math.ceil(decades / 6);
  const ticks = Array.from({ length: Math.floor(decades / stride) + 1 }, (_, step) => 10 ** -(step * stride));
  return {
    label: `P(${group[0].measure} > x), log scale${group.some(({ bounded }) => bounded) ? ' (band: between its bounds)' : ''}`,
    height: 190,
    x: { label: group[0].axis, domain: [start, end + (end - start) / 50] },
    y: { type: 'log', domain: [floor, 1], ticks, tickFormat: powerOfTen },
    marks: [curves, limits],
  };
}

function placed(budget: Budget): (Budget & { x: number; y: number })[] {
  return budget.mark && budget.mark[1] >= 0 && budget.mark[1] <= 1
    ? [{ ...budget, x: budget.mark[0], y: budget.mark[1] }]
    : [];
}

/** With bounds, the true curve lies in the band between two. */
function staircase({ bounded, index }: Series, steps: Omit<Point, 'text'>[]): Plot.Markish {
  const along = { x: 'value', curve: 'step-after' } as const;
  const line = (y: string): Plot.Markish => Plot.lineY(steps, { ...along, y, stroke: colour(index), strokeWidth: 1.5 });
  if (!bounded) return line('high');
  return [
    Plot.areaY(steps, { ...along, y1: 'low', y2: 'high', fill: colour(index), fillOpacity: 0.15 }),
    line('low'),
    line('high'),
  ];
}

function barAxis(group: Series[]): Figure['x'] | undefined {
  const bars = group.flatMap((series) => series.bars);
  if (!group[0]) return undefined;
  const start = Math.min(...bars.map((bar) => bar.from - bar.margin));
  const end = Math.max(...bars.map((bar) => bar.to + bar.margin));
  const cut = group.find(({ drawnUpTo }) => drawnUpTo)?.drawnUpTo;
  return { label: group[0].axis + (cut ? ` (it goes on past ${cut})` : ''), domain: [start, end] };
}

function powerOfTen(value: number): string {
  const power = Math.round(Math.log10(value));
  return power >= -3 ? `${10 ** (power + 3) / 10}%` : `1e${power}`;
}

function shortNumber(value: number): string {
  return Math.abs(value) < 1e7 ? String(value) : value.toExponential().replace('+', '');
}

export function colour(index: number): string {
  return themed(index === 0 ? 'charts-blue' : 'charts-purple');
}

export function themed(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--vscode-${name}`);
}
