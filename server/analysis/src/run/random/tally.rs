//! Probabilities as integers over a common denominator, reduced only at the end.

use costdist_algebra::number::{bits, denominator, lcm, ratio};
use costdist_algebra::{Int, Rat, Stop};
use rustc_hash::FxHashMap;

/// A fraction that is not kept in lowest terms.
#[derive(Clone, Debug)]
pub struct Mass {
    pub top: Int,
    pub bottom: Int,
}

/// The probability of a state, divided up by the value of the counter.
#[derive(Debug)]
pub struct Tally {
    tops: FxHashMap<i64, Int>,
    bottom: Int,
}

impl Mass {
    pub const ZERO: Mass = Mass { top: Int::ZERO, bottom: Int::ONE };
    pub const ONE: Mass = Mass { top: Int::ONE, bottom: Int::ONE };

    pub fn times(&self, top: &Int, bottom: &Int) -> Mass {
        Mass { top: &self.top * top, bottom: &self.bottom * bottom }
    }

    pub fn add(&mut self, other: &Mass) {
        if self.bottom == other.bottom {
            self.top += &other.top;
            return;
        }
        let (mine, theirs) = to_common(&mut self.bottom, &other.bottom);
        self.top = &self.top * mine + &other.top * theirs;
    }

    /// In words.
    pub fn size(&self) -> u64 {
        bits(&self.bottom) as u64 / 64
    }
}

impl From<&Rat> for Mass {
    fn from(value: &Rat) -> Mass {
        Mass { top: value.numerator().clone(), bottom: denominator(value) }
    }
}

impl From<Mass> for Rat {
    fn from(mass: Mass) -> Rat {
        ratio(mass.top, mass.bottom)
    }
}

impl Default for Tally {
    fn default() -> Tally {
        Tally { tops: FxHashMap::default(), bottom: Int::ONE }
    }
}

impl Tally {
    /// All the mass, with the counter at 0.
    pub fn certain() -> Tally {
        Tally { tops: FxHashMap::from_iter([(0, Int::ONE)]), bottom: Int::ONE }
    }

    /// Adds `factor` of `other`, with its counter raised by `shift`. Gives the work that this took.
    pub fn add(&mut self, other: &Tally, shift: i64, factor: &Mass) -> Result<u64, Stop> {
        let (mine, theirs) = to_common(&mut self.bottom, &(&other.bottom * &factor.bottom));
        let mut cost = other.size() * (1 + factor.size());
        if !mine.is_one() {
            self.tops.values_mut().for_each(|top| *top *= &mine);
            cost += self.size();
        }
        if self.tops.is_empty() {
            self.tops.reserve(other.tops.len() + 1);
        }
        let multiplier = theirs * &factor.top;
        for (count, top) in &other.tops {
            let sum = self.tops.entry(count.checked_add(shift).ok_or(Stop::TooLarge)?).or_default();
            if multiplier.is_one() {
                *sum += top;
            } else {
                *sum += top * &multiplier;
            }
        }
        Ok(cost / 2)
    }

    /// Roughly, in words.
    pub fn size(&self) -> u64 {
        (self.tops.len() as u64 + 1) * (8 + bits(&self.bottom) as u64 / 64)
    }

    pub fn into_masses(self) -> impl Iterator<Item = (i64, Mass)> {
        self.tops.into_iter().map(move |(count, top)| (count, Mass { top, bottom: self.bottom.clone() }))
    }
}

/// Makes `mine` a multiple of `theirs`. Gives the factors by which the two numerators must grow.
fn to_common(mine: &mut Int, theirs: &Int) -> (Int, Int) {
    if mine == theirs {
        return (Int::ONE, Int::ONE);
    }
    let common = lcm(mine, theirs);
    let factors = (&common / &*mine, &common / theirs);
    *mine = common;
    factors
}
