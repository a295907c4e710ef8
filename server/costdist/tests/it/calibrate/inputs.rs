//! What a driver can be written for. At -O0 the edges explain every instruction, so any slip shows as an error.

use super::{M4, project, settings};
use crate::command::Project;

fn assert_explained(project: &Project, annotations: usize) {
    let results = project.results("");
    assert_eq!(results.len(), annotations);
    for result in results {
        let calibration = &result["calibration"];
        assert!(calibration["worst_error"] == 0.0 && calibration["runs"].as_u64() > Some(0), "{}", project.lock());
    }
    assert!(!project.lock().contains("never_run") && !project.lock().contains("crashed"), "{}", project.lock());
}

#[test]
fn strings_lists_trees_structures_and_callbacks() {
    let source = r#"#include <stdint.h>
        #include <string.h>
        typedef struct node { struct node *next, *left, *right; struct { uint8_t kind, seen : 1; } tag; const char *name; } node;
        typedef struct { const int taps; union { int i; float f; } gain; int16_t history[8]; node *queue; } filter;
        struct job { int size; };
        static int mode;
        extern int table[];

        // Toanalyze: walk(list(next, K, tag.kind ~ uniform(0, 3), name = string(L))); cost: real
        // Toanalyze: walk(_); cost: real; loop: walk#1 <= 9
        int walk(node *p) { int n = 0; for (; p; p = p->next) if (p->tag.kind == 2 || p->tag.seen) n += strlen(p->name); return n; }

        // Toanalyze: size(tree(left, right, K)); cost: real
        int size(const node *t) { return t ? 1 + size(t->left) + size(t->right) : 0; }

        static int slow(int x) { while (x > 0) x -= 3; return x; }
        // Toanalyze: run(_, Jobs, N, slow); Jobs[N].size ~ uniform(0, 9); with: f->taps = T, f->queue = ring(next, 3)
        //   cost: real
        int run(filter *f, const struct job *jobs, int n, int (*work)(int)) {
          int sum = f->queue->next->next->next == f->queue;
          for (int i = 0; i < f->taps; i++) sum += f->history[i & 7] > f->gain.i ? table[i & 3] : 0;
          for (int i = 0; i < n; i++) if (mode == 77) sum += work(jobs[i].size);
          return sum;
        }

        // Toanalyze: fields(S); S ~ lines("log.txt"); cost: real
        // Toanalyze: fields(string(L)); L ~ uniform(0, n); cost: real
        int fields(const char *s) {
          int n = 0;
          if (s[0] == '$' && s[1] == 'G' && s[2] == 'P') for (; *s; s++) n += *s == ',';
          return n;
        }

        // Toanalyze: span(P, P + N); N ~ geometric(1/9); cost: real
        int span(const uint8_t *from, const uint8_t *to) { int n = 0; while (from < to) if (*from++) n++; return n; }
        "#;
    let project = project("riscv64-unknown-elf-gcc -march=rv32imac -mabi=ilp32 -O0", "qemu", source);
    project.write("log.txt", "$GPGGA,1,2\n$GPRMC,,\n$GLL\n!AIVDM,1\n$PUBX\n$GP\n$GPX,,,,,,\n");
    assert_explained(&project.calibrated(), 7);
}

#[test]
fn functions_with_no_body_are_stubs_that_cost_what_the_user_says() {
    let source = "#include <stdint.h>
        #include <stdio.h>
        #include <stdlib.h>
        #define STATUS (*(volatile uint32_t *)0x40001004)
        // Cost: 1000
        int read(int port, uint8_t *byte);
        void send(int);
        // Toanalyze: pump(N, _); cost: real; at: N = 3
        void pump(int n, void (*done)(void)) {
          if (n < 0) abort();
          for (uint8_t byte; n--; send(1)) if (read(0, &byte) > 0 && byte == 0x7e) printf(\"flag\\n\");
          if (STATUS & 1) done();
        }
        int main(void) { extern void elsewhere(void); elsewhere(); }";
    for (compiler, meter) in [(&*format!("{M4} -O0"), "qemu"), ("gcc -O0", "callgrind")] {
        let project = project(compiler, meter, source);
        project.write("costdist.toml", settings(compiler, meter) + "[models.real.functions]\nsend = 100000\n");
        let project = project.calibrated();
        assert_explained(&project, 1);
        let result = &project.results("")[0];
        assert_eq!(result["uncounted"], serde_json::json!(["printf", "done"]));
        let range = ["low", "high"].map(|end| super::number(&result["at"]["range"][end]));
        assert!(303_030.0 < range[0] && range[0] < range[1] && range[1] < 303_150.0, "{range:?}");
    }
}

#[test]
fn the_project_gives_the_files_and_the_macros_and_the_model_the_target() {
    let database = r#"[{"directory": ".", "file": "f.c", "command": "gcc -m64 -Iinc -c f.c"},
        {"directory": ".", "file": "lib/g.c", "command": "gcc -m64 -Iinc -DWORDS=3 -c lib/g.c"}]"#;
    let source = "#include \"g.h\"\n// Toanalyze: f(N); cost: real\n// Toanalyze: f(N); cost: iterations
        static void own(void) { sink = 2; }\nvoid f(int n) { for (int i = 0; i < n; i++) { own(); g(); } }";
    let project = project(&format!("{M4} -O0"), "qemu", source);
    project.write("compile_commands.json", database);
    project.write("inc/g.h", "extern volatile int sink;\nvoid g(void);\n");
    let callee = "#include \"g.h\"\nvolatile int sink;\nstatic void own(void) { sink = 1; }
        void g(void) { for (unsigned i = 0; i < WORDS * sizeof(long); i++) own(); }";
    project.write("lib/g.c", callee);
    let project = project.calibrated();
    let results = project.results("");
    assert_eq!(results[0]["calibration"]["worst_error"], 0.0);
    assert_eq!((&results[0]["data_model"], &results[1]["data_model"]), (&"ilp32".into(), &"lp64".into()));
    // With the eight bytes of this machine's `long`, the inner loop's weight would be paid twice as often.
    for (model, limit) in [("real", "i >= 12"), ("iterations", "i >= 24")] {
        let shown = project.run(&format!("show sliced f.c --annotation 'f(N); cost: {model}'")).stdout;
        assert!(shown.contains(limit), "{shown}");
    }
    project.write("lib/g.c", callee.replace("sink = 1", "sink += 1"));
    assert_eq!(project.results("")[0]["calibration"]["stale"], true);
}
