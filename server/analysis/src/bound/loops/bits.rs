//! Loops that use up the bits of a word.
//!
//! ```c
//! for (; word; word &= word - 1) ;
//! for (; mask; mask <<= 1) ;
//! ```

use super::{Digits, Kind, Loop, Measure};
use crate::run::data::Operator;
use costdist_algebra::linear::{Fraction, Linear, Var};
use costdist_algebra::number::bits;
use costdist_algebra::{Int, Work};

/// The operation that a variable is the result of.
pub type Definitions<'a> = &'a dyn Fn(Var) -> Option<(Operator, [Linear; 2])>;

/// The transitions that clear a bit of the variable, if none of the set sets one.
pub fn cleared(it: &Loop, set: &[usize], var: Var, defined: Definitions, work: &Work) -> Option<Measure> {
    let word = Linear::var(var);
    let keeps_to = |at: &usize| is_part(&it.after(*at, &word), &word, defined) && it.facts(*at).implies(&word, work);
    if !set.iter().all(keeps_to) {
        return None;
    }
    let clears = |at: &usize| it.facts(*at).implies(&(-&it.change(*at, &word)).plus(-1), work);
    let counted: Vec<usize> = set.iter().copied().filter(clears).collect();
    // A number has no more set bits than binary digits.
    let kind = Kind::Shrinks(Digits { norm: word, base: 2, rounds: 1, keeps_one: false });
    (!counted.is_empty()).then_some(Measure { counted, kind })
}

/// The transitions that push zeros into a word that is not yet 0, if the others leave it alone.
pub fn shifted_out(it: &Loop, set: &[usize], var: Var, defined: Definitions, work: &Work) -> Option<Measure> {
    let word = Linear::var(var);
    let counted: Vec<usize> = set.iter().copied().filter(|at| it.after(*at, &word) != word).collect();
    let (mut width, mut zeros, mut modulus) = (0, usize::MAX, usize::MAX);
    for &at in &counted {
        let mut next = it.after(at, &word);
        if let Some((Operator::Wrap { bits, .. }, [inner, _])) = next.as_var().and_then(defined) {
            (next, modulus) = (inner, modulus.min(bits.into()));
        }
        let factor = next.coefficient(var).filter(|_| next.terms().len() == 1)?;
        zeros = zeros.min(whole(factor).trailing_zeros().filter(|zeros| *zeros > 0)?);
        modulus = modulus.min(whole(&next.constant).trailing_zeros().unwrap_or(usize::MAX));
        let (Some(low), Some(high)) = it.facts(at).range(&word, work) else { return None };
        (low.is_positive() || high.is_negative()).then_some(())?;
        width = width.max(bits(&whole(&low))).max(bits(&whole(&high)));
    }
    let kind = Kind::AtMost(width.div_ceil(zeros).try_into().ok()?);
    (!counted.is_empty() && width <= modulus).then_some(Measure { counted, kind })
}

/// Whether every bit that is set in `value` is set in `word`.
fn is_part(value: &Linear, word: &Linear, defined: Definitions) -> bool {
    let is_mask_of = |form: &Linear| match form.as_var().and_then(defined) {
        Some((Operator::BitAnd, operands)) => operands.iter().any(|operand| is_part(operand, word, defined)),
        _ => false,
    };
    let is_toggled = || match value.as_var().and_then(defined) {
        Some((Operator::BitXor, operands)) => operands.iter().all(|operand| is_part(operand, word, defined)),
        _ => false,
    };
    let is_taken_off =
        || matches!((word - value).as_var().and_then(defined), Some((Operator::BitAnd, sides)) if sides.contains(word));
    value == word || is_mask_of(value) || is_toggled() || is_taken_off()
}

fn whole(number: &Fraction) -> Int {
    number.to_rat().floor()
}
