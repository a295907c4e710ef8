//! Holds the engine against brute force on seeded random guards and weights.

use costdist_algebra::number::ratio;
use costdist_algebra::{Cancel, Extremum, Guard, HalfLines, Int, Piecewise, Poly, Rat, Stop, Symbol, Term, Work};
use fastrand::Rng;

const PARAMETERS: [[i64; 2]; 5] = [[0, 0], [1, 3], [5, 2], [-2, 4], [7, 7]];

struct Space {
    rng: Rng,
    parameters: [Symbol; 2],
    variables: Vec<Symbol>,
}

impl Space {
    fn new(seed: u64, variables: usize) -> Space {
        let parameters = [Symbol::integer("n"), Symbol::integer("m")];
        Space {
            rng: Rng::with_seed(seed),
            parameters,
            variables: (0..variables).map(|_| Symbol::integer("x")).collect(),
        }
    }

    fn symbol(&mut self) -> Poly {
        let all: Vec<&Symbol> = self.parameters.iter().chain(&self.variables).chain(&self.variables).collect();
        all[self.rng.usize(..all.len())].poly()
    }

    fn affine(&mut self) -> Poly {
        let mut sum = Poly::from(self.rng.i64(-4..=4));
        for _ in 0..self.rng.usize(1..=3) {
            sum = sum + self.symbol() * [1, 1, 1, -1, -1, 2, -2, 3][self.rng.usize(..8)];
        }
        sum
    }

    fn factor(&mut self) -> Poly {
        let base = Int::from(self.rng.i64(2..=4));
        match self.rng.usize(..12) {
            0 => self.affine().floor_div(&base),
            1 => self.affine().modulo(&base),
            2 => (self.symbol() + 1).ilog(&base),
            3 => self.symbol().iroot(2),
            _ => self.affine(),
        }
    }

    fn term(&mut self) -> Option<Term> {
        let mut guard = Guard::TRUE;
        for x in self.variables.clone() {
            let high = self.parameters[self.rng.usize(..2)].poly() + self.rng.i64(0..4);
            guard = guard.and(&Guard::between(&self.rng.i64(-3..2).into(), &x.poly(), &high)?)?;
        }
        for _ in 0..self.rng.usize(..3) {
            guard = match self.rng.usize(..8) {
                0 => guard.with_zero(&self.affine())?,
                1 => guard.with_zero(&self.affine().modulo(&self.rng.i64(2..4).into()))?,
                2 => guard.with_nonnegative(&(self.affine() - self.symbol().pow(2)))?,
                _ => guard.with_nonnegative(&self.factor())?,
            };
        }
        Some(Term { guard, weight: (0..self.rng.usize(..3)).map(|_| self.factor()).product() })
    }

    fn fixed(&self, value: &Piecewise, at: [i64; 2]) -> Piecewise {
        value.at(&self.parameters[0], &at[0].into()).at(&self.parameters[1], &at[1].into())
    }
}

/// The weights at all points of the guard.
fn weights(term: &Term, variables: &[Symbol]) -> Vec<Rat> {
    let Some((x, rest)) = variables.split_first() else {
        assert!(term.guard.is_true());
        return vec![term.weight.as_constant().unwrap()];
    };
    (-4..=11).filter_map(|value| term.at(x, &Poly::from(value))).flat_map(|term| weights(&term, rest)).collect()
}

fn work() -> Work {
    Work::new(100_000, &Cancel::default())
}

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("COSTDIST_SEEDS").map_or(300, |count| count.parse().unwrap())
}

fn total(values: Vec<Rat>) -> Rat {
    values.into_iter().fold(Rat::ZERO, |sum, value| sum + value)
}

#[test]
fn sums_and_their_tidy_forms_agree_with_brute_force() {
    let mut solved = 0;
    for seed in seeds() {
        let mut space = Space::new(seed, 1 + seed as usize % 2);
        let value: Piecewise = space.term().into_iter().collect();
        let Ok(sum) = value.sum(&space.variables, &Guard::TRUE, &work()) else { continue };
        solved += 1;
        let tidy = sum.tidy(&Guard::TRUE, &work()).unwrap_or_else(|_| sum.clone());
        for at in PARAMETERS {
            let truth = total(
                space.fixed(&value, at).terms().iter().flat_map(|term| weights(term, &space.variables)).collect(),
            );
            assert_eq!(space.fixed(&sum, at).as_constant(), Some(truth.clone()), "seed {seed} at {at:?}: {value:?}");
            assert_eq!(space.fixed(&tidy, at).as_constant(), Some(truth), "tidy, seed {seed} at {at:?}: {sum:?}");
        }
    }
    assert!(solved * 10 >= seeds().end * 8, "only {solved} sums were solved");
}

/// The limit on a power may be all that keeps its exponent from being negative.
#[test]
fn limits_on_powers_agree_with_brute_force() {
    let mut solved = 0;
    for seed in seeds() {
        let mut space = Space::new(seed, 1);
        let (x, [n, m]) = (space.variables[0].poly(), space.parameters.clone().map(|symbol| symbol.poly()));
        let rng = &mut space.rng;
        let power = Poly::from(rng.i64(2..4)).raised(&(&x * [1, 1, -1][rng.usize(..3)] + rng.i64(-1..2)));
        let gap = (power - &n - rng.i64(-1..3)) * [1, 1, -1][rng.usize(..3)];
        let guard = Guard::between(&rng.i64(-4..1).into(), &x, &(m + 2))
            .and_then(|guard| guard.with_nonnegative(&(n - rng.i64(-2..3)))?.with_nonnegative(&gap));
        let value: Piecewise = guard.map(|guard| Term { guard, weight: x + 5 }).into_iter().collect();
        let Ok(sum) = value.sum(&space.variables, &Guard::TRUE, &work()) else { continue };
        solved += 1;
        for at in PARAMETERS {
            let fixed = space.fixed(&value, at);
            let truth = total(fixed.terms().iter().flat_map(|term| weights(term, &space.variables)).collect());
            assert_eq!(space.fixed(&sum, at).as_constant(), Some(truth), "seed {seed} at {at:?}: {value:?}");
        }
    }
    assert!(solved * 4 >= seeds().end, "only {solved} sums were solved");
}

/// A power with a negative exponent lies between two integers, where the opposite of a limit must not miss it.
#[test]
fn what_is_implied_of_a_power_holds_at_every_point() {
    let mut implied = 0;
    for seed in 0..10 * seeds().end {
        let (mut rng, [x, n]) = (Rng::with_seed(seed), ["x", "n"].map(Symbol::integer));
        let limit = |rng: &mut Rng| {
            let factor = if rng.bool() { n.poly() } else { rng.i64(1..4).into() };
            let form = Poly::from(rng.i64(2..4)).raised(&x.poly()) * factor - n.poly() * rng.i64(-1..2);
            Guard::TRUE.with_nonnegative(&((form - rng.i64(-2..3)) * [1, -1][rng.usize(..2)]))
        };
        let (xs, ns) = (rng.i64(-3..1)..=rng.i64(-1..3), rng.i64(-1..2)..=rng.i64(1..4));
        let within = |symbol: &Symbol, range: &std::ops::RangeInclusive<i64>| {
            Guard::between(&(*range.start()).into(), &symbol.poly(), &(*range.end()).into())
        };
        let more = if rng.bool() { limit(&mut rng) } else { Some(Guard::TRUE) };
        let known = within(&x, &xs).and_then(|guard| guard.and(&within(&n, &ns)?)?.and(&more?));
        let Some((known, claim)) = known.zip(limit(&mut rng)).filter(|(known, claim)| known.implies_all(claim)) else {
            continue;
        };
        implied += 1;
        for (a, b) in xs.flat_map(|a| ns.clone().map(move |b| (a, b))) {
            let point = [(x.clone(), Rat::from(a)), (n.clone(), Rat::from(b))];
            let is_missed = known.holds(&point) == Ok(true) && claim.holds(&point) == Ok(false);
            assert!(!is_missed, "seed {seed} at x = {a}, n = {b}: {known:?} does not imply {claim:?}");
        }
    }
    assert!(implied >= seeds().end, "only {implied} were implied");
}

#[test]
fn maxima_agree_with_brute_force() {
    let mut attained = 0;
    for seed in seeds() {
        let mut space = Space::new(seed, 1 + seed as usize % 2);
        let Some(term) = space.term() else { continue };
        let Ok(greatest) = Extremum::greatest(vec![term.clone()], &space.variables, &Guard::TRUE, &work()) else {
            continue;
        };
        attained += u64::from(greatest.attained);
        for at in PARAMETERS {
            let fix =
                |term: &Term| term.at(&space.parameters[0], &at[0].into())?.at(&space.parameters[1], &at[1].into());
            let truth = fix(&term).and_then(|term| weights(&term, &space.variables).into_iter().max());
            let found: Vec<Poly> = greatest.cases.iter().filter_map(fix).map(|case| case.weight).collect();
            assert!(found.len() <= 1, "seed {seed}: cases overlap");
            if greatest.attained {
                assert_eq!(found.first().and_then(Poly::as_constant), truth, "seed {seed} at {at:?}: {term:?}");
            } else if let Some(truth) = truth {
                assert!(
                    found[0].is_infinite() || found[0].as_constant().unwrap() >= truth,
                    "seed {seed} at {at:?}: {term:?}"
                );
            }
        }
    }
    assert!(attained * 10 >= seeds().end * 7, "only {attained} maxima were exact");
}

#[test]
fn series_agree_with_brute_force() {
    let (n, p, x) = (Symbol::natural("n"), Symbol::probability("p"), Symbol::integer("x"));
    let (k, q) = (x.poly(), Poly::from(1) - p.poly());
    let kinds = [
        k.pow(11),
        Poly::from(3).raised(&k),
        q.raised(&(&k - 1)),
        p.poly().raised(&k) * Poly::from(2).raised(&(n.poly() - &k)),
        n.poly().choose(&k) * p.poly().raised(&k) * q.raised(&(n.poly() - &k)),
        (&k + 2).inverse(),
        (&k * (&k + 1)).inverse(),
        (&k - 1).harmonic(),
    ];
    for weight in kinds.iter().flat_map(|kind| [kind.clone(), kind * (k.pow(2) - &k * 3 + 1)]) {
        let range = Guard::between(&1.into(), &k, &n.poly()).unwrap();
        let sum =
            Piecewise::guarded(range, weight.clone()).sum(std::slice::from_ref(&x), &Guard::TRUE, &work()).unwrap();
        for last in [0, 1, 2, 5, 30] {
            let fix = |value: Piecewise| value.at(&n, &last.into()).at(&p, &ratio(2, 7).into()).as_constant().unwrap();
            let truth = total((1..=last).map(|at| fix(weight.at(&x, &at.into()).into())).collect());
            assert_eq!(fix(sum.clone()), truth, "{weight:?} up to {last}");
        }
    }
}

#[test]
fn an_infinite_sum_needs_a_proof_of_convergence() {
    let (p, x) = (Symbol::probability("p"), Symbol::natural("x"));
    let sum = |weight: Poly| Piecewise::from(weight).sum(std::slice::from_ref(&x), &Guard::TRUE, &work());
    let failures = (Poly::from(1) - p.poly()).raised(&x.poly()) * p.poly();
    assert_eq!(sum(&failures * (x.poly() + 1)), Ok(p.poly().inverse().into()));
    assert!(matches!(sum(failures * Poly::from(2).raised(&x.poly())), Err(Stop::NoRule(_))));
    assert!(matches!(sum((x.poly() + 1).inverse()), Err(Stop::NoRule(_))));
}

#[test]
fn factors_multiply_back() {
    for seed in seeds() {
        let mut space = Space::new(seed, 1);
        let product: Poly = (0..3).map(|_| space.affine()).product();
        let found = product.factors();
        let back: Poly = found.factors.iter().map(|(factor, power)| factor.pow(*power)).product();
        assert_eq!(back.scaled(&found.constant), product);
    }
}

#[test]
fn division_undoes_multiplication_and_keeps_the_remainder() {
    for seed in seeds() {
        let mut space = Space::new(seed, 2);
        let (whole, divisor, extra) = (space.affine() * space.affine(), space.affine(), space.affine());
        if !divisor.is_zero() {
            assert_eq!((&whole * &divisor).divided_exactly(&divisor), Some(whole.clone()), "seed {seed}");
            let dividend = whole * &divisor + extra;
            let (quotient, remainder) = dividend.divided_with_remainder(&divisor);
            assert_eq!(dividend.divided_exactly(&divisor).is_some(), remainder.is_zero(), "seed {seed}");
            assert_eq!(quotient * divisor + remainder, dividend, "seed {seed}");
        }
    }
}

#[test]
fn a_product_that_the_budget_would_not_cover_is_not_begun() {
    let wide: Poly = (0..100).map(|_| Symbol::integer("x").poly()).sum();
    assert_eq!(wide.times_within(&wide, &Work::new(1000, &Cancel::default())), Err(Stop::OutOfWork));
    assert_eq!(wide.times_within(&wide, &work()), Ok(wide.pow(2)));
}

#[test]
fn convolutions_agree_with_brute_force() {
    for seed in seeds().take(100) {
        let mut rng = Rng::with_seed(seed);
        let (n, m, x) = (Symbol::natural("n"), Symbol::natural("m"), Symbol::integer("x"));
        let mut piece = || {
            let low = Poly::from(rng.i64(-2..3));
            let high = &low + [Poly::zero(), Poly::from(3), n.poly(), m.poly()][rng.usize(..4)].clone();
            let weight = (x.poly() + rng.i64(-2..3)).pow(rng.u32(..3)) * rng.i64(1..4);
            Term { guard: Guard::between(&low, &x.poly(), &high).unwrap(), weight }
        };
        let parts = [piece(), piece(), piece()];
        let lines = parts.iter().map(|part| HalfLines::of(std::slice::from_ref(part), &x, &Guard::TRUE).unwrap());
        let sum = lines.reduce(|a, b| a.convolved(&b, &work()).unwrap()).unwrap();
        let pieces = sum.pieces(&x, &Guard::TRUE, &Work::new(u64::MAX, &Cancel::default())).unwrap();
        for (n_value, m_value) in [(0, 0), (1, 4), (5, 2)] {
            let at = |value: i64| [(n.clone(), n_value.into()), (m.clone(), m_value.into()), (x.clone(), value.into())];
            let mass = |term: &Term, value: i64| {
                term.guard.holds(&at(value)).unwrap().then(|| term.weight.value(&at(value)).unwrap())
            };
            for out in -8..24 {
                let pairs = (-2..8).flat_map(|a| (-2..8).map(move |b| (a, b)));
                let products = pairs.filter_map(|(a, b)| {
                    Some(mass(&parts[0], a)? * mass(&parts[1], b)? * mass(&parts[2], out - a - b)?)
                });
                let found: Vec<Rat> = pieces.iter().filter_map(|piece| mass(piece, out)).collect();
                assert!(found.len() <= 1, "seed {seed}: pieces overlap");
                assert_eq!(total(found), total(products.collect()), "seed {seed} at {out}");
            }
        }
    }
}
