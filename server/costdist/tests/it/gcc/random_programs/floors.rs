//! How many answers must be exact, and how many compared. Without this an engine that refuses everything would pass.

use super::judge::Finding;
use crate::gcc::generator::{Case, Kind};
use std::ops::Range;

pub const DEFAULT_SEEDS: Range<u64> = 0..100;

/// A sample of other seeds may fall short of the share at large by this many standard errors.
const STANDARD_ERRORS: f64 = 3.0;

/// A little under the measured percentages. Raise them when the analysis improves.
struct Floor {
    default_seeds: f64,
    at_large: f64,
}

/// For exact answers, and for compared ones.
fn floors(kind: Kind) -> [Floor; 2] {
    let percentages = match kind {
        Kind::General => [(84.0, 82.0), (97.0, 98.0)],
        Kind::Memory => [(53.0, 56.0), (98.0, 98.0)],
        Kind::Shapes => [(38.0, 38.0), (97.0, 97.0)],
        Kind::Searches => [(23.0, 22.0), (97.0, 97.0)],
        Kind::Ranking => [(52.0, 50.0), (98.0, 98.0)],
    };
    percentages.map(|(default_seeds, at_large)| Floor { default_seeds, at_large })
}

/// A message for each share that has dropped.
pub fn shortfalls(kind: Kind, seeds: &Range<u64>, findings: &[(Case, Finding)]) -> Vec<String> {
    let size = findings.len() as f64;
    let share = |test: fn(&Finding) -> bool| 100.0 * findings.iter().filter(|it| test(&it.1)).count() as f64 / size;
    let shares = [
        ("exact", share(|finding| matches!(finding.class, "closed" | "indexed" | "table"))),
        ("compared", share(|finding| finding.comparisons > 0)),
    ];
    let shortfall = |((what, share), Floor { default_seeds, at_large }): ((&str, f64), Floor)| {
        let error = (at_large * (100.0 - at_large) / size).sqrt();
        let least = if *seeds == DEFAULT_SEEDS { default_seeds } else { at_large - STANDARD_ERRORS * error };
        (share < least)
            .then(|| format!("{}: only {share:.1}% of the answers are {what}, under {least:.1}%", kind.name()))
    };
    shares.into_iter().zip(floors(kind)).filter_map(shortfall).collect()
}
