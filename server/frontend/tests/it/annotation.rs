use crate::memory::Memory;
use costdist_algebra::number::ratio;
use costdist_analysis::Law;
use costdist_frontend::annotation::{
    Annotation, CLAUSES, DISTRIBUTIONS, MODELS, Quantity, find, may_occur_in, parse_bare, parse_value,
};
use costdist_frontend::{Sources, Span};
use expect_test::{Expect, expect};

const FILES: Memory = Memory(&[("/src/lengths.csv", "1\n2\n2\n")]);

fn describe(annotation: &Annotation, sources: &Sources) -> String {
    let arguments =
        annotation.arguments.iter().map(|argument| argument.value.as_ref().map_or("_".into(), ToString::to_string));
    let mut parts = vec![format!("{}({})", annotation.function.value, arguments.collect::<Vec<_>>().join(", "))];
    for input in &annotation.inputs {
        let law = match &input.law {
            Law::Uniform(low, high) => format!("uniform {low} {high}"),
            Law::Bernoulli(p) => format!("bernoulli {p}"),
            Law::Binomial(n, p) => format!("binomial {n} {p}"),
            Law::Geometric(p) => format!("geometric {p}"),
            Law::Points(points) => points.iter().map(|(value, p)| format!("<{value} {p}>")).collect(),
            Law::Joint(mass) => mass.to_string(),
            Law::Permutation => "permutation".into(),
        };
        let names = input.names.iter().map(|name| sources.text(name.span)).collect::<Vec<_>>().join(",");
        parts.push(format!(
            "{names}{} ~ {law}",
            input.length.as_ref().map_or(String::new(), |length| format!("[{length}]"))
        ));
    }
    parts.extend(
        annotation.with.iter().map(|(place, value)| format!("with {} = {}", sources.text(*place), value.value)),
    );
    parts.extend(annotation.assumptions.iter().map(|assumption| format!("where {}", assumption.value)));
    parts.extend(annotation.at.iter().map(|(name, value)| format!("at {} = {value}", name.value)));
    parts.extend(annotation.measures_return.then(|| "return".into()));
    parts.extend(annotation.model.iter().map(|model| format!("model {}", model.value)));
    parts.extend(annotation.budgets.iter().map(|budget| {
        let quantity = match &budget.value.quantity {
            Quantity::Probability(relation, threshold) => format!("P({relation} {threshold})"),
            other => format!("{other:?}"),
        };
        format!("budget {quantity} {} {}", budget.value.relation, budget.value.limit)
    }));
    for found in annotation.errors.iter().chain(&annotation.warnings) {
        let fix = found.replacement.as_ref().map_or(String::new(), |text| format!(" => {text:?}"));
        parts.push(format!("{:?} at {:?}: {}{fix}", found.severity, sources.text(found.span), found.message));
    }
    parts.join("; ") + "\n"
}

fn read(text: &str) -> String {
    let unit = FILES.preprocess(text);
    let annotations = find(&unit.sources, &unit.comments, &FILES);
    assert!(annotations.is_empty() || may_occur_in(text));
    annotations.iter().map(|annotation| describe(annotation, &unit.sources)).collect()
}

#[test]
fn code_around_a_comment_cannot_hide_it_from_the_query() {
    let texts = [
        "#define N 4 // Toanalyze: f()\n",
        "#if 0\nit's \"open\n// Toanalyze: dead()\n#endif\n// Toanalyze: f()\n",
        "// prose \\ \nToanalyze: f()\n",
        "// prose\r// Toanalyze: f()\rint x;\r",
        "// prose\r\n\u{a0}// Toanalyze: f()\r\n",
        "/* prose\0 *//** prose\n * TOANALYZE : f()\n */",
        "char *s = \"// Toanalyze: no()\"; // see Toanalyze: no()\n\n) } //! Toanalyze: f()",
    ];
    for text in texts {
        assert_eq!(read(text), read("// Toanalyze: f()"), "{text:?}");
    }
    assert!(read("// Toanalyze: f()").starts_with("f("));
}

/// Reads each line as the only clause of `f(X)`.
fn check_clauses(lines: &[&str], expected: Expect) {
    expected.assert_eq(
        &lines
            .iter()
            .map(|line| read(&format!("// Toanalyze: f(X)\n// {line}")).replacen("f(X); ", "", 1))
            .collect::<String>(),
    );
}

#[test]
fn every_clause_is_read() {
    let lines = [
        "X, Y ~ uniform(-n, n + 1); with: s->len = Y, a[0].b = 2",
        "X ~ uniform(1, Length); Length ~ binomial(n, 0.25)",
        "X[N] ~ permutation; N ~ geometric(5%)",
        "X ~ {64: 7/12, 576: 1/3, 1500: 1/12,}",
        "X ~ histogram(\"lengths.csv\")",
        "P(X, Y) = c(1 =< X) * c(X == Y) / 3",
        "where: n >= 2, p < 1; at: n = 2^6, p = 3/4;",
        "measure: return; cost: cortex-m4",
        "budget: P(cost > 500) <= 1%; budget: mean <= 2*n, max < 900; budget: P(9 <= cost) <= 1e-6",
    ];
    check_clauses(
        &lines,
        expect![[r#"
        X ~ uniform -n n + 1; Y ~ uniform -n n + 1; with s->len = Y; with a[0].b = 2
        Length ~ binomial n 1/4; X ~ uniform 1 Length
        N ~ geometric 1/20; X[N] ~ permutation
        X ~ <64 7/12><576 1/3><1500 1/12>
        X ~ <1 1/3><2 2/3>
        X,Y ~ c(1 <= X) * c(X = Y) / 3
        where n >= 2; where p < 1; at n = 64; at p = 3/4
        return; model cortex-m4
        budget P(> 500) <= 1/100; budget Mean <= 2*n; budget Max < 900; budget P(>= 9) <= 1/1000000
    "#]],
    );
}

#[test]
fn every_style_of_comment_reads_alike() {
    let styles = [
        "// Toanalyze: f(_, N)\n//   N ~ uniform(1, n)\n//   at: n = 6\n// Prose follows.",
        "/// TOANALYZE : f ( _,N ) ; N~uniform(1,n);at:n=6",
        "/* toanalyze: f(_, N)\n   N ~ uniform(1, n)\n   at: n = 6 */",
        "/**\r\n * Sums.\r\n *\r\n * Toanalyze: f(_, N)\r\n *\tN ~ uniform(1, n)\r\n * at: n = 6\r\n **/",
        "/* Toanalyze: f(_, N) */\r/* N ~ uniform(1, n) */\r/* at: n = 6 */",
        "/* a */ /* Toanalyze: f(_, N) */ // N ~ uniform(1, n)\n// at: n = 6",
        "int x; //! Toanalyze: f(_,\n//  N)\n// N ~ uniform(1, // at least one\n//   n)\n//\u{a0}at: n = 6",
        "/***********************\n * Toanalyze: f(_, N)  *\n * N ~ uniform(1, n)   *\n * at: n = 6           *\n ****/",
    ];
    for style in styles {
        assert_eq!(read(style), "f(_, N); N ~ uniform 1 n; at n = 6\n", "{style}");
    }
    let text = "f(_, N); N ~ uniform(1, n)\nat: n = 6";
    let unit = FILES.preprocess(text);
    let annotation = parse_bare(&unit.sources, Span { end: text.len() as u32, ..Span::default() }, &FILES);
    assert_eq!(describe(&annotation, &unit.sources), read(styles[0]));
}

#[test]
fn annotations_start_and_end_where_they_should() {
    let text = "char *s = \"// Toanalyze: no(1)\";\n// Toanalyze: a()\n// Toanalyze: b(void)\n\n// at: n = 1\n\
        // Toanalyze: c(1)\n//\n// budget: max <= 9\n// cost: is what this is about\nint x;\n// Write Toanalyze: no(1) here.\n\
        // To analyze no(1)\n// To analyze: run the tool\n// Toanalyse: d(1)\n// Toanalyze e(1)\n// Toanalyze: g(1) please\n// Toanalyze:";
    expect![[r#"
        a()
        b()
        c(1); Warning at "budget: max <= 9": this clause is not read, as a blank line or prose above it has ended the annotation
        d(1); Error at "Toanalyse:": an annotation starts with `Toanalyze:` => "Toanalyze:"
        e(1); Error at "Toanalyze": an annotation starts with `Toanalyze:` => "Toanalyze:"
        g(); Error at "please": expected `;` or a new line before a clause, found `please`
        (); Error at "": expected a call such as `f(_, N)`, but the text ends
    "#]].assert_eq(&read(text));
    assert!(!may_occur_in("// To do: analyze it\nint total(int n);"));
}

#[test]
fn prose_ends_an_annotation_quietly() {
    let prose = [
        "Note: n >= 2",
        "width: the width in pixels",
        "post: sorted",
        "with care, this is fast",
        "at most n = 6 rounds",
        "measures: how long it takes",
        "P(X) is the chance of X",
        "X is uniform",
        "Cost: 12 + n",
        "Returns: 0",
        "cost model",
    ];
    for line in prose {
        assert_eq!(read(&format!("// Toanalyze: f(X)\n// {line}")), "f(X)\n", "{line}");
    }
}

#[test]
fn near_misses_are_errors_with_a_fix() {
    let lines = [
        "mesure: return",
        "budgt: whatever",
        "wiht: g = 1",
        "cots: iterations",
        "Cost: iterations",
        "assume: n > 1",
        "measure return",
        "at n = 6",
        "measure: retrun",
        "budget: maen <= 4",
        "P(cost > 5) <= 1%",
        "budget: P(cost > 5) <= 5",
        "p(X) = c(X = 1)",
        "X = uniform(1, 6)",
        "X ~ unifrom(1, 6)",
        "x ~ uniform(1, 6)",
    ];
    check_clauses(
        &lines,
        expect![[r#"
        Error at "mesure": `mesure` is not a clause; did you mean `measure`? => "measure"
        Error at "budgt": `budgt` is not a clause; did you mean `budget`? => "budget"
        Error at "wiht": `wiht` is not a clause; did you mean `with`? => "with"
        Error at "cots": `cots` is not a clause; did you mean `cost`? => "cost"
        Error at "Cost": `Cost` is not a clause; did you mean `cost`? => "cost"
        Error at "assume": `assume` is not a clause; did you mean `where`? => "where"
        Error at "measure": `measure` needs a colon after it => "measure:"
        Error at "at": `at` needs a colon after it => "at:"
        Error at "retrun": `retrun` is not something that can be measured; did you mean `return`? => "return"
        Error at "maen": `maen` is not something that a budget can limit; did you mean `mean`? => "mean"
        Error at "P": a budget starts with `budget:` => "budget: P"
        Error at "5": a probability is at most 1; for a percentage add `%` => "5%"
        Error at "p": a mass function is written `P(X) = ...` => "P"
        Error at "=": a distribution is given with `~`, as in `X ~ uniform(1, 6)` => "~ "
        Error at "unifrom": `unifrom` is not a distribution; did you mean `uniform`? => "uniform"
        x ~ uniform 1 6; Error at "x": `x` has a distribution but is not passed to the function; did you mean `X`? => "X"
    "#]],
    );
}

#[test]
fn faults_are_on_their_token() {
    let lines = [
        "X ~ normal(0, 1)",
        "X ~ uniform(1)",
        "X ~ uniform(1, 6",
        "X ~ uniform(1, 2n)",
        "X ~ uniform(1, _)",
        "X ~ uniform(1, 6) please",
        "X ~ permutation",
        "X ~ {}",
        "X ~ histogram(\"none.csv\")",
        "X ~ bernoulli(p); X ~ bernoulli(q)",
        "X ~ uniform(1, Y); Y ~ uniform(1, X)",
        "X ~ bernoulli(p); at: X = 1; where: X > 0",
        "Other ~ bernoulli(p)",
        "at: n = m",
        "at: n = 1/0",
        "at: n = 1, n = 2",
        "where: n",
        "with: = 3",
        "cost: a; cost: b",
        "budget: P(X > 1) <= 1%",
        "budget: mean",
        "at: n = 1; and more",
    ];
    check_clauses(
        &lines,
        expect![[r#"
            Error at "normal": `normal` is not a distribution; use one of `uniform`, `bernoulli`, `binomial`, `geometric`, `histogram`, `permutation`, `rows`, `lines`
            Error at "uniform(1)": `uniform` is written `uniform(a, b)`
            Error at "": expected `,` or `)`, but the text ends
            Error at "2n": `2n` is not a number; a product is written `2*n`
            Error at "_": `_` can stand only alone, for a whole argument
            Error at "please": expected nothing more, found `please`
            Error at "X": `permutation` fills an array, so write `X[N]` with its length
            Error at "{}": list values and their probabilities, as in `{0: 1/4, 1: 3/4}`
            Error at "\"none.csv\"": `none.csv` was not found; it is looked for from the folder of the C file
            X ~ bernoulli p; X ~ bernoulli q; Error at "X": `X` has a distribution already
            Error at "X ~ uniform(1, Y)": this distribution depends on itself; give the inputs one joint `P(X, Y) = ...`
            X ~ bernoulli p; where X > 0; at X = 1; Error at "X": `X` is random, and `at:` sets only parameters; Error at "X > 0": `X` is random, and `where:` speaks only of parameters; use `given:`
            Other ~ bernoulli p; Warning at "Other": `Other` has a distribution but is not passed to the function
            Error at "m": expected a number such as 6, 3/4 or 5%, found `m`
            Error at "1/0": division by zero
            at n = 1; at n = 2; Error at "n": `n` has a value already
            Error at "n": expected a condition such as `n >= 2`, found a number
            Error at "=": expected a field or a global and its value, as in `s->len = X`, found `=`
            model a; Error at "cost: b": `cost:` is given twice
            Error at "X > 1": expected a comparison of `cost`, as in `P(cost > 500)`
            Error at "": expected a comparison such as `<=`, but the text ends
            at n = 1; Error at "and": expected a clause (`X ~ ...`, `P(X) = ...`, `with:`, `where:`, `at:`, `measure:`, `cost:`, `budget:`, `loop:`, `draw:`, `given:`, `library:`), found `and`
        "#]],
    );
}

#[test]
fn the_examples_offered_for_completion_are_right() {
    let laws = DISTRIBUTIONS.map(|term| format!("X[3] ~ {}", term.example));
    for line in CLAUSES.iter().chain(&MODELS).map(|term| term.example).chain(laws.iter().map(String::as_str)) {
        let found = read(&format!("// Toanalyze: f(X)\n// {line}"));
        assert!(found.starts_with("f(X); ") && !found.contains("Error"), "{found}");
    }
}

#[test]
fn values_are_exact() {
    for (text, top, bottom) in
        [("6", 6, 1), ("-3/4", -3, 4), ("0.1", 1, 10), ("5%", 1, 20), ("1e9", 1_000_000_000, 1), ("2^10", 1024, 1)]
    {
        assert_eq!(parse_value(text), Ok(ratio(top, bottom)));
    }
    for text in ["", "n", "1/0", "1 2", "9^9^9^9"] {
        assert!(parse_value(text).is_err(), "{text}");
    }
}

#[test]
fn each_limit_is_refused_by_name() {
    let names = |count: usize| Vec::from_iter((0..count).map(|index| format!("X{index}"))).join(", ");
    let cases = [
        (format!("f({})", names(300)), "limit of 256 items"),
        (format!("f(); {} ~ bernoulli(p)", names(1001)), "limit of 1000 clauses"),
        (format!("f(); {} ~ {{{}}}", names(600), "1: p, ".repeat(1000)), "limit of 500000 listed values"),
        (format!("f({})", names(300).replace(',', "+")), "limit of 256 different names"),
        (format!("f({}1)", "(".repeat(10_000)), "nesting limit"),
    ];
    for (text, limit) in cases {
        assert!(read(&format!("// Toanalyze: {text}")).contains(limit), "{limit}");
    }
}
