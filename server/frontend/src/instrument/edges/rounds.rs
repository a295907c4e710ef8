//! The part of a compiled loop's cost that does not grow evenly with its rounds: a first round that was peeled off,
//! and the rounds that are left over after unrolling.

use std::fmt;

/// Rounds are told apart up to this many, and past that by their remainder.
const PERIOD: u32 = 32;

/// A loop that ends after `n` rounds is of class `n` if that is below half of this, and else of the class in the upper
/// half that leaves the same remainder. A term has at `n` the value that it has at the class.
pub const ROUND_CLASSES: u32 = 2 * PERIOD;

/// A number that depends on how many rounds a loop has made when it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RoundTerm {
    AtLeast(u32),
    Exactly(u32),
    /// The rounds modulo this.
    Remainder(u32),
    /// 1 unless the rounds are a multiple of this.
    Uneven(u32),
    /// 1 if the rounds modulo the first are the second.
    Leaves(u32, u32),
}

impl RoundTerm {
    /// The plainest come first.
    pub fn all() -> impl Iterator<Item = RoundTerm> {
        let moduli = || [2, 3, 4, 5].into_iter().map(|power| 1 << power);
        let first = [RoundTerm::AtLeast(1), RoundTerm::Exactly(0), RoundTerm::Remainder(2), RoundTerm::Leaves(2, 0)];
        let leftovers = moduli().flat_map(|modulus| [RoundTerm::Remainder(modulus), RoundTerm::Uneven(modulus)]);
        let thresholds = [2, 3, 4, 5, 8, 9, 16, 17, 32].map(RoundTerm::AtLeast);
        let residues = moduli().take(3).flat_map(|modulus| (0..modulus).map(move |it| RoundTerm::Leaves(modulus, it)));
        first.into_iter().chain(leftovers).chain(thresholds).chain((1..16).map(RoundTerm::Exactly)).chain(residues)
    }

    pub fn at(self, rounds: u32) -> u32 {
        match self {
            RoundTerm::AtLeast(least) => (rounds >= least).into(),
            RoundTerm::Exactly(only) => (rounds == only).into(),
            RoundTerm::Remainder(modulus) => rounds % modulus,
            RoundTerm::Uneven(modulus) => (!rounds.is_multiple_of(modulus)).into(),
            RoundTerm::Leaves(modulus, remainder) => (rounds % modulus == remainder).into(),
        }
    }

    /// Its name among the weights, for the edge out of a loop or the bytes of a call.
    pub fn name(self, edge: &str) -> String {
        let counted = if edge.ends_with("bytes") { "bytes" } else { "rounds" };
        format!("{edge}, {}", self.to_string().replace("rounds", counted))
    }
}

/// As C, in the variable `rounds`.
impl fmt::Display for RoundTerm {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            RoundTerm::AtLeast(least) => write!(out, "rounds >= {least}"),
            RoundTerm::Exactly(only) => write!(out, "rounds == {only}"),
            RoundTerm::Remainder(modulus) => write!(out, "rounds % {modulus}"),
            RoundTerm::Uneven(modulus) => write!(out, "rounds % {modulus} != 0"),
            RoundTerm::Leaves(modulus, remainder) => write!(out, "rounds % {modulus} == {remainder}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_term_is_the_same_for_all_rounds_of_one_class() {
        for term in RoundTerm::all() {
            (PERIOD..500).for_each(|rounds| assert_eq!(term.at(rounds), term.at(PERIOD + rounds % PERIOD), "{term}"));
        }
    }
}
