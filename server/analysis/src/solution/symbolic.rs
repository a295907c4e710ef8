//! All that can be found by formula.

use super::formulas;
use super::groundwork::Groundwork;
use super::means::Means;
use super::plan::{self, Attempt, Found, Outcome, Record, budget};
use crate::lang::{Expr, Relation, Site};
use crate::numbers::{Distribution, Summed};
use crate::separate::Failure;
use crate::simplify::{self, Closed};
use crate::{Answer, Form, Pace, Problem, Remark, Severity, Status, Values, Weighing};
use costdist_algebra::{Cancel, Rat, Stop, Symbol, Work};

/// An indexed formula with more terms than this gives way to a table.
const LONGEST_INDEXED: usize = 24;

/// The parameters in `fixed` are taken as numbers.
pub(super) struct Symbolic {
    pub closed: Result<Closed, Failure>,
    pub answer: Answer,
    pub record: Record,
    /// Whether it is so large, and rests so much on unknown data, that values for the parameters would tell no more.
    pub is_settled: bool,
    /// Some inputs are the columns of a row that is drawn.
    has_rows: bool,
    /// Where the general answer has no mean.
    pub means: Option<Means>,
    pub pace: Pace,
    pub was_hurried: bool,
    pub weighing: Option<Weighing>,
}

impl Symbolic {
    pub fn new(problem: &Problem, fixed: &Values, pace: Pace, cancel: &Cancel) -> Symbolic {
        let (work, mut record) = (|steps| Work::new(steps, cancel), Record::default());
        let groundwork = Groundwork::new(problem, fixed, pace, cancel);
        if let Err(failure) = &groundwork {
            record.note(Attempt::Inputs, Outcome::Stopped(failure.stop()));
        }
        let found = groundwork.clone().and_then(|it| plan::pure(problem, &it, &mut record, cancel));
        let (was_hurried, weighing) = groundwork.as_ref().map(|it| it.remarks()).unwrap_or_default();
        let mut limits = None;
        let closed = found.and_then(|Found { pure, limits: own }| {
            limits = own;
            let closed = simplify::simplify(pure, &work(budget::SIMPLIFYING));
            match &closed {
                Ok(closed) => record.0.extend(closed.steps.iter().cloned()),
                Err(stop) => record.note(Attempt::Simplify, Outcome::Stopped(*stop)),
            }
            Ok(closed?)
        });
        let mut answer = match &closed {
            Ok(closed) => formulas::answer(problem, closed, limits.as_ref(), &work(budget::WRITING)),
            Err(Failure::Malformed(message, site)) => refusal(problem, Status::Error, *site, message.clone()),
            Err(Failure::Stopped(stop, site)) => {
                refusal(problem, Status::Unsupported, site.unwrap_or(problem.site), no_formula(stop))
            }
        };
        if answer.form.is_some() {
            answer.assumptions.splice(..0, settings(fixed));
        }
        let is_settled = limits.is_some_and(|limits| limits.was_dear) && problem.has_unknown_data();
        let has_rows = !formulas::rows(problem).is_empty();
        Symbolic { closed, answer, record, is_settled, has_rows, means: None, pace, was_hurried, weighing }
    }

    /// For all values of the parameters.
    pub fn general(problem: &Problem, pace: Pace, cancel: &Cancel) -> Symbolic {
        let mut general = Symbolic::new(problem, &Values::new(), pace, cancel);
        // Without parameters the numbers come first, as they may well tell all.
        if !problem.parameters.is_empty() && general.answer.mean.is_none() && wants_means(problem, pace) {
            general.means = Means::find(problem, &Values::new(), &mut general.record, cancel);
        }
        general
    }

    /// Whether running the program could tell more.
    pub fn is_improvable(&self) -> bool {
        !self.is_settled
            && self
                .closed
                .as_ref()
                .ok()
                .is_none_or(|closed| !closed.pure.is_exact() && !closed.pure.findings.losses.is_empty())
    }

    /// Whether a sum with no closed form stands between these values and their statistics.
    pub fn is_too_long(&self, values: &Values, cancel: &Cancel) -> bool {
        self.closed.as_ref().is_ok_and(Closed::has_sums)
            && !matches!(self.distribution(values, cancel), Ok(Distribution::Listed(_)))
    }

    /// Whether a table would say the same more plainly.
    pub fn is_unreadable(&self) -> bool {
        let long = |closed: &Closed| {
            closed.pure.parameters.is_empty() && (closed.low.size() > LONGEST_INDEXED || self.has_rows)
        };
        self.answer.form == Some(Form::Indexed)
            && self.answer.status == Status::Exact
            && self.closed.as_ref().is_ok_and(long)
    }

    pub fn distribution(&self, values: &Values, cancel: &Cancel) -> Result<Distribution, Stop> {
        let closed = self.closed.as_ref().map_err(|_| Stop::NoRule("there is no formula"))?;
        let value = |symbol: &Symbol| Some((symbol.clone(), values.get(symbol.name())?.clone()));
        let point: Vec<(Symbol, Rat)> = closed.pure.parameters.iter().filter_map(value).collect();
        Summed::distribution(closed, &point, &Work::new(budget::NUMBERS, cancel))
    }
}

/// The values as conditions.
pub(super) fn settings(values: &Values) -> impl Iterator<Item = Expr> {
    values.iter().map(|(name, value)| Expr::compare(Relation::Eq, Expr::Var(name.clone()), Expr::Number(value.clone())))
}

fn no_formula(stop: &Stop) -> String {
    format!("there is no formula: {stop}")
}

pub(super) fn refusal(problem: &Problem, status: Status, site: Site, message: String) -> Answer {
    Answer::refusal(status, problem.parameters.clone(), vec![Remark { severity: Severity::Error, site, message }])
}

/// Where nothing is random, a mean seldom says more than the limits do.
pub(super) fn wants_means(problem: &Problem, pace: Pace) -> bool {
    pace == Pace::Thorough || !problem.inputs.is_empty() || crate::chain::has_coins(problem)
}
