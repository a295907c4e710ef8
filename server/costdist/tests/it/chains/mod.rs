//! Loops whose random rounds remember something.

mod generator;
mod random;
mod truth;

use crate::command::{Project, first_result};
use costdist_algebra::number::{binomial, ratio};
use costdist_algebra::{Int, Rat};
use serde_json::Value;

/// `while (test) if (coin) heads; else tails;`
fn walk(clauses: &str, test: &str, chance: &str, [heads, tails]: [&str; 2]) -> String {
    format!(
        "int coin(void);\n// Toanalyze: f(X); cost: iterations; {clauses}\n\
         void f(int x) {{\n  while ({test})\n    // Probability: {chance}\n    if (coin()) {heads}; else {tails};\n}}\n"
    )
}

fn verdicts(source: &str) -> Vec<String> {
    let report = Project::new(&[("f.c", source)]).run("check f.c --format json").json();
    let budgets = report["results"][0]["budgets"].as_array().unwrap();
    budgets.iter().map(|budget| budget["verdict"].as_str().unwrap().into()).collect()
}

fn rows(result: &Value) -> Vec<(i64, Rat)> {
    let row =
        |row: &Value| (row["value"].as_str().unwrap().parse().unwrap(), row["p"].as_str().unwrap().parse().unwrap());
    result["at"]["table"].as_array().unwrap().iter().map(row).collect()
}

fn fair_coins(count: i64, least: i64) -> Vec<(i64, Rat)> {
    let ways = |heads: i64| binomial(&count.into(), &heads.into()).unwrap();
    (0..=count).map(|heads| (least + heads, ratio(ways(heads), Int::ONE << count as usize))).collect()
}

#[test]
fn the_bits_of_a_word_and_the_tests_of_a_crc_are_fair_coins() {
    for body in [
        "for (; w; w &= w - 1) n++;",
        "for (; w; w >>= 1) n += w & 1;",
        "for (int i = 0; i < 32; i++) n += w >> i & 1;",
    ] {
        let source = format!(
            "// Toanalyze: f(W); W ~ uniform(0, 2^32 - 1); measure: return\nint f(unsigned w) {{ int n = 0; {body} return n; }}\n"
        );
        assert_eq!(rows(&first_result(&source, "")), fair_coins(32, 0), "{body}");
    }
    let crc = "// Toanalyze: f(D, 5); D[5] ~ uniform(0, 255)
        unsigned f(const unsigned char *data, int n) {
          unsigned crc = -1;
          for (int i = 0; i < n; i++) {
            crc ^= (unsigned)data[i] << 24;
            for (int bit = 0; bit < 8; bit++)
              if (crc & 0x80000000) { crc <<= 1; crc ^= 0x04c11db7; } else crc <<= 1;
          }
          return crc;
        }";
    assert_eq!(rows(&first_result(crc, "")), fair_coins(40, 46));
}

#[test]
fn a_wide_draw_is_not_written_out() {
    let source = "int rand(void);\n// Toanalyze: f(); draw: rand() ~ uniform(0, 2^31 - 1); cost: iterations
        void f(void) { for (int run = 0; run < 2;) run = rand() % 3 == 0 ? run + 1 : 0; }";
    let chance = ratio(715_827_883, 1i64 << 31);
    assert_eq!(first_result(source, "")["mean"], ((Rat::ONE + &chance) / chance.pow(2)).to_string());
}

#[test]
fn retries_until_so_many_successes_are_negative_binomial() {
    let result = first_result(&walk("where: 1 <= X, 0 < p", "x > 0", "p", ["x--", ""]), "");
    assert_eq!(result["status"], "exact");
    assert_eq!(result["pmf"], "c(X <= out) * binom(out - 1, X - 1) * p^X * (1 - p)^(out - X)");
    assert_eq!(result["variance"], "X * (1 - p) / p^2");
}

#[test]
fn a_fair_walk_ends_and_has_no_finite_mean() {
    let source = walk("at: X = 3; budget: mean <= 1000000; budget: P(cost > 3) <= 7/8", "x > 0", "1/2", ["x++", "x--"]);
    assert_eq!(first_result(&source, "")["at"]["terminates"]["low"], "1");
    assert_eq!(verdicts(&source), ["fails", "holds"]);
    assert_eq!(first_result(&walk("where: X <= 1000", "x > 0", "1/2", ["x++", "x--"]), "")["infinite_mean"], "1 <= X");
}

#[test]
fn a_walk_that_drifts_away_gets_no_mean() {
    // The equation has the solution -2 * X, or X / (1 - 2*p), which is not the mean.
    for (clauses, chance) in [("where: 1 <= X", "3/4"), ("where: 1 <= X, 1/2 < p", "p")] {
        let result = first_result(&walk(clauses, "x > 0", chance, ["x++", "x--"]), "");
        assert!(result["mean"].is_null() && result["bounds"]["mean"]["high"].is_null(), "{result:#}");
    }
}

#[test]
fn a_wait_that_doubles_too_often_gets_no_mean() {
    // The equation has the solution -3/2, and the mean is infinite.
    let source = "int sent(void);\n// Toanalyze: f(); cost: explicit
        void f(void) {\n for (long wait = 1;; wait *= 2) {\n // Probability: 1/4\n if (sent()) return;\n // Cost: wait\n } }";
    let result = first_result(source, "");
    assert!(result["mean"].is_null() && result["at"]["mean"]["high"].is_null(), "{result:#}");
}

#[test]
fn moments_decide_budgets_where_the_distribution_is_out_of_reach() {
    let clauses = "at: X = 1000000; budget: P(cost > 2100000) <= 0.1%; budget: P(cost > 1900000) <= 99%; budget: P(cost > 2000000) <= 60%";
    assert_eq!(verdicts(&walk(clauses, "x > 0", "3/4", ["x--", "x++"])), ["holds", "fails", "undecided"]);
    let clauses = "where: 1 <= X; budget: P(cost > 200 * X) <= 1%; budget: mean <= 2 * X";
    assert_eq!(verdicts(&walk(clauses, "x > 0", "3/4", ["x--", "x++"])), ["holds", "holds"]);
}

#[test]
fn a_tail_over_many_lengths_is_decided_closely() {
    // Summed in Python's exact fractions, the chance is 0.004648016300.
    let source = "// Toanalyze: f(In, N, _); N ~ uniform(64, 1500); In[N] ~ uniform(0, 255)
        //   budget: P(cost > 1505) <= 0.004648017; budget: P(cost > 1505) <= 0.004648016
        void f(const unsigned char *in, int n, unsigned char *restrict out) {
          for (int i = 0; i < n; i++) {
            if (in[i] == 0xC0 || in[i] == 0xDB) *out++ = 0xDB;
            *out++ = in[i];
          }
        }";
    assert_eq!(verdicts(source), ["holds", "fails"]);
}

#[test]
fn the_text_leads_with_an_exact_mean_and_blames_no_unknown_data() {
    let run = Project::new(&[("f.c", &walk("where: 1 <= X", "x > 0", "3/4", ["x--", "x++"]))]).run("analyze f.c");
    assert_eq!(run.stdout.lines().nth(2), Some("  exact mean: 2*X"));
    assert!(!run.transcript().contains("not known"), "{}", run.transcript());
}

#[test]
fn a_sign_extended_byte_leaves_the_high_bits_of_a_word_as_they_were() {
    let source = "// Toanalyze: f(A, N, M); A[N] ~ uniform(0, 255); where: 1 <= N, 256 <= M; measure: return
        //   budget: mean <= 1
        int f(const unsigned char *a, int n, int x) {
          for (int i = 0; i < n; i++) x ^= (signed char)a[i];
          return x > 127 || x < -128 ? 100 : 0;
        }";
    let mean = &first_result(source, "")["mean"];
    assert!(mean.is_null() || mean == "100", "{mean}");
    assert_ne!(verdicts(source), ["holds"]);
}

#[test]
fn a_chance_that_is_made_of_an_argument_is_not_taken_for_a_probability() {
    let source = "int hit(int);\n// Toanalyze: f(N); where: 1 <= N; draw: hit(k) ~ bernoulli(k * p); cost: iterations
        void f(int n) { for (int i = 0; i < n;) if (hit(n)) i++; }";
    assert_ne!(first_result(source, "")["status"], "exact");
}

#[test]
fn the_least_number_of_tries_is_that_of_the_successes() {
    assert_eq!(first_result(&walk("", "x > 0", "1/2", ["x--", ""]), "")["min"], "max(0, X)");
}
