import { sameTarget } from '../src/messages';
import type { Choice, Target } from '../src/messages';
import { element } from './dom';

export interface Scale {
  min: number;
  max: number;
  step: number;
}

/** A slider and a field for one number. It lasts through updates, so it keeps the focus and a drag. */
export class NumberControl {
  readonly row: HTMLElement;
  private readonly slider: HTMLInputElement;
  private readonly field: HTMLInputElement;

  constructor(name: string, onChange: (text: string) => void) {
    this.slider = element('input', { type: 'range', ariaLabel: `${name} slider` });
    this.field = element('input', { type: 'text', ariaLabel: name, spellcheck: false });
    this.row = element('div', { className: 'control' }, element('span', {}, name), this.slider, this.field);
    this.slider.addEventListener('input', () => {
      onChange((this.field.value = this.slider.value));
    });
    this.field.addEventListener('change', () => {
      onChange(this.field.value);
    });
  }

  /** Leaves alone whichever half the user is working. */
  show(text: string, value: number, { min, max, step }: Scale): void {
    const working = document.hasFocus() ? document.activeElement : null;
    if (working === this.slider) return;
    Object.assign(this.slider, { min, max, step, value });
    if (working !== this.field) this.field.value = text;
  }
}

/** A list of annotations. */
export class Chooser {
  readonly label: HTMLElement;
  private readonly select: HTMLSelectElement;
  private targets: (Target | undefined)[] = [];
  private shown = '';

  constructor(name: string, onChange: (target: Target | undefined) => void) {
    this.select = element('select', { ariaLabel: name });
    this.label = element('label', {}, name, this.select);
    this.select.addEventListener('change', () => {
      onChange(this.targets[this.select.selectedIndex]);
    });
  }

  /** `absent` is the label of an entry for no choice. */
  show(choices: Choice[], chosen: Target | undefined, absent?: string): void {
    const entries = [...(absent === undefined ? [] : [{ label: absent, target: undefined }]), ...choices];
    const described = JSON.stringify(entries);
    if (described !== this.shown)
      this.select.replaceChildren(...entries.map(({ label }) => element('option', {}, label)));
    this.shown = described;
    this.targets = entries.map(({ target }) => target);
    this.select.selectedIndex = this.targets.findIndex((target) => (target ? sameTarget(target, chosen) : !chosen));
  }
}
