//! The ways in which a path forks: coins, draws, and looking closer at what was drawn.

use super::bits::{Bit, Word};
use super::operate::Need;
use super::value::{Held, Progression};
use super::{Halt, Hazard, Path, Stepper};
use costdist_algebra::number::ratio;
use costdist_algebra::{Poly, Rat, Stop, Symbol};

/// The most values of one draw that are followed one by one.
const MOST_VALUES: i128 = 1 << 16;
/// With more values than this, a draw that meets a formula becomes a symbol.
const FEW_VALUES: i128 = 16;
const TOO_WIDE: Stop = Stop::NoRule("a draw has too many values");

impl Stepper<'_> {
    pub(super) fn flip(&mut self, mut path: Path, chance: &Held, to: usize) -> Result<(), Halt> {
        let chance = chance.as_poly().ok_or_else(|| self.lost(chance))?;
        let is_weight = |symbol: &Symbol| !symbol.is_integer();
        if !chance.symbols().iter().any(is_weight) {
            let (top, divisors) = chance.as_fraction();
            let bottom: Poly = divisors.into_iter().map(|(divisor, power)| divisor.pow(power)).product();
            let scale = Rat::from(top.common_denominator() * bottom.common_denominator());
            let margins = [bottom.scaled(&scale) - 1, top.scaled(&scale), (bottom - top).scaled(&scale)];
            margins.iter().for_each(|margin| self.hazard(&path, &[-margin - 1], Hazard::Unmodelled));
            let Some(valid) = self.within(&path, &margins) else { return Ok(()) };
            path = valid;
        } else if !self.model.is_probability(&chance) {
            return Err(Stop::NoRule("a probability is not known to lie between 0 and 1").into());
        }
        self.choose(path, &[(Held::ZERO, -&chance + 1), (Held::integer(1), chance)], &[to])
    }

    /// Stores one of the values in `slots`, and goes on to the next instruction.
    pub(super) fn choose(&mut self, path: Path, points: &[(Held, Poly)], slots: &[usize]) -> Result<(), Halt> {
        for (value, chance) in points.iter().filter(|point| !point.1.is_zero()) {
            let mut path = self.fork(&path, chance)?;
            slots.iter().for_each(|slot| path.state.slots[*slot] = value.clone());
            self.go_on(path);
        }
        Ok(())
    }

    /// The same for `uniform(low, high)`.
    pub(super) fn uniform(&mut self, mut path: Path, low: &Held, high: &Held, slots: &[usize]) -> Result<(), Halt> {
        let [low, high] = [low, high].map(|end| end.as_poly().ok_or_else(|| self.lost(end)));
        let (low, high) = (low?, high?);
        let count = high - &low + 1;
        self.hazard(&path, &[-&count], Hazard::Unmodelled);
        let Some(valid) = self.within(&path, &[&count - 1]) else { return Ok(()) };
        path = valid;
        let value = match Held::from(low.clone()).as_small().zip(Held::from(count.clone()).as_small()) {
            Some((first, count)) => Progression { id: path.state.unused_id(), first, stride: 1, count }.into(),
            None => Held::from(low + self.pick(&mut path, &count)?),
        };
        slots.iter().for_each(|slot| path.state.slots[*slot] = value.clone());
        self.go_on(path);
        Ok(())
    }

    /// Learns something about a slot. The instruction is then tried again.
    pub(super) fn learn(&mut self, mut path: Path, slot: usize, need: Need) -> Result<(), Halt> {
        let draw = match (path.state.slots[slot].clone(), need) {
            (Held::Bits(word), Need::Bit(place)) => return self.learn_bit(&path, slot, &word, place),
            (Held::Bits(word), _) if 1 << word.entropy() <= MOST_VALUES => {
                return self.learn_bit(&path, slot, &word, word.lowest_fair().ok_or(TOO_WIDE)?);
            }
            (Held::Draw(draw), _) => draw,
            _ => return Err(TOO_WIDE.into()),
        };
        let whole = match need {
            Need::Bits => draw.width().and_then(|it| Word::fresh(draw.first, it, &mut path.state.used)).map(Held::from),
            Need::ValueOrSymbol if self.model.setting.is_some() && draw.count > FEW_VALUES => {
                let position = self.pick(&mut path, &Rat::from(draw.count).into())?;
                Some((position.scaled(&draw.stride.into()) + Poly::from(Rat::from(draw.first))).into())
            }
            _ => None,
        };
        if let Some(whole) = whole {
            path.state.replace(draw.id, &whole);
            self.running.push(path);
            return Ok(());
        }
        let period = if let Need::Residue(period) = need { period.min(draw.count) } else { draw.count };
        let parts = match need {
            Need::Cut(count) => draw.cut(count),
            _ if period <= MOST_VALUES => draw.dealt(period),
            _ => return Err(TOO_WIDE.into()),
        };
        for part in parts {
            let mut path = self.fork(&path, &ratio(part.count, draw.count).into())?;
            path.state.replace(draw.id, &part.into());
            self.running.push(path);
        }
        Ok(())
    }

    fn learn_bit(&mut self, path: &Path, slot: usize, word: &Word, place: usize) -> Result<(), Halt> {
        let form = word.bit(place);
        for outcome in [Bit::ZERO, Bit::ONE] {
            let mut path = self.fork(path, &ratio(1, 2).into())?;
            for (other, held) in path.state.slots.iter_mut().enumerate() {
                if let Held::Bits(word) = held {
                    *held = word.given(form, outcome, (other == slot).then_some(place)).into();
                }
            }
            path.state.used &= !form.pivot();
            self.running.push(path);
        }
        Ok(())
    }

    /// A symbol that is equally likely to be each of `0..count`.
    fn pick(&self, path: &mut Path, count: &Poly) -> Result<Poly, Stop> {
        self.model.setting.ok_or(TOO_WIDE)?;
        let symbol = Symbol::integer("drawn");
        let range = [symbol.poly(), count - symbol.poly() - 1];
        path.guard =
            range.iter().try_fold(path.guard.clone(), |guard, it| guard.with_nonnegative(it)).ok_or(TOO_WIDE)?;
        path.weight = &path.weight * count.inverse();
        path.picks.push(symbol.clone());
        Ok(symbol.poly())
    }

    fn fork(&self, path: &Path, chance: &Poly) -> Result<Path, Stop> {
        self.work.spend(1 + path.state.slots.len() as u64 / 32)?;
        Ok(Path { weight: &path.weight * chance, forks: path.forks + 1, ..path.clone() })
    }
}
