//! Warnings on budgets and guesses, as the editor shows them.

use super::*;
use crate::Reservation;
use expect_test::expect;

#[test]
fn a_warning_on_a_budget_is_a_problem_and_follows_strict_mode() {
    let disk = Arc::new(FakeDisk::default());
    let mut workspace = Workspace::new(disk.clone());
    workspace
        .open(&path("main.c"), "void slow(void);\n// Toanalyze: f(); budget: max <= 1\nvoid f(void) { slow(); }\n");
    let lenient = diagnostics(&main(&workspace));
    workspace.files_changed(&[disk.write("costdist.toml", "strict = true\n")]);
    expect![[r#"
        Hint `max <= 1`: budget holds: the maximum is 0 steps, and must be at most 1
        Warning `max <= 1`: this budget holds, but calls of `slow` are not counted; put a `// Cost:` comment before the prototype or the statement
        Warning `max <= 1`: budget cannot be decided: the maximum is 0 steps, and must be at most 1, but calls of `slow` are not counted; put a `// Cost:` comment before the prototype or the statement
    "#]].assert_eq(&(lenient + &diagnostics(&main(&workspace))));
}

#[test]
fn a_guess_is_marked_until_the_word_is_declared() {
    let text = "static __IO int n;\n// Toanalyze: f()\nvoid f(void) { n = 3; while (n) n--; }\n";
    let mut workspace = Workspace::new(Arc::new(FakeDisk::default()));
    workspace.open(&path("main.c"), text);
    let reservation = |snapshot: Snapshot| snapshot.reservation(snapshot.annotations().unwrap()[0]).unwrap();
    assert_eq!(reservation(main(&workspace)), Some(Reservation::Guess));
    replace(&mut workspace, "static", "\n\nstatic");
    assert!(diagnostics(&main(&workspace)).starts_with("Warning `__IO`: `__IO` is not declared"));
    replace(&mut workspace, "static", "#define __IO\nstatic");
    assert_eq!(reservation(main(&workspace)), None);
}
