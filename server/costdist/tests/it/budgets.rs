use crate::command::Project;
use expect_test::expect;
use serde_json::json;

const CODE: &str = "void fill(int *a, int n) { int i = 0; for (; i < n; i++) a[i] = 0; }
void clip(int *a, int n) { int i = 0; for (; i < n; i++) if (a[i] < 0) a[i] = 0; }
void down(int x) { while (x != 0) x--; }
enum { LIMIT = 11 };
";

/// `fill` costs 2 to 11, each with probability 1/10.
const FILL: &str = "fill(_, N); N ~ uniform(1, 10)";
/// `clip` costs between 1 and N + 1.
const CLIP: &str = "clip(_, N); N ~ uniform(1, 10)";
/// `down` costs 0, 1 or 2, or never ends, each with probability 1/4.
const DOWN: &str = "down(X); X ~ uniform(-1, 2)";

#[test]
fn verdicts_are_right_at_their_edges() {
    let cases = [
        (FILL, "P(cost > 9) <= 20%", "holds"),
        (FILL, "P(cost > 9) < 20%", "fails"),
        (FILL, "P(cost >= 9) = 30%", "holds"),
        (FILL, "P(cost >= 8.5) = 30%", "holds"),
        (FILL, "P(cost < 4) = 20%", "holds"),
        (FILL, "P(cost <= 4) >= 31%", "fails"),
        (FILL, "P(cost = 4) = 10%", "holds"),
        (FILL, "P(cost != 4.5) = 1", "holds"),
        (FILL, "mean <= 6.5", "holds"),
        (FILL, "mean < 6.5", "fails"),
        (FILL, "max <= LIMIT", "holds"),
        (FILL, "max < 11", "fails"),
        (FILL, "max = 11", "holds"),
        (FILL, "max <= B; at: B = 10", "fails"),
        (FILL, "max <= B", "undecided"),
        (CLIP, "P(cost > 9) <= 20%", "holds"),
        (CLIP, "P(cost > 9) <= 19%", "undecided"),
        (CLIP, "P(cost > 0) <= 99%", "fails"),
        (CLIP, "mean <= 6.5", "holds"),
        (CLIP, "mean <= 6", "undecided"),
        (CLIP, "mean <= 0.5", "fails"),
        (CLIP, "max <= 11", "holds"),
        (CLIP, "max <= 10", "undecided"),
        (DOWN, "P(cost > 100) = 25%", "holds"),
        (DOWN, "mean <= 100", "fails"),
        (DOWN, "max <= 100", "fails"),
        ("fill(_, N); N ~ geometric(1/2)", "max <= 1000", "fails"),
        ("fill(_, N)", "max <= 1000", "fails"),
    ];
    let annotations: String =
        cases.iter().map(|(call, budget, _)| format!("// Toanalyze: {call}; budget: {budget}\n")).collect();
    let report = Project::new(&[("a.c", &(annotations + CODE))]).run("check --format json").json();
    for (index, case) in cases.iter().enumerate() {
        let budget = &report["results"][index]["budgets"][0];
        assert_eq!(budget["verdict"], case.2, "{case:?}: {}", budget["message"]);
    }
}

fn project() -> Project {
    let file = |annotation: &str| format!("// Toanalyze: {annotation}\n{CODE}");
    Project::new(&[
        ("good/a.c", &file(&format!("{FILL}; budget: P(cost > 9) <= 25%"))),
        ("good/plain.c", "not even C"),
        ("bad dir/b.c", &file(&format!("{FILL}\n// budget: mean <= 5"))),
        ("bad dir/c.h", &file("fill(_, N); budget: max <= B")),
        ("bad dir/d.c", &file("fill(_, N); mesure: cost")),
        ("ignored/e.c", &file("none()")),
        (".gitignore", "ignored/\n"),
    ])
}

#[test]
fn check_walks_folders_and_gates_on_budgets() {
    let project = project();
    expect![[r#"
        good/a.c:1: fill: budget holds: P(cost > 9) is 1/5 (20%), and must be at most 25%
        ok: 1 budget, 1 held; 1 annotation in 2 files
        [0]
    "#]]
    .assert_eq(&project.run("check good good/a.c").transcript().replace('\\', "/"));
    expect![[r#"
        error: budget fails: the mean is 6.5 steps, and must be at most 5
         --> bad dir/b.c:2:12
          |
        2 | // budget: mean <= 5
          |            ^^^^^^^^^

        warning: budget cannot be decided: it needs values; add `at: B = ...` to the annotation
         --> bad dir/c.h:1:35
          |
        1 | // Toanalyze: fill(_, N); budget: max <= B
          |                                   ^^^^^^^^

        error: `mesure` is not a clause; did you mean `measure`?
         --> bad dir/d.c:1:27
          |
        1 | // Toanalyze: fill(_, N); mesure: cost
          |                           ^^^^^^ write `measure`

        good/a.c:1: fill: budget holds: P(cost > 9) is 1/5 (20%), and must be at most 25%
        FAILED: 3 budgets, 1 held, 1 failed, 1 undecided; 4 annotations in 5 files, 1 without an answer
        [1]
    "#]]
    .assert_eq(&project.run("check .").transcript().replace('\\', "/"));
    assert_eq!(project.run("check 'bad dir/c.h' --set N=4,B=5").status, 0);
    assert_eq!(project.run("analyze 'bad dir/c.h' --set N=5,B=5").status, 1);
}

#[test]
fn sarif_has_a_result_for_each_fault() {
    let run = project().run("check --format sarif");
    let log = run.json();
    assert_eq!((run.status, &log["version"]), (1, &json!("2.1.0")));
    let (rules, results) = (&log["runs"][0]["tool"]["driver"]["rules"], log["runs"][0]["results"].as_array().unwrap());
    let lines = results.iter().map(|result| {
        assert_eq!(rules[result["ruleIndex"].as_u64().unwrap() as usize]["id"], result["ruleId"]);
        assert!(result["message"]["text"].is_string());
        let place = &result["locations"][0]["physicalLocation"];
        let (file, region) = (&place["artifactLocation"], &place["region"]);
        assert!(
            log["runs"][0]["originalUriBaseIds"][file["uriBaseId"].as_str().unwrap()]["uri"]
                .as_str()
                .unwrap()
                .ends_with('/')
        );
        let fix = &result["fixes"][0]["artifactChanges"][0]["replacements"][0]["insertedContent"]["text"];
        format!(
            "{} {} {} {}:{} {fix}\n",
            result["ruleId"], result["level"], file["uri"], region["startLine"], region["startColumn"]
        )
    });
    expect![[r#"
        "budget-fails" "error" "bad%20dir/b.c" 2:12 null
        "budget-undecided" "warning" "bad%20dir/c.h" 1:35 null
        "input" "error" "bad%20dir/d.c" 1:27 "measure"
    "#]]
    .assert_eq(&lines.collect::<String>());
}

/// gcc's runs of all 601,601 inputs reach 18 steps.
#[test]
fn a_formula_too_tangled_for_a_range_gets_one_from_a_table() {
    let source = "// Toanalyze: f(A, B); A ~ uniform(-500, 500); B ~ uniform(-300, 300); budget: max <= 1000
        int f(int a, int b) { int n = 0; for (int i = a / 4; i <= b % 50; i += 3) if (i >= 0) n += 2; return n; }";
    let run = Project::new(&[("a.c", source)]).run("check");
    assert!(run.stdout.contains("budget holds: the maximum is 18 steps"), "{}", run.stdout);
}
