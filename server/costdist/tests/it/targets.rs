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
    let is_known = |result: &Value| result["status"] == "exact" && result["doubts"] == json!([]);
    let value = |result: &Value| if is_known(result) { result["mean"].as_str().unwrap() } else { "?" }.to_owned();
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
    require_accepts(project, &format!("gcc {switches} -fsyntax-only"));
}

fn require_accepts(project: &Project, command: &str) {
    let (compiler, flags) = command.split_once(' ').unwrap();
    let output = Command::new(compiler).current_dir(project.path()).args(flags.split(' ')).arg("a.c").output();
    let output = output.unwrap_or_else(|_| panic!("the tests need {compiler}; .ci/run installs it"));
    let complaints = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !complaints.contains("static assertion"), "{command}: {complaints}");
}

#[test]
fn targets_have_the_types_that_their_compilers_give() {
    let commands = "arm-none-eabi-gcc,arm-none-eabi-gcc -fsigned-char -fno-short-enums,avr-gcc,riscv64-unknown-elf-gcc,\
        riscv64-unknown-elf-gcc -march=rv32imc -mabi=ilp32,xtensa-lx106-elf-gcc,x86_64-w64-mingw32-gcc,sdcc,sdcc -mstm8";
    let triples = "arm-none-eabi arm-linux-gnueabihf aarch64-linux-gnu aarch64-none-elf arm64-apple-macos riscv32 msp430 \
        x86_64-pc-windows-msvc i686-pc-windows-msvc i686-w64-mingw32 i686-linux-gnu i686-linux-android wasm32 wasm64 \
        wasm32-emscripten mips-linux-gnu mips64el-linux-gnuabi64 powerpc-linux-gnu powerpc64le-linux-gnu s390x-linux-gnu \
        x86_64-unknown-freebsd sparc-unknown-elf";
    let of_clang = triples.split(' ').map(|triple| format!("clang -target {triple}"));
    for command in commands.split(',').map(String::from).chain(of_clang) {
        let known = Vec::from_iter(FACTS.into_iter().zip(facts(&command)).filter(|(_, value)| value != "?"));
        assert!(known.len() >= 8, "{command}: only {known:?}");
        let claims =
            known.iter().map(|(fact, value)| format!("_Static_assert((int)({fact}) == {value}, \"{value}\");\n"));
        // SDCC has no `long double`, and its preprocessor does not know that `char` is unsigned.
        let is_sdcc = command.starts_with("sdcc");
        let claims: String = claims
            .filter(|claim| !is_sdcc || !["NEGATIVE", "1.0L", "real", "_Generic"].iter().any(|it| claim.contains(it)))
            .collect();
        let types = if is_sdcc { TYPES.replace("long double", "float") } else { TYPES.into() };
        let project = Project::new(&[("a.c", &(types + &claims))]);
        require_accepts(
            &project,
            &format!("{command} {}", if is_sdcc { "-S" } else { "-ffreestanding -fsyntax-only" }),
        );
    }
}

/// With the built-in headers, and with the library's own. The truth is what the compiler makes of the latter.
#[test]
fn real_libraries_are_read() {
    let facts = [
        "sizeof(uint_fast8_t) + 10 * sizeof(int_fast16_t) + 100 * sizeof(int_fast32_t)",
        "sizeof(uintptr_t) + 10 * sizeof(size_t) + 100 * sizeof(int_least16_t)",
        "(UINT32_MAX >> 28) + (INT64_C(1) << 40 > 0) + (SIZE_MAX > 0xffff) + (UINT_MAX >> 15 > 1)",
        "CHAR_BIT + (CHAR_MIN < 0) + (RAND_MAX > 0x7fff) + EXIT_FAILURE + true",
        "_Generic((int32_t)0, int: 1, long: 2) + offsetof(struct pair, b)",
    ];
    let headers =
        "assert ctype errno float inttypes limits math setjmp stdarg stdbool stddef stdint stdio stdlib string";
    let includes: String = headers.split(' ').map(|name| format!("#include <{name}.h>\n")).collect();
    let libraries = [
        (
            "gcc",
            "--sysroot=/",
            "endian.h> \n#include <sys/socket.h",
            "__BYTE_ORDER + sizeof(struct sockaddr) + AF_INET",
        ),
        ("arm-none-eabi-gcc -mcpu=cortex-m4", "-isystem /usr/include/newlib", "sys/param.h", "MAX(2, 3) + BYTE_ORDER"),
        (
            "avr-gcc -mmcu=atmega328p",
            "-I/usr/lib/avr/include",
            "avr/io.h> \n#include <avr/pgmspace.h",
            "RAMEND + E2END",
        ),
    ];
    for (compiler, library, header, own) in libraries {
        let head = format!("{includes}#include <{header}>\nstruct pair {{ char a; int32_t b; }};\n");
        let function = |(index, fact)| {
            format!("// Toanalyze: f{index}(); measure: return\nint f{index}() {{ assert(1); return {fact}; }}\n")
        };
        let facts = Vec::from_iter(facts.into_iter().chain([own]));
        let source = head.clone() + &facts.iter().enumerate().map(function).collect::<String>();
        let caller =
            "int n;\n// Toanalyze: f(); measure: return\nint f() { n = 7; putchar(toupper(rand())); return n; }";
        assert_eq!(results(&format!("{compiler} {library}"), &(head.clone() + caller))[0]["mean"], "7", "{library}");
        for command in [compiler.into(), format!("{compiler} {library}")] {
            let claim = |(fact, result): (&&str, Value)| {
                assert_eq!((&result["status"], &result["doubts"]), (&json!("exact"), &json!([])), "{command}: {fact}");
                format!("_Static_assert(({fact}) == {}, \"\");\n", result["mean"].as_str().unwrap())
            };
            let claims: String = facts.iter().zip(results(&command, &source)).map(claim).collect();
            require_accepts(&Project::new(&[("a.c", &(head.clone() + &claims))]), &format!("{compiler} -fsyntax-only"));
        }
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
