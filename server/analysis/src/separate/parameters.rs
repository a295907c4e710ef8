//! Which parameters are integers and which are weights.

use crate::lang::{Builtin, Expr, Name, Op, with_stack};
use crate::{Law, Problem};

/// The parameters that occur only in weights.
pub(crate) fn rational_parameters(problem: &Problem) -> Vec<Name> {
    let mut uses = Uses::default();
    uses.code(&problem.measured, &[]);
    for function in &problem.program.functions {
        uses.code(&function.body, &function.parameters);
    }
    for input in &problem.inputs {
        input.length.iter().for_each(|length| uses.code(length, &[]));
        match &input.law {
            Law::Joint(_) if input.weight().is_some() => {
                input.weight().into_iter().for_each(|weight| uses.weight(weight))
            }
            Law::Uniform(low, high) => [low, high].into_iter().for_each(|end| uses.code(end, &[])),
            Law::Bernoulli(chance) | Law::Geometric(chance) | Law::Joint(chance) => uses.weight(chance),
            Law::Binomial(count, chance) => {
                uses.code(count, &[]);
                uses.weight(chance);
            }
            Law::Points(points) => points.iter().for_each(|(value, chance)| {
                uses.code(value, &[]);
                uses.weight(chance);
            }),
            Law::Permutation => {}
        }
    }
    problem
        .parameters
        .iter()
        .filter(|name| uses.weights.contains(name) && !uses.integers.contains(name))
        .cloned()
        .collect()
}

#[derive(Default)]
struct Uses {
    integers: Vec<Name>,
    weights: Vec<Name>,
}

impl Uses {
    fn code(&mut self, expr: &Expr, bound: &[Name]) {
        with_stack(|| match expr {
            Expr::Var(name) if !bound.contains(name) => self.integers.push(name.clone()),
            Expr::Builtin(Builtin::Flip, chance) => chance.iter().for_each(|chance| self.weight(chance)),
            Expr::Let(names, value, body) => {
                self.code(value, bound);
                self.code(body, &[bound, names].concat());
            }
            _ => expr.children().into_iter().for_each(|child| self.code(child, bound)),
        });
    }

    fn weight(&mut self, expr: &Expr) {
        with_stack(|| match expr {
            Expr::Var(name) => self.weights.push(name.clone()),
            Expr::Binary(Op::Pow, base, exponent) => {
                self.weight(base);
                self.code(exponent, &[]);
            }
            Expr::Binary(..) | Expr::Neg(_) => expr.children().into_iter().for_each(|child| self.weight(child)),
            _ => self.code(expr, &[]),
        });
    }
}
