//! C23, vendors' keywords, words that are not declared, and C++.

use crate::command::Project;
use expect_test::expect;
use serde_json::Value;

const COUNTS_BITS: &str = "int n = 0; while (x) { x <<= 1; n++; } return n;";

/// Each case is what stands before `int f(void)`, its body, and the value or `?`, followed by the words in doubt.
fn check(flags: &[&str], cases: &[(&str, &str, &str)]) {
    let project = Project::new(&[("compile_flags.txt", &flags.join("\n"))]);
    project.write("data.bin", [0xef, 0xbb, 0xbf, 0, 0xff, b'\r']);
    for (index, (before, body, _)) in cases.iter().enumerate() {
        let body = body.replace("COUNTS_BITS", COUNTS_BITS);
        let text = format!("{before}\n// Toanalyze: f(); measure: return\nint f(void) {{ {body} }}\n");
        project.write(&format!("{index:03}.c"), &text);
    }
    let report = project.run("check --format json").json();
    let results = report["results"].as_array().unwrap();
    assert_eq!(results.len(), cases.len());
    let wrong = results.iter().zip(cases).filter(|(result, case)| outcome(result) != case.2);
    let wrong = Vec::from_iter(wrong.map(|(result, case)| format!("{case:?} gave {}", outcome(result))));
    assert!(wrong.is_empty(), "{}\n{:#}", wrong.join("\n"), report["diagnostics"]);
}

fn outcome(result: &Value) -> String {
    let range = &result["at"]["range"];
    let value = match (range["low"].as_str(), result["status"].as_str().unwrap()) {
        (Some(only), "exact") if range["high"] == only => only,
        (_, "exact" | "bounded") => "?",
        (_, refusal) => refusal,
    };
    let doubts = result["doubts"].as_array().unwrap().iter();
    let words = doubts.map(|doubt| doubt.as_str().unwrap().split('`').nth(1).unwrap());
    Vec::from_iter([value].into_iter().chain(words)).join(" ")
}

#[test]
fn c23_is_read() {
    let cases = [
        ("", "auto x = 1ULL; COUNTS_BITS", "64"),
        ("", "return sizeof true + sizeof nullptr;", "9"),
        ("", "const auto x = (unsigned char)1; static auto y = 2LL; return sizeof x + sizeof y;", "9"),
        ("constexpr int n = 1'000; char a[n]; enum { m = n + 0x1'0 };", "return sizeof a + m;", "2016"),
        ("", "constexpr unsigned n = 6; switch (7 & n) { case n: return *&n; } return 0;", "6"),
        ("static constexpr struct { int a[2]; } s = {{3, 4}};", "return s.a[1];", "4"),
        ("enum e : unsigned char { A = 1 };", "enum e x = A; COUNTS_BITS", "8"),
        ("enum e : uint16_t; enum e : uint16_t { A };", "return sizeof(enum e) + sizeof A;", "4"),
        (
            "typedef enum : long long { A } e; enum g { B }; struct s { enum g : 3; e x; };",
            "return sizeof(struct s);",
            "16",
        ),
        ("", "unsigned _BitInt(12) x = 1; COUNTS_BITS", "12"),
        ("", "unsigned _BitInt(4) a = 9, b = 9; return (a + b) * 100 + (a + 9);", "218"),
        ("", "return (_BitInt(5))20 + sizeof(_BitInt(24));", "-8"),
        ("", "unsigned _BitInt(40) a = 1; return (a - 2 > 0xffffffffu) + (7uwb + 1uwb);", "1"),
        ("", "return _Generic((_BitInt(32))0, int: 1, default: 2);", "2"),
        ("", "unsigned _BitInt(512) x = 1; COUNTS_BITS", "unsupported"),
        ("thread_local int t; static_assert(1);", "alignas(int) char c = u8'a'; return c + alignof(short);", "99"),
        ("", "int a[2] = {}; bool b = 2; goto l; l: int *p = nullptr; return a[1] + b + !p;", "2"),
        ("#if 1'0 == 10 && true\n#define N 3\n#endif", "return N;", "3"),
        ("const unsigned char d[] = {\n#embed \"data.bin\"\n};", "return sizeof d * 1000 + d[4];", "6255"),
        (
            "#define N 1\nconst int d[] = {\n#embed \"data.bin\" limit(N + 1) prefix(N,) suffix(, 7)\n};",
            "return d[0] + d[2] + d[3];",
            "195",
        ),
        ("", "return\n#embed \"data.bin\" __limit__(0) if_empty(4)\n;", "4"),
        (
            "#if __has_embed(\"data.bin\" limit(0)) == __STDC_EMBED_EMPTY__ && !__has_embed(<gone>)\nenum { N = 1 };\n#endif",
            "return N;",
            "1",
        ),
        ("const char d[] = { 1,\n#embed \"gone\"\n};", "return sizeof d;", "?"),
        ("const char d[] = { 1,\n#embed \"data.bin\" gnu::offset(1)\n};", "return sizeof d;", "?"),
    ];
    check(&["-std=c23", "-D__STDC_VERSION__=202311L"], &cases);
}

#[test]
fn the_new_keywords_are_still_names() {
    let cases = [
        (
            "int constexpr(int bit) { return bit; }",
            "int data = 1, code = 2, at = constexpr(3); return data * code * at;",
            "6",
        ),
        ("struct s { int __data, interrupt, *far; };", "struct s xdata; xdata.__data = 4; return xdata.__data;", "4"),
        ("typedef unsigned char bit; typedef int code;", "bit b = 2; code c = 3; return b + c;", "5"),
        (
            "struct { char a; int b; } CONFIG; struct PACKET { char a; int b; };",
            "return sizeof CONFIG + sizeof(struct PACKET);",
            "16",
        ),
        ("", "auto int x = 3; return x;", "3"),
        ("", "auto x = 1ULL; COUNTS_BITS", "64 auto"),
        ("", "auto x = 3; return x;", "3"),
    ];
    check(&[], &cases);
}

#[test]
fn vendors_keywords_are_read() {
    let cases = [
        ("int g(void) interrupt 1 using 2 { return 3; }", "return g();", "3"),
        ("int g(int a) __interrupt(1) __using 2 __critical __reentrant { return a; }", "return g(3);", "3"),
        (
            "int __interrupt(high_priority) g(void) { return 1; } int __interrupt() h(void) { return 2; }",
            "return g() + h();",
            "3",
        ),
        ("interrupt int g(void) { return 1; } int interrupt h(void) { return 2; }", "return g() + h();", "3"),
        ("unsigned char code T[] = {1, 2}; __code const char U[] = {5};", "return T[1] + U[0];", "7"),
        ("char xdata b[4]; idata int n;", "char xdata * data p = b; *p = 2; n = 3; return *(char xdata *)p + n;", "5"),
        ("", "return sizeof(char __xdata *);", "?"),
        ("sfr P = 0x90;", "P = 1; return P;", "?"),
        ("sfr P = 0x90; sbit L = P ^ 1;", "return L < 2 && P < 256;", "1"),
        ("__sfr __at(0x80) P; __sbit __at 0x80 L; sfr at 0x81 Q;", "return P < 256 && L < 2 && Q < 256;", "1"),
        ("char xdata a _at_ 0x10; char xdata b _at_ 0x10;", "a = 1; b = 2; return a;", "?"),
        ("char A @ 0x10; char B __at(0x10);", "A = 1; B = 2; return A + sizeof B;", "?"),
        ("__no_init int n @ \".ram\"; const char t[] @ 0x80 + 2 = {4};", "n = 1; return n + t[0];", "5"),
        ("int g(void) @ \"fast\" { return 3; }", "return g();", "3"),
        ("", "int n = 0; __critical { n++; } __asm\n nop\n __endasm; return n;", "1"),
        ("", "__uint24 x = 1; COUNTS_BITS", "24"),
        ("", "unsigned __int24 x = 1; COUNTS_BITS", "24"),
        ("", "unsigned short long x = 1; COUNTS_BITS", "24"),
        (
            "__packed struct a { char k; int v; }; struct b { char k; int v; } __packed;",
            "return sizeof(struct a) + sizeof(struct b);",
            "10",
        ),
        ("", "bit b = 1; return b;", "1"),
        ("", "bit b = 2; return b;", "1 bit"),
    ];
    check(&[], &cases);
    check(&["-D__XC8"], &[("", "__bit b = 2; return b;", "0")]);
    check(&["-D__SDCC"], &[("", "__bit b = 2; return b;", "1")]);
}

#[test]
fn a_word_that_is_not_declared_is_a_doubt_where_it_matters() {
    const WIRE: &str = "return sizeof(struct w);";
    let cases = [
        ("static __IO int d;", "d = 0; return d;", "0 __IO"),
        ("static __IO int d; static __I uint8_t e;", "d = e; return 1;", "1"),
        ("typedef struct { __IO uint32_t a; __O uint32_t b; } R; R r;", "r.a = 1; r.b = 2; return r.b;", "2 __O"),
        ("typedef __IO uint8_t v8; v8 d;", "d = 0; return d;", "0 __IO"),
        ("int a, * VOL p;", "p = &a; a = 1; return *p;", "1 VOL"),
        ("", "STATIC uint8_t n = 0; return ++n;", "1 STATIC"),
        ("", "UNSIGNED char c = 200; return c;", "-56 UNSIGNED"),
        ("", "unsigned WORD x = 1; COUNTS_BITS", "32 WORD"),
        ("struct w { char k; int v; } PACKED;", WIRE, "5 PACKED"),
        ("PACKED struct w { char k; int v; };", WIRE, "5 PACKED"),
        ("struct TIGHT w { char k; int v; };", WIRE, "8 TIGHT"),
        ("struct w { char k; int v ALIGN(8); };", WIRE, "8 ALIGN"),
        ("struct ALIGN(16) w { char k; };", WIRE, "1 ALIGN"),
        ("typedef struct PACKED { char k; int v; } w;", "return sizeof(w);", "5 PACKED"),
        ("typedef struct { char k; int v; } PACKED w;", "return sizeof(w);", "5 PACKED"),
        ("enum e { A } PACKED;", "return sizeof(enum e);", "1 PACKED"),
        ("struct w { int k, v; } PACKED;", WIRE, "8"),
        ("struct w { char k; int v; } PACKED;", "struct w s; s.v = 2; return s.v;", "2"),
        ("const char t[] PROGMEM = {4}; const int n PROGMEM = 3;", "return t[0] + n;", "7"),
        ("ALIGN(4) static char b[6];", "char c[2] ALIGN(4); int u UNUSED; return sizeof b + sizeof c;", "8"),
        ("API void g(int *p, void *data UNUSED) { *p = 2; }", "int n; g(&n, 0); return n;", "2"),
        ("int n; void __ISR(VECTOR, ipl2) g(void) { n = 1; }", "g(); return n;", "1"),
        ("NO_RETURN void die(void);", "die(); return 1;", "1 NO_RETURN"),
        ("struct w { char k; int v; } TIGHT;", WIRE, "8 TIGHT"),
        ("struct w { char k; int v; } ALIGN(16);", WIRE, "8 ALIGN"),
        ("PACK_PUSH(1)\nstruct v { char c; }; struct w { char k; int v; };", WIRE, "8 PACK_PUSH"),
        ("struct w { HEADER; int v; };", WIRE, "4 HEADER"),
        ("char FAR *p;", "return sizeof p;", "8 FAR"),
        ("static INLINE int two(void) { return 2; }", "return two() - 3;", "-1"),
        ("", "int n = 3; RESET(n); return n;", "3 RESET"),
        ("", "int n = 3, m; RESET(m); LOG_INFO(n); SEND(n + 1); return n;", "3"),
        ("", "BAIL_OUT; return 1;", "1 BAIL_OUT"),
        ("", "int n = 0; { LOCK n = 1; } return n;", "0 LOCK"),
        ("", "switch (1) { case 1: FALLTHROUGH; default: return 2; }", "2"),
        ("void g(int);", "int n\n g(3); return 1;", "error"),
    ];
    check(&[], &cases);
}

#[test]
fn a_doubt_is_a_warning_at_its_word_and_leaves_budgets_undecided() {
    let text = "#include \"device.h\"
static __IO int other;
static __IO int done;
// Toanalyze: work(); cost: iterations; budget: max <= 10
void work(void) { other = done = 0; if (done) for (int k = 0; k < 1000; k++) {} }
";
    let project = Project::new(&[("a.c", text)]);
    expect![[r#"
        note: `device.h` was not found; add its folder to the include paths
         --> a.c:1:1
          |
        1 | #include "device.h"
          | ^^^^^^^^^^^^^^^^^^^

        warning: `__IO` is not declared, and the answer rests on a guess at what it means; the header `device.h` was not found, so add its folder to the include paths
         --> a.c:3:8
          |
        3 | static __IO int done;
          |        ^^^^

        warning: budget cannot be decided: the answer rests on a guess, which a warning names. If that is right, the maximum is 0 iterations, and must be at most 10
         --> a.c:4:49
          |
        4 | // Toanalyze: work(); cost: iterations; budget: max <= 10
          |                                                 ^^^^^^^^^

        FAILED: 1 budget, 1 undecided; 1 annotation in 1 file
        [1]
    "#]].assert_eq(&project.run("check").transcript());
    assert!(project.run("analyze a.c").transcript().contains("exact, on a guess"));
    assert_eq!(project.run("check --format sarif").json()["runs"][0]["results"][0]["ruleId"], "guess");
    let defined = &project.run("check -D__IO=volatile --format json").json()["results"][0];
    assert_eq!((&defined["doubts"][0], &defined["at"]["range"]["high"]), (&Value::Null, &"1000".into()));
}

#[test]
fn other_languages_are_refused_by_name() {
    let text = "// Toanalyze: f(); budget: max <= 1\nvoid f(void) {}\n";
    let project = Project::new(&[("a.c", text), ("b.cpp", text), ("c.ino", text), ("d.hpp", "class A {};")]);
    let commands = ["check", "check b.cpp"];
    expect![[r#"
        a.c:1: f: budget holds: the maximum is 0 steps, and must be at most 1
        warning: passed over 1 annotation: `b.cpp` is C++, and only C is analysed
         --> b.cpp:1:1
          |
        1 | // Toanalyze: f(); budget: max <= 1
          | ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^

        warning: passed over 1 annotation: `c.ino` is an Arduino sketch, which is C++, and only C is analysed
         --> c.ino:1:1
          |
        1 | // Toanalyze: f(); budget: max <= 1
          | ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^

        ok: 1 budget, 1 held; 1 annotation in 1 file, 2 C++ files passed over
        [0]
        error: `b.cpp` is C++, and only C is analysed; move the function to a `.c` file
         --> b.cpp:1:15
          |
        1 | // Toanalyze: f(); budget: max <= 1
          |               ^

        warning: budget cannot be decided: the function has no answer
         --> b.cpp:1:28
          |
        1 | // Toanalyze: f(); budget: max <= 1
          |                            ^^^^^^^^

        FAILED: 1 budget, 1 undecided; 1 annotation in 1 file, 1 without an answer
        [1]
    "#]]
    .assert_eq(&commands.map(|command| project.run(command).transcript()).concat());
    assert_eq!(project.run("check --strict").status, 1);
    assert_eq!(project.run("analyze c.ino --format json").json()["results"][0]["status"], "unsupported");
}
