//! Flags, compilation databases and the guesses about them, as users meet them.

use crate::command::Project;
use serde_json::{Value, json};
use std::process::Command;

const FILTER: &str =
    "// Toanalyze: filter(); cost: iterations\nvoid filter(void) { for (int k = 0; k < TAPS; k++) {} }\n";
const DEFAULT: &str = "#ifndef TAPS\n#define TAPS 4\n#endif\n";
const BITS: &str = "// Toanalyze: bits(); cost: iterations\nvoid bits(void) { for (unsigned m = 1; m; m <<= 1) {} }\n";
const SIGN: &str = "// Toanalyze: sign(); measure: return\nint sign(void) { return (char)200 < 0; }\n";

fn database(commands: &[&str]) -> String {
    Value::from_iter(commands.iter().map(|command| json!({"directory": ".", "file": "f.c", "command": command})))
        .to_string()
}

/// The mean of the file's first annotation, and its doubts.
fn answer(project: &Project, file: &str) -> (String, Vec<String>) {
    let report = project.run(&format!("analyze {file} --format json")).json();
    let result = &report["results"][0];
    let mean = result["mean"].as_str().unwrap_or_else(|| panic!("{report:#}"));
    (mean.into(), result["doubts"].as_array().unwrap().iter().map(|it| it.as_str().unwrap().into()).collect())
}

fn built(command: &str, source: &str, others: &[(&str, &str)]) -> Project {
    let project = Project::new(others);
    project.write("f.c", source);
    if !command.is_empty() {
        project.write("compile_commands.json", database(&[&format!("{command} -c f.c")]));
    }
    project
}

#[track_caller]
fn is_sure(project: &Project, file: &str, mean: &str) {
    assert_eq!(answer(project, file), (mean.into(), vec![]));
}

#[track_caller]
fn is_doubted(project: &Project, file: &str, words: &str) {
    let (_, doubts) = answer(project, file);
    assert!(doubts.iter().any(|doubt| doubt.contains(words)), "no doubt says {words:?}: {doubts:?}");
}

#[test]
fn flags_find_what_gcc_finds() {
    let header = |value: u32| format!("#define TAPS {value}\n");
    let folders =
        ["a", "b", "c", "sdk/inc", "root/usr/include", "root/opt", "my dir", "."].map(|it| format!("{it}/taps.h"));
    let files = Vec::from_iter(folders.iter().zip(11..).map(|(name, value)| (name.as_str(), header(value))));
    let mut files = Vec::from_iter(files.iter().map(|(name, text)| (*name, text.as_str())));
    files.extend([
        ("outer.rsp", "-UTAPS\n@inner.rsp"),
        ("inner.rsp", "'-DTAPS=(3 + 30)'"),
        ("next/taps.h", "#include_next <taps.h>\n"),
        ("code.h", "#define TAPS 40\nthis is no C\n"),
        ("src/taps.h", "#undef TAPS\n#define TAPS 50\n"),
    ]);
    let cases = [
        ("", "--define-macro TAPS=20,--define-macro=TAPS=21,-Wp\\,-D\\,TAPS=22,-Xpreprocessor -DTAPS=23,-DTAPS -UTAPS"),
        (
            "",
            "-Wp\\,-DTAPS=24 -UTAPS,@outer.rsp,--include=taps.h,--include taps.h -Ia,-imacros code.h,-include b/taps.h",
        ),
        ("", "-DTAPS=2 --undefine-macro TAPS,-MF -DTAPS=2 -MD,-Wp\\,-MD\\,deps.d -Wl\\,-DTAPS=2"),
        ("#include <taps.h>\n", "-iquote a -Ib,-isystem a -Ib,-Ia -Ib -isystem a,-idirafter a -isystem b,-I 'my dir'"),
        ("#include <taps.h>\n", "-iprefix sdk/ -iwithprefix inc,-iprefix sdk/ -isystem a -iwithprefixbefore inc"),
        (
            "#include <taps.h>\n",
            "--sysroot=root,--sysroot root -I=/opt,-isysroot root -idirafter a,--include-directory=c",
        ),
        ("#include <taps.h>\n", "-Inext -Ia -Ib,-Inext -Inext -Ic"),
    ];
    for (include, sets) in cases {
        for flags in sets.replace("\\,", "\0").split(',').map(|flags| flags.replace('\0', ",")) {
            let project = Project::new(&files);
            project.write("src/f.c", [include, DEFAULT, FILTER].concat());
            let command = format!("gcc {flags} src/f.c");
            project.write("compile_commands.json", json!([{"file": "src/f.c", "command": command}]).to_string());
            let output =
                Command::new("sh").current_dir(project.path()).args(["-c", &format!("{command} -E -P")]).output();
            let text = String::from_utf8(output.unwrap().stdout).unwrap();
            let bound = text.split_once("k < ").expect(&flags).1.split(';').next().unwrap();
            let sum: u32 = bound.split(['(', '+', ')']).filter_map(|term| term.trim().parse::<u32>().ok()).sum();
            assert_eq!(answer(&project, "src/f.c"), (sum.to_string(), vec![]), "{flags}");
        }
    }
}

#[test]
fn vendors_have_their_own_flags() {
    let commands = [
        "iccarm --silent --preinclude inc/taps.h --cpu=Cortex-M4 -e --fpu None --dlib_config full -Ohz --no_cse -o f.o",
        "iccavr -f options.txt --cpu=m128 -ms --diag_suppress Pa050",
        "armcc --via options.txt --c99 --cpu Cortex-M3 --apcs=interwork --split_sections",
        "armcc -Iother,inc --preinclude=taps.h",
        "C51.EXE OPTIMIZE (8,SPEED) BROWSE DEFINE (OTHER, TAPS=64) DEBUG OBJECTEXTEND",
        "cl430 -vmspx --define=TAPS=64 --diag_warning=225 --printf_support=minimal",
        "armcl -mv7M4 --code_state=16 -me --include_path=inc --preinclude=taps.h",
        "sdcc -mstm8 --std-c11 --opt-code-size --include inc/taps.h",
        "xc8-cc -mcpu=18F45K22 -fno-short-double -mwarn=-3 -xassembler-with-cpp -DTAPS=64",
        "xc16-gcc -mcpu=24FJ64GA002 -omf=elf -DTAPS=64",
        "cl.exe /nologo /TC /D TAPS=64 /W3 /MDd /Zi /Fof.obj",
        r#"C:\\Tools\\it's\\gcc.exe -IC:\\it's\\ "-DNAME=\"a b\"" -DTAPS=64"#,
        r"gcc -I..\inc\ -DTAPS=64",
        "gcc -I/home/o'neil/a -DTAPS=64 -I/home/o'neil/b",
        "gcc -IC:/it's/a -IC:/it's/b -DTAPS=64",
        "cd inc && CCACHE_DIR=x /usr/bin/ccache clang-14 -Xclang -include -Xclang taps.h",
    ];
    for command in commands {
        let files = [("inc/taps.h", "#define TAPS 64\n"), ("options.txt", "-DTAPS=64")];
        let project = built(command, &[DEFAULT, FILTER].concat(), &files);
        if command.starts_with("C51") {
            project.write("compile_commands.json", database(&[&command.replace("EXE", "EXE f.c")]));
        }
        assert_eq!(answer(&project, "f.c"), ("64".into(), vec![]), "{command}");
    }
    for list in [
        "-I\nmy dir",
        "-Imy dir",
        "-I my dir",
        "-isystem \"my dir\"",
        "-DTAPS=60 + 4",
        "-DTAPS=70 - 6",
        "-O2 -DTAPS=64",
    ] {
        let source = ["#ifndef TAPS\n#include <taps.h>\n#endif\n", FILTER].concat();
        let project = built("", &source, &[("compile_flags.txt", list), ("my dir/taps.h", "#define TAPS 64")]);
        assert_eq!(answer(&project, "f.c"), ("64".into(), vec![]), "{list}");
    }
}

#[test]
fn compilers_are_known_by_name() {
    let narrow = "iccavr icc430 icc8051 iccstm8 sdcc xc8-cc xc16-gcc cl430 msp430-elf-gcc /opt/avr/bin/avr-gcc-7.3.0";
    let wide = "iccarm armcc armclang xc32-gcc armcl tiarmclang emcc x86_64-w64-mingw32-gcc-posix riscv-none-elf-gcc";
    for (names, bits) in [(narrow, "16"), (wide, "32")] {
        for name in names.split(' ') {
            assert_eq!(answer(&built(name, BITS, &[]), "f.c"), (bits.into(), vec![]), "{name}");
        }
    }
    let project = built("arm-none-eabi-gcc -mcpu=cortex-m4 -mbig-endian", BITS, &[]);
    let target = "gcc for arm-none-eabi, cortex-m4, big-endian";
    assert_eq!(project.run("analyze f.c --format json").json()["results"][0]["target"], target);
    assert!(
        project.run("analyze f.c").stdout.contains(&format!("the target is {target}, and the data model is ilp32"))
    );
}

#[test]
fn the_database_is_found_and_matched() {
    let source = [DEFAULT, FILTER].concat();
    let entry = |directory: &str, file: &str, flags: &str| json!({"directory": directory, "file": file, "command": format!("cc {flags} -c {file}")});
    for folder in ["build/Debug", "out/build/x64-debug", "cmake-build-release", ".pio/build/uno", "builddir"] {
        let project = Project::new(&[("src/f.c", &source)]);
        let entries = json!([entry(project.path().to_str().unwrap(), "src/f.c", "-DTAPS=64")]);
        project.write(&format!("{folder}/compile_commands.json"), entries.to_string());
        is_sure(&project, "src/f.c", "64");
        project.write("build/Other/compile_commands.json", entries.to_string().replace("64 -c", "8 -c"));
        is_doubted(&project, "src/f.c", "built in several ways");
        project.write("costdist.toml", format!("compile_commands = '{folder}'"));
        is_sure(&project, "src/f.c", "64");
    }
    for old in ["/elsewhere/fw", r"C:\Work\fw"] {
        let entries =
            json!([entry(old, "app/main.c", "-DTAPS=4"), entry(old, "main.c", &format!("-include {old}/inc/taps.h"))]);
        let files = [
            ("main.c", &*source),
            ("app/main.c", &source),
            ("inc/taps.h", "#define TAPS 64"),
            ("compile_commands.json", &entries.to_string()),
        ];
        is_sure(&Project::new(&files), "main.c", "64");
    }
    let entries = json!([{"file": "other.c"}, 7, {"arguments": ["gcc", "-DTAPS=64", "-c", "f.c"]}]).to_string();
    let project = built("", &source, &[("compile_commands.json", &entries)]);
    is_sure(&project, "f.c", "64");
    assert!(
        project.run("analyze f.c").stderr.contains("this entry is not used: it has neither `command` nor `arguments`")
    );
    let project = built("", &source, &[("costdist.toml", "compile_commands = 'out.arm'")]);
    project.write("out.arm/compile_commands.json", json!([entry("..", "f.c", "-DTAPS=64")]).to_string());
    is_sure(&project, "f.c", "64");
}

#[test]
#[cfg(unix)]
fn symbolic_links_lead_where_they_do_for_the_compiler() {
    let source = ["#include \"../taps.h\"\n", FILTER].concat();
    let project = Project::new(&[
        ("real/src/f.c", &source),
        ("real/src/g.c", ""),
        ("real/taps.h", "#define TAPS (N)"),
        ("taps.h", "#define TAPS 4"),
    ]);
    let link =
        |from: &str, to: &str| std::os::unix::fs::symlink(project.path().join(to), project.path().join(from)).unwrap();
    let entry = |file: &str, value: u32| json!({"directory": ".", "file": format!("../src/{file}"), "command": format!("cc -DN={value}")});
    project.write("real/made/compile_commands.json", json!([entry("g.c", 8), entry("f.c", 64)]).to_string());
    link("real/compile_commands.json", "real/made/compile_commands.json");
    link("whole", "real");
    link("part", "real/src");
    for name in ["real/src/f.c", "whole/src/f.c", "part/f.c"] {
        is_sure(&project, name, "64");
    }
}

#[test]
fn a_guess_about_the_command_is_a_doubt_where_it_can_change_the_answer() {
    let (open, fixed) = ([DEFAULT, FILTER].concat(), FILTER.replace("TAPS", "4"));
    let cases = [
        ("gcc @gone.rsp", &*open, "`gone.rsp` cannot be read"),
        ("gcc @loop.rsp", &open, "`loop.rsp` cannot be read"),
        ("gcc --frobnicate", &open, "`--frobnicate` is not known"),
        ("gcc \"-Iinc -DTAPS=64", &open, "is not known"),
        ("acmecc -dTAPS=64", &open, "`-dTAPS=64` is not known"),
        ("gcc $(EXTRA)", &open, "`$(EXTRA)` is not known"),
        ("iccarm --chars_differ", SIGN, "`--chars_differ` is not known"),
        ("acmecc", BITS, "the compiler `acmecc` is not known"),
        ("or1k-elf-gcc", SIGN, "the target `or1k-elf` is not known"),
        ("sdcc", "// Toanalyze: f(); measure: return\nint f(void) { return sizeof(char *); }", "the size of pointers"),
        (
            "cl2000",
            "// Toanalyze: f(); measure: return\nint f(void) { return sizeof(long); }",
            "`sizeof` is not read as",
        ),
    ];
    for (command, source, words) in cases {
        is_doubted(&built(command, source, &[("loop.rsp", "@loop.rsp")]), "f.c", words);
        is_sure(&built(command, &fixed, &[("loop.rsp", "@loop.rsp")]), "f.c", "4");
    }
    let counted = |most| {
        format!(
            "// Toanalyze: f(N); N ~ uniform(1, {most}); cost: iterations\nvoid f(unsigned n) {{ for (unsigned k = 0; k < n; k++) {{}} }}"
        )
    };
    is_sure(&built("acmecc", &counted(99), &[]), "f.c", "50");
    is_doubted(&built("acmecc", &counted(99_999), &[]), "f.c", "`acmecc` is not known");
    is_doubted(&built("acmecc", &counted(99_999).replace("unsigned", "int"), &[]), "f.c", "`acmecc` is not known");
    is_doubted(&built("avr-gcc -mint8", &fixed, &[]), "f.c", "`-mint8` changes the meaning of C");
    is_sure(&built("gcc --frobnicate", &open, &[("costdist.toml", "ignored_flags = ['--frob*']")]), "f.c", "4");
    is_sure(&built("acmecc", BITS, &[("costdist.toml", "compile_flags = ['--target=avr']")]), "f.c", "16");
    is_doubted(&built("", &open, &[("compile_commands.json", "[{")]), "f.c", "`compile_commands.json` cannot be used");

    let twice = database(&["gcc -DTAPS=4 -c f.c", "gcc -DTAPS=64 -fPIC -c f.c"]);
    let project =
        built("", &open, &[("compile_commands.json", &twice), ("g.c", &open), ("h.c", &fixed), ("f.h", &open)]);
    is_doubted(&project, "f.c", "built in several ways");
    is_doubted(&project, "f.h", "has the flags of `f.c`");
    project.write("compile_commands.json", database(&["gcc -DTAPS=64 -c f.c", "gcc -DTAPS=64 -DSHARED -c f.c"]));
    is_sure(&project, "f.c", "64");
    is_sure(&project, "f.h", "64");
    is_doubted(&project, "g.c", "`g.c` is not in the compilation database");
    is_sure(&project, "h.c", "4");
}

#[test]
fn a_guessed_condition_is_a_doubt_by_whichever_way_it_reaches_the_answer() {
    let ways = [
        "#ifdef __MYSTERY__\n#define TAPS 64\n#else\n#define TAPS 4\n#endif\n",
        "#ifdef __MYSTERY__\n#define FAST\n#endif\n#ifdef FAST\n#define TAPS 64\n#else\n#define TAPS 4\n#endif\n",
        "#define TAPS 4\n#ifdef __MYSTERY__\n#include \"more.h\"\n#endif\n",
        "#if __MYSTERY__ > 3\nenum { TAPS = 64 };\n#else\nenum { TAPS = 4 };\n#endif\n",
        "struct s { char a[4];\n#ifdef __MYSTERY__\nchar b;\n#endif\n};\n#define TAPS sizeof(struct s)\n",
        "#ifdef __MYSTERY__\n#pragma pack(1)\n#endif\nstruct s { char a; short b; };\n#define TAPS sizeof(struct s)\n",
        "#ifdef __MYSTERY__\nlong\n#endif\ntypedef int word;\n#define TAPS sizeof(word)\n",
        "#ifndef __MYSTERY__\n#define N_B 4\n#else\n#define N_B 5\n#endif\n#define N_A N_B\n#define J(a, b) a##b\n#define TAPS J(N_, A)\n",
        "#ifdef __MYSTERY__\n#define P\n#endif\n#ifdef __OTHER__\n#define Q\n#endif\n#if defined P && defined Q\n#define TAPS 64\n#else\n#define TAPS 4\n#endif\n",
        "#ifdef __MYSTERY__\n#define NAME \"more.h\"\n#else\n#define NAME \"less.h\"\n#endif\n#include NAME\n",
    ];
    let headers = [("more.h", "#undef TAPS\n#define TAPS 64\n"), ("less.h", "#define TAPS 4\n")];
    for way in ways {
        let project = built("gcc", &[way, FILTER].concat(), &headers);
        assert!(answer(&project, "f.c").1.iter().any(|it| it.contains("`__MYSTERY__` is taken as undefined")), "{way}");
        project.write("costdist.toml", "compile_flags = ['-U__MYSTERY__']");
        assert_eq!(answer(&project, "f.c"), ("4".into(), vec![]), "{way}");
    }
}

#[test]
fn conditions_are_doubted_only_if_they_are_not_known() {
    let tested = |command: &str, condition: &str| {
        let source =
            format!("#include <errno.h>\n#if {condition}\n#define TAPS 1\n#else\n#define TAPS 0\n#endif\n{FILTER}");
        let (mean, doubts) = answer(&built(command, &source, &[]), "f.c");
        if doubts.is_empty() { mean } else { "?".into() }
    };
    let cases = [
        ("", "defined __linux__", "?"),
        ("", "defined __AVR__ && 0", "0"),
        ("", "defined __GNUC__ || defined __MYSTERY__", "1"),
        ("gcc", "__GNUC__ * 100 + __GNUC_MINOR__ >= 408", "1"),
        ("gcc", "__GNUC__ >= 13", "?"),
        ("gcc-13", "__GNUC__ >= 13", "1"),
        ("gcc", "__STDC_VERSION__ >= 199901L", "1"),
        ("gcc -std=c89", "defined __STDC_VERSION__", "0"),
        ("gcc", "__has_builtin(__builtin_clz) && !__has_feature(address_sanitizer)", "1"),
        ("gcc", "__has_builtin(__builtin_bitreverse32)", "?"),
        ("gcc", "defined __GLIBC__", "?"),
        ("gcc", "defined EHOSTDOWN", "?"),
        ("gcc", "defined ENABLE_LOG || defined __FPU_PRESENT || defined __ICCARM__", "0"),
        ("mips-linux-gnu-gcc", "__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__", "1"),
        ("arm-none-eabi-gcc -mcpu=cortex-m0", "defined __ARM_FEATURE_DSP || defined __ARM_NEON__", "0"),
        ("arm-none-eabi-gcc -mcpu=cortex-m99", "defined __ARM_FEATURE_DSP", "?"),
        ("arm-none-eabi-gcc", "ETIMEDOUT == 110", "?"),
        ("iccarm", "defined __ICCARM__ && !defined __GNUC__", "1"),
        ("iccarm", "__CORE__ == 7", "?"),
        ("iccarm", "defined __BYTE_ORDER__", "?"),
        ("acmecc", "defined __GNUC__", "?"),
    ];
    for (command, condition, expected) in cases {
        assert_eq!(tested(command, condition), expected, "{command}: {condition}");
    }
    let hidden = format!("#define TAPS 4\n#ifdef __AVR__\n{FILTER}#endif\n");
    let said = |command| built(command, &hidden, &[]).run("check").transcript();
    assert!(said("").contains("this annotation is passed over, as `__AVR__` is taken as undefined"), "{}", said(""));
    assert!(!said("gcc").contains("passed over"));
    let harmless = [
        "#ifdef __MYSTERY__\n#define TAPS 4\n#else\n#define TAPS (2 + 2)\n#endif\n",
        "#ifdef __MYSTERY__\n#error no\n#else\n#define TAPS 4\n#endif\n",
        "#ifdef __MYSTERY__\n#include <windows.h>\n#endif\n#ifndef TAPS\n#define TAPS 4\n#endif\n",
        "#include <pthread.h>\n#ifndef TAPS\n#define TAPS 4\n#endif\n",
        "#include \"board.h\"\n#ifndef GUARD\n#define GUARD\n#define TAPS 4\n#endif\n",
    ];
    for start in harmless {
        assert_eq!(answer(&built("", &[start, FILTER].concat(), &[]), "f.c"), ("4".into(), vec![]), "{start}");
    }
    let source =
        ["#include \"board.h\"\n", DEFAULT, &FILTER.replace("iterations", "iterations; budget: max <= 4")].concat();
    let report = built("gcc", &source, &[]).run("check f.c --format json").json();
    assert_eq!(report["results"][0]["budgets"][0]["verdict"], "undecided");
}
