use super::{FILL, FIND, open, target};
use crate::{ExportFormat, Question, View};
use costdist_analysis::lang::parse_program;
use expect_test::expect;

fn question(function: &str, n: &str, threshold: &str) -> Question {
    Question { target: target(function), values: [("n".into(), n.into())].into(), threshold: Some(threshold.into()) }
}

#[test]
fn a_huge_parameter_is_drawn_in_few_bars() {
    let shown = open(FILL).0.distribution(&question("fill", "1e9", "750000000")).unwrap();
    assert_eq!(shown.problem, None);
    assert_eq!(shown.tail.unwrap().probability, "25%");
    assert!(shown.bars.len() <= 200);
    assert!((shown.bars.iter().map(|bar| bar.mass).sum::<f64>() - 1.0).abs() < 1e-9);
}

#[test]
fn bars_of_bounds_leave_no_room_for_a_worst_case_between_them() {
    // The first costs are all even, but later ones may be odd.
    let source = "// Toanalyze: f(_, N); N ~ uniform(1, n)
        void f(int *a, int n) { for (int i = 0; i < 2 * n; i++) a[i + 1] = 0; if (n > 500 && a[0]) a[0] = 0; }";
    let bars = open(source).0.distribution(&question("f", "1000", "1")).unwrap().bars;
    assert_eq!((bars[0].from, bars[bars.len() - 1].to), (2.0, 2001.0));
    assert!(bars.windows(2).all(|pair| pair[0].to + 1.0 == pair[1].from));
}

#[test]
fn a_wrong_value_is_explained_and_keeps_the_controls() {
    let problems = ["many", "0", "1/2"].map(|n| {
        let shown = open(FILL).0.distribution(&question("fill", n, "1")).unwrap();
        assert_eq!((shown.parameters.len(), shown.bars.len()), (1, 0));
        shown.problem.unwrap() + "\n"
    });
    expect![[r#"
        n must be a number such as 6, 0.25 or 3/4
        `uniform(1, n)` is empty: its upper end is below its lower end at n = 0
        `n` is an integer, so it cannot be 1/2
    "#]]
    .assert_eq(&problems.concat());
}

#[test]
fn exports() {
    let export = |fixture, function, format| {
        open(fixture).0.export(&question(function, "3", "1"), format).unwrap().unwrap().text
    };
    expect![[r#"
        value,probability,numerator,denominator
        1,0.3333333333333333,1,3
        2,0.3333333333333333,1,3
        3,0.3333333333333333,1,3
    "#]]
    .assert_eq(&export(FILL, "fill", ExportFormat::Csv));
    expect![[r#"
        value,upper_bound,numerator,denominator
        1,1.0,1,1
        2,1.0,1,1
        3,0.6666666666666666,2,3
        4,0.3333333333333333,1,3
    "#]]
    .assert_eq(&export(FIND, "find", ExportFormat::Csv));
    expect![[r#"
        \[
        P(\mathrm{cost} = \mathit{out}) = \begin{cases}
          \displaystyle \frac{1}{n} & \text{if } 1 \le \mathit{out} \le n \\[2.5ex]
          \displaystyle 0 & \text{otherwise}
        \end{cases}
        \]
        \[
        E[\mathrm{cost}] = \frac{n + 1}{2}
        \]
        \[
        \mathrm{Var}[\mathrm{cost}] = \frac{n^{2} - 1}{12}
        \]
        \[
        \text{assuming } 1 \le n
        \]
    "#]]
    .assert_eq(&export(FILL, "fill", ExportFormat::Latex));
}

#[test]
fn the_stages_are_programs() {
    let (snapshot, _) = open(FILL);
    let view = |view| snapshot.view(&target("fill"), view).unwrap();
    assert!(view(View::Instrumented).contains("a[i] = 0"));
    assert!(!parse_program(&view(View::Sliced)).unwrap().functions.is_empty());
    for stage in [View::Probability, View::Pure, View::Closed] {
        assert!(parse_program(&view(stage)).unwrap().function("Pfill").is_some(), "{stage:?}");
    }
    assert!(view(View::Derivation).contains("rem-sum"));
    expect![[r#"
        // No closed form: `gone` has no such annotation now
    "#]]
    .assert_eq(&snapshot.view(&target("gone"), View::Closed).unwrap());
}
