//! Makes one pure form of what evaluating on symbols found and of the limits on each loop.

use super::plan::{Attempt, Found, Outcome, Record};
use crate::Step;
use crate::bound::{Limits, Method};
use crate::lang::Site;
use crate::separate::{Failure, Findings, Loss, Pure, Setting};
use costdist_algebra::{Guard, Piecewise, Rat, Region, Symbol, Work};

/// Where two limits are compared: the first symbol's size, and what each further one adds to it.
const SAMPLES: [(i64, i64); 8] =
    [(100_000, 50_000), (100_000, -9_000), (100_000, 0), (1_000, 300), (50, 20), (50, -4), (12, 0), (3, 1)];
/// A number of this size comes from the range of a type.
const HUGE: i64 = i32::MAX as i64;

/// The limits rest on the assumptions of `separated`, and perhaps on more.
pub(super) fn tighter(
    separated: Result<Pure, Failure>,
    mut limits: Limits,
    setting: &Setting,
    record: &mut Record,
    work: &Work,
) -> Found {
    let context = limits.assumptions.guard.and(&setting.support).unwrap_or_default();
    let ends = limits.loops.iter().all(|it| it.1.is_some());
    let may_end = if limits.can_end { Region::everywhere() } else { Region::NOWHERE };
    let must_end = if ends { may_end.clone() } else { Region::NOWHERE };
    let mut findings = Findings::default();
    let mut pure = Pure {
        low: limits.low.clone(),
        high: limits.high.clone(),
        may_end,
        must_end,
        ..Pure::over(setting, &limits.assumptions)
    };
    let symbols: Vec<Symbol> = pure.parameters.iter().cloned().chain(pure.inputs()).collect();
    match separated {
        Ok(old) => {
            let has_draws = old.inputs().iter().any(|input| !symbols.contains(input));
            // Cases at the ends of types tell a reader nothing, where a formula without them is at hand.
            let is_cluttered = !has_draws && !pure.high.is_infinite() && has_huge_case(&old.high);
            let is_finite = !old.high.is_infinite() && !has_huge_number(&old.high) && !is_cluttered;
            let order = |a: &Piecewise, b: &Piecewise| is_lower(a, b, &symbols, &context);
            let is_kept = if has_draws { is_finite } else { is_finite && !order(&pure.high, &old.high) };
            let is_news = ends && !old.must_end.is_everywhere();
            if (is_kept && (has_draws || !is_news)) || old.may_end.is_nowhere() {
                record.note(Attempt::Limit, Outcome::NoBetter);
                // Only a formula that rests on no further assumption may stand beside the old one.
                let limits =
                    Some(limits).filter(|it| it.assumptions.guard == old.assumptions.guard && it.open.is_none());
                return Found { pure: old, limits: limits.map(|it| Limits { worst: None, ..it }) };
            }
            if is_kept {
                (pure.high, limits.worst, limits.open) = (old.high.clone(), None, None);
            }
            if !has_draws && !old.low.is_infinite() && !order(&old.low, &pure.low) {
                pure.low = old.low;
            }
            if !has_draws && !ends {
                (pure.may_end, pure.must_end) = (old.may_end, old.must_end);
            }
            (findings.losses, findings.inexact, findings.trusted) =
                (old.findings.losses, old.findings.inexact, old.findings.trusted);
        }
        Err(failure) => {
            findings.losses.push(Loss { site: failure.site(), reason: failure.stop() });
            findings.inexact.clone_from(&limits.branches);
        }
    }
    let is_trusted = |it: &&(Site, Option<Vec<Method>>)| it.1.iter().flatten().any(|method| *method == Method::Trusted);
    let trusted: Vec<Site> =
        limits.loops.iter().filter(is_trusted).map(|it| it.0).filter(|site| !findings.trusted.contains(site)).collect();
    findings.trusted.extend(trusted);
    pure.findings = findings;
    pure.keep_used_factors(work);
    record.0.extend(steps(&limits));
    record.note(Attempt::Limit, if pure.is_exact() { Outcome::Exact } else { Outcome::Bounds });
    Found { pure, limits: Some(limits) }
}

/// One for each method that limited some loop.
fn steps(limits: &Limits) -> Vec<Step> {
    let mut methods: Vec<Option<Method>> = limits
        .loops
        .iter()
        .flat_map(|it| it.1.as_ref().map_or(vec![None], |all| all.iter().copied().map(Some).collect()))
        .collect();
    methods.sort();
    let step = |same: &[Option<Method>]| {
        let (rule, how) = match same[0] {
            None => ("floor", "no bound, so the rounds get a name"),
            Some(Method::Linear) => ("rank", "a linear ranking function"),
            Some(Method::Multiphase) => ("rank", "a multiphase ranking function"),
            Some(Method::Geometric) => ("rank", "a norm that changes by a factor, or loses a bit"),
            Some(Method::Bits) => ("rank", "the width of a word that is shifted out"),
            Some(Method::Phases) => ("rank", "a kind of round that cannot follow itself"),
            Some(Method::Tree) => ("rank", "the size of the tree of calls"),
            Some(Method::Trusted) => ("trust", "the limit that `loopbound` gives"),
        };
        let loops =
            if same.len() == 1 { "1 loop or recursion".into() } else { format!("{} loops or recursions", same.len()) };
        Step { rule, detail: format!("for {loops}: {how}"), approximate: true }
    };
    methods.chunk_by(Option::eq).map(step).collect()
}

/// Whether `a` is clearly below `b` at the largest sample that tells them apart, or is somewhat below and never above.
fn is_lower(a: &Piecewise, b: &Piecewise, symbols: &[Symbol], context: &Guard) -> bool {
    if a.is_infinite() || b.is_infinite() {
        return !a.is_infinite();
    }
    let pairs = SAMPLES.iter().filter_map(|(size, step)| {
        let value = |(symbol, place): (&Symbol, i64)| {
            let (low, high) = context.range(&symbol.poly());
            let wanted = costdist_algebra::Int::from(size + place * step);
            let at_least = low.map_or(wanted.clone(), |low| low.max(wanted));
            (symbol.clone(), Rat::from(high.map_or(at_least.clone(), |high| high.min(at_least))))
        };
        let point: Vec<(Symbol, Rat)> = symbols.iter().zip(0..).map(value).collect();
        let at = |limit: &Piecewise| {
            point.iter().fold(limit.clone(), |it, (symbol, value)| it.at(symbol, &value.clone().into())).as_constant()
        };
        at(a).zip(at(b)).filter(|_| context.holds(&point) != Ok(false))
    });
    let pairs: Vec<(Rat, Rat)> = pairs.filter(|(a, b)| a != b).collect();
    let is_far_below = |a: &Rat, b: &Rat| a * Rat::from(5) < b * Rat::from(4);
    let clear = pairs.iter().find(|(a, b)| is_far_below(a, b) || is_far_below(b, a));
    match pairs.first() {
        Some(largest) if clear == Some(largest) => largest.0 < largest.1,
        _ => !pairs.is_empty() && pairs.iter().all(|(a, b)| a < b),
    }
}

fn has_huge_number(limit: &Piecewise) -> bool {
    let numbers = limit.terms().iter().flat_map(|term| term.weight.terms());
    numbers.into_iter().any(|term| term.1 >= Rat::from(HUGE))
}

fn has_huge_case(limit: &Piecewise) -> bool {
    let inequalities = limit.terms().iter().flat_map(|term| term.guard.inequalities());
    inequalities.flat_map(|it| it.terms().to_vec()).any(|term| term.1.clone().max(-term.1) >= Rat::from(HUGE))
}
