//! Bounds for a problem with too many inputs to run: what holds for any value that a law can give holds for the law.

use crate::lang::{Builtin, Expr};
use crate::run::{self, Table};
use crate::{Input, Law, Problem, Values};
use costdist_algebra::{Int, Work};

pub(super) fn tabulate(problem: &Problem, values: &Values, work: &Work) -> Option<Table> {
    let mut measured = problem.measured.clone();
    for input in &problem.inputs {
        // A read beyond the length of an array input may give anything.
        let unknown = Expr::Unknown(support(input, values).filter(|_| input.length.is_none()), Some(input.site));
        let value = if input.length.is_some() { Expr::Builtin(Builtin::Fill, vec![unknown]) } else { unknown };
        for name in &input.names {
            measured = Expr::Let(vec![name.clone()], Box::new(value.clone()), Box::new(measured));
        }
    }
    let unknown_inputs = Problem { measured, inputs: Vec::new(), ..problem.clone() };
    (!problem.inputs.is_empty()).then(|| run::tabulate_within(&unknown_inputs, values, work).ok())?
}

/// Limits on its values, where they are numbers.
fn support(input: &Input, values: &Values) -> Option<(Int, Int)> {
    let value = |formula: &Expr| run::evaluate_formula(formula, values).ok().map(|number| number.floor());
    match &input.law {
        Law::Uniform(low, high) => value(low).zip(value(high)),
        Law::Bernoulli(_) => Some((Int::ZERO, Int::ONE)),
        Law::Binomial(trials, _) => Some((Int::ZERO, value(trials)?)),
        Law::Points(points) => {
            let points: Vec<Int> = points.iter().map(|(point, _)| value(point)).collect::<Option<_>>()?;
            points.iter().min().cloned().zip(points.iter().max().cloned())
        }
        Law::Geometric(_) | Law::Joint(_) | Law::Permutation => None,
    }
    .filter(|(low, high)| low <= high)
}
