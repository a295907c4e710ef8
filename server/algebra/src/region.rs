//! Sets of integer points, as disjoint guards.

use crate::roots::nonnegative_runs;
use crate::{Atom, Constraint, Guard, Int, Operation, Poly, Stop, Work};

/// The guards are disjoint within the context in which the region was made.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Region(pub Vec<Guard>);

impl Region {
    pub const NOWHERE: Region = Region(Vec::new());

    pub fn everywhere() -> Region {
        Region(vec![Guard::TRUE])
    }

    /// Where an integer-valued polynomial is `>= 0`, and where it is not.
    pub fn split(poly: &Poly, context: &Guard) -> (Region, Region) {
        if !poly.is_linear() {
            if context.proves_nonnegative(poly) {
                return (Region::everywhere(), Region::NOWHERE);
            }
            if context.proves_positive(&-poly) && poly.has_integer_atoms() {
                return (Region::NOWHERE, Region::everywhere());
            }
            if let Some(simpler) = without_positive_factor(poly, context) {
                return Region::split(&simpler, context);
            }
        }
        let below = -poly.scaled(&poly.common_denominator().into()) - 1;
        match (Region::nonnegative(poly).within(context), Region::nonnegative(&below).within(context)) {
            (_, no) if no.is_nowhere() => (Region::everywhere(), no),
            (yes, _) if yes.is_nowhere() => (yes, Region::everywhere()),
            both => both,
        }
    }

    pub fn is_nowhere(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_everywhere(&self) -> bool {
        self.0.iter().any(Guard::is_true)
    }

    /// Drops the guards that the context rules out.
    pub fn within(mut self, context: &Guard) -> Region {
        self.0.retain(|guard| context.meet(guard).is_some());
        self
    }

    pub fn and(&self, other: &Region, context: &Guard, work: &Work) -> Result<Region, Stop> {
        work.check()?;
        Ok(Region(self.0.iter().flat_map(|a| other.0.iter().filter_map(|b| a.and(b))).collect()).within(context))
    }

    /// The union with a region that does not overlap this one.
    pub fn beside(mut self, other: Region, context: &Guard, work: &Work) -> Result<Region, Stop> {
        for mut guard in other.0 {
            let mut index = 0;
            while index < self.0.len() {
                work.check()?;
                match self.0[index].union(&guard, context) {
                    Some(both) => {
                        self.0.remove(index);
                        (guard, index) = (both, 0);
                    }
                    None => index += 1,
                }
            }
            self.0.push(guard);
        }
        Ok(self)
    }

    pub fn minus(&self, other: &Region, context: &Guard, work: &Work) -> Result<Region, Stop> {
        let mut rest = self.0.clone();
        for removed in &other.0 {
            let parts = rest.iter().map(|guard| work.check().map(|()| guard.minus(removed, context)));
            rest = parts.collect::<Result<Vec<_>, _>>()?.concat();
        }
        Region::NOWHERE.beside(Region(rest), context, work)
    }

    pub fn complement(&self, context: &Guard, work: &Work) -> Result<Region, Stop> {
        Region::everywhere().minus(self, context, work)
    }

    /// The context, with those inequalities of the region that hold all over it.
    pub fn hull(&self, context: &Guard) -> Guard {
        let parts: Vec<Guard> = self.0.iter().filter_map(|guard| context.and(guard)).collect();
        if let [only] = parts.as_slice() {
            return only.clone();
        }
        let shared = self.0.iter().flat_map(Guard::halves).filter(|half| parts.iter().all(|part| part.implies(half)));
        shared.fold(context.clone(), |hull, half| hull.clone().with(half).unwrap_or(hull))
    }

    /// A polynomial in one integer atom becomes ranges of that atom.
    pub(crate) fn nonnegative(poly: &Poly) -> Region {
        let plain = || Region(Guard::TRUE.with_nonnegative(poly).into_iter().collect());
        let Some(atom) =
            poly.atoms().next().filter(|first| first.is_integer() && poly.atoms().all(|atom| atom == *first))
        else {
            return plain();
        };
        let coefficients = poly.scaled(&poly.common_denominator().into()).coefficients(atom);
        if coefficients.len() < 3 {
            return plain();
        }
        let coefficients: Vec<Int> = coefficients.iter().filter_map(Poly::as_integer).collect();
        Region(nonnegative_runs(&coefficients).into_iter().filter_map(|(low, high)| run(atom, low, high)).collect())
    }
}

impl From<Guard> for Region {
    fn from(guard: Guard) -> Region {
        Region(vec![guard])
    }
}

impl Guard {
    /// Disjoint guards for the points of this one that are outside `other`.
    pub fn minus(&self, other: &Guard, context: &Guard) -> Vec<Guard> {
        if self.and(other).and_then(|both| both.meet(context)).is_none() {
            return vec![self.clone()];
        }
        // A power is an integer, and so can be negated, only once the limits on its exponent hold.
        let mut halves: Vec<Constraint> = other.halves().chain(other.implied_exponent_limits(context)).collect();
        halves.sort_by_key(|half| !half.form.is_linear());
        let mut inside = Some(self.clone());
        let mut outside = Vec::new();
        for half in halves {
            let Some(so_far) = inside else { break };
            match so_far.clone().with(half.negated()).filter(|part| context.meet(part).is_some()) {
                Some(part) => {
                    outside.push(part);
                    inside = so_far.with(half);
                }
                None => inside = Some(so_far),
            }
        }
        outside
    }

    /// `e >= 0` for each power `b^e` of the guard that is an integer only by what the guard implies.
    fn implied_exponent_limits(&self, context: &Guard) -> Vec<Constraint> {
        let powers = self.forms().flat_map(Poly::atoms).filter(|atom| !atom.is_integer());
        let limits = powers.filter_map(|atom| match atom.operation()? {
            Operation::Pow(_, exponent) => Guard::TRUE.with_nonnegative(exponent),
            _ => None,
        });
        let halves = limits.flat_map(|limit| limit.halves().collect::<Vec<_>>());
        halves.filter(|half| context.and(self).is_some_and(|known| known.implies(half))).collect()
    }

    /// One guard for the points of both, if their own inequalities give one.
    pub fn union(&self, other: &Guard, context: &Guard) -> Option<Guard> {
        // Guards that do not even touch have no union, and one test shows that.
        let one_wider = |Constraint { form, low, high }: &Constraint| Constraint {
            form: form.clone(),
            low: low.as_ref().map(|low| low - 1),
            high: high.as_ref().map(|high| high + 1),
        };
        let theirs = context.and(other)?;
        if self.forms().chain(other.forms()).all(|form| form.atoms().all(|atom| atom.as_symbol().is_some()))
            && self
                .constraints()
                .iter()
                .map(one_wider)
                .try_fold(theirs.clone(), Guard::with)
                .is_none_or(|near| near.is_empty())
        {
            return None;
        }
        let mine = context.and(self)?;
        let (my_shared, my_own): (Vec<_>, Vec<_>) = self.halves().partition(|half| theirs.implies(half));
        if my_own.is_empty() {
            return Some(self.clone());
        }
        let (their_shared, their_own): (Vec<_>, Vec<_>) = other.halves().partition(|half| mine.implies(half));
        if my_own.iter().chain(&their_own).any(|half| !half.form.has_integer_atoms())
            && my_own.len() + their_own.len() > 2
        {
            return None;
        }
        let hull = my_shared.into_iter().chain(their_shared).try_fold(Guard::TRUE, Guard::with)?;
        let whole = context.and(&hull)?;
        let covered =
            |half: &Constraint| whole.beyond(half).is_none_or(|beyond| their_own.iter().all(|own| beyond.implies(own)));
        my_own.iter().all(covered).then_some(hull)
    }
}

fn run(atom: &Atom, low: Option<Int>, high: Option<Int>) -> Option<Guard> {
    let limits = Constraint { form: atom.clone().into(), low, high };
    limits.inequalities().try_fold(Guard::TRUE, |guard, inequality| guard.with_nonnegative(&inequality))
}

/// A shorter polynomial with the same `>= 0`, from `f * g >= 0` or `f * g > 0` where `f` is positive.
fn without_positive_factor(poly: &Poly, context: &Guard) -> Option<Poly> {
    let scaled = poly.scaled(&poly.common_denominator().into());
    [0, 1].into_iter().find_map(|strict| {
        let product = Some(&scaled + strict).filter(Poly::has_integer_atoms)?;
        let factors = product.factors().factors;
        let proper = factors.iter().map(|factor| factor.1).sum::<u32>() > 1;
        let rest = factors.iter().filter(|_| proper).find_map(|(factor, _)| {
            let positive = [factor.clone(), -factor].into_iter().find(|signed| context.proves_positive(signed))?;
            product.divided_exactly(&positive)
        })?;
        Some(rest.scaled(&rest.common_denominator().into()) - strict)
    })
}
