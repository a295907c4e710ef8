//! Recursions whose calls differ, or that pass through several functions.

use super::Generator;
use super::source::{Function, Statement};

/// Keeps a recursion that branches within the driver's fuel.
const MAX_BRANCHING_DEPTH: u32 = 11;

fn give(test: &str, result: &str) -> Statement {
    Statement::when(test, vec![Statement::free(format!("return {result};"))], Vec::new())
}

impl Generator {
    pub(super) fn hard_recursion(&mut self) -> Vec<Statement> {
        let (first, second) = (self.bound(), self.bound());
        // The functions see only their own arguments.
        let outer = std::mem::replace(&mut self.scope.sizes, vec!["n".into(), "m".into()]);
        let shallow = match self.chance(50) {
            true => format!("MIN({first}, {MAX_BRANCHING_DEPTH})"),
            false => format!("({first}) / 4"),
        };
        let (feature, bodies, n, m) = match self.random.u32(..10) {
            0 | 1 => ("Fibonacci", self.branching(), shallow, second),
            2 | 3 => ("two arguments", self.two_arguments(), first, second),
            4..=6 => ("mutual recursion", self.mutual(), first, second),
            _ => ("recursive descent", self.descent(), "0".into(), second),
        };
        self.scope.sizes = outer;
        self.note(feature);
        let names = Vec::from_iter((0..bodies.len()).map(|index| format!("g{}", self.helpers.len() + index)));
        let call = |index: usize| format!("{}(a, d, ", names[index % names.len()]);
        for (name, (mut body, result)) in names.iter().zip(bodies) {
            let head = format!("static int {name}(float *a, int *d, int n, int m)");
            self.declarations.push(format!("{head};"));
            body.insert(0, Statement::step("int s = 0;"));
            let mut function = Function { head, body, result };
            (0..3).for_each(|index| function.replace(&format!("@{index}("), &call(index)));
            self.helpers.push(function);
        }
        vec![Statement::step(format!("s += {}{n}, {m});", call(0)))]
    }

    /// Each of these gives the bodies and results of functions of `n` and `m`, which call each other as `@0`, `@1`, `@2`.
    fn branching(&mut self) -> Vec<(Vec<Statement>, String)> {
        let (base, result) = *self.pick(&[
            ("n < 2", "@0(n - 1, m) + @0(n - 2, m)"),
            ("n < 2", "@0(n - 2, m) + @0(n - 1, m) + s"),
            ("n < 3", "@0(n - 1, m) + @0(n - 3, m)"),
            ("n < 3", "@0(n - 1, m) + @0(n - 2, m) + @0(n - 3, m)"),
            ("n <= 0", "@0(n - 1, m) + @0(n / 2, m)"),
            ("n <= 0 || m <= 0 || m >= n", "@0(n - 1, m - 1) + @0(n - 1, m)"),
        ]);
        let mut body = vec![give(base, "1"), self.work()];
        if self.chance(20) {
            let call = Statement::step("s += @0(i, m);");
            body.push(Statement::repeat("for (int i = 0; i < n; i++)".into(), vec![call]));
            return vec![(body, "s".into())];
        }
        if self.chance(30) {
            self.note("calls in a short loop");
            let (rounds, smaller) =
                *self.pick(&[(2, "n - 1"), (2, "n - 1 - i"), (3, "n - 2"), (4, "n / 2"), (5, "n / 3")]);
            let mut round = vec![Statement::step(format!("s += @0({smaller}, m);"))];
            for _ in 0..self.random.u32(..3) {
                let (test, jump) = (*self.pick(&["i > m", "d[i] & 1", "i == 1"]), *self.pick(&["continue;", "break;"]));
                let jump = Statement::when(test, vec![Statement::free(jump)], Vec::new());
                round.insert(self.random.usize(..=round.len()), jump);
            }
            self.note("data");
            body.push(Statement::repeat(format!("for (int i = 0; i < {rounds}; i++)"), round));
            return vec![(body, "s".into())];
        }
        vec![(body, result.into())]
    }

    fn two_arguments(&mut self) -> Vec<(Vec<Statement>, String)> {
        let (base, result) = match self.random.u32(..6) {
            0 => ("m <= 0", "1 + @0(m, n % m)".into()),
            1 => ("n <= 0", "m > 0 ? 1 + @0(n, m - 1) : @0(n - 1, n)".into()),
            2 => ("n <= 0", "n & 1 ? 1 + @0(n - 1, m) : @0(n / 2, m)".into()),
            3 => ("n <= 0 || m <= 0", format!("{} ? 1 + @0(n - 1, m) : @0(n, m - 1)", self.either_way("n"))),
            4 => ("n - m < 2", "@0((n + m) / 2, m) + @0(n, (n + m) / 2)".into()),
            _ => {
                self.note("data");
                let pivot = Statement::step("int pivot = (d[n] & 255) % n;");
                let pass = Statement::repeat("for (int i = 0; i < n; i++)".into(), vec![self.work()]);
                return vec![(vec![give("n <= 1", "1"), pivot, pass], "@0(pivot, m) + @0(n - 1 - pivot, m)".into())];
            }
        };
        vec![(vec![give(base, "1"), self.work()], result)]
    }

    /// A cycle of calls, in which at least the last makes `n` smaller.
    fn mutual(&mut self) -> Vec<(Vec<Statement>, String)> {
        let count = *self.pick(&[2, 2, 3]);
        let function = |index: usize| {
            let next = (index + 1) % count;
            let smaller = *self.pick(&["n - 1", "n - 1", "n - 2", "n / 2", if next == 0 { "n - 1" } else { "n" }]);
            let work = match self.chance(25) {
                true => {
                    let head = format!("for (int i = 0; i < {}; i++)", self.pick(&["n", "m"]));
                    Statement::repeat(head, vec![self.work()])
                }
                false => self.work(),
            };
            let result = match self.random.u32(..6) {
                0 => format!("{} ? @{next}({smaller}, m) : @{index}(n - 1, m)", self.either_way("n")),
                1 if index == 0 => format!("@{next}(n / 2, m) + @{next}(n / 2, m)"),
                _ => format!("s + @{next}({smaller}, m)"),
            };
            (vec![give("n <= 0", &index.to_string()), work], result)
        };
        (0..count).map(function).collect()
    }

    /// A parser of the tokens `d[n]` to `d[m - 1]`. Each function gives the place after what it has read.
    fn descent(&mut self) -> Vec<(Vec<Statement>, String)> {
        self.note("data");
        let (open, join) = (self.pick(&["d[n] == 1", "d[n] > 1", "d[n] & 1"]), self.pick(&["d[n] != 0", "d[n] == 2"]));
        let nested = |callee: usize| Statement::step(format!("n = @{callee}(n + 1, m);"));
        let atom = vec![give("n >= m", "n"), self.work(), Statement::when(open, vec![nested(0)], Vec::new())];
        let list = |item: usize| {
            let more = Statement::repeat(format!("while (n < m && {join})"), vec![nested(item)]);
            (vec![Statement::step(format!("n = @{item}(n, m);")), more], "n".to_owned())
        };
        match self.random.u32(..4) {
            0 => {
                let child = Statement::step("n = @0(n, m);");
                let children = Statement::repeat(format!("while (n < m && {join})"), vec![child]);
                let leaf = give(&format!("!({open})"), "n + 1");
                vec![(vec![give("n >= m", "n"), self.work(), leaf, Statement::step("n++;"), children], "n".into())]
            }
            1 => vec![list(1), list(2), (atom, "n + 1".into())],
            _ => vec![list(1), (atom, "n + 1".into())],
        }
    }
}
