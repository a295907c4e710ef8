//! The probability of each outcome, in closed form.

use super::groups::{Group, Groups, expectation};
use crate::Step;
use crate::separate::Pure;
use costdist_algebra::{Atom, Guard, HalfLines, Operation, Piecewise, Poly, Stop, Symbol, Term, Work};

/// Beyond this, the sum over the inputs says more than its closed form would.
const MOST_PIECES: usize = 64;
const MOST_POINTS: usize = 12;
/// Work for one group of inputs, for each piece so far and one more.
const FOR_A_PIECE: u64 = 60_000;
const NOT_LINEAR: Stop = Stop::NoRule("the measure is not linear in the inputs");
const TOO_MANY: Stop = Stop::NoRule("the formula has too many pieces");

/// Adds independent parts one at a time, so that the sum of k inputs has k pieces and not 2^k.
pub(super) fn exact(groups: &Groups<'_>, out: &Symbol, steps: &mut Vec<Step>, work: &Work) -> Result<Vec<Term>, Stop> {
    let assumed = groups.assumed();
    if groups.all.iter().any(|group| !is_linear(&group.value, &group.symbols())) {
        return Err(NOT_LINEAR);
    }
    let origin = Guard::TRUE.with_zero(&out.poly()).map(|guard| Term { guard, weight: 1.into() });
    let origin: Vec<Term> = origin.into_iter().collect();
    let (fixed, random) = groups.all.split_at(1);
    let mut pieces = origin.clone();
    let mut lines: Option<HalfLines> = None;
    let mut rest = random;
    if random.len() > 1 {
        // Polynomials on intervals add up much faster by their generating functions.
        while let Some((group, later)) = rest.split_first() {
            let Some(own) = HalfLines::of(&added(origin.clone(), group, out, assumed, work)?, out, assumed) else {
                break;
            };
            lines = Some(lines.map_or(Ok(own.clone()), |so_far| so_far.convolved(&own, work))?);
            rest = later;
        }
    }
    if let Some(lines) = lines {
        let detail = "independent parts are added up by their generating functions".into();
        steps.push(Step { rule: "convolution", detail, approximate: false });
        pieces = lines.pieces(out, assumed, work)?;
    }
    let shifts = fixed.iter().filter(|group| !group.value.is_zero() || group.alive != 1.into());
    for group in rest.iter().chain(shifts) {
        pieces = added(pieces, group, out, assumed, work)?;
    }
    if pieces.len() > MOST_PIECES { Err(TOO_MANY) } else { Ok(as_points(&pieces, out).unwrap_or(pieces)) }
}

/// A few plain numbers say more than conditions on powers of `out` do.
fn as_points(pieces: &[Term], out: &Symbol) -> Option<Vec<Term>> {
    let is_awkward = pieces.iter().flat_map(|piece| piece.guard.forms()).any(|form| !form.is_linear());
    if !is_awkward || pieces.iter().flat_map(Term::polys).flat_map(Poly::symbols).any(|symbol| symbol != *out) {
        return None;
    }
    let mut points = Vec::new();
    for piece in pieces {
        let (first, count) = piece.guard.extent(out)?;
        for offset in 0..usize::try_from(count).ok().filter(|count| points.len() + count <= MOST_POINTS)? {
            let value = Poly::from(&first + offset);
            let only = Guard::TRUE.with_zero(&(out.poly() - &value))?;
            points.extend(piece.at(out, &value).and_then(|point| point.within(&only)));
        }
    }
    Some(points)
}

/// The pieces of the sum so far plus one more group.
fn added(pieces: Vec<Term>, group: &Group, out: &Symbol, assumed: &Guard, work: &Work) -> Result<Vec<Term>, Stop> {
    if pieces.len() > MOST_PIECES || group.has_rows() {
        return Err(TOO_MANY);
    }
    let budget = FOR_A_PIECE * (1 + pieces.len() as u64);
    let so_far: Piecewise = pieces.into_iter().collect();
    work.limited(budget, || {
        let shifted =
            group.value.map_cases(&group.context, work, |value, _| Ok(so_far.at(out, &(out.poly() - value))))?;
        group.expectation(&shifted.times(&group.alive, &group.context, work)?, work)?.pieces(assumed, work)
    })
}

/// The chance that `out` lies between the limits.
pub(super) fn upper_bound(
    pure: &Pure,
    (low, high): (&Piecewise, &Piecewise),
    out: &Symbol,
    steps: &mut Vec<Step>,
    work: &Work,
) -> Result<Vec<Term>, Stop> {
    let (context, inputs) = (&pure.context, pure.inputs());
    steps.push(Step {
        rule: "over-approximation",
        detail: "c(out = cost) becomes c(best <= out) * c(out <= worst)".into(),
        approximate: true,
    });
    if !is_linear(low, &inputs) || !is_linear(high, &inputs) || pure.factors.iter().any(|factor| factor.rows.is_some())
    {
        return Err(NOT_LINEAR);
    }
    let side = |limit: &Piecewise, sign: i64| {
        limit.map_cases(context, work, |limit, _| {
            let guard = if limit.is_infinite() {
                Some(Guard::TRUE)
            } else {
                Guard::TRUE.with_nonnegative(&((out.poly() - limit) * sign))
            };
            Ok(guard.map(|guard| Piecewise::guarded(guard, 1.into())).unwrap_or_default())
        })
    };

    let pieces = work.limited(2 * FOR_A_PIECE, || {
        let between = side(low, 1)?.times(&side(high, -1)?, context, work)?.only_in(&pure.may_end, context, work)?;
        expectation(&pure.factors, &between, context, work)?.pieces(&pure.assumptions.guard, work)
    })?;
    if pieces.len() > MOST_PIECES { Err(TOO_MANY) } else { Ok(pieces) }
}

fn is_linear(value: &Piecewise, inputs: &[Symbol]) -> bool {
    let random = |atom: &Atom| inputs.iter().any(|input| atom.mentions(input));
    let linear = |weight: &Poly| {
        let grows = |atom: &Atom| random(atom) && matches!(atom.operation(), Some(Operation::Pow(..)));
        weight.terms().iter().all(|term| term.0.filtered(random).degree() < 2) && !weight.atoms().any(grows)
    };
    !value.has_sums() && value.terms().iter().all(|term| term.weight.is_infinite() || linear(&term.weight))
}
