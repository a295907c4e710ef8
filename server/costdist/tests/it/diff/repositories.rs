//! Where the old version comes from.

use super::{changes, committed, edited, looping};
use crate::command::{Project, commit, git, run};
use std::fs;

const CALLER: &str =
    "#include \"size.h\"\nvoid fill(int *, int);\n// Toanalyze: top(_)\nvoid top(int *a) { fill(a, SIZE); }\n";
const CALLEE: &str = "void fill(int *a, int n) { for (int i = 0; i < n; i++) a[i] = 0; }\n";

fn database(project: &Project, files: &[&str]) {
    let entry =
        |file| serde_json::json!({ "directory": project.path(), "file": file, "command": format!("gcc -c {file}") });
    project.write("compile_commands.json", serde_json::Value::from_iter(files.iter().map(entry)).to_string());
}

#[test]
fn a_change_in_a_header_or_a_callee_reaches_the_caller() {
    let project = committed(&[("top.c", CALLER), ("fill.c", CALLEE), ("size.h", "#define SIZE 8\n")]);
    database(&project, &["top.c", "fill.c"]);
    assert_eq!(changes(&project, "HEAD"), [""; 0]);
    project.write("size.h", "#define SIZE 7\n");
    assert_eq!(changes(&project, "HEAD top.c"), ["top.c top cheaper"]);
    project.write("fill.c", CALLEE.replace("i < n", "i < 2 * n"));
    assert_eq!(changes(&project, "HEAD top.c"), ["top.c top dearer"]);
}

#[test]
fn a_callee_is_found_in_a_file_that_the_build_no_longer_lists() {
    let project = committed(&[("top.c", CALLER), ("fill.c", CALLEE), ("size.h", "#define SIZE 8\n")]);
    fs::rename(project.path().join("fill.c"), project.path().join("clear.c")).unwrap();
    database(&project, &["top.c", "clear.c"]);
    assert_eq!(changes(&project, "HEAD --all"), [""; 0]);
}

#[test]
fn a_function_in_a_header_is_read_through_a_file_that_includes_it() {
    let header =
        |bound: &str| format!("static inline void clear(word *a) {{ for (int i = 0; i < {bound}; i++) a[i] = 0; }}\n");
    let project =
        committed(&[("a.c", "typedef int word;\nenum { N = 4 };\n#include \"a.h\"\n"), ("a.h", &header("N"))]);
    project.write("a.h", header("N + 1"));
    assert_eq!(changes(&project, "HEAD --all"), ["a.h clear dearer"]);
}

#[test]
fn a_renamed_file_is_followed() {
    let project = committed(&[("old/f.c", &looping("n"))]);
    fs::remove_dir_all(project.path().join("old")).unwrap();
    assert_eq!(changes(&project, "HEAD old"), ["old/f.c f removed"]);
    project.write("new/g.c", looping("n"));
    assert_eq!(changes(&project, "HEAD"), [""; 0]);
    project.write("new/g.c", looping("n + 1"));
    assert_eq!(changes(&project, "HEAD new/g.c"), ["new/g.c f dearer"]);
    assert!(project.run("diff HEAD").stdout.contains("was `f` in `old/f.c`"));
    assert!(run(&project.path().join("new"), &["diff", "HEAD"]).stdout.starts_with("g.c:1: f: dearer"));
}

#[test]
fn each_wrong_call_names_its_cause() {
    let fails = |project: &Project, line: &str, cause: &str| {
        let run = project.run(line);
        assert!(run.status == 2 && run.stdout.is_empty() && run.stderr.contains(cause), "{line}: {}", run.transcript());
    };
    let project = Project::new(&[("f.c", &looping("n"))]);
    fails(&project, "diff HEAD", "is not in a git repository");
    git(project.path(), "init -q -b main");
    fails(&project, "diff HEAD", "has no commit yet");
    commit(project.path());
    fails(&project, "diff mian", "git knows no commit `mian`");
    fails(&project, "diff HEAD:f.c", "git knows no commit");
    fails(&project, "diff HEAD..main", "name one commit");
    fails(&project, "diff f.c", "the revision comes before the paths");
    fails(&project, "diff HEAD g.c", "`g.c` is neither here nor in `HEAD`");
    fails(&project, "diff HEAD . ..", "is outside the repository");
    fails(&project, "diff HEAD --function g", "neither version has a function `g`");
    fails(&project, "diff HEAD --all --cost cycles", "there is no cost model `cycles`");
}

#[test]
fn a_shallow_clone_serves_as_far_as_it_goes() {
    let origin = edited(&looping("n"), &looping("n + 1"));
    commit(origin.path());
    let clone = Project::new(&[]);
    git(clone.path(), &format!("clone -q --depth 1 file://{} .", origin.path().display()));
    assert!(clone.run("diff HEAD~1").stderr.contains("this clone is shallow"));
    clone.write("f.c", looping("n"));
    assert_eq!(changes(&clone, "HEAD"), ["f.c f cheaper"]);
}

#[test]
fn three_dots_stand_for_where_the_branch_began() {
    let project = edited(&looping("n"), &looping("n + 1"));
    commit(project.path());
    git(project.path(), "checkout -q -b topic HEAD~1");
    assert_eq!(changes(&project, "main"), ["f.c f cheaper"]);
    assert_eq!(changes(&project, "main..."), [""; 0]);
}

#[test]
fn a_submodule_is_read_at_its_old_commit() {
    let library = committed(&[("size.h", "#define SIZE 8\n")]);
    let project = committed(&[("f.c", &format!("#include \"lib/size.h\"\n{}", looping("SIZE")))]);
    git(project.path(), &format!("submodule -q add {} lib", library.path().display()));
    commit(project.path());
    project.write("lib/size.h", "#define SIZE 9\n");
    assert_eq!(changes(&project, "HEAD"), ["f.c f dearer"]);
}

#[cfg(unix)]
#[test]
fn a_symbolic_link_leads_where_it_led() {
    let source = format!("#include \"board/size.h\"\n{}", looping("SIZE"));
    let project = Project::new(&[("f.c", &source), ("a/size.h", "#define SIZE 8\n"), ("b/size.h", "#define SIZE 9\n")]);
    let link = project.path().join("board");
    std::os::unix::fs::symlink("a", &link).unwrap();
    commit(project.path());
    fs::remove_file(&link).unwrap();
    std::os::unix::fs::symlink("b", &link).unwrap();
    assert_eq!(changes(&project, "HEAD"), ["f.c f dearer"]);
}

#[test]
fn neither_the_tree_nor_the_index_is_touched() {
    let project = edited(&looping("n"), &looping("n + 1"));
    let state = || ["f.c", ".git/index", ".git/HEAD"].map(|name| fs::read(project.path().join(name)).unwrap());
    let before = state();
    assert_eq!(changes(&project, "HEAD --all").len(), 1);
    assert_eq!(state(), before);
    assert_eq!(git(project.path(), "status --porcelain"), " M f.c\n");
}
