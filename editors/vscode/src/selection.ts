// What the user's changes in the panel do to the selection, and the questions that follow from it.

import { anchorAt, fileName } from './anchors';
import { sameTarget } from './messages';
import type { Change, Parameter, Question, Selection, Target } from './messages';

export function select(selection: Selection, target: Target): void {
  const [first, second] = selection.subjects;
  if (first && sameTarget(first.anchor, target)) {
    first.anchor = anchorAt(target);
    return;
  }
  const others = second && !sameTarget(second.anchor, target) ? [second] : [];
  selection.subjects = [{ anchor: anchorAt(target) }, ...others];
  selection.overrides = [];
}

/** `parameters` are those on show. An empty text gives a value or a threshold its default again. */
export function apply(selection: Selection, change: Change, parameters: Parameter[]): void {
  if (change.type === 'select') {
    select(selection, change.target);
  } else if (change.type === 'compare') {
    selection.subjects.splice(1, 1, ...(change.target ? [{ anchor: anchorAt(change.target) }] : []));
  } else if (change.type === 'threshold') {
    const subject = selection.subjects[change.subject];
    if (subject) subject.threshold = change.text.trim() || undefined;
  } else if (change.type === 'value') {
    const { name, text } = change;
    const written = parameters.find((parameter) => parameter.name === name)?.written ?? null;
    selection.overrides = selection.overrides.filter((override) => override.name !== name);
    if (text.trim()) selection.overrides.push({ name, text, written });
  }
}

/** An edit to `at:` is newer than the slider's move. Returns whether any value gave way. */
export function yieldToEdits(selection: Selection, parameters: Parameter[]): boolean {
  const before = selection.overrides.length;
  selection.overrides = selection.overrides.filter(({ name, written }) => {
    const now = parameters.find((parameter) => parameter.name === name);
    return !now || now.written === written;
  });
  return selection.overrides.length < before;
}

export function questions({ subjects, overrides }: Selection): Question[] {
  const values = Object.fromEntries(overrides.map(({ name, text }) => [name, text]));
  return subjects.map(({ anchor: { uri, function: name, index }, threshold }) => {
    return { uri, function: name, index, file: fileName(uri), values, threshold };
  });
}
