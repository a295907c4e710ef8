use super::*;
use costdist_algebra::Work;

#[test]
fn inputs_may_be_joint_dependent_or_unused() {
    let joint = input("X Y", Law::Joint(expr("c(1 <= X) * c(X <= Y) * c(Y <= 3) * X / 10")));
    assert_eq!(rows(&problem("", "X + Y", vec![joint])), "2: 1/10, 3: 1/10, 4: 3/10, 5: 1/5, 6: 3/10");
    let inputs = vec![
        input("G", Law::Geometric(expr("1/2"))),
        uniform("L", 1, 3),
        input("K", Law::Uniform(expr("1"), expr("L"))),
    ];
    assert_eq!(rows(&problem("", "K", inputs.clone())), "1: 11/18, 2: 5/18, 3: 1/9");
    assert_eq!(table(&problem("", "G", inputs)), Err(NoTable::Support(Site(1))));
    assert_eq!(
        rows(&problem("", "B", vec![input("B", Law::Binomial(expr("2"), expr("1/3")))])),
        "0: 4/9, 1: 4/9, 2: 1/9"
    );
    let short = input("X", Law::Points(vec![(expr("1"), expr("1/2"))]));
    assert_eq!(
        table(&problem("", "X", vec![short])),
        Err(NoTable::Law("the total mass is 1/2, not 1".into(), Site(1)))
    );
}

#[test]
fn non_termination_is_proved_and_never_assumed() {
    let wrapping = "f(x, s) = if x = 0 then s else f(u8(x - 2), s + 1)";
    assert_eq!(rows(&problem(wrapping, "f(X, 0)", vec![uniform("X", 1, 4)])), "1: 1/4, 2: 1/4, never: 1/2");
    let passing = "f(i, j, s) = if i = j then s else f(i + 1, j - 1, s + 1)";
    assert_eq!(rows(&problem(passing, "f(0, X, 0)", vec![uniform("X", -1, 2)])), "0: 1/4, 1: 1/4, never: 1/2");
    let long = problem("f(x, s) = if x = 0 then s else f(x - 1, s + 1)", "f(10^12, 0)", Vec::new());
    let stopped = tabulate_within(&long, &Values::new(), &Work::new(1_000_000, &Cancel::default()));
    assert_eq!(stopped, Err(NoTable::Stopped(Stop::OutOfWork, None)));
    let cancel = Cancel::default();
    cancel.cancel();
    assert_eq!(tabulate(&long, &Values::new(), &cancel), Err(NoTable::Stopped(Stop::Cancelled, None)));
}

#[test]
fn a_table_that_cannot_fit_is_given_up_after_a_trial() {
    const BUDGET: u64 = 20_000_000;
    let outcome = |call, inputs| {
        let work = Work::new(BUDGET, &Cancel::default());
        let program = "f(x, s) = if x <= 0 then s else f(x - 1, s + 1)";
        let table = tabulate_within(&problem(program, call, inputs), &Values::new(), &work);
        (table.is_ok(), BUDGET - work.left() <= BUDGET / 15)
    };
    // The first inputs are the cheap ones, so the pace so far would not tell.
    assert_eq!(outcome("f(X, 0)", vec![uniform("X", 1, 4000)]), (false, true));
    assert_eq!(outcome("f(X, 0)", vec![uniform("X", 1, 2000)]), (true, false));
    let dependent = input("Y", Law::Uniform(expr("1"), expr("X")));
    assert_eq!(outcome("f(Y, 0)", vec![uniform("X", 1, 400), dependent]), (false, true));
    // Here they are the only dear ones.
    assert_eq!(outcome("f(1500 - X, 0)", vec![uniform("X", 1, 50000)]), (true, false));
    // Remembered calls make each run cheap, but the runs are too many.
    let program = "g(n) = if n < 2 then 1 else g(n - 1) + g(n - 2)";
    let inputs = vec![uniform("X", 1, 20000), input("Y", Law::Uniform(expr("1"), expr("X")))];
    let work = Work::new(BUDGET, &Cancel::default());
    assert!(tabulate_within(&problem(program, "g(15 + min(Y, 2))", inputs), &Values::new(), &work).is_err());
    assert!(BUDGET - work.left() <= BUDGET / 15);
}

#[test]
fn unknown_data_gives_limits() {
    let check = |program, call, expected| assert_eq!(rows(&problem(program, call, Vec::new())), expected, "{program}");
    check(
        "f(i, s) = if i >= 1000 then s else f(i + 1, if unknown() > 0 then s + 2 else s + 1 + 1)",
        "f(0, 0)",
        "2000: 1",
    );
    check("f(i, s) = if i + 1 >= 1000 or unknown() = 0 then s else f(i + 1, s + 1)", "f(0, 0)", "0..999: 1");
    check("f(s) = if unknown() = 0 then s else f(s + 2)", "f(1)", "1.. or never: 1");
    check("// repeats 2 to 16 times\nf(s) = if unknown() = 0 then s else f(s + 2)", "f(1)", "5..33: 1");
    check("f(x, s) = if x = 0 then s else f(shr(x, 1), s + 1)", "f(unknown(0, 4294967295), 0)", "0..32: 1");
    check("f(k) = if unknown() = 0 then 1 else f(k - 1) + f(k + 1)", "f(unknown())", "1.. or never: 1");
    check("f(k) = if k = 0 or unknown() = 0 then 1 else f(k - 1) + f(k - 1)", "f(20)", "1..1048576: 1");
    let search = "f(low, high, s) = if low > high then s else let m = quot(low + high, 2) in
        if unknown() = 0 then s + 1 else if unknown() < 0 then f(m + 1, high, s + 1) else f(low, m - 1, s + 1)";
    check(search, "f(0, 199, 0)", "1..8: 1");
    let merge = "f(i, j, s) = if i >= 400 or j >= 30 then s else if unknown() < 0 then f(i + 1, j, s + 1) else f(i, j + 1, s + 1)";
    check(merge, "f(0, 0, 0)", "30..429: 1");
}
