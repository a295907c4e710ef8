//! Probabilities as integers over a common denominator, reduced only at the end.

use costdist_algebra::number::{bits, denominator, div_rem, lcm, ratio};
use costdist_algebra::{Int, Rat, Stop};

/// A fraction that is not kept in lowest terms.
#[derive(Clone, Debug)]
pub struct Mass {
    pub top: Int,
    pub bottom: Int,
}

/// The probability of a state, divided up by the value of the counter.
///
/// Adding tallies is most of the work on long arrays, so the numerators share one buffer and change in place.
#[derive(Debug)]
pub struct Tally {
    /// Rising.
    counts: Vec<i64>,
    /// A numerator for each count, lowest word first, each as long as `bottom`, which none exceeds.
    words: Vec<u64>,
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
        self.top *= mine;
        self.top += &other.top * theirs;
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
        Tally { counts: Vec::new(), words: Vec::new(), bottom: Int::ONE }
    }
}

impl Tally {
    /// All the mass, with the counter at 0.
    pub fn certain() -> Tally {
        Tally { counts: vec![0], words: vec![1], bottom: Int::ONE }
    }

    /// Adds `factor` of `other`, with its counter raised by `shift`. Gives the work that this took.
    pub fn add(&mut self, other: &Tally, shift: i64, factor: &Mass) -> Result<u64, Stop> {
        let shifted = other.counts.iter().map(|count| count.checked_add(shift).ok_or(Stop::TooLarge));
        let shifted = shifted.collect::<Result<Vec<i64>, Stop>>()?;
        let mut bottom = &other.bottom * &factor.bottom;
        let (theirs, mine) =
            if self.counts.is_empty() { (Int::ONE, Int::ONE) } else { to_common(&mut bottom, &self.bottom) };
        let mut counts = [&self.counts[..], &shifted].concat();
        counts.sort();
        counts.dedup();
        let mut cost = 0;
        if counts.len() > self.counts.len() || !mine.is_one() {
            let words = vec![0; counts.len() * length(&bottom)];
            let old = std::mem::replace(self, Tally { counts, words, bottom });
            cost += self.add_at(&old.counts, &old, &mine);
        }
        Ok(cost + self.add_at(&shifted, other, &(theirs * &factor.top)))
    }

    /// Roughly, in words.
    pub fn size(&self) -> u64 {
        (8 + self.counts.len() + self.words.len() + length(&self.bottom)) as u64
    }

    pub fn masses(&self) -> impl Iterator<Item = (i64, Mass)> {
        self.counts.iter().zip(self.words.chunks(length(&self.bottom))).map(|(count, words)| {
            let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).chain([0]).collect();
            (*count, Mass { top: Int::from_le_bytes(&bytes), bottom: self.bottom.clone() })
        })
    }

    /// Adds `multiplier` times the numerators of `other` to those of `counts`, which are all present.
    fn add_at(&mut self, counts: &[i64], other: &Tally, multiplier: &Int) -> u64 {
        let word = |bytes: &[u8]| bytes.iter().rfold(0, |word, byte| word << 8 | u64::from(*byte));
        let multiplier: Vec<u64> = multiplier.to_le_bytes().chunks(8).map(word).take(length(multiplier)).collect();
        let mut sums = self.counts.iter().zip(self.words.chunks_mut(length(&self.bottom)));
        for (count, top) in counts.iter().zip(other.words.chunks(length(&other.bottom))) {
            let (_, sum) = sums.find(|entry| entry.0 == count).expect("the count is present");
            for (place, word) in multiplier.iter().enumerate() {
                add_product(&mut sum[place..], top, *word);
            }
        }
        (2 * counts.len() + other.words.len() * multiplier.len() / 4) as u64
    }
}

/// `sum += top * factor`, where the result is known to fit.
fn add_product(sum: &mut [u64], top: &[u64], factor: u64) {
    let (below, above) = sum.split_at_mut(top.len().min(sum.len()));
    let mut carry: u128 = 0;
    for (sum, word) in below.iter_mut().zip(top) {
        carry += u128::from(*sum) + u128::from(*word) * u128::from(factor);
        (*sum, carry) = (carry as u64, carry >> 64);
    }
    for sum in above {
        carry += u128::from(*sum);
        (*sum, carry) = (carry as u64, carry >> 64);
    }
}

/// In words.
fn length(value: &Int) -> usize {
    bits(value).div_ceil(64)
}

/// Makes `mine` a multiple of `theirs`. Gives the factors by which the two numerators must grow.
fn to_common(mine: &mut Int, theirs: &Int) -> (Int, Int) {
    if mine == theirs {
        return (Int::ONE, Int::ONE);
    }
    // Mostly one divides the other, which a single division shows.
    let is_larger = *mine > *theirs;
    let (quotient, rest) = if is_larger { div_rem(mine, theirs) } else { div_rem(theirs, mine) };
    if rest.is_zero() && is_larger {
        return (Int::ONE, quotient);
    } else if rest.is_zero() {
        mine.clone_from(theirs);
        return (quotient, Int::ONE);
    }
    let common = lcm(mine, theirs);
    let factors = (&common / &*mine, &common / theirs);
    *mine = common;
    factors
}
