//! What an expression stands for while a program is evaluated on symbols.

use super::array::Array;
use costdist_algebra::{Guard, Operation, Piecewise, Region, Stop, Work};

/// Work that may go into shortening one value.
const COMPACTING: u64 = 3_000;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value {
    Number(Piecewise),
    Array(Array),
    Tuple(Vec<Value>),
}

/// Where a condition holds and where it does not.
#[derive(Clone, Debug)]
pub(super) struct Condition {
    pub yes: Region,
    pub no: Region,
}

pub(super) const MALFORMED: Stop = Stop::NoRule("no rule follows how arrays and numbers are passed here");

impl Value {
    pub fn number(self) -> Result<Piecewise, Stop> {
        match self {
            Value::Number(number) => Ok(number),
            _ => Err(MALFORMED),
        }
    }

    /// The parts of a tuple, or the value alone.
    pub fn parts(&self) -> &[Value] {
        match self {
            Value::Tuple(parts) => parts,
            single => std::slice::from_ref(single),
        }
    }

    pub fn numbers(&self) -> impl Iterator<Item = &Piecewise> {
        self.parts().iter().filter_map(|part| match part {
            Value::Number(number) => Some(number),
            _ => None,
        })
    }

    /// For a value that leaves a loop. What was written to an array is no longer followed.
    pub fn map_numbers(&self, change: &mut dyn FnMut(&Piecewise) -> Result<Piecewise, Stop>) -> Result<Value, Stop> {
        Ok(match self {
            Value::Number(number) => Value::Number(change(number)?),
            Value::Array(array) => Value::Array(array.settled()),
            Value::Tuple(parts) => {
                Value::Tuple(parts.iter().map(|part| part.map_numbers(change)).collect::<Result<_, _>>()?)
            }
        })
    }

    /// `self` in the region and `other` outside it.
    pub fn or_else(&self, other: &Value, region: &Region, context: &Guard, work: &Work) -> Result<Value, Stop> {
        Ok(match (self, other) {
            _ if self == other => self.clone(),
            // A quotient that is undefined in the region cannot be cancelled there.
            (Value::Number(a), Value::Number(b)) if may_divide_by_zero(b, context) => {
                let outside = region.complement(context, work)?;
                Value::Number(a.only_in(region, context, work)? + &b.only_in(&outside, context, work)?)
            }
            // Only the difference is guarded, so what both sides share stays as short as it was.
            (Value::Number(a), Value::Number(b)) => Value::Number(b + &(a - b).only_in(region, context, work)?),
            (Value::Array(a), Value::Array(b)) => Value::Array(a.either(b)),
            (Value::Tuple(a), Value::Tuple(b)) if a.len() == b.len() => Value::Tuple(
                a.iter().zip(b).map(|(a, b)| a.or_else(b, region, context, work)).collect::<Result<_, _>>()?,
            ),
            _ => return Err(MALFORMED),
        })
    }
}

impl Condition {
    pub fn constant(holds: bool) -> Condition {
        let always = Condition { yes: Region::everywhere(), no: Region::NOWHERE };
        if holds { always } else { always.negated() }
    }

    pub fn nonnegative(value: &Piecewise, context: &Guard, work: &Work) -> Result<Condition, Stop> {
        value.split(context, work).map(|(yes, no)| Condition { yes, no })
    }

    pub fn negated(self) -> Condition {
        Condition { yes: self.no, no: self.yes }
    }

    /// `then` needs to be right only where this holds.
    pub fn and(self, then: Condition, context: &Guard, work: &Work) -> Result<Condition, Stop> {
        if then.no.is_nowhere() {
            return Ok(self);
        }
        let yes = self.yes.and(&then.yes, context, work)?;
        if yes.is_nowhere() {
            return Ok(Condition::constant(false));
        }
        Ok(Condition { no: self.no.beside(self.yes.and(&then.no, context, work)?, context, work)?, yes })
    }
}

fn may_divide_by_zero(value: &Piecewise, context: &Guard) -> bool {
    value.terms().iter().any(|term| {
        term.weight.atoms().any(|atom| matches!(atom.operation(), Some(Operation::Inv(_))))
            && context.and(&term.guard).is_some_and(|known| !known.is_defined(&term.weight))
    })
}

/// The same value in fewer terms, if a little work finds them.
pub(super) fn compact(value: Piecewise, context: &Guard, work: &Work) -> Piecewise {
    if !(2..=12).contains(&value.terms().len()) {
        return value;
    }
    let tidy = work.limited(COMPACTING, || value.tidy(context, work));
    tidy.ok().filter(|tidy| tidy.terms().len() <= value.terms().len() && tidy.size() <= value.size()).unwrap_or(value)
}

pub(super) fn larger(a: &Piecewise, b: &Piecewise, context: &Guard, work: &Work) -> Result<Piecewise, Stop> {
    let lead = a - b;
    let (ahead, _) = lead.split(context, work)?;
    Ok(compact(b + &lead.only_in(&ahead, context, work)?, context, work))
}

pub(super) fn smaller(a: &Piecewise, b: &Piecewise, context: &Guard, work: &Work) -> Result<Piecewise, Stop> {
    Ok(-&larger(&-a, &-b, context, work)?)
}

/// Lets a failed attempt give way to another, unless the whole analysis must end.
pub(crate) fn attempt<T>(result: Result<T, Stop>, work: &Work) -> Result<Option<T>, Stop> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(_) => work.check().map(|()| None),
    }
}
