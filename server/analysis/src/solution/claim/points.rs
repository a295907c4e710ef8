//! Values of the parameters at which a claim is still to be judged.

use super::domain::Part;
use crate::Values;
use crate::lang::Expr;
use crate::run::holds;
use costdist_algebra::number::ratio;
use costdist_algebra::{Guard, Int, Poly, Rat, Symbol, Work};

/// How many values are looked at in listing all the points.
const MOST_VISITS: usize = 20_000;
/// How far from the start of its range a value is tried, before the end is.
const STRIDES: [i64; 5] = [0, 1, 10, 100, 10_000];
const FRACTIONS: [(i64, i64); 6] = [(1, 2), (1, 10), (9, 10), (1, 1000), (999, 1000), (1, 2)];

/// A set of points at which a claim may be false.
pub(super) struct Suspect<'a> {
    pub part: &'a Part,
    pub guard: Guard,
    /// The claim is true where this is at least 0, or with the mark above 0.
    pub margin: Option<(Poly, bool)>,
}

type Point = Vec<(Symbol, Rat)>;

impl<'a> Suspect<'a> {
    pub fn all_of(part: &'a Part, guard: Guard) -> Suspect<'a> {
        Suspect { part, guard, margin: None }
    }

    /// None if the claim is true there, or the point is not allowed.
    fn values(&self, point: &Point, domain: &[Expr], known: &Values) -> Option<Values> {
        if let Some((margin, is_strict)) = &self.margin
            && margin.value(point).is_ok_and(|margin| margin > Rat::ZERO || (margin == Rat::ZERO && !is_strict))
        {
            return None;
        }
        let mut values = known.clone();
        for (name, poly) in &self.part.names {
            values.insert(name.clone(), poly.value(point).ok()?);
        }
        domain.iter().all(|condition| holds(condition, &values).unwrap_or(true)).then_some(values)
    }
}

/// Every point, with the last one second, as the ends are the likeliest to fail. None if there are more than `most`.
pub(super) fn all(
    suspects: &[Suspect],
    domain: &[Expr],
    known: &Values,
    most: usize,
    work: &Work,
) -> Option<Vec<Values>> {
    let (mut found, mut visits) = (Vec::new(), 0);
    for suspect in suspects {
        if !suspect.part.fractions.is_empty() {
            return None;
        }
        let mut pending = vec![(suspect.guard.clone(), Point::new())];
        while let Some((guard, point)) = pending.pop() {
            work.check().ok()?;
            let Some(symbol) = suspect.part.integers.get(point.len()) else {
                found.extend(suspect.values(&point, domain, known));
                if found.len() > most {
                    return None;
                }
                continue;
            };
            let (low, high) = guard.range(&symbol.poly());
            let (low, high) = low.zip(high)?;
            let count = usize::try_from((&high - &low + Int::ONE).max(Int::ZERO)).ok()?;
            visits = count.checked_add(visits).filter(|&visits| visits <= MOST_VISITS)?;
            pending.extend((0..count).filter_map(|back| extended(&guard, &point, symbol, &high - back)));
        }
    }
    if let Some(rest @ [_, ..]) = found.get_mut(1..) {
        rest.rotate_right(1);
    }
    Some(found)
}

/// A few points of each suspect, the smaller ones first.
pub(super) fn some(suspects: &[Suspect], domain: &[Expr], known: &Values) -> Vec<Values> {
    let mut found = Vec::new();
    let rounds = FRACTIONS.len();
    // With a shift, each parameter is that many rounds ahead of the one before it.
    for (shift, round) in [0, 1, rounds - 1, 3].into_iter().flat_map(|shift| (0..rounds).map(move |it| (shift, it))) {
        let (top, bottom) = FRACTIONS[round];
        for suspect in suspects.iter().filter(|suspect| shift == 0 || suspect.part.integers.len() > 1) {
            let fractions = suspect.part.fractions.iter().map(|symbol| (symbol.clone(), ratio(top, bottom)));
            let start = (suspect.guard.clone(), fractions.collect());
            let point = suspect.part.integers.iter().enumerate().try_fold(start, |(guard, point), (place, symbol)| {
                let round = (round + shift * place) % rounds;
                candidates(&guard, symbol, round).find_map(|value| extended(&guard, &point, symbol, value))
            });
            let values = point.and_then(|(_, point)| suspect.values(&point, domain, known));
            found.extend(values.filter(|values| !found.contains(values)));
        }
    }
    found
}

/// The value that this round would like, and others for when the guard refuses it.
fn candidates(guard: &Guard, symbol: &Symbol, round: usize) -> impl Iterator<Item = Int> {
    const NEIGHBOURS: i64 = 16;
    let (low, high) = guard.range(&symbol.poly());
    let within = move |value: Int| {
        let value = low.iter().fold(value, |value, low| value.max(low.clone()));
        high.iter().fold(value, |value, high| value.min(high.clone()))
    };
    let start = within(Int::ZERO);
    let direction = if within(&start + 1) == start { -1 } else { 1 };
    let at = |stride: Int| within(&start + stride * direction);
    let wish = at(STRIDES.get(round).map_or(Int::ONE << 32, |&stride| stride.into()));
    let powers: Vec<Int> = (0..64).map(|exponent| at(Int::ONE << exponent)).collect();
    (0..NEIGHBOURS).flat_map(move |step| [&wish + step, &wish - step]).chain(powers)
}

fn extended(guard: &Guard, point: &Point, symbol: &Symbol, value: Int) -> Option<(Guard, Point)> {
    let rest = guard.at(symbol, &value.clone().into()).filter(|rest| !rest.is_empty())?;
    Some((rest, point.iter().cloned().chain([(symbol.clone(), value.into())]).collect()))
}
