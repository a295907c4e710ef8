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
pub(crate) use findings::{Findings, Loss, Trip};
pub(crate) use laws::at;
pub(crate) use parameters::rational_parameters;
pub(crate) use setting::{Factor, Setting};
pub(crate) use value::attempt;

use crate::create::Integral;
use crate::lang::Site;
use costdist_algebra::{Guard, Piecewise, Region, Stop, Symbol, Work};
use draws::Reading;
use effects::{Cause, Conversion};
use evaluator::Evaluator;
use std::collections::{BTreeMap, BTreeSet};
use unknown::can_reach;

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
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Effort {
    #[default]
    Plain,
    /// Keeps a sum that has no closed form, and takes an inner loop over random data as a batch of trials.
    KeepSums,
}

#[derive(Clone, Default)]
struct Strategy {
    /// The conversions that are modelled in full. The others are assumed not to wrap, which must then be shown.
    exact_wraps: BTreeSet<Conversion>,
    /// Takes reads of random data as draws from its law, and not as unknowns.
    use_laws: bool,
    /// Finds the mean given the inputs, in place of the value.
    average: bool,
    effort: Effort,
    /// Unfolds the first round of each outermost loop, which often only sets the loop up.
    peel: bool,
}

impl Strategy {
    fn keeps_sums(&self) -> bool {
        self.effort == Effort::KeepSums
    }
}

pub(crate) fn separate(integral: &Integral, setting: &Setting, effort: Effort, work: &Work) -> Result<Pure, Failure> {
    let mut strategy = Strategy { use_laws: true, effort, ..Strategy::default() };
    let pure = settle(integral, setting, &mut strategy, work);
    if pure.is_err() && integral.has_random_data() {
        strategy.use_laws = false;
        return settle(integral, setting, &mut strategy, work);
    }
    pure
}

/// A pure form whose mean, and nothing else, is that of the problem.
pub(crate) fn separate_mean(integral: &Integral, setting: &Setting, work: &Work) -> Option<Pure> {
    [false, true].into_iter().filter(|_| integral.has_random_data()).find_map(|peel| {
        let mut strategy = Strategy { use_laws: true, average: true, peel, ..Strategy::default() };
        settle(integral, setting, &mut strategy, work)
            .ok()
            .filter(|pure| pure.is_exact() && pure.must_end.is_everywhere())
    })
}

impl Pure {
    /// The measure 0, over all the inputs.
    pub fn over(setting: &Setting, assumptions: &Assumptions) -> Pure {
        Pure {
            parameters: setting.parameters.clone(),
            assumptions: assumptions.clone(),
            factors: setting.factors.clone(),
            context: assumptions.guard.and(&setting.support).unwrap_or_default(),
            low: Piecewise::ZERO,
            high: Piecewise::ZERO,
            may_end: Region::everywhere(),
            must_end: Region::everywhere(),
            findings: Findings::default(),
        }
    }

    pub fn is_exact(&self) -> bool {
        self.low == self.high && self.may_end == self.must_end
    }

    pub fn inputs(&self) -> Vec<Symbol> {
        self.factors.iter().flat_map(|factor| factor.symbols.iter().cloned()).collect()
    }

    /// Drops the inputs that nothing depends on, and gives the symbols that are left in use.
    pub fn keep_used_factors(&mut self, work: &Work) -> Vec<Symbol> {
        let ends = [&self.may_end, &self.must_end].map(Piecewise::indicator);
        let mut used: Vec<Symbol> =
            [&self.low, &self.high].into_iter().chain(&ends).flat_map(Piecewise::symbols).collect();
        for trip in &self.findings.trips {
            let regions = [&trip.stops, &trip.reached].map(Piecewise::indicator);
            used.extend(regions.iter().chain([&trip.count]).flat_map(Piecewise::symbols));
        }
        for place in (0..self.factors.len()).rev() {
            let factor = &mut self.factors[place];
            if factor.symbols.iter().any(|symbol| used.contains(symbol)) {
                factor.sum_out(&used, &self.assumptions.guard, work);
                used.extend(factor.mass.symbols());
            } else {
                self.factors.remove(place);
            }
        }
        used
    }
}

impl Failure {
    pub fn stop(&self) -> Stop {
        match self {
            Failure::Stopped(stop, _) => *stop,
            Failure::Malformed(..) => Stop::NoRule("the annotation has an error"),
        }
    }

    pub fn site(&self) -> Option<Site> {
        match self {
            Failure::Stopped(_, site) => *site,
            Failure::Malformed(_, site) => Some(*site),
        }
    }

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

/// Evaluates the problem until every hazard is ruled out or modelled.
fn settle(integral: &Integral, setting: &Setting, strategy: &mut Strategy, work: &Work) -> Result<Pure, Failure> {
    for _ in 0..MOST_RESTARTS {
        let mut evaluator = Evaluator::new(integral.program, setting, strategy, work);
        for mass in &integral.masses {
            evaluator.findings.apply("rem-P", || format!("{mass} is replaced by its formula"));
        }
        let evaluated = evaluator.number(integral.measure, &mut Vec::new(), &setting.context());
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
        let mut restrictions = BTreeMap::new();
        for hazard in &self.effects.hazards {
            let Some(possible) = self.within_random_counts(&hazard.guard) else { continue };
            let guards = self.limits(0, &Guard::TRUE).shadows(possible)?;
            let (before, parameters) = (assumptions.restrictions(&self.setting.parameters), &self.setting.parameters);
            let small_caps = assumptions.small_caps(parameters);
            let mut is_excluded = guards.iter().all(|guard| assumptions.exclude_untied(guard, parameters));
            // One, such as `k <= n`, can make a value fit. More only keep runs away from it, and leave a special case.
            if let Cause::Wrap(conversion, is_of_unknowns) = hazard.cause {
                let count = restrictions.entry(conversion).or_insert(0);
                *count += assumptions.restrictions(parameters).saturating_sub(before);
                // So does a small limit, where the data could make the value wrap all the same.
                is_excluded &= *count < 2 && !(is_of_unknowns && assumptions.small_caps(parameters) > small_caps);
            }
            if !is_excluded {
                match hazard.cause {
                    Cause::Wrap(conversion, _) => wraps.push(conversion),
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
        for factor in &mut factors {
            factor.mass = self.findings.resolve(factor.mass.clone(), &context, work)?;
        }
        let parameters = self.setting.parameters.clone();
        let mut pure =
            Pure { parameters, assumptions, factors, context, low, high, may_end, must_end, findings: self.findings };
        let used = pure.keep_used_factors(work);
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
