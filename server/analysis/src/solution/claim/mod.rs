//! Proves a claim about a statistic for all values of the parameters, from the formulas of an answer.

mod domain;
mod points;
mod reader;
mod restrictions;
mod space;

pub use space::{Found, Space};

use super::Solution;
use crate::lang::{Expr, Op, Relation};
use crate::{Answer, Form, Status, Values};
use costdist_algebra::{Cancel, Guard, Piecewise, Poly, Stop, Symbol, Work};
use domain::Part;
use points::Suspect;
use reader::Reader;

const FOR_A_PROOF: u64 = 1_500_000;
const FOR_POINTS: u64 = 1_000_000;

/// `statistic relation limit`, where the formulas may mention parameters.
#[derive(Clone, Debug, PartialEq)]
pub struct Claim {
    pub statistic: Statistic,
    pub relation: Relation,
    pub limit: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Statistic {
    Mean,
    Max,
    /// That the measure stands in this relation to the threshold.
    Probability(Relation, Expr),
}

/// How far a proof came.
#[derive(Clone, Debug, PartialEq)]
pub struct Proof {
    /// The conditions on the parameters that the claim was taken to be about.
    pub domain: Vec<Expr>,
    /// Allowed values at which it was not proved.
    pub open: Vec<Values>,
    /// It is proved at all allowed values that are not in `open`.
    pub is_complete: bool,
    /// Assumptions of the formulas that the domain does not imply, if nothing else is in the way.
    pub unmet: Vec<Expr>,
    /// Some allowed values. Without them the domain may be empty.
    pub example: Option<Values>,
}

impl Solution {
    /// `known` has the values of some parameters and of the claim's other names. Each of `defaults` is `a <= b`, and
    /// is added to the domain only where that sets no limit on `a - b`. `open` holds at most `most` sets of values.
    pub fn prove(&self, claim: &Claim, known: &Values, defaults: &[Expr], most: usize, cancel: &Cancel) -> Proof {
        let answer = self.answer(known, 0, cancel);
        let work = Work::new(FOR_A_PROOF, cancel);
        let (domain, parts) = domain::divide(self.problem(), known, defaults, &work);
        let assumed: Vec<&Expr> = answer.assumptions.iter().filter(|it| !domain.contains(it)).collect();
        let (mut suspects, mut unmet, mut has_other_gaps) = (Vec::new(), Vec::new(), false);
        for part in &parts {
            let mut inside = vec![part.guard.clone()];
            for &assumption in &assumed {
                let mut kept = Vec::new();
                for guard in inside {
                    let (yes, no) = part.divide(assumption, &guard, &work);
                    unmet.extend((!no.is_empty() && !unmet.contains(assumption)).then(|| assumption.clone()));
                    suspects.extend(no.into_iter().map(|guard| Suspect::all_of(part, guard)));
                    kept.extend(yes);
                }
                inside = kept;
            }
            for guard in inside {
                let prover = Prover { answer: &answer, solution: self, part, reader: part.reader(&guard, &work) };
                let gaps = prover.gaps(claim).unwrap_or_else(|_| vec![Suspect::all_of(part, guard.clone())]);
                has_other_gaps |= !gaps.is_empty();
                suspects.extend(gaps);
            }
        }
        drop(work);
        let work = Work::new(FOR_POINTS, cancel);
        let whole: Vec<Suspect> = parts.iter().map(|part| Suspect::all_of(part, part.guard.clone())).collect();
        let example = points::some(&whole, &domain, known).into_iter().next();
        let all = points::all(&suspects, &domain, known, most, &work);
        Proof {
            is_complete: all.is_some(),
            open: all.unwrap_or_else(|| points::some(&suspects, &domain, known).into_iter().take(most).collect()),
            unmet: if has_other_gaps { Vec::new() } else { unmet },
            example,
            domain,
        }
    }
}

struct Prover<'a, 'p> {
    answer: &'a Answer,
    solution: &'a Solution,
    part: &'p Part,
    reader: Reader<'a>,
}

/// Which limit on a statistic is wanted.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Lower,
    Upper,
}

impl<'p> Prover<'_, 'p> {
    /// Where the claim is not shown.
    fn gaps(&self, claim: &Claim) -> Result<Vec<Suspect<'p>>, Stop> {
        // The formulas describe only the runs that end.
        if self.answer.may_not_end() {
            return Err(Stop::NoRule("some runs may never end"));
        }
        let (sides, is_strict): (&[Side], bool) = match claim.relation {
            Relation::Le | Relation::Lt => (&[Side::Upper], claim.relation == Relation::Lt),
            Relation::Ge | Relation::Gt => (&[Side::Lower], claim.relation == Relation::Gt),
            Relation::Eq => (&[Side::Lower, Side::Upper], false),
            Relation::Ne => return Err(Stop::NoRule("an inequation has no side")),
        };
        let (limit, mut gaps) = (self.reader.value(&claim.limit)?, Vec::new());
        for &side in sides {
            let gaps_of = |bound: Piecewise| {
                let margin = if side == Side::Upper { &limit - &bound } else { &bound - &limit };
                let cases = margin.cases(self.reader.context, self.reader.work)?.into_iter();
                let cases = cases.filter_map(|case| Some((self.reader.context.meet(&case.guard)?, case.weight)));
                Ok::<Vec<_>, Stop>(
                    cases.flat_map(|(guard, margin)| self.shortfalls(margin, is_strict, guard)).collect(),
                )
            };
            if !self.by_mean(&claim.statistic, side).is_some_and(|bound| gaps_of(bound).is_ok_and(|it| it.is_empty())) {
                gaps.extend(gaps_of(self.bound(&claim.statistic, side)?)?);
            }
        }
        self.reader.work.check().map(|()| gaps)
    }

    /// A limit on a tail of a measure that is never negative (Markov).
    fn by_mean(&self, statistic: &Statistic, side: Side) -> Option<Piecewise> {
        let Statistic::Probability(event, threshold) = statistic else { return None };
        let event = if side == Side::Upper { *event } else { opposite(*event) };
        let Reader { context, work, .. } = self.reader;
        let threshold = self.reader.value(threshold).ok()?.as_poly().filter(|it| context.proves_positive(it))?;
        let least = self.reader.value(self.answer.min.as_ref()?).ok()?.cases(context, work).ok()?;
        let is_natural =
            least.iter().all(|it| context.and(&it.guard).is_none_or(|known| known.proves_nonnegative(&it.weight)));
        (is_natural && matches!(event, Relation::Gt | Relation::Ge)).then_some(())?;
        let upper = self.bound(&Statistic::Mean, Side::Upper).ok()?.scaled(&threshold.inverse());
        Some(if side == Side::Upper { upper } else { Piecewise::from(1) - &upper })
    }

    fn shortfalls(&self, margin: Poly, is_strict: bool, guard: Guard) -> Vec<Suspect<'p>> {
        match reader::signs(&margin, is_strict, &guard) {
            Ok((_, no)) => no.0.iter().filter_map(|no| Some(Suspect::all_of(self.part, guard.meet(no)?))).collect(),
            Err(_) => vec![Suspect { margin: Some((margin, is_strict)), ..Suspect::all_of(self.part, guard) }],
        }
    }

    fn bound(&self, statistic: &Statistic, side: Side) -> Result<Piecewise, Stop> {
        let (answer, bounds) = (self.answer, self.answer.bounds.as_ref());
        let formula = match (statistic, side) {
            (Statistic::Probability(event, threshold), _) => return self.chance(*event, threshold, side),
            (Statistic::Max, Side::Lower) if answer.status != Status::Exact => answer.min.as_ref(),
            (Statistic::Max, _) => answer.max.as_ref(),
            (Statistic::Mean, Side::Lower) => answer.mean.as_ref().or_else(|| bounds?.mean_low.as_ref()),
            (Statistic::Mean, Side::Upper) => answer.mean.as_ref().or_else(|| bounds?.mean_high.as_ref()),
        };
        self.reader.value(formula.ok_or(Stop::NoRule("there is no formula"))?)
    }

    fn chance(&self, event: Relation, threshold: &Expr, side: Side) -> Result<Piecewise, Stop> {
        let event = if side == Side::Upper { event } else { opposite(event) };
        let summed = self.reader.work.limited(FOR_A_PROOF / 3, || self.mass(event, threshold));
        // Failing that, an event beyond the greatest or the least value has no chance.
        let upper = summed.or_else(|stop| {
            let extreme = match event {
                Relation::Gt | Relation::Ge => self.answer.max.clone(),
                Relation::Lt | Relation::Le => self.answer.min.clone(),
                Relation::Eq | Relation::Ne => None,
            };
            self.reader.value(&Expr::indicator(Expr::compare(event, extreme.ok_or(stop)?, threshold.clone())))
        })?;
        Ok(if side == Side::Upper { upper } else { Piecewise::from(1) - &upper })
    }

    /// An upper bound on the probability of the event, and the probability itself for an exact answer.
    fn mass(&self, event: Relation, threshold: &Expr) -> Result<Piecewise, Stop> {
        let pmf = self.answer.pmf.as_ref().filter(|_| self.answer.form == Some(Form::Closed));
        let pmf = pmf.ok_or(Stop::NoRule("there is no closed formula"))?;
        let happens = Expr::indicator(Expr::compare(event, Expr::var("out"), threshold.clone()));
        let (steps, mut names) = (Symbol::integer("steps"), self.part.names.clone());
        names.push(("out".into(), steps.poly().scaled(&self.solution.problem().scale)));
        let terms = Reader { names: &names, ..self.reader }.value(&Expr::binary(Op::Mul, happens, pmf.clone()))?;
        let total = terms.sum(&[steps], self.reader.context, self.reader.work)?;
        if total.is_infinite() { Err(Stop::NoRule("the sum has no limit")) } else { Ok(total) }
    }
}

fn opposite(relation: Relation) -> Relation {
    match relation {
        Relation::Le => Relation::Gt,
        Relation::Lt => Relation::Ge,
        Relation::Ge => Relation::Lt,
        Relation::Gt => Relation::Le,
        Relation::Eq => Relation::Ne,
        Relation::Ne => Relation::Eq,
    }
}
