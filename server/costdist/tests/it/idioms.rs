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
        flexible(_): bounded, open
        many(string(L)): bounded, open
        overwritten(string(L)): bounded, open
    "#]]
    .assert_eq(&surveyed(
        "struct packet { int size; char data[1]; };
        void flexible(const struct packet *p) { for (int i = 0; p->data[i] != 7; i++) {} }
        void many(const char *s) { while (*s) s += strlen(s) + 1; }
        int overwritten(char *s) { s[strlen(s)] = 1; return strlen(s); }",
    ));
}

#[test]
fn what_a_search_runs_through_gets_a_size() {
    expect![[r#"
        code_of(table(N), _); where: N >= 0: bounded, N
        counted(_, N); where: N >= 0: bounded, N
        entries(array(N)); where: N >= 0: bounded, N
          reads of `table` are assumed to stay inside it
        records(array(N)); where: N >= 0: bounded, N - floor(N / 2)
          reads of `p` are assumed to stay inside it
        until_null(table(N)); where: N >= 0; with: all[_] = string(all_length): exact, N * (all_length + 1)
    "#]]
    .assert_eq(&surveyed(
        "struct entry { char name[8]; int id; };
        struct command { const char *name; int code; };
        void entries(const struct entry *table) { for (int i = 0; table[i].name[0]; i++) {} }
        int until_null(char **all) { int n = 0; for (int i = 0; all[i]; i++) n += strlen(all[i]); return n; }
        int code_of(const struct command *c, int code) { while (c->name && c->code != code) c++; return c->code; }
        void records(const unsigned char *p) { while (p[0] != 255) p += 2 + p[1]; }
        void counted(const int *a, int n) { for (int i = 0; i < n && a[i]; i++) {} }",
    ));
}

#[test]
fn a_declared_array_bounds_what_only_a_type_would() {
    expect![[r#"
        copy(_): bounded, 260
          reads of `frame` are assumed to stay inside it
        name_of(_): bounded, 44
          reads of `users` are assumed to stay inside it
        sum(): bounded, 261
          reads of `frame` are assumed to stay inside it
    "#]]
    .assert_eq(&surveyed(
        "unsigned short length(void);
        unsigned char frame[260];
        struct user { int id; char name[12]; } users[3];
        int sum(void) { int s = 0, n = length(); for (int i = 0; i < n; i++) s += frame[i]; return s; }
        void copy(const void *from) { memcpy(frame, from, length()); }
        int name_of(int i) { return strlen(users[i].name); }",
    ));
}

#[test]
fn a_list_that_the_function_links_is_no_longer_than_its_nodes() {
    expect![[r#"
        build(N); where: N >= 0: bounded, 2*N
          the links between `struct node` nodes are assumed to form no cycle, and only assignments that are seen to add nodes
        count(list(next, K)): exact, K
        drop(_); with: head = list(next, K): bounded, 2*K + 1
          `head` is assumed not to change through other pointers
          the links between `struct node` nodes are assumed to form no cycle, and only assignments that are seen to add nodes
        push(N); with: head = list(next, K): bounded, K + 1
          `head` and `n->next` are assumed not to change through other pointers
    "#]]
    .assert_eq(&surveyed(
        "struct node { struct node *next; int key; };
        struct node *head;
        void *pool_alloc(int);
        static int count(struct node *p) { int n = 0; for (; p; p = p->next) n++; return n; }
        int push(struct node *n) { n->next = head; head = n; return count(head); }
        int build(int n) {
          struct node *first = 0;
          for (int i = 0; i < n; i++) { struct node *p = pool_alloc(16); p->next = first; first = p; }
          return count(first);
        }
        int drop(struct node *n) {
          for (struct node *p = head; p; p = p->next) if (p->next == n) { p->next = n->next; break; }
          return count(head);
        }",
    ));
}

#[test]
fn nodes_that_nothing_counts_and_cycles_leave_a_walk_without_a_bound() {
    let code = "#include <stdlib.h>
        #include <string.h>
        struct node { struct node *next, *other; int key; };
        struct alike { struct alike *next; };
        struct node *fetch(void);
        void fill(struct node **);
        static void walk(struct node *p) { while (p && p->key) p = p->next; }
        void joined(struct node *a, struct node *b) { a->next = b; walk(a); }
        void joined_after(struct node *a, struct node *b) { a->next = b; walk(a); b->next = 0; }
        void rest(struct node *a, struct node *b) { a->next = b->next; b->next = 0; walk(a); }
        void fetched(struct node *a, struct node *b) { a->next = fetch(); walk(a); }
        void filled(struct node *a, struct node *b) { struct node *c; fill(&c); a->next = c; walk(a); }
        void aside(struct node *a, struct node *b) { a->next = a->other; walk(a); }
        void closed(struct node *a, struct node *b) { a->next->next = a; walk(a); }
        void twice(struct node *a, struct node *b) { b->next = a; a->next = b; b->next = a; walk(a); }
        void relinked(struct node *a, struct node *b) { b = malloc(24); b->next = a; fill(&b->next); walk(b); }
        void copied(struct node *a, struct node *b) { a = malloc(24); memcpy(a, b, 24); walk(a); }
        void bytes(struct node *a, char *b) { a = malloc(24); for (int i = 0; i < 8; i++) ((char *)a)[i] = b[i]; walk(a); }
        void untyped(struct node *a, void *b) { a = malloc(24); *(void **)a = b; walk(a); }
        void punned(struct node *a, struct alike *b) { a = malloc(24); ((struct alike *)a)->next = b; walk(a); }
        static void add(struct node *a) { struct node *p = malloc(24); p->next = a->next; a->next = p; }
        void each(void (*)(struct node *), struct node *);
        void called_back(struct node *a, struct node *b) { a = calloc(1, 24); add(a); each(add, a); walk(a); }
        struct twig { struct twig *down, *up; int seen; };
        void climbed(struct node *a, struct node *b) {
          struct twig *t = 0;
          for (; a; a = a->next) { struct twig *p = calloc(1, 24); p->down = t; if (t) t->up = p; t = p; }
          while (t) t = t->down && !t->seen++ ? t->down : t->up;
        }
        void own(struct node *a, struct node *b) { a = malloc(24); a->next = a; walk(a); }
        void built(struct node *a, struct node *b) {
          a = malloc(24); b = malloc(24); a->next = b; b->next = a;
          for (struct node *p = a; p && p->key--; p = p->next) if (p == a) b->key++;
        }";
    let project = Project::new(&[("f.c", code)]);
    let names = "joined joined_after rest fetched filled aside closed twice relinked copied bytes untyped punned called_back climbed own built";
    for name in names.split(' ') {
        let annotation = format!("{name}(list(next, K), _); where: 2 <= K; cost: iterations");
        let report =
            crate::command::run(project.path(), &["analyze", "f.c", "--format", "json", "--annotation", &annotation]);
        assert!(report.json()["results"][0]["open"].is_object(), "{name}");
    }
}

/// The least and the greatest cost of `f` at the annotation's example values.
fn range_of(annotation: &str, code: &str) -> [Value; 2] {
    let source =
        format!("#include <stdlib.h>\n#include <string.h>\n// Toanalyze: {annotation}; cost: iterations\n{code}");
    let range = first_result(&source, "")["at"]["range"].clone();
    [range["low"].clone(), range["high"].clone()]
}

#[test]
fn each_node_that_a_pointer_steps_to_is_counted() {
    for step in ["p++", "++p", "p += 1", "p = p + 1"] {
        let code = format!(
            "struct node {{ struct node *next; char name[4]; }};
            void f(int n) {{
              struct node *first = 0, *p = malloc(n * sizeof *p);
              for (int i = 0; i < n; i++) {{ memcpy(p->name, \"ab\", 3); p->name[3] = 1; p->next = first; first = p; {step}; }}
              for (; first; first = first->next) {{}}
            }}"
        );
        assert_eq!(range_of("f(N); at: N = 10", &code)[1], "21", "{step}: a run takes 20");
    }
}

#[test]
fn a_list_in_an_argument_may_grow_before_it_is_walked() {
    let code = "struct node { struct node *next; };
        void f(struct node *first, int n) {
          for (int i = 0; i < n; i++) { struct node *p = malloc(8); p->next = first; first = p; }
          for (; first; first = first->next) {}
        }";
    let high = range_of("f(list(next, K), N); at: K = 3, N = 10", code)[1].as_str().unwrap().parse::<u32>().unwrap();
    assert!((23..=46).contains(&high), "a run takes 23, not {high}");
}

#[test]
fn what_is_said_of_every_entry_leaves_out_the_closing_one() {
    let renamed = "void f(char **a) { a[0] = \"new\"; if (!a[1]) for (int i = 0; i < 50; i++) {} }";
    assert_eq!(range_of("f(table(K)); with: a[_] = string(L); at: K = 1, L = 2", renamed)[1], "50");
    let numbered = "struct entry { char *name; int size; };
        void f(struct entry *a) { while (a->name) a++; if (!a->size) for (int i = 0; i < 50; i++) {} }";
    assert_eq!(range_of("f(table(K)); with: a[_].size = 1; at: K = 3", numbered)[1], "53");
}

#[test]
fn links_are_found_in_arrays_behind_void_and_through_calls() {
    expect![[r#"
        find(tree(child[0], child[1], K), _): bounded, K
        length(_); with: *list = list(next, K): exact, K
        print(tree(next, child, K)): bounded, 15*K + 2
        print_all(tree(next, child, K)): bounded, 15*K + 4
        size(tree(child[0], child[1], K)): exact, 6*K
        visit(tree(child[0], child[1], K)): exact, 12*K
    "#]]
    .assert_eq(&surveyed(
        "struct tree { struct tree *child[2]; int key; };
        struct item { struct item *next, *child; };
        void find(struct tree *t, int key) { while (t && t->key != key) t = t->child[key > t->key]; }
        int size(struct tree *t) { return t ? 1 + size(t->child[0]) + size(t->child[1]) : 0; }
        void visit(struct tree *t) { if (t) for (int i = 0; i < 2; i++) visit(t->child[i]); }
        void length(void **list) { for (struct item *p = *list; p; p = p->next) {} }
        void print(struct item *);
        void print_all(struct item *t) { for (struct item *c = t->child; c; c = c->next) print(c); }
        void print(struct item *t) { if (t->child) print_all(t); }",
    ));
}

#[test]
fn bits_tokens_and_nodes_that_are_taken_out_run_out() {
    expect![[r#"
        highest(M); where: M >= 0: bounded, ilog(2, max(1, M)) + 1
        lowest(M); where: M >= 0: bounded, ilog(2, max(1, M)) + 1
        other(M, k); where: M >= 0: bounded, open
        tokens(string(L)): bounded, (3 * max(0, L - 1) + 4) / 2
          nothing but `strtok_r` is assumed to move its place in a string, or to lengthen that
        tokens_again(string(L)): bounded, open
          nothing but `strtok_r` is assumed to move its place in a string, or to lengthen that
        tokens_left(): bounded, open
          nothing but `strtok` is assumed to move its place in a string, or to lengthen that
        tokens_more(_, string(L)): bounded, open
          `*t` is assumed not to change through other pointers
          nothing but `strtok` is assumed to move its place in a string, or to lengthen that
        unique(list(next, K)): bounded, max(0, K - 1)
    "#]]
    .assert_eq(&surveyed(
        "struct node { struct node *next; int key; };
        void lowest(unsigned m) { while (m) m &= ~(1u << __builtin_ctz(m)); }
        void highest(unsigned m) { while (m) m ^= 0x80000000u >> __builtin_clz(m); }
        void other(unsigned m, unsigned k) { while (m) m ^= 1u << __builtin_ctz(k); }
        void tokens(char *s) { char *at; for (char *t = strtok_r(s, \" \", &at); t; t = strtok_r(0, \" \", &at)) {} }
        void tokens_again(char *s) { char *at; strtok_r(s, \" \", &at); while (strtok_r(0, \" \", &at)) at = s; }
        void tokens_more(char *s, char *t) { strtok(s, \" \"); strcpy(s, t); while (strtok(0, \" \")) {} }
        void tokens_left(void) { while (strtok(0, \" \")) {} }
        void unique(struct node *p) {
          while (p && p->next) if (p->key == p->next->key) p->next = p->next->next; else p = p->next;
        }",
    ));
}

#[test]
fn an_index_that_may_wrap_still_rises_by_no_more_than_its_steps() {
    let source = "unsigned char byte(void);\n// Toanalyze: f(); cost: iterations
        void f(void) {
          unsigned short at = 0, count = byte();
          for (int i = 0; i < count; i++) if (byte()) at += 2;
          for (int i = 0; i < at; i++) {}
        }";
    assert_eq!(first_result(source, "")["at"]["range"]["high"], "765");
}

#[test]
fn an_assumption_does_not_keep_runs_from_a_wrap_of_unknown_data() {
    let source = "long length(void);\n// Toanalyze: f(N); cost: iterations
        void f(int n) { if (n < 80) return; for (unsigned long i = length() - n; i; i--) {} }";
    let result = first_result(source, "");
    assert_eq!((&result["status"], &result["assumptions"]), (&"bounded".into(), &Value::Array(Vec::new())));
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

#[test]
fn beside_an_exact_table_a_growth_from_a_bound_is_marked() {
    let code = "int more(void); void f(int k) { if (k > 0) for (int i = 0; i < 2 && more(); i++) f(k - 1); }";
    let annotation = "f(K); at: K = 2; loop: f#1 ~ uniform(0, 2); cost: iterations";
    let project = Project::new(&[("f.c", code)]);
    let text = crate::command::run(project.path(), &["analyze", "f.c", "--annotation", annotation]).stdout;
    assert!(text.contains("exact at K = 2") && text.contains("growth at most"), "{text}");
}

#[test]
fn a_range_is_laid_out_so_that_its_loop_runs() {
    expect![[r#"
        back(_, Data + N); where: N >= 0; with: t->data = Data: exact, N
        broken(Bottom + N, Bottom); where: N >= 0: exact, N + 1
        down(Bottom + N, Bottom); where: N >= 0: exact, N
        negated(From, From + N); where: N >= 0: exact, N
        upward(From + N, From); where: N >= 0: exact, N + 1
    "#]]
    .assert_eq(&surveyed(
        "struct text { char *data; };
        void back(struct text *t, char *p) { while (p > t->data) p--; }
        void down(int *top, int *bottom) { for (; bottom < top; top--) {} }
        void negated(int *from, int *to) { while (!(from >= to)) from++; }
        void broken(char *top, char *bottom) { for (;;) { if (top <= bottom) break; *--top = 0; } }
        int upward(char *a, char *from) { for (;; from++) if (from >= a) { return 1; } }",
    ));
}
