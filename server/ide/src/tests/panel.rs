use super::{FILL, FIND, open, target};
use crate::{Distribution, ExportFormat, Question, Series, View, definition_in};
use costdist_analysis::lang::parse_program;
use expect_test::expect;

fn question(function: &str, n: &str, threshold: &str) -> Question {
    Question { target: target(function), values: [("n".into(), n.into())].into(), threshold: Some(threshold.into()) }
}

/// A file whose annotations of `f` have these clauses; it costs N steps.
fn with_series<T>(clauses: &[&str], use_all: impl FnOnce(&crate::Snapshot, &[&Series]) -> T) -> T {
    let annotations: String = clauses.iter().map(|it| format!("// Toanalyze: f(_, N); {it}\n\n")).collect();
    let (snapshot, _) = open(&(annotations + "void f(int *a, int n) { for (int i = 0; i < n; i++) a[i] = 0; }"));
    let mut all: Vec<Series> = Vec::new();
    for index in 0..clauses.len() {
        let mut question = Question { target: target("f"), values: Default::default(), threshold: None };
        question.target.index = index;
        all.push(snapshot.series(&question, "=a_b.c", &Vec::from_iter(&all)).unwrap());
    }
    use_all(&snapshot, &Vec::from_iter(&all))
}

fn compare(clauses: &[&str]) -> Vec<Distribution> {
    with_series(clauses, |snapshot, all| snapshot.distributions(all).unwrap())
}

fn export_all(clauses: &[&str], format: ExportFormat) -> crate::Export {
    with_series(clauses, |snapshot, all| snapshot.export_all(all, format).unwrap().unwrap())
}

#[test]
fn series_on_one_axis_share_their_bins_and_their_threshold() {
    let shown = compare(&["N ~ uniform(1, 150)", "N ~ uniform(1, 450)", "N ~ uniform(1, 10); cost: iterations"]);
    let first_bars = shown.iter().map(|it| (it.bin_width.as_deref(), it.bars[0].from, it.bars[0].to, it.bars[0].mass));
    assert_eq!(
        Vec::from_iter(first_bars),
        [(Some("5"), 1.0, 5.0, 5.0 / 150.0), (Some("5"), 1.0, 5.0, 5.0 / 450.0), (None, 1.0, 1.0, 0.1)]
    );
    let tails = shown.iter().flat_map(|it| &it.tail).map(|tail| format!("{} {}", tail.event, tail.figure));
    assert_eq!(Vec::from_iter(tails), ["P(cost > 135) = 10%", "P(cost > 135) = 70%", "P(cost > 9) = 10%"]);
}

#[test]
fn the_exceedance_reaches_rare_costs_and_marks_the_budgets() {
    let budgets = "budget: P(cost >= 41) <= 1e-12; budget: P(cost <= 3) >= 99%; budget: max <= 50; budget: mean <= 2";
    let shown = &compare(&[&format!("N ~ geometric(1/2); {budgets}")])[0];
    assert!(shown.exceedance.iter().all(|it| it.low == 0.5f64.powf(it.value) && it.high == it.low));
    assert!(shown.exceedance.len() > 40 && shown.drawn_up_to.is_some());
    assert_eq!(
        Vec::from_iter(shown.budgets.iter().map(|budget| (budget.verdict, budget.mark))),
        [("holds", Some([40.0, 1e-12])), ("fails", Some([3.0, 0.01])), ("fails", Some([50.0, 0.0])), ("holds", None)]
    );
    assert_eq!(shown.tail.as_ref().unwrap().figure, "≈9.09e-11% (≈9.095e-13)");
}

#[test]
fn budgets_are_judged_at_the_values_of_the_sliders() {
    let (snapshot, _) = open(&FILL.replace("(1, n)", "(1, n); at: n = 4; budget: max <= 5"));
    let verdict = |n| snapshot.distribution(&question("fill", n, "1")).unwrap().budgets[0].verdict;
    assert_eq!([verdict("4"), verdict("6")], ["holds", "fails"]);
}

#[test]
fn a_threshold_reads_as_it_is_typed_and_no_limit_follows_an_equals_sign() {
    let tail = open(FILL).0.distribution(&question("fill", "10000000", "3663/2")).unwrap().tail.unwrap();
    assert_eq!([tail.event, tail.figure], ["P(cost > 1831.5) is", "above 99.9%"]);
}

#[test]
fn an_export_names_each_series() {
    let clauses = ["N ~ uniform(1, n); at: n = 2", "N ~ uniform(n, n); cost: iterations"];
    expect![[r#"
        value,probability,numerator,denominator,annotation,file,parameters,unit,verdict
        1,0.5,1,2,"f(_, N)","'=a_b.c","n = 2","steps","exact"
        2,0.5,1,2,"f(_, N)","'=a_b.c","n = 2","steps","exact"
        2,1.0,1,1,"f(_, N) #2","'=a_b.c","n = 2","iterations","exact"
    "#]]
    .assert_eq(&export_all(&clauses, ExportFormat::Csv).text);
    expect![[r#"
        \noindent\texttt{f(\_, N)} in \texttt{=a\_b.c}: cost in steps, exact.
        At n = 2: mean 1.5, $\sigma$ 0.5, median 1, p99 2, range 1 to 2.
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

        \noindent\texttt{f(\_, N) \#2} in \texttt{=a\_b.c}: cost in iterations, exact.
        At n = 2: always 2.
        \[
        P(\mathrm{cost} = \mathit{out}) = \begin{cases}
          \displaystyle 1 & \text{if } n \le -1,\; \mathit{out} = 0 \\[2.5ex]
          \displaystyle 1 & \text{if } 0 \le n,\; \mathit{out} = n \\[2.5ex]
          \displaystyle 0 & \text{otherwise}
        \end{cases}
        \]
        \[
        E[\mathrm{cost}] = \operatorname{max}\left(0, n\right)
        \]
        \[
        \mathrm{Var}[\mathrm{cost}] = 0
        \]
    "#]]
    .assert_eq(&export_all(&clauses, ExportFormat::Latex).text);
}

#[test]
fn a_table_has_latex_too() {
    let gcd = "// Toanalyze: gcd(A, B); A, B ~ uniform(1, n); cost: iterations
        void gcd(int a, int b) { while (b != 0) { int rest = a % b; a = b; b = rest; } }";
    let export = open(gcd).0.export(&question("gcd", "40", "1"), ExportFormat::Latex).unwrap().unwrap();
    expect![[r#"
        \[
        \begin{array}{r|l}
          \mathrm{cost} & \text{probability} \\ \hline
          1 & 79/800 \\
          2 & 21/100 \\
          3 & 11/40 \\
          4 & 373/1600 \\
          5 & 21/160 \\
          6 & 7/160 \\
          7 & 3/400 \\
          8 & 1/1600
        \end{array}
        \]
    "#]]
    .assert_eq(&export.text);
}

#[test]
fn an_endless_table_is_cut_and_long_fractions_are_left_out() {
    let half = export_all(&["N ~ geometric(1/2)"], ExportFormat::Csv);
    assert!(
        half.truncated && half.text.lines().last().unwrap().starts_with("50,8.881784197001252e-16,1,1125899906842624,")
    );
    let slow = export_all(&["N ~ geometric(1/40)"], ExportFormat::Csv).text;
    assert!(slow.len() < 1_000_000 && slow.lines().last().unwrap().contains("e-17,,,"), "{}", slow.len());
}

#[test]
fn a_loop_with_no_bound_is_typeset_by_name_and_not_drawn() {
    let source = "int next(void); // Toanalyze: f(_, N); N ~ uniform(1, n)
        void f(int *a, int n) { while (n--) a[n] = 0; while (next()) a[0]++; }";
    let shown = open(source).0.distribution(&question("f", "8", "1")).unwrap();
    assert!(shown.solid && shown.formulas[0].contains(r"f\#2"), "{:?}", shown.formulas);
}

#[test]
fn instrumented_code_opens_at_the_definition() {
    let code = "void f(void); // f\nvoid off(void) { f(); }\nvoid f(void) {}";
    assert_eq!(definition_in(code, "f"), code.rfind('f'));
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
