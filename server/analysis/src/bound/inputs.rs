//! The parameters and random inputs as the first symbols of the root's frame.

use super::execute::{Array, Value};
use crate::lang::Name;
use crate::run::data;
use crate::separate::{Assumptions, Setting};
use costdist_algebra::linear::{Linear, Polyhedron, Var};
use costdist_algebra::{Guard, Poly, Symbol};
use std::rc::Rc;

pub struct Inputs<'a> {
    pub setting: &'a Setting,
    pub symbols: Vec<Symbol>,
}

impl<'a> Inputs<'a> {
    pub fn new(setting: &'a Setting) -> Inputs<'a> {
        let random = setting.factors.iter().flat_map(|factor| &factor.symbols);
        let symbols = setting.parameters.iter().chain(random).filter(|symbol| symbol.is_integer()).cloned().collect();
        Inputs { setting, symbols }
    }

    /// The linear part of the guard, with the limits that the symbols carry.
    pub fn facts(&self, guard: &Guard) -> Polyhedron {
        let mut facts = Polyhedron::default();
        guard.inequalities().iter().filter_map(|poly| self.linear(poly)).for_each(|form| facts.assume(&form));
        for (symbol, var) in self.symbols.iter().zip(0..) {
            let [low, high] = [symbol.low(), symbol.high()].map(|end| end.map(|end| end.clone().into()));
            facts.assume_between(&Linear::var(var), low, high);
        }
        facts
    }

    /// None for one that is to be taken as unknown.
    pub fn value(&self, name: &Name) -> Option<Value> {
        let Some((length, element, support)) = self.setting.array_named(name) else {
            return self.linear(&self.setting.number_named(name)?).filter(Linear::is_integral).map(Value::Number);
        };
        let end = |sign: i64| {
            let solved = |inequality: Poly| inequality.as_linear_in(element).filter(|it| it.0 == sign.into());
            let rests = support.inequalities().into_iter().filter_map(solved);
            rests.filter_map(|(_, rest)| self.linear(&rest)).map(|rest| rest.times(-sign)).next()
        };
        let mut array = Array::new(data::Value::anything());
        array.drawn = Some((self.linear(length)?, [end(1), end(-1)]));
        Some(Value::Array(Rc::new(array)))
    }

    /// Assumes enough of the parameters that the form is not negative, if that leaves room for ordinary values.
    pub fn assume(&self, form: &Linear, assumptions: &mut Assumptions) -> bool {
        let hazard = self.setting.support.clone().with_negative(&self.poly(form));
        hazard.is_none_or(|hazard| assumptions.exclude(&hazard, &self.setting.parameters, true))
    }

    pub fn poly(&self, form: &Linear) -> Poly {
        let terms =
            form.terms().iter().map(|(var, factor)| self.symbols[*var as usize].poly().scaled(&factor.to_rat()));
        terms.fold(form.constant.to_rat().into(), |sum: Poly, term| sum + term)
    }

    fn linear(&self, poly: &Poly) -> Option<Linear> {
        let (mut form, mut rest) = (Linear::default(), poly.clone());
        for (symbol, var) in self.symbols.iter().zip(0 as Var..).filter(|it| poly.mentions(it.0)) {
            let (factor, others) = rest.as_linear_in(symbol)?;
            (form, rest) = (&form + &Linear::term(var, factor.into()), others);
        }
        Some(form.plus(rest.as_constant()?))
    }
}
