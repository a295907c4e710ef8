use crate::command::{Project, command};
use expect_test::expect;
use serde_json::json;
use std::process::Stdio;

const ADD: &str = "// Toanalyze: add(X, Y)\n//   X, Y ~ uniform(1, n)\n//   measure: return\nint add(int x, int y) { return x + y; }\n";
const FILL: &str = "void fill(int *a, int n) {\n  for (int i = 0; i < n; i++) a[i] = 0;\n}\n";

fn project() -> Project {
    Project::new(&[("add.c", ADD), ("fill.c", FILL)])
}

#[test]
fn text_has_the_formula_the_statistics_and_a_histogram() {
    expect![[r#"
        add.c:1: add(X, Y): returned value, exact

          P(out) = (out - 1) / n^2        if 2 <= out <= n
                   (2*n + 1 - out) / n^2  if n + 1 <= out <= 2*n
          assuming 1 <= n

          mean      n + 1
          variance  (n^2 - 1) / 6
          min       2
          max       2*n
          growth    n

          At n = 3
          mean       4
          variance   ≈1.333
          quantiles  50% <= 4, 90% <= 6, 99% <= 6
          range      2 to 6

          2 │█████████████▍                           ≈11.1%
          3 │██████████████████████████▋              ≈22.2%
          4 │████████████████████████████████████████ ≈33.3%
          5 │██████████████████████████▋              ≈22.2%
          6 │█████████████▍                           ≈11.1%

          note: the target is gcc with no processor named, and the data model is lp64

        [0]
    "#]]
    .assert_eq(&project().run("analyze add.c --set n=3").transcript());
    assert!(project().run("analyze add.c").stdout.contains("(an example; choose with --set n=...)"));
}

#[test]
fn json_has_every_field_whatever_the_answer() {
    let report = project().run("analyze add.c --set n=2 --format json").json();
    let result = &report["results"][0];
    assert_eq!(report["version"], 1);
    assert_eq!([&result["file"], &result["line"], &result["function"]], [&json!("add.c"), &json!(1), &json!("add")]);
    let table = json!([{"value": "2", "p": "1/4"}, {"value": "3", "p": "1/2"}, {"value": "4", "p": "1/4"}]);
    assert_eq!(result["at"]["table"], table);
    assert_eq!(result["at"]["quantiles"], json!({"50": "3", "90": "4", "99": "4"}));

    let refused = project().run("analyze add.c --annotation 'add(' --format json");
    assert_eq!(refused.status, 1);
    let keys = |result: &serde_json::Value| Vec::from_iter(result.as_object().unwrap().keys().cloned());
    assert_eq!(keys(&refused.json()["results"][0]), keys(result));
}

#[test]
fn rows_limits_the_table() {
    let at = &project().run("analyze add.c --set n=1e9 --rows 2 --format json").json()["results"][0]["at"];
    assert_eq!((at["table"].as_array().unwrap().len(), &at["truncated"]), (2, &json!(true)));
    assert_eq!(at["mean"]["low"], "1000000001");
}

#[test]
fn csv_keeps_a_file_name_from_being_a_formula() {
    let project = Project::new(&[("=1,2.c", ADD)]);
    expect![[r#"
        file,line,function,status,value,p,p_decimal
        "'=1,2.c",1,add,exact,2,1/4,0.25
        "'=1,2.c",1,add,exact,3,1/2,0.5
        "'=1,2.c",1,add,exact,4,1/4,0.25
        [0]
    "#]]
    .assert_eq(&project.run("analyze =1,2.c --set n=2 --format csv").transcript());
}

#[test]
fn errors_show_their_line() {
    let project =
        Project::new(&[("a.c", &format!("/* é */\r// Toanalyze: fill(_, N)\r\n//\tN ~ unifrom(1, 6)\r\n{FILL}"))]);
    expect![[r#"
        a.c:2: fill(_, N): error

        error: `unifrom` is not a distribution; did you mean `uniform`?
         --> a.c:3:8
          |
        3 | //    N ~ unifrom(1, 6)
          |           ^^^^^^^ write `uniform`

        [1]
    "#]]
    .assert_eq(&project.run("analyze a.c").transcript());
    let found = &project.run("analyze a.c --format json").json()["diagnostics"][0];
    assert_eq!([&found["line"], &found["column"], &found["replacement"]], [&json!(3), &json!(8), &json!("uniform")]);
}

#[test]
fn wrong_calls_have_status_2() {
    let calls = [
        ("analyze none.c", "`none.c` was not found"),
        ("analyze .", "is a folder"),
        ("analyze add.c --set n", "write it as n=6"),
        ("analyze add.c --set n=x", "expected a number"),
        ("analyze add.c --function ad", "did you mean `add`?"),
        ("analyze add.c --data-model lp32", "possible values"),
        ("show sliced fill.c", "has no annotation"),
        ("check none", "`none` was not found"),
        ("", "Usage"),
    ];
    for (line, cause) in calls {
        let run = project().run(line);
        assert!(run.status == 2 && run.stdout.is_empty() && run.stderr.contains(cause), "{line}: {}", run.transcript());
    }
    assert_eq!(project().run("--version").stdout, format!("costdist {}\n", env!("CARGO_PKG_VERSION")));
}

#[test]
fn options_that_do_nothing_are_pointed_out() {
    assert!(
        project().run("analyze add.c --set N=2").stderr.contains("`--set N` names no parameter; did you mean `n`?")
    );
    assert!(project().run("analyze fill.c").stderr.contains("`fill.c` has no annotation"));
}

#[test]
fn flags_reach_the_preprocessor() {
    let source = "#include <size.h>\nint size(void) { return SIZE * sizeof(long); }\n";
    let project = Project::new(&[("src/a.c", source), ("inc/size.h", "#define SIZE (BASE + 1)")]);
    let mean = |flags: &str| {
        let run = project.run(&format!("analyze src/a.c --annotation 'size(); measure: return' --format json {flags}"));
        run.json()["results"][0]["mean"].clone()
    };
    assert_eq!(mean("-I inc -D BASE=2"), "24");
    assert_eq!(mean("-Iinc -DBASE --data-model ilp32"), "8");
    project.write("costdist.toml", "include_paths = ['inc']\ndefines = ['BASE=4']\ndata_model = 'ip16'");
    assert_eq!(mean(""), "20");
    project.write("costdist.toml", "include_paths = ['inc']\ndefines = ['BASE=4']\ndatamodel = 'ip16'");
    assert!(mean("").is_null());
}

#[test]
fn eval_runs_what_show_prints() {
    let project = project();
    for stage in ["probability", "pure", "closed"] {
        project.write("stage.txt", project.run(&format!("show {stage} add.c")).stdout);
        assert_eq!(project.run("eval stage.txt 'Padd(3)' --set n=4").transcript(), "1/8\n[0]\n", "{stage}");
    }
    expect![[r#"
        error: `n` has no value; give it one with `--set`
        [1]
    "#]]
    .assert_eq(&project.run("eval stage.txt 'Padd(3)'").transcript());
    project.write("stage.txt", "f(x) = x +");
    expect![[r#"
        error: expected a number, a name or `(`, but the text ends
         --> stage.txt:1:11
          |
        1 | f(x) = x +
          |           ^

        [1]
    "#]]
    .assert_eq(&project.run("eval stage.txt f(1)").transcript());
}

#[test]
fn a_closed_pipe_is_no_fault() {
    let project = project();
    let arguments = ["analyze", "add.c", "--set=n=5000", "--rows=10000", "--format=json"];
    let mut child = command(project.path(), &arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
#[cfg(unix)]
fn devices_and_pipes_do_not_hang() {
    let project = Project::new(&[("a.c", &format!("#include \"/dev/zero\"\n#include \"pipe.h\"\n{ADD}"))]);
    assert!(std::process::Command::new("mkfifo").arg(project.path().join("pipe.h")).status().unwrap().success());
    let run = project.run("analyze a.c");
    assert_eq!((run.status, run.stderr.matches("it is a device or a pipe").count()), (0, 2), "{}", run.transcript());
    assert_eq!(project.run("analyze pipe.h").status, 2);
}

#[test]
fn a_fault_in_a_very_long_line_shows_only_its_surroundings() {
    let padding = "é".repeat(100_000);
    let project =
        Project::new(&[("a.c", &format!("/* {padding} */ /* Toanalyze: fil(_, N) */ /* {padding} */\r\n{FILL}"))]);
    let stderr = project.run("analyze a.c").stderr;
    assert!(stderr.contains("write `fill`") && stderr.len() < 10_000, "{stderr}");
    assert_eq!(project.run("analyze a.c --format json").json()["diagnostics"][0]["column"], 100_022);
}

#[test]
fn bash_completes_commands_and_the_values_of_flags() {
    let script = project().run("completions bash").stdout;
    for (line, expected) in [("costdist ana", "analyze\n"), ("costdist check --format sa", "sarif\n")] {
        let ask = r#"COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
            _costdist costdist "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[0]}""#;
        let program = format!("{script}\nCOMP_WORDS=({line})\n{ask}");
        let output = std::process::Command::new("bash").args(["-c", &program]).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stdout), expected);
    }
}

#[test]
fn sarif_has_what_github_requires_also_for_an_annotation_on_the_command_line() {
    let project = Project::new(&[("fill.c", &format!("\n\n{FILL}"))]);
    for annotation in ["fill(_, 9); budget: max <= 5", "fill(_, N); N ~ unifrom(1, 9)"] {
        let run = &project.run(&format!("check fill.c --format sarif --annotation '{annotation}'")).json()["runs"][0];
        let place =
            json!({ "artifactLocation": { "uri": "fill.c", "uriBaseId": "SRCROOT" }, "region": { "startLine": 3 } });
        assert_eq!(
            (&run["results"][0]["locations"][0]["physicalLocation"], run["results"][0].get("fixes")),
            (&place, None)
        );
        for rule in run["tool"]["driver"]["rules"].as_array().unwrap() {
            assert!(["shortDescription", "fullDescription", "help"].iter().all(|key| rule[key]["text"].is_string()));
        }
    }
}
