//! Splits a measure into independent parts, so that each is summed over its own inputs only.

use crate::separate::{Factor, Pure};
use costdist_algebra::{Guard, Int, Piecewise, Point, Poly, Rat, Stop, Symbol, Term, Work};
use std::collections::BTreeMap;

/// A group is written out if it has at most this many points, and they give at most this many values.
const MOST_POINTS: usize = 256;
const MOST_VALUES: usize = 8;
const LONGEST_SUM: usize = 256;
const FOR_LISTING: u64 = 20_000;

#[derive(Clone)]
pub(super) struct Groups<'a> {
    pub pure: &'a Pure,
    /// The first has no inputs.
    pub all: Vec<Group>,
}

#[derive(Clone)]
pub(super) struct Group {
    pub factors: Vec<Factor>,
    /// Its share of the measure.
    pub value: Piecewise,
    /// 1 where these inputs let a run end.
    pub alive: Piecewise,
    /// The assumptions, and the support of these inputs.
    pub context: Guard,
    /// Its inputs have been replaced by one that is the value itself.
    listed: bool,
}

impl<'a> Groups<'a> {
    pub fn new(pure: &'a Pure, value: &Piecewise, work: &Work) -> Groups<'a> {
        let alive = Piecewise::indicator(&pure.may_end);
        let split = |term: &Term| {
            let part = |(monomial, c): &(_, _)| {
                Piecewise::guarded(term.guard.clone(), Poly::term(Clone::clone(monomial), Clone::clone(c)))
            };
            term.weight.terms().iter().map(part).collect::<Vec<_>>()
        };
        let parts: Vec<Piecewise> = value.terms().iter().flat_map(split).collect();
        let factors_of = |value: &Piecewise| -> Vec<usize> {
            (0..pure.factors.len())
                .filter(|&place| pure.factors[place].symbols.iter().any(|symbol| value.mentions(symbol)))
                .collect()
        };
        // Each factor is labelled with the first one that it is tied to.
        let mut labels: Vec<usize> = (0..pure.factors.len()).collect();
        for tie in parts.iter().chain([&alive]).chain(pure.factors.iter().map(|factor| &factor.mass)) {
            let tied: Vec<usize> = factors_of(tie).into_iter().map(|place| labels[place]).collect();
            let least = tied.iter().copied().min().unwrap_or(0);
            labels.iter_mut().filter(|label| tied.contains(label)).for_each(|label| *label = least);
        }
        let label_of = |value: &Piecewise| factors_of(value).first().map(|&place| labels[place]);
        let group = |label: Option<usize>| {
            let factors: Vec<Factor> =
                pure.factors.iter().zip(&labels).filter(|own| Some(*own.1) == label).map(|own| own.0.clone()).collect();
            let own = |symbol: &Symbol| {
                pure.parameters.contains(symbol) || factors.iter().any(|factor| factor.symbols.contains(symbol))
            };
            Group {
                value: parts.iter().filter(|part| label_of(part) == label).cloned().sum(),
                alive: if label_of(&alive) == label { alive.clone() } else { 1.into() },
                context: pure.context.filtered(|constraint| constraint.form.symbols().iter().all(own)),
                factors,
                listed: false,
            }
        };
        let leaders = (0..labels.len()).filter(|&place| labels[place] == place).map(Some);
        Groups {
            pure,
            all: std::iter::once(None)
                .chain(leaders)
                .map(group)
                .map(|group| group.listed(work).unwrap_or(group))
                .collect(),
        }
    }

    pub fn are_listed(&self) -> bool {
        self.all.len() > 1 && self.all[1..].iter().all(|group| group.listed)
    }

    pub fn assumed(&self) -> &Guard {
        &self.pure.assumptions.guard
    }
}

impl Group {
    pub fn symbols(&self) -> Vec<Symbol> {
        self.factors.iter().flat_map(|factor| factor.symbols.iter().cloned()).collect()
    }

    pub fn has_rows(&self) -> bool {
        self.factors.iter().any(|factor| factor.rows.is_some())
    }

    /// The same group as one input with a few values, if it has a small fixed support and no simple formula.
    fn listed(&self, work: &Work) -> Option<Group> {
        let symbols = self.symbols();
        let own = |value: &Piecewise| value.symbols().iter().all(|symbol| symbols.contains(symbol));

        let simple = symbols.len() < 2
            && self
                .value
                .as_poly()
                .is_some_and(|value| value.atoms().all(|atom| atom.as_symbol().is_some()) && value.is_linear());
        if simple || symbols.is_empty() || self.has_rows() || !own(&self.value) || self.alive != 1.into() {
            return None;
        }
        let points = symbols.iter().try_fold(Int::ONE, |points, x| Some(points * self.context.extent(x)?.1));
        points.filter(|points| *points <= MOST_POINTS.into())?;
        let support =
            self.context.filtered(|constraint| constraint.form.symbols().iter().all(|symbol| symbols.contains(symbol)));
        let mut masses: BTreeMap<Rat, Poly> = BTreeMap::new();
        let mut visit = |point: &Point| {
            let mut mass = Poly::from(1);
            for factor in &self.factors {
                let here = factor.mass.terms().iter().map(|term| {
                    Ok(if term.guard.holds(point)? {
                        point.iter().fold(term.weight.clone(), |weight, (x, value)| weight.at(x, &value.clone().into()))
                    } else {
                        Poly::zero()
                    })
                });
                mass = mass * here.sum::<Result<Poly, Stop>>()?;
            }
            if !mass.is_zero() {
                let total = masses.entry(self.value.value(point)?).or_insert_with(Poly::zero);
                *total = &*total + mass;
            }
            Ok(())
        };
        work.limited(FOR_LISTING, || support.for_each_point(&symbols, MOST_POINTS, work, &mut visit)).ok()?;
        let most = if self.value.terms().len() > MOST_VALUES { 3 * MOST_VALUES } else { MOST_VALUES };
        let ((first, _), (last, _)) =
            masses.first_key_value().zip(masses.last_key_value()).filter(|_| masses.len() <= most)?;
        let z = Symbol::integer(symbols[0].name());
        let context = self.context.filtered(|constraint| !symbols.iter().any(|x| constraint.form.mentions(x)));
        let context = context.and(&Guard::between(&first.clone().into(), &z.poly(), &last.clone().into())?)?;
        let term = |(value, mass): (Rat, Poly)| {
            Some(Term { guard: Guard::TRUE.with_zero(&(z.poly() - Poly::from(value)))?, weight: mass.simplified() })
        };
        let mass = masses.into_iter().map(term).collect::<Option<_>>()?;
        Some(Group {
            factors: vec![Factor::new(vec![z.clone()], mass)],
            value: z.poly().into(),
            alive: 1.into(),
            context,
            listed: true,
        })
    }

    /// The sum over the inputs of `value` times their mass.
    pub fn expectation(&self, value: &Piecewise, work: &Work) -> Result<Piecewise, Stop> {
        expectation(&self.factors, value, &self.context, work)
    }
}

/// Sums out one factor at a time, the last first; if that fails, all at once, in whatever order works.
pub(crate) fn expectation(
    factors: &[Factor],
    value: &Piecewise,
    context: &Guard,
    work: &Work,
) -> Result<Piecewise, Stop> {
    let Some((last, earlier)) = factors.split_last() else { return Ok(value.clone()) };
    let without = |symbols: &[Symbol]| {
        context.filtered(|constraint| !symbols.iter().any(|symbol| constraint.form.mentions(symbol)))
    };
    let outer = without(&last.symbols);
    let (part, rest): (Vec<Term>, Vec<Term>) =
        value.terms().iter().cloned().partition(|term| last.symbols.iter().any(|symbol| term.mentions(symbol)));
    let part: Piecewise = part.into_iter().collect();
    let summed = match &last.rows {
        Some(rows) => over_rows(&part, &last.symbols[0], rows, work),
        None => part.times(&last.mass, &outer, work).and_then(|weighted| weighted.sum(&last.symbols, &outer, work)),
    };
    let in_order =
        summed.and_then(|summed| expectation(earlier, &(summed + &rest.into_iter().collect()), &outer, work));
    match in_order {
        Err(Stop::NoRule(_)) if factors.len() == 2 && factors.iter().all(|factor| factor.rows.is_none()) => {
            let symbols = [earlier[0].symbols.clone(), last.symbols.clone()].concat();
            let outer = without(&symbols);
            value.times(&last.mass, &outer, work)?.times(&earlier[0].mass, &outer, work)?.sum(&symbols, &outer, work)
        }
        done => done,
    }
}

fn over_rows(value: &Piecewise, x: &Symbol, rows: &[(Int, Rat)], work: &Work) -> Result<Piecewise, Stop> {
    rows.iter().try_fold(Piecewise::ZERO, |sum, (row, mass)| {
        work.check()?;
        let sum = sum + &value.at(x, &row.clone().into()).scaled(&mass.clone().into());
        if sum.size() > LONGEST_SUM { Err(Stop::NoRule("the formula would have a term for each row")) } else { Ok(sum) }
    })
}
