//! Chooses the strongest answer that is true: closed, indexed, an exact table, bounds, a diagnostic.

use super::formulas;
use crate::lang::{Expr, Relation, Site};
use crate::numbers::{Distribution, Listed, Summed};
use crate::run::{self, NoTable, Table};
use crate::separate::{self, Failure, Setting};
use crate::simplify::{self, Closed};
use crate::{Answer, Form, Interval, Problem, Remark, Severity, Status, Values};
use costdist_algebra::{Cancel, Rat, Stop, Symbol, Work};
use std::sync::Arc;

const FOR_THE_INPUTS: u64 = 1_500_000;
pub(super) const FOR_SIMPLIFYING: u64 = 5_000_000;
const FOR_WRITING: u64 = 300_000;
const FOR_A_MEAN: u64 = 400_000;
/// An indexed formula with more terms than this gives way to a table.
const LONGEST_INDEXED: usize = 24;

/// All that can be found by formula, with the parameters in `fixed` taken as numbers.
pub(super) struct Symbolic {
    pub closed: Result<Closed, Failure>,
    pub answer: Answer,
    has_valid_laws: bool,
    /// Where the answer has none: the exact mean, if linearity gives it, and its assumptions.
    mean: Option<(Expr, Vec<Expr>)>,
}

/// The answer at some values, but for its rows.
pub(super) struct Verdict {
    pub symbolic: Arc<Symbolic>,
    pub answer: Answer,
    pub distribution: Option<Distribution>,
}

impl Symbolic {
    pub fn new(problem: &Problem, fixed: &Values, cancel: &Cancel) -> Symbolic {
        let budget = |steps| Work::new(steps, cancel);
        let setting = Setting::new(problem, fixed, &budget(FOR_THE_INPUTS));
        let pure =
            setting.as_ref().map_err(Failure::clone).and_then(|setting| separate::separate(problem, setting, cancel));
        let closed = pure.and_then(|pure| Ok(simplify::simplify(pure, &budget(FOR_SIMPLIFYING))?));
        let mut answer = match &closed {
            Ok(closed) => formulas::answer(problem, closed, &budget(FOR_WRITING)),
            Err(Failure::Malformed(message, site)) => refusal(problem, Status::Error, *site, message.clone()),
            Err(Failure::Stopped(stop, site)) => {
                refusal(problem, Status::Unsupported, site.unwrap_or(problem.site), no_formula(stop))
            }
        };
        let (work, has_valid_laws) = (budget(FOR_A_MEAN), setting.is_ok());
        let mean = setting.ok().filter(|_| answer.mean.is_none()).and_then(|setting| {
            let (mean, assumptions) =
                simplify::simplify_mean(&separate::separate_mean(problem, &setting, &work)?, &work)?;
            Some((formulas::in_units(&mean, problem, &assumptions.guard), assumptions.conditions()))
        });
        if answer.form.is_some() {
            let settings = fixed
                .iter()
                .map(|(name, value)| Expr::compare(Relation::Eq, Expr::Var(name.clone()), Expr::Number(value.clone())));
            answer.assumptions.splice(..0, settings);
        }
        Symbolic { closed, answer, has_valid_laws, mean }
    }

    /// Whether running the program could tell more.
    fn is_improvable(&self) -> bool {
        self.closed
            .as_ref()
            .ok()
            .is_none_or(|closed| !closed.pure.is_exact() && !closed.pure.findings.losses.is_empty())
    }

    /// Whether a sum with no closed form stands between these values and their statistics.
    fn is_too_long(&self, values: &Values, cancel: &Cancel) -> bool {
        self.closed.as_ref().is_ok_and(Closed::has_sums)
            && !matches!(self.distribution(values, cancel), Ok(Distribution::Listed(_)))
    }

    /// Whether a table would say the same more plainly.
    fn is_unreadable(&self) -> bool {
        let long = |closed: &Closed| closed.pure.parameters.is_empty() && closed.low.size() > LONGEST_INDEXED;
        self.answer.form == Some(Form::Indexed)
            && self.answer.status == Status::Exact
            && self.closed.as_ref().is_ok_and(long)
    }

    fn distribution(&self, values: &Values, cancel: &Cancel) -> Result<Distribution, Stop> {
        let closed = self.closed.as_ref().map_err(|_| Stop::NoRule("there is no formula"))?;
        let value = |symbol: &Symbol| Some((symbol.clone(), values.get(symbol.name())?.clone()));
        let point: Vec<(Symbol, Rat)> = closed.pure.parameters.iter().filter_map(value).collect();
        Summed::distribution(closed, &point, &Work::new(super::FOR_NUMBERS, cancel))
    }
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
        let mut symbolic = general.clone();
        if !values.is_empty() && (!serves || general.is_improvable()) {
            let special = Symbolic::new(problem, values, cancel);
            if !serves || !special.is_improvable() {
                symbolic = Arc::new(special);
            }
        }
        let mut verdict = Verdict { answer: symbolic.answer.clone(), distribution: None, symbolic };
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
        if !complete && verdict.answer.status == Status::Bounded && verdict.symbolic.is_improvable() {
            verdict
                .answer
                .notes
                .push("With values for the parameters (`at:`), running the function may give an exact table.".into());
        }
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
        // Without a least value, a formula gives no rows and no quantiles.
        let is_mute = by_formula.as_ref().is_ok_and(|it| it.overview().exact && it.overview().least.is_none());
        let worth_running = is_mute
            || self.symbolic.is_improvable()
            || self.symbolic.is_unreadable()
            || by_formula.as_ref().map_or(true, unlimited);
        let none_ends = |formula: &Distribution| formula.overview().terminates.high == Some(Rat::ZERO);
        let little_to_gain =
            by_formula.as_ref().is_ok_and(|formula| !self.symbolic.is_improvable() || none_ends(formula));
        let table = worth_running.then(|| match little_to_gain && !is_mute {
            true => run::tabulate_within(problem, values, &Work::new(run::TABLE_STEPS / 50, cancel)),
            false => run::tabulate(problem, values, cancel),
        });
        match (table, by_formula) {
            (Some(Ok(table)), by_formula) => {
                let listed = Distribution::Listed(Listed::new(&table.rows));
                let plainer = self.symbolic.is_unreadable() && listed.overview().exact;
                let says_more = is_mute && listed.overview().exact;
                match by_formula {
                    Ok(formula)
                        if self.answer.form.is_some() && !is_tighter(&listed, &formula) && !plainer && !says_more =>
                    {
                        self.distribution = Some(formula)
                    }
                    _ => {
                        // Tighter numbers leave the formulas for the limits as true as they were.
                        let has_limits = self.answer.bounds.as_ref().is_some_and(|bounds| bounds.worst.is_some());
                        let keeps_formulas =
                            self.answer.status == Status::Exact || (has_limits && !listed.overview().exact);
                        if !keeps_formulas || plainer {
                            self.answer = from_table(problem, &table, &listed, "every input");
                        }
                        self.distribution = Some(listed);
                    }
                }
            }
            (Some(Err(NoTable::Law(message, site))), _) => self.answer = refusal(problem, Status::Error, site, message),
            (Some(Err(NoTable::Undefined(what, site))), _) => {
                self.answer = refusal(
                    problem,
                    Status::Unsupported,
                    site.unwrap_or(problem.site),
                    format!("some inputs lead to undefined behaviour: {what}"),
                );
            }
            (Some(Err(reason)), _) if self.answer.status == Status::Unsupported => {
                let why = why_no_table(&reason);
                self.answer.remarks.iter_mut().for_each(|remark| remark.message.push_str(&format!(", and {why}")));
                self.add_lawless_bounds(problem, values, cancel);
            }
            (Some(Err(reason)), Ok(formula)) if !little_to_gain => {
                self.answer.notes.push(format!("There is no exact formula, and {}.", why_no_table(&reason)));
                self.distribution = Some(formula);
            }
            (_, Ok(formula)) => self.distribution = Some(formula),
            (_, Err(stop)) => self.answer.notes.push(format!("There are no numbers{}: {stop}.", separate::at(values))),
        }
    }

    /// In place of a refusal, unless they have no upper limit.
    fn add_lawless_bounds(&mut self, problem: &Problem, values: &Values, cancel: &Cancel) {
        let table = self.symbolic.has_valid_laws.then(|| super::lawless::tabulate(problem, values, cancel));
        let Some(table) = table.flatten() else { return };
        let listed = Distribution::Listed(Listed::new(&table.rows));
        if listed.overview().greatest.is_some() {
            let refused = std::mem::replace(&mut self.answer, from_table(problem, &table, &listed, "unknown inputs"));
            let note = |remark: &Remark| format!("The inputs are taken as unknown, as {}.", remark.message);
            self.answer.notes.extend(refused.remarks.iter().map(note));
            self.answer
                .notes
                .push("No input is taken to lead to undefined behaviour, such as division by zero.".into());
            self.distribution = Some(listed);
        }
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

pub(super) fn no_formula(stop: &Stop) -> String {
    format!("there is no formula: {stop}")
}

pub(super) fn refusal(problem: &Problem, status: Status, site: Site, message: String) -> Answer {
    Answer::refusal(status, problem.parameters.clone(), vec![Remark { severity: Severity::Error, site, message }])
}
