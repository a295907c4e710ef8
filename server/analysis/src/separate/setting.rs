//! The parameters and inputs of a problem as symbols, with their masses (rem-P).

use super::array::Base;
use super::assumptions::Assumptions;
use super::parameters::rational_parameters;
use super::value::Value;
use super::{Failure, laws};
use crate::lang::{Expr, Name};
use crate::{Problem, Values, run};
use costdist_algebra::number::as_integer;
use costdist_algebra::{Guard, Int, Piecewise, Poly, Rat, Symbol, Work};
use std::sync::Arc;

const SUMMING_OUT: u64 = 30_000;

#[derive(Clone, Default)]
pub(crate) struct Setting {
    /// Those that have no value.
    pub parameters: Vec<Symbol>,
    /// Each may mention the symbols of earlier ones.
    pub factors: Vec<Factor>,
    pub assumptions: Assumptions,
    /// Holds for every input that has mass.
    pub support: Guard,
    pub(super) arrays: Vec<RandomArray>,
    pub(super) names: Vec<(Name, Value)>,
}

/// The mass of some random inputs, given the earlier ones.
#[derive(Clone, Debug)]
pub(crate) struct Factor {
    pub symbols: Vec<Symbol>,
    pub mass: Piecewise,
    /// A long histogram is kept as its rows, and `mass` then only marks their range.
    pub rows: Option<Arc<[(Int, Rat)]>>,
}

#[derive(Clone)]
pub(super) struct RandomArray {
    pub name: Name,
    pub length: Poly,
    /// Stands for any one element in `mass` and `support`.
    pub element: Symbol,
    pub mass: Piecewise,
    pub support: Guard,
    /// False for a permutation.
    pub independent: bool,
}

impl Factor {
    pub fn new(symbols: Vec<Symbol>, mass: Piecewise) -> Factor {
        Factor { symbols, mass, rows: None }
    }

    /// Leaves only the symbols that are used, if the others have a closed sum.
    pub(super) fn sum_out(&mut self, used: &[Symbol], context: &Guard, work: &Work) {
        let (kept, others): (Vec<Symbol>, Vec<Symbol>) =
            self.symbols.iter().cloned().partition(|symbol| used.contains(symbol));
        let marginal = || self.mass.sum(&others, context, work)?.pieces(context, work);
        if let Some(Ok(pieces)) = (!others.is_empty()).then(|| work.limited(SUMMING_OUT, marginal)) {
            *self = Factor::new(kept, pieces.into_iter().collect());
        }
    }
}

impl Setting {
    /// The parameters in `values` become numbers.
    pub fn new(problem: &Problem, values: &Values, work: &Work) -> Result<Setting, Failure> {
        let rational = rational_parameters(problem);
        if let Some((name, value)) =
            values.iter().find(|(name, value)| !rational.contains(name) && as_integer(value).is_none())
        {
            return Err(Failure::Malformed(format!("`{name}` is an integer, so it cannot be {value}"), problem.site));
        }
        let open = Setting::with_chances(problem, values, &rational, &[], work);
        // What the laws ask of a weight shows whether it is a probability, and that lets more be proved.
        let asked = |symbol: &Symbol, poly: Poly| {
            open.as_ref().is_ok_and(|open| open.assumptions.weights.iter().any(|known| known.0 == poly))
                && !symbol.is_integer()
        };
        let chances: Vec<Name> = match &open {
            Ok(open) => {
                let both = |p: &&Symbol| asked(p, p.poly()) && asked(p, Poly::from(1) - p.poly());
                open.parameters.iter().filter(both).map(|p| p.name().clone()).collect()
            }
            Err(Failure::Malformed(..)) => Vec::new(),
            Err(_) => rational.iter().filter(|name| !values.contains_key(*name)).cloned().collect(),
        };
        if chances.is_empty() { open } else { Setting::with_chances(problem, values, &rational, &chances, work) }
    }

    pub fn context(&self) -> Guard {
        self.assumptions.guard.and(&self.support).unwrap_or_default()
    }

    pub(super) fn value_of(&self, name: &Name) -> Option<Value> {
        self.names.iter().find(|known| known.0 == *name).map(|known| known.1.clone())
    }

    pub fn number_named(&self, name: &Name) -> Option<Poly> {
        self.value_of(name)?.number().ok()?.as_poly()
    }

    /// The length of a random array, a symbol for any element, and what holds of that.
    pub fn array_named(&self, name: &Name) -> Option<(&Poly, &Symbol, &Guard)> {
        self.arrays
            .iter()
            .rfind(|array| array.name == *name)
            .map(|array| (&array.length, &array.element, &array.support))
    }

    pub(super) fn add_array(&mut self, array: RandomArray) {
        self.names.retain(|known| known.0 != array.name);
        self.names.push((array.name.clone(), Value::Array(Base::Random(self.arrays.len()).into())));
        self.arrays.push(array);
    }

    fn with_chances(
        problem: &Problem,
        values: &Values,
        rational: &[Name],
        chances: &[Name],
        work: &Work,
    ) -> Result<Setting, Failure> {
        let mut setting = Setting::default();
        for name in &problem.parameters {
            let value = values.get(name).map(|value| value.clone().into()).unwrap_or_else(|| {
                let kind = if chances.contains(name) {
                    Symbol::probability
                } else if rational.contains(name) {
                    Symbol::rational
                } else {
                    Symbol::integer
                };
                let symbol = kind(name);
                if symbol.is_probability() {
                    setting.assumptions.assume_weight(&symbol.poly(), false);
                    setting.assumptions.assume_weight(&(Poly::from(1) - symbol.poly()), false);
                }
                setting.parameters.push(symbol.clone());
                symbol.poly()
            });
            setting.names.push((name.clone(), Value::Number(value.into())));
        }
        let numbers: Vec<(Name, Expr)> =
            values.iter().map(|(name, value)| (name.clone(), Expr::Number(value.clone()))).collect();
        for (condition, site) in &problem.assumptions {
            let open = condition.substitute(&numbers);
            let broken =
                || Failure::Malformed(format!("the assumption `{condition}` does not hold{}", laws::at(values)), *site);
            if open.free_variables().is_empty() {
                run::holds(&open, values).is_ok_and(|holds| holds).then_some(()).ok_or_else(broken)?;
            } else if !laws::assume(&mut setting, &open, rational, work)? {
                return Err(broken());
            }
        }
        laws::add_all(&mut setting, problem, values, work)?;
        Ok(setting)
    }
}
