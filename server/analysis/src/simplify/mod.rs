//! The paper's fifth phase: from the pure form to closed formulas for the distribution and its statistics.

mod extremes;
mod groups;
mod lattice;
mod logarithms;
mod mass;
mod moments;

pub(crate) use extremes::Extreme;
pub(crate) use groups::expectation;
pub(crate) use lattice::Lattice;
pub(crate) use moments::shortest;

use crate::Step;
use crate::separate::{Assumptions, Pure, attempt};
use costdist_algebra::{Atom, Guard, Operation, Piecewise, Poly, Stop, Symbol, Term, Work};
use groups::Groups;

const FOR_THE_MASS: u64 = 3_000_000;
const FOR_A_BOUND_ON_THE_MASS: u64 = 200_000;
const FOR_A_STATISTIC: u64 = 100_000;
const LONGEST_DIVISOR: usize = 40;

/// A formula is None where no rule gives one.
pub(crate) struct Closed {
    pub pure: Pure,
    /// Those of the pure form, and those that keep the formulas defined.
    pub assumptions: Assumptions,
    /// The symbol of `pmf`: a place on the lattice.
    pub out: Symbol,
    pub lattice: Lattice,
    /// The limits on the measure, with no sum over rounds left.
    pub low: Piecewise,
    pub high: Piecewise,
    /// Disjoint pieces. For a measure that is not exact, the upper bound. None also where nothing is random.
    pub pmf: Option<Vec<Term>>,
    /// The chances that a run is sure to end, and that it can.
    pub ends: [Option<Piecewise>; 2],
    /// Limits on the mean of the runs that end.
    pub mean: [Option<Piecewise>; 2],
    pub variance: Option<Piecewise>,
    pub extremes: [Option<Extreme>; 2],
    pub steps: Vec<Step>,
}

impl Closed {
    pub fn has_sums(&self) -> bool {
        self.low.has_sums() || self.high.has_sums()
    }
}

/// The limits on the measure, each split into independent parts, and the pmf.
struct Summed<'a> {
    limits: [(Groups<'a>, Piecewise); 2],
    lattice: Lattice,
    pmf: Option<Vec<Term>>,
    steps: Vec<Step>,
}

pub(crate) fn simplify(pure: Pure, work: &Work) -> Result<Closed, Stop> {
    let (exact, out) = (pure.is_exact(), Symbol::integer("out"));
    let Summed { limits: [(lows, low), (highs, high)], lattice, pmf, mut steps } = sum(&pure, &out, work)?;
    let statistic = |find: &dyn Fn() -> Result<Piecewise, Stop>| {
        Ok::<_, Stop>(attempt(work.limited(FOR_A_STATISTIC, find), work)?.filter(|value| !has_long_divisor(value)))
    };
    let extreme = |groups: &Groups<'_>, sign| {
        attempt(work.limited(FOR_A_STATISTIC, || Extreme::find(groups, sign, exact, work)), work)
    };
    let extremes = [extreme(&lows, -1)?, extreme(&highs, 1)?];
    let sure = statistic(&|| moments::chance(&pure, &pure.must_end, work))?;
    let settled = pure.may_end == pure.must_end;
    let ends = [sure.clone(), if settled { sure } else { statistic(&|| moments::chance(&pure, &pure.may_end, work))? }];
    let mean = if exact {
        let mean = statistic(&|| moments::mean(&lows, work))?;
        [mean.clone(), mean]
    } else {
        // Where the data decides which runs end, it can put the mean anywhere between the extremes.
        let limit = |groups: &Groups<'_>, extreme: &Option<Extreme>| {
            let mean = if settled { statistic(&|| moments::mean(groups, work))? } else { None };
            Ok::<_, Stop>(
                mean.or_else(|| extreme.as_ref().map(|extreme| extreme.inside.clone()))
                    .filter(|mean| !mean.is_infinite()),
            )
        };
        [limit(&lows, &extremes[0])?, limit(&highs, &extremes[1])?]
    };
    let variance = if exact { statistic(&|| moments::variance(&lows, work))? } else { None };
    if exact && !pure.factors.is_empty() && mean[0].is_some() {
        let detail = "the mean and the variance are sums of the measure and its square over the inputs".into();
        steps.push(Step { rule: "rem-sum(<=)", detail, approximate: false });
    }
    let mut assumptions = pure.assumptions.clone();
    let defined = |term: &Term| keep_defined(term, &pure.parameters, &mut assumptions.clone());
    let pmf = pmf.filter(|pieces| pieces.iter().all(defined));
    let statistics = ends.iter().chain(&mean).chain([&variance]).flatten().flat_map(Piecewise::terms);
    for term in pmf.iter().flatten().chain(statistics) {
        keep_defined(term, &pure.parameters, &mut assumptions);
    }
    Ok(Closed { pure, assumptions, out, lattice, low, high, pmf, ends, mean, variance, extremes, steps })
}

/// The pieces of the pmf alone.
pub(crate) fn simplify_mass(pure: &Pure, work: &Work) -> Option<Vec<Term>> {
    sum(pure, &Symbol::integer("out"), work).ok()?.pmf
}

/// The mean alone.
pub(crate) fn simplify_mean(pure: &Pure, work: &Work) -> Option<(Piecewise, Assumptions)> {
    let value = pure.findings.resolve(pure.low.clone(), &pure.context, work).ok()?;
    let mean = moments::mean(&Groups::new(pure, &value, work), work).ok()?;
    let mut assumptions = pure.assumptions.clone();
    mean.terms()
        .iter()
        .all(|term| keep_defined(term, &pure.parameters, &mut assumptions))
        .then_some((mean, assumptions))
}

fn sum<'a>(pure: &'a Pure, out: &Symbol, work: &Work) -> Result<Summed<'a>, Stop> {
    let exact = pure.is_exact();
    let resolved = |value: &Piecewise| {
        let value = pure.findings.resolve(value.clone(), &pure.context, work)?;
        let groups = Groups::new(pure, &value, work);
        let shorter = if exact && groups.are_listed() {
            value.clone()
        } else {
            moments::shortest(value.clone(), &pure.context, work)
        };
        Ok::<_, Stop>((if shorter == value { groups } else { Groups::new(pure, &shorter, work) }, shorter))
    };
    let (lows, low) = resolved(&pure.low)?;
    let (highs, high) = if pure.low == pure.high { (lows.clone(), low.clone()) } else { resolved(&pure.high)? };
    let mut steps = Vec::new();
    let (lattice, places) =
        if exact && !lows.are_listed() { Lattice::of(&low, pure, work) } else { (Lattice::dense(), low.clone()) };
    let (pmf, sums) = work.noting_sums(|| {
        work.limited(if exact { FOR_THE_MASS } else { FOR_A_BOUND_ON_THE_MASS }, || match exact {
            _ if pure.factors.is_empty() => Err(Stop::NoRule("nothing is random")),
            true if places == low => mass::exact(&lows, out, &mut steps, work),
            true => mass::exact(&Groups::new(pure, &places, work), out, &mut steps, work),
            false => mass::upper_bound(pure, (&low, &high), out, &mut steps, work),
        })
    });
    let inputs = pure.inputs();
    let summed = sums.into_iter().filter(|sum| inputs.contains(&sum.0)).map(|(input, how)| {
        let (rule, how) = match how {
            costdist_algebra::Summed::ByAnEquation => ("rem-sum(=)", "by solving an equation for it"),
            costdist_algebra::Summed::BetweenLimits => ("rem-sum(<=)", "between its tightest limits"),
        };
        Step { rule, detail: format!("{} is summed out {how}", input.name()), approximate: false }
    });
    let (approximations, convolutions): (Vec<Step>, Vec<Step>) = steps.into_iter().partition(|step| step.approximate);
    let steps = match pmf.is_ok() {
        true => approximations.into_iter().chain(summed).chain(convolutions).collect(),
        false => approximations,
    };
    Ok(Summed { limits: [(lows, low), (highs, high)], lattice, pmf: attempt(pmf, work)?, steps })
}

/// It would have to be assumed not to be 0, and no one could check that.
fn has_long_divisor(value: &Piecewise) -> bool {
    let mut operations = value.terms().iter().flat_map(|term| term.weight.atoms()).filter_map(Atom::operation);
    operations.any(|operation| matches!(operation, Operation::Inv(divisor) if divisor.size() > LONGEST_DIVISOR))
}

/// Assumes of the parameters that no divisor is 0. False if one depends on more than parameters and may be.
pub(crate) fn keep_defined(term: &Term, parameters: &[Symbol], assumptions: &mut Assumptions) -> bool {
    let known: Guard = assumptions.guard.and(&term.guard).unwrap_or_default();
    term.weight.all_atoms().iter().all(|atom| {
        let divisor: &Poly = match atom.operation() {
            Some(Operation::Inv(divisor)) => divisor,
            Some(Operation::Pow(base, exponent)) if !known.proves_nonnegative(exponent) => base,
            _ => return true,
        };
        if divisor.symbols().iter().all(|symbol| parameters.contains(symbol)) {
            assumptions.assume_nonzero(divisor, &known);
            return !divisor.is_zero();
        }
        known.proves_positive(divisor) || known.proves_positive(&-divisor)
    })
}
