//! What is said of a change, and what `--fail-above` makes of it.

use super::{changes, committed, edited, looping};
use expect_test::expect;

const SEARCH: &str = "// Toanalyze: f(_, n)\n//   where: n >= 1\n//   cost: iterations\n\
    int f(int *a, int n) {\n  for (int i = 0; i < n; i++) if (a[i] == 0) return i;\n  return -1;\n}\n";

#[test]
fn a_crossing_names_the_inputs_on_both_sides() {
    let project = edited(&looping("2 * n"), &looping("n + 8"));
    expect![[r#"
        f.c:1: f: dearer by 8 - L iterations for L <= 7, cheaper by L - 8 iterations for L >= 9
          mean        21 -> 18.5
          worst case  40 -> 28

        Since HEAD: 1 mixed
        [0]
    "#]]
    .assert_eq(&project.run("diff HEAD").transcript());
    let report = project.run("diff HEAD --format json").json();
    let change = &report["changes"][0];
    assert_eq!((&report["version"], &change["change"]), (&1.into(), &"mixed".into()));
    assert_eq!(change["dearer_when"], "L <= 7");
    assert_eq!((&change["before"]["mean"], &change["after"]["mean"]), (&"21".into(), &"37/2".into()));
}

#[test]
fn a_change_of_growth_stands_first() {
    let function = |name: &str, bound: &str| {
        format!(
            "// Toanalyze: {name}(n)\n//   where: 1 <= n <= 1000\nint {name}(int n) {{ int s = 0; for (int i = 0; i < {bound}; i++) s++; return s; }}\n"
        )
    };
    let before = [function("a", "n"), function("b", "n"), function("c1", "n"), function("gone", "3 + n")];
    let after = [function("a", "n - 1"), function("b", "n + 1"), function("c1", "n * n"), function("new", "7")];
    let project = edited(&before.concat(), &after.concat());
    expect![[r#"
        f.c:7: c1: dearer by n^2 - n steps for n >= 2
          growth      n -> n^2
          worst case  n + 1 -> n^2 + 1

        f.c:4: b: dearer by 1 step
          worst case  n + 1 -> n + 2

        f.c:1: a: cheaper by 1 step
          worst case  n + 1 -> n

        f.c:10: new: added, with the worst case 8 steps

        f.c:10: gone: removed, with the worst case n + 4 steps

        Since HEAD: 2 dearer, 1 cheaper, 1 added, 1 removed
        [0]
    "#]]
    .assert_eq(&project.run("diff HEAD").transcript());
    expect![[r#"
        ### Cost changes

        Since `HEAD`: 2 dearer, 1 cheaper, 1 added, 1 removed; 1 not within the allowance.

        - ❌ **`c1`** (`f.c:7`): dearer by n^2 - n steps for n \>= 2
          - growth: `n` → `n^2`
          - worst case: `n + 1` → `n^2 + 1`
          - over the allowance of 200%: the worst case rises from 5 to 17 at n = 4
        - **`b`** (`f.c:4`): dearer by 1 step
          - worst case: `n + 1` → `n + 2`
        - **`a`** (`f.c:1`): cheaper by 1 step
          - worst case: `n + 1` → `n`
        - **`new`** (`f.c:10`): added, with the worst case 8 steps
        - **`gone`** (`f.c:10`): removed, with the worst case n + 4 steps
        [1]
    "#]]
    .assert_eq(&project.run("diff HEAD --format markdown --fail-above 200%").transcript());
}

#[test]
fn the_allowance_holds_for_the_mean_and_for_the_worst_case() {
    let status = |before: &str, after: &str, share: &str| {
        edited(&looping(before), &looping(after)).run(&format!("diff HEAD --fail-above {share}")).status
    };
    // The mean goes from 10.5 to 11.5.
    assert_eq!([status("n", "n + 1", "9%"), status("n", "n + 1", "10%")], [1, 0]);
    // The mean falls, and the worst case goes from 20 to 22.
    let peak = "(n == 20 ? 22 : 1)";
    assert_eq!([status("n", peak, "9%"), status("n", peak, "10%")], [1, 0]);
    assert_eq!([status("n", "n - 1", "0%"), status("n", "n", "0"), status("n", "n", "5")], [0, 0, 2]);
    assert_eq!(edited(&looping("n"), &looping("9 * n")).run("diff HEAD").status, 0);
}

#[test]
fn without_values_the_allowance_is_for_all_that_where_allows() {
    let source = |bound: &str, clause: &str| looping(bound).replace("L ~ uniform(1, 20)", clause);
    let run = |clause: &str| edited(&source("n", clause), &source("n + 5", clause)).run("diff HEAD --fail-above 5%");
    assert_eq!([run("where: L >= 100").status, run("at: L = 100").status], [0, 0]);
    let failed = run("where: L >= 99");
    assert!(failed.status == 1 && failed.stdout.contains("rises from 99 to 104 at L = 99"), "{}", failed.stdout);
}

#[test]
fn bounds_that_overlap_prove_nothing() {
    let project = edited(SEARCH, &SEARCH.replace("i < n", "i < 2 * n"));
    assert_eq!(changes(&project, "HEAD"), ["f.c f unknown"]);
    assert!(project.run("diff HEAD").stdout.contains("the limit on its worst case has risen"));
    assert_eq!(["99%", "100%"].map(|it| project.run(&format!("diff HEAD --fail-above {it}")).status), [1, 0]);
    assert_eq!(project.run("diff HEAD --fail-above 100% --strict").status, 1);

    project.write("f.c", SEARCH.replace("  for", "  for (int j = 0; j <= n; j++) a[j] += 1;\n  for"));
    assert_eq!(changes(&project, "HEAD"), ["f.c f dearer"]);
}

#[test]
fn losing_a_bound_or_an_answer_fails_the_gate() {
    for after in [looping("n || *(volatile int *)a"), looping("n +")] {
        let project = edited(&looping("n"), &after);
        assert_eq!(project.run("diff HEAD --fail-above 1000%").status, 1, "{after}");
        assert_ne!(changes(&project, "HEAD"), ["f.c f cheaper"]);
    }
}

#[test]
fn a_function_that_is_never_analysed_is_named() {
    let project = edited(&looping("n +"), &looping("n + +"));
    assert!(project.run("diff HEAD").stderr.contains("1 function cannot be analysed in either version (f)"));
    assert_eq!(["", "--strict"].map(|it| project.run(&format!("diff HEAD --fail-above 5% {it}")).status), [0, 1]);
}

#[test]
fn another_encoding_is_no_change() {
    let project = committed(&[("f.c", SEARCH)]);
    let text = format!("\u{feff}{}", SEARCH.replace('\n', "\r\n"));
    for bytes in [text.clone().into_bytes(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        project.write("f.c", bytes);
        assert!(project.run("diff HEAD").stdout.starts_with("No cost has changed since HEAD in 1 function"));
    }
}

#[test]
fn a_counter_that_now_wraps_is_not_the_same() {
    let source = looping("n").replace("//   L ~ uniform(1, 20)\n", "");
    let project = edited(&source, &source.replace("int i", "unsigned char i"));
    assert_eq!(changes(&project, "HEAD").len(), 1);
    assert_eq!(project.run("diff HEAD --fail-above 5% --strict").status, 1);
}

#[test]
fn work_that_moves_into_an_uncounted_call_is_no_saving() {
    let after = looping("0").replace("  for", "  clear(a, n);\n  for");
    let project = edited(&looping("n"), &format!("void clear(int *, int);\n{after}"));
    assert_eq!(changes(&project, "HEAD"), ["f.c f unknown"]);
    assert!(project.run("diff HEAD").stdout.contains("new calls: clear"));
}

#[test]
fn random_data_is_compared_on_average() {
    let source = |test: &str| {
        format!(
            "// Toanalyze: f(A)\n//   A[8] ~ uniform(0, 3)\nint f(int *a) {{ int s = 0; for (int i = 0; i < 8; i++) if ({test}) s++; return s; }}\n"
        )
    };
    let project = edited(&source("a[i] == 0"), &source("a[i] <= 1"));
    assert!(project.run("diff HEAD").stdout.contains("on average dearer by 2 steps"));
    project.write("f.c", source("a[i] == 3"));
    assert_eq!(changes(&project, "HEAD"), [""; 0]);
}

#[test]
fn without_formulas_each_input_is_run() {
    let source = |start: &str| {
        format!(
            "// Toanalyze: f(N)\n//   N ~ uniform(1, 6)\n//   cost: iterations\nvoid f(int n) {{ n = {start}; while (n != 1) n = n % 2 ? 3 * n + 1 : n / 2; }}\n"
        )
    };
    // Collatz's steps from 1 to 7 are 0, 1, 7, 2, 5, 8 and 16.
    let project = edited(&source("n"), &source("n + 1"));
    let change = &project.run("diff HEAD --format json").json()["changes"][0];
    assert_eq!(change["summary"], "dearer for N <= 2, or N >= 4, cheaper by 5 iterations for N = 3");
}

#[test]
fn a_change_of_inputs_counts_and_an_impossible_input_does_not() {
    let project = edited(&looping("n"), &looping("n").replace("1, 20", "1, 40"));
    assert_eq!(changes(&project, "HEAD"), ["f.c f dearer"]);
    assert!(project.run("diff HEAD").stdout.contains("the inputs have changed"));
    project.write("f.c", looping("(n > 20 ? 2 * n : n)"));
    assert_eq!(changes(&project, "HEAD"), [""; 0]);
}

#[test]
fn an_annotation_that_one_version_lacks_serves_both() {
    let bare = |bound: &str| looping(bound).replace("Toanalyze", "Note");
    assert_eq!(changes(&edited(&bare("n"), &looping("n")), "HEAD"), [""; 0]);
    assert_eq!(changes(&edited(&bare("n"), &looping("n + 1")), "HEAD"), ["f.c f dearer"]);
    assert_eq!(changes(&edited(&looping("n + 1"), &bare("n")), "HEAD"), ["f.c f cheaper"]);
    let project = edited(&bare("n"), &bare("n + 1"));
    assert!(project.run("diff HEAD").stderr.contains("pass `--all`"));
    assert_eq!(changes(&project, "HEAD --all"), ["f.c f dearer"]);
    assert_eq!(changes(&project, "HEAD --annotation 'f(_, 3)'"), ["f.c f dearer"]);
}

#[test]
fn renaming_and_moving_are_silent() {
    let before = "struct s { int len; int *data; };\n\
        static int step(int x) { return x > 3 ? x - 1 : x; }\n\
        int walk(struct s *p, int key) { for (int i = 0; i < p->len; i++) if (step(p->data[i]) == key) return i; return -1; }\n\
        int sum(int *a, int n) { int t = 0; while (n-- > 0 && a[n]) t += a[n]; return t; }\n";
    let renamed = [("len", "size"), ("step", "next"), ("walk", "find"), ("key", "wanted"), ("int n)", "int m)")];
    let after = renamed.iter().fold(before.to_owned(), |text, (old, new)| text.replace(old, new));
    let after = after.replace("n--", "m--").replace("[n]", "[m]");
    let (first, last) = after.split_at(after.find("int sum").unwrap());
    let project = edited(before, &format!("// A comment.\n\n{first}"));
    project.write("lib/sum.c", last);
    expect![[r#"
        No cost has changed since HEAD in 3 functions
        [0]
    "#]]
    .assert_eq(&project.run("diff HEAD --all").transcript());

    let source = looping("n");
    let project = edited(&source, &source.replace('L', "Length").replace("f(", "g("));
    assert_eq!(changes(&project, "HEAD"), [""; 0]);
}

#[test]
fn another_field_or_argument_is_no_renaming() {
    let source = |bound: &str| {
        format!(
            "struct s {{ int rows, cols; }};\nvoid f(struct s *p, int n, int m) {{ for (int i = 0; i < {bound}; i++); }}\n"
        )
    };
    for (before, after) in [("p->rows", "p->cols"), ("n", "m")] {
        assert_eq!(changes(&edited(&source(before), &source(after)), "HEAD --all"), ["f.c f mixed"]);
    }
}

#[test]
fn a_test_of_other_unknown_data_is_not_the_same() {
    let source = |first: &str, test: &str| {
        let body = format!("int s = 0, k = {first}; for (int i = 0; i < 8; i++) if ({test}) s += a[i]; return s;");
        format!("volatile int x, y;\n// Toanalyze: f(_, _, _, _)\nint f(int *a, float u, int n, int m) {{ {body} }}\n")
    };
    let tests = [("a[i] > 0", "a[7 - i] > 0"), ("x", "y"), ("u > 1.0", "u > 2.0"), ("i < n", "i < m")];
    for (before, after) in tests.map(|(old, new)| (source("0", old), source("0", new))) {
        assert_eq!(changes(&edited(&before, &after), "HEAD"), ["f.c f unknown"], "{after}");
    }
    assert_eq!(changes(&edited(&source("n", "i < k"), &source("m", "i < k")), "HEAD"), ["f.c f unknown"]);
    let harmless = source("0", "( a[i] /* why */ >0 )").replace("+=", "-=");
    assert_eq!(changes(&edited(&source("0", "a[i] > 0"), &harmless), "HEAD"), [""; 0]);
}

#[test]
fn a_branch_without_loops_is_compared_by_what_it_tests() {
    let source = |limit: &str| format!("int f(int x) {{ int y = 0; if (x > {limit}) y = x * x; return y; }}\n");
    let text = edited(&source("9"), &source("3")).run("diff HEAD --all").stdout.to_lowercase();
    assert!(text.contains("dearer by 2 operations for x >= 4 and x <= 9"), "{text}");
}

#[test]
fn names_stay_text_in_markdown() {
    let name = "@team [a](b) <img> `x`.c";
    let project = committed(&[(name, &looping("n"))]);
    project.write(name, looping("n + 1"));
    let text = project.run("diff HEAD --format markdown").stdout;
    assert!(text.contains("- **`f`** (`` @team [a](b) <img> `x`.c:1 ``): dearer by 1 iteration\n"), "{text}");
}

#[test]
fn an_edit_that_the_slice_does_not_show_is_no_reason_to_say_the_same() {
    for (source, old, new) in [
        ("void f(int *a) { int i = 0; while (a[i]) i += 8; }", "+= 8", "+= 1"),
        ("void f(void) { double x = 1000; while (x > 1.0) x = x / 2; }", "1000", "1e300"),
        ("void f(int *a, int *b) { scan(a); }", "scan(a)", "scan(b)"),
        ("void f(const char *a, const char *b) { length(a); }", "length(a)", "length(b)"),
        ("void f(unsigned char n) { for (int i = 0; i < n; i++); }", "unsigned char", "int"),
        ("void f(void) { cheap(); }", "cheap()", "dear()"),
    ] {
        let before = "void cheap(void), dear(void);\nstatic void scan(int *p) { while (*p) p++; }
            static void length(const char *s) { while (*s) s++; }\n";
        let project = edited(&format!("{before}{source}"), &format!("{before}{}", source.replace(old, new)));
        assert_eq!(changes(&project, "HEAD --all").len(), 1, "{source}");
    }
    let source = "void f(int *a, int *to) { int i = 0; while (a[i]) { *to = 1; i += 8; } }";
    let harmless =
        source.replace("= 1;", "= 2;").replace("int i", "int at").replace("[i]", "[at]").replace("i +=", "at +=");
    assert_eq!(changes(&edited(source, &harmless), "HEAD --all"), [""; 0]);
}
