//! Answers over random arrays and coins, where independence is easy to take for granted.

use crate::command::{Project, first_result};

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
fn an_empty_permutation_that_is_not_read_keeps_its_mass() {
    let source = "// Toanalyze: f(A, N); N ~ uniform(0, n); A[N] ~ permutation
        int f(const int *a, int n) { if (n < 1) return 0; int c = 0; for (int i = 0; i < a[0]; i++) c++; return c; }";
    assert_eq!(first_result(source, "--set n=4")["at"]["mean"]["low"], "11/5");
}

#[test]
fn recursion_that_reorders_a_random_array_keeps_its_bounds() {
    let source = "int part(int *a, int lo, int hi) {
          int p = a[hi], i = lo;
          for (int j = lo; j < hi; j++) if (a[j] < p) { int t = a[i]; a[i] = a[j]; a[j] = t; i++; }
          a[hi] = a[i]; a[i] = p;
          return i;
        }
        // Toanalyze: sort(A, 0, n - 1); A[n] ~ permutation; cost: iterations
        void sort(int *a, int lo, int hi) { if (lo < hi) { int p = part(a, lo, hi); sort(a, lo, p - 1); sort(a, p + 1, hi); } }";
    assert_eq!(first_result(source, "")["status"], "bounded");
    // Sorted input takes n (n - 1) / 2 comparisons, and the mean is 2 (n + 1) H(n) - 4 n.
    assert_eq!(first_result(source, "--set n=100")["at"]["mean"]["high"], "4950");
    assert_eq!(first_result(source, "--set n=5")["at"]["mean"]["low"], "37/5");
}

#[test]
fn an_input_too_wide_to_run_gets_the_bounds_of_an_unknown() {
    let source = "// Toanalyze: root(X); X ~ uniform(0, 4000000000)
        unsigned root(unsigned x) {
          unsigned r = 0, b = 1u << 30;
          while (b > x) b >>= 2;
          while (b) { if (x >= r + b) { x -= r + b; r = (r >> 1) + b; } else r >>= 1; b >>= 2; }
          return r;
        }";
    // Each of 16 rounds costs 1 to 3. The root of 0 takes the least, and that of 0xefff^2 the most.
    assert_eq!(first_result(source, "")["at"]["mean"], serde_json::json!({"low": "18", "high": "49"}));
}
