//! Answers that rest on other files: those of the compilation database, and headers that are missing.

use crate::command::{Project, first_result};
use serde_json::{Value, json};

fn linked(files: &[(&str, &str)]) -> Value {
    let entry = |(name, _): &(&str, &str)| json!({"directory": ".", "file": name, "command": "gcc"});
    let project = Project::new(files);
    project.write("compile_commands.json", Value::from_iter(files.iter().map(entry)).to_string());
    project.run("analyze a.c --format json").json()["results"].clone()
}

#[test]
fn a_structure_that_two_files_define_alike_is_one_type() {
    for definition in ["typedef struct queue { int n; } Q;", "typedef struct { struct { char c; } in; int n; } Q;"] {
        let main = format!(
            "{definition} void reset(Q *q);
            // Toanalyze: one(_); measure: return
            int one(Q *p) {{ p->n = 5; reset(p); return p->n; }}
            // Toanalyze: two(_, _); measure: return
            int two(Q *p, Q *q) {{ p->n = 5; reset(q); return p->n; }}"
        );
        let results = linked(&[("a.c", &main), ("b.c", &format!("{definition} void reset(Q *q) {{ q->n = 0; }}"))]);
        assert_eq!(results[0]["mean"], "0", "{definition}");
        assert_eq!(results[1]["status"], "bounded", "{definition}");
    }
}

#[test]
fn a_weak_function_gives_way_as_it_does_to_the_linker() {
    let caller = "// Toanalyze: f(); measure: return\nint hook(void); int f(void) { return hook(); }\n";
    let strong = ("c.c", "static int two(void) { return 2; } int hook(void) { return two(); }");
    for weak in [
        "__attribute__((weak)) int hook(void) { return 1; }",
        "int hook(void) __attribute__((__weak__)); int hook(void) { return 1; }",
        "__weak int hook(void) { return 1; }",
    ] {
        let main = format!("{caller}// Toanalyze: hook(); measure: return\n{weak}");
        let results = linked(&[("a.c", &main), strong]);
        assert_eq!([&results[0]["mean"], &results[1]["mean"]], ["2", "1"], "{weak}");
        assert_eq!(linked(&[("a.c", caller), ("b.c", weak), strong])[0]["mean"], "2", "{weak}");
        let alone = &linked(&[("a.c", caller), ("b.c", weak)])[0];
        assert_eq!(alone["mean"], "1");
        assert!(alone["notes"].to_string().contains("`hook` is weak"), "{weak}");
    }
}

const DEFAULTED: &str = "#include \"board.h\"
#ifndef TAPS
#define TAPS 16
#endif
#define TWICE (2 * TAPS)
#define OWN 4
int f(void) { return TWICE; }
int g(void) { return OWN; }
";

#[test]
fn a_default_that_a_missing_header_may_replace_is_noted_where_it_is_used() {
    let notes =
        |name| first_result(&format!("{DEFAULTED}// Toanalyze: {name}(); measure: return"), "")["notes"].to_string();
    assert!(notes("f").contains("`TAPS` is taken as undefined, though the missing `board.h` may define it"));
    assert!(!notes("g").contains("TAPS"));
}

#[test]
fn check_says_what_a_budget_that_holds_rests_on() {
    let source = format!("{DEFAULTED}// Toanalyze: f(); measure: return; budget: max <= 32");
    let run = Project::new(&[("a.c", &source)]).run("check");
    assert!(run.stdout.contains("budget holds") && run.stdout.contains("  note: `TAPS` is taken"), "{}", run.stdout);
}
