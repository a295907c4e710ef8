//! Inputs that are conditioned on an event.

use crate::create::{mass_of, needed_inputs};
use crate::lang::{Expr, Name, Op, Site};
use crate::{Input, Law, Problem};

impl Problem {
    /// The same problem, with its inputs conditioned on an event. The inputs that it bears on become one joint law.
    /// A condition on parameters alone is an assumption. The error says why it cannot be done.
    pub fn given(mut self, condition: Expr, site: Site) -> Result<Problem, String> {
        let affected = needed_inputs(&self.inputs, condition.free_variables());
        let Some(first) = affected.iter().position(|is_affected| *is_affected) else {
            self.assumptions.push((condition, site));
            return Ok(self);
        };
        let mut flags = affected.into_iter();
        let joined: Vec<Input> = self.inputs.extract_if(.., |_| flags.next() == Some(true)).collect();
        if let Some(array) = joined.iter().find(|input| input.length.is_some()) {
            return Err(format!("`{}` is an array, and only single numbers can be conditioned", array.names[0]));
        }
        let names: Vec<Name> = joined.iter().flat_map(|input| input.names.iter().cloned()).collect();
        let masses = joined.iter().filter_map(|input| input.weight().cloned().or_else(|| mass_of(input)));
        let weight = crate::present::product(masses.chain([Expr::indicator(condition)]));
        let total = names.iter().rfold(weight.clone(), |body, name| Expr::Sum(name.clone(), body.into()));
        let law = Law::Joint(Expr::binary(Op::Div, weight, total));
        self.inputs.insert(first, Input { names, length: None, law, site });
        Ok(self)
    }
}

impl Input {
    /// For a law that [`Problem::given`] made: its mass before that is divided by the total.
    pub(crate) fn weight(&self) -> Option<&Expr> {
        let Law::Joint(Expr::Binary(Op::Div, weight, total)) = &self.law else { return None };
        let summed = self.names.iter().try_fold(&**total, |total, name| match total {
            Expr::Sum(index, body) if index == name => Some(&**body),
            _ => None,
        });
        summed.filter(|summed| *summed == &**weight)
    }
}
