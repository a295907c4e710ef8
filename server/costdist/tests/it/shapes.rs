//! Shapes, facts, logs and advice, beyond what the random programs of the `shapes` kind hold against gcc.

use crate::command::Project;
use expect_test::expect;
use serde_json::Value;
use std::process::Command;

const CODE: &str = "#include <stddef.h>
#include <string.h>
struct node { int key, len; struct node *next; char *name; };
struct tree { int key; struct tree *left, *right; };
struct hook { struct hook *next, *prev; };
struct job { int size; struct hook link; };
struct node *table[8];
struct hook queue;
extern volatile struct { unsigned status; } *uart;
int ready(void);
void visit(struct node *);
#define JOB(at) ((struct job *)((char *)(at) - offsetof(struct job, link)))
void each(void) { for (struct job *j = JOB(queue.next); &j->link != &queue; j = JOB(j->link.next)) j->size = 0; }
void all(void) { for (int i = 0; i < 8; i++) for (struct node *p = table[i]; p; p = p->next) {} }
void work(struct job *jobs, int n) { for (int i = 0; i < n; i++) for (int k = 0; k < jobs[i].size; k++) {} }
void sum(struct node *p) { for (; p; p = p->next) for (int i = 0; i < p->len; i++) {} }
void second(struct node *p) { for (int i = 0; i < p->next->len; i++) {} }
void show(struct node *p) { for (; p; p = p->next) visit(p); }
void find(struct node *p, int key) { for (; p; p = p->next) if (p->key == key) break; }
void search(struct tree *t, int key) { while (t && t->key != key) t = key < t->key ? t->left : t->right; }
void scan(const char *s, size_t n) { for (size_t i = 0; i < n && s[i] != ','; i++) {} }
void hash(const char *s) { while (*s) s++; }
void range(const int *p, const int *end) { while (p < end && *p) p++; }
void poll(int n) { for (int i = 0; i < n; i++) for (;;) if (ready()) break; }
void again(void) { top: if (!ready()) { for (int i = 0; i < 2; i++) {} goto top; } }
void idle(void) { while (!(uart->status & 1)) {} }
void limited(int n) { _Pragma(\"loopbound min 0 max 2 * n\") while (ready()) {} }
void retry(void) {
  // Probability: 3/4
  while (!ready()) {}
}
struct port { void (*send)(int, int); struct node *head; };
void release(void *);
void relay(struct port *port) { release(port); port->send(2, 3); for (struct node *p = port->head; p; p = p->next) {} }
void prune(struct tree *t) { while (t) { struct tree *right = t->right; prune(t->left); release(t); t = right; } }
void twice(const char *a, const char *b) { strlen(a); strlen(b); }
void grid(int x, int y) { for (int i = 0; i < x; i++) for (int j = 0; j < y; j++) {} }
void join(char *to, const char *a, const char *b) { strcpy(to, a); strcat(to, b); if (strcmp(a, b) < 0) memset(to, 0, 3); }
";

const LOGS: [(&str, &str); 4] = [
    ("lines.txt", "ab,c\r\n\r\nabcdef\r\nab,c\r\n"),
    ("serial.log", "boot v1.2\n[00:01.5] rx len=2 taps: 3\nnoise\n[00:02.5] rx len=4, taps: 5\n"),
    ("rows.tsv", "when\tlength\ttaps\tcount\nmonday\t2\t3\t3\nfriday\t4\t5\t1\n"),
    ("bad.log", "len=2\nlen=3kB\n"),
];

/// A line for each: the status, the mean and the worst case, and then what is said of it.
fn answers(annotations: &[&str]) -> String {
    let project = Project::new(&[&LOGS[..], &[("f.c", CODE)]].concat());
    let flags = annotations.iter().map(|text| ["--annotation".to_owned(), format!("{text}; cost: iterations")]);
    let flags = Vec::from_iter(flags.flatten());
    let arguments =
        Vec::from_iter(["analyze", "f.c", "--format", "json"].into_iter().chain(flags.iter().map(String::as_str)));
    let report = crate::command::run(project.path(), &arguments).json();
    let text = |value: &Value| value.as_str().unwrap_or("-").to_owned();
    let line = |it: &Value| {
        let worst = it["bounds"].get("worst").unwrap_or(&it["max"]);
        format!(
            "{}: {}, mean {}, worst {}\n",
            text(&it["function"]),
            text(&it["status"]),
            text(&it["mean"]),
            text(worst)
        )
    };
    let is_told = |it: &&Value| {
        it["severity"] != "hint" || ["describe", "state it"].iter().any(|word| text(&it["message"]).contains(word))
    };
    let said = report["diagnostics"]
        .as_array()
        .unwrap()
        .iter()
        .filter(is_told)
        .map(|it| format!("{}: {}\n", text(&it["severity"]), text(&it["message"])));
    report["results"].as_array().unwrap().iter().map(line).chain(said).collect()
}

#[test]
fn linked_data_is_counted_in_its_sizes() {
    expect![[r#"
        each: exact, mean K, worst K
        all: exact, mean 8*K + 8, worst 8*K + 8
        work: exact, mean 3*N, worst 4*N
        work: exact, mean 15, worst 15
        sum: exact, mean 3*K + 5, worst 3*K + 5
        second: exact, mean 20, worst 20
        show: bounded, mean -, worst K
        find: exact, mean 7/4, worst 3
        search: bounded, mean -, worst min(H + 1, K)
        range: exact, mean 7/8, worst 3
        scan: exact, mean 4, worst 4
        scan: exact, mean 3/4, worst 2
    "#]]
    .assert_eq(&answers(&[
        "each(); with: queue = ring(next, K)",
        "all(); with: table[_] = list(next, K)",
        "work(Jobs, N); Jobs[N].size ~ uniform(1, 3)",
        "work(_, 5); with: jobs[_].size = 2",
        "sum(list(next, K, len = 2)); with: p->len = 7; where: 1 <= K",
        "second(_); with: p->next->len = 20",
        "show(list(next, K))",
        "find(list(next, 3, key ~ uniform(1, 2)), 1)",
        "search(tree(left, right, K, height = H), _)",
        "range(A, A + 3); A[3] ~ bernoulli(1/2)",
        r#"scan("a;\x41\",b", 9)"#,
        "scan(string(2, {',': 1/2, ';': 1/2}), 2)",
    ]));
}

#[test]
fn facts_and_draws_stand_in_for_what_the_code_does_not_say() {
    expect![[r#"
        poll: bounded, mean -, worst 15
        poll: bounded, mean -, worst 15
        poll: exact, mean 39/4, worst 18
        again: exact, mean 4, worst 4
        poll: exact, mean 5, worst -
        idle: exact, mean 3, worst -
        limited: bounded, mean -, worst 10
        retry: exact, mean 3, worst -
        grid: exact, mean 3, worst 4
        warning: the `iterations` model counts nothing for a round of the loop that a `goto` makes here; use `cost: operations`, or give a round a `// Cost:` comment
    "#]].assert_eq(&answers(&[
        "poll(3); loop: poll#2 <= 4",
        "poll(3); loop: total poll#2 <= 4",
        "poll(3); loop: poll#2 ~ {1: 1/2, 2: 1/4, 5: 1/4}",
        "again(); loop: again#top ~ {3: 1}",
        "poll(1); draw: ready() ~ bernoulli(1/4)",
        "idle(); draw: uart->status ~ {0: 3/4, 1: 1/4}",
        "limited(5)",
        "retry()",
        "grid(X, Y); X, Y ~ uniform(1, 2); given: X + Y <= 3",
    ]));
}

#[test]
fn logs_are_read_as_people_have_them() {
    expect![[r#"
        scan: exact, mean 10/3, worst 6
        grid: exact, mean 3, worst 4
        grid: exact, mean 16, worst 24
        grid: exact, mean 12, worst 24
        grid: error, mean -, worst -
        grid: error, mean -, worst -
        error: `serial.log` has values for `len`, `taps`; name one: `histogram("log.txt", "len")`
        error: `bad.log`, row 2: `3kB` is not a number
    "#]]
    .assert_eq(&answers(&[
        r#"scan(S, strlen(S)); S ~ lines("lines.txt")"#,
        r#"grid(X, 0); X ~ histogram("serial.log", "len")"#,
        r#"grid(X, Y); X, Y ~ rows("serial.log", "len", "taps")"#,
        r#"grid(X, Y); X, Y ~ rows("rows.tsv", "length", 3, "count")"#,
        r#"grid(X, 0); X ~ histogram("serial.log")"#,
        r#"grid(X, 0); X ~ histogram("bad.log")"#,
    ]));
}

#[test]
fn a_fault_names_its_cause() {
    expect![[r#"
        sum: error, mean -, worst -
        sum: error, mean -, worst -
        sum: error, mean -, worst -
        hash: error, mean -, worst -
        hash: error, mean -, worst -
        grid: error, mean -, worst -
        range: error, mean -, worst -
        poll: error, mean -, worst -
        poll: error, mean -, worst -
        grid: exact, mean 2, worst 2
        all: error, mean -, worst -
        error: `struct node` has no field `nxt`; did you mean `next`?
        error: `key` does not point to another node, so it links nothing
        error: a size cannot be negative
        error: no character of a string is 0, and these may be; try `uniform(1, 255)`
        error: this string is not closed, or has an escape that C lacks
        error: `x` is no pointer, so it cannot have this shape
        error: `P` stands for what a pointer points to, so it is no number
        error: there is no loop `poll#3`: `poll` has 2 loops
        error: these probabilities do not add up to 1
        warning: nothing that the function reaches calls this, so the clause has no effect
        warning: `poll` is not reached from here, so this has no effect
        error: `table[0]->key` is no volatile integer, so it keeps its value; use `with:`
    "#]]
    .assert_eq(&answers(&[
        "sum(list(nxt, K))",
        "sum(list(key, K))",
        "sum(list(next, -1))",
        "hash(string(L, uniform(0, 255)))",
        "hash(\"open)",
        "grid(string(L), 1)",
        "range(P, P + N); where: P > 0",
        "poll(3); loop: poll#3 <= 4",
        "poll(3); draw: ready() ~ {0: 1/2, 1: 1/3}",
        "grid(1, 1); loop: poll#1 <= 4; draw: ready() ~ bernoulli(1/2)",
        "all(); draw: table[0]->key ~ bernoulli(1/2)",
    ]));
}

#[test]
fn advice_is_given_only_where_it_helps() {
    expect![[r#"
        hash: bounded, mean -, worst -
        all: bounded, mean -, worst -
        sum: bounded, mean -, worst -
        poll: bounded, mean -, worst -
        find: bounded, mean -, worst K
        hint: for an exact answer, describe `s` as `string(L)`
        hint: for an exact answer, describe `table[_]` as `list(next, K)`
        hint: for an exact answer, describe `p->len` as `Len`
        hint: if you know a limit on the rounds, state it: `loop: poll#2 <= R`
    "#]]
    .assert_eq(&answers(&["hash(_)", "all()", "sum(list(next, K))", "poll(N)", "find(list(next, K), _)"]));
}

#[test]
fn a_line_that_only_starts_like_a_new_clause_stays_prose() {
    let source = "// Toanalyze: f(3)\n// given: a buffer, it is cleared\nvoid f(int n) { while (n) n--; }\n";
    let report = Project::new(&[("f.c", source)]).run("analyze f.c --format json").json();
    assert_eq!(report["results"][0]["mean"], "3");
    assert!(
        report["diagnostics"][0]["message"].as_str().unwrap().starts_with("this line is read as prose"),
        "{report:#}"
    );
}

#[test]
fn the_settings_hold_annotations_and_facts() {
    let settings = r#"library = "counted"
loops = ["poll#2 <= 2"]
[annotations]
"src/f.c" = ["poll(3); cost: iterations; budget: max <= 9", "join(_, \"ab\", \"a\"); budget: max <= 5"]
"#;
    let project = Project::new(&[("costdist.toml", settings), ("src/f.c", CODE)]);
    let report = project.run("check . --format json").json();
    let found = report["results"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| (&it["at"]["range"]["high"], &it["budgets"][0]["verdict"]));
    assert_eq!(
        Vec::from_iter(found.map(|(most, verdict)| format!("{most} {verdict}"))),
        [r#""9" "holds""#, r#""6" "fails""#]
    );
    project.write("costdist.toml", settings.replace("src/f.c", "src/g.c"));
    assert!(project.run("analyze src/f.c").stderr.contains("there is no such file"));
}

#[test]
fn the_instrumented_code_counts_the_library_as_the_answer_does() {
    let annotation = r#"--annotation 'join(_, "ab", "abc"); library: counted; cost: operations'"#;
    let project = Project::new(&[("f.c", CODE)]);
    let main = "int printf(const char *, ...);\nint main(void) { char to[9]; join(to, \"ab\", \"abc\"); printf(\"%llu\", costdist_steps); }
        int ready(void) { return 1; } void release(void *p) {} void visit(struct node *p) {} __typeof__(uart) uart;";
    project.write("counted.c", project.run(&format!("show instrumented f.c {annotation}")).stdout + main);
    assert!(Command::new("gcc").current_dir(project.path()).args(["-w", "counted.c"]).status().unwrap().success());
    let counted = String::from_utf8(Command::new(project.path().join("a.out")).output().unwrap().stdout).unwrap();
    assert_eq!(project.run(&format!("analyze f.c --format json {annotation}")).json()["results"][0]["mean"], counted);
}

#[test]
fn a_fact_that_the_code_contradicts_is_a_doubt() {
    expect![[r#"
        grid: exact, mean 3, worst 3
        grid: exact, mean 10, worst 10
        grid: exact, mean 2, worst 3
        grid: exact, mean 10/3, worst 5
        grid: exact, mean max(0, min(X, R)), worst max(0, min(X, R))
        poll: bounded, mean -, worst 3 * max(0, n) + 3
        warning: the code contradicts the `loop:` facts: the code alone gives 10, and with them it is 3; mend or remove them
        warning: budget cannot be decided: the answer rests on a guess, which a warning names. If that is right, the maximum is 3 iterations, and must be at most 3
        warning: the code contradicts the `loop:` facts: the code alone gives 2, and with them it is 1 to 3; mend or remove them
        warning: the code contradicts the `loop:` facts: the code alone gives 1 to 6, and with them it is 1 to 5; mend or remove them
        warning: `n` here is a new parameter, and does not follow the C argument `n`; use the name that the call gives that argument
    "#]]
    .assert_eq(&answers(&[
        "grid(10, 0); loop: grid#1 <= 3; budget: max <= 3",
        "grid(10, 0); loop: grid#1 <= 10; budget: max <= 10",
        "grid(2, 0); loop: grid#1 ~ uniform(1, 3)",
        "grid(X, 0); X ~ uniform(1, 6); loop: grid#1 <= 5",
        "grid(X, 0); loop: grid#1 <= R",
        "poll(3); loop: poll#2 <= n",
    ]));
}

#[test]
fn literals_and_logs_keep_the_bytes_of_their_file() {
    let project = Project::new(&[]);
    let length = "int length(const char *s) { int n = 0; while (s[n]) n++; return n; }\n";
    let code =
        [length.as_bytes(), b"int f(void) { return 1000 * length(\"25\xb0C\") + (unsigned char)\"\xb0\"[0]; }\n"];
    let field = b"struct q { char buf[8]; };\nint g(struct q *q) { return length(q->buf); }\n";
    project.write("f.c", [code[0], code[1], field].concat());
    project.write("noise.log", b"$GP\x80\x81\xfe*\r\n\xc3\xa9\xc3\xa9abc\r\nab\rcdef\n");
    for (call, expected) in [
        ("f()", "4176"),
        ("length(S); S ~ lines(\"noise.log\")", "7"),
        ("length(\"\\u00e9\")", "2"),
        ("g(X); with: q->buf = string(3)", "3"),
    ] {
        let annotation = format!("{call}; measure: return");
        let arguments = ["analyze", "f.c", "--format", "json", "--annotation", &annotation];
        let result = &crate::command::run(project.path(), &arguments).json()["results"][0];
        assert_eq!([&result["min"], &result["max"]], [expected, expected], "{call}");
    }
}

#[test]
fn code_that_is_not_seen_keeps_bound_functions_and_only_takes_nodes_out() {
    expect![[r#"
        relay: bounded, mean -, worst K + 8
        prune: bounded, mean -, worst 2*K + 1
    "#]]
    .assert_eq(&answers(&[
        "relay(_); with: port->send = grid, port->head = list(next, K)",
        "prune(tree(left, right, K))",
    ]));
}

#[test]
fn loops_of_one_name_share_their_rounds() {
    let run =
        Project::new(&[("f.c", CODE)]).run("analyze f.c --format json --annotation 'twice(_, _); library: counted'");
    let open = &run.json()["results"][0]["open"];
    assert_eq!(open["loops"].as_array().unwrap().len(), 1);
    assert_eq!(open["worst"], "2*rounds_twice_strlen");
}

#[test]
fn a_buffer_that_a_stream_keeps_is_not_known() {
    let source = "#include <stdio.h>\nFILE *fmemopen(void *, size_t, const char *);\n// Toanalyze: f(); measure: return
        int f(void) { char b[8]; FILE *s = fmemopen(b, 8, \"w\"); b[0] = 0; fputs(\"a\", s); fflush(s); return b[0]; }";
    assert_eq!(crate::command::first_result(source, "")["status"], "bounded");
}
