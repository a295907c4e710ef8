use super::*;
use crate::number::ratio;
use crate::{Cancel, Work};

const SIDE: i64 = 4;

fn work() -> Work {
    Work::new(1_000_000, &Cancel::default())
}

fn random_form(random: &mut fastrand::Rng) -> Linear {
    (0..3).map(|var| (var, random.i64(-3..=3).into())).collect::<Linear>().plus(random.i64(-4..=8))
}

fn value(form: &Linear, point: [i64; 3]) -> Fraction {
    form.substituted(|var| Some(point[var as usize].into())).constant
}

/// A polyhedron inside a small cube, and its points by brute force.
fn random_polyhedron(random: &mut fastrand::Rng) -> (Polyhedron, Vec<[i64; 3]>) {
    let forms: Vec<Linear> = (0..random.usize(1..5)).map(|_| random_form(random)).collect();
    let mut facts = Polyhedron::default();
    (0..3).for_each(|var| facts.assume_between(&Linear::var(var), Some((-SIDE).into()), Some(SIDE.into())));
    forms.iter().for_each(|form| facts.assume(form));
    let equation = random.bool().then(|| random_form(random));
    equation.iter().for_each(|form| facts.assume_zero(form));
    let side = || -SIDE..=SIDE;
    let points = side().flat_map(|x| side().flat_map(move |y| side().map(move |z| [x, y, z])));
    let inside = |point: &[i64; 3]| {
        forms.iter().all(|form| !value(form, *point).is_negative())
            && equation.iter().all(|form| value(form, *point).is_zero())
    };
    (facts, points.filter(inside).collect())
}

#[test]
fn fractions_agree_with_large_numbers_at_the_edge_of_a_word() {
    let parts = [0, 1, -1, 2, 3, -6, i64::MAX, i64::MIN, i64::MIN + 1, 1 << 62, (1 << 32) + 1];
    let all = parts.iter().flat_map(|top| parts.iter().filter(|it| **it != 0).map(|bottom| ratio(*top, *bottom)));
    let all: Vec<_> = all.collect();
    for (a, b) in all.iter().flat_map(|a| all.iter().map(move |b| (a, b))) {
        let (x, y) = (Fraction::from(a.clone()), Fraction::from(b.clone()));
        assert_eq!((&x + &y, &x - &y, &x * &y), ((a + b).into(), (a - b).into(), (a * b).into()), "{a} {b}");
        assert_eq!((x.cmp(&y), x.floor(), x.ceil()), (a.cmp(b), a.floor().into(), a.ceil().into()), "{a} {b}");
        assert!(b.is_zero() || &x / &y == (a / b).into(), "{a} {b}");
    }
}

#[test]
fn a_maximum_lies_above_every_point_and_is_reached_by_the_relaxation() {
    let (mut random, mut tight) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..400 {
        let ((facts, points), form) = (random_polyhedron(&mut random), random_form(&mut random));
        let truth = points.iter().map(|point| value(&form, *point)).max().map_or(Maximum::Empty, Maximum::At);
        let found = facts.maximum(&form, &work());
        assert!(found >= truth && found <= facts.evident_maximum(&form), "{facts:?} {form:?}");
        assert!(points.is_empty() || !facts.is_empty(&work()));
        tight += usize::from(found == truth);
        let (mut simplex, _) = facts.program(&[]);
        if let Ok(Optimum::At { value, .. }) = simplex.maximise(&form, &work()) {
            assert_eq!(simplex.evaluate(&form), value);
            assert!(facts.inequalities().all(|half| !simplex.evaluate(&half).is_negative()));
        }
    }
    assert!(tight > 150, "{tight}");
}

#[test]
fn the_simplex_tells_unbounded_from_infeasible() {
    let (x, y) = (Linear::var(0), Linear::var(1));
    let wedge = Polyhedron::default().with(&(&y - &x)).with(&(&y + &x));
    assert_eq!(wedge.maximum(&y, &work()), Maximum::Unbounded);
    assert_eq!(wedge.maximum(&-&y, &work()), Maximum::At(0.into()));
    assert_eq!(wedge.with(&(-&y).plus(-1)).maximum(&x, &work()), Maximum::Empty);
}

#[test]
fn without_work_only_evident_limits_are_used() {
    let (x, y) = (Linear::var(0), Linear::var(1));
    let facts = Polyhedron::default().with(&(&y - &x)).with(&(-&y).plus(5)).with(&(-&x).plus(9));
    assert_eq!(facts.maximum(&x, &work()), Maximum::At(5.into()));
    assert_eq!(facts.maximum(&x, &Work::new(0, &Cancel::default())), Maximum::At(9.into()));
}

#[test]
fn a_projection_keeps_every_point_and_the_range_of_what_is_left() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..300 {
        let (facts, points) = random_polyhedron(&mut random);
        let shadow = facts.without(|var| var == 1, &work()).minimal(&work());
        assert!(!shadow.vars().contains(&1));
        assert!(points.iter().all(|point| shadow.inequalities().all(|half| !value(&half, *point).is_negative())));
        let form = random_form(&mut random).at(1, &0.into());
        assert!(points.is_empty() || shadow.maximum(&form, &work()) <= facts.maximum(&form, &work()));
    }
}

#[test]
fn the_kernel_has_a_combination_for_each_dependent_row() {
    let (x, y) = (Linear::var(7), Linear::var(9));
    let rows = [x.plus(1), y.clone(), 2.into(), &x.times(2) - &y, 3.into()];
    let basis = kernel(&rows);
    assert_eq!(basis.len(), 2);
    for recipe in basis {
        assert_ne!(recipe, Linear::default());
        assert_eq!(recipe.substituted(|row| Some(rows[row as usize].clone())), Linear::default());
    }
}

#[test]
fn programs_that_are_kept_answer_as_fresh_ones_do() {
    let mut random = fastrand::Rng::with_seed(3);
    let sparse = |random: &mut fastrand::Rng| {
        (0..2).map(|_| (random.u32(0..7), random.i64(-2..=2).into())).collect::<Linear>().plus(random.i64(-1..=9))
    };
    let mut finite = 0;
    for _ in 0..200 {
        let mut all = vec![Polyhedron::default()];
        for _ in 0..30 {
            let [a, b] = [(); 2].map(|()| all[all.len() - 1 - random.usize(0..all.len().min(3))].clone());
            let (form, gone) = (sparse(&mut random), random.u32(0..7));
            let facts = match random.u8(0..8) {
                0 => a.filtered(|row| !row.form.mentions(gone)),
                1 => a.shared_with(&b).0,
                2 => a.without(|var| var == gone, &work()),
                _ => a.with(&form),
            };
            let (shared, unshared) = a.shared_with(&b);
            assert_eq!(shared, a.filtered(|row| b.row(&row.form) == Some(row)));
            assert_eq!((unshared.len(), unshared.len().min(3)), (a.distance(&b, 99), a.distance(&b, 3)));
            let is_empty = facts.is_contradictory() || facts.program(&[]).0.is_feasible(&work()) == Ok(false);
            assert_eq!(facts.is_empty(&work()), is_empty, "{facts:?}");
            for form in [(); 3].map(|()| sparse(&mut random)).iter().filter(|_| !is_empty) {
                let (mut simplex, vars) = facts.program(&Vec::from_iter(form.vars()));
                let fresh = match simplex.maximise(&Polyhedron::renumbered(form, &vars), &work()).unwrap() {
                    Optimum::At { value, .. } => Maximum::At(value.floor()),
                    _ => Maximum::Unbounded,
                };
                finite += usize::from(fresh != Maximum::Unbounded);
                assert_eq!(facts.maximum(form, &work()), fresh, "{facts:?} {form:?}");
            }
            all.push(facts);
        }
    }
    assert!(finite > 2_000, "{finite}");
}
