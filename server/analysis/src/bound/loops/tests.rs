use super::order::Order;
use super::potential::Activation;
use super::*;
use crate::run::data::Operator;
use costdist_algebra::Cancel;

/// `x`, `y` and `c` change, `n` is fixed, and `q` and `r` are chosen in each round.
const NAMES: &str = "nxycqr";

fn work() -> Work {
    Work::new(1_000_000, &Cancel::default())
}

/// Terms such as `2x -y -1`.
fn form(text: &str) -> Linear {
    text.split_whitespace().fold(Linear::default(), |sum, term| {
        let number = term.trim_end_matches(char::is_alphabetic);
        let factor: i64 =
            if matches!(number, "" | "-") { format!("{number}1") } else { number.into() }.parse().unwrap();
        match NAMES.find(&term[number.len()..]).filter(|_| number != term) {
            Some(var) => &sum + &Linear::term(var as Var, factor.into()),
            None => sum.plus(factor),
        }
    })
}

/// Forms that are not negative, between commas.
fn facts(text: &str) -> Polyhedron {
    text.split(',').fold(Polyhedron::default(), |facts, half| facts.with(&form(half)))
}

fn forms(text: &str) -> Vec<Linear> {
    text.split(',').map(form).collect()
}

/// The first values of `x` and `y`, and for each transition its guard and the next `x`, `y` and `c`.
fn looping(entry: &str, transitions: &[(&str, &str)]) -> Loop {
    Loop {
        state: vec![1, 2, 3],
        counters: vec![3],
        fixed: vec![0],
        entry: forms(&format!("{entry}, 0")),
        context: facts("n"),
        transitions: transitions
            .iter()
            .map(|(guard, next)| Transition { facts: facts(guard), next: forms(next) })
            .collect(),
    }
}

fn falls(it: &Loop, direction: &Linear) -> Option<Measure> {
    ranking::falls(it, &it.all(), direction, &|_| true, &work())
}

#[test]
fn a_norm_is_scaled_by_the_shortest_step_and_counts_only_rounds_with_a_floor() {
    let it = looping("n, 0", &[("x -8", "x -8, y, c"), ("x -4", "x -4, y, c"), ("0", "x -1, y, c")]);
    let norm = form("x").times(Fraction::from(4).recip());
    assert_eq!(falls(&it, &form("x")), Some(Measure { counted: vec![0, 1], kind: Kind::Falls(norm) }));
    assert_eq!(falls(&it, &form("-x")), None);
}

#[test]
fn a_direction_is_found_that_no_guard_names() {
    let it = looping("n, n", &[("x -1, y", "x -1, y, c"), ("x, y -1", "y -1, x, c")]);
    assert_eq!(ranking::direction(&it, &[0, 1], &[0, 1], &[0, 1, 2], &work()), Some(form("x y")));
    let endless = looping("n, n", &[("x -1", "x 1, y, c")]);
    assert_eq!(ranking::direction(&endless, &[0], &[0], &[0, 1, 2], &work()), None);
}

#[test]
fn a_loop_that_rises_before_it_falls_has_two_phases() {
    let it = looping("n, n", &[("x -1", "x y, y -1, c")]);
    assert_eq!(ranking::direction(&it, &[0], &[0], &[1, 2], &work()), None);
    assert!(matches!(ranking::phases(&it, &[0], 2, &[1, 2], &work()), Some(Measure { kind: Kind::Phases(_), .. })));
    let endless = looping("n, n", &[("x -1", "x y, y, c")]);
    assert_eq!(ranking::phases(&endless, &[0], 2, &[1, 2], &work()), None);
}

fn digits(measure: Option<Measure>) -> Option<(u32, u32)> {
    match measure?.kind {
        Kind::Shrinks(digits) | Kind::Grows(digits) => Some((digits.base, digits.rounds)),
        _ => None,
    }
}

#[test]
fn any_factor_gives_digits() {
    let shrinks =
        |guard, next| digits(geometric::shrinks(&looping("n, 0", &[(guard, next)]), &[0], &form("x"), &work()));
    assert_eq!(shrinks("x -1, x -7q, 7q 6 -x", "q, y, c"), Some((7, 1)));
    assert_eq!(shrinks("x -1, x -3q, 3q 2 -x", "2q, y, c"), Some((2, 2)));
    assert_eq!(shrinks("x -1, 9x -10q, q", "q, y, c"), Some((2, 7)));
    assert_eq!(shrinks("x -1, x -1 -q, q", "q, y, c"), None);
    assert_eq!(shrinks("x -600, 65535 -x", "x -600, y, c"), None);
    let grows = |guard| digits(geometric::grows(&looping("1, 0", &[(guard, "3x, y, c")]), &[0], &form("x"), &work()));
    assert_eq!((grows("x -1, n -x"), grows("x, n -x")), (Some((3, 1)), None));
}

#[test]
fn euclid_halves_in_two_rounds() {
    let it = looping("n, n", &[("y -1, x -y -r, r, y -1 -r", "y, r, c"), ("x, y -1 -x", "y, x, c")]);
    assert_eq!(geometric::shrinks(&it, &[0, 1], &form("y"), &work()), None);
    let twice = it.squared(&[0, 1], &work());
    assert_eq!(digits(geometric::shrinks(&twice, &twice.all(), &form("y"), &work())), Some((2, 1)));
}

#[test]
fn bits_are_cleared_by_a_mask_or_shifted_out() {
    let it = looping("n, 0", &[("x -1, x -1 -q, q", "q, y, c")]);
    let by = |operator| move |var: Var| (var == 4).then(|| (operator, [form("x"), form("x -1")]));
    assert_eq!(digits(bits::cleared(&it, &[0], 1, &by(Operator::BitAnd), &work())), Some((2, 1)));
    assert_eq!(bits::cleared(&it, &[0], 1, &by(Operator::Rem), &work()), None);
    let shifted = |wrapped| {
        let it = looping("n, 0", &[("x -1, 127 -x", "2x, y, c"), ("x -128, 255 -x", wrapped)]);
        bits::shifted_out(&it, &[0, 1], 1, &|_| None, &work()).map(|measure| measure.kind)
    };
    assert_eq!((shifted("2x -256, y, c"), shifted("2x -254, y, c")), (Some(Kind::AtMost(8)), None));
}

#[test]
fn a_ring_index_runs_through_three_phases() {
    let below = ("n -x -1, x, 63 -n", "x 1, y, c");
    let it = looping("0, 0", &[below, ("x -63, 63 -x, 62 -n", "0, y, c"), ("x -n -1, 62 -x, n", "x 1, y, c")]);
    let it = Loop {
        transitions: it
            .transitions
            .into_iter()
            .map(|it| Transition { facts: it.facts.with(&form("n")), ..it })
            .collect(),
        ..it
    };
    let order = Order::of(&it, &work());
    assert_eq!(order.phases(&it.all()), [[2], [1], [0]]);
    assert!(order.is_single_step(&[1]) && !order.is_single_step(&[0]));
}

#[test]
fn invariants_hold_of_a_run_and_keep_a_sum() {
    let mut it = looping("0, n", &[("n -x -1", "x 1, y -1, c")]);
    let found = invariants::strengthen(&mut it, true, &work()).always;
    for claim in ["x", "n -x", "x y -n", "n -x -y", "y"] {
        assert!(found.implies(&form(claim), &work()), "{claim}");
    }
    for x in 0..=5 {
        assert!(!found.substituted(|var| Some([5, x, 5 - x][var as usize].into())).is_contradictory());
    }
}

#[test]
fn a_stack_pays_for_its_pops() {
    let it = looping("0, 0", &[("y", "x 1, y 1, c 1"), ("y -q, q", "x 1, y -q, c 1 2q")]);
    assert_eq!(potential::paying_for(&it, &form("c"), &[1], true, &work()), Some(form("2y")));
    let closure = closure::closure(&it, true, &work());
    let most = |wanted: &str| closure.steps.iter().find(|step| step.0 == form(wanted))?.1.iter().max().cloned();
    assert_eq!((most("c 2y"), most("c"), most("x")), (Some(3.into()), None, Some(1.into())));
}

#[test]
fn calls_that_split_a_range_share_it_out() {
    let share = |guard: &str, calls: [&str; 2]| {
        let calls = Some(calls.map(forms).to_vec());
        let activation = Activation { facts: facts(guard), cost: 1.into(), calls, most_calls: 2 };
        potential::shared_out(&looping("n, 0", &[]), &[activation], 1, &|_| 1.into(), &work())
    };
    assert_eq!(share("x -1, q, x -1 -q", ["q, 0, 0", "x -1 -q, 0, 0"]), Some(form("x")));
    assert_eq!(share("x -2", ["x -1, 0, 0", "x -2, 0, 0"]), None);
}
