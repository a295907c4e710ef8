//! Predictions against measurements that share nothing with the product's: other drivers, other modes of the meters.

use super::{M4, number, project};
use crate::command::Project;
use serde_json::Value;

const TANGLE: &str = "// Toanalyze: tangle(X); X ~ uniform(0, n); cost: real
volatile int sink;
static int step(int x) { return x % 3 == 0 && x > 4 ? x / 3 : x + 1; }
int tangle(int x) {
  int total = 0, left = x % 7;
  if (x == 5 || x == 9) return -1;
  for (int i = 0; i < x % 40; i++) {
    switch (i % 6) {
    case 0: sink = i;
    case 1:
    case 4: total += step(i); break;
    case 2: continue;
    }
    if (total > 150) break;
  }
again:
  sink = total;
  if (left-- > 2) goto again;
  do sink = x; while (--left > 0);
  return total;
}
";

/// Each cost as often as it occurs among `runs` equally likely ones, in order.
fn predicted(result: &Value, runs: usize) -> Vec<f64> {
    let rows = result["at"]["table"].as_array().unwrap().iter();
    rows.flat_map(|row| vec![number(&row["value"]); (number(&row["p"]) * runs as f64).round() as usize]).collect()
}

fn sorted(mut costs: Vec<f64>) -> Vec<f64> {
    costs.sort_by(f64::total_cmp);
    costs
}

/// QEMU logs each single instruction here, with its function.
fn stepped(project: &Project, compiler: &str, last: usize) -> Vec<f64> {
    let start = format!(
        "int tangle(int);\nvoid _start(void) {{ for (int x = 0; x <= {last}; x++) tangle(x);\n\
         __asm__ volatile(\"movs r0, #0\\n movs r7, #1\\n svc 0\"); }}\n"
    );
    project.write("start.x", start);
    project.shell(&format!("{compiler} -nostdlib f.c -x c start.x -o stepped -lgcc"));
    let flag =
        if project.shell("qemu-arm -h || true").contains("one-insn-per-tb") { "one-insn-per-tb" } else { "singlestep" };
    let log = project.shell(&format!("qemu-arm -cpu max -{flag} -d exec,nochain ./stepped"));
    let lines = Vec::from_iter(log.lines());
    let calls = lines.split(|line| line.ends_with("_start")).filter(|call| !call.is_empty());
    calls.map(|call| call.len() as f64).collect()
}

#[test]
fn the_distribution_on_a_cortex_m4_is_that_of_single_steps() {
    for (level, tolerance) in [("-O0", 0.0), ("-O2", 0.03)] {
        let compiler = format!("{M4} {level}");
        let project = project(&compiler, "qemu", TANGLE).calibrated();
        let (result, measured) = (&project.results("--set n=399")[0], sorted(stepped(&project, &compiler, 399)));
        let predicted = predicted(result, 400);
        assert_eq!(predicted.len(), measured.len());
        let worst = predicted.iter().zip(&measured).map(|(ours, real)| (ours - real).abs() / real).fold(0.0, f64::max);
        assert!(worst <= tolerance, "{level}: off by {worst}\n{}", project.lock());
    }
}

#[test]
fn a_vectorised_loop_on_this_machine_costs_what_callgrind_counts() {
    let source = "// Toanalyze: sum(_, N); N ~ uniform(0, n); cost: real
        int sum(const int *a, int n) { int s = 0; for (int i = 0; i < n; i++) s += a[i]; return s; }";
    let project = project("gcc -O3", "callgrind", source).calibrated();
    project.write(
        "main.x",
        "int sum(const int *, int), a[1024];\nint main(void) { for (int n = 0; n < 1024; n++) sum(a, n); }",
    );
    let summaries = project.shell(
        "gcc -O3 f.c -x c main.x -o main && valgrind -q --tool=callgrind --toggle-collect=sum --dump-after=sum \
         --combine-dumps=yes --callgrind-out-file=out ./main && grep ^summary: out",
    );
    let measured = summaries.lines().take(1024).map(|line| line["summary: ".len()..].parse().unwrap());
    assert!(project.lock().contains("rounds % "), "{}", project.lock());
    assert_eq!(predicted(&project.results("--set n=1023")[0], 1024), sorted(measured.collect()));
}

#[test]
fn the_instrumented_file_counts_what_the_answer_says() {
    let project = project("gcc -O2", "callgrind", TANGLE).calibrated();
    let shown = project.run("show instrumented f.c").stdout;
    let scale = shown.lines().next().unwrap().split_once(" times ").map_or("1", |it| it.1.trim_end_matches(". */"));
    let main = "#include <stdio.h>\nint main(void) {
        for (int x = 0; x < 100; x++) { costdist_steps = 0; tangle(x); printf(\"%llu\\n\", costdist_steps); } }";
    project.write("shown.x", format!("{shown}\n{main}"));
    let counts = project.shell("gcc -x c shown.x -o shown && ./shown");
    let counted = counts.lines().map(|count| number(&format!("{count}/{scale}").into()));
    assert_eq!(predicted(&project.results("--set n=99")[0], 100), sorted(counted.collect()));
}
