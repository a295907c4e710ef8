//! Arithmetic and comparisons on values that are partly drawn or symbolic. Each gives a result, or says what it needs.

use super::bits::{Wanted, Word};
use super::value::{Held, Progression};
use crate::lang::Relation;
use crate::run::data::{Operator, Range, Value, mirrored};
use costdist_algebra::number::gcd;
use costdist_algebra::{Int, Poly};

/// A sum with at most this many fair bits is worked out for each of their values.
const FEW_BITS: u32 = 2;
/// The same for one whose other operand is no small step.
const BYTE: u32 = 8;

pub enum Outcome<T> {
    Is(T),
    /// Each case holds where its polynomials are not negative. None is a case that is not modelled.
    Cases(Vec<(Vec<Poly>, Option<T>)>),
    /// About the operand at this position.
    Needs(usize, Need),
    /// Unknown or hidden data decides it.
    Open,
    Undefined,
}

/// What must be learnt about a random value.
#[derive(Clone, Copy)]
pub enum Need {
    Value,
    /// The same, or a symbol for it if it has many values.
    ValueOrSymbol,
    /// Whether it is among the first so many values.
    Cut(i128),
    /// Its position modulo this.
    Residue(i128),
    /// Nothing, but it is wanted as a word.
    Bits,
    Bit(usize),
}

/// What holds of a whole program.
#[derive(Clone, Copy)]
pub struct Traits {
    /// Unknown data is all there at the start. Any that arises on the way may depend on what is yet to be drawn.
    pub unknown_is_past: bool,
    pub has_bits: bool,
}

pub fn apply(operator: Operator, sides: [&Held; 2], traits: Traits) -> Outcome<Held> {
    let unknown_is_past = traits.unknown_is_past;
    if let [Held::Plain(a), Held::Plain(b)] = sides {
        return operator.apply(a, b).map_or(Outcome::Undefined, |value| Outcome::Is(Held::Plain(value)));
    }
    if let Some(side) = sides.iter().position(|it| matches!(it, Held::Draw(_))) {
        let Held::Draw(draw) = sides[side] else { unreachable!("it was just found") };
        return on_draw(operator, draw, side, sides[1 - side], traits);
    }
    if sides.iter().any(|it| matches!(it, Held::Bits(_))) {
        let words = sides.map(|it| word(it, unknown_is_past));
        match words[0].as_ref().zip(words[1].as_ref()).and_then(|(a, b)| on_words(operator, a, b)) {
            Some(Ok(word)) => return Outcome::Is(word.into()),
            Some(Err((side, place))) => return Outcome::Needs(side, Need::Bit(place)),
            None => {}
        }
    }
    if let Some(side) = sides.iter().position(|it| it.is_random()) {
        return Outcome::Needs(side, Need::Value);
    }
    match sides.map(Held::as_poly) {
        [Some(a), Some(b)] => on_formulas(operator, &a, &b),
        _ if sides.iter().any(|it| it.is_hidden()) && unknown_is_past => Outcome::Is(Held::Hidden),
        _ => Outcome::Is(Held::Plain(operator.on_ranges(&sides[0].plain().range(), &sides[1].plain().range()).into())),
    }
}

pub fn compare(relation: Relation, sides: [&Held; 2]) -> Outcome<bool> {
    match sides {
        [Held::Plain(a), Held::Plain(b)] => return a.compare(relation, b).map_or(Outcome::Open, Outcome::Is),
        [Held::Draw(draw), other] => return compare_draw(relation, draw, 0, other),
        [other, Held::Draw(draw)] => return compare_draw(mirrored(relation), draw, 1, other),
        _ => {}
    }
    if let [Some(a), Some(b)] = sides.map(Held::as_poly) {
        let gap = a - b;
        if !gap.has_integer_atoms() {
            return Outcome::Open;
        }
        let gap = gap.scaled(&gap.common_denominator().into());
        let (below, above) = (-&gap - 1, &gap - 1);
        let is = |wanted: Relation| Some(relation == wanted);
        return Outcome::Cases(match relation {
            Relation::Lt | Relation::Ge => vec![(vec![below], is(Relation::Lt)), (vec![gap], is(Relation::Ge))],
            Relation::Gt | Relation::Le => vec![(vec![above], is(Relation::Gt)), (vec![-gap], is(Relation::Le))],
            Relation::Eq | Relation::Ne => vec![
                (vec![below], is(Relation::Ne)),
                (vec![-&gap, gap], is(Relation::Eq)),
                (vec![above], is(Relation::Ne)),
            ],
        });
    }
    let exact = |held: &Held| if matches!(held, Held::Formula(_)) { None } else { word(held, false) };
    let [Some(a), Some(b)] = sides.map(exact) else {
        return sides
            .iter()
            .position(|it| it.is_random())
            .map_or(Outcome::Open, |side| Outcome::Needs(side, Need::Value));
    };
    let found = match relation {
        Relation::Eq | Relation::Ne => a.equals(&b),
        Relation::Lt | Relation::Ge => a.is_below(&b),
        Relation::Gt | Relation::Le => b.is_below(&a).map_err(|(side, place)| (1 - side, place)),
    };
    match found {
        Ok(Some(holds)) => Outcome::Is(holds == matches!(relation, Relation::Eq | Relation::Lt | Relation::Gt)),
        Ok(None) => Outcome::Open,
        Err((side, place)) => Outcome::Needs(side, Need::Bit(place)),
    }
}

fn compare_draw(relation: Relation, draw: &Progression, side: usize, other: &Held) -> Outcome<bool> {
    let Some(limit) = other.as_small() else {
        return match other {
            Held::Draw(narrower) if narrower.count < draw.count => Outcome::Needs(1 - side, Need::Value),
            Held::Formula(_) => Outcome::Needs(side, Need::ValueOrSymbol),
            _ => Outcome::Needs(side, Need::Value),
        };
    };
    let (before, after) = (draw.below(limit), draw.below(limit + 1));
    let cuts: &[i128] = match relation {
        Relation::Lt | Relation::Ge => &[before],
        Relation::Le | Relation::Gt => &[after],
        Relation::Eq | Relation::Ne if before == after => &[],
        Relation::Eq | Relation::Ne => &[before, after],
    };
    match cuts.iter().find(|cut| (1..draw.count).contains(cut)) {
        Some(cut) => Outcome::Needs(side, Need::Cut(*cut)),
        None => compare(relation, [&Held::integer(draw.first), other]),
    }
}

fn on_draw(operator: Operator, draw: &Progression, side: usize, other: &Held, traits: Traits) -> Outcome<Held> {
    use Operator::*;
    let needs = |need| Outcome::Needs(side, need);
    let number = other.as_small();
    let is_bitwise = matches!(operator, BitAnd | BitOr | BitXor | Shl | Shr);
    let is_step = traits.has_bits && matches!(operator, Add | Sub | Mul) && is_cheap(operator, number);
    if (is_bitwise || is_step) && draw.stride == 1 && draw.count > 1 << BYTE && draw.width().is_none() {
        return needs(Need::Cut(draw.first_block()));
    }
    let divisor = match operator {
        BitAnd => number.map(|mask| mask + 1).filter(|power| power.count_ones() == 1 && draw.width().is_none()),
        Shr => number.filter(|by| (0..64).contains(by) && side == 0 && draw.width().is_none()).map(|by| 1 << by),
        Rem | Quot => number.filter(|_| side == 0 && draw.first >= 0),
        Mod | FloorDiv => number.filter(|_| side == 0),
        _ => None,
    };
    match (operator, divisor.filter(|divisor| *divisor > 0)) {
        (Wrap { signed, bits }, _) if Range::of_type(signed, bits).contains(&draw.range()) => {
            Outcome::Is(draw.clone().into())
        }
        (Rem | Mod | Quot | FloorDiv, Some(divisor)) if divisor.count_ones() == 1 && draw.width().is_some() => {
            needs(Need::Bits)
        }
        (BitAnd | Rem | Mod, Some(divisor)) => {
            match divisor / i128::try_from(gcd(&divisor.into(), &draw.stride.into())).unwrap_or(1) {
                1 => Outcome::Is(Held::integer(draw.first.rem_euclid(divisor))),
                _ if draw.first >= 0 && draw.last() < divisor => Outcome::Is(draw.clone().into()),
                period => needs(Need::Residue(period)),
            }
        }
        (_, Some(divisor)) => {
            let [low, high] = [draw.first, draw.last()].map(|end| end.div_euclid(divisor));
            match low == high {
                true => Outcome::Is(Held::integer(low)),
                false => needs(Need::Cut(draw.below((low + high + 1).div_euclid(2) * divisor))),
            }
        }
        (BitAnd | BitOr | BitXor | Wrap { .. }, _) if draw.width().is_some() => needs(Need::Bits),
        (Shl | Shr, _) if side == 0 && draw.width().is_some() => needs(Need::Bits),
        (Add | Sub | Mul, _) if is_step && draw.width().is_some() => needs(Need::Bits),
        (Add | Sub | Mul, _) if number.is_none() || draw.count > 1 << BYTE => needs(Need::ValueOrSymbol),
        _ => needs(Need::Value),
    }
}

/// As in `x - 1`, `-x` and `2 * x`, which leave most bits of a word undrawn.
fn is_cheap(operator: Operator, number: Option<i128>) -> bool {
    number.is_some_and(|it| if operator == Operator::Mul { it > 0 && it.count_ones() == 1 } else { it.abs() <= 1 })
}

fn word(held: &Held, unknown_is_past: bool) -> Option<Word> {
    match held {
        Held::Bits(word) => Some((**word).clone()),
        Held::Hidden | Held::Formula(_) => Some(Word::hidden()),
        Held::Plain(Value::Unknown(_)) if unknown_is_past => Some(Word::hidden()),
        _ => held.as_small().map(Word::constant),
    }
}

/// None for an operation that is better done on numbers.
fn on_words(operator: Operator, a: &Word, b: &Word) -> Option<Result<Word, Wanted>> {
    use Operator::*;
    let number = |word: &Word| i128::try_from(word.as_integer()?).ok();
    let exponent =
        |word: &Word| number(word).filter(|it| *it > 0 && it.count_ones() == 1).map(|it| it.trailing_zeros() as usize);
    let distance = || usize::try_from(number(b)?).ok().filter(|by| *by <= 64);
    let entropy = a.entropy() + b.entropy();
    let is_step = is_cheap(operator, number(a).or_else(|| number(b)));
    Some(Ok(match operator {
        BitAnd | BitOr | BitXor => return Some(a.combined(operator, b)),
        Add | Sub if entropy > BYTE || (entropy > FEW_BITS && is_step) => return Some(a.combined(operator, b)),
        Wrap { signed, bits } => a.wrapped(signed, bits.into()),
        Shl => a.shifted_left(distance()?),
        Shr => a.shifted_right(distance()?),
        Mul => exponent(a).map(|by| b.shifted_left(by)).or_else(|| Some(a.shifted_left(exponent(b)?)))?,
        FloorDiv | Quot if operator == FloorDiv || a.is_natural() => a.shifted_right(exponent(b)?),
        Mod | Rem if operator == Mod || a.is_natural() => a.wrapped(false, exponent(b)?),
        _ => return None,
    }))
}

fn on_formulas(operator: Operator, a: &Poly, b: &Poly) -> Outcome<Held> {
    use Operator::*;
    let is = |poly: Poly| Outcome::Is(poly.into());
    let by_sign = |test: Poly, yes: Poly, no: Poly| {
        Outcome::Cases(vec![(vec![-&test - 1], Some(no.into())), (vec![test], Some(yes.into()))])
    };
    let is_whole = |poly: &Poly| poly.has_integer_atoms() && poly.common_denominator().is_one();
    let number = b.as_integer();
    let exponent = number.as_ref().and_then(|it| usize::try_from(it).ok()).filter(|it| *it <= 64);
    let divisor = match operator {
        Shl | Shr => exponent.map(|by| Int::ONE << by),
        BitAnd => number.map(|mask| mask + Int::ONE).filter(|power| (power & (power - Int::ONE)).is_zero()),
        _ => number,
    };
    match (operator, divisor.filter(|it| *it > Int::ZERO), exponent) {
        (Add, ..) => is(a + b),
        (Sub, ..) => is(a - b),
        (Mul, ..) => is(a * b),
        (Div, ..) if b.is_zero() => Outcome::Undefined,
        (Div, ..) => is((a * b.inverse()).simplified()),
        (Pow, _, Some(exponent)) if exponent <= 8 => is(a.pow(exponent as u32)),
        _ if !is_whole(a) || !is_whole(b) => Outcome::Is(Held::Hidden),
        (Floor, ..) => is(a.clone()),
        (Min, ..) => by_sign(a - b, b.clone(), a.clone()),
        (Max, ..) => by_sign(a - b, a.clone(), b.clone()),
        (Shl, Some(factor), _) => is(a.scaled(&factor.into())),
        (FloorDiv | Shr, Some(divisor), _) => is(a.floor_div(&divisor)),
        (Mod | BitAnd, Some(divisor), _) => is(a.modulo(&divisor)),
        (Quot, Some(divisor), _) => by_sign(a.clone(), a.floor_div(&divisor), a.ceil_div(&divisor)),
        (Rem, Some(divisor), _) => by_sign(a.clone(), a.modulo(&divisor), -(-a).modulo(&divisor)),
        (Wrap { signed, bits }, ..) => {
            let size = Int::ONE << usize::from(bits);
            let low = if signed { -&size / 2 } else { Int::ZERO };
            let (above, below) = (a - Poly::from(low.clone()), Poly::from(low + size - 1) - a);
            let outside = [&above, &below].map(|margin| (vec![-margin - 1], None));
            Outcome::Cases([(vec![above, below], Some(a.clone().into()))].into_iter().chain(outside).collect())
        }
        _ => Outcome::Is(Held::Hidden),
    }
}
