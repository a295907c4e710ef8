//! What the preprocessor gives beside tokens: places, directives, diagnostics and limits.

use crate::memory::{Memory, words};
use costdist_frontend::preprocess::{DirectiveKind, preprocess};
use costdist_frontend::{DataModel, Flags};
use expect_test::{Expect, expect};
use std::path::Path;

const NO_FILES: Memory = Memory(&[]);

fn check(text: &str, expected: Expect) {
    let unit = NO_FILES.preprocess(text);
    let mut lines = vec![words(&unit)];
    for directive in &unit.directives {
        let kind = match &directive.kind {
            DirectiveKind::Cost(tokens) => {
                format!("cost {}", tokens.iter().map(|token| &*token.text).collect::<String>())
            }
            DirectiveKind::Probability(span, _) => format!("probability {}", unit.sources.text(*span)),
            DirectiveKind::LoopBound { min, max } => format!("bound {min} {max}"),
        };
        lines.push(format!("{kind} before {}", unit.tokens[directive.before].text));
    }
    lines.extend(
        unit.diagnostics
            .iter()
            .map(|found| format!("{:?} at {}: {}", found.severity, unit.sources.text(found.span), found.message)),
    );
    lines
        .extend(unit.guesses.iter().map(|(reason, span)| format!("guess at {:?}: {reason}", unit.sources.text(*span))));
    expected.assert_eq(&(lines.join("\n") + "\n"));
}

#[test]
fn tokens_point_at_the_outermost_invocation() {
    let unit =
        NO_FILES.preprocess("#define N 4\n#define inc(x) x + 1\n#define call pre inc\na inc( N ) sp\\\nlit call(2) z");
    let places: Vec<_> = unit.tokens.iter().map(|token| (unit.sources.text(token.span), token.expanded)).collect();
    let (first, second) = (("inc( N )", true), ("call(2)", true));
    assert_eq!(
        places,
        [("a", false), first, first, first, ("sp\\\nlit", false), second, second, second, second, ("z", false)]
    );
}

#[test]
fn only_comments_of_active_code_are_listed() {
    let files = Memory(&[("/src/a.h", "// header")]);
    let unit = files
        .preprocess("// a\n#include \"a.h\"\n#if 0\n// b\n#elif 1\n/* c */ \"// d\"\n#else\n// e\n#endif\n// f\r\n");
    assert_eq!(
        unit.comments.iter().map(|span| unit.sources.text(*span)).collect::<Vec<_>>(),
        ["// a", "/* c */", "// f"]
    );
}

#[test]
fn comments_and_pragmas_become_directives() {
    let text = "#define K 7\n#define LOCKED(s) lock s\n#define BOUND _Pragma(\"loopbound min 0 max K\")\n\
        // Cost: K * n // bus\nn;\nLOCKED(/* Cost: 2 */ b;)\n/// Probability: 25%\nif c\n\
        _Pragma(\"loopbound min 1 max 16\") d\n#pragma loopbound min 2 max 3\ne BOUND f\n#pragma loopbound min 3 max 2\ng; // Cost: 1\nh";
    check(
        text,
        expect![[r#"
        n ; lock b ; if c d e f g ; h
        cost 7*n before n
        cost 2 before b
        probability 25% before if
        bound 1 16 before d
        bound 2 3 before e
        bound 0 7 before f
        cost 1 before h
        Warning at #pragma loopbound min 3 max 2: this loop bound is not used: its `min` is above its `max`
        Warning at // Cost: 1: this comment applies to the code after it; put it above the statement that it speaks of
    "#]],
    );
}

#[test]
fn prose_is_no_directive() {
    let prose = "// Cost: O(n)\n// Cost: this is slow\n// Cost: high\n// Cost: 5 cycles\n// Probability: low\nn;";
    check(
        prose,
        expect![[r#"
        n ;
        Hint at // Cost: O(n): this comment is read as prose and has no effect, as it is not an expression that fits here
        Hint at // Cost: this is slow: this comment is read as prose and has no effect, as it is not an expression that fits here
        Hint at // Cost: high: this comment is read as prose and has no effect, as it is not an expression that fits here
        Warning at // Cost: 5 cycles: this comment is read as prose and has no effect, as it is not an expression that fits here
        Hint at // Probability: low: this comment is read as prose and has no effect, as it is not an expression that fits here
    "#]],
    );
    check(
        &format!("// Toanalyze: f()\n{prose}"),
        expect![[r#"
        n ;
        cost high before n
        cost 5cycles before n
        probability low before n
        Hint at // Cost: O(n): this comment is read as prose and has no effect, as it is not an expression that fits here
        Hint at // Cost: this is slow: this comment is read as prose and has no effect, as it is not an expression that fits here
    "#]],
    );
}

#[test]
fn what_is_missing_is_a_note() {
    let text = "#include \"board.h\"\n#ifdef FAST\na\n#endif\n#if ENABLED(X)\n#endif\n#error can't build\n#ifdef __cplusplus\n#endif\nb";
    check(
        text,
        expect![[r##"
        b
        Hint at #include "board.h": `board.h` was not found; add its folder to the include paths
        Warning at #if ENABLED(X): `ENABLED` is not a macro, so `ENABLED(...)` is taken as 0
        Hint at #error can't build: `#error can't build` is reached: a define may be missing
        guess at "#ifdef FAST\na\n#endif": `FAST` is taken as undefined, though the missing `board.h` may define it
        guess at "#if ENABLED(X)\n#endif": `ENABLED` is not a macro, so `ENABLED(...)` is taken as 0
    "##]],
    );
    assert!(NO_FILES.preprocess(text).consulted.contains(&"/src/board.h".into()));
}

#[test]
fn faults_name_their_place() {
    let text = "#define f(a, b) a\n#define g(a, a) a\n#define h ## a\n#endif\n#if 1 +\n#endif\n#inclde <a>\nf(1) ok\n#if 1\nf(1, /* open";
    check(
        text,
        expect![[r##"
        f ok f
        Error at #endif: this `#endif` has no `#if` before it
        Error at /: this comment is never closed
        Error at #if 1: this has no `#endif`
        Error at #define g(a, a) a: two of the macro's parameters have the same name
        Error at #define h ## a: `##` needs a token on each side
        Error at #if 1 +: this condition cannot be read: a value is missing at its end
        Error at #inclde <a>: `#inclde` is not a directive that costdist knows
        Error at f(1): the macro `f` takes 2 arguments, not 1
        Error at f: the macro `f` lacks the `)` that ends its arguments
        guess at "#if 1 +\n#endif": a condition that cannot be read is taken as false
    "##]],
    );
}

#[test]
fn flags_define_macros_and_force_includes() {
    let flags = Flags {
        defines: vec!["A=1".into(), "A=2".into()],
        forced_includes: vec!["config.h".into()],
        ..Flags::default()
    };
    let files = Memory(&[("/src/config.h", "#include <limits.h>\n#define B A")]);
    let unit = preprocess(Path::new("/src/main.c"), "B INT_MAX".into(), &flags, DataModel::Ip16, &files);
    assert_eq!(words(&unit), "2 0x7fff");
}

#[test]
fn a_changed_header_is_read_again() {
    for value in ["1", "2"] {
        let header = format!("#define N {value}");
        assert_eq!(words(&Memory(&[("/src/changing.h", &header)]).preprocess("#include \"changing.h\"\nN")), value);
    }
}

#[test]
fn each_limit_is_refused_by_name() {
    let doubling: String = (1..40).map(|level| format!("#define M{level} M{0} M{0}\n", level - 1)).collect();
    let pasting = format!("#define cat(x) x ## x\n#define d(x) cat(x)\n{}a{}", "d(".repeat(60), ")".repeat(60));
    let quoting = format!("#define q(x) #x\n#define d(x) q(x)\n{}a{}", "d(".repeat(60), ")".repeat(60));
    let chain: String = (1..1000).map(|level| format!("#define M{level} M{}\n", level - 1)).collect();
    let cases = [
        (doubling + "M39", "expansion limit"),
        (pasting, "expansion limit"),
        (quoting, "expansion limit"),
        (chain + "M999", "nesting limit"),
        (format!("#define f(x) x\n{}{}", "f(".repeat(300), ")".repeat(300)), "nesting limit"),
        (format!("#if {}1\n#endif", "-(".repeat(100_000)), "nesting limit"),
        ("#include \"main.c\"\n#include \"main.c\"".into(), "include depth limit"),
        (" ".repeat(33 << 20), "size limit"),
        ("#bad\n".repeat(2000), "1000 errors"),
    ];
    for (text, limit) in cases {
        let unit = NO_FILES.preprocess(&text);
        let last = unit.diagnostics.last().expect(limit);
        assert!(last.message.contains(limit), "{limit}: {}", last.message);
    }
}
