//! The attempts at a formula, in their order, with what each may spend and the record of how each went.

use super::groundwork::Groundwork;
use super::limited;
use crate::bound::Limits;
use crate::create::{self, Integral};
use crate::free_choice::free_choices;
use crate::separate::{self, Effort, Failure, Pure, Setting};
use crate::{Pace, Problem, Step};
use costdist_algebra::{Cancel, Stop, Work};

/// With more branches that unknown data alone decides, evaluating on symbols seldom comes to an end.
const MOST_CHOICES: usize = 8;
const FEW_CHOICES: usize = 3;

/// In steps of work, of about a microsecond each. Those of `bound` stand beside its efforts.
pub(super) mod budget {
    pub const INPUTS: u64 = 1_500_000;
    pub const FIRST_TRY: u64 = 120_000;
    pub const AMONG_CHOICES: u64 = 20_000;
    /// The only try at the quick pace, without unknown data and with it.
    pub const QUICK_TRY: [u64; 2] = [20_000, 1_500];
    pub const SEPARATING: u64 = 1_200_000;
    /// Unknown data seldom leaves a large program exact.
    pub const SEPARATING_UNKNOWNS: u64 = 300_000;
    pub const KEEPING_SUMS: u64 = 300_000;
    pub const COMPARING: u64 = 50_000;
    pub const SIMPLIFYING: u64 = 5_000_000;
    pub const WRITING: u64 = 300_000;
    pub const FIRST_MEAN: u64 = 20_000;
    pub const MEAN: u64 = 400_000;
    pub const EXPECTATION: u64 = 1_000_000;
    /// For writing a Markov chain out and solving it.
    pub const CHAIN: u64 = 2_500_000;
    /// For the numbers of one answer, or for one question about them.
    pub const NUMBERS: u64 = 3_000_000;
    /// In steps of the machine that runs programs, of about a nanosecond each.
    pub const TABLE: u64 = crate::run::TABLE_STEPS;
    /// Where a table is unlikely to say more than the formula.
    pub const DOUBTFUL_TABLE: u64 = TABLE / 50;
    pub const QUICK_TABLE: u64 = 300_000;
    pub const RANGES: u64 = TABLE / 50;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Attempt {
    Inputs,
    Separate,
    /// With sums that have no closed form left in.
    KeepSums,
    Limit,
    Simplify,
    Mean,
    /// Of the Markov chain, on symbols.
    Expectation,
    /// All over again, with the parameters as numbers.
    AtValues,
    Table,
    Chain,
    /// Running it once, on the ranges of the inputs.
    Ranges,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Outcome {
    Exact,
    Bounds,
    /// It gave an answer that says no more than an earlier one.
    NoBetter,
    Stopped(Stop),
}

/// What was done, in order. It is the derivation.
#[derive(Clone, Default)]
pub(super) struct Record(pub Vec<Step>);

/// A pure form, and the limits that went into it.
pub(super) struct Found {
    pub pure: Pure,
    pub limits: Option<Limits>,
}

impl Record {
    pub fn note(&mut self, attempt: Attempt, outcome: Outcome) {
        let (rule, what) = match attempt {
            Attempt::Inputs => ("rem-P", "reading the laws of the inputs"),
            Attempt::Separate => ("separate", "evaluating the program on symbols"),
            Attempt::KeepSums => ("separate", "evaluating it with open sums allowed"),
            Attempt::Limit => ("limit", "limiting each loop on its own"),
            Attempt::Simplify => ("simplify", "summing over the inputs"),
            Attempt::Mean => ("linearity", "taking the mean of each part"),
            Attempt::Expectation => ("expect", "solving the equations for the mean of each loop"),
            Attempt::Chain => ("chain", "solving the Markov chain state by state"),
            Attempt::AtValues => ("values", "solving with the parameters as numbers"),
            Attempt::Table => ("table", "running the sliced program on every input"),
            Attempt::Ranges => ("table", "running it on the ranges of the inputs"),
        };
        let detail = match &outcome {
            Outcome::Exact => format!("{what} gives an exact result"),
            Outcome::Bounds => format!("{what} gives bounds"),
            Outcome::NoBetter => format!("{what} says no more"),
            Outcome::Stopped(stop) => format!("{what} is given up: {stop}"),
        };
        self.0.push(Step { rule, detail, approximate: outcome == Outcome::Bounds });
    }
}

/// An exact form if there is one. Otherwise the tighter of what evaluating on symbols and limiting each loop give.
pub(super) fn pure(
    problem: &Problem,
    groundwork: &Groundwork,
    record: &mut Record,
    cancel: &Cancel,
) -> Result<Found, Failure> {
    let (setting, program) = (&groundwork.setting, create::probability_program(problem));
    let integral = Integral::of(&program);
    record.0.push(Step { rule: "create", detail: integral.to_string(), approximate: false });
    let separate = |effort: Effort, steps: u64| {
        let work = Work::new(steps, cancel);
        (separate::separate(&integral, setting, effort, &work), work.left() == 0)
    };
    let exact = |mut pure: Pure, record: &mut Record| {
        record.0.append(&mut pure.findings.steps);
        Ok(Found { pure, limits: None })
    };
    let (has_unknowns, is_random) = (problem.has_unknown_data(), integral.has_random_data());
    // Each doubles the cases, and leaves no hope of an exact result that more work could find.
    let choices = if is_random { 0 } else { free_choices(&problem.program) };
    let first_try = match groundwork.pace {
        Pace::Thorough if choices > MOST_CHOICES => budget::AMONG_CHOICES,
        Pace::Thorough => budget::FIRST_TRY,
        Pace::Quick if choices <= FEW_CHOICES => budget::QUICK_TRY[usize::from(has_unknowns)],
        Pace::Quick | Pace::Rough => 0,
    };
    let (mut first, was_cut_short) = separate(Effort::Plain, first_try);
    if first.as_ref().is_ok_and(Pure::is_exact) && !was_cut_short {
        return exact(first?, record);
    }
    let mut limits = groundwork.limits(problem, assumed(&first, setting), cancel);
    let is_open = limits.as_ref().is_ok_and(|limits| limits.open.is_some());
    let is_hopeless = (is_open && has_unknowns && !is_random) || (groundwork.pace != Pace::Thorough && limits.is_ok());
    if was_cut_short && !is_hopeless && (choices == 0 || limits.is_err()) {
        let steps = if has_unknowns && limits.is_ok() { budget::SEPARATING_UNKNOWNS } else { budget::SEPARATING };
        first = separate(Effort::Plain, steps).0;
        match &first {
            Ok(pure) if pure.is_exact() => return exact(first?, record),
            Ok(pure) => limits = groundwork.limits(problem, &pure.assumptions, cancel),
            Err(_) => {}
        }
    }
    // A sum is left in only where that makes the formula exact. Without parameters, a table is plainer.
    let may_sum = |pure: &Pure| pure.high.is_infinite() || !setting.parameters.is_empty() || is_random;
    let mut retry = None;
    if !is_hopeless && first.as_ref().is_ok_and(|pure| !pure.findings.losses.is_empty() && may_sum(pure)) {
        match separate(Effort::KeepSums, budget::KEEPING_SUMS).0 {
            Ok(pure) if pure.is_exact() => return exact(pure, record),
            Ok(_) => retry = Some(Outcome::NoBetter),
            Err(failure) => retry = Some(Outcome::Stopped(failure.stop())),
        }
    }
    match &mut first {
        Ok(pure) => record.0.append(&mut pure.findings.steps),
        Err(failure) => record.note(Attempt::Separate, Outcome::Stopped(failure.stop())),
    }
    retry.into_iter().for_each(|outcome| record.note(Attempt::KeepSums, outcome));
    match limits {
        Ok(limits) => Ok(limited::tighter(first, limits, setting, record, &Work::new(budget::COMPARING, cancel))),
        Err(stop) => {
            record.note(Attempt::Limit, Outcome::Stopped(stop));
            first.map(|pure| Found { pure, limits: None })
        }
    }
}

fn assumed<'a>(pure: &'a Result<Pure, Failure>, setting: &'a Setting) -> &'a separate::Assumptions {
    pure.as_ref().map_or(&setting.assumptions, |pure| &pure.assumptions)
}
