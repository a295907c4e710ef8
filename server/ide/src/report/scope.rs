//! The values of the parameters that an answer is about.

use crate::text;
use costdist_analysis::lang::{Expr, Relation};
use costdist_analysis::{Answer, Form, Solution, Values};
use std::fmt;

/// The conditions that shut out ordinary values. Those that a law or a C type needs are not among them.
/// It is written ` at n = 6` or ` if H = T`, and as nothing for a general answer.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scope(Vec<Expr>);

impl Scope {
    pub fn of(solution: &Solution, answer: &Answer) -> Scope {
        match &answer.at {
            Some(at) if answer.form == Some(Form::Table) => Scope::only(&at.values),
            _ => Scope(solution.restrictions(answer)),
        }
    }

    pub fn only(values: &Values) -> Scope {
        let equation = |(name, value)| Expr::compare(Relation::Eq, Expr::Var(name), Expr::Number(value));
        Scope(values.clone().into_iter().map(equation).collect())
    }

    pub fn is_general(&self) -> bool {
        self.0.is_empty()
    }

    pub fn includes(&self, condition: &Expr) -> bool {
        self.0.contains(condition)
    }

    /// Whether it holds at these values and at no others.
    pub fn is_only(&self, values: &Values) -> bool {
        Scope::only(values).0.iter().all(|equation| self.includes(equation))
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let is_value = |condition: &Expr| matches!(condition, Expr::Compare(Relation::Eq, a, b) if matches!((&**a, &**b), (Expr::Var(_), Expr::Number(_))));
        match &self.0[..] {
            [] => Ok(()),
            all => write!(out, " {} {}", if all.iter().all(is_value) { "at" } else { "if" }, text::conditions(all)),
        }
    }
}
