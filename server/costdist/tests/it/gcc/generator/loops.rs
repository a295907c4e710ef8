//! Loops.

use super::Generator;
use super::source::Statement;

impl Generator {
    pub(super) fn repetition(&mut self) -> Vec<Statement> {
        let (kind, i) = (self.integer_type(), self.fresh("i"));
        match self.choice(24, 30) {
            0..=3 if self.reads_data => self.search(&i),
            0..=11 => vec![self.counting_up(kind, &i)],
            12..=14 => vec![self.counting_down(kind, &i)],
            15 | 16 => vec![self.scaling(kind, &i)],
            17..=20 => self.while_loop(kind, &i),
            21 => vec![self.two_counters(&i)],
            22 => self.pointer_walk(&i),
            23..=26 => self.stateful(&i),
            _ => self.irregular(&i),
        }
    }

    /// `continue` is for loops whose header makes the step.
    fn body(&mut self, counter: &str, can_continue: bool) -> Vec<Statement> {
        let outer = self.scope.clone();
        self.scope.counters.push(counter.into());
        (self.scope.can_break, self.scope.can_continue, self.scope.depth) = (true, can_continue, outer.depth + 1);
        let body = self.block(false);
        self.scope = outer;
        body
    }

    fn body_and(&mut self, counter: &str, last: impl IntoIterator<Item = Statement>) -> Vec<Statement> {
        self.body(counter, false).into_iter().chain(last).collect()
    }

    fn stride(&mut self, counter: &str, sign: char) -> String {
        if !self.chance(25) {
            return format!("{counter}{sign}{sign}");
        }
        if self.is_wild && self.chance(15) {
            self.note("variable stride");
            return format!("{counter} {sign}= {}", self.size());
        }
        self.note("stride");
        format!("{counter} {sign}= {}", self.small())
    }

    fn counting_up(&mut self, kind: &str, i: &str) -> Statement {
        let start = match self.choice(10, 12) {
            0 | 1 => "1".into(),
            2 | 3 if self.scope.depth > 0 => format!("{}{}", self.counter(), self.pick(&["", " + 1"])),
            10 => self.bound(),
            11 if kind == "int" => format!("-{}", self.size()),
            _ => "0".into(),
        };
        let bound = self.bound();
        let test = match self.choice(20, 24) {
            0..=2 => format!("{i} <= {bound}"),
            3 => format!("{i} < {bound} && {i} < {}", self.bound()),
            4 => format!("{i} + {} <= {bound}", self.small()),
            5 if self.chance(40) => {
                self.note("root");
                format!("{i} * {i} <= {bound}")
            }
            20 | 21 => format!("{i} != {bound}"),
            22 => format!("{i} < {bound} || {i} < {}", self.bound()),
            23 => format!("{} * {i} < {bound}", self.small()),
            _ => format!("{i} < {bound}"),
        };
        Statement::repeat(format!("for ({kind} {i} = {start}; {test}; {})", self.stride(i, '+')), self.body(i, true))
    }

    fn counting_down(&mut self, kind: &str, i: &str) -> Statement {
        let is_signed = kind.starts_with(['i', 'l']) || self.is_wild && self.chance(20);
        let (start, step) = (self.bound(), if is_signed { self.stride(i, '-') } else { format!("{i}--") });
        let head = match self.random.u32(..8) {
            0..=2 if is_signed => format!("for ({kind} {i} = {start} - 1; {i} >= 0; {step})"),
            3 => format!("for ({kind} {i} = {start}; {i}-- > 0;)"),
            4 => format!("for ({kind} {i} = {start}; {i} > {}; {step})", self.bound()),
            _ => format!("for ({kind} {i} = {start}; {i} > 0; {step})"),
        };
        Statement::repeat(head, self.body(i, true))
    }

    fn scaling(&mut self, kind: &str, i: &str) -> Statement {
        self.note("logarithmic");
        let (bound, relation) = (self.bound(), self.pick(&["<", "<", "<="]));
        let head = match self.chance(50) {
            true => format!(
                "for ({kind} {i} = {}; {i} {relation} {bound}; {i} {})",
                self.pick(&[1, 1, 1, 2, 3]),
                self.pick(&["*= 2", "<<= 1", "*= 3"])
            ),
            false => format!(
                "for ({kind} {i} = {bound}; {i} {}; {i} {})",
                self.pick(&["> 0", "> 0", "> 1", "!= 0"]),
                self.pick(&["/= 2", ">>= 1", "/= 10"])
            ),
        };
        Statement::repeat(head, self.body(i, true))
    }

    fn while_loop(&mut self, kind: &str, i: &str) -> Vec<Statement> {
        let (bound, chunk) = (self.bound(), self.small());
        let [up, down] = [self.stride(i, '+'), format!("{i}--")].map(|step| [Statement::step(step + ";")]);
        let (start, repetition) = match self.random.u32(..8) {
            0 | 1 => ("0", Statement::repeat(format!("while ({i} < {bound})"), self.body_and(i, up))),
            2 => (&*bound, Statement::repeat(format!("while ({i} > 0)"), self.body_and(i, down))),
            3 => (
                &*bound,
                Statement::repeat(format!("while ({i}--{})", self.pick(&["", " > 0", " > 0"])), self.body(i, true)),
            ),
            4 => (
                &*bound,
                Statement::repeat(
                    format!("while ({i} >= {chunk})"),
                    self.body_and(i, [Statement::step(format!("{i} -= {chunk};"))]),
                ),
            ),
            5 => (
                "0",
                Statement::Loop {
                    head: "do".into(),
                    body: self.body_and(i, up),
                    tail: format!(" while ({i} < {bound});"),
                },
            ),
            6 => {
                let exit = Statement::when(&format!("{i} >= {bound}"), vec![Statement::free("break;")], Vec::new());
                ("0", Statement::repeat("for (;;)".into(), self.body_and(i, [exit].into_iter().chain(up))))
            }
            _ => {
                self.note("chunks");
                let take = [format!("int part = MIN({i}, {chunk});"), format!("{i} -= part;")].map(Statement::step);
                (&*bound, Statement::repeat(format!("while ({i} > 0)"), self.body_and(i, take)))
            }
        };
        if self.chance(40) {
            self.note("counter used later");
            self.scope.sizes.push(i.into());
        }
        vec![Statement::step(format!("{kind} {i} = {start};")), repetition]
    }

    fn two_counters(&mut self, i: &str) -> Statement {
        self.note("two counters");
        let (j, bound) = (self.fresh("j"), self.bound());
        let (up, down) = (self.stride(i, '+'), self.stride(&j, '-'));
        let head = format!("for (int {i} = 0, {j} = {bound}; {i} {} {j}; {up}, {down})", self.pick(&["<", "<", "<="]));
        let counter = if self.chance(70) { i } else { &j };
        Statement::repeat(head, self.body(counter, true))
    }

    fn pointer_walk(&mut self, i: &str) -> Vec<Statement> {
        self.note("pointer");
        let (end, test) = (self.fresh("end"), self.pick(&["<", "<", "!="]));
        let declaration = Statement::Line(format!("float *{i} = a, *{end} = a + ({});", self.bound()), 2);
        let body = self.body_and(&format!("(int)({i} - a)"), [Statement::step(format!("*{i}++ = 1;"))]);
        vec![declaration, Statement::repeat(format!("while ({i} {test} {end})"), body)]
    }

    /// Loops that run in phases or on a flag.
    fn stateful(&mut self, i: &str) -> Vec<Statement> {
        let (flag, bound, other) = (self.fresh("flag"), self.bound(), self.bound());
        let step = |text: String| vec![Statement::step(text)];
        let (feature, test, last) = match self.random.u32(..5) {
            0 | 1 => (
                "flag",
                format!("!{flag}"),
                vec![Statement::when(&format!("++{i} >= {bound}"), step(format!("{flag} = 1;")), Vec::new())],
            ),
            2 => (
                "phases",
                format!("{i} < {bound}"),
                vec![Statement::when(
                    &format!("{i} < {other}"),
                    step(format!("{i}++;")),
                    step(format!("{i} += {};", self.small())),
                )],
            ),
            3 => {
                let toggle = [format!("{flag} = !{flag};"), format!("{i}++;")].map(Statement::step);
                (
                    "toggle",
                    format!("{i} < {bound}"),
                    [Statement::when(&flag, vec![self.simple()], Vec::new())].into_iter().chain(toggle).collect(),
                )
            }
            _ => {
                let reset =
                    Statement::when(&format!("++{flag} == {}", self.small()), step(format!("{flag} = 0;")), Vec::new());
                ("wrapping counter", format!("{i} < {bound}"), vec![reset, Statement::step(format!("{i}++;"))])
            }
        };
        self.note(feature);
        vec![
            Statement::Line(format!("int {i} = 0, {flag} = 0;"), 2),
            Statement::repeat(format!("while ({test})"), self.body_and(i, last)),
        ]
    }

    /// Loops that have a formula for some starting values at best.
    fn irregular(&mut self, i: &str) -> Vec<Statement> {
        self.note("irregular");
        let (j, start, other) = (self.fresh("j"), self.bound(), self.bound());
        let (test, steps) = match self.random.u32(..7) {
            5 => (format!("{j} > 0 && {i} != {j} / 2"), vec![format!("{i} = ({i} + 1) % {j};")]),
            6 => (format!("{i} > 0 && !({i} & 32)"), vec![format!("{i} <<= 1;")]),
            0 => (
                format!("{j} != 0"),
                vec![format!("int rest = {i} % {j};"), format!("{i} = {j};"), format!("{j} = rest;")],
            ),
            1 => (format!("{i} > 1"), vec![format!("{i} = {i} % 2 ? 3 * {i} + 1 : {i} / 2;")]),
            2 => (format!("{i} > 0"), vec![format!("{i} &= {i} - 1;")]),
            3 => (format!("{i} != {j}"), vec![format!("{i} > {j} ? {i}-- : ({j} -= 2);")]),
            _ => (format!("{i} > 0"), vec![format!("{j}++;"), format!("{i} -= {j};")]),
        };
        let body = self.body_and(i, steps.into_iter().map(Statement::step));
        vec![
            Statement::Line(format!("int {i} = {start}, {j} = {other};"), 2),
            Statement::repeat(format!("while ({test})"), body),
        ]
    }

    /// Loops whose end depends on data.
    fn search(&mut self, i: &str) -> Vec<Statement> {
        let (j, bound, test) = (self.fresh("j"), self.bound(), self.data_test(i));
        let step = |text: String| Statement::step(text);
        let before = format!("{i} {} {j}", self.pick(&["<", "<", "!="]));
        let (start, head, body) = match self.random.u32(..14) {
            12 | 13 => (
                *self.pick(&["0", "0", "1"]),
                format!("for (int kept = {}; {before}; {i}++)", self.pick(&[0, 0, 1])),
                {
                    let value = self.pick(&[format!("d[{i}]"), "1".into(), "0".into()]).clone();
                    let keep =
                        [format!("d[kept] = {value};"), format!("kept += {};", self.pick(&[1, 1, 1, 2]))].map(step);
                    vec![Statement::when(&test, keep.into(), Vec::new())]
                },
            ),
            8 => (
                *self.pick(&["0", "1"]),
                format!("for (int best = 0; {i} < {j}; {i}++)"),
                vec![Statement::when(
                    &format!("d[{i}] {} d[best]", self.pick(&["<", ">", ">="])),
                    vec![step(format!("best = {i};"))],
                    Vec::new(),
                )],
            ),
            9 => ("0", format!("for (; {i} < {j}; {i}++)"), {
                let head =
                    format!("for (int k = 0; k < {}; k++)", self.pick(&[format!("d[{i}]"), "d[0]".into(), "2".into()]));
                let test = self
                    .pick(&[
                        format!("d[{i}] >> k & 1"),
                        format!("d[2 * {i} + k]"),
                        format!("d[{i} + k] > 1"),
                        "k".into(),
                    ])
                    .clone();
                vec![Statement::repeat(head, vec![Statement::when(&test, vec![self.simple()], Vec::new())])]
            }),
            10 => ("1", format!("while ({i} < {j} && d[{i}] != d[0])"), vec![step(format!("{i}++;"))]),
            11 => ("0", "for (;;)".into(), {
                let child = |place: String| {
                    Statement::when(
                        &format!("{place} < {j} && d[{place}] > d[next]"),
                        vec![step(format!("next = {place};"))],
                        Vec::new(),
                    )
                };
                let exit = Statement::when(&format!("next == {i}"), vec![Statement::free("break;")], Vec::new());
                vec![
                    step(format!("int next = {i};")),
                    child(format!("2 * {i} + 1")),
                    child(format!("2 * {i} + 2")),
                    exit,
                    step(format!("{i} = next;")),
                ]
            }),
            0..=2 => ("0", format!("while ({before} && {test})"), vec![step(format!("{i}++;"))]),
            3 => (&*bound, format!("while ({i} > 0 && d[{i} - 1] > d[{i}])"), {
                [
                    format!("int swap = d[{i}];"),
                    format!("d[{i}] = d[{i} - 1];"),
                    format!("d[{i} - 1] = swap;"),
                    format!("{i}--;"),
                ]
                .map(step)
                .into()
            }),
            4 => ("0", format!("while ({before})"), {
                let [lower, upper] =
                    [format!("{i} = middle + 1;"), format!("{j} = middle;")].map(|text| vec![step(text)]);
                vec![step(format!("int middle = ({i} + {j}) / 2;")), Statement::when("d[middle] < 2", lower, upper)]
            }),
            5 => (
                "0",
                format!("while ({before})"),
                vec![Statement::when(
                    &test,
                    vec![step(format!("{i}++;"))],
                    vec![step(format!("{j}--;")), self.simple()],
                )],
            ),
            6 => (
                "0",
                format!("for (int best = d[0]; {i} < {j}; {i}++)"),
                vec![Statement::when(&format!("d[{i}] > best"), vec![step(format!("best = d[{i}];"))], Vec::new())],
            ),
            _ => ("0", format!("while (d[{i}] > 0)"), self.body_and(i, [step(format!("{i}++;"))])),
        };
        if self.chance(30) {
            self.note("counter used later");
            self.scope.sizes.push(i.into());
        }
        vec![Statement::Line(format!("int {i} = {start}, {j} = {bound};"), 2), Statement::repeat(head, body)]
    }
}
