//! Times the three kinds of fraction on the work that the algebra gives them.

use costdist_algebra::Rat;
use costdist_algebra::linear::Fraction;
use costdist_algebra::number::ratio;
use num_rational::BigRational;
use std::hint::black_box;
use std::time::Instant;

fn main() {
    let parts: Vec<(i64, i64)> = (1..=300).map(|at| (at * 7 % 23 - 11, 1 + at % 3 / 2 * (at % 5))).collect();
    let fractions: Vec<Fraction> = parts.iter().map(|(top, bottom)| ratio(*top, *bottom).into()).collect();
    let dashu: Vec<Rat> = parts.iter().map(|(top, bottom)| ratio(*top, *bottom)).collect();
    let num: Vec<BigRational> =
        parts.iter().map(|(top, bottom)| BigRational::new((*top).into(), (*bottom).into())).collect();
    time("small a*b + a, num-rational on words", || each_pair(&fractions, |a, b| &(a * b) + a));
    time("small a*b + a, dashu", || each_pair(&dashu, |a, b| a * b + a));
    time("small a*b + a, num-rational on num-bigint", || each_pair(&num, |a, b| a * b + a));
    time("harmonic(2000), dashu", || (1..=2000).fold(Rat::ZERO, |sum, at| sum + ratio(1, at)));
    time("harmonic(2000), num-rational on num-bigint", || {
        (1..=2000).map(|at| BigRational::new(1.into(), at.into())).sum::<BigRational>()
    });
}

fn each_pair<T>(all: &[T], combine: impl Fn(&T, &T) -> T) {
    all.iter().flat_map(|a| all.iter().map(move |b| (a, b))).for_each(|(a, b)| drop(black_box(combine(a, b))));
}

/// The least of five runs.
fn time<T>(name: &str, run: impl Fn() -> T) {
    let once = |_| {
        let start = Instant::now();
        black_box(run());
        start.elapsed()
    };
    println!("{name}: {:?}", (0..5).map(once).min().unwrap_or_default());
}
