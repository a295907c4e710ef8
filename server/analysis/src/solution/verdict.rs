//! Chooses the strongest answer that is true at some values: closed, indexed, an exact table, bounds, a diagnostic.

use super::means::Means;
use super::plan::{Attempt, Outcome, Record, budget};
use super::symbolic::{Symbolic, refusal, wants_means};
use super::{formulas, ranges};
use crate::chain::{self, Chain};
use crate::lang::Expr;
use crate::numbers::{Chained, Distribution, Listed, Overview};
use crate::run::{self, NoTable, Table};
use crate::separate;
use crate::{Answer, Form, Interval, Problem, Status, Values};
use costdist_algebra::{Cancel, Rat, Stop, Work};
use std::sync::Arc;

/// Where the mean is known anyway, a chain is explored no further than this.
const NEAR_STATES: usize = 40_000;

/// The answer at some values, but for its rows.
pub(super) struct Verdict {
    pub symbolic: Arc<Symbolic>,
    pub answer: Answer,
    pub distribution: Option<Distribution>,
    pub record: Record,
}

/// Why a table may not be worth its work.
struct Doubts {
    little_to_gain: bool,
    is_doubtful: bool,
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
        // What the chain could solve on symbols, it also solves best on numbers.
        let is_chain = complete && general.means.as_ref().is_some_and(|it| it.ends && it.holds_at(values));
        if !values.is_empty() && (!serves || (general.is_improvable() && !is_chain)) {
            let special = Symbolic::new(problem, values, general.pace, cancel);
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
        let mut means = Vec::from_iter(general.means.clone().filter(|it| it.holds_at(values)));
        let mut explored = None;
        if complete && verdict.answer.status != Status::Error {
            let has_mean = means.iter().any(|it| it.high.is_some() || it.infinite.is_some());
            explored = verdict.add_numbers(problem, values, has_mean, cancel);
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
            && !problem.has_unknown_data()
        {
            verdict.answer.notes.push(Answer::TRY_VALUES.into());
        }
        // Numbers put in for the parameters say nothing of how the cost grows with them.
        let is_constant = problem.parameters.is_empty() && verdict.answer.max.is_some();
        verdict.answer.growth = if is_constant { Some("1".into()) } else { general.answer.growth.clone() };
        let is_exact = verdict.distribution.as_ref().is_some_and(|it| it.overview().exact);
        let is_untried = (!values.is_empty() || problem.parameters.is_empty()) && wants_means(problem, general.pace);
        let is_settled = verdict.answer.mean.is_some()
            || verdict.answer.states.is_some()
            || means.iter().any(|it| it.is_settled(values));
        if is_untried && (!is_exact || problem.parameters.is_empty()) && !is_settled && verdict.answer.form.is_some() {
            let found = Means::find(problem, values, &mut verdict.record, cancel);
            // With every value set, the general formulas are the ones to show, and these only sharpen the numbers.
            let place = if complete || found.as_ref().is_some_and(|it| it.high.is_none()) { means.len() } else { 0 };
            means.splice(place..place, found.filter(|it| it.holds_at(values)));
        }
        verdict.add_means(problem, &means, explored, values, cancel);
        verdict
    }

    /// Gives back a Markov chain that it could explore only in part.
    fn add_numbers(&mut self, problem: &Problem, values: &Values, has_mean: bool, cancel: &Cancel) -> Option<Chain> {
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
        let is_doubtful = (little_to_gain && !is_mute) || (by_formula.is_ok() && problem.has_unknown_data());
        let steps = if is_doubtful { budget::DOUBTFUL_TABLE } else { budget::TABLE };
        let most = self.symbolic.pace.pick(budget::TABLE, budget::QUICK_TABLE);
        let tabulate = |steps: u64| run::tabulate_within(problem, values, &Work::new(steps.min(most), cancel));
        let is_loose = by_formula.as_ref().is_ok_and(|it| !it.overview().exact) && !problem.has_unknown_data();
        let has_chain =
            (worth_running || is_loose) && wants_means(problem, self.symbolic.pace) && chain::applies(problem);
        // A small table is the plainest answer. Where it would be slow or endless, a chain merges more states.
        let is_unlimited = by_formula.as_ref().is_ok_and(unlimited);
        let goes_on_for_ever = has_chain && is_unlimited && chain::has_coins(problem);
        let mut table = ((worth_running || has_chain) && !goes_on_for_ever)
            .then(|| tabulate(if has_chain { budget::DOUBTFUL_TABLE } else { steps }));
        let mut explored = None;
        if has_chain && matches!(table, None | Some(Err(NoTable::Stopped(..) | NoTable::Support(_)))) {
            match self.solve_chain(problem, values, if has_mean { NEAR_STATES } else { usize::MAX }, cancel) {
                Ok(distribution) => {
                    self.distribution = Some(distribution);
                    return None;
                }
                Err(part) => explored = part,
            }
            let is_endless = has_mean && is_unlimited;
            if !is_doubtful && !is_endless {
                table = Some(tabulate(steps));
            }
            table.get_or_insert_with(|| tabulate(budget::DOUBTFUL_TABLE));
        }
        let doubts = Doubts { little_to_gain, is_doubtful };
        self.choose(problem, values, table, by_formula, doubts, cancel);
        explored
    }

    /// The distribution of a chain that is complete, or else the part that was explored.
    fn solve_chain(
        &mut self,
        problem: &Problem,
        values: &Values,
        most: usize,
        cancel: &Cancel,
    ) -> Result<Distribution, Option<Chain>> {
        let work = Work::new(budget::CHAIN, cancel);
        let mut give_up = |stop: Stop| {
            self.record.note(Attempt::Chain, Outcome::Stopped(stop));
            None
        };
        let chain = Chain::new(problem, values, most, &work).map_err(&mut give_up)?;
        if !chain.is_complete() {
            return Err(give_up(Stop::NoRule("there are too many states")).or(Some(chain)));
        }
        let states = chain.size();
        let distribution = Chained::distribution(chain, &work).map_err(give_up)?;
        self.record.note(Attempt::Chain, Outcome::Exact);
        if self.answer.status != Status::Exact || self.symbolic.is_unreadable() {
            self.answer = from_chain(problem, &distribution, states);
        }
        Ok(distribution)
    }

    fn choose(
        &mut self,
        problem: &Problem,
        values: &Values,
        table: Option<Result<Table, NoTable>>,
        by_formula: Result<Distribution, Stop>,
        Doubts { little_to_gain, is_doubtful }: Doubts,
        cancel: &Cancel,
    ) {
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

    /// The first of `means` gives the formulas. With a proof that runs end, the part of a chain that was explored gives the distribution as far as it reaches.
    fn add_means(
        &mut self,
        problem: &Problem,
        means: &[Means],
        explored: Option<Chain>,
        values: &Values,
        cancel: &Cancel,
    ) {
        if let Some(distribution) = &mut self.distribution {
            means.iter().for_each(|it| it.add_numbers(distribution.overview_mut(), values, &problem.scale));
        }
        let is_monotone = means.iter().any(|it| it.is_monotone);
        let known = self.distribution.as_ref().map(Distribution::overview).filter(|it| !it.exact && is_monotone);
        if let Some((chain, known)) = explored.zip(known) {
            let (states, exact) = (chain.size(), known.mean.exact().is_some() && known.greatest.is_none());
            if let Some(distribution) =
                Chained::in_part(chain, Overview { exact, ..known.clone() }, &Work::new(budget::NUMBERS, cancel))
            {
                self.record.note(Attempt::Chain, if exact { Outcome::Exact } else { Outcome::Bounds });
                if exact {
                    self.answer = from_chain(problem, &distribution, states);
                }
                self.distribution = Some(distribution);
            }
        }
        means.iter().take(1).for_each(|it| it.add_formulas(&mut self.answer, values));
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
    let mut answer = from_numbers(problem, distribution, &format!("running the sliced program on {inputs}"));
    let inexact = if distribution.overview().exact { &[] } else { &table.inexact[..] };
    formulas::add_causes(&mut answer, problem, inexact, &table.trusted);
    answer
}

fn from_chain(problem: &Problem, distribution: &Distribution, states: usize) -> Answer {
    Answer { states: Some(states), ..from_numbers(problem, distribution, "solving the program as a Markov chain") }
}

fn from_numbers(problem: &Problem, distribution: &Distribution, method: &str) -> Answer {
    let overview = distribution.overview();
    let status = if overview.exact { Status::Exact } else { Status::Bounded };
    let mut answer =
        Answer { form: Some(Form::Table), ..Answer::refusal(status, problem.parameters.clone(), Vec::new()) };
    let limit = if problem.parameters.is_empty() { "" } else { ", so it holds at these values only" };
    answer.notes.push(format!("Found by {method}{limit}."));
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
