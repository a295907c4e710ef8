//! Worst cases from ranking functions and summaries, and the formulas in named rounds where there is none.

use crate::command::{Project, first_result};
use expect_test::{Expect, expect};
use serde_json::json;

fn check(source: &str, expected: Expect) {
    let result = first_result(source, "");
    let worst =
        [&result["bounds"]["worst"], &result["open"]["worst"], &result["max"]].into_iter().find_map(|it| it.as_str());
    expected.assert_eq(&format!("{}; growth {}", worst.unwrap_or("none"), result["growth"].as_str().unwrap_or("none")));
}

const PARSE: &str = "int next(void); int total;
// Toanalyze: parse(N); where: 0 <= N
void parse(int n) {
  for (int i = 0; i < n; i++) total += 2;
  while (next()) { total++; if (next()) total--; }
}
";

#[test]
fn a_loop_with_no_bound_costs_only_its_own_precision() {
    let result = first_result(PARSE, "");
    assert_eq!(
        (&result["status"], &result["bounds"]["worst"], &result["growth"]),
        (&json!("bounded"), &json!(null), &json!(null))
    );
    let named = json!([{"name": "rounds_parse_2", "loop": "parse#2", "file": "f.c", "line": 5}]);
    assert_eq!(result["open"], json!({"worst": "2*rounds_parse_2 + N", "rounds": "per entry", "loops": named}));
    expect![[r#"
        f.c:2: parse(N): cost in steps (assignments), bounded

          worst case: 2 * rounds(parse#2) + N
          best case:  N
          assuming 0 <= N

          At N = 10 (an example; choose with --set N=...)
          mean        at least 10
          range       at least 10
          terminates  0% to 100% of runs

          note: `rounds` is the most rounds that a loop makes each time it is entered.
          note: Some runs may never end, short of a signed overflow. They are missing from the distribution, and the statistics describe the runs that do.
          note: `next` has no body here and is not counted
          note: the target is gcc with no processor named, and the data model is lp64

        note: no bound is known for `parse#2`, so the worst case is given in its rounds
         --> f.c:5:3
          |
        5 |   while (next()) { total++; if (next()) total--; }
          |   ^^^^^^^^^^^^^^

        note: if you know a limit on the rounds, state it: `loop: parse#2 <= R`
         --> f.c:2:15
          |
        2 | // Toanalyze: parse(N); where: 0 <= N
          |               ^^^^^^^^ write `parse(N); loop: parse#2 <= R`

        [0]
    "#]].assert_eq(&Project::new(&[("f.c", PARSE)]).run("analyze f.c").transcript());
}

#[test]
fn an_open_loop_is_named_once_for_all_its_callers() {
    let source = "int total; static void skip(const char *s) { while (*s++) total++; }
        // Toanalyze: f(_, _, N); where: 0 <= N; cost: iterations
        void f(const char *a, const char *b, int n) { skip(a); for (int i = 0; i < n; i++) skip(b + i); }";
    check(source, expect!["(N + 1) * rounds_skip_1 + N; growth none"]);
}

#[test]
fn many_open_loops_are_counted_over_the_whole_call() {
    let nest: String = (0..7).map(|_| "while (more()) { total++; ").collect();
    let source = format!("int more(void); int total;\n// Toanalyze: f()\nvoid f(void) {{ {nest}{} }}", "}".repeat(7));
    let open = &first_result(&source, "")["open"];
    let each: Vec<String> = (1..=7).map(|number| format!("rounds_f_{number}")).collect();
    assert_eq!((&open["rounds"], &open["worst"]), (&json!("total"), &json!(each.join(" + "))));
}

#[test]
fn the_range_of_a_type_is_no_bound() {
    check(
        "// Toanalyze: f(_); cost: iterations\nvoid f(unsigned long n) { for (unsigned long i = 0; i < n; i++); }",
        expect!["rounds_f_1; growth none"],
    );
    check(
        "// Toanalyze: f(_); cost: iterations\nvoid f(unsigned char n) { for (int i = 0; i < n; i++); }",
        expect!["255; growth 1"],
    );
}

#[test]
fn recursive_descent_is_named_or_bounded_by_its_depth() {
    let parser = |limit: &str| {
        format!(
            "int peek(void); int tokens; void sum(int depth);
            void atom(int depth) {{ tokens++; if (peek() {limit}) sum(depth - 1); }}
            // Toanalyze: sum(D); where: 0 <= D
            void sum(int depth) {{ atom(depth); if (peek()) atom(depth); }}"
        )
    };
    check(&parser(""), expect!["rounds_sum; growth none"]);
    check(&parser("&& depth > 0"), expect!["8 * D * 2^D + 4 * 2^D + 1; growth D*2^D"]);
}

#[test]
fn a_recursion_through_a_loop_is_named_after_its_function_and_pays_for_last_passes() {
    let tree = "struct node { struct node *kid, *next; };
        // Toanalyze: walk(_); cost: iterations
        void walk(struct node *t) { for (struct node *c = t->kid; c; c = c->next) walk(c); }";
    assert_eq!(first_result(tree, "")["open"]["loops"][0]["loop"], "walk");
    // One call whose three tests fail costs 3 * N.
    let tests = "int in(void); int w(int n) { for (int i = 0; i < n; i++); return in(); }
        // Toanalyze: g(N); where: 0 <= N; cost: iterations
        void g(int n) { while (w(n)) g(n); while (w(n)) g(n); while (w(n)) g(n); }";
    check(tests, expect!["(4*N + 4) * rounds_g; growth none"]);
}

#[test]
fn two_counters_of_the_same_rounds_add_up() {
    let nest = "while (in()) { a++; b++; ".repeat(7) + &"}".repeat(7);
    let source = format!(
        "int in(void);\n// Toanalyze: f(); measure: return\nint f(void) {{ int a = 0, b = 0; {nest} return a + b; }}"
    );
    let each: Vec<String> = (1..=7).map(|number| format!("2*rounds_f_{number}")).collect();
    assert_eq!(first_result(&source, "")["open"]["worst"], each.join(" + "));
}

#[test]
fn the_loops_of_one_macro_share_a_name_that_says_so() {
    let source = "int in(void);\n#define BOTH while (in()); while (in());\n// Toanalyze: f(); cost: iterations\nvoid f(void) { BOTH }";
    assert_eq!(first_result(source, "")["open"]["loops"][0]["loop"], "f#1-2");
}

#[test]
fn growth_is_in_the_size_of_a_parameter_whatever_its_sign() {
    let growth = |source: &str| first_result(source, "")["growth"].clone();
    let tree = "int calls; void r(int n) { if (n > 0) { calls++; r(n - 1); r(n - 1); } }";
    assert_eq!(growth(&format!("{tree}\n// Toanalyze: f(N)\nvoid f(int n) {{ r(-2 * n); }}")), "4^N");
    let rest = "// Toanalyze: f(N, M); where: 1 <= M; cost: iterations\nvoid f(int n, int m) { for (int i = 0; i < n % m; i++); }";
    assert_eq!(growth(rest), "N");
    let odd = "// Toanalyze: f(N); cost: iterations\nvoid f(int n) { if (n & 1) for (int i = 0; i < n; i++); }";
    assert_eq!(growth(odd), "N");
    let capped = "// Toanalyze: f(N); cost: iterations\nvoid f(int n) { for (int i = 0; i < n && i < 64; i++); }";
    assert_eq!(growth(capped), "1");
}

#[test]
fn a_large_callee_is_summarised_once_for_all_calls() {
    let arms: String = (0..60).map(|at| format!("if (data[{at}] > n) total += {at}; ")).collect();
    let calls = "step(data, n); ".repeat(20);
    let source = format!(
        "int total; void step(const int *data, int n) {{ for (int i = 0; i < n; i++) {{ {arms} }} }}
        // Toanalyze: f(_, N); where: 0 <= N
        void f(const int *data, int n) {{ {calls} step(data, 3); }}"
    );
    // Each round can take all 60 arms.
    check(&source, expect!["1200*N + 180; growth N"]);
}

#[test]
fn a_value_by_cases_is_written_with_min_and_max() {
    check(
        "// Toanalyze: f(A, B); cost: iterations\nvoid f(int a, int b) { for (int i = 0; i < a && i < b; i++); }",
        expect!["max(0, min(A, B)); growth A + B"],
    );
    check(
        "// Toanalyze: f(A, B, _); cost: iterations\nvoid f(int a, int b, int c) { for (int i = 0; i < (c ? a : b); i++); }",
        expect!["max(0, A, B); growth A + B"],
    );
}

#[test]
fn the_mean_length_of_a_varint_fits_on_a_line() {
    let source =
        "// Toanalyze: f(X); X ~ uniform(0, n); cost: iterations\nvoid f(unsigned x) { do x >>= 7; while (x); }";
    let mean = first_result(source, "")["mean"].as_str().unwrap().to_owned();
    assert!(mean.len() < 140, "{mean}");
    // Of 0 to 19,999, 128 take one byte, 16,256 two and 3,616 three.
    assert_eq!(first_result(source, "--set n=19999")["at"]["mean"]["low"], "1359/625");
}

#[test]
fn the_derivation_records_each_attempt_and_the_table() {
    let source = "// Toanalyze: gcd(A, B); A, B ~ uniform(1, n); at: n = 9; cost: iterations
        int gcd(int a, int b) { while (b != 0) { int r = a % b; a = b; b = r; } return a; }";
    expect![[r#"
        // The rules that derive Pgcd, in the order of their use.
         1. create        Pgcd(out) sums, over the inputs, c(out = gcd(A, B))
         2. rem-P         PA(A) is replaced by its formula
         3. rem-P         PB(B) is replaced by its formula
         4. f-simple      gcd is replaced by its body
         5. argDev        step after i rounds is i
         6. rem-prod-one  the loop may end at any round between two limits  // over-approximates
         7. f-rec         while1 becomes a sum over its number of rounds
         8. separate      evaluating it with open sums allowed says no more
         9. rank          for 1 loop or recursion: a norm that changes by a factor, or loses a bit  // over-approximates
        10. limit         limiting each loop on its own gives bounds  // over-approximates
        11. values        solving with the parameters as numbers says no more
        12. table         running the sliced program on every input gives an exact result
        [0]
    "#]]
    .assert_eq(&Project::new(&[("f.c", source)]).run("show derivation f.c").transcript());
}
