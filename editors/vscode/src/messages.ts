// The data that passes between the server, the extension and its panel. docs/editors.md describes the server's part.

export const views = ['instrumented', 'sliced', 'probability', 'pure', 'closed', 'derivation'] as const;
export type View = (typeof views)[number];

/** Names an annotation in a way that lasts through edits. */
export interface Target {
  uri: string;
  function: string;
  index: number;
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
  refused: number;
}

export interface Question extends Target {
  values: Record<string, string>;
  threshold?: string;
}

export interface Parameter {
  name: string;
  text: string;
  value: number;
  integer: boolean;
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
  parameters: Parameter[];
  bars: Bar[];
  statistics: [label: string, figure: string][];
  tail: { threshold: string; value: number; probability: string } | null;
  notes: string[];
}

export interface Choice {
  target: Target;
  label: string;
}

export type ToPanel =
  | { type: 'busy' }
  | { type: 'failed'; reason: string }
  | { type: 'show'; choices: Choice[]; targets: Target[]; distributions: Distribution[] };

export type FromPanel =
  | { type: 'ready' }
  | { type: 'select'; target: Target }
  | { type: 'compare'; target?: Target }
  | { type: 'value'; name: string; text: string }
  | { type: 'threshold'; text: string }
  | { type: 'cancel' }
  | { type: 'export'; format: 'csv' | 'latex' }
  | { type: 'export'; format: 'svg'; text: string };

export function sameTarget(a: Target, b: Target | undefined): boolean {
  return a.uri === b?.uri && a.function === b.function && a.index === b.index;
}
