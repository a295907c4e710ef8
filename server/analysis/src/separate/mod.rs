//! The paper's fourth phase: from the probability program to a pure one, with no calls and no branches.
//!
//! The program is evaluated on symbols. Loops are summarised innermost first, and what cannot be followed becomes
//! an unknown between two limits, so that the result is exact or else brackets the truth.

mod arithmetic;
mod array;
mod assumptions;
mod average;
mod batches;
mod calls;
mod divide;
mod draws;
mod effects;
mod ending;
mod evaluator;
mod findings;
mod laws;
mod limits;
mod loops;
mod outcomes;
mod parameters;
mod random_rounds;
mod ranking;
mod record;
mod recurrence;
mod recursion;
mod rounds;
mod setting;
mod shape;
mod unknown;
mod value;

pub(crate) use assumptions::Assumptions;
pub(crate) use findings::{Findings, Trip};
pub(crate) use laws::at;
pub(crate) use parameters::rational_parameters;
pub(crate) use setting::{Factor, Setting};
pub(crate) use value::attempt;

use crate::Problem;
use crate::lang::Site;
use costdist_algebra::{Cancel, Guard, Piecewise, Region, Stop, Symbol, Work};
use draws::Reading;
use effects::{Cause, Conversion};
use evaluator::Evaluator;
use std::collections::BTreeSet;
use unknown::can_reach;

const FOR_SEPARATING: u64 = 1_200_000;
const FOR_A_RETRY: u64 = 300_000;
/// How often the evaluation starts over because conversions turned out to wrap.
const MOST_RESTARTS: usize = 8;

/// The measure as a function of the random inputs.
#[derive(Clone)]
pub(crate) struct Pure {
    pub parameters: Vec<Symbol>,
    pub assumptions: Assumptions,
    /// Only those that the rest depends on.
    pub factors: Vec<Factor>,
    /// The assumptions and the support of the inputs.
    pub context: Guard,
    /// Equal where the answer is exact, and only then in terms of [`Findings::trips`].
    pub low: Piecewise,
    pub high: Piecewise,
    /// Where a run can end, and where it is sure to.
    pub may_end: Region,
    pub must_end: Region,
    pub findings: Findings,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Failure {
    /// The annotation is at fault.
    Malformed(String, Site),
    Stopped(Stop, Option<Site>),
}

/// What an evaluation settles for.
#[derive(Clone, Copy, Default)]
struct Effort {
    /// Keeps a sum that has no closed form, where it would otherwise get limits.
    leave_sums: bool,
    /// Takes an inner loop over random data as a batch of trials, where it would otherwise be unfolded or bounded.
    batches: bool,
    /// Takes every branch of a round at its dearest. Tight limits on an inner loop may be too hard to sum.
    coarse: bool,
}

#[derive(Clone, Default)]
struct Strategy {
    /// The conversions that are modelled in full. The others are assumed not to wrap, which must then be shown.
    exact_wraps: BTreeSet<Conversion>,
    /// Takes reads of random data as draws from its law, and not as unknowns.
    use_laws: bool,
    /// Uses trusted limits also for loops whose counts depend on an outer loop.
    trust_inner_loops: bool,
    /// Finds the mean given the inputs, in place of the value.
    average: bool,
    effort: Effort,
    /// Unfolds the first round of each outermost loop, which often only sets the loop up.
    peel: bool,
}

/// A sum is left in the measure only where that makes a formula exact, or gives limits where there were none.
pub(crate) fn separate(problem: &Problem, setting: &Setting, cancel: &Cancel) -> Result<Pure, Failure> {
    let first = separate_with(problem, setting, Effort::default(), &Work::new(FOR_SEPARATING, cancel))?;
    let again = |leave_sums: bool, coarse: bool| {
        separate_with(
            problem,
            setting,
            Effort { leave_sums, coarse, batches: !coarse },
            &Work::new(FOR_A_RETRY, cancel),
        )
        .ok()
    };
    let unlimited = first.high.is_infinite();
    let may_sum = !first.is_exact()
        && !first.findings.losses.is_empty()
        && (unlimited || !setting.parameters.is_empty() || has_random_data(problem));
    let exact = may_sum.then(|| again(true, false)).flatten().filter(Pure::is_exact);
    let limited = || {
        let mut retries =
            [false, true].into_iter().filter(|_| unlimited).filter_map(|leave_sums| again(leave_sums, true));
        retries.find(|pure| !pure.high.is_infinite())
    };
    Ok(exact.or_else(limited).unwrap_or(first))
}

fn separate_with(problem: &Problem, setting: &Setting, effort: Effort, work: &Work) -> Result<Pure, Failure> {
    let mut strategy = Strategy { use_laws: true, effort, ..Strategy::default() };
    let mut pure = settle(problem, setting, &mut strategy, work);
    if pure.is_err() && has_random_data(problem) {
        strategy.use_laws = false;
        pure = settle(problem, setting, &mut strategy, work);
    }
    if pure.as_ref().is_ok_and(|pure| pure.high.is_infinite())
        && problem.program.functions.iter().any(|function| function.repeats.is_some())
    {
        strategy.trust_inner_loops = true;
        return settle(problem, setting, &mut strategy, work).or(pure);
    }
    pure
}

/// A pure form whose mean, and nothing else, is that of the problem.
pub(crate) fn separate_mean(problem: &Problem, setting: &Setting, work: &Work) -> Option<Pure> {
    [false, true].into_iter().filter(|_| has_random_data(problem)).find_map(|peel| {
        let mut strategy = Strategy { use_laws: true, average: true, peel, ..Strategy::default() };
        settle(problem, setting, &mut strategy, work)
            .ok()
            .filter(|pure| pure.is_exact() && pure.must_end.is_everywhere())
    })
}

impl Pure {
    pub fn is_exact(&self) -> bool {
        self.low == self.high && self.may_end == self.must_end
    }

    /// Whether it has no upper limit although the program, unlike unknown or random data, determines it.
    pub fn says_nothing(&self) -> bool {
        self.high.is_infinite() && self.findings.losses.iter().any(|loss| loss.reason != draws::NOT_FRESH)
    }

    pub fn inputs(&self) -> Vec<Symbol> {
        self.factors.iter().flat_map(|factor| factor.symbols.iter().cloned()).collect()
    }
}

impl Failure {
    fn at(self, site: Site) -> Failure {
        match self {
            Failure::Stopped(stop, None) => Failure::Stopped(stop, Some(site)),
            placed => placed,
        }
    }
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Failure {
        Failure::Stopped(stop, None)
    }
}

fn has_random_data(problem: &Problem) -> bool {
    let is_flip =
        &mut |expr: &crate::lang::Expr| matches!(expr, crate::lang::Expr::Builtin(crate::lang::Builtin::Flip, _));
    problem.inputs.iter().any(|input| input.length.is_some())
        || problem.program.functions.iter().any(|function| function.body.any(is_flip))
}

/// Evaluates the problem until every hazard is ruled out or modelled.
fn settle(problem: &Problem, setting: &Setting, strategy: &mut Strategy, work: &Work) -> Result<Pure, Failure> {
    for _ in 0..MOST_RESTARTS {
        let mut evaluator = Evaluator::new(&problem.program, setting, strategy, work);
        let evaluated = evaluator.number(&problem.measured, &mut Vec::new(), &setting.context());
        let value = evaluated.map_err(|stop| Failure::Stopped(stop, evaluator.site))?;
        let (assumptions, wraps) = evaluator.rule_out_hazards()?;
        if wraps.is_empty() {
            return Ok(evaluator.into_pure(value, assumptions)?);
        }
        strategy.exact_wraps.extend(wraps);
    }
    Err(Stop::NoRule("too many conversions may wrap around").into())
}

impl Evaluator<'_> {
    /// The assumptions that it takes, and the conversions for which none will do.
    fn rule_out_hazards(&self) -> Result<(Assumptions, Vec<Conversion>), Failure> {
        let (mut assumptions, mut wraps, mut undefined) = (self.setting.assumptions.clone(), Vec::new(), None);
        self.findings.exits.iter().for_each(|chance| assumptions.assume_nonzero(chance, &self.setting.context()));
        for hazard in &self.effects.hazards {
            let Some(possible) = self.within_random_counts(&hazard.guard) else { continue };
            let guards = self.limits(0, &Guard::TRUE).shadows(possible)?;
            if !guards.iter().all(|guard| assumptions.exclude_untied(guard, &self.setting.parameters)) {
                match hazard.cause {
                    Cause::Wrap(conversion) => wraps.push(conversion),
                    Cause::Undefined(what, site) => undefined = Some(Failure::Stopped(Stop::NoRule(what), site)),
                }
            }
        }
        undefined.filter(|_| wraps.is_empty()).map_or(Ok((assumptions, wraps)), Err)
    }

    /// Adds the ranges of what loops over random data did, where the guard mentions that.
    fn within_random_counts(&self, guard: &Guard) -> Option<Guard> {
        self.effects.drawn.iter().rev().try_fold(guard.clone(), |guard, factor| {
            if !factor.symbols.iter().any(|symbol| guard.mentions(symbol)) {
                return Some(guard);
            }
            let support = factor.mass.terms().iter().map(|term| term.guard.clone()).collect();
            guard.and(&Region(support).hull(&Guard::TRUE))
        })
    }

    fn into_pure(mut self, mut value: Piecewise, assumptions: Assumptions) -> Result<Pure, Stop> {
        let (work, context) = (self.work, assumptions.guard.and(&self.setting.support).unwrap_or_default());
        let mut factors = self.setting.factors.clone();
        let draws = std::mem::take(&mut self.findings.draws);
        self.unknowns.retain(|unknown| draws.iter().all(|draw| !draw.symbols().contains(&unknown.symbol)));
        if self.strategy.average {
            let resolved = self.findings.resolve(value, &context, work)?;
            value = self.without_marks(&self.expectation(&resolved, &draws, &context)?)?;
        } else {
            let single = |(array, index): &(usize, costdist_algebra::Poly)| Reading {
                array: *array,
                first: index.clone().into(),
                last: index.clone().into(),
            };
            self.findings.readings.extend(draws.iter().filter_map(|draw| draw.element.as_ref()).map(single));
            if draws.iter().any(|draw| draw.batch.is_some()) || !self.readings_are_apart(&context)? {
                return Err(Stop::NoRule(draws::NOT_FRESH));
            }
            factors.extend(draws.iter().map(draws::Draw::factor).chain(std::mem::take(&mut self.effects.drawn)));
        }
        let diverges = self.effects.diverges.clone();
        let (low, high) = if self.depends_on_unknowns(&value) || self.depends_on_unknowns(&diverges) {
            self.unknowns = self
                .unknowns
                .iter()
                .map(|unknown| unknown.map(|end| self.findings.resolve(end.clone(), &context, work)))
                .collect::<Result<_, _>>()?;
            let (value, limits) = (self.findings.resolve(value, &context, work)?, self.limits(0, &context));
            (limits.lower(&value)?, limits.upper(&value)?)
        } else {
            let value = value.given(&context, work)?;
            (value.clone(), value)
        };
        let limits = self.limits(0, &context);
        let must_end = can_reach(&limits.upper(&diverges)?, 1, &context, work)?.no;
        let may_end = match self.depends_on_unknowns(&diverges) && !must_end.is_everywhere() {
            true => can_reach(&limits.upper(&-&diverges)?, 0, &context, work)?.yes,
            false => must_end.clone(),
        };
        self.findings.trips.retain(|trip| low.mentions(&trip.index));
        let mut used: Vec<Symbol> = [&low, &high, &Piecewise::indicator(&may_end), &Piecewise::indicator(&must_end)]
            .into_iter()
            .flat_map(Piecewise::symbols)
            .collect();
        for trip in &self.findings.trips {
            used.extend(
                [&trip.count, &Piecewise::indicator(&trip.stops), &Piecewise::indicator(&trip.reached)]
                    .into_iter()
                    .flat_map(Piecewise::symbols),
            );
        }
        for place in (0..factors.len()).rev() {
            if factors[place].symbols.iter().any(|symbol| used.contains(symbol)) {
                factors[place].mass = self.findings.resolve(factors[place].mass.clone(), &context, work)?;
                factors[place].sum_out(&used, &assumptions.guard, work);
                used.extend(factors[place].mass.symbols());
            } else {
                factors.remove(place);
            }
        }
        let parameters = self.setting.parameters.clone();
        let pure =
            Pure { parameters, assumptions, factors, context, low, high, may_end, must_end, findings: self.findings };
        let known = |symbol: &Symbol| {
            symbol == Symbol::infinity()
                || pure.parameters.contains(symbol)
                || pure.inputs().contains(symbol)
                || pure.findings.trips.iter().any(|trip| trip.index == *symbol)
        };
        match used.iter().all(known) {
            true => Ok(pure),
            false => Err(Stop::NoRule("random data and unknown data are mixed in a way that has no formula")),
        }
    }
}
