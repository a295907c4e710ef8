//! The formulas of the paper's examples read as the paper's do.

use crate::command::{Project, repository, run};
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

fn first_result(source: &str, options: &str) -> Value {
    Project::new(&[("f.c", source)]).run(&format!("analyze f.c --format json {options}")).json()["results"][0].clone()
}

#[test]
fn an_empty_permutation_has_no_fixed_point() {
    let source = "// Toanalyze: f(A, N); N ~ uniform(0, n); A[N] ~ permutation; measure: return
        int f(int *a, int n) { int c = 0; for (int i = 0; i < n; i++) c += a[i] == i + 1; return c; }";
    assert_eq!(first_result(source, "")["mean"], "n / (n + 1)");
}

#[test]
fn each_way_to_find_a_maximum_has_a_harmonic_mean() {
    for body in [
        "int best = a[0]; for (int i = 0; i < n; i++) if (a[i] > best) best = a[i];",
        "int best = 0; for (int i = 1; i < n; i++) if (a[i] > a[best]) best = i;",
    ] {
        let source = format!("// Toanalyze: f(A, N); A[N] ~ permutation\nvoid f(int *a, int n) {{ {body} }}");
        assert_eq!(first_result(&source, "")["mean"], "harmonic(N)");
    }
}

#[test]
fn retries_for_each_packet_have_a_mean() {
    let source = "int heard(void);
        // Toanalyze: f(N); cost: iterations; where: 0 <= N
        void f(int n) {
          for (int i = 0; i < n; i++)
            for (;;) {
              // Probability: 1/4
              if (heard()) break;
            }
        }";
    assert_eq!(first_result(source, "")["mean"], "5*N");
}

#[test]
fn a_tail_that_is_out_of_reach_is_bounded_by_the_variance() {
    let source =
        "// Toanalyze: f(X); X ~ binomial(1000000000, 1/2); measure: return; budget: P(return > 501000000) <= 1%
        int f(int x) { return x; }";
    assert_eq!(first_result(source, "")["budgets"][0]["verdict"], "holds");
}

#[test]
fn nested_loops_over_fresh_data_give_one_binomial() {
    let source = "// Toanalyze: f(A, W, H); A[W*H] ~ bernoulli(p); measure: return; where: 0 <= W, 0 <= H
        int f(int *a, int w, int h) {
          int count = 0;
          for (int y = 0; y < h; y++) for (int x = 0; x < w; x++) if (a[y * w + x]) count++;
          return count;
        }";
    assert_eq!(first_result(source, "")["variance"], "W * H * p * (1 - p)");
    // Rows that share their elements are not independent.
    assert_eq!(first_result(&source.replace("y * w + x", "x"), "")["status"], "bounded");
}

#[test]
fn a_random_count_wraps_only_where_its_loop_is_long_enough() {
    let source = "// Toanalyze: f(A, N); A[N] ~ bernoulli(p); measure: return
        unsigned char f(int *a, int n) { int count = 0; for (int i = 0; i < n; i++) if (a[i]) count++; return count; }";
    let general = first_result(source, "");
    assert_eq!(general["mean"], "N*p");
    assert_eq!(general["assumptions"][1], "N <= 255");
    assert_eq!(first_result(source, "--set N=258 --set p=1")["at"]["mean"]["low"], "2");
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
fn writes_that_may_overtake_the_reads_spoil_random_data() {
    let source = "// Toanalyze: f(A, N); A[N] ~ bernoulli(1/2)
        int f(int *a, int n) { int k = 0; for (int i = 0; i < n; i++) if (a[i]) a[k += 1] = 1; return k; }";
    assert_eq!(first_result(source, "")["status"], "bounded");
    // A leading 1 spreads over all three elements; otherwise the other two keep their chances.
    assert_eq!(first_result(source, "--set N=3")["at"]["mean"]["low"], "3");
}

#[test]
fn the_last_round_of_a_search_has_one_cost_when_rounds_cost_a_parameter() {
    let source = "// Toanalyze: f(A, N, M); A[N] ~ uniform(0, 2); where: 1 <= N, 1 <= M; cost: iterations
        void f(const int *a, int n, int m) { for (int i = 0; i < n; i++) { for (int j = 0; j < m; j++) {} if (a[i] == 1) break; } }";
    let program = format!("P(out) = {}", first_result(source, "")["pmf"].as_str().unwrap());
    let project = Project::new(&[("pmf", &program)]);
    let masses = [4, 5, 8, 9].map(|out| project.run(&format!("eval pmf P({out}) --set N=2 --set M=3")).stdout);
    assert_eq!(masses.concat(), "1/3\n0\n2/3\n0\n");
}

#[test]
fn a_search_that_is_skipped_keeps_its_mass() {
    let source = "// Toanalyze: f(A, N, M); A[N] ~ permutation; measure: return
        int f(const int *a, int n, int m) {
          int k = 1;
          if (m > 0) for (int i = 0; i < n; i++) { if (a[i] == 1) break; k++; }
          return k > m ? k : 0;
        }";
    let at = &first_result(source, "--set N=4 --set M=0")["at"];
    assert_eq!([&at["table"][0]["value"], &at["table"][0]["p"]], ["1", "1"]);
}

/// The general formula for the mean, at these values.
fn mean_at(source: &str, values: &str) -> String {
    let program = format!("mean() = {}", first_result(source, "")["mean"].as_str().unwrap());
    Project::new(&[("mean", &program)]).run(&format!("eval mean mean() {values}")).stdout.trim().into()
}

#[test]
fn a_search_for_a_key_just_outside_the_range_runs_to_the_end() {
    let source = "// Toanalyze: f(A, N, Key); A[N] ~ uniform(0, 2); measure: return
        int f(const int *a, int n, int key) { int i = 0; while (i < n && a[i] != key) i++; return i; }";
    let means = [-2, -1, 0, 2, 3, 4].map(|key| mean_at(source, &format!("--set N=2 --set Key={key}")));
    assert_eq!(means, ["2", "2", "10/9", "10/9", "2", "2"]);
}

#[test]
fn a_mean_over_the_rest_of_a_permutation_holds_where_there_is_no_rest() {
    let source = "// Toanalyze: f(A, N); A[N] ~ permutation; measure: return
        int f(const int *a, int n) {
          if (a[0] == 1) return 7;
          int count = 0;
          for (int i = 1; i < n; i++) if (a[i] > i) count++;
          return count;
        }";
    assert_eq!([1, 2].map(|n| mean_at(source, &format!("--set N={n}"))), ["7", "7/2"]);
}

#[test]
fn a_running_maximum_is_not_independent_of_its_first_element() {
    let source = "// Toanalyze: f(A, N); A[N] ~ permutation; measure: return
        int f(const int *a, int n) {
          int best = a[0], count = 0;
          if (best > 1) for (int i = 1; i < n; i++) if (a[i] > best) { best = a[i]; count++; }
          return count;
        }";
    assert_eq!(first_result(source, "--set N=3")["at"]["mean"]["low"], "1/3");
    // The six orders give 2, 1, 2, 2, 0 and 0.
    let weighted = source.replace("if (best > 1) ", "").replace("count++", "count += a[0]");
    assert_eq!(first_result(&weighted, "--set N=3")["at"]["mean"]["low"], "7/6");
}

#[test]
fn a_printed_quotient_means_what_it_did_where_its_divisor_is_zero() {
    let source = "// Toanalyze: f(A, N); A[N] ~ permutation; measure: return
        int f(const int *a, int n) {
          int sum = 0, least = a[n - 1];
          for (int i = n - 2; i >= 0; i--) if (a[i] <= least) sum += least = a[i]; else if (a[i] == 1) sum++;
          return sum;
        }";
    let program = format!("P(out) = {}", first_result(source, "")["pmf"].as_str().unwrap());
    assert_eq!(Project::new(&[("pmf", &program)]).run("eval pmf P(0) --set N=1").stdout, "1\n");
}

#[test]
fn a_count_that_is_known_by_its_mean_cannot_be_tested() {
    let source = "// Toanalyze: f(A, 4); A[4] ~ bernoulli(1/2); measure: return
        int f(const int *a, int n) { int c = 0; for (int i = 1; i < n; i++) c += a[i] > a[i - 1]; AFTER; return c; }";
    // Of the 16 arrays, 5 never rise, 10 rise once and 1 twice.
    for (after, mean) in [("if (c == 0) c = 8", "13/4"), ("c %= 2", "5/8"), ("while (c != 1 && c != 2) c++", "17/16")] {
        assert_eq!(first_result(&source.replace("AFTER", after), "")["mean"], mean, "{after}");
    }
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

#[test]
fn an_empty_permutation_that_is_not_read_keeps_its_mass() {
    let source = "// Toanalyze: f(A, N); N ~ uniform(0, n); A[N] ~ permutation
        int f(const int *a, int n) { if (n < 1) return 0; int c = 0; for (int i = 0; i < a[0]; i++) c++; return c; }";
    assert_eq!(first_result(source, "--set n=4")["at"]["mean"]["low"], "11/5");
}
