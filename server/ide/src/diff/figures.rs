//! The two problems in the same names, and the formulas of their answers that can be compared.

use super::{Terms, renaming};
use crate::reading::is_claim;
use crate::report::Report;
use crate::text::decimal;
use costdist_analysis::lang::{Expr, Name, Op, Relation};
use costdist_analysis::{Answer, Interval, Problem, Solution, Space, Status, Values};
use costdist_frontend::Sliced;
use std::cell::RefCell;

/// Tables that are longer are told apart by their statistics alone.
const ROWS: usize = 1_000;

/// The end of the widest type whose range everyday values pass.
const NARROW: u32 = 65_535;

pub(super) struct Pair<'a> {
    /// Before and after, as are all pairs here.
    pub problems: [Problem; 2],
    /// Those of `at:`, with the user's on top.
    pub values: Values,
    pub terms: Terms<'a>,
    type_limits: Vec<Expr>,
    /// One version takes ordinary values that the type of the other cuts off.
    is_retyped: bool,
    solved: RefCell<Vec<Solution>>,
}

/// Two answers, and the values for which both hold.
pub(super) struct Answers {
    pub both: [Answer; 2],
    pub space: Space,
    /// What the answers assume that neither the annotations nor the types imply.
    pub assumed: Vec<Expr>,
    /// Nothing shuts out ordinary values, and both versions assume the same.
    pub is_complete: bool,
}

/// Limits on a statistic. An end is None where none is known.
#[derive(Clone, Default)]
pub(super) struct Limits {
    pub low: Option<Expr>,
    pub high: Option<Expr>,
}

impl<'a> Pair<'a> {
    pub fn new(
        [old, new]: [&Sliced; 2],
        reports: [&Report; 2],
        names: &[(Name, Name)],
        terms: Terms<'a>,
    ) -> Option<Pair<'a>> {
        let renamed = |name: &Name| names.iter().find(|it| it.0 == *name).map_or(name, |it| &it.1).clone();
        let values = reports[0].values.iter().map(|(name, value)| (renamed(name), value.clone()));
        let limits = Vec::from_iter(old.type_limits.iter().map(|limit| limit.substitute(&renaming(names))));
        let is_narrow = |limit: &&Expr| {
            limit.any(&mut |it| matches!(it, Expr::Number(end) if (100.into()..=NARROW.into()).contains(end)))
        };
        let [before, after] = [&limits, &new.type_limits].map(|all| Vec::from_iter(all.iter().filter(is_narrow)));
        let is_retyped = before.iter().chain(&after).any(|it| !before.contains(it) || !after.contains(it));
        Some(Pair {
            problems: [old.problem.renamed(names)?, new.problem.clone()],
            values: values.chain(reports[1].values.clone()).collect(),
            terms,
            type_limits: [limits, new.type_limits.clone()].concat(),
            is_retyped,
            solved: RefCell::new(reports.iter().filter_map(|report| report.solution.clone()).collect()),
        })
    }

    /// None unless both have one. `also` narrows the values.
    pub fn answers(&self, problems: [&Problem; 2], also: &[Expr], values: &Values) -> Option<Answers> {
        let cancel = self.terms.cancel;
        let solutions = problems.map(|problem| self.solution(problem));
        let both = solutions.each_ref().map(|solution| solution.answer(values, ROWS, cancel));
        both.iter().all(is_claim).then_some(())?;
        let is_parameter = |name: &Name| problems.iter().any(|problem| problem.parameters.contains(name));
        let limits = self.type_limits.iter().filter(|limit| limit.free_variables().iter().all(is_parameter));
        let mut also = Vec::from_iter(also.iter().chain(limits).cloned());
        let values = values.clone().into_iter().filter(|(name, _)| is_parameter(name)).collect();
        let allowed = Space::new(problems, &also, &[], &values, cancel);
        let mut assumed: Vec<Expr> = Vec::new();
        for condition in both.iter().flat_map(|answer| &answer.assumptions) {
            assumed.extend((!assumed.contains(condition) && !allowed.implies(condition)).then(|| condition.clone()));
        }
        let is_shared = |it: &Expr| both.iter().all(|answer| answer.assumptions.contains(it));
        let restricted = solutions[1].restrictions(&both[1]);
        let is_complete = !self.is_retyped && assumed.iter().all(|it| is_shared(it) && !restricted.contains(it));
        also.extend(assumed.iter().cloned());
        assumed.retain(|it| !is_shared(it) || restricted.contains(it));
        let rounds = both.iter().flat_map(|answer| &answer.open).flat_map(|open| &open.loops);
        also.extend(rounds.map(|it| Expr::compare(Relation::Le, Expr::integer(0), Expr::Var(it.name.clone()))));
        Some(Answers { space: Space::new(problems, &also, &[], &values, cancel), both, assumed, is_complete })
    }

    pub fn solution(&self, problem: &Problem) -> Solution {
        let known = self.solved.borrow().iter().find(|it| it.problem() == problem).cloned();
        known.unwrap_or_else(|| {
            let solution = (self.terms.solve)(problem);
            self.solved.borrow_mut().push(solution.clone());
            solution
        })
    }
}

impl Limits {
    pub fn on_mean(answer: &Answer) -> Limits {
        let (bounds, cost) = (answer.bounds.as_ref(), Limits::on_cost(answer));
        let formulas = Limits {
            low: answer.mean.clone().or_else(|| bounds?.mean_low.clone()).or(cost.low),
            high: answer.mean.clone().or_else(|| bounds?.mean_high.clone()).or(cost.high),
        };
        formulas.at(answer.at.as_ref().map(|at| &at.mean)).of_all_runs(answer)
    }

    pub fn on_worst(answer: &Answer) -> Limits {
        let cost = Limits::on_cost(answer);
        if answer.status == Status::Exact { Limits { low: cost.high.clone(), ..cost } } else { cost }
    }

    fn on_cost(answer: &Answer) -> Limits {
        let is_closed = |it: &Expr| it.free_variables().iter().all(|name| answer.parameters.contains(name));
        let bounds = answer.bounds.as_ref();
        let formulas = Limits {
            low: answer.min.clone().or_else(|| bounds?.best.clone().filter(is_closed)),
            high: answer.max.clone().or_else(|| bounds?.worst.clone().filter(is_closed)),
        };
        formulas.at(answer.at.as_ref().map(|at| &at.range)).of_all_runs(answer)
    }

    fn at(self, numbers: Option<&Interval>) -> Limits {
        let Some(Interval { low, high }) = numbers.cloned() else { return self };
        Limits { low: low.map(Expr::Number).or(self.low), high: high.map(Expr::Number).or(self.high) }
    }

    /// An answer's formulas describe only the runs that end.
    fn of_all_runs(self, answer: &Answer) -> Limits {
        let ends = answer.at.as_ref().map_or(!answer.may_not_end(), |at| at.terminates.low == Some(1.into()));
        Limits { high: self.high.filter(|_| ends), ..self }
    }
}

/// `a > b`, if both are known.
pub(super) fn above(a: &Option<Expr>, b: &Option<Expr>) -> Option<Expr> {
    Some(Expr::compare(Relation::Gt, a.clone()?, b.clone()?))
}

pub(super) fn minus(a: &Option<Expr>, b: &Option<Expr>) -> Option<Expr> {
    Some(Expr::binary(Op::Sub, a.clone()?, b.clone()?))
}

/// As text, where both are known and something is random.
pub(super) fn means(reports: [&Report; 2]) -> Option<[String; 2]> {
    let mean = |report: &Report| {
        let Limits { low, high } = Limits::on_mean(&report.answer);
        high.filter(|high| low.as_ref() == Some(high))
    };
    let [old, new] = [mean(reports[0])?, mean(reports[1])?];
    let is_random = |(report, mean): (&Report, &Expr)| Limits::on_cost(&report.answer).high.as_ref() != Some(mean);
    reports.into_iter().zip([&old, &new]).any(is_random).then(|| [&old, &new].map(written))
}

pub(super) fn written(formula: &Expr) -> String {
    if let Expr::Number(number) = formula { decimal(number) } else { formula.to_string() }
}
