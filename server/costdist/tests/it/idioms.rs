//! Idioms of real C, each with the annotation that is inferred for it, its worst case and what that assumes.

use crate::command::{Project, first_result};
use expect_test::expect;
use serde_json::Value;

const HEADERS: &str = "#include <ctype.h>\n#include <stdlib.h>\n#include <string.h>\n";

fn surveyed(code: &str) -> String {
    let project = Project::new(&[("f.c", &format!("{HEADERS}{code}"))]);
    let report = project.run("survey f.c --sort name --format json").json();
    let line = |it: &Value| {
        let worst = it["bounds"].get("worst").unwrap_or(&it["max"]).as_str().unwrap_or("open");
        let notes = it["notes"].as_array().unwrap().iter().map(|note| note.as_str().unwrap());
        let assumed =
            String::from_iter(notes.filter(|note| note.contains("assumed")).map(|note| format!("  {note}\n")));
        let call = it["annotation"].as_str().unwrap().split("; cost").next().unwrap();
        format!("{call}: {}, {worst}\n{assumed}", it["status"].as_str().unwrap())
    };
    report["results"].as_array().unwrap().iter().map(line).collect()
}

#[test]
fn a_search_that_nothing_else_bounds_stays_inside_what_it_reads() {
    expect![[r#"
        first_mark(): bounded, 32
          reads of `marks` are assumed to stay inside it
        skip(_); with: *in = string(L): bounded, max(0, L - 2)
          `**in` is assumed not to change through other pointers
          `*in` is assumed not to be read past its closing 0
        unescape(string(L)): bounded, L
          `s` is assumed not to be read past its closing 0
        walk(string(L)): exact, L
    "#]]
    .assert_eq(&surveyed(
        "int marks[32];
        int first_mark(void) { int i = 0; while (!marks[i]) i++; return i; }
        void skip(char **in) { for (*in += 2; **in && **in != 10; ++*in) {} }
        void unescape(char *s) { char *d = s; while (*s) { if (*s == 92 && s[1]) s++; *d++ = *s++; } *d = 0; }
        void walk(const char *s) { while (*s) s++; }",
    ));
}

#[test]
fn a_search_that_may_well_go_further_has_no_bound() {
    expect![[r#"
        entries(_): bounded, open
        flexible(_): bounded, open
        many(string(L)): bounded, open
        overwritten(string(L)): bounded, open
        until_null(_): bounded, open
    "#]]
    .assert_eq(&surveyed(
        "struct entry { char name[8]; int id; };
        struct packet { int size; char data[1]; };
        void entries(const struct entry *table) { for (int i = 0; table[i].name[0]; i++) {} }
        void flexible(const struct packet *p) { for (int i = 0; p->data[i] != 7; i++) {} }
        void many(const char *s) { while (*s) s += strlen(s) + 1; }
        int overwritten(char *s) { s[strlen(s)] = 1; return strlen(s); }
        int until_null(char **all) { int n = 0; for (int i = 0; all[i]; i++) n += strlen(all[i]); return n; }",
    ));
}

#[test]
fn linked_data_is_followed_both_ways_and_to_any_degree() {
    expect![[r#"
        count(tree(next, child, K)): bounded, 10*K + 6
        drop(_, _); with: *head = list(next, K, prev = previous): exact, K
          `*head` is assumed not to change through other pointers
    "#]].assert_eq(&surveyed(
        "struct node { struct node *next, *prev; int key; };
        struct item { struct item *next, *child; };
        int count(struct item *t) { int n = 1; for (struct item *c = t->child; c; c = c->next) n += count(c); return n; }
        void drop(struct node **head, int key) {
          for (struct node *p = *head, *next; p; p = next) {
            next = p->next;
            if (p->key != key) continue;
            if (p->prev) p->prev->next = next; else *head = next;
            if (next) next->prev = p->prev;
          }
        }",
    ));
}

#[test]
fn unseen_code_changes_only_what_it_can() {
    expect![[r#"
        forgotten(): bounded, 255
        handed_back(): bounded, 127
          `find` is assumed not to write through its `const` pointer
        kept(_); where: Size >= 0; with: d->size = Size: exact, Size
          `fill` is assumed not to change `d->size`
          `fill` is assumed to stay inside `d->buffer`
        send_all(_, N); where: N >= 0: bounded, N
          `write` is assumed to give at most the count that it is asked for, as in POSIX
    "#]]
    .assert_eq(&surveyed(
        "struct device { unsigned char size, buffer[64]; };
        void fill(unsigned char *);
        char *find(const char *);
        long write(int, const void *, size_t);
        void forgotten(void) { struct device d = {0}; fill(d.buffer); for (int i = 0; i < d.buffer[0]; i++) {} }
        void handed_back(void) { char b[2] = {3}; *find(b) = 9; for (int i = 0; i < b[0]; i++) {} }
        void kept(struct device *d) { fill(d->buffer); for (int i = 0; i < d->size; i++) {} }
        void send_all(const char *p, size_t n) { while (n) { long k = write(1, p, n); if (k < 1) return; n -= k; } }",
    ));
}

#[test]
fn the_test_of_a_loop_is_found_in_a_helper() {
    expect![[r#"
        at_end(_): exact, 0
        is_blank(_): exact, 0
        rest(_); where: N >= 0; with: l->start = Start, l->at = Start + N, l->size = size: exact, max(0, size - N)
        skip(string(L)): bounded, L
    "#]]
    .assert_eq(&surveyed(
        "struct lexer { const char *start, *at; int size; };
        static int at_end(struct lexer *l) { if (l->start + l->size <= l->at) return 1; return 0; }
        static int is_blank(int c) { if (c == 32 || c == 9) return 1; return 0; }
        void rest(struct lexer *l) { while (!at_end(l)) l->at++; }
        void skip(const char *s) { while (is_blank(*s)) s++; }",
    ));
}

#[test]
fn small_loops_get_a_second_look() {
    expect![[r#"
        digits(Value, base); where: Value >= 0: bounded, ilog(2, max(1, Value)) + 1
        words(string(L)): bounded, 2*L + 3
          `s` is assumed not to be read past its closing 0
    "#]]
    .assert_eq(&surveyed(
        "void digits(unsigned long value, unsigned base) { do value /= base; while (value); }
        void words(const char *s) { while (*s) { while (isspace(*s)) s++; while (*s && !isspace(*s)) s++; } }",
    ));
}

#[test]
fn a_loop_that_is_not_reached_costs_nothing() {
    let source = "// Toanalyze: f(K); cost: iterations
        void f(int n) { if (n < 0) return; while (n != 0) { n--; if (n == 0) break; n--; } }";
    for (value, cost) in [(-5, "0"), (-4, "0"), (4, "2"), (5, "3")] {
        assert_eq!(first_result(source, &format!("--set K={value}"))["at"]["range"]["high"], cost, "at {value}");
    }
}

#[test]
fn a_divisor_that_is_pinned_to_one_ends_nothing() {
    let source = "// Toanalyze: f(N, B); where: B <= 1; cost: iterations\nvoid f(int n, int b) { while (n) n /= b; }";
    assert_eq!(first_result(source, "")["open"]["worst"], "rounds_f_1");
}

#[test]
fn the_cost_of_one_loop_does_not_count_the_rounds_of_another() {
    // The runs that end make up to 9 rounds of the first loop, and cost up to 29.
    let source = "int ready(void);\n// Toanalyze: f()
        void f(void) {
          int s = 0, x = 0;
          while (ready()) { s++; x++; }
          int y = 0;
          for (int i = 0; i < x - 1; i++) { while (y > 0 && y % 8 == 0) {} y += 1; }
        }";
    let worst = &first_result(source, "")["at"]["range"]["high"];
    assert!(worst.as_str().is_none_or(|worst| worst.parse::<u32>().unwrap() >= 29), "{worst}");
}

#[test]
fn a_maximum_is_not_rounded_down_in_parts() {
    let source = "int ready(void);\n// Toanalyze: f(Y); Y ~ uniform(1, n); cost: iterations
        void f(int m) {
          for (int i = 0; i < m && ready(); i++) {}
          for (int i = 0; i < m; i++) for (int x = i; x > 0; x /= 3) {}
        }";
    let most = first_result(source, "")["max"].as_str().unwrap().to_owned();
    let most = costdist_analysis::lang::parse_formula(&most).unwrap();
    let at_five = costdist_analysis::run::evaluate_formula(&most, &[("n".into(), 5.into())].into()).unwrap();
    assert!(at_five >= 16.into(), "{at_five}");
}

#[test]
fn an_assumption_does_not_leave_out_the_turn_of_a_ring() {
    let source = "// Toanalyze: f(N, tail, head, size); cost: iterations
        void f(unsigned long n, unsigned long tail, unsigned long head, unsigned long size) {
          for (unsigned long k = 0; k < n && tail != head; k++) if (++tail == size) tail = 0;
        }";
    let result = first_result(source, "");
    let relates_them = |it: &&Value| ["head", "tail"].iter().all(|name| it.as_str().unwrap().contains(name));
    assert_eq!(result["assumptions"].as_array().unwrap().iter().find(relates_them), None);
    assert_eq!(result["growth"], "N");
}

#[test]
fn an_enumerator_blames_the_name_that_is_missing() {
    let source =
        "enum { FIRST = LEAST, SECOND };\n// Toanalyze: f()\nvoid f(void) { for (int i = 0; i < SECOND; i++) {} }";
    let report = Project::new(&[("f.c", source)]).run("analyze f.c --format json").json();
    assert!(report["diagnostics"][0]["message"].as_str().unwrap().starts_with("the answer depends on `LEAST`"));
}

#[test]
fn a_case_beside_a_limit_on_a_power_keeps_its_points() {
    let source = "// Toanalyze: f(Y); Y ~ uniform(0, n); measure: return
        int f(int m) { int s = 0; for (int x = 2 * m; x > 1; x = (x + 1) / 2) s += 2; return s; }";
    let pmf = first_result(source, "")["pmf"].as_str().unwrap().to_owned();
    let pmf = costdist_analysis::lang::parse_formula(&pmf).unwrap();
    for n in 0..6 {
        let at = [("n".into(), n.into()), ("out".into(), 0.into())].into();
        let chance = costdist_analysis::run::evaluate_formula(&pmf, &at).unwrap();
        assert_eq!(chance * costdist_algebra::Rat::from(n + 1), 1.into(), "at n = {n}");
    }
}
