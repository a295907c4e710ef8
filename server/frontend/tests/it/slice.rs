//! What the sliced programs and the instrumented C look like, and what is said about them.

use crate::unit::unit;
use costdist_frontend::{Driver, Sliced, Subject, Unit};
use expect_test::{Expect, expect};

fn describe(unit: &Unit, subject: Subject) -> String {
    let mut lines = Vec::new();
    for annotation in unit.annotations() {
        match unit.slice(annotation, subject) {
            Ok(Sliced { problem, notes, warnings, .. }) => {
                lines.extend(problem.program.to_string().lines().filter(|line| !line.is_empty()).map(String::from));
                lines.push(format!("> {}", problem.measured));
                lines.extend(notes.iter().map(|note| format!("note: {note}")));
                lines.extend(
                    warnings.iter().map(|it| format!("warning at `{}`: {}", unit.sources().text(it.span), it.message)),
                );
            }
            Err(refusal) => lines.extend(
                refusal
                    .diagnostics
                    .iter()
                    .map(|it| format!("{:?} at `{}`: {}", refusal.status, unit.sources().text(it.span), it.message)),
            ),
        }
    }
    lines.join("\n") + "\n"
}

pub fn check(text: &str, expected: Expect) {
    expected.assert_eq(&describe(&unit(text, &[], &[]), Subject::Annotated));
}

#[test]
fn matrix_multiplication_reads_like_the_paper() {
    check(
        include_str!("../../../../testdata/paper/matrix.c"),
        expect![[r#"
        multa(n) = for1(0, 0, n)
        for1(i1, step, n) =
          if i1 >= n then
            step
          else
            for1(i1 + 1, for2(0, step, n), n)
        for2(i2, step, n) =
          if i2 >= n then
            step
          else
            for2(i2 + 1, for3(0, step + 1, n) + 1, n)
        for3(i3, step, n) =
          if i3 >= n then
            step
          else
            for3(i3 + 1, step + 1, n)
        > multa(N)
    "#]],
    );
}

#[test]
fn a_loop_stays_only_if_it_may_not_end() {
    check(
        "// Toanalyze: f(N); measure: return
         int f(int n) { int x = n; for (int i = 0; i < n; i++) x++; while (n != 0) n--; return 7; }",
        expect![[r#"
            f(n) =
              let () = while1(n) in
              7
            while1(n) =
              if n = 0 then
                ()
              else
                while1(n - 1)
            > f(N)
        "#]],
    );
}

#[test]
fn an_early_return_is_an_exit_code() {
    check(
        "// Toanalyze: f(_, N)
         int f(int *a, int n) {
           for (int i = 0; i < n; i++) { if (a[i]) return i; a[i] = 1; }
           while (n > 0) n -= 2;
           return -1;
         }",
        expect![[r#"
            f(n) =
              let (exit, step) = for1(0, 0, n) in
              if exit = 1 then
                step
              else
                while2(n, step)
            for1(i, step, n) =
              if i >= n then
                (0, step)
              else if unknown() != 0 then
                (1, step)
              else
                for1(i + 1, step + 1, n)
            while2(n, step) =
              if n <= 0 then
                step
              else
                while2(n - 2, step + 1)
            > f(N)
        "#]],
    );
}

#[test]
fn tables_probabilities_and_constants() {
    check(
        "#define SIZE (2 * 2)
         enum { RARE = 8 };
         static const unsigned char WIDTH[SIZE] = { 1, 2, 5 };
         // Toanalyze: f(K); K ~ uniform(0, SIZE - 1)
         void f(int k) {
           for (int i = 0; i < WIDTH[k]; i++)
             // Probability: p / RARE
             if (i == 3) k = k;
         }",
        expect![[r#"
            f(k) = for1(0, 0, k)
            for1(i, step, k) =
              if i >= get(WIDTH(), k) then
                step
              else
                for1(i + 1, if flip(p / 8) = 1 then step + 1 else step, k)
            WIDTH() = [1, 2, 5, 0]
            > f(K)
            note: `SIZE` is 4 in this file
            note: `RARE` is 8 in this file
            note: a branch is assumed to be taken with probability p / RARE, independently each time
        "#]],
    );
}

#[test]
fn array_inputs_are_converted_to_their_elements_type() {
    check(
        "// Toanalyze: f(A); A[4] ~ uniform(0, 255); measure: return
         // Toanalyze: f(A); A[4] ~ uniform(0, 127); measure: return
         int f(const char *text) { return text[text[0] & 3] < 0; }",
        expect![[r#"
            f(text) = c(i8(get(text, band(i8(get(text, 0)), 3))) < 0)
            > f(A)
            f(text) = c(get(text, band(get(text, 0), 3)) < 0)
            > f(A)
        "#]],
    );
}

#[test]
fn an_array_input_with_a_symbolic_range_is_assumed_to_fit() {
    let unit = unit("int f(unsigned char *a) { return a[0]; }", &["f(A); A[1] ~ uniform(1, k)".into()], &[]);
    let assumptions = unit.slice(&unit.annotations()[0], Subject::Annotated).unwrap().problem.assumptions;
    assert_eq!(Vec::from_iter(assumptions.iter().map(|(condition, _)| condition.to_string())), ["k <= 255"]);
}

#[test]
fn trusted_limits_count_self_calls() {
    let text = "// Toanalyze: f(_)
                void f(int *a) {
                  _Pragma(\"loopbound min 2 max 9\") while (*a++) a[0] = 1;
                  _Pragma(\"loopbound min 2 max 9\") do a[0] = 1; while (*a++);
                  _Pragma(\"loopbound min 2 max 9\") while (*a++) { if (a[1]) break; a[0] = 1; }
                }";
    let unit = unit(text, &[], &[]);
    let program = unit.slice(&unit.annotations()[0], Subject::Annotated).unwrap().problem.program;
    let limits: Vec<_> = program.functions.iter().filter_map(|function| function.repeats).collect();
    assert_eq!(limits, [(2, 9), (1, 8), (1, 9)]);
}

#[test]
fn stores_reach_what_they_may_alias() {
    check(
        "struct ring { int size, head; };
         static int quiet, pointed, *handle = &pointed;
         int visible;
         void tick(void);
         // Toanalyze: field(_, _, _); with: r->size = S
         void field(struct ring *r, float *x, int *y) { for (int i = 0; i < r->size; i++) { r->head++; x[i] = y[i] = 0; } }
         // Toanalyze: globals(_); with: quiet = Q, pointed = P
         void globals(int *y) { for (int i = 0; i < quiet + pointed; i++) y[i] = 0; }
         // Toanalyze: calls(); with: quiet = Q, visible = V
         void calls(void) { for (int i = 0; i < quiet + visible; i++) { tick(); i = i; } }
         // Toanalyze: two(_, _)
         int two(int *p, int *q) { *p = 3; *q = 9; int r; for (int i = 0; i < *p; i++) r = 1; }
         // Toanalyze: apart(_, _)
         int apart(int *restrict p, int *q) { *p = 3; *q = 9; int r; for (int i = 0; i < *p; i++) r = 1; }",
        expect![[r#"
            field(r_size) = for1(0, 0, r_size)
            for1(i, step, r_size) =
              if i >= r_size then
                step
              else
                for1(i + 1, step + 2, r_size)
            > field(S)
            note: `r->size` is assumed not to change through other pointers
            globals(quiet, pointed) = for1(pointed, 0, 0, quiet)
            for1(pointed, i, step, quiet) =
              if i >= quiet + pointed then
                step
              else
                for1(unknown(), i + 1, step + 1, quiet)
            > globals(Q, P)
            calls(quiet, visible) = for1(visible, 0, 0, quiet)
            for1(visible, i, step, quiet) =
              if i >= quiet + visible then
                step
              else
                for1(unknown(), i + 1, step + 1, quiet)
            > calls(Q, V)
            note: `tick` has no body here and is not counted
            note: `tick` is assumed not to change `quiet`
            two() = for1(0, 2, unknown())
            for1(i, step, p) =
              if i >= p then
                step
              else
                for1(i + 1, step + 1, p)
            > two()
            apart() = for1(0, 2)
            for1(i, step) =
              if i >= 3 then
                step
              else
                for1(i + 1, step + 1)
            > apart()
        "#]],
    );
}

#[test]
fn a_missing_header_blocks_only_what_depends_on_it() {
    check(
        "#include \"board.h\"
         // Toanalyze: fine(_, N)
         EXPORT status_t fine(const sample_t *in, uint8_t n) IN_RAM {
           sample_t last = (sample_t)0, *p = (sample_t *)in;
           for (int i = 0; i < n; i++) { last = FILTER(in[i]); PORT->data = last; }
           return n ? OK : SCALE * n;
         }
         // Toanalyze: blocked(N)
         void blocked(word n) { for (int i = 0; i < n + LIMIT; i++) i = i; }",
        expect![[r#"
            fine(n) = for1(0, 2, n)
            for1(i, step, n) =
              if i >= n then
                step
              else
                for1(i + 1, step + 2, n)
            > fine(u8(N))
            note: `FILTER` is not declared, is taken for a function, and is not counted
            note: the header `board.h` was not found
            Unsupported at `n`: the answer depends on `word`, which is not declared; the header `board.h` was not found, so add its folder to the include paths
        "#]],
    );
}

#[test]
fn a_syntax_error_leaves_other_functions_working() {
    check(
        "// Toanalyze: a()\nvoid a(void) { int x = 1 x++; }
// Toanalyze: b()\nvoid b(void) {\n  if (1) { int x = 1;\n}
// Toanalyze: c()\nvoid c(void) { int x = 1; }
// Toanalyze: d()\nvoid d(void) { a(); }",
        expect![[r#"
            Error at `1`: syntax error near `1`
            Error at `}`: syntax error: a `}` is missing before the end of this
            c_2() = 1
            > c_2()
            Error at `1`: syntax error near `1`
        "#]],
    );
}

#[test]
fn a_function_that_closes_early_is_not_answered() {
    check(
        "// Toanalyze: f(N)\nvoid f(int n) { if (n) n++; } n--; }",
        expect![[r#"
        Error at `}`: syntax error: this `}` closes nothing
    "#]],
    );
}

#[test]
fn faults_in_annotations() {
    check(
        "#define N 4
         float f(int n, int *p) { return n; }
         // Toanalyze: g(1, _)
         // Toanalyze: f(1)
         // Toanalyze: f(out, _)
         // Toanalyze: f(X / 2, _)
         // Toanalyze: f(1, P)
         // Toanalyze: f(A, _); A[3] ~ uniform(1, 2)
         // Toanalyze: f(size, _); at: sise = 2
         // Toanalyze: f(N, _); at: N = 2
         // Toanalyze: f(1, _); measure: return
         // Toanalyze: f(1, _); cost: energie
         // Toanalyze: f(1, _); with: q->len = 2
         // Toanalyze: f(1, _); with: *p = 2, *p = 3",
        expect![[r#"
            Error at `g`: no function `g` is defined in this file
            Error at `f`: `f(n, p)` takes 2 arguments, but the annotation gives 1
            Error at `out`: `out` stands for the measured value in formulas; choose another name
            Error at `X / 2`: `n` is an integer, and this may not be one; `/` is exact here, so round with `floor(...)`
            > 0
            Error at `A`: `n` is neither a pointer nor an array, so it cannot hold an array input
            Error at `sise`: `sise` is not a parameter of this annotation; did you mean `size`?
            Error at `N`: `N` is 4 in this file, so `at:` cannot set it; use another name for a parameter
            Error at `f`: `measure: return` needs an integer, and `f` returns none
            Error at `energie`: there is no cost model `energie`; did you mean `energy`?
            Error at `q->len`: `q` is not declared
            Error at `*p`: `*p` has a value already
        "#]],
    );
}

#[test]
fn what_is_not_handled_is_refused() {
    check(
        "#include <setjmp.h>
         jmp_buf place;
         // Toanalyze: f()
         void f(void) { if (setjmp(place)) return; }
         // Toanalyze: g()
         void g(void) { asm goto (\"\" :::: end); end:; }
         // Toanalyze: h(_); with: u->i = 3
         union number { int i; float f; };
         void h(union number *u) { u->i++; }",
        expect![[r#"
            Unsupported at `setjmp(place)`: `setjmp` can return twice, which is not handled; annotate a function that it calls instead
            Unsupported at `asm goto ("" :::: end)`: `asm goto` may jump anywhere; put it in a function with no body here, and give that a `// Cost:`
            Unsupported at `u->i`: `u->i` is not tracked (it is in a union or behind an array of pointers, or it is also accessed as another type); pass the value as an argument instead
        "#]],
    );
}

#[test]
fn deep_nesting_is_refused_by_name() {
    let deep = |open: &str, close: &str, depth| {
        let text =
            format!("// Toanalyze: f(N)\nint f(int n) {{ {} n++ {}; }}", open.repeat(depth), close.repeat(depth));
        describe(&unit(&text, &[], &[]), Subject::Annotated)
    };
    assert_eq!(deep("(", ")", 1500), "f() = 1\n> f()\n");
    for (open, close) in [("(", ")"), ("if (n) ", ""), ("n + ", "")] {
        assert!(deep(open, close, 20_000).contains("deeper than the limit of 2000"), "{open}");
    }
    assert!(deep("while (n) ", "", 500).contains("loops nest deeper here than the limit of 64"));
}

#[test]
fn huge_constants_are_not_folded() {
    let text = format!(
        "// Toanalyze: f(); measure: return\nlong f(void) {{ long x = 2; {} return x; }}",
        "x *= x; ".repeat(100)
    );
    assert!(describe(&unit(&text, &[], &[]), Subject::Annotated).contains("x*x"));
}

#[test]
fn loops_can_be_measured_alone() {
    let text = "static void twice(int *p) { *p = 1; *p = 2; }
                // Toanalyze: f(_, N)
                void f(int *p, int n) { twice(p); for (int i = 0; i < n; i++) do { twice(p); } while (0); while (n > 0) n--; }";
    let unit = unit(text, &[], &[]);
    let loops = unit.loops("f");
    assert_eq!(
        Vec::from_iter(loops.iter().map(|it| unit.sources().text(it.header))),
        ["for (int i = 0; i < n; i++)", "while (n > 0)"]
    );
    expect![[r#"
        f(n) = for1(0, 0, n)
        for1(i, step, n) =
          if i >= n then
            step
          else
            for1(i + 1, step + twice(), n)
        twice() = 2
        > f(N)
    "#]]
    .assert_eq(&describe(&unit, Subject::CostInside(loops[0].span)));
    expect![[r#"
        f(n) = while1(n, 0)
        while1(n, step) =
          if n <= 0 then
            step
          else
            while1(n - 1, step + 1)
        > f(N)
    "#]]
    .assert_eq(&describe(&unit, Subject::Trips(loops[1].span)));
}

#[test]
fn drivers_are_what_the_cost_depends_on() {
    let text = "struct job { int rows; struct { int columns; } *shape; }; int passes, unused;
                void f(struct job *job, int value, int n) {
                  unused = 2;
                  for (int i = 0; i < job->rows * job->shape->columns + passes + n + unused; i++) value++;
                }";
    let state = |path: &str| Driver::State(path.into());
    let drivers = vec![Driver::Argument(2), state("job->rows"), state("job->shape->columns"), state("passes")];
    assert_eq!(unit(text, &[], &[]).drivers("f"), (vec!["job".into(), "value".into(), "n".into()], drivers));
}

#[test]
fn moved_code_keeps_its_problem_and_edits_change_it() {
    let base =
        "#define LIMIT 3\n#define TOP 5\ntypedef int count;\nstatic int seen;\nstatic int g(int n) { return n + 1; }
                // Toanalyze: moving(TOP, _); with: seen = 2
                void moving(count n, int *p) { while (n < g(LIMIT) + seen) { n++; *p = 0; } }";
    let slice = |text: &str| {
        let unit = unit(text, &[], &[]);
        let sliced = unit.slice(&unit.annotations()[0], Subject::Annotated).unwrap();
        (sliced.sites.iter().map(|span| unit.sources().text(*span).to_owned()).collect::<Vec<_>>(), sliced.problem)
    };
    let original = slice(base);
    assert_eq!(slice(&format!("int other;\n\n{}", base.replace("void moving", "\n\n  void moving"))), original);
    let edits = [
        ("LIMIT 3", "LIMIT 4"),
        ("TOP 5", "TOP 6"),
        ("int count", "char count"),
        ("n + 1", "n + 2"),
        ("seen = 2", "seen = 3"),
        ("static int g", "int *handle = &seen; static int g"),
        ("static int g", "// Cost: 2\nstatic int g"),
    ];
    for (from, to) in edits {
        assert_ne!(slice(&base.replace(from, to)).1, original.1, "{to}");
        assert_eq!(slice(base), original);
    }
}

#[test]
fn instrumented_code_keeps_the_layout() {
    let text = "#define SWAP(a, b) do { int t = a; a = b; b = t; } while (0)
#define CLEAR(x) x = 0
int costdist_steps;
// Toanalyze: f(_, N)
void f(int *a, int n) {
  int i = 0; /* stays */
  for (; i < n; i++)
    if (a[i]) SWAP(a[0], a[i]);
    else CLEAR(a[i]);
  // Cost: 2 * n
  costdist_steps++;
}
";
    let unit = unit(text, &[], &[]);
    expect![[r#"
        /* costdist2_steps counts steps. */
        #ifdef __GNUC__
        __extension__
        #endif
        unsigned long long costdist2_steps;
        #define SWAP(a, b) do { int t = a; a = b; b = t; } while (0)
        #define CLEAR(x) x = 0
        int costdist_steps;
        // Toanalyze: f(_, N)
        void f(int *a, int n) {
          int i = (costdist2_steps += 1, 0); /* stays */
          for (; i < n; i++)
            if (a[i]) do { int t = (costdist2_steps += 1, a [ 0 ]) ; costdist2_steps += 1; a [ 0 ] = a [ i ] ; costdist2_steps += 1; a [ i ] = t ; } while ( 0 );
            else { costdist2_steps += 1; CLEAR(a[i]); }
          // Cost: 2 * n
          costdist2_steps += 1, costdist2_steps += 2 * n; costdist_steps++;
        }
    "#]].assert_eq(&unit.instrumented(&unit.annotations()[0]).unwrap());
}

#[test]
fn each_model_counts_what_it_says() {
    let function =
        "int total; int f(int *a, int n) { int x = a[1] * n, y; for (y = 0; y < 2; y++) total += x / 3; return -x; }";
    let counts = ["assignments", "iterations", "operations", "explicit", "energy"].map(|model| {
        let unit = unit(function, &[format!("f(_, 1); cost: {model}")], &[]);
        let problem = unit.slice(&unit.annotations()[0], Subject::Annotated).unwrap().problem;
        let table = costdist_analysis::run::tabulate(&problem, &Default::default(), &Default::default()).unwrap();
        table.rows[0].0.clone()
    });
    // Operations: 3 in the declaration, 1 to start, 3 tests, twice 3 in the body and 2 to step, and 1 to return.
    // Energy in halves: 12 in the declaration, 3 tests of 8, 2 bodies of 53, 2 steps of 3, and 4 to return.
    assert_eq!(counts, [3, 2, 18, 0, 152].map(|count| costdist_analysis::run::Outcome::Ends(count.into())));
}
