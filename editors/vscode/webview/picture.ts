import type { Distribution } from '../src/messages';
import { colour, draw, themed } from './plots';
import { verdictMarks } from './summary';

const width = 720;
const lineHeight = 18;
/** Characters that fit in a line of the legend, even if they are all wide. */
const longestLine = 84;

/** One picture of the legend and the plots, with the theme's colours written in. */
export function toSvg(distributions: Distribution[]): string {
  const parts: SVGElement[] = [];
  let height = 0;
  for (const [index, distribution] of distributions.entries()) {
    for (const textContent of legend(distribution).flatMap(wrapped)) {
      parts.push(
        Object.assign(make('text', { x: 8, y: (height += lineHeight), fill: colour(index) }), { textContent }),
      );
    }
    height += lineHeight / 2;
  }
  for (const plot of draw(distributions, width)) {
    plot.setAttribute('y', String(height));
    height += Number(plot.getAttribute('height'));
    parts.push(plot);
  }
  const color = themed('editor-foreground');
  const picture = make('svg', { width, height, color, 'font-family': 'sans-serif', 'font-size': 13 });
  picture.append(make('rect', { width, height, fill: themed('editor-background') }), ...parts);
  return new XMLSerializer().serializeToString(picture);
}

function legend({ title, verdict, parameters, tail, budgets, warnings }: Distribution): string[] {
  return [
    [`${title}: ${verdict}`, ...parameters.map(({ name, text }) => `${name} = ${text}`)].join(', '),
    ...(tail ? [`${tail.event} ${tail.figure}`] : []),
    ...budgets.map((budget) => `${verdictMarks[budget.verdict]} ${budget.message}`),
    ...warnings.map((warning) => `⚠ ${warning}`),
  ];
}

function wrapped(line: string): string[] {
  const pieces = line.match(new RegExp(`.{1,${longestLine}}(?:\\s|$)|\\S{${longestLine}}`, 'gu'));
  return pieces?.map((piece) => piece.trim()) ?? [];
}

function make(tag: string, attributes: Record<string, string | number>): SVGElement {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  return made;
}
