import type { Distribution, Parameter } from '../src/messages';

/** The whole-numbered positions of a slider. */
export interface Scale {
  min: number;
  max: number;
  position: number;
  text: (position: number) => string;
}

/** By hundredths, and by steps of 1, 2 and 5 from there down to 1e-9. */
const probabilities = [
  '0',
  ...[9, 8, 7, 6, 5, 4, 3].flatMap((power) => [1, 2, 5].map((digit) => `${digit}e-${power}`)),
  ...Array.from({ length: 99 }, (_, index) => String((index + 1) / 100)),
  '0.999',
  '1',
].map((text) => ({ text, value: Number(text) }));

/** A whole number goes up to the next power of ten that leaves room above it. */
export function parameterScale({ value, integer }: Parameter): Scale {
  if (!integer && value <= 1) return stops(probabilities, value);
  const max = 10 ** Math.max(2, Math.ceil(Math.log10(Math.abs(value) * 1.25)));
  return { min: Math.min(1, Math.floor(value)), max, position: Math.round(value), text: String };
}

/** It stops wherever the exceedance plot has a point. */
export function thresholdScale(distributions: Distribution[], value: number): Scale {
  const points = new Map(distributions.flatMap(({ exceedance }) => exceedance.map((it) => [it.text, it] as const)));
  return stops(
    [...points.values()].sort((a, b) => a.value - b.value),
    value,
  );
}

function stops(all: { text: string; value: number }[], value: number): Scale {
  const position = Math.max(0, all.filter((stop) => stop.value <= value).length - 1);
  return { min: 0, max: all.length - 1, position, text: (at) => all[at]?.text ?? '' };
}
