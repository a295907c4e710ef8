import { sameTarget } from '../src/messages';
import type { Choice, Target } from '../src/messages';
import { element } from './dom';
import type { Scale } from './scales';

/** A slider and a field for one number. It lasts through updates, so it keeps the focus and a drag. */
export class NumberControl {
  readonly row: HTMLElement;
  private readonly slider: HTMLInputElement;
  private readonly field: HTMLInputElement;
  private readonly reset: HTMLButtonElement;
  private scale: Scale | undefined;
  private isDragged = false;
  private isTypedIn = false;

  /** `onChange` gets an empty text for the default. */
  constructor(name: string, onChange: (text: string) => void) {
    this.slider = element('input', { type: 'range', ariaLabel: `${name} slider` });
    this.field = element('input', { type: 'text', ariaLabel: name, spellcheck: false });
    this.reset = element('button', { textContent: '↺', title: 'Reset', ariaLabel: `Reset ${name}` });
    this.row = element('div', { className: 'control' }, element('span', {}, name), this.slider, this.field, this.reset);
    const change = (text: string): void => {
      this.isTypedIn = false;
      onChange(text);
    };
    this.slider.onpointerdown = () => (this.isDragged = true);
    this.slider.onpointerup = this.slider.onpointercancel = () => (this.isDragged = false);
    this.slider.oninput = () => {
      change((this.field.value = this.slider.ariaValueText = this.scale?.text(this.slider.valueAsNumber) ?? ''));
    };
    this.field.oninput = () => (this.isTypedIn = true);
    this.field.onblur = () => (this.isTypedIn = false);
    this.field.onchange = () => {
      change(this.field.value);
    };
    this.reset.onclick = () => {
      change('');
    };
  }

  /** Leaves alone a text that is half typed, and a slider that is held. */
  show(isOverridden: boolean, number: { text: string; scale: Scale }): void {
    this.reset.disabled = !isOverridden;
    if (!this.isTypedIn) this.field.value = number.text;
    if (this.isDragged) return;
    const { min, max, position } = (this.scale = number.scale);
    Object.assign(this.slider, { min, max, value: position, ariaValueText: number.text });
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

  /** `absent` is the label of an entry for no choice. One that is gone is null, and selects nothing. */
  show(choices: Choice[], chosen: Target | null | undefined, absent?: string): void {
    const entries = [...(absent === undefined ? [] : [{ label: absent, target: undefined }]), ...choices];
    const described = JSON.stringify(entries);
    if (described !== this.shown)
      this.select.replaceChildren(...entries.map(({ label }) => element('option', {}, label)));
    this.shown = described;
    this.targets = entries.map(({ target }) => target);
    this.select.selectedIndex = this.targets.findIndex((target) =>
      target ? sameTarget(target, chosen) : chosen === undefined,
    );
  }
}
