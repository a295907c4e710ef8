//! `costdist diff`.

mod against_gcc;
#[cfg(unix)]
mod hooks;
mod repositories;
mod verdicts;

use crate::command::{Project, commit};

/// `f`, whose cost is `bound` iterations for `L` in 1 to 20.
fn looping(bound: &str) -> String {
    format!(
        "// Toanalyze: f(_, L)\n//   L ~ uniform(1, 20)\n//   cost: iterations\n\
        void f(int *a, int n) {{\n  for (int i = 0; i < {bound}; i++) a[i] = 0;\n}}\n"
    )
}

fn committed(files: &[(&str, &str)]) -> Project {
    let project = Project::new(files);
    commit(project.path());
    project
}

fn edited(before: &str, after: &str) -> Project {
    let project = committed(&[("f.c", before)]);
    project.write("f.c", after);
    project
}

/// `file function change` for each.
fn changes(project: &Project, arguments: &str) -> Vec<String> {
    let report = project.run(&format!("diff {arguments} --format json")).json();
    let line =
        |change: &serde_json::Value| ["file", "function", "change"].map(|it| change[it].as_str().unwrap()).join(" ");
    report["changes"].as_array().unwrap().iter().map(line).collect()
}
