// What the server sends for the Costs view. docs/editors.md describes it.

interface Position {
  line: number;
  character: number;
}

export interface SourceFile {
  uri: string;
  /** False only if it has none. */
  hasBudget: boolean;
}

export interface Budget {
  position: Position;
  text: string;
  verdict: 'fails' | 'undecided' | 'warned' | 'holds';
  message: string;
}

export interface Cost {
  function: string;
  index: number;
  position: Position;
  annotation: string;
  inferred: boolean;
  kind: 'bounded' | 'unbounded' | 'unanswered';
  growth: string;
  worst: string;
  unit: string;
  remarks: string[];
  budgets: Budget[];
}
