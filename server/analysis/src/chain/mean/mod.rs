//! The mean as a formula in the parameters, or limits on it, one strongly connected part at a time from the end.

mod component;
mod graph;
mod invariants;
mod pascal;
mod potential;
mod recurrence;
mod roots;
mod stopping;

pub use pascal::Pascal;

use super::components::components;
use super::step::{self, Model};
use crate::separate::{Assumptions, Setting, attempt};
use crate::simplify;
use crate::{Problem, Values};
use component::{Component, Earnings, Vector, cells};
use costdist_algebra::{Guard, Piecewise, Poly, Region, Stop, Symbol, Work};
use graph::{Edge, Graph};
use potential::Side;
use std::cmp::Ordering;
use stopping::Stopping;

const FOR_A_SOLUTION: u64 = 250_000;
const FOR_STOPPING: u64 = 300_000;
const MOST_DEGREE: u32 = 3;
const NO_SOLUTION: Stop = Stop::NoRule("the equation of a loop has no solution of a known form");

/// Under its assumptions, almost every run ends.
pub struct Expectation {
    pub assumptions: Assumptions,
    /// Equal if the mean is exact. Both are in terms of infinity where the mean is infinite.
    pub low: Option<Piecewise>,
    pub high: Option<Piecewise>,
    pub is_exact: bool,
    pub variance: Option<Piecewise>,
    /// No step earns a negative amount.
    pub is_monotone: bool,
    pub law: Option<Pascal>,
}

struct Solver<'a> {
    graph: &'a Graph,
    /// Each with the proof that it is left, unless it has no cycle or is a fair walk.
    parts: Vec<(Component<'a>, Option<Stopping>)>,
    work: &'a Work,
}

pub fn expectation(problem: &Problem, values: &Values, setting: &Setting, work: &Work) -> Result<Expectation, Stop> {
    let model = Model::new(problem, values, Some(setting), work)?;
    let inputs = setting.factors.iter().flat_map(|factor| &factor.symbols);
    let fixed: Vec<Symbol> = setting.parameters.iter().chain(inputs).cloned().collect();
    let (graph, mut assumptions) = step::search(&model, work, |stepper| {
        let (mut graph, mut assumptions) = (Graph::new(stepper, &fixed, work)?, setting.assumptions.clone());
        graph.find_invariants(&setting.support, &setting.parameters, &mut assumptions, work)?;
        Ok((graph, assumptions))
    })?;
    let mut groups = components(graph.locations.len(), |from| graph.locations[from].edges().filter_map(|it| it.target));
    // Those that the start does not reach come after it.
    groups.truncate(groups.iter().position(|members| members.contains(&0)).map_or(0, |start| start + 1));
    let solver = Solver::new(&graph, &groups, work)?;
    let is_nonnegative = |it: &graph::Location, edge: &Edge| {
        it.invariant.and(&edge.guard).is_none_or(|known| known.proves_nonnegative(&edge.reward))
    };
    // Each run takes one edge from the start, so that what it earns there may have any sign.
    let is_monotone = graph.locations.iter().skip(1).all(|it| it.edges().all(|edge| is_nonnegative(it, edge)));
    let mut divisors: Vec<Poly> = Vec::new();
    for stopping in solver.parts.iter().filter_map(|part| part.1.as_ref()) {
        divisors.extend(stopping.divisors.iter().cloned());
        stopping.positive.iter().for_each(|factor| assume_positive(factor, &mut assumptions));
    }
    let context = assumptions.guard.and(&setting.support).unwrap_or_default();
    let overall = |values: &Vector| {
        let mean = simplify::expectation(&setting.factors, &values[0], &context, work)?;
        Ok(simplify::shortest(mean, &assumptions.guard, work))
    };
    let share = |steps: u64, find: &mut dyn FnMut() -> Result<Piecewise, Stop>| {
        attempt(work.limited(steps.min(work.left() * 9 / 10), find), work)
    };
    let (mut means, mut more) = (Vec::new(), Vec::new());
    let mean = share(FOR_A_SOLUTION, &mut || {
        means = solver.exact(&|edge| Ok(edge.reward.clone().into()), is_monotone, &mut more)?;
        overall(&means)
    })?;
    let (is_exact, mut variance) = (mean.is_some(), None);
    let (mut low, mut high) = (mean.clone(), mean.clone());
    if let Some(mean) = &mean {
        divisors.append(&mut more);
        // The square of a reward and of all that follows it.
        let earned = |edge: &Edge| {
            let later = edge.target.map_or(Piecewise::ZERO, |to| edge.before_each(&means[to]));
            Ok(later.scaled(&edge.reward.scaled(&2.into())) + &edge.reward.pow(2).into())
        };
        variance = share(FOR_A_SOLUTION / 2, &mut || {
            (!mean.is_infinite()).then_some(()).ok_or(NO_SOLUTION)?;
            let second = overall(&solver.exact(&earned, false, &mut more)?)?;
            let variance = second - &mean.times(mean, &assumptions.guard, work)?;
            Ok(simplify::shortest(variance, &assumptions.guard, work))
        })?;
        variance = variance.filter(|_| more.iter().all(|divisor| divisors.contains(divisor)));
    } else if is_monotone {
        high = share(u64::MAX, &mut || overall(&solver.limit(Side::Upper)?))?;
        low = if high.is_some() && graph.is_exact {
            share(FOR_A_SOLUTION / 2, &mut || overall(&solver.limit(Side::Lower)?))?
        } else {
            None
        };
    }
    for divisor in divisors {
        if !divisor.symbols().iter().all(|symbol| setting.parameters.contains(symbol)) {
            return Err(Stop::NoRule("a divisor may be 0"));
        }
        assumptions.assume_nonzero(&divisor, &assumptions.guard.clone());
    }
    let is_defined = |value: &Piecewise, assumptions: &mut Assumptions| {
        value.terms().iter().all(|term| simplify::keep_defined(term, &setting.parameters, assumptions))
    };
    let [low, high] = [low, high].map(|it| it.filter(|it| is_defined(it, &mut assumptions)));
    let variance = variance.filter(|it| {
        let mut stricter = assumptions.clone();
        is_defined(it, &mut stricter) && stricter.conditions() == assumptions.conditions()
    });
    let law = graph.as_pascal().filter(|_| setting.factors.is_empty());
    Ok(Expectation { law, is_exact: is_exact && high.is_some(), assumptions, low, high, variance, is_monotone })
}

impl<'a> Solver<'a> {
    /// Fails unless every loop is shown to end almost surely.
    fn new(graph: &'a Graph, groups: &'a [Vec<usize>], work: &'a Work) -> Result<Solver<'a>, Stop> {
        let part = |members: &'a Vec<usize>| {
            let component = Component::new(graph, members, work);
            let stopping = match component.as_walk().map(|walk| walk.drift) {
                _ if component.steps().next().is_none() => None,
                // A walk without drift comes back from anywhere (Chung and Fuchs).
                Some(Ordering::Equal) => None,
                Some(Ordering::Greater) => return Err(Stop::NoRule("a walk drifts away from its end")),
                _ => Some(
                    work.limited(FOR_STOPPING, || component.stopping())?
                        .ok_or(Stop::NoRule("a loop is not shown to end"))?,
                ),
            };
            Ok((component, stopping))
        };
        Ok(Solver { graph, parts: groups.iter().map(part).collect::<Result<_, _>>()?, work })
    }

    /// For each location, the mean of what the edges earn from there on. It holds where `divisors` are not 0.
    fn exact(
        &self,
        earned: &dyn Fn(&Edge) -> Result<Piecewise, Stop>,
        may_be_infinite: bool,
        divisors: &mut Vec<Poly>,
    ) -> Result<Vector, Stop> {
        self.graph.is_exact.then_some(()).ok_or(NO_SOLUTION)?;
        self.backwards(earned, |component, stopping, earnings| match (stopping, component.as_walk()) {
            (None, None) => match &earnings[0][..] {
                [first, rest @ ..] if rest.iter().all(|other| other == first) => Ok(vec![first.clone()]),
                _ => Err(NO_SOLUTION),
            },
            // Were the mean time finite, a fair walk would on average end where it started.
            (None, Some(walk)) if walk.earns && may_be_infinite => {
                let stops = Region(walk.goes_on.halves().filter_map(|half| Guard::TRUE.with(half.negated())).collect());
                let at_once = earnings[0][0].only_in(&stops, &component.location(0).invariant, self.work)?;
                Ok(vec![at_once + &Piecewise::guarded(walk.goes_on, Symbol::infinity().poly())])
            }
            (Some(Stopping { has_light_tail: true, .. }), _)
                if !earnings.iter().flatten().any(Piecewise::is_infinite) =>
            {
                let is_mean = |it: &Vector| component.is_tame(it) && component.collect_divisors(it, true, divisors);
                component.solve(earnings, false)?.filter(is_mean).ok_or(NO_SOLUTION)
            }
            _ => Err(NO_SOLUTION),
        })
    }

    /// No reward may be negative.
    fn limit(&self, side: Side) -> Result<Vector, Stop> {
        self.backwards(&|edge| Ok(edge.reward.clone().into()), |component, stopping, earnings| {
            let Some(stopping) = stopping else {
                component.steps().next().is_none().then_some(()).ok_or(NO_SOLUTION)?;
                let mut ways = earnings[0].iter().cloned();
                let first = ways.next().unwrap_or(Piecewise::ZERO);
                return Ok(vec![
                    ways.try_fold(first, |a, b| self.extreme(side, a, b, &component.location(0).invariant))?,
                ]);
            };
            let is_limit = |it: &Vector| stopping.has_light_tail && component.is_tame(it);
            let is_total = |it: &Vector| {
                let mut divisors = Vec::new();
                component.collect_divisors(it, true, &mut divisors) && divisors.is_empty()
            };
            let solved = self.work.limited(FOR_A_SOLUTION / 8, || component.solve(earnings, true));
            if let Some(solved) = attempt(solved, self.work)?.flatten().filter(|it| is_limit(it) && is_total(it)) {
                return Ok(solved);
            }
            match side {
                Side::Upper => component.potential(side, earnings, MOST_DEGREE)?.ok_or(NO_SOLUTION),
                Side::Lower => Ok(component
                    .potential(side, earnings, 1)?
                    .filter(is_limit)
                    .unwrap_or(vec![Piecewise::ZERO; earnings.len()])),
            }
        })
    }

    fn backwards(
        &self,
        earned: &dyn Fn(&Edge) -> Result<Piecewise, Stop>,
        mut solve: impl FnMut(&Component, Option<&Stopping>, &Earnings) -> Result<Vector, Stop>,
    ) -> Result<Vector, Stop> {
        let mut values = vec![Piecewise::ZERO; self.graph.locations.len()];
        for (component, stopping) in &self.parts {
            let later = |edge: &Edge| edge.target.map_or(Piecewise::ZERO, |to| edge.before_each(&values[to]));
            let earnings = component.earnings(|edge| Ok(earned(edge)? + &later(edge)))?;
            for (member, value) in solve(component, stopping.as_ref(), &earnings)?.into_iter().enumerate() {
                values[component.members[member]] =
                    simplify::shortest(value, &component.location(member).invariant, self.work);
            }
        }
        Ok(values)
    }

    /// A limit on both values.
    fn extreme(&self, side: Side, a: Piecewise, b: Piecewise, context: &Guard) -> Result<Piecewise, Stop> {
        let excess = if side == Side::Upper { &b - &a } else { &a - &b };
        let mut gain = Piecewise::ZERO;
        for (cell, excess) in cells(&excess, context, self.work)? {
            let cell = match cell.sign(&excess) {
                Some(Ordering::Greater) => Some(cell),
                Some(_) => None,
                None if excess.has_integer_atoms() => cell.with_positive(&excess),
                None => return Err(NO_SOLUTION),
            };
            gain = gain
                + &cell.and_then(|it| it.given(context)).map_or(Piecewise::ZERO, |it| Piecewise::guarded(it, excess));
        }
        Ok(if side == Side::Upper { a + &gain } else { a - &gain })
    }
}

fn assume_positive(factor: &Poly, assumptions: &mut Assumptions) {
    let (top, divisors) = factor.as_fraction();
    let odd = divisors.into_iter().filter(|it| it.1 % 2 == 1).map(|it| it.0);
    let doubtful = odd.chain([top]).filter(|it| !Guard::TRUE.proves_positive(it));
    assumptions.assume_weight(&doubtful.product(), true);
}
