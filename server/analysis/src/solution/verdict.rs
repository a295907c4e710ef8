//! Chooses the strongest answer that is true at some values: closed, indexed, an exact table, bounds, a diagnostic.

use super::plan::{self, Attempt, Outcome, Record, budget};
use super::symbolic::{Symbolic, refusal};
use super::{formulas, ranges};
use crate::lang::{Expr, Relation};
use crate::numbers::{Distribution, Listed};
use crate::run::{self, NoTable, Table};
use crate::separate;
use crate::{Answer, Form, Interval, Problem, Status, Values};
use costdist_algebra::{Cancel, Rat, Stop, Work};
use std::sync::Arc;

/// The answer at some values, but for its rows.
pub(super) struct Verdict {
    pub symbolic: Arc<Symbolic>,
    pub answer: Answer,
    pub distribution: Option<Distribution>,
    pub record: Record,
}

impl Verdict {
    pub fn new(problem: &Problem, general: &Arc<Symbolic>, values: &Values, cancel: &Cancel) -> Verdict {
        let complete = values.len() == problem.parameters.len();
        let rational = separate::rational_parameters(problem);
        let whole = values.iter().all(|(name, value)| rational.contains(name) || value.denominator().is_one());
        let serves = whole
            && general.closed.is_ok()
            && allows(&general.answer.assumptions, values)
            && !(complete && general.is_too_long(values, cancel));
        let (mut symbolic, mut record) = (general.clone(), general.record.clone());
        if !values.is_empty() && (!serves || general.is_improvable()) {
            let special = Symbolic::new(problem, values, cancel);
            let closes = general.answer.open.is_some() && special.answer.max.is_some();
            if !serves || !special.is_improvable() || closes {
                record.note(Attempt::AtValues, outcome_of(&special));
                record.0.extend(special.record.0.iter().cloned());
                symbolic = Arc::new(special);
            } else {
                record.note(Attempt::AtValues, Outcome::NoBetter);
            }
        }
        let mut verdict = Verdict { answer: symbolic.answer.clone(), distribution: None, symbolic, record };
        if complete && verdict.answer.status != Status::Error {
            verdict.add_numbers(problem, values, cancel);
        } else if verdict.answer.status == Status::Unsupported {
            let examples = super::examples::complete(problem, general, values.clone());
            let open = examples.iter().filter(|example| !values.contains_key(example.0));
            let open: Vec<String> = open.map(|(name, value)| format!("{name} = {value}")).collect();
            let advice = format!(
                ". With values, such as `at: {}`, the function can be run on every input instead",
                open.join(", ")
            );
            verdict.answer.remarks.iter_mut().for_each(|remark| remark.message.push_str(&advice));
        }
        if !complete
            && verdict.answer.status == Status::Bounded
            && verdict.symbolic.is_improvable()
            && !plan::has_unknown_data(problem)
        {
            verdict
                .answer
                .notes
                .push("With values for the parameters (`at:`), running the function may give an exact table.".into());
        }
        // Numbers put in for the parameters say nothing of how the cost grows with them.
        let is_constant = problem.parameters.is_empty() && verdict.answer.max.is_some();
        verdict.answer.growth = if is_constant { Some("1".into()) } else { general.answer.growth.clone() };
        let means = [&general.mean, &verdict.symbolic.mean];
        let mean = means.into_iter().flatten().find(|mean| allows(&mean.1, values)).cloned();
        if let Some(mean) = mean {
            verdict.add_mean(problem, mean, values);
        }
        verdict
    }

    fn add_numbers(&mut self, problem: &Problem, values: &Values, cancel: &Cancel) {
        let by_formula = self.symbolic.distribution(values, cancel);
        let unlimited =
            |distribution: &Distribution| !distribution.overview().exact && distribution.overview().greatest.is_none();
        let is_mute = by_formula.as_ref().is_ok_and(is_mute);
        let worth_running = is_mute
            || self.symbolic.is_improvable()
            || self.symbolic.is_unreadable()
            || by_formula.as_ref().map_or(true, |it| unlimited(it) && !self.symbolic.is_settled);
        let none_ends = |formula: &Distribution| formula.overview().terminates.high == Some(Rat::ZERO);
        let little_to_gain =
            by_formula.as_ref().is_ok_and(|formula| !self.symbolic.is_improvable() || none_ends(formula));
        let is_doubtful = (little_to_gain && !is_mute) || (by_formula.is_ok() && plan::has_unknown_data(problem));
        let steps = if is_doubtful { budget::DOUBTFUL_TABLE } else { budget::TABLE };
        let table = worth_running.then(|| run::tabulate_within(problem, values, &Work::new(steps, cancel)));
        let reason = match table {
            Some(Ok(table)) => return self.add_table(problem, &table, by_formula.ok(), Attempt::Table),
            Some(Err(reason)) => Some(reason),
            None => None,
        };
        reason.iter().for_each(|reason| self.record.note(Attempt::Table, Outcome::Stopped(stop_of(reason))));
        match reason {
            Some(NoTable::Law(message, site)) => return self.answer = refusal(problem, Status::Error, site, message),
            Some(NoTable::Undefined(what, site)) => {
                let message = format!("some inputs lead to undefined behaviour: {what}");
                return self.answer = refusal(problem, Status::Unsupported, site.unwrap_or(problem.site), message);
            }
            Some(reason) if self.answer.status == Status::Unsupported => {
                let why = why_no_table(&reason);
                return self.answer.remarks.iter_mut().for_each(|it| it.message.push_str(&format!(", and {why}")));
            }
            Some(reason) if by_formula.is_ok() && !little_to_gain => {
                if !is_doubtful {
                    self.answer.notes.push(format!("There is no exact formula, and {}.", why_no_table(&reason)));
                }
                if let Some(table) = ranges::tabulate(problem, values, &Work::new(budget::RANGES, cancel)) {
                    return self.add_table(problem, &table, by_formula.ok(), Attempt::Ranges);
                }
            }
            _ => {}
        }
        match by_formula {
            Ok(formula) => self.distribution = Some(formula),
            Err(stop) => self.answer.notes.push(format!("There are no numbers{}: {stop}.", separate::at(values))),
        }
    }

    /// Takes the table in place of the formula's numbers, if it says more.
    fn add_table(&mut self, problem: &Problem, table: &Table, formula: Option<Distribution>, attempt: Attempt) {
        let listed = Distribution::Listed(Listed::new(&table.rows));
        let is_exact = listed.overview().exact;
        let is_plainer = self.symbolic.is_unreadable() && is_exact;
        let says_more =
            |formula: &Distribution| is_tighter(&listed, formula) || is_plainer || (is_mute(formula) && is_exact);
        if let Some(formula) = formula.filter(|formula| self.answer.form.is_some() && !says_more(formula)) {
            self.record.note(attempt, Outcome::NoBetter);
            return self.distribution = Some(formula);
        }
        self.record.note(attempt, if is_exact { Outcome::Exact } else { Outcome::Bounds });
        // Tighter numbers leave the formulas for the limits as true as they were.
        let has_limits = self.answer.bounds.as_ref().is_some_and(|bounds| bounds.worst.is_some());
        let stays_open = self.answer.open.is_some() && listed.overview().greatest.is_none();
        let keeps_formulas = self.answer.status == Status::Exact || ((has_limits || stays_open) && !is_exact);
        if !keeps_formulas || is_plainer {
            let inputs = if attempt == Attempt::Table { "every input" } else { "the ranges of the inputs" };
            self.answer = from_table(problem, table, &listed, inputs);
        }
        self.distribution = Some(listed);
    }

    fn add_mean(&mut self, problem: &Problem, (mean, assumptions): (Expr, Vec<Expr>), values: &Values) {
        if self.answer.form.is_none() || self.answer.mean.is_some() {
            return;
        }
        let new: Vec<Expr> =
            assumptions.into_iter().filter(|assumption| !self.answer.assumptions.contains(assumption)).collect();
        self.answer.assumptions.retain(|old| !new.iter().any(|new| is_higher_limit(new, old)));
        self.answer.assumptions.extend(new);
        if let Some(bounds) = &mut self.answer.bounds {
            (bounds.mean_low, bounds.mean_high) = (Some(mean.clone()), Some(mean.clone()));
        }
        if let (Some(distribution), Ok(value)) = (&mut self.distribution, run::evaluate_formula(&mean, values)) {
            distribution.set_mean(value / &problem.scale);
        }
        self.answer
            .notes
            .push("The mean is exact for all values of the parameters, by linearity of expectation.".into());
        self.answer.mean = Some(mean);
    }
}

fn outcome_of(symbolic: &Symbolic) -> Outcome {
    match &symbolic.closed {
        Ok(closed) if closed.pure.is_exact() => Outcome::Exact,
        Ok(_) => Outcome::Bounds,
        Err(failure) => Outcome::Stopped(failure.stop()),
    }
}

fn stop_of(reason: &NoTable) -> Stop {
    match reason {
        NoTable::Stopped(stop, _) => *stop,
        NoTable::Support(_) => Stop::NoRule("there are too many inputs"),
        NoTable::Undefined(..) => Stop::NoRule("some inputs lead to undefined behaviour"),
        NoTable::Law(..) => Stop::NoRule("a law is no distribution at these values"),
    }
}

fn why_no_table(reason: &NoTable) -> String {
    let why = match reason {
        NoTable::Stopped(stop, _) => format!("running it on every input failed too: {stop}"),
        _ => "there are too many inputs to run it on each".into(),
    };
    format!("{why}. Smaller values or a narrower distribution would help")
}

/// False if the values break one of the conditions. One that they do not decide is no obstacle.
pub(super) fn allows(conditions: &[Expr], values: &Values) -> bool {
    let decided = |condition: &&Expr| condition.free_variables().iter().all(|name| values.contains_key(name));
    conditions.iter().filter(decided).all(|condition| run::holds(condition, values).is_ok_and(|holds| holds))
}

/// As `1 <= n` is than `0 <= n`.
fn is_higher_limit(a: &Expr, b: &Expr) -> bool {
    let (Expr::Compare(Relation::Le, high, x), Expr::Compare(Relation::Le, low, y)) = (a, b) else { return false };
    x == y && matches!((&**high, &**low), (Expr::Number(high), Expr::Number(low)) if high > low)
}

/// Without a least value, a formula gives no rows and no quantiles.
fn is_mute(formula: &Distribution) -> bool {
    formula.overview().exact && formula.overview().least.is_none()
}

fn is_tighter(table: &Distribution, formula: &Distribution) -> bool {
    let (table, formula) = (table.overview(), formula.overview());
    let width = |mean: &Interval| Some(mean.high.as_ref()? - mean.low.as_ref()?);
    !formula.exact
        && (table.exact || width(&table.mean).is_some_and(|own| width(&formula.mean).is_none_or(|other| own < other)))
}

fn from_table(problem: &Problem, table: &Table, distribution: &Distribution, inputs: &str) -> Answer {
    let overview = distribution.overview();
    let status = if overview.exact { Status::Exact } else { Status::Bounded };
    let mut answer =
        Answer { form: Some(Form::Table), ..Answer::refusal(status, problem.parameters.clone(), Vec::new()) };
    formulas::add_causes(&mut answer, if overview.exact { &[] } else { &table.inexact }, &table.trusted);
    let limit = if problem.parameters.is_empty() { "" } else { ", so it holds at these values only" };
    answer.notes.push(format!("Found by running the sliced program on {inputs}{limit}."));
    if problem.parameters.is_empty() {
        let in_units = |steps: Option<Rat>| steps.map(|steps| Expr::Number(steps * &problem.scale));
        answer.mean = in_units(overview.mean.exact().cloned());
        answer.variance = in_units(overview.variance.as_ref().map(|variance| variance * &problem.scale));
        [answer.min, answer.max] =
            [&overview.least, &overview.greatest].map(|end| in_units(end.clone().map(Rat::from)));
    }
    if overview.terminates.low != Some(Rat::ONE) {
        answer.notes.push(formulas::endless_note(overview.terminates.exact().is_some()));
    }
    answer
}
