//! `expect(body)`: the mean over the arrays that `body` starts by drawing, and the coins that it flips.

use super::walk::{Distribution, Evaluation, Evaluator, Halt, undefined};
use crate::lang::{Builtin, Expr, Function, Name, Relation};
use crate::run::data::{Array, Source, SourceKind, Value};
use crate::run::laws::{Flaw, support_of};
use costdist_algebra::Rat;

/// The body of an `expect`, taken apart.
struct Parts<'a> {
    draws: Vec<(&'a Name, &'a Expr)>,
    /// The part that is run.
    random: &'a Expr,
    /// The `out` of `c(out = random)`. With it apart, one distribution serves every `out`.
    wanted: Option<&'a Expr>,
    is_indicator: bool,
}

/// A nameless function of its free variables for the random part of each `expect`.
pub(super) fn lift(functions: &[&Function]) -> Vec<Function> {
    let mut lifted = Vec::new();
    for function in functions {
        function.body.any(&mut |expr| {
            if let Expr::Builtin(Builtin::Expect, body) = expr {
                let random = Parts::of(&body[0]).random;
                lifted.push(Function::new("", random.free_variables(), random.clone()));
            }
            false
        });
    }
    lifted
}

impl<'a> Parts<'a> {
    fn of(mut body: &'a Expr) -> Parts<'a> {
        let mut draws = Vec::new();
        while let Expr::Let(names, value, rest) = body
            && let ([name], Expr::Draw(..) | Expr::Builtin(Builtin::Permutation, _)) = (&names[..], &**value)
        {
            draws.push((name, &**value));
            body = rest;
        }
        let may_draw = &mut |part: &Expr| matches!(part, Expr::Call(..) | Expr::Builtin(..));
        match body {
            Expr::Indicator(test) => match &**test {
                Expr::Compare(Relation::Eq, wanted, random) if !wanted.any(may_draw) => {
                    Parts { draws, random, wanted: Some(wanted), is_indicator: true }
                }
                _ => Parts { draws, random: body, wanted: None, is_indicator: true },
            },
            _ => Parts { draws, random: body, wanted: None, is_indicator: false },
        }
    }
}

impl Evaluator<'_> {
    pub(super) fn expect(&mut self, body: &Expr) -> Evaluation {
        let parts = Parts::of(body);
        let wanted = parts.wanted.map_or(Ok(Value::Small(1)), |wanted| self.value(wanted))?;
        let mut arrays = Vec::new();
        for (id, (name, draw)) in parts.draws.iter().enumerate() {
            arrays.push(((*name).clone(), Array::random(self.source(id, draw)?).into()));
        }
        let mut mean = Rat::ZERO;
        for (ending, mass) in &*self.with(arrays, |evaluator| evaluator.distribution(parts.random))? {
            match (ending.results.as_deref(), parts.is_indicator) {
                (Some([result]), true) if wanted.compare(Relation::Eq, result) != Some(false) => mean += mass,
                (_, true) => {}
                (None, false) => return Err(Halt::Diverges),
                (Some(results), false) => {
                    let result = results.first().and_then(Value::exact).filter(|_| results.len() == 1);
                    mean += mass * result.ok_or_else(|| undefined("the body of `expect` is not a known number"))?;
                }
            }
        }
        Ok(mean.into())
    }

    fn source(&mut self, id: usize, draw: &Expr) -> Evaluation<Source> {
        let length = self.length(draw.children()[0])?;
        let Expr::Draw(name, _, mass) = draw else { return Ok(Source { id, length, kind: SourceKind::Permutation }) };
        match support_of(name, mass, self) {
            Ok(support) => Ok(Source { id, length, kind: SourceKind::Independent(support) }),
            Err(Flaw::Infinite) => Err(Halt::Endless(name.clone())),
            Err(Flaw::NoDistribution(message)) => Err(undefined(message)),
            Err(Flaw::Stop(stop)) => Err(stop.into()),
        }
    }

    fn distribution(&mut self, random: &Expr) -> Evaluation<Distribution> {
        let routine = self.functions.iter().rposition(|function| function.name.is_empty() && function.body == *random);
        let routine = routine.ok_or_else(|| undefined("`expect` stands only in programs"))?;
        let arguments = self.functions[routine]
            .parameters
            .iter()
            .map(|name| self.variable(name))
            .collect::<Evaluation<Vec<_>>>()?;
        let call = (routine, arguments);
        if !self.distributions.contains_key(&call) {
            let endings = self.runner.explore(routine, &call.1)?;
            self.distributions
                .insert(call.clone(), endings.into_iter().map(|(ending, mass)| (ending, mass.into())).collect());
        }
        Ok(self.distributions[&call].clone())
    }
}
