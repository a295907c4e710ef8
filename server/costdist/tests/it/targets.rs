//! What the compile flags settle about C's types.

use crate::command::Project;
use serde_json::{Value, json};
use std::process::Command;

const TYPES: &str = "#include <limits.h>
#include <stddef.h>
enum small { A, B };
struct wide { char c; long long x; };
struct real { char c; long double x; };
struct bits { char c; int a : 3; int b : 15; char d; };
struct gap { char c; int : 3; char d; };
#if '\\xc8' < 0
#define NEGATIVE 1
#else
#define NEGATIVE 0
#endif
";

const FACTS: [&str; 12] = [
    "(char)200",
    "'\\xc8' + NEGATIVE",
    "CHAR_MAX",
    "sizeof(enum small)",
    "sizeof 1.0",
    "sizeof 1.0L",
    "sizeof(struct wide)",
    "sizeof(struct real)",
    "sizeof(struct bits)",
    "sizeof(struct gap)",
    "sizeof(wchar_t) + sizeof L'a'",
    "_Generic(1.0, float: 1, long double: 2, default: 3)",
];

fn results(command: &str, source: &str) -> Vec<Value> {
    let database = json!([{"directory": ".", "file": "a.c", "command": format!("{command} -c a.c")}]).to_string();
    let project = Project::new(&[("a.c", source), ("compile_commands.json", &database)]);
    project.run("analyze a.c --format json").json()["results"].as_array().unwrap().clone()
}

/// With `?` for what is not known.
fn facts(command: &str) -> Vec<String> {
    let function =
        |(index, fact)| format!("// Toanalyze: f{index}(); measure: return\nint f{index}() {{ return {fact}; }}\n");
    let source = TYPES.to_owned() + &FACTS.into_iter().enumerate().map(function).collect::<String>();
    let value =
        |result: &Value| if result["status"] == "exact" { result["mean"].as_str().unwrap() } else { "?" }.to_owned();
    results(command, &source).iter().map(value).collect()
}

#[test]
fn switches_mean_what_they_do_to_gcc() {
    let mut switches = vec!["-fsigned-char -fshort-enums", "-funsigned-char -fpack-struct -fshort-wchar"];
    switches.extend(
        cfg!(target_arch = "x86_64")
            .then_some(["-m32", "-m32 -mlong-double-64", "-m32 -malign-double", "-m32 -m64", "-mx32"])
            .into_iter()
            .flatten(),
    );
    for switches in switches {
        let claim = |(fact, value)| format!("_Static_assert((int)({fact}) == {value}, \"\");\n");
        let claims: String = FACTS.into_iter().zip(facts(&format!("gcc {switches}"))).map(claim).collect();
        let project = Project::new(&[("a.c", &(TYPES.replace("<limits.h>", "\"max.h\"") + &claims))]);
        project.write("max.h", "#ifdef __CHAR_UNSIGNED__\n#define CHAR_MAX 255\n#else\n#define CHAR_MAX 127\n#endif\n");
        require_gcc_accepts(&project, switches);
    }
}

fn require_gcc_accepts(project: &Project, switches: &str) {
    let mut gcc = Command::new("gcc");
    let output = gcc.current_dir(project.path()).args(switches.split(' ')).args(["-fsyntax-only", "a.c"]).output();
    let output = output.expect("gcc is installed");
    assert!(output.status.success(), "{switches}: {}", String::from_utf8_lossy(&output.stderr));
}

/// The values are those that arm-none-eabi-gcc 12, avr-gcc 5 and clang 14 give.
#[test]
fn targets_have_their_own_types() {
    let targets = [
        ("arm-none-eabi-gcc", "200 200 255 1 8 8 16 16 8 4 8 3"),
        ("arm-none-eabi-gcc -fsigned-char -fno-short-enums", "-56 -55 127 4 8 8 16 16 8 4 8 3"),
        ("clang --target=arm-none-eabi", "200 200 255 4 8 8 16 16 8 4 8 3"),
        ("clang -target aarch64-linux-gnu", "200 200 255 4 8 16 16 32 8 4 8 3"),
        ("clang -target arm64-apple-macos", "-56 -55 127 4 8 8 16 16 8 3 8 3"),
        ("clang -target riscv32", "200 200 255 4 8 16 16 32 8 3 8 3"),
        ("avr-gcc", "-56 -55 127 2 4 4 9 5 5 3 4 3"),
        ("clang -target x86_64-pc-windows-msvc", "-56 -55 127 4 8 8 16 16 ? ? 4 3"),
    ];
    for (command, values) in targets {
        assert_eq!(facts(command).join(" "), values, "{command}");
    }
}

/// As above, and riscv64-unknown-elf-gcc 12.
#[test]
fn fast_types_follow_the_target() {
    let source = "#include <stdint.h>
        // Toanalyze: f(); measure: return
        int f(void) { return 100 * sizeof(uint_fast8_t) + 10 * sizeof(int_fast16_t) + sizeof(int_fast32_t); }";
    let targets =
        [("gcc", "188"), ("arm-none-eabi-gcc", "444"), ("riscv64-unknown-elf-gcc", "444"), ("clang -mthumb", "124")];
    for (command, sizes) in targets {
        assert_eq!(results(command, source)[0]["mean"], sizes, "{command}");
    }
}

#[test]
fn packing_and_choices_by_type_are_those_of_gcc() {
    let types = "#define PRAGMA(text) _Pragma(#text)
        PRAGMA(pack(push, outer, 1))
        struct one { char c; int i; };
        #pragma pack(push, 2)
        struct two { char c; int i; struct one inner; };
        struct full { int a, b; };
        #pragma pack(pop, outer)
        struct after { char c; int i; struct two inner; };\n";
    let facts = [
        "sizeof(struct one)",
        "sizeof(struct two)",
        "_Alignof(struct full)",
        "sizeof(struct after)",
        "_Generic((char)0, char: 1, signed char: 2, unsigned char: 3)",
        "_Generic((signed char)0, signed char: 2, char: 1)",
        "_Generic(\"\", char *: 1, default: 2)",
        "sizeof 1.0",
    ];
    let switch = "-fsingle-precision-constant";
    let claim = |fact| {
        let source = format!("{types}// Toanalyze: f(); measure: return\nint f(void) {{ return {fact}; }}");
        let value = results(&format!("gcc {switch}"), &source).remove(0)["mean"].take();
        format!("_Static_assert({fact} == {}, \"\");\n", value.as_str().expect(fact))
    };
    require_gcc_accepts(&Project::new(&[("a.c", &(types.to_owned() + &facts.map(claim).concat()))]), switch);
}

#[test]
fn plain_bit_fields_follow_their_switch() {
    let source = "typedef int word;
        struct s { int plain : 2; signed int marked : 2; word named : 2; };
        // Toanalyze: f(); measure: return
        int f(void) { struct s s; s.plain = s.marked = 3; return 10 * s.plain + s.marked; }
        // Toanalyze: g(); measure: return
        int g(void) { struct s s; s.named = 3; return s.named; }";
    assert_eq!(results("gcc", source)[0]["mean"], "-11");
    let unsigned = results("gcc -funsigned-bitfields", source);
    assert_eq!(unsigned[0]["mean"], "29");
    assert_ne!(unsigned[1]["status"], "exact");
}

#[test]
fn types_keep_stores_apart_only_where_the_compiler_may_count_on_it() {
    let source = "union word { int whole; float real; };
        // Toanalyze: f(_, _); measure: return
        int f(int *p, float *q) { *p = 5; *q = 0; return *p; }
        // Toanalyze: g(_, _); measure: return
        int g(int *p, union word *u) { *p = 5; u->real = 0; return *p; }";
    let statuses = |command| Vec::from_iter(results(command, source).iter().map(|result| result["status"].clone()));
    assert_eq!(statuses("gcc"), ["exact", "bounded"]);
    assert_eq!(statuses("gcc -fno-strict-aliasing"), ["bounded", "bounded"]);
}

#[test]
fn overflow_that_is_passed_over_is_mentioned() {
    let source = "// Toanalyze: f(X); X ~ {1: 1/2, 40000: 1/2}; measure: return\nint f(int x) { return x; }";
    assert!(results("gcc -fwrapv", source)[0]["notes"].to_string().contains("assumed not to overflow"));
    let warnings =
        |model| Project::new(&[("a.c", source)]).run(&format!("analyze a.c --data-model {model}")).transcript();
    assert!(warnings("ip16").contains("`x` has 16 bits and cannot hold 40000"));
    assert!(!warnings("ilp32").contains("cannot hold"));
}
