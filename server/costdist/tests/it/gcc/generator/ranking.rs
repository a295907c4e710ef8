//! Loops whose rounds only a ranking function, an invariant or a shared budget can bound.

use super::source::{Function, Statement};
use super::{Generator, Measure, Scope};

/// Writes a loop over two variables with these names.
type Family = fn(&mut Generator, &str, &str) -> Vec<Statement>;

fn step(text: String) -> Statement {
    Statement::step(text)
}

fn steps<const N: usize>(texts: [String; N]) -> Vec<Statement> {
    texts.map(step).into()
}

fn repeat_while(test: String, body: Vec<Statement>) -> Statement {
    Statement::repeat(format!("while ({test})"), body)
}

/// `int x = ..., y = ...;`
fn declare(pairs: &[(&str, &str)]) -> Statement {
    let declarators = Vec::from_iter(pairs.iter().map(|(name, value)| format!("{name} = {value}")));
    Statement::Line(format!("int {};", declarators.join(", ")), pairs.len() as u32)
}

impl Generator {
    /// One or two hard loops or recursions: alone, in a plain loop, or in a helper that a loop calls.
    pub(super) fn ranking(&mut self, head: String, sizes: Vec<String>) -> Function {
        self.scope = Scope { sizes, totals: vec!["s".into()], ..Scope::default() };
        let mut body = vec![Statement::step("int s = 0;")];
        for _ in 0..*self.pick(&[1, 1, 1, 2]) {
            body.append(&mut match self.random.u32(..20) {
                0..=11 => self.hard_loop(),
                12 => self.in_plain_loop(Self::hard_loop),
                13 | 14 => self.in_plain_loop(Self::hard_helper),
                15 => self.in_plain_loop(Self::hard_recursion),
                _ => self.hard_recursion(),
            });
        }
        Function { head, body, result: "s".into() }
    }

    fn in_plain_loop(&mut self, inner: fn(&mut Self) -> Vec<Statement>) -> Vec<Statement> {
        self.note("in a loop");
        let (outer, lap, bound) = (self.scope.clone(), self.fresh("lap"), self.bound());
        self.scope.counters.push(lap.clone());
        let body = inner(self);
        self.scope = outer;
        vec![Statement::repeat(format!("for (int {lap} = 0; {lap} < {bound}; {lap}++)"), body)]
    }

    fn hard_helper(&mut self) -> Vec<Statement> {
        self.note("helper");
        let (first, second) = (self.bound(), self.bound());
        let scope = Scope { sizes: vec!["n".into(), "m".into()], totals: vec!["s".into()], ..Scope::default() };
        let outer = std::mem::replace(&mut self.scope, scope);
        let body = [Statement::step("int s = 0;")].into_iter().chain(self.hard_loop()).collect();
        self.scope = outer;
        let head = "static int @(float *a, int *d, int n, int m)".into();
        let name = self.add_helper(&mut Function { head, body, result: "s".into() });
        vec![step(format!("s += {name}(a, d, {first}, {second});"))]
    }

    fn hard_loop(&mut self) -> Vec<Statement> {
        let (x, y) = (self.fresh("x"), self.fresh("y"));
        let (feature, family): (_, Family) = match self.random.u32(..24) {
            0..=2 => ("lexicographic", Self::lexicographic),
            3..=5 => ("multiphase", Self::multiphase),
            6..=8 => ("shared budget", Self::shared_budget),
            9 | 10 => ("shrinking", Self::shrinking),
            11 => ("Euclid", Self::euclid),
            12 => ("bits", Self::bits),
            13 | 14 => ("ring", Self::ring),
            15 | 16 => ("step by data", Self::step_by_data),
            17 | 18 => ("unbounded", Self::unbounded),
            19 | 20 => ("behind a guard", Self::behind_a_guard),
            _ => ("resets", Self::resets),
        };
        self.note(feature);
        let statements = family(self, &x, &y);
        if self.chance(15) {
            self.note("counter used later");
            self.scope.sizes.push(x);
        }
        statements
    }

    /// A test that goes either way from round to round. `index` is not negative.
    pub(super) fn either_way(&mut self, index: &str) -> String {
        match self.random.u32(..8) {
            0 => format!("{index} % {} == 0", self.small()),
            1 => format!("({index} & 1)"),
            2 => format!("{index} > {}", self.size()),
            choice => {
                self.note("data");
                match choice {
                    3 | 4 => format!("sensor() > {}", self.random.u32(..3)),
                    _ => format!("d[{index}] {} {}", self.relation(), self.random.u32(..3)),
                }
            }
        }
    }

    /// The steps of a round, with some work among them.
    fn working(&mut self, mut body: Vec<Statement>) -> Vec<Statement> {
        if self.chance(60) || self.measure != Measure::Assignments {
            body.insert(0, self.work());
        }
        body
    }

    pub(super) fn work(&mut self) -> Statement {
        match self.measure {
            Measure::Return => Statement::step(*self.pick(&["s++;", "s++;", "s += 2;"])),
            _ => Statement::step(*self.pick(&["s++;", "a[0] = 0;"])),
        }
    }

    /// The loop makes sense only where the test before it holds.
    fn behind_a_guard(&mut self, x: &str, y: &str) -> Vec<Statement> {
        let (first, second, value) = (self.bound(), self.bound(), self.random.u32(1..4));
        let leave = |test: String| Statement::when(&test, vec![Statement::free("break;")], Vec::new());
        let (guard, test, round) = match self.random.u32(..4) {
            0 => (format!("{x} >= 0"), format!("{x} != 0"), {
                vec![step(format!("{x}--;")), leave(format!("{x} == 0")), step(format!("{x}--;"))]
            }),
            1 => (format!("{x} > {y}"), format!("{x} != {y}"), {
                vec![step(format!("{x}--;")), leave(format!("{x} == {y}")), step(format!("{y}++;"))]
            }),
            choice => {
                let change = if choice == 2 { format!("{x} /= {y};") } else { format!("{x} -= 1 + {x} % {y};") };
                let again = Statement::when(&self.either_way("1"), steps([format!("{x}--;")]), Vec::new());
                (format!("{y} >= {value} && {y} <= {value}"), format!("{x} > 0"), vec![step(change), again])
            }
        };
        let inner = repeat_while(test, self.working(round));
        vec![declare(&[(x, &first), (y, &second)]), Statement::when(&guard, vec![inner], Vec::new())]
    }

    fn lexicographic(&mut self, x: &str, y: &str) -> Vec<Statement> {
        let (first, second, again) = (self.bound(), self.bound(), self.bound());
        let again = self.pick(&[again.clone(), again, x.into(), format!("{y} + 2")]).clone();
        let (carry, lower) = (steps([format!("{x}--;"), format!("{y} = {again};")]), steps([format!("{y}--;")]));
        let (test, round) = match self.random.u32(..5) {
            0 | 1 => (format!("{x} > 0"), Statement::when(&format!("{y} > 0"), lower, carry)),
            2 => (format!("{x} > 0 && {y} > 0"), Statement::when(&self.either_way(y), lower, carry)),
            3 => (format!("{x} > 0 || {y} > 0"), Statement::when(&format!("{y} > 0"), lower, carry)),
            _ => (format!("{x} > 0"), {
                let halve = steps([format!("{y} /= 2;")]);
                Statement::when(&format!("{y} > 0 && {}", self.either_way(x)), halve, carry)
            }),
        };
        vec![declare(&[(x, &first), (y, &second)]), repeat_while(test, self.working(vec![round]))]
    }

    fn multiphase(&mut self, x: &str, y: &str) -> Vec<Statement> {
        let (first, second, z) = (self.bound(), self.bound(), self.fresh("z"));
        let [raise_x, raise_y, lower_x, lower_y] =
            [(x, "++"), (y, "++"), (x, "--"), (y, "--")].map(|(name, sign)| steps([format!("{name}{sign};")]));
        let (test, round) = match self.random.u32(..7) {
            0 => (format!("{x} > 0"), steps([format!("{x} += {y};"), format!("{y} -= {};", self.pick(&[1, 1, 2]))])),
            1 => (format!("{x} > 0"), steps([format!("{x} += {y};"), format!("{y} += {z};"), format!("{z}--;")])),
            2 => (format!("{x} > 0"), {
                vec![Statement::when(&format!("{y} > 0"), [lower_y, raise_x].concat(), lower_x)]
            }),
            3 => (format!("{z} < {x}"), {
                vec![Statement::when(&format!("{y} < {}", self.bound()), raise_y, steps([format!("{z}++;")]))]
            }),
            4 => (format!("{x} != {y}"), vec![Statement::when(&format!("{x} < {y}"), raise_x, raise_y)]),
            5 => (format!("{x} + {y} > 0"), vec![Statement::when(&format!("{x} > {y}"), lower_x, lower_y)]),
            _ => (format!("{x} > 0 && {x} < {}", self.bound()), {
                vec![Statement::when(&format!("{y} & 1"), raise_x, lower_x)]
            }),
        };
        vec![declare(&[(x, &first), (y, &second), (&z, "0")]), repeat_while(test, self.working(round))]
    }

    /// `x` is the place in the input and `y` the height of a stack, or how far a second index has come.
    fn shared_budget(&mut self, x: &str, y: &str) -> Vec<Statement> {
        let (bound, start) = (self.bound(), if self.chance(25) { self.bound() } else { "0".into() });
        let push = step(format!("{y} += {};", self.pick(&[1, 1, 1, 2])));
        let (pop, test) = (self.working(steps([format!("{y}--;")])), self.either_way(x));
        let round = match self.random.u32(..6) {
            0 | 1 => vec![Statement::when(&test, vec![push], vec![repeat_while(format!("{y} > 0"), pop)])],
            2 => vec![repeat_while(format!("{y} > 0 && {}", self.either_way(y)), pop), push],
            3 => vec![repeat_while(format!("{y} < {x} && {test}"), self.working(steps([format!("{y}++;")])))],
            4 => {
                let head = format!("for (int left = {y}; left > 0; left--)");
                let flush = vec![Statement::repeat(head, vec![self.work()]), step(format!("{y} = 0;"))];
                vec![push, Statement::when(&test, flush, Vec::new())]
            }
            _ => vec![repeat_while(format!("{x} < {bound} && {test}"), self.working(steps([format!("{x}++;")])))],
        };
        vec![declare(&[(x, "0"), (y, &start)]), Statement::repeat(format!("for (; {x} < {bound}; {x}++)"), round)]
    }

    fn shrinking(&mut self, x: &str, y: &str) -> Vec<Statement> {
        let (start, c) = (self.bound(), self.small());
        let one = |text: String| steps([text]);
        let (test, round) = match self.random.u32(..8) {
            0 | 1 => (format!("{x} > 0"), one(format!("{x} = {x} * {} / {};", self.random.u32(1..=c), c + 1))),
            2 => (format!("{x} >= {c}"), one(format!("{x} -= {x} / {c};"))),
            3 => (format!("{x} > 1"), one(format!("{x} = ({x} + 1) / 2;"))),
            4 => (format!("{y} < {x}"), one(format!("{y} += {y} / {c} + 1;"))),
            5 => (format!("{x} > 0"), {
                vec![Statement::when(&format!("{x} & 1"), one(format!("{x}--;")), one(format!("{x} /= 2;")))]
            }),
            6 => (format!("{x} > 0"), {
                vec![Statement::when(&self.either_way(x), one(format!("{x} /= {c};")), one(format!("{x} >>= 1;")))]
            }),
            _ => (format!("{y} < {x}"), {
                let [lower, upper] = [format!("{y} = cut + 1;"), format!("{x} = cut;")].map(one);
                let cut = step(format!("int cut = {y} + ({x} - {y}) / {c};"));
                vec![cut, Statement::when(&self.either_way("cut"), lower, upper)]
            }),
        };
        vec![declare(&[(x, &start), (y, "0")]), repeat_while(test, self.working(round))]
    }

    fn euclid(&mut self, x: &str, y: &str) -> Vec<Statement> {
        let (first, second) = (self.bound(), self.bound());
        let larger_by = |operator: &str| {
            let [left, right] = [(x, y), (y, x)].map(|(a, b)| steps([format!("{a} {operator} {b};")]));
            vec![Statement::when(&format!("{x} > {y}"), left, right)]
        };
        let (test, round) = match self.random.u32(..4) {
            0 | 1 => (
                format!("{y} {} 0", self.pick(&[">", "!="])),
                steps([format!("int rest = {x} % {y};"), format!("{x} = {y};"), format!("{y} = rest;")]),
            ),
            2 => (format!("{x} > 0 && {y} > 0"), larger_by("%=")),
            _ => (format!("{x} > 0 && {y} > 0 && {x} != {y}"), larger_by("-=")),
        };
        vec![declare(&[(x, &first), (y, &second)]), repeat_while(test, self.working(round))]
    }

    fn bits(&mut self, x: &str, _: &str) -> Vec<Statement> {
        let kind = *self.pick(&["unsigned", "unsigned", "uint8_t", "uint16_t", "uint64_t"]);
        let start = if self.chance(25) { self.datum("0") } else { self.bound() };
        let (test, change) = *self.pick(&[
            ("@", "@ &= @ - 1;"),
            ("@ != 0", "@ = @ & (@ - 1);"),
            ("@", "@ -= @ & -@;"),
            ("@", "@ ^= @ & -@;"),
            ("@", "@ <<= 1;"),
            ("@ & 1", "@ >>= 1;"),
            ("@ && !(@ & 1)", "@ >>= 1;"),
            ("@ > 0 && @ < 100", "@ += @ & -@;"),
        ]);
        let round = self.working(steps([change.replace('@', x)]));
        vec![step(format!("{kind} {x} = {start};")), repeat_while(test.replace('@', x), round)]
    }

    /// `x` goes round until it meets `y`.
    fn ring(&mut self, x: &str, y: &str) -> Vec<Statement> {
        let size = self.pick(&["4", "8", "16", "5", "12", "size"]).to_string();
        let is_power = matches!(&*size, "4" | "8" | "16");
        let mut place = || {
            let from = if self.chance(30) { self.datum("1") } else { self.bound() };
            if is_power { format!("({from}) & ({size} - 1)") } else { format!("MAX({from}, 0) % {size}") }
        };
        let (first, second) = (place(), place());
        let advance = match self.random.u32(..5) {
            0 | 1 if is_power => steps([format!("{x} = ({x} + 1) & ({size} - 1);")]),
            0..=2 => steps([format!("{x} = ({x} + 1) % {size};")]),
            3 => vec![Statement::when(&format!("++{x} == {size}"), steps([format!("{x} = 0;")]), Vec::new())],
            _ => steps([format!("{x} = {x} ? {x} - 1 : {size} - 1;")]),
        };
        let mut body = Vec::from_iter((size == "size").then(|| step(format!("int size = MAX({}, 1);", self.bound()))));
        body.extend(steps([format!("{x} = {first};"), format!("{y} = {second};")]));
        body.push(repeat_while(format!("{x} != {y}"), self.working(advance)));
        let block = Statement::Branch { head: String::new(), body, otherwise: Vec::new() };
        vec![Statement::free(format!("int {x}, {y};")), block]
    }

    fn datum(&mut self, index: &str) -> String {
        self.note("data");
        format!("d[{index}]")
    }

    /// Records that give their own length.
    fn step_by_data(&mut self, x: &str, y: &str) -> Vec<Statement> {
        let (end, datum) = (self.bound(), self.datum(x));
        let leave = |test: String| Statement::when(&test, vec![Statement::free("break;")], Vec::new());
        let (length, advance) = (step(format!("int length = {datum};")), step(format!("{x} += length;")));
        let round = match self.random.u32(..6) {
            0 => steps([format!("{x} += {} + ({datum} & {});", self.pick(&[1, 2]), self.pick(&[1, 3, 7]))]),
            1 => steps([format!("{x} += 1 + (uint8_t){datum};")]),
            2 => steps([format!("{x} += MAX({datum}, 1);")]),
            3 => vec![length, leave(format!("length < {}", self.pick(&[1, 2]))), advance],
            4 => {
                let payload = Statement::repeat("for (int at = 1; at < length; at++)".into(), vec![self.work()]);
                vec![length, leave(format!("length <= 0 || length > {y} - {x}")), payload, advance]
            }
            _ => {
                let run = repeat_while(format!("length-- > 0 && {x} < {y}"), self.working(steps([format!("{x}++;")])));
                vec![length, step(format!("{x}++;")), run]
            }
        };
        vec![declare(&[(x, "0"), (y, &end)]), repeat_while(format!("{x} < {y}"), self.working(round))]
    }

    /// Only the data ends these, or nobody knows what does.
    fn unbounded(&mut self, x: &str, y: &str) -> Vec<Statement> {
        let (bound, datum, next) = (self.bound(), self.datum(x), steps([format!("{x}++;")]));
        let (test, round) = match self.random.u32(..6) {
            0 => (format!("{datum} > 0 && {datum} != 30"), next),
            1 => (format!("sensor() % 4 != {}", self.random.u32(..2)), next),
            2 => (format!("{x} < {y}"), vec![Statement::when("sensor() % 3 == 0", next, Vec::new())]),
            3 => (format!("{y} > 1"), {
                let [odd, even] = [format!("{y} = 3 * {y} + 1;"), format!("{y} /= 2;")].map(|text| steps([text]));
                vec![Statement::when(&format!("{y} & 1"), odd, even)]
            }),
            4 => (format!("{datum} % 4 != 0"), {
                let inner = Statement::repeat(format!("for (int at = 0; at < {y}; at++)"), vec![self.work()]);
                [vec![inner], next].concat()
            }),
            _ => (format!("{x} < {y}"), {
                [next, vec![Statement::when("sensor() == 2", steps([format!("{x} = 0;")]), Vec::new())]].concat()
            }),
        };
        vec![declare(&[(x, "0"), (y, &bound)]), repeat_while(test, self.working(round))]
    }

    /// `y` is a flag, or counts how often `x` has started over.
    fn resets(&mut self, x: &str, y: &str) -> Vec<Statement> {
        let (bound, test) = (self.bound(), self.either_way(x));
        let (next, going) = (steps([format!("{x}++;")]), format!("{x} < {bound}"));
        let again = steps([format!("{x} = 0;"), format!("{y}++;")]);
        let (test, round) = match self.random.u32(..6) {
            0 => (going, vec![Statement::when(&format!("!{y} && {test}"), again, next)]),
            1 => (going, vec![Statement::when(&format!("{y} < {} && {test}", self.bound()), again, next)]),
            2 => (format!("{y} < {}", self.bound()), vec![Statement::when(&going, next, again)]),
            3 => (format!("!{y}"), {
                let stop = steps([format!("{y} = 1;")]);
                vec![Statement::when(&format!("{x} >= {bound} || {test}"), stop, next)]
            }),
            4 => (going, {
                let escape = Statement::when(&test, steps([format!("{y} = 1;")]), next.clone());
                vec![Statement::when(y, [steps([format!("{y} = 0;")]), next].concat(), vec![escape])]
            }),
            _ => (format!("!{y} && {going}"), {
                let swapped = Statement::when(&self.either_way("at"), steps([format!("{y} = 0;")]), Vec::new());
                let pass = Statement::repeat(format!("for (int at = {x}; at < {bound}; at++)"), vec![swapped]);
                [steps([format!("{y} = 1;")]), vec![pass], next].concat()
            }),
        };
        vec![declare(&[(x, "0"), (y, "0")]), repeat_while(test, self.working(round))]
    }
}
