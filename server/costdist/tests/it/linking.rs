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
        "#pragma weak hook\nint hook(void) { return 1; }",
        "int hook(void) { return 1; } _Pragma(\"weak hook\")",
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

#[test]
fn a_rival_is_found_however_it_is_written() {
    let main =
        "__weak int hook(void) { return 1; }\n// Toanalyze: f(); measure: return\nint f(void) { return hook(); }";
    for strong in ["int (hook)(void) { return 2; }", "#define NAME hook\nint NAME(void) { return 2; }"] {
        assert_eq!(linked(&[("a.c", main), ("b.c", strong)])[0]["mean"], "2", "{strong}");
    }
    let alias = "static int two(void) { return 2; } int hook(void) __attribute__((alias(\"two\")));";
    assert_eq!(linked(&[("a.c", main), ("b.c", alias)])[0]["status"], "unsupported");
}

#[test]
fn functions_and_constants_are_linked_wherever_they_are_named() {
    let declarations = "int hook(void); static int (*const table[])(void) = { hook }; extern const int LIMIT;
        struct ops { int (*run)(void); }; extern const struct ops OPS;
        static int call(int (*it)(void)) { return it(); }";
    let others = [
        ("b.c", "int hook(void) { return 7; }"),
        ("c.c", "int hook(void); struct ops { int (*run)(void); }; const struct ops OPS = { hook };"),
        ("d.c", "const int OTHER = 1, LIMIT = 7;"),
    ];
    for value in ["table[0]()", "call(hook)", "OPS.run()", "LIMIT"] {
        let main = format!("{declarations}\n// Toanalyze: f(); measure: return\nint f(void) {{ return {value}; }}");
        assert_eq!(linked(&[&[("a.c", &*main)], &others[..]].concat())[0]["mean"], "7", "{value}");
    }
}

#[test]
fn a_weak_constant_is_unknown_where_another_replaces_it() {
    let main = "__weak const int TRIES = 1;\n// Toanalyze: f(); measure: return\nint f(void) { return TRIES; }";
    let alone = &linked(&[("a.c", main), ("b.c", "extern const int TRIES;")])[0];
    assert_eq!(alone["mean"], "1");
    assert!(alone["notes"].to_string().contains("`TRIES` is weak"));
    assert_eq!(linked(&[("a.c", main), ("b.c", "const int TRIES = 100;")])[0]["status"], "bounded");
}

#[test]
fn a_linked_file_is_read_with_its_own_switches() {
    let entry = |file, command| json!({"directory": ".", "file": file, "command": command});
    let project = Project::new(&[
        ("a.c", "int g(void);\n// Toanalyze: f(); measure: return\nint f(void) { return 1000 * g() + (char)255; }"),
        ("b.c", "int g(void) { return (char)VALUE; }"),
        ("b.rsp", "-funsigned-char -DVALUE=200"),
        ("compile_commands.json", &json!([entry("a.c", "gcc"), entry("b.c", "gcc @b.rsp")]).to_string()),
    ]);
    assert_eq!(project.run("analyze a.c --format json").json()["results"][0]["mean"], "199999");
}

#[test]
fn a_linked_constant_says_what_it_rests_on() {
    let main = "extern const int N;\n// Toanalyze: f(); measure: return\nint f(void) { return N > 3; }";
    let other = |default| format!("#include \"board.h\"\n{default}const int N = BOARD_N;");
    let guessed = &linked(&[("a.c", main), ("b.c", &other("#ifndef BOARD_N\n#define BOARD_N 1\n#endif\n"))])[0];
    for note in ["`N` is taken from b.c", "`board.h` was not found", "`BOARD_N` is taken as undefined"] {
        assert!(guessed["notes"].to_string().contains(note), "{note}");
    }
    assert_eq!(linked(&[("a.c", main), ("b.c", &other(""))])[0]["status"], "bounded");
}

#[test]
fn any_number_of_files_is_linked() {
    let handlers = Vec::from_iter((0..70).map(|n| (format!("h{n}.c"), format!("int h{n}(void) {{ return {n}; }}"))));
    let names: String = (0..70).map(|n| format!("h{n}, ")).collect();
    let prototypes: String = (0..70).map(|n| format!("int h{n}(void); ")).collect();
    let answer = |value: &str| {
        let main = format!(
            "{prototypes} int work(void); struct menu {{ int id; int (*run[70])(void); }};
            static const struct menu MENU = {{ 1, {{ {names} }} }};
            // Toanalyze: f(); measure: return
            int f(void) {{ int done = work(); {value}; return done + MENU.id; }}"
        );
        let mut files = vec![("a.c", &*main), ("w.c", "int work(void) { return 6; }")];
        files.extend(handlers.iter().map(|(name, text)| (&**name, &**text)));
        linked(&files)[0]["mean"].take()
    };
    assert_eq!([answer("(void)(done)"), answer("MENU.run[0]()")], ["7", "7"]);
    assert_eq!(answer(&format!("done += {}0", names.replace(", ", "() + "))), "2422");
}

#[test]
fn code_with_a_missing_part_is_not_taken_for_whole() {
    let status = |before: &str, inside: &str| {
        let source = format!("{before}\n// Toanalyze: f(); measure: return\nint f(void) {{ {inside} }}");
        first_result(&source.replace('@', "\n#include \"list.def\"\n"), "")["status"].clone()
    };
    assert_eq!(status("const int T[4] = {@};", "return T[1] > 0;"), "bounded");
    assert_eq!(status("enum { FIRST, @ COUNT };", "return COUNT;"), "unsupported");
    assert_eq!(status("", "int n = 0; @ return n;"), "unsupported");
    assert_eq!(status("@", "return 1;"), "exact");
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
    let check = |name| {
        let source = format!("{DEFAULTED}// Toanalyze: {name}(); measure: return; budget: max <= 32");
        Project::new(&[("a.c", &source)]).run("check").stdout
    };
    let (sure, guessed) = (check("g"), check("f"));
    assert!(sure.contains("budget holds") && sure.contains("  note: the header `board.h`"), "{sure}");
    assert!(guessed.contains("cannot be decided") && guessed.contains("warning: `TAPS` is taken"), "{guessed}");
}
