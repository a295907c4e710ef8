//! The preprocessor and its built-in headers against gcc.

use crate::memory::{Memory, words};
use costdist_frontend::preprocess::preprocess;
use costdist_frontend::{DataModel, Flags};
use std::fs;
use std::path::Path;
use std::process::{Command, Output};

fn gcc(arguments: &[&str], files: &[(&str, &str)]) -> Output {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    Command::new("gcc").current_dir(&folder).args(arguments).arg(files[0].0).output().expect("the tests need gcc")
}

/// gcc's tokens and ours for the first of `files`, or None if gcc rejects it.
fn both(files: &[(&str, &str)]) -> Option<(String, String)> {
    let output = gcc(&["-E", "-P", "-w", "-Ifirst", "-Isecond", "-DFLAG", "-DTWICE(x)=x x"], files);
    let flags = Flags {
        include_paths: vec!["first".into(), "second".into()],
        defines: vec!["FLAG".into(), "TWICE(x)=x x".into()],
        ..Flags::default()
    };
    let ours = preprocess(Path::new(files[0].0), files[0].1.into(), &flags, DataModel::Lp64, &Memory(files));
    let theirs = Memory(&[]).preprocess(&String::from_utf8(output.stdout).unwrap());
    output.status.success().then(|| (words(&theirs), words(&ours)))
}

#[track_caller]
fn agree(files: &[(&str, &str)]) {
    let (theirs, ours) = both(files).expect("gcc accepts the case");
    assert!(!theirs.is_empty());
    assert_eq!(ours, theirs, "in\n{}", files[0].1);
}

#[test]
fn macros_expand_as_in_gcc() {
    let cases = [
        "#define self self + 1\n#define ping pong\n#define pong ping\nself ping pong FLAG TWICE(FLAG)",
        "#define scale(a) a * later\n#define later(a) scale(a)\nscale(2)(9) scale(1)\n(3)(4)",
        "#define id(x) x\n#define open id(\nopen 1) id(id)(2) id(id(id))(3) id\n#define y 1\n(y)",
        "#define q(x) #x\n#define e(x) q(x)\n#define N 4\nq(N) e(N) q(  a  +b /* c */ \"\\n\" '\"' ) q() q(a\nb) e(q(\"x\"))",
        "#define cat(a, b) a ## b\n#define ab 7\ncat(a, b) cat(, b) cat(a,) cat(,) cat(1, e) cat(<, <=) cat(L, 'x') cat(ab, ab)",
        "#define three(a, b, c) [a ## b ## c]\nthree(1,,3) three(,,3) three(1,,) three(,2,) three(,,) three(a b, c d, e f)",
        "#define log(f, ...) p(f, ## __VA_ARGS__)\n#define all(...) p(0, ## __VA_ARGS__)\nlog(a) log(a,) log(a, b, FLAG) all() all(1)",
        "#define named(f, rest...) f(rest) #rest\nnamed(g) named(g, 1, (2, 3), 4)",
        "#define E\n#define o(a, ...) a __VA_OPT__(, [__VA_ARGS__]) x ## __VA_OPT__(a b) ## y\no(1) o(1, E) o(1, 2) o(,2)",
        "#define s(...) #__VA_OPT__(a  __VA_ARGS__)\ns() s(FLAG, 2)",
        "#define f(x) x x\nf(__COUNTER__) __COUNTER__ __LINE__\n\nf(__LINE__) __FILE__",
        "#define f(a, b) b a\nf(1,\n#ifdef FLAG\n2\n#else\n3\n#endif\n)",
        "#define LONG 1 + \\\n 2 + \\  \r\n 3\nLO\\\nNG // comment \\\n hidden\nshown /\\\n* comment *\\\n/ \"a\\\nb\"",
        "%:define J(a, b) a %:%: b\nJ(x, y) <: :> <% %>",
        "#define A 1\r#define B 2\r\nA\x0c B\r \x0b# /* c */ define C /* over\nlines */ 3\nC\n#\n",
        "#define X 1\n#pragma push_macro(\"X\")\n#undef X\n#define X 2\nX\n#pragma pop_macro(\"X\")\nX _Pragma(\"unroll\") X",
        "#define e 2\n#define x$ 3\n1e+e 0x1p-e 1.e .5e x$ u8\"e\" L\"e\" a+++++b ... ..",
        "#if 0\ndon't\n#bogus\n#if garbage(\n#else\n#endif\n#elif 0\na\n#elifdef FLAG\nb\n#elif 1/0\n#else\nc\n#endif",
    ];
    for case in cases {
        agree(&[("main.c", case)]);
    }
}

#[test]
fn conditions_evaluate_as_in_gcc() {
    let conditions = [
        "-1 < 0u",
        "-1 / 2 == 0 && -7 % 3 == -1",
        "0 && 1 / 0",
        "1 || 1 % 0",
        "(1 ? -1 : 0u) > 0",
        "0 ? 1 : 0 ? 1 : 0",
        "18446744073709551615 > 0",
        "-8 >> 1 == -4 && 1 << -1 == 0 && (1u << 63) > 0",
        "010 == 8 && 0x1F == 31 && 0b11 == 3 && 7ULL == 7",
        r"'a' == 97 && '\n' == 10 && '\377' < 0 && '\x41' == 'A' && '\0' == 0 && 'ab' == 24930 && '\\' == 92",
        "defined FLAG && defined(FLAG) && !defined NOPE && NOPE == 0",
        "HAS",
        "(2, 0)",
        "defined __has_include && __has_include(<stdint.h>) && !__has_include(\"nope.h\") && __has_include(NAME)",
        "__has_builtin(__builtin_popcount) && __has_attribute(packed)",
        "__STDC_VERSION__ >= 201112L && __GNUC__ >= 4 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__",
    ];
    let tests = conditions.map(|condition| format!("#if {condition}\nyes\n#else\nno\n#endif\n")).concat();
    agree(&[("main.c", &format!("#define HAS defined(FLAG)\n#define NAME <stddef.h>\n{tests}"))]);
}

#[test]
fn headers_are_found_as_in_gcc() {
    let main = "#include \"a.h\"\n#include <a.h>\n#include \"sub/once.h\"\n#include \"sub/../sub/once.h\"\n\
        #define Q(x) #x\n#define NAME(x) Q(x.h)\n#include NAME(guarded)\n#include \"guarded.h\"\n#include <sub//b.h>\n";
    agree(&[
        ("main.c", main),
        ("a.h", "beside"),
        ("first/a.h", "first\n#if __has_include_next(<a.h>)\n#include_next <a.h>\n#endif"),
        ("second/a.h", "second\n#if __has_include_next(<a.h>)\nthird\n#endif"),
        ("second/sub/b.h", "b __LINE__"),
        ("sub/once.h", "#pragma once\nonce\n#include \"near.h\""),
        ("sub/near.h", "near"),
        ("guarded.h", "#ifndef G\n#define G\nguarded\n#endif"),
    ]);
}

/// Balanced text over the macros `A`, `B`, `AB`, `f`, `g` and `v`, and `parameters`.
fn random_text(random: &mut fastrand::Rng, parameters: &[&str], depth: usize) -> String {
    let pick = |random: &mut fastrand::Rng, words: &[&str]| words[random.usize(..words.len())].to_owned();
    let items = (0..random.usize(..4)).map(|_| {
        let inner = |random: &mut fastrand::Rng| random_text(random, parameters, depth.saturating_sub(1));
        match random.usize(..11) {
            0 if depth > 0 => format!("f({})", inner(random)),
            1 if depth > 0 => format!("g({}, {})", inner(random), inner(random)),
            2 if depth > 0 => format!("v({}, {})", inner(random), inner(random)),
            3 if depth > 0 => format!("({})", inner(random)),
            4 if depth > 0 && parameters.contains(&"__VA_ARGS__") => {
                format!("__VA_OPT__({})", random_text(random, &["x"], 1))
            }
            5 | 6 if !parameters.is_empty() => pick(random, parameters),
            7 if !parameters.is_empty() => format!("#{}", pick(random, parameters)),
            8 if !parameters.is_empty() => format!("{} ## {}", pick(random, &["x", "A"]), pick(random, parameters)),
            _ => pick(random, &["A", "B", "AB", "f", "v", "1", "+"]),
        }
    });
    items.collect::<Vec<_>>().join(" ")
}

#[test]
fn random_macros_expand_as_in_gcc() {
    let mut random = fastrand::Rng::with_seed(7);
    let heads: [(&str, &[&str]); 6] = [
        ("A", &[]),
        ("B", &[]),
        ("AB", &[]),
        ("f(x)", &["x"]),
        ("g(x, y)", &["x", "y"]),
        ("v(x, ...)", &["x", "__VA_ARGS__"]),
    ];
    let mut compared = 0;
    for _ in 0..150 {
        let mut text = heads
            .map(|(head, parameters)| format!("#define {head} {}\n", random_text(&mut random, parameters, 2)))
            .concat();
        text.extend((0..4).map(|_| random_text(&mut random, &[], 3) + " ;\n"));
        if let Some((theirs, ours)) = both(&[("main.c", &text)]) {
            // The standard leaves open where `#` puts spaces around a macro that expands to nothing.
            assert_eq!(ours.replace(' ', ""), theirs.replace(' ', ""), "in\n{text}");
            assert!(ours.contains('"') || ours == theirs, "in\n{text}");
            compared += 1;
        }
    }
    assert!(compared > 50, "gcc accepted only {compared} cases");
}

const HEADERS: &str = "assert ctype errno float inttypes iso646 limits math setjmp signal stdalign stdarg stdbool \
    stddef stdint stdio stdlib stdnoreturn string strings sys/types time unistd wchar";

fn include_all() -> String {
    HEADERS.split(' ').map(|name| format!("#include <{name}.h>\n")).collect()
}

#[test]
fn built_in_headers_are_valid_c_in_every_data_model() {
    for (name, model) in DataModel::NAMES {
        let unit = preprocess(Path::new("main.c"), include_all().into(), &Flags::default(), model, &Memory(&[]));
        assert_eq!(unit.diagnostics, []);
        let output = gcc(&["-fsyntax-only", "-fno-builtin", "-Werror"], &[("main.c", &words(&unit))]);
        assert!(output.status.success(), "{name}: {}", String::from_utf8_lossy(&output.stderr));
    }
}

/// Our expansion of each limit must have the value and the type of the host's.
#[test]
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
fn built_in_limits_are_those_of_gcc() {
    let signed = "INT8 INT16 INT32 INT64 INT_LEAST16 INT_FAST8 INT_FAST16 INT_FAST32 INTMAX INTPTR PTRDIFF SCHAR SHRT INT LONG LLONG";
    let unsigned = "UINT8 UINT16 UINT32 UINT64 UINT_FAST16 UINTMAX UINTPTR SIZE UCHAR USHRT UINT ULONG ULLONG RAND";
    let names = signed.split(' ').flat_map(|name| [format!("{name}_MIN"), format!("{name}_MAX")]);
    let names = names
        .chain(unsigned.split(' ').map(|name| format!("{name}_MAX")))
        .chain(["UINT32_C(1)".into(), "EINVAL".into()]);
    let unit = Memory(&[]).preprocess(&include_all());
    let mut text = include_all();
    for name in names {
        let ours: String =
            unit.expand(&name, Default::default()).iter().map(|token| format!("{} ", token.text)).collect();
        assert_ne!(ours.trim(), name);
        text += &format!("_Static_assert({name} == {ours} && _Generic({ours}, __typeof__({name}): 1), \"{name}\");\n");
    }
    let output = gcc(&["-fsyntax-only"], &[("main.c", &text)]);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
