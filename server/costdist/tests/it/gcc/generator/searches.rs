//! Loops that end only because something runs out: nodes that are added or taken out, a table, tokens or set bits.

use super::inputs::Shape;
use super::shapes::{LIST, Part, STRING, repeat, steps, when};
use super::source::{Function, Statement};
use super::{Generator, Main};

const DECLARATIONS: [&str; 3] = [
    "struct T3 { int key; struct T3 *child[2]; } *v6;",
    "struct T4 { int key; const char *name; } *v7;",
    "void *malloc(size_t);",
];

const INDEXED_TREE: Shape = Shape {
    place: "v6",
    written: "tree(child[0], child[1], SIZE)",
    built: "static struct T3 n[99]; v6 = 0; for (int i = 0; i < SIZE; i++) { struct T3 **at = &v6; n[i] = (struct T3){driver_data[i]}; \
        while (*at) at = &(*at)->child[n[i].key > (*at)->key]; *at = &n[i]; }",
};
const TABLE: Shape = Shape {
    place: "v7",
    written: "table(SIZE)",
    built: "static struct T4 n[99]; v7 = n; \
        for (int i = 0; i <= SIZE; i++) n[i] = (struct T4){i < SIZE ? driver_data[i] : 0, i < SIZE ? \"ab\" : 0};",
};

impl Generator {
    pub(super) fn searches(&mut self) -> Main {
        self.declare_shapes();
        self.declarations.extend(DECLARATIONS.map(String::from));
        let cursors = &["struct T1 *p = v2;", "struct T1 *q = 0;"][..];
        let (shape, feature, start, part): (Shape, _, &[&str], Part) = match self.random.u32(..10) {
            0..=2 => (LIST, "growing", cursors, Self::over_a_growing_list),
            3 | 4 => (LIST, "shrinking", cursors, Self::over_a_shrinking_list),
            5 | 6 => (TABLE, "table", &["struct T4 *e = v7;"], Self::over_a_table),
            7 => (INDEXED_TREE, "tree", &["struct T3 *t = v6;"], Self::over_an_indexed_tree),
            8 => (STRING, "tokens", &["char *rest = 0;"], Self::over_tokens),
            _ => (STRING, "bits", &["uint64_t w = 0;"], Self::over_bits),
        };
        self.over_a_shape(shape, feature, start, part)
    }

    fn over_a_shrinking_list(&mut self) -> Vec<Statement> {
        let skip = *self.pick(&[
            &["p->next = p->next->next;"][..],
            &["q = p->next;", "p->next = q->next;"],
            &["q = p->next;", "p->next = q->next;", "p->next = s++ < m ? q : q->next;"],
            &["q = p;", "p->next = p->next->next;", "q->next = p->next;"],
            &["p->next = 0;"],
        ]);
        let test = *self.pick(&["p->key == p->next->key", "p->next->key > 1", "s++ < m"]);
        vec![repeat("for (p = v2; p && p->next;)", vec![Statement::when(test, steps(skip), steps(&["p = p->next;"]))])]
    }

    fn over_tokens(&mut self) -> Vec<Statement> {
        let head = *self.pick(&[
            "for (char *t = strtok(v1, \" ,\"); t; t = strtok(0, \" ,7\"))",
            "for (char *t = strtok_r(v1 + !!*v1, \"a\", &rest); t; t = strtok_r(0, \"a,\", &rest))",
            "for (char *t = v1; strtok(t, \"a 7\"); t = 0)",
        ]);
        vec![repeat(head, steps(&["s++;"]))]
    }

    fn over_bits(&mut self) -> Vec<Statement> {
        let start = *self.pick(&["w = m;", "w = (uint8_t)m * 37;", "w = strlen(v1) * 5;", "w = (uint16_t)d[0];"]);
        let change = *self.pick(&[
            "w &= ~(1ull << __builtin_ctzll(w));",
            "w ^= 1ull << (63 - __builtin_clzll(w));",
            "w &= ~(0x8000000000000000ull >> __builtin_clzll(w));",
            "w -= 1ull << (__builtin_ffsll(w) - 1);",
            "w >>= __builtin_ctzll(w), w >>= 1;",
            "w = (uint32_t)w ? w & ~(1u << __builtin_ctz(w)) : 0;",
        ]);
        vec![Statement::step(start), repeat("while (w)", steps(&["s += __builtin_ctzll(w) & 1;", change]))]
    }

    /// Nodes are added, moved and taken out, and then there is a walk.
    fn over_a_growing_list(&mut self) -> Vec<Statement> {
        let made = |rest: &[&str]| steps(&[&["q = malloc(sizeof *q);", "q->key = s;"], rest].concat());
        let seek = repeat("for (p = v2; p && p->next && p->key < m; p = p->next)", steps(&["s++;"]));
        let change = match self.random.u32(..8) {
            0 => made(&["q->next = v2;", "v2 = q;"]),
            1 => vec![repeat("for (int i = 0; i < m; i++)", made(&["q->next = v2;", "v2 = q;"]))],
            2 => vec![seek, Statement::when("p", made(&["q->next = p->next;", "p->next = q;"]), Vec::new())],
            3 => vec![seek, Statement::when("p", made(&["q->next = 0;", "p->next = q;"]), Vec::new())],
            4 => steps(&["v4.next = v2;", "v2 = v4.next == &v4 ? 0 : &v4;"]),
            5 => vec![seek, when("p && p->next", &["q = p->next;", "p->next = q->next;", "q->next = v2;", "v2 = q;"])],
            6 => vec![repeat("for (p = v2; p; p = p->next->next)", made(&["q->next = p->next;", "p->next = q;"]))],
            _ => vec![repeat("for (p = v2; p; p = p->next)", vec![when("p->next == &v4", &["p->next = v4.next;"])])],
        };
        let head = *self.pick(&[
            "for (p = v2; p; p = p->next)",
            "for (p = v2; p && p->next; p = p->next->next)",
            "for (p = v2; g1(p); p = g1(p))",
            "for (struct T1 **link = &v2; *link; link = &(*link)->next)",
        ]);
        let inner = repeat("for (q = v2; q; q = q->next)", steps(&["s++;"]));
        let body = if self.chance(20) { vec![inner] } else { steps(&["s++;"]) };
        [change, vec![repeat(head, body)]].concat()
    }

    fn over_a_table(&mut self) -> Vec<Statement> {
        let work = match self.random.u32(..4) {
            0 => when("e->key == m", &["break;"]),
            1 => when("e->key > 1", &["s += 2;"]),
            2 => when("e->key > 1", &["e->name = 0;"]),
            _ => Statement::step("s++;"),
        };
        vec![match self.random.u32(..5) {
            0 | 1 => repeat("for (e = v7; e->name; e++)", vec![work]),
            2 => repeat("for (e = v7; e->key; e++)", vec![work]),
            3 => repeat("for (int i = 0; v7[i].name && v7[i + 1].name; i += 2)", steps(&["s++;"])),
            _ => repeat("for (; e->name; e++)", vec![repeat("for (int i = 0; v7[i].name; i++)", steps(&["s++;"]))]),
        }]
    }

    fn over_an_indexed_tree(&mut self) -> Vec<Statement> {
        let name = format!("g{}", 3 + self.helpers.len());
        let ends = Statement::when("!t", vec![Statement::free("return 0;")], Vec::new());
        let body = match self.random.u32(..6) {
            0 => return vec![repeat("for (t = v6; t && t->key != m; t = t->child[m > t->key])", steps(&["s++;"]))],
            1 => return vec![repeat("for (struct T3 **at = &v6; *at; at = (*at)->child + (s & 1))", steps(&["s++;"]))],
            2 => {
                return vec![when(
                    "t && t->child[m & 1]",
                    &[*self.pick(&["t->child[m & 1] = 0;", "t->child[0] = t->child[1];"])],
                )];
            }
            3 => repeat("for (int i = 0; i < 2; i++)", steps(&[&format!("s += 1 + {name}(t->child[i]);")])),
            4 => Statement::step(format!("s = 1 + {name}(t->child[0]) + {name}(t->child[1]);")),
            _ => Statement::step(format!("s = 1 + {name}(t->child[t->key > 1]) + {name}(t->child[1]);")),
        };
        let body = vec![Statement::step("int s = 0;"), ends, body];
        self.helpers.push(Function { head: format!("static int {name}(struct T3 *t)"), body, result: "s".into() });
        steps(&[&format!("s += {name}(v6);")])
    }
}
