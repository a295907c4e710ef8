//! The GitHub Action's script and the pre-commit hooks, run as their hosts run them.

use super::{edited, looping};
use crate::command::{Project, commit, git, repository};
use std::fs;
use std::process::Command;

#[test]
fn the_action_fetches_the_base_and_writes_a_summary() {
    let budgeted = |bound: &str| looping(bound).replace("void", "//   budget: max <= 21\nvoid");
    let origin = edited(&budgeted("n"), &budgeted("n + 1"));
    let base = git(origin.path(), "rev-parse HEAD");
    commit(origin.path());
    let (clone, runner) = (Project::new(&[]), Project::new(&[]));
    git(clone.path(), &format!("clone -q --depth 1 file://{} .", origin.path().display()));
    let run = |base: &str, allowance: &str| {
        let mut script = Command::new("bash");
        script.arg(repository().join("scripts/action.sh")).current_dir(clone.path());
        script.envs([("PATHS", ".\n"), ("ARGUMENTS", "-DA=1 + 1\n"), ("CHECK", "true"), ("ALL", "false")]);
        script.envs([("BASE", base), ("FAIL_ABOVE", allowance), ("COSTDIST", env!("CARGO_BIN_EXE_costdist"))]);
        let files = [("RUNNER_TEMP", ""), ("GITHUB_STEP_SUMMARY", "summary"), ("GITHUB_OUTPUT", "output")];
        script.envs(files.map(|(name, file)| (name, runner.path().join(file)))).output().unwrap().status.code()
    };
    assert_eq!([run(base.trim(), "10%"), run(base.trim(), "5%"), run("", "5%")], [Some(0), Some(1), Some(0)]);
    let read = |name: &str| fs::read_to_string(runner.path().join(name)).unwrap();
    assert!(read("summary").contains("dearer by 1 iteration"));
    assert!(read(read("output").lines().last().unwrap().strip_prefix("report=").unwrap()).contains("❌"));
    clone.write("f.c", budgeted("n + 2"));
    assert_eq!(run("", ""), Some(1));
}

#[test]
fn the_hooks_work_inside_a_commit() {
    use std::os::unix::fs::PermissionsExt;
    let hooks = fs::read_to_string(repository().join(".pre-commit-hooks.yaml")).unwrap();
    let entries = Vec::from_iter(hooks.lines().filter_map(|line| line.strip_prefix("  entry: costdist ")));
    let line = |entry: &&str| format!("'{}' {entry} >> .git/said\n", env!("CARGO_BIN_EXE_costdist"));
    let project = edited(&looping("n"), &looping("n + 1"));
    project.write(".git/hooks/pre-commit", format!("#!/bin/sh -e\n{}", String::from_iter(entries.iter().map(line))));
    fs::set_permissions(project.path().join(".git/hooks/pre-commit"), fs::Permissions::from_mode(0o755)).unwrap();
    commit(project.path());
    let said = fs::read_to_string(project.path().join(".git/said")).unwrap();
    assert!(said.contains("ok: 0 budgets") && said.contains("f: dearer by 1 iteration"), "{said}");
}
