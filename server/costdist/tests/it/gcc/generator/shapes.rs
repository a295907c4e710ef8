//! Functions over a string, a list, a ring or a tree, which they also cut, relink and hand around.

use super::inputs::Shape;
use super::source::{Function, Statement};
use super::{Generator, Main, Measure};

pub(super) type Part = fn(&mut Generator) -> Vec<Statement>;

const DECLARATIONS: [&str; 5] = [
    "struct T1 { int key, len; struct T1 *next, *prev; char *name; };",
    "struct T2 { int key; struct T2 *left, *right; };",
    "char *v1; struct T1 *v2, v3, v4; struct T2 *v5;",
    "static struct T1 *g1(struct T1 *p) { return p ? p->next : p; }",
    "static void g2(struct T1 *p) { if (p) for (p->len = 1; 0;) ; }",
];

/// In what builds a shape, `SIZE` is its size, and the data that is not known comes from `driver_data`.
pub(super) const STRING: Shape = Shape {
    place: "v1",
    written: "string(SIZE)",
    built: "static char b[900]; memset(b, 0, sizeof b); \
        for (int i = 0; i < 600; i++) b[i] = i == SIZE ? 0 : \"a ,7\\xe9Z\"[(driver_data[i] + 600) % (i < SIZE ? 6 : 7)]; v1 = b;",
};
const NODES: &str = "static struct T1 n[99]; static char name[] = \"ab\"; v4 = v3 = (struct T1){driver_data[7], 1, 0, 0, name}; \
    for (int i = 0; i < SIZE; i++) n[i] = (struct T1){driver_data[i], 2, i + 1 < SIZE ? &n[i + 1] : END, i ? &n[i - 1] : END, name};";
pub(super) const LIST: Shape =
    Shape { place: "v2", written: "list(next, SIZE, len = 2, name = string(2))", built: "v2 = SIZE ? n : 0;" };
const BOTH_WAYS: Shape = Shape { written: "list(next, SIZE, len = 2, name = string(2), prev = previous)", ..LIST };
const RING: Shape = Shape { place: "v2", written: "ring(next, SIZE, len = 2)", built: "v2 = SIZE ? n : 0;" };
const SENTINEL: Shape = Shape {
    place: "v3",
    written: "ring(next, SIZE, len = 2)",
    built: "v3.next = SIZE ? n : &v3; v3.prev = SIZE ? &n[SIZE - 1] : &v3;",
};
const TREE: Shape = Shape {
    place: "v5",
    written: "tree(left, right, SIZE)",
    built: "static struct T2 n[99]; v5 = 0; for (int i = 0; i < SIZE; i++) { struct T2 **at = &v5; n[i] = (struct T2){driver_data[i]}; \
        while (*at) at = n[i].key < (*at)->key ? &(*at)->left : &(*at)->right; *at = &n[i]; }",
};

impl Shape {
    pub(super) fn building(&self, size: &str) -> String {
        let end = match (self.place, self.written.starts_with("ring")) {
            ("v2", true) => Some("n"),
            ("v2", false) => Some("0"),
            ("v3", _) => Some("&v3"),
            _ => None,
        };
        format!("{{ {} {} }}", end.map_or(String::new(), |end| NODES.replace("END", end)), self.built)
            .replace("SIZE", size)
    }
}

pub(super) fn steps(lines: &[&str]) -> Vec<Statement> {
    lines.iter().map(|line| Statement::step(*line)).collect()
}

pub(super) fn repeat(head: &str, body: Vec<Statement>) -> Statement {
    Statement::repeat(head.into(), body)
}

pub(super) fn when(condition: &str, lines: &[&str]) -> Statement {
    let line = |text: &&str| if text.contains(['=', '+']) { Statement::step(*text) } else { Statement::free(*text) };
    Statement::when(condition, lines.iter().map(line).collect(), Vec::new())
}

impl Generator {
    pub(super) fn shapes(&mut self) -> Main {
        self.declare_shapes();
        let (shape, feature, start, part): (Shape, _, &[&str], Part) = match self.random.u32(..10) {
            0..=3 => (STRING, "string", &["char *c = v1;"], Self::over_a_string),
            4..=6 => (
                if self.chance(50) { LIST } else { BOTH_WAYS },
                "list",
                &["struct T1 *p = v2;", "struct T1 *q = 0;", "struct T1 **link = &v2;"],
                Self::over_a_list,
            ),
            7 if self.chance(50) => (RING, "ring", &["struct T1 *p = v2;", "struct T1 *end = v2;"], Self::over_a_ring),
            7 => (SENTINEL, "sentinel", &["struct T1 *p = &v3;", "struct T1 *end = &v3;"], Self::over_a_ring),
            _ => (TREE, "tree", &["struct T2 *t = v5;"], Self::over_a_tree),
        };
        self.over_a_shape(shape, feature, start, part)
    }

    pub(super) fn declare_shapes(&mut self) {
        use Measure::*;
        self.measure = *self.pick(&[Assignments, Assignments, Iterations, Iterations, Return, Operations, UserModel]);
        self.declarations.extend(DECLARATIONS.map(String::from));
        self.note("data");
    }

    pub(super) fn over_a_shape(&mut self, shape: Shape, feature: &'static str, start: &[&str], part: Part) -> Main {
        self.note(feature);
        let mut body = steps(&[&["int s = 0;"], start].concat());
        for _ in 0..self.random.u32(1..4) {
            body.extend(part(self));
        }
        let main =
            Function { head: "int f(float *a, int *d, struct config *cfg, int m)".into(), body, result: "s".into() };
        (main, self.shaped_arguments(shape), None)
    }

    fn over_a_string(&mut self) -> Vec<Statement> {
        let test = *self.pick(&[
            "*c == ' '",
            "*c != ','",
            "isdigit((unsigned char)*c)",
            "isalpha((unsigned char)*c)",
            "*c < 0",
            "c[1]",
            "s < m",
        ]);
        let write = *self.pick(&[
            "*c = 0;",
            "*c = 'x';",
            "*c = toupper((unsigned char)*c);",
            "*c ^= 'a';",
            "c[1] = 0;",
            "*c = d[s];",
        ]);
        let mut work = steps(&["s++;"]);
        match self.random.u32(..6) {
            0 => work.push(when(test, &["break;"])),
            1 => work.push(when(test, &[write])),
            2 => work.push(Statement::step(write)),
            3 => work.push(when(test, &["s += 2;"])),
            _ => {}
        }
        let again = self.chance(60).then(|| Statement::step("c = v1;"));
        if matches!(self.measure, Measure::Operations | Measure::UserModel) && self.chance(70) {
            self.note("library");
        }
        let part = match self.random.u32(..16) {
            0..=2 => vec![repeat("for (; *c; c++)", work)],
            3 => vec![repeat(&format!("while (*c && {test})"), steps(&["c++;", "s++;"]))],
            4 => vec![repeat("for (int i = 0; i < (int)strlen(c); i++)", work)],
            5 => vec![when("m >= 0 && m <= (int)strlen(v1)", &[*self.pick(&["v1[m] = 0;", "v1[m] = 'y';"])])],
            6 => vec![repeat("for (char *e = c; (e = strchr(e, ',')); e++)", work)],
            7 => steps(&[*self.pick(&[
                "c += strspn(c, \"a \");",
                "c += strcspn(c, \",7\");",
                "c += strlen(c);",
                "c += strnlen(c, 2);",
            ])]),
            8 => vec![when(
                self.pick::<&str>(&[
                    "!strcmp(c, \"aa\")",
                    "strncmp(c, \" ,\", 2) > 0",
                    "memchr(c, '7', strlen(c))",
                    "strstr(c, \"a \")",
                    "strrchr(c, 'a') == c",
                    "strpbrk(c, \"Z7\")",
                ]),
                &["s += 3;"],
            )],
            9 => {
                let join = *self.pick(&["strcat(b, \"xy\");", "strcat(b, c);", "b[1] = 0;", "strncat(b, c, 2);"]);
                let call = |text: &str| if text.contains('=') { Statement::step(text) } else { Statement::free(text) };
                let body = vec![
                    Statement::free("char b[1300];"),
                    call("strcpy(b, c);"),
                    call(join),
                    Statement::step("s += strlen(b);"),
                ];
                vec![Statement::Branch { head: String::new(), body, otherwise: Vec::new() }]
            }
            10 => vec![repeat(
                "while (*c)",
                vec![
                    repeat("while (*c == ' ')", steps(&["c++;"])),
                    repeat("while (*c && *c != ' ')", steps(&["c++;", "s++;"])),
                ],
            )],
            11 => {
                vec![repeat("for (unsigned char *u = (unsigned char *)c, k; (k = *u++);)", steps(&["s += k > 100;"]))]
            }
            12 => vec![repeat("for (char *e = c; *c; *e++ = *c++)", vec![when("*c == ',' && c[1]", &["c++;"])])],
            13 => vec![repeat(
                "while (*c)",
                vec![
                    repeat("while (isspace((unsigned char)*c))", steps(&["c++;"])),
                    repeat("while (*c && !isspace((unsigned char)*c))", steps(&["c++;", "s++;"])),
                ],
            )],
            14 => {
                vec![when("*c == 'a' && isdigit((unsigned char)c[1])", &["c += 2;"]), repeat("for (; *c; c++)", work)]
            }
            _ => vec![repeat("for (char *e = c + strlen(c); e > c && e[-1] != 'a'; e--)", steps(&["s++;"]))],
        };
        again.into_iter().chain(part).collect()
    }

    fn node_work(&mut self) -> Vec<Statement> {
        let test = *self.pick(&["p->key > 1", "p->key == m", "s >= m", "p->len == 2", "p == &v4"]);
        let writes = [
            "p->len = 3;",
            "p->len--;",
            "p->key = 0;",
            "p->next = 0;",
            "p->prev->len = 4;",
            "p->next->len = 0;",
            "memset(&p->len, 0, sizeof(int));",
            "g2(p);",
        ];
        let write = *self.pick(&writes);
        let write = if write.contains("(") { Statement::free(write) } else { Statement::step(write) };
        let guard = "p->prev && p->next";
        let mut work = steps(&["s++;"]);
        match self.random.u32(..8) {
            0 => work.push(when(test, &["break;"])),
            1 => work.push(Statement::when(&format!("{guard} && {test}"), vec![write], Vec::new())),
            2 => work.push(Statement::when(guard, vec![write], Vec::new())),
            3 | 4 => work.push(repeat("for (int i = 0; i < p->len; i++)", steps(&["s++;"]))),
            5 => work.push(when(test, &["s += p->len;"])),
            _ => {}
        }
        work
    }

    fn over_a_list(&mut self) -> Vec<Statement> {
        let (work, again) = (self.node_work(), self.chance(70).then(|| Statement::step("p = v2;")));
        let drops = *self.pick(&["p->key > 1", "s++ == m", "1"]);
        let part = match self.random.u32(..18) {
            0..=2 => vec![repeat(
                self.pick::<&str>(&[
                    "for (; p; p = p->next)",
                    "for (; p != NULL; p = g1(p))",
                    "for (; p && p->next; p = p->next->next)",
                ]),
                work,
            )],
            3 => vec![repeat("for (; p && (q = p->next, 1); p = q)", work)],
            4 => {
                let turn = steps(&["struct T1 *rest = p->next;", "p->next = q;", "q = p;", "p = rest;"]);
                vec![Statement::step("q = 0;"), repeat("while (p)", turn), Statement::step("v2 = q;")]
            }
            5 => {
                let unlink = Statement::when("q", steps(&["q->next = p->next;"]), steps(&["v2 = p->next;"]));
                vec![
                    Statement::step("q = 0;"),
                    repeat("for (; p; p = p->next)", vec![Statement::when(drops, vec![unlink], steps(&["q = p;"]))]),
                ]
            }
            6 => {
                let seek =
                    repeat("for (link = &v2; *link && (*link)->key < m; link = &(*link)->next)", steps(&["s++;"]));
                vec![seek, when("*link != &v4", &["v4.next = *link;", "*link = &v4;"])]
            }
            7 => vec![repeat(
                "for (link = &v2; *link;)",
                vec![Statement::when(
                    "(*link)->key > 1",
                    steps(&["*link = (*link)->next;"]),
                    steps(&["link = &(*link)->next;"]),
                )],
            )],
            8 => vec![repeat(
                "for (; p; p = p->next)",
                vec![repeat("for (q = p->next; q; q = q->next)", steps(&["s++;"]))],
            )],
            9 => vec![repeat("while (v2 && s < m)", steps(&["v2 = v2->next;", "s++;"]))],
            10 => vec![when(
                "p && p->next",
                &[*self.pick(&[
                    "p->next = p->next->next;",
                    "p->next->next = p;",
                    "p->next->next = 0;",
                    "p->next->prev->next = 0;",
                    "*p = *p->next;",
                ])],
            )],
            11 => vec![repeat(
                "for (; p; p = p->next)",
                vec![repeat("for (char *c = p->name; *c; c++)", steps(&["s++;"]))],
            )],
            12 => vec![
                repeat("for (q = p; q && q->next && q->next != p; q = q->next)", steps(&["s++;"])),
                when("q == p", &["s += 5;"]),
            ],
            13 | 14 => {
                let around =
                    Statement::when("p->prev", steps(&["p->prev->next = p->next;"]), steps(&["v2 = p->next;"]));
                let back = *self.pick(&["p->next->prev = p->prev;", "p->next->prev = 0;", "p->next->prev = p->next;"]);
                let mut unlink = vec![around, when("p->next", &[back])];
                unlink.extend(self.chance(30).then(|| Statement::step("p->next = p->prev = 0;")));
                vec![repeat("for (; p && (q = p->next, 1); p = q)", vec![Statement::when(drops, unlink, Vec::new())])]
            }
            15 => {
                vec![repeat("while (p && p->next)", steps(&["p = p->next;"])), repeat("for (; p; p = p->prev)", work)]
            }
            16 => vec![repeat(
                "for (; p; p = p->next)",
                vec![repeat("for (q = p->prev; q && q->key > p->key; q = q->prev)", steps(&["s++;"]))],
            )],
            _ => vec![repeat(
                "for (; p; p = p->next)",
                vec![when(&format!("p->prev && {drops}"), &["p->prev->next = p->next;"])],
            )],
        };
        again.into_iter().chain(part).collect()
    }

    fn over_a_ring(&mut self) -> Vec<Statement> {
        let work = self.node_work();
        let part = match self.random.u32(..6) {
            0 | 1 => repeat("for (p = end->next; p != end; p = p->next)", work),
            2 => Statement::Loop { head: "do".into(), body: work, tail: " while ((p = p->next) != end);".into() },
            3 => repeat(
                "for (int i = 0; i < m; i++)",
                vec![Statement::step("p = p->next;"), when("p == end", &["s += 2;"])],
            ),
            4 => repeat("for (p = end; p->next != end; p = p->next)", work),
            _ => when(
                "p->next != end",
                &[*self.pick(&["p->next = p->next->next;", "end->next = end;", "end = end->next;"])],
            ),
        };
        vec![Statement::when("p", vec![part], Vec::new())]
    }

    fn over_a_tree(&mut self) -> Vec<Statement> {
        let name = format!("g{}", 3 + self.helpers.len());
        let (left, right) = (format!("{name}(t->left)"), format!("{name}(t->right)"));
        let ends = Statement::when("!t", vec![Statement::free("return 0;")], Vec::new());
        let body = match self.random.u32(..10) {
            8 | 9 => {
                let [first, rest] = *self.pick(&[["left", "right"], ["right", "left"], ["left", "left"]]);
                let head = format!("for (struct T2 *u = t->{first}; u; u = u->{rest})");
                vec![ends, repeat(&head, steps(&[&format!("s += 1 + {name}(u);")]))]
            }
            0 | 1 => vec![ends, Statement::step(format!("s = 1 + {left} + {right};"))],
            2 => vec![
                ends,
                when("t->left", &[&format!("s += {left};")]),
                when("t->right", &[&format!("s += {right} + 1;")]),
            ],
            3 => vec![ends, Statement::step(format!("s = 1 + (t->key > 1 ? {left} : {right});"))],
            4 => {
                vec![ends, Statement::step(format!("s = {left} + {right};")), when("!t->left && !t->right", &["s++;"])]
            }
            5 => [
                vec![ends],
                steps(&[
                    "struct T2 *u = t->left;",
                    "t->left = t->right;",
                    "t->right = u;",
                    &format!("s = 1 + {left} + {right};"),
                ]),
            ]
            .concat(),
            6 => {
                return vec![repeat(
                    "while (t && t->key != m)",
                    steps(&["t = m < t->key ? t->left : t->right;", "s++;"]),
                )];
            }
            _ => {
                return vec![when(
                    "t && t->left",
                    &[*self.pick(&[
                        "t->left = t->left->right;",
                        "t = t->left;",
                        "t->right = t->left;",
                        "t->left = 0;",
                    ])],
                )];
            }
        };
        let body = [steps(&["int s = 0;"]), body].concat();
        self.helpers.push(Function { head: format!("static int {name}(struct T2 *t)"), body, result: "s".into() });
        steps(&[&format!("s += {name}({});", self.pick(&["t", "v5"]))])
    }
}
