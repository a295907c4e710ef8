use super::{FakeDisk, diagnostics, main, open, path};
use crate::Workspace;
use expect_test::{Expect, expect};
use std::sync::Arc;

/// Also checks that the new annotation has no fault.
fn check_insertion(fixture: &str, expected: Expect) {
    let (text, diagnostics) = insertion(fixture);
    assert_eq!(diagnostics, "");
    // An expectation cannot begin with a blank line or be indented as a whole, so those are made visible.
    expected.assert_eq(&text.strip_prefix('\n').map_or(text.clone(), |rest| format!("⏎\n{rest}")));
}

/// The new annotation, and the diagnostics once it is in.
fn insertion(fixture: &str) -> (String, String) {
    let (snapshot, cursor) = open(fixture);
    let (_, edit) = snapshot.actions(cursor, false).unwrap().annotate.unwrap();
    let mut text = snapshot.text().to_string();
    text.replace_range(edit.range, &edit.text);
    let (annotated, _) = open(&text);
    assert_eq!(annotated.annotations().unwrap().len(), 1);
    (edit.text, diagnostics(&annotated))
}

fn check_completion(fixture: &str, expected: Expect) {
    let (snapshot, cursor) = open(fixture);
    let texts: Vec<String> = snapshot.completions(cursor).unwrap().iter().map(|item| item.plain_text()).collect();
    expected.assert_eq(&texts.join("|"));
}

#[test]
fn an_inserted_annotation_names_what_drives_the_cost() {
    check_insertion(
        "void $0clear(int *cells, int width, int value, int n) {
            for (int y = 0; y < n; y++) for (int x = 0; x < width; x++) cells[x] = value; }",
        expect![[r#"
            // Toanalyze: clear(_, width, _, N)
            //   N ~ uniform(1, n)
            //   cost: iterations
        "#]],
    );
    check_insertion(
        "struct ring { int *data, length; };\n$0void wipe(struct ring *r) { for (int i = 0; i < r->length; i++) { int t = i; } }",
        expect![[r#"
            // Toanalyze: wipe(_)
            //   Length ~ uniform(1, n)
            //   with: r->length = Length
            //   cost: iterations
        "#]],
    );
    check_insertion(
        "int g; /* state\n */ void $0set(int x) { g = x; }",
        expect![[r#"
            ⏎
             // Toanalyze: set(_)
        "#]],
    );
}

#[test]
fn an_inserted_annotation_has_the_shapes_that_the_code_walks() {
    const TYPES: &str = "#include <string.h>
        struct node { struct node *next, *first; int len, kind; char *name; };
        typedef struct { const char *at, *end; int count; } reader;
        struct tree { struct tree *left, *right; };
        struct queue { struct node *head, end; int (*weigh)(int); };
        static int heavy(int n) { while (n > 0) n--; return 0; }
        void start(struct queue *q) { q->weigh = heavy; }\n$0";
    let functions = [
        "int hash(int seed, const char *s) { while (*s) seed += *s++; return seed; }",
        "int untyped(void *key) { int n = 0; for (char *s = key; *s; s++) n++; return n; }",
        "void sum(int all, const struct node *p) { for (; p; p = p->next) if (all || p->kind == 2) for (int i = 0; i < p->len; i++); }",
        "void add(struct queue *q, struct node *n) { n->next = q->head; q->head = n; for (n = q->head; n; n = n->next) strlen(n->name); }",
        "void all(struct queue *q) { for (struct node *p = q->end.next; p != &q->end; p = p->next); }",
        "void inner(struct node *n) { for (n = n->first; n; n = n->next); }",
        "void buckets(struct node **table, int n) { while (n-- > 0) for (struct node *p = table[n]; p; p = p->next); }",
        "void queues(struct queue *all, int n) { while (n-- > 0) for (struct node *p = all[n].head; p; p = p->next); }",
        "int size(struct tree *t) { return t ? size(t->left) + size(t->right) : 1; }",
        "int call(struct queue *q, int verbose, int n) { return q->weigh(n); }",
        "int find(const char *p, int c, int n) { for (int i = 0; i < n; i++) if (p[i] == c) return i; return 0; }",
        "void zero(int *end, int *p) { while (p != end) *p++ = 0; }",
        "void drain(reader *r) { while (r->at < r->end) r->at++; }",
        "void wipe(reader *r, char *to) { for (int i = 0; i < r->count; i++) to[i] = 0; }",
        "void task(void *context) { reader *r = context; for (int i = 0; i < r->count; i++); }",
        "void skip(char *to, unsigned n) { if (!to) while (n > 0) n--; else *to = 0; }",
    ];
    let one_line = |function| {
        let (text, diagnostics) = insertion(&format!("{TYPES}{function}"));
        assert!(diagnostics.lines().all(|line| line.starts_with("Hint")), "{function}: {diagnostics}");
        text.trim_end().replace("\n//  ", ";") + "\n"
    };
    expect![[r#"
        // Toanalyze: hash(_, string(L)); L ~ uniform(1, n); cost: iterations
        // Toanalyze: untyped(string(L)); L ~ uniform(1, n); cost: iterations
        // Toanalyze: sum(_, list(next, K, len = len)); K ~ uniform(1, n); cost: iterations
        // Toanalyze: add(_, _); K ~ uniform(1, n); with: q->head = list(next, K, name = string(name_length2)), n->name = string(name_length); cost: iterations; library: counted
        // Toanalyze: all(_); K ~ uniform(1, n); with: q->end = ring(next, K); cost: iterations
        // Toanalyze: inner(tree(next, first, K)); K ~ uniform(1, n); cost: iterations
        // Toanalyze: buckets(_, n); K ~ uniform(1, limit); with: table[_] = list(next, K); cost: iterations
        // Toanalyze: queues(_, n); K ~ uniform(1, limit); with: all[_].head = list(next, K); cost: iterations
        // Toanalyze: size(tree(left, right, K)); K ~ uniform(1, n); cost: operations
        // Toanalyze: call(_, _, N); N ~ uniform(1, n); with: q->weigh = heavy; cost: iterations
        // Toanalyze: find(_, _, N); N ~ uniform(1, n); cost: iterations
        // Toanalyze: zero(P + N, P); N ~ uniform(1, n); cost: iterations
        // Toanalyze: drain(_); N ~ uniform(1, n); with: r->at = At, r->end = At + N; cost: iterations
        // Toanalyze: wipe(_, _); Count ~ uniform(1, n); with: r->count = Count; cost: iterations
        // Toanalyze: task(_); Count ~ uniform(1, n); with: ((reader *)context)->count = Count; cost: iterations
        // Toanalyze: skip(_, N); N ~ uniform(1, n); cost: iterations
    "#]]
    .assert_eq(&functions.map(one_line).concat());
}

#[test]
fn no_annotation_is_inserted_twice_or_for_a_broken_function() {
    for fixture in ["// Toanalyze: f(_)\nvoid $0f(int *a) { *a = 0; }", "void $0broken(int n) { n = = 1; }"] {
        let (snapshot, cursor) = open(fixture);
        assert_eq!(snapshot.actions(cursor, true).unwrap().annotate, None, "{fixture}");
    }
}

#[test]
fn a_body_has_actions_only_when_they_are_asked_for() {
    let (snapshot, cursor) = open("void f(int *a) {\n  $0*a = 0;\n}");
    assert_eq!(snapshot.actions(cursor, false).unwrap().annotate, None);
    assert!(snapshot.actions(cursor, true).unwrap().annotate.is_some());
}

#[test]
fn completion_follows_the_clause() {
    let after = |clause: &str| format!("// Toanalyze: f(X, Y, m)\n//  X ~ uniform(1, n)\n//  {clause}\nvoid f() {{}}");
    check_completion(
        &after("$0"),
        expect!["with: |where: |at: |measure: |cost: |budget: |loop: |draw: |given: |library: |P(X, Y) = |Y ~ |m ~ "],
    );
    check_completion(
        &after("Y ~ un$0"),
        expect![[
            r#"uniform(a, b)|bernoulli(p)|binomial(n, p)|geometric(p)|histogram("lengths.csv")|permutation|rows("run.csv", "length", "taps")|lines("gps.log")|{64: 3/4, 1500: 1/4}"#
        ]],
    );
    check_completion(&after("cost:$0"), expect![" assignments| iterations| operations| explicit| rounds"]);
    check_completion(&after("Y ~ bernoulli(p); at: $0"), expect!["m|n|p"]);
    check_completion("/* Toanalyze: $0 */ void f() {} int g() {}", expect!["f()|g()"]);
    check_completion("// Toa$0\n", expect!["Toanalyze: "]);
}

#[test]
fn completion_knows_shapes_and_loops() {
    let before = |text: &str| format!("// Toanalyze: {text}\nvoid f(int n) {{ while (n--); do ; while (++n < 9); }}");
    check_completion(
        &before("f(_, $0)"),
        expect!["string(L)|array(N)|table(N)|list(next, K)|ring(next, K)|tree(left, right, K)"],
    );
    check_completion(
        &before("f(_); with: s->head = l$0"),
        expect!["string(L)|array(N)|table(N)|list(next, K)|ring(next, K)|tree(left, right, K)"],
    );
    check_completion(&before("f(string($0))"), expect![""]);
    check_completion(&before("f(_); loop: $0"), expect!["f#1 <= limit|f#2 <= limit"]);
    check_completion(&before("f(_); library: $0"), expect!["counted"]);
    let shapes = r#"f(tree(left, right, K, height = H), "a b"); with: s->t = string(L), s->u = 1; L ~ uniform(1, n)"#;
    check_completion(&before(&format!("{shapes}; at: $0")), expect!["H|K|n"]);
    check_completion(&before(&format!("{shapes}; given: $0")), expect!["L"]);
}

#[test]
fn completion_inside_a_clause_keeps_the_rest_of_it() {
    let completed = |clause: &str, label: &str| {
        let (snapshot, cursor) = open(&format!("/* Toanalyze: f(N, M)\n{clause} */ void f(int n, int m) {{}}"));
        let item = snapshot.completions(cursor).unwrap().into_iter().find(|item| item.label == label)?;
        let mut text = snapshot.text().to_string();
        text.replace_range(item.replaces.clone(), &item.plain_text());
        Some(text.split(['\n', '*']).nth(2).unwrap().trim().to_owned())
    };
    for (clause, label, expected) in [
        ("N ~ unif$0(1, n)", "uniform", Some("N ~ uniform(1, n)")),
        ("N ~ uni$0form(1, n)", "binomial", Some("N ~ binomial(1, n)")),
        ("N ~ unif$0(1, n)", "permutation", None),
        ("N ~ $0(1, n)", "{…}", None),
        ("N ~ unif$0; at: n = 1", "uniform", Some("N ~ uniform(a, b); at: n = 1")),
        ("budg$0: max <= 3", "budget:", Some("budget: max <= 3")),
        ("budg$0:", "budget:", Some("budget:")),
        ("budg$0: max <= 3", "N", None),
        ("wh$0 n >= 1", "where:", Some("where: n >= 1")),
        ("budget: me$0 >= 3", "mean <= …", Some("budget: mean >= 3")),
        ("N$0 ~ bernoulli(p)", "M", Some("M ~ bernoulli(p)")),
        ("cost: op$0ions", "operations", Some("cost: operations")),
    ] {
        assert_eq!(completed(clause, label).as_deref(), expected, "{clause}");
    }
}

#[test]
fn there_is_no_completion_in_code_or_prose() {
    for fixture in ["int x = ~$0", "// The cost: $0\n", "char *s = \"// Toanalyze: $0\";", "/* Toanalyze: f() */$0"] {
        let (snapshot, cursor) = open(fixture);
        assert_eq!(snapshot.completions(cursor).unwrap(), [], "{fixture}");
    }
}

#[test]
fn a_file_that_the_preprocessor_gives_up_on_says_so() {
    let (snapshot, _) = open(&("// Toanalyze: f()\nvoid f() {}".to_owned() + &" ".repeat(32 << 20)));
    let of_file = snapshot.file_diagnostics().unwrap().into_iter().map(|finding| finding.message + "\n");
    expect![[r#"
        the file passes the size limit of 32 MiB
    "#]]
    .assert_eq(&of_file.collect::<String>());
}

#[test]
fn faults_in_other_files_are_shown_on_the_annotation() {
    let disk = Arc::new(FakeDisk::default());
    disk.write("broken.h", "int f(int n) { int s = 0; for (;; s +) }\n");
    let mut workspace = Workspace::new(disk.clone());
    workspace.open(&path("main.c"), "#include \"broken.h\"\n// Toanalyze: f(3)\n");
    expect![[r#"
        Error `f`: in broken.h: syntax error near `for`
    "#]]
    .assert_eq(&diagnostics(&main(&workspace)));

    workspace.files_changed(&[disk.write("costdist.toml", "version = 1\ndefins = []\n")]);
    expect![[r#"
        Error `f`: in costdist.toml, line 2: `defins` is not a key of costdist.toml; did you mean `defines`?
    "#]]
    .assert_eq(&diagnostics(&main(&workspace)));
}
