//! Single bits of a word, as `1 << ctz(word)` gives one, and the word without some of its bits.

use super::{Executor, Path};
use crate::run::data::Operator;
use costdist_algebra::Int;
use costdist_algebra::linear::{Fraction, Linear};

impl Executor<'_> {
    /// The highest bit of a number, if this shift makes it.
    pub(super) fn single_bit(&mut self, operator: Operator, [a, b]: [&Linear; 2], path: &mut Path) -> Option<Linear> {
        let start = exponent_of(a.as_constant().filter(|_| matches!(operator, Operator::Shl | Operator::Shr))?)?;
        let place = if operator == Operator::Shl { b.plus(start) } else { (-b).plus(start) };
        let number = self.under_logarithm(&place)?;
        if self.operands_of(Operator::BitAnd, &number).is_some_and(|[word, other]| word == -&other) {
            return Some(number);
        }
        let bit = self.symbol_for(Operator::Shl, [1.into(), place], path);
        [&number - &bit, (&bit.times(2) - &number).plus(-1)].iter().for_each(|room| path.facts.assume(room));
        Some(bit)
    }

    /// The value of `word ^ part` or `word & ~part`, where all the bits of the part are set in the word.
    pub(super) fn without_a_part(&self, operator: Operator, [a, b]: [&Linear; 2], path: &Path) -> Option<Linear> {
        [(a, b), (b, a)].into_iter().find_map(|(word, other)| {
            let other = &match other.as_var().and_then(|var| self.frame.operation(var)) {
                Some((Operator::Wrap { signed: false, bits }, [inner, _]))
                    if operator == Operator::BitAnd && inner.constant == (-1).into() =>
                {
                    inner.plus(Fraction::from(Int::ONE << usize::from(bits)))
                }
                _ => other.clone(),
            };
            let part = match operator {
                Operator::BitXor => other.clone(),
                Operator::BitAnd => -&other.without_constant(),
                _ => return None,
            };
            let is_masked = self.operands_of(Operator::BitAnd, &part).is_some_and(|sides| sides.contains(word));
            let shifted = self.operands_of(Operator::Shl, &part).filter(|[one, _]| *one == 1.into());
            let is_part =
                is_masked || shifted.is_some_and(|[_, place]| self.under_logarithm(&place).as_ref() == Some(word));
            // The complement is taken in a width that holds the word, or in none.
            let ones = &other.constant;
            let covers = || {
                exponent_of(&(ones + &Fraction::ONE)).is_some()
                    && path.facts.implies(&(-word).plus(ones.clone()), self.work)
            };
            let is_defined = || operator == Operator::BitXor || *ones == (-1).into() || covers();
            (is_part && path.facts.implies(word, self.work) && is_defined()).then(|| word - &part)
        })
    }

    fn under_logarithm(&self, place: &Linear) -> Option<Linear> {
        self.operands_of(Operator::Ilog, place).filter(|[base, _]| *base == 2.into()).map(|[_, number]| number)
    }

    pub(super) fn operands_of(&self, operator: Operator, form: &Linear) -> Option<[Linear; 2]> {
        self.frame.operation(form.as_var()?).filter(|it| it.0 == operator).map(|it| it.1)
    }
}

/// Of a power of two.
fn exponent_of(number: &Fraction) -> Option<i64> {
    let whole = number.to_rat().floor();
    whole.trailing_zeros().filter(|zeros| whole == Int::ONE << *zeros).and_then(|zeros| zeros.try_into().ok())
}
