// The data that passes between the server, the extension and its panel. docs/editors.md describes the server's part.

export const views = ['instrumented', 'sliced', 'probability', 'pure', 'closed', 'derivation'] as const;
export type View = (typeof views)[number];

/** Names an annotation in a way that lasts through edits. */
export interface Target {
  uri: string;
  function: string;
  index: number;
}

/** A target with what tells it from its neighbours, so that it can be followed when they come and go. */
export interface Anchor extends Target {
  among: string[];
}

export interface Listed {
  function: string;
  index: number;
  title: string;
  current: boolean;
}

export interface Counts {
  uri: string;
  exact: number;
  bounded: number;
  /** Answers that hold only at some values of their parameters. */
  conditional?: number;
  /** Answers that rest on a guess. */
  doubtful?: number;
  /** Answers in a calibrated model: those that budgets can be judged by, and the others. */
  calibrated?: number;
  uncalibrated?: number;
  refused: number;
}

export interface Question extends Target {
  /** What exports call the source. */
  file?: string;
  values: Record<string, string>;
  threshold?: string;
}

export interface Parameter {
  name: string;
  text: string;
  value: number;
  integer: boolean;
  /** Its value in `at:`. */
  written: string | null;
}

/** LaTeX. */
export interface Formula {
  head: string;
  cases: [value: string, condition: string][];
}

/** Limits on the probability of passing `value`. */
export interface Point {
  value: number;
  text: string;
  low: number;
  high: number;
}

export interface Budget {
  verdict: 'holds' | 'fails' | 'undecided';
  message: string;
  mark: [threshold: number, probability: number] | null;
}

export interface Bar {
  from: number;
  to: number;
  margin: number;
  mass: number;
  cumulativeLow: number;
  cumulativeHigh: number;
  label: string;
}

export interface Distribution {
  title: string;
  measure: string;
  axis: string;
  verdict: string;
  bounded: boolean;
  problem: string | null;
  formulas: string[];
  layout: Formula[];
  parameters: Parameter[];
  bars: Bar[];
  binWidth: string | null;
  drawnUpTo: string | null;
  /** The bars are bounds that allow everything. */
  solid: boolean;
  exceedance: Point[];
  budgets: Budget[];
  statistics: [label: string, figure: string][];
  tail: { threshold: string; value: number; probability: string; event: string; figure: string } | null;
  warnings: string[];
  notes: string[];
}

export interface Choice {
  target: Target;
  label: string;
}

/** All that the user has chosen in the panel. Its page keeps it through a reload of the window. */
export interface Selection {
  /** The annotation, and perhaps a second to compare it with. */
  subjects: { anchor: Anchor; threshold?: string }[];
  /** Each holds for as long as `at:` says what it said when the value was chosen. */
  overrides: { name: string; text: string; written: string | null }[];
}

export interface Shown {
  /** That of the last change which these answers reflect. */
  serial: number;
  targets: (Target | null)[];
  distributions: Distribution[];
  problems: string[];
}

export type ToPanel =
  | { type: 'keep'; selection: Selection }
  | { type: 'choices'; choices: Choice[] }
  | { type: 'busy' }
  | { type: 'failed'; reason: string }
  | ({ type: 'show' } & Shown);

export type Change =
  | { type: 'ready' }
  | { type: 'retry' }
  | { type: 'select'; target: Target }
  | { type: 'compare'; target?: Target }
  | { type: 'value'; name: string; text: string }
  | { type: 'threshold'; subject: number; text: string };

export type ExportRequest =
  { type: 'export'; format: 'csv' | 'latex' } | { type: 'export'; format: 'svg'; text: string };

export type FromPanel = (Change & { serial: number }) | { type: 'cancel' } | ExportRequest;

export function sameTarget(a: Target, b: Target | null | undefined): boolean {
  return a.uri === b?.uri && a.function === b.function && a.index === b.index;
}
