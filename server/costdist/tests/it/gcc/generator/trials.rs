//! Functions that pass over a random array and then use what they have counted.

use super::source::{COIN, Function, Statement};
use super::{Generator, Scope};

impl Generator {
    /// `n` is the length of `d`, `m` a key or a size, and every read lies within the array.
    pub(super) fn trials(&mut self, head: String) -> Function {
        self.note("trials");
        self.scope = Scope { sizes: vec!["n".into(), "m".into()], totals: vec!["s".into()], ..Scope::default() };
        let mut body = vec![Statement::Line(format!("int s = 0, t = {}, i = 0;", self.pick(&[0, 0, 1])), 3)];
        if self.chance(15) {
            let first = self.pick(&["t = d[0];", "t = d[n - 1];", "s = d[0] > 1;", "d[0] = m;"]);
            body.push(Statement::when("n > 0", vec![Statement::step(*first)], Vec::new()));
        }
        for _ in 0..*self.pick(&[1, 1, 1, 1, 2]) {
            let pass = self.pass();
            body.append(&mut match self.chance(12) {
                true => {
                    let guard = self.pick(&["m > 1", "n > m", "n & 1", "n > 0 && d[0]", "s"]);
                    vec![Statement::when(guard, pass, Vec::new())]
                }
                false => pass,
            });
        }
        if self.chance(50) {
            body.append(&mut self.later_use());
        }
        let result = self.pick(&["s", "s", "s", "s + t", "i", "s - t", "s * m", "s * t", "s * s", "s / 2", "n - s"]);
        Function { head, body, result: (*result).into() }
    }

    fn pass(&mut self) -> Vec<Statement> {
        let (head, place) = *self.pick(&[
            ("for (i = 0; i < n; i++)", "i"),
            ("for (i = 0; i < n; i++)", "i"),
            ("for (i = 0; i < n; i++)", "n - 1 - i"),
            ("for (i = 1; i < n; i++)", "i"),
            ("for (i = 1; i < n; i++)", "i - 1"),
            ("for (i = n - 1; i >= 0; i--)", "i"),
            ("for (i = 0; i < n; i += 2)", "i"),
            ("for (i = 0; i < n; i++)", "i / 2"),
            ("for (i = 0; i < n && i < m; i++)", "i"),
            ("for (i = MAX(m, 0); i < n; i++)", "i"),
            ("for (i = MAX(i, 0); i < n; i++)", "i"),
            ("for (i = 0; i < n && s < m; i++)", "i"),
            ("for (i = 1; i < n; i *= 2)", "i"),
        ]);
        let element = format!("d[{place}]");
        let mut repetition = match self.random.u32(..10) {
            0 => {
                let head = head.replacen("; i+", &format!(" && {}; i+", self.trial(&element)), 1);
                Statement::repeat(head, vec![self.outcome(&element)])
            }
            1 => {
                let inner = self.pick(&["int k = 0; k < i", "int k = i + 1; k < n", "int k = 0; k < n"]);
                let other = self.pick(&[element.as_str(), element.as_str(), "m", "1"]).to_string();
                let test = format!("d[k] {} {other}", self.relation());
                let compared = Statement::when(&test, vec![self.outcome(&element)], Vec::new());
                Statement::repeat(head.into(), vec![Statement::repeat(format!("for ({inner}; k++)"), vec![compared])])
            }
            _ => Statement::repeat(head.into(), self.round(&element, 2)),
        };
        if self.chance(6) {
            repetition = Statement::repeat("for (int lap = 0; lap < m; lap++)".into(), vec![repetition]);
        }
        vec![repetition]
    }

    fn round(&mut self, element: &str, depth: u32) -> Vec<Statement> {
        let mut body = Vec::new();
        for _ in 0..*self.pick(&[1, 1, 1, 2]) {
            if !self.chance([0, 20, 85][depth as usize]) {
                body.push(self.outcome(element));
                continue;
            }
            let head =
                if self.flips && self.chance(40) { COIN.into() } else { format!("if ({})", self.trial(element)) };
            let otherwise = if self.chance(30) { self.round(element, depth - 1) } else { Vec::new() };
            body.push(Statement::Branch { head, body: self.round(element, depth - 1), otherwise });
        }
        body
    }

    fn trial(&mut self, element: &str) -> String {
        let relation = self.relation();
        match self.random.u32(..16) {
            0..=3 => format!("{element} {relation} m"),
            4..=7 => format!("{element} {relation} {}", self.random.u32(..4)),
            8 => element.into(),
            9 => format!("({element} {})", self.pick(&["& 1", "% 3 == 1", ">> 1"])),
            10 => format!("({element} >= 1 && {element} <= m)"),
            11 => format!("({element} == 0 || {element} == m)"),
            12 => format!("{element} {relation} {}", self.pick(&["i", "n", "n - i", "i + 1"])),
            13 => format!("{element} {relation} {}", self.pick(&["t", "t", "s"])),
            14 => format!("{element} {relation} {}", self.pick(&["d[0]", "d[n - 1]", "d[MAX(i - 1, 0)]"])),
            _ => format!("({element} {relation} 1 {} {})", self.pick(&["&&", "||"]), self.pick(&["i & 1", "i < m"])),
        }
    }

    fn outcome(&mut self, element: &str) -> Statement {
        let total = *self.pick(&["s", "s", "s", "t"]);
        Statement::step(match self.random.u32(..24) {
            0..=5 => format!("{total}++;"),
            6 | 7 => format!("{total} += {};", self.pick(&["2", "m", "i", "n", element, element])),
            8 => format!("{total} -= {};", self.pick(&["1", "1", "m", element])),
            9 => format!("{total} += !({});", self.trial(element)),
            10 | 11 => format!("t = {};", self.pick(&[element, element, "i", "1", "0", "!t"])),
            12 => format!("s = {};", self.pick(&["0", "t - s", "2 * s + 1", "s + t"])),
            13 => format!("{} = {};", self.pick(&[element, "d[0]", "d[n - 1]"]), self.pick(&["0", "m", element])),
            14 | 15 => "a[0] = 0;".into(),
            16..=18 => return Statement::free("break;"),
            19 => return Statement::free(format!("return {};", self.pick(&["i", "s", "-1"]))),
            20 => return Statement::free("continue;"),
            _ => {
                let head = format!("for (int j = 0; j < {}; j++)", self.pick(&["m", "i", "2", "s", element, element]));
                return Statement::repeat(head, vec![Statement::step(*self.pick(&["t++;", "a[j] = 0;"]))]);
            }
        })
    }

    /// Any construct, with the counts for its sizes.
    fn later_use(&mut self) -> Vec<Statement> {
        let count = *self.pick(&["s", "s", "s", "t", "i", "s + t", "s - t"]);
        self.scope.sizes = ["count", "count", "count", "n", "m"].map(String::from).into();
        (self.budget, self.reads_data) = (1, false);
        [Statement::step(format!("int count = {count};"))].into_iter().chain(self.block(true)).collect()
    }
}
