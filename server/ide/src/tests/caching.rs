use super::{FILL, FIND, FakeDisk, diagnostics, main, path, replace};
use crate::workspace::Solver;
use crate::{Cancelled, HoverOptions, Snapshot, Workspace};
use costdist_analysis::Solution;
use expect_test::expect;
use parking_lot::Mutex;
use std::sync::{Arc, mpsc};

fn workspace(text: &str, solver: Solver) -> (Workspace, Arc<FakeDisk>) {
    let disk = Arc::new(FakeDisk::default());
    let mut workspace = Workspace::with_solver(disk.clone(), solver);
    workspace.open(&path("main.c"), text);
    (workspace, disk)
}

/// A solver, and a function that analyses the whole file and names what had to be solved.
fn counting() -> (Solver, impl Fn(&Workspace) -> Vec<String>) {
    let solved = Arc::new(Mutex::new(Vec::new()));
    let log = solved.clone();
    let solver: Solver = Box::new(move |problem, cancel| {
        log.lock().push(problem.name.to_string());
        Solution::new(problem, cancel)
    });
    (solver, move |workspace: &Workspace| {
        diagnostics(&main(workspace));
        std::mem::take(&mut *solved.lock())
    })
}

fn hover(snapshot: &Snapshot, on: &str) -> Result<String, Cancelled> {
    Ok(snapshot.hover(snapshot.text().find(on).unwrap(), HoverOptions::default())?.unwrap().markdown)
}

#[test]
fn an_edit_solves_only_what_it_can_affect() {
    let numbered: String = (0..200).map(|index| FILL.replace("fill", &format!("f{index}"))).collect();
    let caller = "// Toanalyze: twice(_, n)\nvoid twice(int *a, int n) { fill(a, n); fill(a, n); }\n";
    let (solver, solved) = counting();
    let (mut workspace, _) = workspace(&format!("{FILL}{caller}{FIND}{numbered}"), solver);
    assert_eq!(solved(&workspace).len(), 203);

    replace(&mut workspace, "i++) a[i]", "i += 2) a[i]");
    assert_eq!(solved(&workspace), ["fill", "twice"]);
    replace(&mut workspace, "int i = 0;\n  while", "int i = 1;\n  while");
    assert_eq!(solved(&workspace), ["find"]);

    replace(&mut workspace, caller, "");
    replace(&mut workspace, "", &format!("/* moved 🦀 */\n\nint unrelated;\n{caller}"));
    replace(&mut workspace, "at: n = 4", "at: n = 5");
    replace(&mut workspace, "  return i;", "\n\t// a comment\n  return   i;");
    assert_eq!(solved(&workspace), [""; 0]);
}

#[test]
fn answers_follow_headers_with_unsaved_buffers_first() {
    let text =
        format!("#include \"inc/../step.h\"\n{}", FILL.replace("i++", "i += STEP").replace("(1, n)", "(12, 12)"));
    let (mut workspace, disk) = workspace(&text, Box::new(Solution::new));
    let cost = |workspace: &Workspace, steps: u32| {
        hover(&main(workspace), "fill(int").unwrap().contains(&format!("always **{steps}**"))
    };
    assert!(!cost(&workspace, 12));
    assert_eq!(workspace.files_changed(&[disk.write("step.h", "#define STEP 1\n")]), [path("main.c")]);
    assert!(cost(&workspace, 12));
    assert_eq!(workspace.open(&path("step.h"), "#define STEP 3\n"), [path("step.h"), path("main.c")]);
    assert!(cost(&workspace, 4));
    assert_eq!(workspace.close(&path("step.h")), [path("main.c")]);
    assert!(cost(&workspace, 12));
    assert!(workspace.files_changed(&[disk.write("other.h", "")]).is_empty());
}

#[test]
fn answers_follow_linked_files_and_only_those() {
    let (mut workspace, disk) = workspace("", Box::new(Solution::new));
    let entry = |name: &str| format!(r#"{{"directory": "/project", "file": "{name}", "command": "gcc -c {name}"}}"#);
    let database = disk.write("compile_commands.json", &format!("[{}]", ["main.c", "a.c", "b.c"].map(entry).join(",")));
    let callee = |rounds: u32| format!("void g(int *a) {{ for (int i = 0; i < {rounds}; i++) a[i] = 0; }}\n");
    let (a, b) = (disk.write("a.c", &callee(3)), disk.write("b.c", "int other;\n"));
    workspace.files_changed(&[database]);
    workspace.open(&path("main.c"), "void g(int *);\n// Toanalyze: f(_)\nvoid f(int *a) { g(a); }\n");
    let says = |workspace: &Workspace, cost: &str| hover(&main(workspace), "f(int").unwrap().contains(cost);
    assert!(says(&workspace, "**3**"));
    assert_eq!(workspace.open(&b, "int another;\n"), std::slice::from_ref(&b));
    assert!(workspace.open(&a, &callee(4)).contains(&path("main.c")) && says(&workspace, "**4**"));
    workspace.open(&a, "");
    assert!(says(&workspace, "**0**"));
    assert!(workspace.open(&b, &callee(5)).contains(&path("main.c")) && says(&workspace, "**5**"));
    workspace.close(&b);
    workspace.close(&a);
    assert!(says(&workspace, "**3**"));
}

#[test]
fn closing_a_file_frees_its_unit() {
    let (mut workspace, _) = workspace(FILL, Box::new(Solution::new));
    diagnostics(&main(&workspace));
    let unit = Arc::downgrade(&main(&workspace).unit().unwrap());
    assert_eq!(unit.strong_count(), 1);
    workspace.close(&path("main.c"));
    assert_eq!(unit.strong_count(), 0);
}

#[test]
fn a_slow_function_delays_no_other_and_its_stale_work_is_dropped() {
    let (started, running) = mpsc::channel();
    let first_time = Mutex::new(Some(started));
    let solver: Solver = Box::new(move |problem, cancel| {
        let started = first_time.lock().take();
        if let Some(started) = started {
            started.send(()).unwrap();
            while !cancel.is_cancelled() {
                std::thread::yield_now();
            }
        }
        Solution::new(problem, cancel)
    });
    let (mut workspace, _) = workspace(&format!("{FILL}{FIND}"), solver);
    let stale = main(&workspace);
    let slow = std::thread::spawn(move || hover(&stale, "fill(int"));
    running.recv().unwrap();
    assert!(hover(&main(&workspace), "find(const").unwrap().contains("bounds only"));

    replace(&mut workspace, "", "\n");
    assert_eq!(slow.join().unwrap(), Err(Cancelled));
    assert!(hover(&main(&workspace), "fill(int").unwrap().contains("**exact**"));
}

#[test]
fn a_panic_costs_one_answer() {
    let solver: Solver = Box::new(|problem, cancel| {
        assert_ne!(&*problem.name, "find", "this panic is part of the test");
        Solution::new(problem, cancel)
    });
    let (workspace, _) = workspace(&format!("{FIND}{FILL}"), solver);
    expect![[r#"
        Error `find`: costdist failed on this function; its log has the details
    "#]]
    .assert_eq(&diagnostics(&main(&workspace)));
    assert!(hover(&main(&workspace), "fill(int").unwrap().contains("**exact**"));
}
