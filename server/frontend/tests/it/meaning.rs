//! Code and comments that mean something other than what they seem to.

use crate::slice::check;
use crate::unit::unit;
use costdist_frontend::Subject;
use expect_test::expect;

#[test]
fn one_array_input_is_one_object() {
    check(
        "int table[4];
         struct job { int *data; };
         // Toanalyze: f(A, A); A[4] ~ uniform(0, 2); measure: return
         int f(int *in, int *out) { out[1] = 7; return in[1] + (in == out); }
         // Toanalyze: g(A, _); with: job->data = A, table = A; A[4] ~ uniform(0, 2); measure: return
         int g(int *p, struct job *job) { p[1] = 7; job->data[1]++; return table[1]; }",
        expect![[r#"
            f(in2) = get(set(in2, 1, 7), 1) + 1
            > f(A)
            g(table) =
              let table = set(table, 1, 7) in
              get(set(table, 1, get(table, 1) + 1), 1)
            > g(A)
        "#]],
    );
}

#[test]
fn attributes_that_are_not_followed_are_refused() {
    check(
        "void release(int *);
         int real, body(void) { return 1; }
         extern int other __attribute__((alias(\"real\"))), labelled __asm__(\"real\"), renamed __asm__(\"elsewhere\");
         int same(void);
         int same(void) __attribute__((weak, __alias__(\"body\")));
         __attribute__((returns_twice)) int mark(void);
         typedef int lanes __attribute__((vector_size(16)));
         // Toanalyze: a()
         void a(void) { int x __attribute__((cleanup(release))) = 1; }
         // Toanalyze: b()
         void b(void) { [[gnu::cleanup(release)]] int x = 1; }
         // Toanalyze: c()
         void c(void) { other = 1; }
         // Toanalyze: d()
         void d(void) { labelled = 1; }
         // Toanalyze: e()
         void e(void) { same(); }
         // Toanalyze: f()
         void f(void) { mark(); }
         // Toanalyze: g(); measure: return
         int g(void) { return sizeof(lanes); }
         // Toanalyze: h()
         void h(void) { real = renamed; }",
        expect![[r#"
            Unsupported at `cleanup(release)`: `x` has a `cleanup` function, which is not handled; call that function instead
            Unsupported at `cleanup(release)`: `x` has a `cleanup` function, which is not handled; call that function instead
            Unsupported at `alias("real")`: `other` stands for something else, which is not handled; use the name of that instead
            Unsupported at `__asm__("real")`: `labelled` stands for something else, which is not handled; use the name of that instead
            Unsupported at `__alias__("body")`: `same` stands for something else, which is not handled; use the name of that instead
            Unsupported at `returns_twice`: `mark` can return twice, which is not handled; annotate a function that does not call it
            Unsupported at `sizeof(lanes)`: the answer depends on a type with `__attribute__((vector_size))`, which is not handled; use a plain type
            h() = 1
            > h()
        "#]],
    );
}

#[test]
fn a_type_that_may_alias_does() {
    check(
        "typedef short __attribute__((may_alias)) any;
         // Toanalyze: f(_, _); measure: return
         int f(int *p, any *q) { *p = 1; *q = 2; return *p; }
         // Toanalyze: g(_, _); measure: return
         int g(int *p, short *q) { *p = 1; *q = 2; return *p; }",
        expect![[r#"
            f() = unknown()
            > f()
            g() = 1
            > g()
        "#]],
    );
}

#[test]
fn effects_with_no_place_are_refused() {
    check(
        "// Toanalyze: a(n, _)
         int a(int n, int list[n++]) { return n; }
         // Toanalyze: b(n)
         int b(int n) { return sizeof(int[n++]); }
         // Toanalyze: c(n)
         int c(int n) { int grid[2][n]; return sizeof grid[n--]; }
         // Toanalyze: d(n)
         int d(int n) { int list[3] = { [0 ... 2] = n++ }; return n; }",
        expect![[r#"
            Unsupported at `n++`: a call or an assignment is not handled in this array of variable length; compute it beforehand
            Unsupported at `n++`: a call or an assignment is not handled in this array of variable length; compute it beforehand
            Unsupported at `grid[n--]`: a call or an assignment is not handled in this array of variable length; compute it beforehand
            Unsupported at `n++`: a value with effects is not handled for a range; put it in a variable first
        "#]],
    );
}

#[test]
fn a_probability_sees_the_names_where_it_stands() {
    check(
        "#define N 4
         // Toanalyze: f(n)
         void f(int n) {
           enum { LOCAL = 3 };
           // Probability: 1/N + 1/LOCAL
           if (n) n = 1;
           // Probability: 1/n
           if (n) n = 2;
         }
         #undef N
         #define N 8",
        expect![[r#"
            f() =
              let step = if flip(1/4 + 1/3) = 1 then 1 else 0 in
              if flip(1 / n) = 1 then step + 1 else step
            > f()
            note: a branch is assumed to be taken with probability 1/N + 1/LOCAL, independently each time
            note: a branch is assumed to be taken with probability 1/n, independently each time
            warning at `1/n`: `n` here is a name of the annotation, and does not follow the C variable `n`; give one of them another name
        "#]],
    );
}

#[test]
fn a_cost_is_c() {
    check(
        "// Toanalyze: f()
         void f(void) { /* Cost: 1,000 */ }
         // Toanalyze: g(n)
         void g(int n) { /* Cost: n^2 */ }",
        expect![[r#"
            Error at `/* Cost: 1,000 */`: a `Cost:` comment holds a C integer expression, in which a `,` drops what stands before it; write `1000` for `1,000`
            g(n) = bxor(n, 2)
            > g(n)
            warning at `/* Cost: n^2 */`: `^` is C's exclusive or in a `Cost:` comment; for a power write `n * n` or `1 << n`
        "#]],
    );
}

#[test]
fn a_cost_in_a_macro_is_warned_of() {
    let text = "#define A(x) do { /* Cost: 7 */ x = 1; } while (0)\n#define B 1 // Cost: O(1)\n\
                #if 0\n#define C /* Cost: 2 */\n#endif\n";
    let unit = unit(text, &[], &[]);
    assert_eq!(Vec::from_iter(unit.diagnostics().iter().map(|it| unit.sources().text(it.span))), ["/* Cost: 7 */"]);
}

#[test]
fn a_structure_that_is_read_as_bytes_keeps_its_fields() {
    check(
        "struct packet { int length; char data[16]; };
         // Toanalyze: f(_); with: s->length = n
         void f(struct packet *s) { char *p = (char *)s, sum; for (int i = 0; i < s->length; i++) sum += p[i]; }",
        expect![[r#"
            f(s_length) = for1(0, 1, s_length)
            for1(i, step, s_length) =
              if i >= s_length then
                step
              else
                for1(i + 1, step + 1, s_length)
            > f(n)
        "#]],
    );
}

#[test]
fn an_address_moves_with_its_pointer() {
    check(
        "// Toanalyze: f(_)
         void f(char *p) { while ((unsigned long)p & 3) *p++ = 0; }",
        expect![[r#"
            f(p, p_address) = while1(p, 0, p_address)
            while1(p, step, p_address) =
              if band(p_address + p, 3) = 0 then
                step
              else
                while1(p + 1, step + 1, p_address)
            > f(0, unknown(0, 18446744073709551615))
        "#]],
    );
}

#[test]
fn a_string_with_a_missing_macro_is_unknown() {
    check(
        "// Toanalyze: f(); measure: return
         int f(void) { char text[8] = \"a\" SUFFIX; return text[1]; }
         // Toanalyze: g(); measure: return
         int g(void) { char text[] = \"a\" SUFFIX; return sizeof text; }",
        expect![[r#"
            f() = unknown(-128, 127)
            > f()
            g() = i32(unknown(0, 18446744073709551615))
            > g()
        "#]],
    );
}

#[test]
fn a_price_holds_through_a_pointer() {
    check(
        "int outside_tabled(void);
         static void run(int (*step)(void)) { step(); }
         // Toanalyze: f(); cost: energy
         void f(void) { run(outside_tabled); }",
        expect![[r#"
            f() = run() + 11
            run() = 912
            > f()
        "#]],
    );
}

/// A store is 6 halves, which is the unit of the count.
#[test]
fn an_initialiser_stores_each_element_of_an_array() {
    check(
        "struct row { int count; char name[4]; };
         // Toanalyze: f(); cost: energy
         void f(void) { char text[100] = \"a\"; }
         // Toanalyze: g(); cost: energy
         void g(void) { struct row one = { 0 }, two[2] = { 0 }; }
         // Toanalyze: h(); cost: energy
         void h(void) { int *p = (int[]){ 1, 2, 3 }; }",
        expect![[r#"
            f() = 600
            > f()
            g() = 84
            > g()
            h() = 18
            > h()
        "#]],
    );
}

#[test]
fn an_array_input_lands_in_its_row() {
    check(
        "int rows[2][2];
         struct { int id, data[2]; } jobs[2];
         // Toanalyze: f(_); with: rows[1] = B, rows[0] = A; A[2] ~ uniform(0, 1); B[N] ~ uniform(2, 3); measure: return
         int f(int *p) { return rows[0][1] * 10 + rows[1][1]; }
         // Toanalyze: g(B); with: jobs[1].data = B; B[2] ~ uniform(2, 3); measure: return
         int g(int *p) { return jobs[0].data[0] * 10 + p[1]; }",
        expect![[r#"
            f(rows_1, rows_3) = 10*rows_1 + rows_3
            > f(get(A, 1), if N > 1 then get(B, 1) else unknown())
            g(jobs_data_0, jobs_data_3) = 10*jobs_data_0 + jobs_data_3
            > g(unknown(), get(B, 1))
        "#]],
    );
}

#[test]
fn a_pointer_at_an_unknown_offset_is_assumed_to_stay_in_its_array() {
    check(
        "struct ring { char data[64]; int head, length; };
         // Toanalyze: f(_); with: r->length = n; measure: return
         int f(struct ring *r) { char *p = r->data + r->head; *p = 0; return r->length; }",
        expect![[r#"
            f(r_length) = r_length
            > f(n)
            note: a pointer into `r->data` is assumed to stay inside it
        "#]],
    );
}

#[test]
fn a_crowded_program_does_not_pass_round_what_it_makes_unknown() {
    let text = format!("{}\n// Toanalyze: within_lent_values(A, B)\n", include_str!("programs/crowd.c"));
    let unit = unit(&text, &[], &[]);
    let program = unit.slice(&unit.annotations()[0], Subject::Annotated).unwrap().problem.program;
    let ticked = program.functions.iter().find(|function| &*function.name == "ticked").unwrap();
    assert!(ticked.parameters.is_empty(), "{program}");
}
