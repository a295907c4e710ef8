//! What a budget that holds is worth: ranges of parameters, warnings and `--strict`.

use crate::command::Project;
use expect_test::expect;
use serde_json::{Value, json};

const CODE: &str = "#include <stdint.h>
#include <string.h>
struct node { struct node *next; int key; };
struct link { unsigned (*sum)(const unsigned char *, int); unsigned char buffer[256]; };
void slow(void);
void clear(char *p, int n) { for (int i = 0; i < n; i++) p[i] = 0; }
void small(char *p, uint8_t n) { for (int i = 0; i < n; i++) p[i] = 0; }
void square(char *p, int n) { for (int i = 0; i < n; i++) for (int j = 0; j < i; j++) p[j] = 0; }
void grid(char *p, int n, int m) { for (int i = 0; i < n; i++) for (int j = 0; j < m; j++) p[j] = 0; }
void spike(char *p, int n) { if (n == 777) clear(p, 50); }
void halve(int n) { while (n > 1) n /= 2; }
void down(int n) { while (n != 0) n--; }
void clip(int *a, int n) { for (int i = 0; i < n; i++) if (a[i] < 0) a[i] = 0; }
int gcd(int a, int b) { while (b) { int r = a % b; a = b; b = r; } return a; }
unsigned seal(struct link *l) { return l->sum(l->buffer, 250); }
unsigned stated(struct link *l) {
  // Cost: 90
  return l->sum(l->buffer, 250);
}
void take(char *to, const char *from) { memcpy(to, from, 1500); }
void rare(char *p, int n) { if (n > 99) slow(); *p = 0; }
struct node *find(struct node *p, int key) {
  struct node *found = 0;
  for (; p; p = p->next) if (p->key == key) { found = p; break; }
  return found;
}
int count(struct node *p) { int n = 0; for (; p; p = p->next) n++; return n; }
void again(int n) { top: if (n-- > 0) goto top; }
void drain(unsigned h, unsigned t) { while (h != t) t = (t + 1) & 63; }
int depth(int n) { return n > 0 ? depth(n - 1) + 1 : 0; }
";

fn project(annotations: impl Iterator<Item = String>) -> Project {
    let annotations: String = annotations.map(|text| format!("// Toanalyze: {text}\n")).collect();
    let samples: String = (0..20).map(|row| format!("{}\n", 8 + row % 9)).collect();
    Project::new(&[
        ("a.c", &(annotations + CODE)),
        ("few.csv", &format!("length\n{samples}")),
        ("many.csv", "length,count\n8,1500000\n16,500000\n"),
        ("shares.csv", "length,share\n8,0.9\n16,0.1\n"),
        ("log.csv", "length,taps\n8,3\n16,4\n"),
    ])
}

fn budgets(report: &Value) -> impl Iterator<Item = &Value> {
    report["results"].as_array().unwrap().iter().map(|result| &result["budgets"][0])
}

fn warnings(report: &Value) -> String {
    let all = report["diagnostics"].as_array().unwrap().iter().filter(|it| it["severity"] == "warning");
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    all.map(|it| format!("{}:{}: {}\n", text(&it["file"]), it["line"], text(&it["message"]))).collect()
}

#[test]
fn a_budget_is_judged_over_all_that_where_allows() {
    let cases = [
        "clear(_, L); where: 0 <= L <= 1500; budget: max <= 2 * L + 40",
        "clear(_, L); where: 0 <= L <= 1500; budget: max <= 1200",
        "clear(_, L); budget: max <= 2 * L + 40",
        "clear(_, L); where: L > 5, L < 3; budget: max <= 0",
        "small(_, L); budget: max <= 255",
        "small(_, L); where: 0 <= L <= 300; budget: max <= 255",
        "square(_, N); where: N >= 0; budget: max <= N^2 / 2",
        "square(_, N); where: 0 <= N <= 100; budget: max <= 4949",
        "grid(_, N, M); where: 0 <= N <= 1000, 0 <= M <= 1000; budget: max <= 1000000",
        "grid(_, N, M); where: 0 <= M <= 9; at: N = 4; budget: max < 36",
        "spike(_, N); budget: max <= 49",
        "halve(N); where: 1 <= N <= 1000000; budget: max <= 19",
        "halve(N); where: 1 <= N <= 1000000; budget: max <= 18",
        "down(N); where: N <= 10; budget: max <= 10",
        "drain(H, T); budget: max <= 64",
        "clip(_, N); where: 0 <= N <= 5000; budget: max <= N",
        "clip(_, N); where: 0 <= N <= 5000; budget: max <= 100",
        "clear(_, N); N ~ uniform(1, n); budget: mean <= n",
        "clear(_, N); N ~ uniform(1, n); where: n <= 1000; budget: P(cost > 950) <= 5%",
        "clear(_, N); N ~ uniform(1, n); where: n <= 1001; budget: P(cost > 950) <= 5%",
        "clear(_, N); N ~ binomial(20, p); where: p <= 1/2; budget: mean <= 10",
        "clear(_, N); N ~ binomial(20, p); budget: mean <= 10",
        "gcd(A, B); A, B ~ uniform(1, n); cost: iterations; where: n <= 12; budget: max <= 5",
        "gcd(A, B); A, B ~ uniform(1, n); cost: iterations; where: n <= 13; budget: max <= 5",
    ];
    let report = project(cases.iter().map(|case| case.to_string())).run("check --format json").json();
    let lines =
        budgets(&report).zip(cases).map(|(it, case)| format!("{case}\n  {}\n", it["message"].as_str().unwrap()));
    expect![[r#"
        clear(_, L); where: 0 <= L <= 1500; budget: max <= 2 * L + 40
          budget holds: the maximum is at most 2*L + 40 for all L with 0 <= L <= 1500
        clear(_, L); where: 0 <= L <= 1500; budget: max <= 1200
          budget fails: the maximum is 1201 steps at L = 1201, and must be at most 1200
        clear(_, L); budget: max <= 2 * L + 40
          budget fails: the maximum is 0 steps at L = -21, and must be at most -2
        clear(_, L); where: L > 5, L < 3; budget: max <= 0
          budget cannot be decided: the function has no answer
        small(_, L); budget: max <= 255
          budget holds: the maximum is at most 255 for all L with 0 <= L <= 255
        small(_, L); where: 0 <= L <= 300; budget: max <= 255
          budget holds: the maximum is at most 255 for all L with 0 <= L <= 300
        square(_, N); where: N >= 0; budget: max <= N^2 / 2
          budget holds: the maximum is at most N^2 / 2 for all N with N >= 0
        square(_, N); where: 0 <= N <= 100; budget: max <= 4949
          budget fails: the maximum is 4950 steps at N = 100, and must be at most 4949
        grid(_, N, M); where: 0 <= N <= 1000, 0 <= M <= 1000; budget: max <= 1000000
          budget holds: the maximum is at most 1000000 for all N, M with 0 <= N <= 1000, 0 <= M <= 1000
        grid(_, N, M); where: 0 <= M <= 9; at: N = 4; budget: max < 36
          budget fails: the maximum is 36 steps at M = 9, N = 4, and must be below 36
        spike(_, N); budget: max <= 49
          budget fails: the maximum is 50 steps at N = 777, and must be at most 49
        halve(N); where: 1 <= N <= 1000000; budget: max <= 19
          budget holds: the maximum is at most 19 for all N with 1 <= N <= 1000000
        halve(N); where: 1 <= N <= 1000000; budget: max <= 18
          budget fails: the maximum is 19 steps at N = 524288, and must be at most 18
        down(N); where: N <= 10; budget: max <= 10
          budget cannot be decided: it is neither proved nor refuted for all N with N <= 10; narrow them with `where:`, or add `at: N = ...`
        drain(H, T); budget: max <= 64
          budget fails: the maximum is infinite, as some runs never end at H = 100, T = 4294967295, and must be at most 64
        clip(_, N); where: 0 <= N <= 5000; budget: max <= N
          budget holds: the maximum is at most N for all N with 0 <= N <= 5000
        clip(_, N); where: 0 <= N <= 5000; budget: max <= 100
          budget cannot be decided: the worst case may reach 101 steps at N = 101, and must be at most 100
        clear(_, N); N ~ uniform(1, n); budget: mean <= n
          budget holds: the mean is at most n for all n with 1 <= n
        clear(_, N); N ~ uniform(1, n); where: n <= 1000; budget: P(cost > 950) <= 5%
          budget holds: P(cost > 950) is at most 5% for all n with 1 <= n <= 1000
        clear(_, N); N ~ uniform(1, n); where: n <= 1001; budget: P(cost > 950) <= 5%
          budget fails: P(cost > 950) is 51/1001 (≈5.09%) at n = 1001, and must be at most 5%
        clear(_, N); N ~ binomial(20, p); where: p <= 1/2; budget: mean <= 10
          budget holds: the mean is at most 10 for all p with 0 <= p <= 1/2, p <= 1
        clear(_, N); N ~ binomial(20, p); budget: mean <= 10
          budget fails: the mean is 20 steps at p = 1, and must be at most 10
        gcd(A, B); A, B ~ uniform(1, n); cost: iterations; where: n <= 12; budget: max <= 5
          budget holds: the maximum is at most 5 for all n with 1 <= n <= 12
        gcd(A, B); A, B ~ uniform(1, n); cost: iterations; where: n <= 13; budget: max <= 5
          budget fails: the maximum is 6 iterations at n = 13, and must be at most 5
    "#]].assert_eq(&lines.collect::<String>());
}

/// Each verdict over a range must be that of judging every value in it.
#[test]
fn a_range_agrees_with_its_values() {
    let calls = [
        "clear(_, n)",
        "square(_, n)",
        "halve(n)",
        "clip(_, n)",
        "grid(_, n, 7 - n)",
        "square(_, N); N ~ uniform(0, n)",
        "clear(_, N); N ~ binomial(n, 1/3)",
    ];
    let limits = [
        "max <= 9",
        "max < n + 1",
        "max >= n",
        "mean <= n / 2",
        "mean = n",
        "P(cost > 3) <= 1/2",
        "P(cost <= n) > 0.9",
    ];
    let cases = Vec::from_iter(calls.iter().flat_map(|call| limits.map(|limit| format!("{call}; budget: {limit}"))));
    let project = project(cases.iter().map(|case| format!("{case}; where: 0 <= n <= 9")));
    let verdicts = |options: &str| -> Vec<Value> {
        budgets(&project.run(&format!("check --format json {options}")).json())
            .map(|it| it["verdict"].clone())
            .collect()
    };
    let each = Vec::from_iter((0..=9).map(|n| verdicts(&format!("--set n={n}"))));
    for (index, verdict) in verdicts("").iter().enumerate() {
        let worst = ["fails", "undecided", "holds"].into_iter().find(|it| each.iter().any(|at| at[index] == *it));
        assert_eq!(verdict.as_str(), worst, "{}", cases[index]);
    }
}

#[test]
fn strict_mode_leaves_undecided_what_holds_with_a_warning() {
    let cases = [
        ("seal(_); cost: operations; budget: max <= 100", true),
        ("take(_, _); cost: operations; budget: max <= 10", true),
        ("take(_, _); cost: operations; budget: mean >= 1", false),
        ("stated(_); cost: operations; budget: max <= 100", false),
        ("rare(_, N); N ~ uniform(1, 99); budget: max <= 1", false),
        ("rare(_, N); N ~ uniform(1, 100); budget: max <= 1", true),
        ("rare(_, N); N ~ uniform(1, 100); budget: P(cost > 1) <= 2%", false),
        ("rare(_, N); N ~ uniform(1, 110); budget: P(cost > 1) <= 2%", true),
        ("rare(_, N); where: N < 100; budget: max <= 1", false),
        ("rare(_, N); where: N <= 100; budget: max <= 1", true),
        ("clear(_, L); L ~ histogram(\"few.csv\"); budget: P(cost > 16) <= 1e-6", true),
        ("clear(_, L); L ~ histogram(\"few.csv\"); budget: P(cost <= 16) >= 99.9%", true),
        ("clear(_, L); L ~ histogram(\"few.csv\"); budget: max <= 16", true),
        ("clear(_, L); L ~ histogram(\"few.csv\"); budget: P(cost > 16) <= 5%", false),
        ("clear(_, L); L ~ histogram(\"few.csv\"); budget: mean <= 16", false),
        ("grid(_, 2, 3); L ~ histogram(\"few.csv\"); budget: max <= 16", false),
        ("clear(_, L); L ~ histogram(\"many.csv\"); budget: P(cost > 16) <= 1e-6", false),
        ("clear(_, L); L ~ histogram(\"shares.csv\"); budget: P(cost > 16) <= 1e-6", true),
        ("again(9); cost: iterations; budget: max <= 1", true),
    ];
    let project = project(cases.iter().map(|case| case.0.into()));
    let (lenient, strict) = (project.run("check --format json"), project.run("check --format json --strict"));
    assert_eq!((lenient.status, strict.status), (0, 1));
    let (lenient, strict) = (lenient.json(), strict.json());
    for ((lenient, strict), (case, is_warned)) in budgets(&lenient).zip(budgets(&strict)).zip(cases) {
        assert_eq!((&lenient["verdict"], lenient["warnings"] != json!([])), (&json!("holds"), is_warned), "{case}");
        assert_eq!(strict["verdict"], if is_warned { "undecided" } else { "holds" }, "{case}");
    }
    let fields = |index: usize| ["annotation", "uncounted", "calibration"].map(|it| &lenient["results"][index][it]);
    assert_eq!(fields(0), [&json!(cases[0].0), &json!(["l->sum"]), &Value::Null]);
    assert_eq!(fields(1)[1], &json!(["memcpy"]));
    project.write("costdist.toml", "strict = true\n");
    assert_eq!(project.run("check --format json").json(), strict);
}

#[test]
fn a_warning_on_a_budget_is_in_the_text_and_in_sarif() {
    let project = project(["take(_, _); cost: operations; budget: max <= 10".into()].into_iter());
    expect![[r#"
        a.c:1: take: budget holds: the maximum is 1 operation, and must be at most 10
          note: `memcpy` has no body here and is not counted
        warning: this budget holds, but calls of `memcpy` are not counted; put a `// Cost:` comment before the prototype or the statement
         --> a.c:1:53
          |
        1 | // Toanalyze: take(_, _); cost: operations; budget: max <= 10
          |                                                     ^^^^^^^^^

        ok: 1 budget, 1 held with a warning; 1 annotation in 1 file
        [0]
        warning: budget cannot be decided: the maximum is 1 operation, and must be at most 10, but calls of `memcpy` are not counted; put a `// Cost:` comment before the prototype or the statement
         --> a.c:1:53
          |
        1 | // Toanalyze: take(_, _); cost: operations; budget: max <= 10
          |                                                     ^^^^^^^^^

        FAILED: 1 budget, 1 undecided; 1 annotation in 1 file
        [1]
    "#]].assert_eq(&(project.run("check").transcript() + &project.run("check --strict").transcript()));
    let results = &project.run("check --format sarif").json()["runs"][0]["results"];
    assert_eq!((&results[0]["ruleId"], &results[0]["level"]), (&json!("budget-warning"), &json!("warning")));
}

#[test]
fn what_a_model_cannot_see_and_a_misread_column_get_warnings() {
    let cases = [
        "find(_, _)",
        "find(_, _); cost: iterations",
        "count(_)",
        "again(9); cost: iterations",
        "depth(9); cost: iterations",
        "depth(9); cost: operations",
        "grid(_, L, T); L, T ~ histogram(\"log.csv\", \"length\", \"taps\")",
        "grid(_, L, T); L, T ~ histogram(\"many.csv\", \"length\", \"count\")",
    ];
    let report = project(cases.iter().map(|case| case.to_string())).run("check --format json").json();
    expect![[r#"
        a.c:32: the `assignments` model counts nothing for a round of this loop; use `cost: operations`, or give a round a `// Cost:` comment
        a.c:36: the `iterations` model counts nothing for a round of the loop that a `goto` makes here; use `cost: operations`, or give a round a `// Cost:` comment
        a.c:38: the `iterations` model counts nothing for a round of the recursion of `depth`; use `cost: operations`, or give a round a `// Cost:` comment
        a.c:7: `taps` is taken for counts, not for values of `T`: `L` and `T` are drawn independently from one column. To draw them from one row, write `rows` for `histogram`
    "#]].assert_eq(&warnings(&report));
}

#[test]
fn a_price_that_matches_nothing_in_the_project_gets_a_warning() {
    let project = Project::new(&[
        ("costdist.toml", "[models.radio.functions]\nradio_akc = 900\nradio_off = 5\nflash_erase = 7\n"),
        ("a.c", "void radio_ack(void);\n// Toanalyze: finish(); cost: radio\nvoid finish(void) { radio_ack(); }\n"),
        ("drivers/flash.h", "/* radio_off */ #include \"a//b.h\"\nvoid /**/ flash_erase(void); // radio_akc\n"),
    ]);
    expect![[r#"
        a.c:3: `radio_ack` has no cost, and `radio_akc` in `[models.radio.functions]` matches nothing here
        costdist.toml:2: `radio_akc` matches no function in the C files of this project, so its cost is never charged
        costdist.toml:3: `radio_off` matches no function in the C files of this project, so its cost is never charged
    "#]]
    .assert_eq(&warnings(&project.run("analyze a.c --format json").json()));
}

#[test]
fn budgets_that_hold_value_by_value_pass_the_check() {
    let case = "gcd(A, B); A, B ~ uniform(1, n); cost: iterations; where: n <= 12; budget: max <= 5";
    expect![[r#"
        a.c:1: gcd: budget holds: the maximum is at most 5 for all n with 1 <= n <= 12
          note: With values for the parameters (`at:`), running the function may give an exact table.
        ok: 1 budget, 1 held; 1 annotation in 1 file
        [0]
    "#]]
    .assert_eq(&project([case.into()].into_iter()).run("check").transcript());
}
