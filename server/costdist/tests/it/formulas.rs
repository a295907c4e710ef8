//! Formulas have the right values and read as the paper's do.

use crate::command::{Project, first_result, repository, run};
use serde_json::Value;

fn paper(name: &str) -> Value {
    run(&repository(), &["analyze", &format!("testdata/paper/{name}.c"), "--format", "json"]).json()["results"][0]
        .clone()
}

fn pieces(result: &Value) -> usize {
    result["pmf"].as_str().unwrap().split(" + c(").count()
}

#[test]
fn adding_two_inputs_gives_a_triangle() {
    let result = paper("add");
    let pmf = "c(2 <= out) * c(out <= n) * (out - 1) / n^2 + c(n + 1 <= out) * c(out <= 2*n) * (2*n + 1 - out) / n^2";
    assert_eq!(result["pmf"], pmf);
    assert_eq!(
        [&result["mean"], &result["variance"], &result["min"], &result["max"]],
        ["n + 1", "(n^2 - 1) / 6", "2", "2*n"]
    );
}

#[test]
fn four_dice_take_four_pieces() {
    assert_eq!(pieces(&paper("sum4")), 4);
}

#[test]
fn matrix_multiplication_is_cubic() {
    assert!(paper("matrix")["pmf"].as_str().unwrap().contains("c(out = N^3 + 2*N^2)"));
}

#[test]
fn the_sum_of_k_inputs_has_k_pieces() {
    for count in [3, 6, 12] {
        let names: Vec<String> = (0..count).map(|place| format!("x{place}")).collect();
        let (list, sum) = (names.join(", "), names.join(" + "));
        let source = format!(
            "// Toanalyze: sum({list}); {list} ~ uniform(1, n); measure: return\nint sum(int {}) {{ return {sum}; }}",
            names.join(", int ")
        );
        let report = Project::new(&[("sum.c", &source)]).run("analyze sum.c --format json").json();
        assert_eq!(pieces(&report["results"][0]), count);
    }
}

#[test]
fn a_billion_inputs_have_exact_quantiles() {
    let source = "// Toanalyze: levels(_, N); N ~ uniform(1, 1000000000)
        void levels(int *a, int n) { for (int s = 1; s < n; s *= 2) for (int i = 0; i < n; i++) a[i]++; }";
    let report = Project::new(&[("levels.c", source)]).run("analyze levels.c --format json --rows 3").json();
    // The cost rises with N, and 2^28 < 5 * 10^8 <= 2^29.
    assert_eq!(report["results"][0]["at"]["quantiles"]["50"], "14500000000");
}

#[test]
fn a_tail_that_is_out_of_reach_is_bounded_by_the_variance() {
    let source =
        "// Toanalyze: f(X); X ~ binomial(1000000000, 1/2); measure: return; budget: P(return > 501000000) <= 1%
        int f(int x) { return x; }";
    assert_eq!(first_result(source, "")["budgets"][0]["verdict"], "holds");
}

#[test]
fn a_loop_that_ends_on_equality_is_bounded_as_one_that_ends_on_order() {
    let source = "// Toanalyze: f(_, N); where: 1 <= N; cost: iterations
        int f(const int *a, int n) {
          int low = 0, high = n;
          while (low != high) { int middle = (low + high) / 2; if (a[middle] < 0) low = middle + 1; else high = middle; }
          return low;
        }";
    assert_eq!(first_result(source, "")["bounds"]["worst"], "ilog(2, N) + 1");
    // This one can step over the end.
    assert_eq!(first_result(&source.replace("middle + 1", "middle + 2"), "")["bounds"]["worst"], Value::Null);
}

#[test]
fn a_tree_of_calls_is_not_walked_leaf_by_leaf() {
    let callers = (1..=40).map(|level| format!("void f{level}(int n) {{ f{0}(n); f{0}(n); }}\n", level - 1));
    let leaf = "// Toanalyze: f40(N); where: 0 <= N\nint g;\nvoid f0(int n) { for (int i = 0; i < n; i++) g++; }\n";
    assert_eq!(first_result(&(leaf.to_owned() + &callers.collect::<String>()), "")["mean"], "1099511627776*N");
}

#[test]
fn equal_recursive_calls_meet_different_data() {
    let source = "int sensor(void);
        // Toanalyze: f(N); measure: return
        int f(int n) { return n <= 0 ? sensor() > 0 : f(n - 1) - f(n - 1); }";
    let range = &first_result(source, "--set N=1")["at"]["range"];
    assert_eq!([&range["low"], &range["high"]], ["-1", "1"]);
}

const SUBTRACTING_GCD: &str = "// Toanalyze: f(A, B); A, B ~ uniform(1, 100000)
    void f(int a, int b) { while (a != b) { if (a > b) a -= b; else b -= a; } }";

#[test]
fn a_sum_starts_with_a_positive_term() {
    assert_eq!(first_result(SUBTRACTING_GCD, "")["bounds"]["best"], "1 - c(A = B)");
}

#[test]
fn bounds_name_the_limit_that_stood_in_the_way_of_a_table() {
    let notes = first_result(SUBTRACTING_GCD, "")["notes"].to_string();
    assert!(notes.contains("there are too many inputs to run it on each"), "{notes}");
}
