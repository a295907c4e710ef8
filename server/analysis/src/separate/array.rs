//! Arrays on symbols: what they held at first, and what has been written since.

use super::effects::Cause;
use super::evaluator::{Evaluator, Scope};
use super::value::{MALFORMED, Value};
use crate::lang::{Builtin, Expr};
use costdist_algebra::{Guard, Int, Piecewise, Poly, Region, Stop, Symbol};
use std::sync::Arc;

/// A table with more runs of equal elements than this is not read by cases.
const MOST_RUNS: usize = 24;
const MOST_WRITES: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Array {
    pub base: Base,
    /// Oldest first. The value is None where it is not followed.
    pub writes: Vec<(Piecewise, Option<Piecewise>)>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Base {
    /// Data that the program does not determine, with the limits of its type.
    Unknown(Option<(Int, Int)>),
    /// The program may determine it, but it is not followed here.
    Lost,
    /// A number, or a formula in the parameters and the inputs.
    Filled(Poly),
    Table(Arc<[Int]>),
    /// The random array with this place among the inputs.
    Random(usize),
}

impl From<Base> for Array {
    fn from(base: Base) -> Array {
        Array { base, writes: Vec::new() }
    }
}

impl Array {
    /// With nothing in it that mentions a symbol.
    pub fn settled(&self) -> Array {
        if self.writes.is_empty() { self.clone() } else { Base::Lost.into() }
    }

    /// What is known of an array that is one of the two.
    pub fn either(&self, other: &Array) -> Array {
        if self.base != other.base {
            return Base::Lost.into();
        }
        let shared = self.writes.iter().zip(&other.writes).take_while(|(a, b)| a == b).count();
        let unsure = self.writes[shared..].iter().chain(&other.writes[shared..]).map(|write| (write.0.clone(), None));
        Array { base: self.base.clone(), writes: self.writes[..shared].iter().cloned().chain(unsure).collect() }
    }
}

impl<'a> Evaluator<'a> {
    pub fn array_of(&mut self, elements: &'a [Expr], scope: &mut Scope, context: &Guard) -> Result<Value, Stop> {
        let constant = |element: &Expr| match element {
            Expr::Number(value) => costdist_algebra::number::as_integer(value).cloned(),
            _ => None,
        };
        if let Some(table) = elements.iter().map(constant).collect() {
            return Ok(Value::Array(Base::Table(table).into()));
        }
        let mut array = Array::from(Base::Unknown(None));
        for (index, element) in elements.iter().enumerate() {
            array.writes.push(((index as i64).into(), Some(self.operand(element, scope, context)?)));
        }
        Ok(Value::Array(array))
    }

    pub fn array_operation(
        &mut self,
        builtin: Builtin,
        arguments: &'a [Expr],
        scope: &mut Scope,
        context: &Guard,
    ) -> Result<Value, Stop> {
        let (first, rest) = arguments.split_first().ok_or(MALFORMED)?;
        let first_value = self.value(first, scope, context)?;
        let rest: Vec<Piecewise> =
            rest.iter().map(|argument| self.operand(argument, scope, context)).collect::<Result<_, _>>()?;
        Ok(match (builtin, first_value, &rest[..]) {
            (Builtin::Fill, Value::Number(element), []) => {
                let otherwise =
                    if let Expr::Unknown(range, _) = first { Base::Unknown(range.clone()) } else { Base::Lost };
                let is_given = |symbol: &Symbol| {
                    self.setting.parameters.contains(symbol)
                        || self.setting.factors.iter().any(|it| it.symbols.contains(symbol))
                };
                let fixed = element.as_poly().filter(|element| element.symbols().iter().all(is_given));
                Value::Array(fixed.map_or(otherwise, Base::Filled).into())
            }
            (Builtin::Set, Value::Array(array), _) if array.writes.len() >= MOST_WRITES => {
                Value::Array(array.settled())
            }
            (Builtin::Set, Value::Array(mut array), [index, element]) => {
                array.writes.push((index.clone(), Some(element.clone())));
                Value::Array(array)
            }
            (Builtin::Get, Value::Array(array), [index]) => Value::Number(self.element(&array, index, context)?),
            _ => return Err(MALFORMED),
        })
    }

    fn element(&mut self, array: &Array, index: &Piecewise, context: &Guard) -> Result<Piecewise, Stop> {
        let lost = |this: &mut Self| {
            this.lose("the contents of an array are not followed by formula");
            Ok(this.unknown(None, None).into())
        };
        for (place, written) in array.writes.iter().rev() {
            let gap = (index - place).as_poly();
            match (gap, written) {
                (Some(gap), Some(written)) if gap.is_zero() => return Ok(written.clone()),
                (Some(gap), _) if context.clone().with_zero(&gap).is_none_or(|same| same.is_empty()) => {}
                _ => return lost(self),
            }
        }
        match &array.base {
            Base::Unknown(range) => {
                let (low, high) = range.clone().unzip();
                Ok(self.unknown(low, high).into())
            }
            Base::Lost => lost(self),
            Base::Filled(element) => Ok(element.clone().into()),
            Base::Table(table) => self.table_element(table, index, context),
            Base::Random(input) => self.random_element(*input, index, context),
        }
    }

    fn table_element(&mut self, table: &[Int], index: &Piecewise, context: &Guard) -> Result<Piecewise, Stop> {
        if let Some(place) = index.as_poly().and_then(|index| index.as_integer()) {
            let element = usize::try_from(place).ok().and_then(|place| table.get(place));
            return Ok(element.map_or_else(|| self.unknown(None, None), |element| element.clone().into()).into());
        }
        let runs: Vec<&[Int]> = table.chunk_by(Int::eq).collect();
        let is_drawn = |symbol: &Symbol| self.findings.draws.iter().any(|draw| draw.symbol == *symbol);
        if runs.len() > MOST_RUNS || (self.depends_on_unknowns(index) && !index.symbols().iter().all(is_drawn)) {
            let range = (table.iter().min().cloned(), table.iter().max().cloned());
            return Ok(self.untracked(std::slice::from_ref(index), "a table is too long to read by cases", range));
        }
        let work = self.work;
        index.map_cases(context, work, |index, known| {
            for inside in [index.clone(), Poly::from(table.len() as i64 - 1) - index] {
                self.effects.add_hazards(
                    Cause::Undefined("an index may lie outside its array", self.site),
                    &Region::split(&inside, known).1,
                    known,
                );
            }
            let mut end = 0;
            let by_run = runs.iter().filter_map(|run| {
                let start = end;
                end = start + run.len() as i64;
                Some(Piecewise::guarded(
                    Guard::between(&start.into(), index, &(end - 1).into())?,
                    run[0].clone().into(),
                ))
            });
            by_run.sum::<Piecewise>().given(known, work)
        })
    }
}
