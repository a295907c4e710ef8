//! What is claimed of a calibrated answer, and when its budgets are left undecided.

use super::{M4, number, project, settings, verdicts};

const CLEAR: &str = "// Toanalyze: clear(_, N)
//   N ~ uniform(1, 100); cost: real
//   budget: max <= 10000
//   budget: max <= 100
void clear(volatile int *a, int n) {
  for (int i = 0; i < n; i++) a[i] = 0;
}
";

#[test]
fn an_answer_is_never_called_exact_and_goes_stale_with_the_code_or_the_flags() {
    let compiler = format!("{M4} -O2");
    let project = project(&compiler, "qemu", CLEAR);
    let before = project.run("check");
    assert!(before.status == 1 && before.stdout.contains("is not calibrated"), "{}", before.transcript());
    project.shell("git init -q");
    let project = project.calibrated();
    project.shell("git add . && git -c user.name=Test -c user.email=test@example.org commit -qm first");
    for line in ["analyze f.c", "survey", "analyze f.c --format csv", "survey --format csv"] {
        let text = project.run(line).stdout;
        assert!(text.contains("calibrated") && !text.contains("exact"), "{text}");
    }
    let state = || {
        let result = &project.results("")[0];
        (result["calibration"]["stale"] == true, verdicts(result).join(" "))
    };
    let (fresh, stale) = ((false, "holds fails".to_owned()), (true, "undecided undecided".to_owned()));
    project.write(
        "f.c",
        format!(
            "int other;\n\n{}",
            CLEAR.replace("a[i] = 0;", "/* all */\n a[ i ] = 0;").replace("<= 100\n", "<= 99\n")
        ),
    );
    assert_eq!(state(), fresh);
    assert!(project.run("calibrate --stale").stdout.contains("1 up to date"));
    for flags in [settings(&format!("{M4} -Os"), "qemu"), format!("defines = [\"X\"]\n{}", settings(&compiler, "qemu"))]
    {
        project.write("costdist.toml", flags);
        assert_eq!(state(), stale);
    }
    project.write("costdist.toml", settings(&compiler, "qemu"));
    for pragma in ["#pragma GCC unroll 4", "_Pragma(\"GCC unroll 4\")"] {
        project.write("f.c", CLEAR.replace("  for", &format!("{pragma}\n  for")));
        assert_eq!(state(), stale, "{pragma}");
    }
    project.write("f.c", CLEAR.replace("uniform(1, 100)", "uniform(1, 200)"));
    assert_eq!(state(), (false, stale.1.clone()));

    // The edges are the same, so only a new measurement can show that this is dearer.
    project.write("f.c", CLEAR.replace("= 0;\n}", "+= 3;\n}"));
    assert_eq!(state(), stale);
    let change = || project.run("diff HEAD --format json").json()["changes"][0]["change"].clone();
    assert_eq!(change(), "unknown");
    assert_eq!(project.run("calibrate --stale").status, 0);
    assert_eq!((state(), change()), (fresh, "dearer".into()));
    assert_eq!(project.lock().matches("[[calibration]]").count(), 1);
}

#[test]
fn an_edge_that_was_never_run_is_named_and_decides_no_budget_that_needs_it() {
    let source = "volatile int sink;
        // Toanalyze: rare(_); cost: real; budget: max <= 1000
        // Toanalyze: rare(X); X ~ uniform(0, 50); cost: real; budget: max <= 1000
        void rare(unsigned x) {
          if (x * 2654435761u == 123456789u) {
            sink = 1;
          }
        }";
    let project = project("gcc -O1", "callgrind", source).calibrated();
    let (results, text) = (project.results(""), project.run("check").stdout);
    assert_eq!([verdicts(&results[0]), verdicts(&results[1])], [["undecided"], ["holds"]]);
    assert!(text.contains("`if 1 true` of `rare`") && text.contains("f.c:5:"), "{text}");
    assert_eq!(results[1]["calibration"]["never_run"], serde_json::json!([]));
    project.write("f.c", source.replace("sink = 1", "// Cost: 5000\n sink = 1"));
    let result = &project.results("")[0];
    assert!(
        result["calibration"]["never_run"] == serde_json::json!([]) && number(&result["at"]["range"]["high"]) > 5000.0
    );
}

#[test]
fn soft_float_is_said_not_to_be_explained() {
    let source = "// Toanalyze: power(_, N); N ~ uniform(1, 8); cost: real
        float power(const float *a, int n) { float s = 0; while (n--) s += a[n] * a[n]; return s; }";
    let project = project("arm-none-eabi-gcc -mcpu=cortex-m0 -mthumb -O2", "qemu", source).calibrated();
    let result = &project.results("")[0];
    assert!(result["calibration"]["worst_error"].as_f64() > Some(0.1));
    assert!(result["notes"].to_string().contains("do not explain this cost: floating point is done in software"));
}

/// The probe reads 2.5 nJ for each tick and 40 for the call, and is off by up to 2%.
#[test]
fn a_noisy_meter_is_repeated_and_budgets_allow_for_its_spread() {
    let source = "extern volatile long ticks;
        // Toanalyze: spin(N); N ~ uniform(1, 200); cost: real
        //   budget: max <= 600e-9
        //   budget: max <= 542e-9
        //   budget: max <= 538e-9
        //   budget: max <= 480e-9
        //   budget: P(cost > 415e-9) <= 25%
        //   budget: P(cost > 415e-9) <= 35%
        void spin(int n) { while (n--) ticks++; }";
    let probe = "#include <stdio.h>\n#include <stdlib.h>\nvolatile long ticks;
        void costdist_begin(void) { srand(atoi(getenv(\"SEED\"))); puts(\"probe ready\"); }
        void costdist_start(void) { ticks = 0; }
        void costdist_stop(void) { printf(\"%g\\r\\n\", (40e-9 + 2.5e-9 * ticks) * (0.98 + 0.04 * rand() / RAND_MAX)); }";
    let project = project("gcc -O2", "sh meter.sh", source);
    let keys = "sources = [\"probe.x.c\"]\nrepeats = 7\n[models.real]\nunit = \"J\"\n";
    project.write("costdist.toml", settings("gcc -O2", "sh meter.sh") + keys);
    project.write("probe.x.c", probe);
    project.write("meter.sh", "echo >> runs\nSEED=$(wc -l < runs) \"$1\"\n");
    let project = project.calibrated();
    assert_eq!(project.shell("wc -l < runs").trim(), "7");
    let result = &project.results("")[0];
    let spread = result["calibration"]["spread"].as_f64().unwrap();
    assert!((0.015..0.045).contains(&spread), "{spread}");
    assert!((number(&result["at"]["range"]["high"]) / 540e-9 - 1.0).abs() < 0.01, "{}", project.lock());
    assert_eq!(verdicts(result), ["holds", "undecided", "undecided", "fails", "undecided", "holds"]);
}

#[test]
fn a_division_in_software_is_measured_at_the_values_that_are_asked_about() {
    // The helper takes 78 instructions up to 256, and about 58 from there on.
    let source = "// Toanalyze: f(N); N ~ uniform(1, n); at: n = 100000; cost: real; budget: mean >= 75
        unsigned f(unsigned n) { return (1ull << 40) / n; }";
    let result = &project(&format!("{M4} -O2"), "qemu", source).calibrated().results("")[0];
    assert_ne!(verdicts(result), ["holds"]);
    assert!(result["notes"].to_string().contains("__udivmoddi4"), "{}", result["notes"]);
}
