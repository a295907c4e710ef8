//! Holds the sliced programs against gcc's runs of the instrumented C, in every cost model.
//!
//! In `programs/`, a function called `exact_...` must give gcc's count and result, one called `within_...` must give
//! bounds that hold them, and one called `halting_...` must give the count although it may call `exit`.

use crate::unit::unit;
use costdist_algebra::{Cancel, Int};
use costdist_analysis::run::{Outcome, tabulate};
use costdist_frontend::{Subject, Unit};
use std::ops::RangeInclusive;
use std::process::Command;

const ARGUMENTS: RangeInclusive<i32> = -1..=6;
const MODELS: [&str; 6] = ["assignments", "iterations", "rounds", "operations", "explicit", "energy"];

#[test]
fn control() {
    agree(include_str!("programs/control.c"), &[], &[]);
}

#[test]
fn types() {
    agree(include_str!("programs/types.c"), &[], &[]);
}

#[test]
fn memory() {
    agree(include_str!("programs/memory.c"), &[], &[]);
}

#[test]
fn declarations() {
    agree(include_str!("programs/declarations.c"), &[], &[]);
}

#[test]
fn pointers() {
    agree(include_str!("programs/pointers.c"), &[], &[]);
}

#[test]
fn fields() {
    agree(include_str!("programs/fields.c"), &[], &[]);
}

#[test]
fn crowd() {
    agree(include_str!("programs/crowd.c"), &[], &[]);
}

#[test]
fn c89() {
    agree(
        include_str!("programs/c89.c"),
        &[],
        &["-std=c89", "-Werror=declaration-after-statement", "-Werror=int-conversion"],
    );
}

#[test]
fn callees_in_headers_and_other_files() {
    let main = "#include \"lib/outer.h\"\n#include \"lib/inner.h\"\nint far(struct job *, int);\n\
                int exact_calls(int a, int b) { struct job job = { a }; return near(b) + far(&job, b) + job.left; }\n";
    let files = [
        ("/src/lib/outer.h", "#include \"inner.h\"\n#include \"job.h\"\n"),
        (
            "/src/lib/inner.h",
            "#pragma once\nstatic inline int near(int n) { int r = 0; while (r < n) r += 2; return r; }\n",
        ),
        ("/src/lib/job.h", "#ifndef JOB_H\n#define JOB_H\nstruct job { int left; };\n#endif\n"),
        (
            "/src/far.c",
            "#include \"lib/job.h\"\nconst int STEP = 2;\n\
                        int far(struct job *job, int n) { for (; n > 0; n--) job->left += STEP; return n; }\n",
        ),
    ];
    agree(main, &files, &[]);
}

/// A slice for one loop alone follows the charges that the tests above hold against gcc.
#[test]
fn one_lowering_counts_each_loop_as_a_lowering_of_its_own_does() {
    let mut compared = 0;
    for program in [include_str!("programs/control.c"), include_str!("programs/pointers.c")] {
        let names = Vec::from_iter(unit(program, &[], &[]).functions().iter().map(|it| it.name.clone()));
        let cases = names.iter().filter(|name| name.starts_with("exact_") || name.starts_with("halting_"));
        let annotations = Vec::from_iter(cases.map(|name| format!("{name}(A, B); cost: energy")));
        // The slices of the process are kept by the text of the annotation.
        let other_text = Vec::from_iter(annotations.iter().map(|it| it.replace("(A, B)", "(A,  B)")));
        let [apart, together] = [annotations, other_text].map(|all| unit(program, &all, &[]));
        for (own, other) in apart.annotations().iter().zip(together.annotations()) {
            together.prepare_loops(other);
            let spans = apart.loops(&own.function.value).into_iter().map(|it| it.span);
            for subject in
                spans.flat_map(|it| [Subject::Trips(it), Subject::CostInside(it)]).chain([Subject::Annotated])
            {
                let problems =
                    [(&apart, own), (&together, other)].map(|(unit, it)| unit.slice(it, subject).unwrap().problem);
                assert!(subject != Subject::Annotated || problems[0] == problems[1], "{}", own.text);
                for (a, b) in grid().into_iter().step_by(3) {
                    let values = [("A".into(), a.into()), ("B".into(), b.into())].into();
                    let [first, second] = problems
                        .each_ref()
                        .map(|it| (tabulate(it, &values, &Cancel::default()).ok().map(|it| it.rows), it.scale.clone()));
                    assert_eq!(first, second, "{} {subject:?} at {a}, {b}", own.text);
                    compared += usize::from(subject != Subject::Annotated && first.0.is_some());
                }
            }
        }
    }
    assert!(compared > 500, "{compared}");
}

fn agree(program: &str, others: &[(&str, &str)], flags: &[&str]) {
    let plain = unit(program, &[], others);
    let is_case = |name: &&str| ["exact_", "within_", "halting_"].iter().any(|prefix| name.starts_with(prefix));
    let cases: Vec<&str> = plain.functions().iter().map(|function| &*function.name).filter(is_case).collect();
    assert!(!cases.is_empty());
    let calls: String = cases.iter().map(|name| format!("{name}(0, 0); ")).collect();
    let text = format!("{program}\nvoid all(void) {{ {calls}}}\n");
    let originals: String = others.iter().filter(|(name, _)| name.ends_with(".c")).map(|(_, text)| *text).collect();
    let original = run(&format!("unsigned long long costdist_steps;\n{text}{originals}"), &cases, others, flags);

    let results =
        unit(&text, &cases.iter().map(|name| format!("{name}(A, B); measure: return")).collect::<Vec<_>>(), others);
    let mut faults = compare(&results, &cases, &original.iter().map(|run| run.0).collect::<Vec<_>>());
    for model in MODELS {
        let mut annotations: Vec<String> = cases.iter().map(|name| format!("{name}(A, B); cost: {model}")).collect();
        annotations.push(format!("all(); cost: {model}"));
        let unit = unit(&text, &annotations, others);
        let instrumented = unit.instrumented(unit.annotations().last().unwrap()).unwrap();
        let runs = run(&instrumented, &cases, others, flags);
        assert!(
            runs.iter().map(|run| run.0).eq(original.iter().map(|run| run.0)),
            "the results changed:\n{instrumented}"
        );
        faults.extend(compare(&unit, &cases, &runs.iter().map(|run| Some(run.1)).collect::<Vec<_>>()));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

fn grid() -> Vec<(i32, i32)> {
    ARGUMENTS.flat_map(|a| ARGUMENTS.map(move |b| (a, b))).collect()
}

/// The first disagreement of each case. `truths` has a value for each case and each pair of arguments.
fn compare(unit: &Unit, cases: &[&str], truths: &[Option<i64>]) -> Vec<String> {
    let mut faults = Vec::new();
    for ((name, annotation), truths) in cases.iter().zip(unit.annotations()).zip(truths.chunks(grid().len())) {
        let problem =
            unit.slice(annotation, Subject::Annotated).unwrap_or_else(|refusal| panic!("{name}: {refusal:?}")).problem;
        faults.extend(grid().into_iter().zip(truths).find_map(|((a, b), truth)| {
            let values = [("A".into(), a.into()), ("B".into(), b.into())].into();
            let table = tabulate(&problem, &values, &Cancel::default());
            let holds = match (table.as_ref().map(|table| &table.rows[0].0), truth.map(Int::from)) {
                (Ok(Outcome::Ends(value)), Some(truth)) => *value == truth,
                (Ok(Outcome::NeverEnds), None) => true,
                (Ok(Outcome::Between { low, high, .. }), Some(truth)) if name.starts_with("within_") => {
                    low.as_ref().is_none_or(|low| *low <= truth) && high.as_ref().is_none_or(|high| truth <= *high)
                }
                _ => false,
            };
            let asked = unit.sources().text(annotation.span);
            (!holds).then(|| {
                format!("{asked} at {a}, {b}: gcc {truth:?}, we {table:?}\n{}{}", problem.program, problem.measured)
            })
        }));
    }
    faults
}

/// The result, if the function returned, and the count of each case at each pair of arguments, each in its own process.
fn run(program: &str, cases: &[&str], others: &[(&str, &str)], flags: &[&str]) -> Vec<(Option<i64>, i64)> {
    let (first, last) = (ARGUMENTS.start(), ARGUMENTS.end());
    let driver = format!(
        "#include \"main.c\"
         #include <stdio.h>
         #include <stdlib.h>
         int fork(void), wait(int *);
         static int (*const cases[])(int, int) = {{ {} }};
         static void report(void) {{ printf(\" %lld\\n\", (long long)costdist_steps); }}
         int main(void) {{
           int i, a, b;
           for (i = 0; i < {}; i++) for (a = {first}; a <= {last}; a++) for (b = {first}; b <= {last}; b++) {{
             if (fork() == 0) {{ atexit(report); printf(\"%d\", cases[i](a, b)); exit(0); }}
             wait(0);
           }}
           return 0;
         }}",
        cases.join(", "),
        cases.len(),
    );
    let folder = tempfile::tempdir().unwrap();
    let own =
        [("/src/main.c", program), ("/src/driver.c", &driver), ("/src/outside.c", include_str!("programs/outside.c"))];
    for (name, text) in own.iter().chain(others) {
        let path = folder.path().join(name.trim_start_matches("/src/"));
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    let built = Command::new("gcc")
        .current_dir(&folder)
        .args(flags)
        .args(["driver.c", "outside.c", "-o", "driver"])
        .output()
        .unwrap();
    assert!(built.status.success(), "{}\n{program}", String::from_utf8_lossy(&built.stderr));
    let output = String::from_utf8(Command::new(folder.path().join("driver")).output().unwrap().stdout).unwrap();
    let rows = output.lines().map(|line| line.split_once(' ').unwrap());
    let runs: Vec<_> = rows.map(|(result, count)| (result.parse().ok(), count.parse().unwrap())).collect();
    assert_eq!(runs.len(), cases.len() * grid().len());
    runs
}
