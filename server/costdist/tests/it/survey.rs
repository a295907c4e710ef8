//! `costdist survey`.

use crate::command::Project;
use serde_json::Value;

const SOURCE: &str = "\
extern volatile int ready;
int one(int x) { return x + 1; }
void line(int *a, int n) { for (int i = 0; i < n; i++) a[i] = 0; }
void square(int *a, int n) {
  for (int i = 0; i < 3; i++) a[i] = 1;
  for (int i = 0; i < n; i++) line(a, n);
}
int wait(void) { int polls = 0; while (!ready) polls++; return polls; }
// Toanalyze: many(_)
void many(int *a) { for (int i = 0; i < 5000000; i++) a[i] = 0; }
";

fn results(project: &Project, arguments: &str) -> Vec<Value> {
    let run = project.run(&format!("survey {arguments} --format json"));
    assert_eq!(run.status, 0, "{}", run.stderr);
    run.json()["results"].as_array().unwrap().clone()
}

fn column(results: &[Value], field: &str) -> String {
    Vec::from_iter(results.iter().map(|result| result[field].to_string().replace('"', ""))).join(" ")
}

#[test]
fn every_function_is_listed_dearest_first() {
    let project = Project::new(&[("f.c", SOURCE)]);
    let all = results(&project, "");
    assert_eq!(column(&all, "function"), "wait square line many one");
    assert_eq!(column(&all, "growth").to_lowercase(), "null n^2 n 1 1");
    assert_eq!(column(&all, "inferred"), "true true true false true");
    assert_eq!(column(&results(&project, "--sort worst"), "function"), "wait many square line one");
    assert_eq!(column(&results(&project, "--sort name"), "function"), "line many one square wait");
    assert_eq!(
        (&all[0]["open"]["loops"][0]["loop"], &all[1]["dominant"]["loop"]),
        (&"wait#1".into(), &"line#1".into())
    );
    let text = project.run("survey").stdout;
    assert!(text.contains("no bound for wait#1 (line 8)") && text.contains("mostly in line#1 (line 3)"), "{text}");
}

#[test]
fn an_inferred_annotation_gives_the_same_answer_when_it_is_passed_back() {
    let project = Project::new(&[("f.c", SOURCE)]);
    for result in results(&project, "") {
        let line = format!("analyze f.c --format json --annotation '{}'", result["annotation"].as_str().unwrap());
        let again = &project.run(&line).json()["results"][0];
        assert_eq!((&again["status"], &again["max"]), (&result["status"], &result["max"]));
    }
    assert_eq!(project.run("analyze f.c --function line --format json").json()["results"][0]["inferred"], true);
}

#[test]
fn faults_in_the_code_do_not_fail_it_and_a_wrong_call_does() {
    let project =
        Project::new(&[("f.c", "#include \"gone.h\"\nint good(void) { return 0; }\nint bad(void) { return +; }\n")]);
    project.write("binary.c", [0, 159, 146, 150]);
    assert_eq!(column(&results(&project, ""), "status"), "exact error");
    assert!(project.run("survey").stderr.contains("1 header could not be found (gone.h)"));
    for line in ["survey missing.c", "survey --cost cycles", "survey --function ugly"] {
        assert_eq!(project.run(line).status, 2, "{line}");
    }
    assert!(Project::new(&[]).run("survey").stderr.contains("nothing was surveyed"));
}

#[test]
fn calls_between_files_are_counted_on_request() {
    let caller = "typedef int word;\n#include \"inline.h\"\nvoid line(int *, int);\nvoid top(int *a) { line(a, 7); }\n";
    let header = "static inline word twice(word x) { return 2 * x; }\n";
    let project = Project::new(&[("f.c", SOURCE), ("top.c", caller), ("inline.h", header)]);
    assert!(project.run("survey").stderr.contains("pass `--link`"));
    assert_eq!(column(&results(&project, "--function top --link --cost iterations"), "max"), "7");
    assert_eq!(column(&results(&project, "--function twice"), "file"), "inline.h");
    assert_eq!(column(&results(&project, "--function twice"), "status"), "exact");
}

#[test]
fn the_users_text_stays_text() {
    let source = "int f(void) { /* </li><script>alert(1)</script> */ return 0; }\n";
    let project = Project::new(&[("=<b>,&.c", source)]);
    let page = project.run("survey --format html").stdout;
    assert!(page.contains("&lt;/li&gt;&lt;script&gt;alert(1)") && page.contains("=&lt;b&gt;,&amp;.c:1"));
    assert_eq!((page.matches("<script>").count(), page.matches("<b>").count()), (1, 0));
    assert!(project.run("survey --format csv").stdout.contains("\n\"'=<b>,&.c\",1,f,exact,"));
}

/// Past the size up to which every survey is thorough.
fn large(source: &str) -> Project {
    Project::new(&[("f.c", &format!("{source}/*{}*/\n", " ".repeat(40_000)))])
}

#[test]
fn small_functions_get_the_same_answers_at_the_quick_pace() {
    let [quick, thorough] = ["", "--thorough"].map(|flag| results(&large(SOURCE), flag));
    for field in ["function", "annotation", "status", "max", "open", "dominant"] {
        assert_eq!(column(&quick, field), column(&thorough, field));
    }
}

#[test]
fn a_large_caller_is_blamed_only_for_a_loop_that_its_callee_cannot_bound_and_that_it_runs() {
    let filler = "a[0] += a[1] * 3;\n".repeat(60);
    let source = format!(
        "{SOURCE}
        void drains(int *a, int n) {{ line(a, n); {filler} wait(); }}
        void skips(int *a, int n) {{ int patient = 0; line(a, n); {filler} if (patient) wait(); }}"
    );
    let project = large(&source);
    let row = |text: &str, name: &str| {
        Vec::from_iter(text.lines().skip_while(|line| !line.starts_with(name)).take(2).map(|line| line.to_owned()))
    };
    let (quick, thorough) = (project.run("survey").stdout, project.run("survey --thorough").stdout);
    assert_eq!(row(&quick, "drains")[1].trim(), "no bound for wait#1 (line 8); `--thorough` may find a bound");
    assert_eq!(row(&thorough, "drains")[1].trim(), "no bound for wait#1 (line 8)");
    assert!(row(&quick, "skips")[0].contains(" N iterations"), "{quick}");
    // A round of `line` has 5 operations and one of `wait` 3, and all else has 306.
    let all = results(&project, "");
    let worst = all.iter().find(|it| it["function"] == "drains").unwrap()["open"]["worst"].as_str().unwrap();
    expect_test::expect!["5*rounds_line_1 + 3*rounds_wait_1 + 306"].assert_eq(worst);
}

#[test]
fn the_loop_with_most_of_a_bound_is_named() {
    let source = "\
static int find(int *a, int n) { int i = 0; while (i < n && a[i]) i++; return i; }
void inner(int *a, int n) { for (int i = 0; i < n; i++) { if (a[i] == 7) break; find(a, n); } find(a, 3); }
void outer(int *a, int n) { for (int i = 0; i < n; i++) if (a[i] == 7) { for (int j = 0; j < 8; j++) a[j] = 0; break; } }
void second(int *a, int n) { for (int i = 0; i < 9 && a[i]; i++) ; for (int i = 0; i < n && a[i]; i++) ; }
void split(int *a, int n) { if (*a) for (int i = 0; i < 3 * n && a[i]; i++) ; else { for (int i = 0; i < 2 * n; i++) ; for (int i = 0; i < 2 * n; i++) ; } }
void even(int *a, int n) { for (int i = 0; i < n && a[i]; i++) ; for (int i = 0; i < n && a[i] > 1; i++) ; }
";
    let all = results(&large(source), "--sort name");
    let named = Vec::from_iter(all.iter().map(|it| it["dominant"]["loop"].as_str().unwrap_or("-")));
    assert_eq!(named, ["-", "find#1", "find#1", "outer#1", "second#2", "-"]);
}

#[test]
fn the_do_while_of_a_macro_is_no_round_of_an_inferred_annotation() {
    let source =
        "#define SET(x) do { (x) = 1; } while (0)\nvoid f(int *a) { SET(*a); for (int i = 0; i < 5; i++) SET(a[i]); }";
    let project = Project::new(&[("f.c", source)]);
    let figures = |flags: &str| ["model", "max"].map(|field| column(&results(&project, flags), field));
    assert_eq!([figures(""), figures("--cost iterations")], [["rounds", "5"], ["iterations", "11"]]);
    // The name was free in the first release.
    project.write("costdist.toml", "[models.rounds]\nunit = \"nJ\"\n[models.rounds.weights]\nstore = 7\n");
    assert_eq!([figures(""), figures("--cost rounds")], [["iterations", "11"], ["rounds", "42"]]);
}

#[test]
fn static_functions_of_one_name_keep_their_loops_apart() {
    let project = Project::new(&[
        ("a.c", "int busy(void);\n\nstatic void wait(void) { while (busy()); }\nvoid spin(void) { wait(); }"),
        (
            "b.c",
            "void spin(void);\nstatic void wait(void) { for (int i = 0; i < 5; i++); }\nvoid f(void) { wait(); spin(); }",
        ),
    ]);
    let text = project.run("survey --link --function f").stdout;
    assert!(text.contains("no bound for wait'#1 (a.c:3)"), "{text}");
    let entry =
        |file: &str| serde_json::json!({ "directory": project.path(), "file": file, "arguments": ["gcc", file] });
    project.write("compile_commands.json", serde_json::json!([entry("a.c"), entry("b.c")]).to_string());
    let advised = crate::command::run(project.path(), &["analyze", "b.c", "--annotation", "f(); cost: iterations"]);
    let said = advised.stdout + &advised.stderr;
    assert!(said.contains("state it: `loop: wait#1 <= R`"), "{said}");
}

#[test]
fn a_sum_with_no_closed_form_is_not_called_unbounded() {
    let source = "void f(int n, int m) {
        for (int i = 1; i < m + n; i *= 2) for (int j = 2 * n; j <= i + 3; j += 2);
        for (int k = 0; k < n; k++);
    }";
    let text = Project::new(&[("f.c", source)]).run("survey").stdout;
    assert!(text.contains("no closed form") && !text.contains("no bound"), "{text}");
}

#[test]
fn a_loop_that_ends_by_chance_has_no_order_of_growth() {
    let source = "// Toanalyze: f(); cost: iterations\nvoid f(void) {\n// Probability: 1/2\nwhile (busy());\n}";
    let all = results(&Project::new(&[("f.c", source)]), "");
    assert!(all[0]["status"] == "exact" && all[0]["growth"].is_null(), "{}", all[0]);
}
