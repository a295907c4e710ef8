use super::*;
use costdist_algebra::number::{harmonic, ratio};

const MAXIMUM: &str = "f(a, i, size, best, s) = if i >= size then s else
    if get(a, i) > best then f(a, i + 1, size, get(a, i), s + 1) else f(a, i + 1, size, best, s)";
const INSERTION_SORT: &str = "shift(a, j, key, s) =
      if j >= 0 and get(a, j) > key then shift(set(a, j + 1, get(a, j)), j - 1, key, s + 1) else (set(a, j + 1, key), s)
    f(a, i, size, s) = if i >= size then s else let (a, s) = shift(a, i - 1, get(a, i), s) in f(a, i + 1, size, s)";

#[test]
fn textbook_averages_come_out() {
    let shuffled = || vec![array(8, input("A", Law::Permutation))];
    assert_eq!(
        mean(&problem(MAXIMUM, "f(A, 1, 8, get(A, 0), 0)", shuffled())),
        harmonic(&8.into()).unwrap() - Rat::ONE
    );
    assert_eq!(mean(&problem(INSERTION_SORT, "f(A, 1, 8, 0)", shuffled())), ratio(8 * 7, 4));
    // Each of the 66 pairs is out of order with probability 3/8.
    assert_eq!(mean(&problem(INSERTION_SORT, "f(A, 1, 12, 0)", vec![array(12, uniform("A", 1, 4))])), ratio(66 * 3, 8));
}

#[test]
fn states_merge_over_long_arrays() {
    // Element i is a record if it is v and all before it are less.
    let record =
        |i: usize| (0..16).map(|v| ratio(Int::from(v).pow(i), Int::from(16).pow(i + 1))).fold(Rat::ZERO, |a, b| a + b);
    let expected = (1..64).map(record).fold(Rat::ZERO, |a, b| a + b);
    assert_eq!(mean(&problem(MAXIMUM, "f(A, 1, 64, get(A, 0), 0)", vec![array(64, uniform("A", 0, 15))])), expected);
    let index_of_maximum = "f(a, i, best, s) = if i >= 64 then s else
        if get(a, i) > get(a, best) then f(a, i + 1, i, s + 1) else f(a, i + 1, best, s)";
    assert_eq!(mean(&problem(index_of_maximum, "f(A, 1, 0, 0)", vec![array(64, uniform("A", 0, 15))])), expected);
    let descents = "f(a, i, s) = if i = 0 then s else f(a, i - 1, s + c(get(a, i - 1) > get(a, i)))";
    assert_eq!(mean(&problem(descents, "f(A, 40, 0)", vec![array(41, uniform("A", 1, 4))])), ratio(40 * 3, 8));
    let palindrome = "f(a, i, j, s) = if i >= j then s else f(a, i + 1, j - 1, s + c(get(a, i) = get(a, j)))";
    assert_eq!(mean(&problem(palindrome, "f(A, 0, 59, 0)", vec![array(60, uniform("A", 1, 3))])), ratio(10, 1));
}

#[test]
fn an_element_read_twice_is_the_same() {
    let twice = "count(a, i, s) = if i >= 2 then s else count(a, i + 1, if get(a, i) = 1 then s + 1 else s)";
    let bits = || vec![array(2, input("A", Law::Bernoulli(expr("1/3"))))];
    assert_eq!(rows(&problem(twice, "count(A, 0, count(A, 0, 0))", bits())), "0: 4/9, 2: 4/9, 4: 1/9");
    assert_eq!(rows(&problem(twice, "count(set(A, 0, 1), 0, 0)", bits())), "1: 2/3, 2: 1/3");
    assert_eq!(rows(&problem("", "get(A, 1)", bits())), "0: 2/3, 1: 1/3");
    assert_eq!(rows(&problem("", "c(get(A, 2) = 1)", bits())), "0..1: 1");
}

#[test]
fn coins_stay_exact_around_unknown_branches() {
    let program = "f(i, s) = if i >= 2 then s else
        let s = if unknown() > 0 then s + 1 else s + 1 in f(i + 1, if flip(1/4) = 1 then s + 10 else s)";
    assert_eq!(rows(&problem(program, "f(0, 0)", Vec::new())), "2: 9/16, 12: 3/8, 22: 1/16");
    let endless = problem("f(s) = if flip(1/3) = 0 then s else f(s + 1)", "f(0)", Vec::new());
    assert!(matches!(table(&endless), Err(NoTable::Stopped(Stop::NoRule(_), _))));
}

#[test]
fn conditioning_keeps_the_proportions() {
    let dice = problem("", "X", vec![uniform("X", 1, 3), uniform("Y", 1, 3)]);
    assert_eq!(rows(&dice.clone().given(expr("X + Y <= 4"), Site(2)).unwrap()), "1: 1/2, 2: 1/3, 3: 1/6");
    assert!(matches!(table(&dice.given(expr("X + Y > 6"), Site(2)).unwrap()), Err(NoTable::Law(_, Site(2)))));
}
