//! Random functions whose loops remember what was drawn. Each is written as C, and as instructions for `truth`.

use super::truth::{Chance, Code, Op, State};
use fastrand::Rng;
use std::rc::Rc;

const NAMES: [&str; 8] = ["x", "y", "m", "c", "w", "k", "r", "n"];
pub const X: usize = 0;
pub const Y: usize = 1;
const M: usize = 2;
const C: usize = 3;
const W: usize = 4;
const K: usize = 5;
pub const R: usize = 6;
pub const N: usize = 7;

/// In C, and as a function.
#[derive(Clone)]
struct Term(String, Rc<dyn Fn(&State) -> i64>);

enum Test {
    Holds(Term),
    Coin(Chance),
    Unknown,
}

pub struct Case {
    pub source: String,
    pub code: Code,
    pub has_chance: bool,
    pub has_unknown: bool,
}

struct Writer {
    rng: Rng,
    text: String,
    code: Code,
    is_symbolic: bool,
    /// The result is `r`, and not the cost.
    returns: bool,
    /// The values of an element of the array, each as often as its weight.
    letters: Vec<i64>,
    breaks: Vec<usize>,
}

macro_rules! term {
    ($state:ident => $value:expr, $($text:tt)*) => {
        Term(format!($($text)*), Rc::new(move |$state: &State| i64::from($value)))
    };
}

pub fn generate(seed: u64) -> Case {
    let mut rng = Rng::with_seed(seed);
    let (letters, law) = match rng.u8(..3) {
        0 => (vec![0, 1, 1, 2, 2, 2], "{0: 1/6, 1: 1/3, 2: 1/2}"),
        1 => (vec![0, 1, 2], "uniform(0, 2)"),
        _ => ((0..8).collect(), "uniform(0, 7)"),
    };
    let (is_symbolic, returns) = (rng.u8(..4) == 0, rng.u8(..5) == 0);
    let mut writer =
        Writer { rng, text: String::new(), code: Vec::new(), is_symbolic, returns, letters, breaks: Vec::new() };
    writer.phase(true);
    if writer.rng.u8(..4) == 0 {
        writer.phase(false);
    }
    let Writer { text, code, .. } = writer;
    let measure = if returns { "measure: return" } else { "cost: explicit" };
    let draws = if text.contains("pick(") { "; draw: pick(a, b) ~ uniform(a, b)" } else { "" };
    let source = format!(
        "int pick(int, int), coin(void), any(void);\n// Toanalyze: f(S, N); S[N] ~ {law}; {measure}{draws}\n\
         int f(const unsigned char *s, int n) {{\nint x = 0, y = 0, m = 0, c = 0, w = 0, k = 0, r = 0;\n{text}return r;\n}}\n"
    );
    Case { has_chance: text.contains("Probability: p"), has_unknown: text.contains("any()"), source, code }
}

impl Writer {
    /// One loop. Only the first may read the array.
    fn phase(&mut self, is_first: bool) {
        let below_n = || Test::Holds(term!(s => s[X] < s[N], "x < n"));
        if !is_first && self.rng.bool() {
            let gap = self.rng.i64(0..4);
            let above = Test::Holds(term!(s => s[X] > gap, "x > {gap}"));
            return self.repeat(above, |it| it.maybe(|it| it.add(X, -1), |it| it.extra()));
        }
        self.set(X, term!(_s => 0, "0"));
        match self.rng.u8(if is_first { 0..11 } else { 0..7 }) {
            0 | 1 => self.repeat(below_n(), |it| {
                it.extra();
                it.maybe(Writer::progress, Writer::setback);
            }),
            2 => {
                self.add(X, 2);
                let inside = Test::Holds(term!(s => 0 < s[X] && s[X] < s[N], "0 < x && x < n"));
                self.repeat(inside, |it| it.maybe(|it| it.add(X, 1), |it| it.add(X, -1)));
                self.earn(term!(s => s[X] > 0, "x > 0"));
            }
            3 => self.repeat(Test::Holds(term!(_s => 1, "1")), |it| {
                it.modes();
                let test = it.test();
                it.choose(test, |it| it.maybe(Writer::leave, Writer::modes), Writer::extra);
            }),
            4 => self.repeat(below_n(), |it| {
                it.maybe(Writer::modes, Writer::modes);
                it.extra();
                it.add(X, 1);
            }),
            5 => self.repeat(below_n(), |it| {
                let start = [term!(s => s[X], "x"), term!(s => s[N], "n"), term!(_s => 2, "2")];
                let start = it.rng.choice(start).unwrap();
                it.set(Y, start);
                it.repeat(Test::Holds(term!(s => s[Y] > 0, "y > 0")), |it| {
                    let step = it.rng.i64(-2..0);
                    it.maybe(|it| it.add(Y, step), |_| {});
                });
                it.progress();
            }),
            6 => {
                self.pick(W, 0, 63);
                self.repeat(Test::Holds(term!(s => s[W] != 0, "w != 0")), Writer::bits);
            }
            7 | 8 => self.repeat(below_n(), |it| {
                it.read();
                let letter = it.rng.i64(0..3);
                let tests = [
                    term!(s => s[C] == letter, "c == {letter}"),
                    term!(s => s[C] % 3 > letter - 1 && s[M] == 0, "c % 3 >= {letter} && m == 0"),
                    term!(s => s[X] > 0 && s[K] < s[C], "x > 0 && s[x - 1] < c"),
                ];
                let test = it.rng.choice(tests).unwrap();
                let looks_back = test.0.contains("s[");
                it.choose(Test::Holds(test), Writer::modes, Writer::modes);
                it.code.extend(looks_back.then(|| Op::Set(K, Rc::new(|s| s[C]))));
                it.set(C, term!(_s => 0, "0"));
                it.add(X, 1);
            }),
            _ => self.repeat(below_n(), |it| {
                it.read();
                let (rounds, mask) = (it.rng.i64(2..5), it.rng.i64(1..16));
                it.set(W, term!(s => s[W] ^ s[C], "w ^ c"));
                it.set(C, term!(_s => 0, "0"));
                it.set(K, term!(_s => 0, "0"));
                it.repeat(Test::Holds(term!(s => s[K] < rounds, "k < {rounds}")), |it| {
                    let odd = |it: &mut Writer| {
                        it.set(W, term!(s => (s[W] >> 1) ^ mask, "(w >> 1) ^ {mask}"));
                        it.earn(term!(_s => 2, "2"));
                    };
                    it.choose(Test::Holds(term!(s => s[W] & 1, "w & 1")), odd, |it| {
                        it.set(W, term!(s => s[W] >> 1, "w >> 1"))
                    });
                    it.add(K, 1);
                });
                it.add(X, 1);
            }),
        }
    }

    fn progress(&mut self) {
        match self.rng.u8(..7) {
            0 => self.add(X, 2),
            1 => {
                self.pick(C, 0, 2);
                self.set(X, term!(s => s[X] + s[C], "x + c"));
                self.set(C, term!(_s => 0, "0"));
            }
            2 => {
                self.text += "c = pick(0, n - 1);\n";
                self.code.push(Op::Pick(C, Rc::new(|s| (0..s[N]).collect())));
                self.choose(Test::Holds(term!(s => s[C] >= s[X], "c >= x")), |it| it.add(X, 1), |_| {});
                self.set(C, term!(_s => 0, "0"));
            }
            _ => self.add(X, 1),
        }
    }

    fn setback(&mut self) {
        match self.rng.u8(..8) {
            0 => self.set(X, term!(_s => 0, "0")),
            1 => self.add(X, -1),
            2 => self.choose(Test::Holds(term!(s => s[X] > 0, "x > 0")), |it| it.add(X, -1), |_| {}),
            3 => self.maybe(Writer::leave, |_| {}),
            4 => self.modes(),
            _ => {}
        }
    }

    fn modes(&mut self) {
        let mode = self.rng.i64(0..3);
        match self.rng.u8(..5) {
            0 => self.set(M, term!(s => (s[M] + 1) % 3, "(m + 1) % 3")),
            1 => self.choose(
                Test::Holds(term!(s => s[M] < 2, "m < 2")),
                |it| it.add(M, 1),
                |it| it.earn(term!(_s => 3, "3")),
            ),
            2 => self.earn(term!(s => s[M], "m")),
            _ => self.choose(
                Test::Holds(term!(s => s[M] != mode, "m != {mode}")),
                |it| {
                    it.set(M, term!(_s => mode, "{mode}"));
                    it.earn(term!(_s => 1, "1"));
                },
                |_| {},
            ),
        }
    }

    fn bits(&mut self) {
        let mask = self.rng.i64(1..64);
        let tests = [
            term!(s => s[W] & 1, "w & 1"),
            term!(s => s[W] & mask == mask & 6, "(w & {mask}) == ({mask} & 6)"),
            term!(s => (s[W] ^ s[W] >> 2) < mask, "(w ^ w >> 2) < {mask}"),
            term!(s => (s[W] + mask) & 8 != 0, "(w + {mask}) & 8"),
            term!(s => -s[W] & s[W] > 2, "(-w & w) > 2"),
            term!(s => ((s[W] << 2) as i8) < 0, "(signed char)(w << 2) < 0"),
            term!(s => (s[W] | mask) % 5 == 1, "(w | {mask}) % 5 == 1"),
        ];
        let steps = [
            term!(s => s[W] >> 1, "w >> 1"),
            term!(s => s[W] & (s[W] - 1), "w & (w - 1)"),
            term!(s => s[W] << 1 & 63, "(w << 1) & 63"),
            term!(s => s[W] / 3, "w / 3"),
        ];
        let (test, step) = (self.rng.choice(tests).unwrap(), self.rng.choice(steps).unwrap());
        self.choose(Test::Holds(test), |it| it.earn(term!(_s => 2, "2")), |_| {});
        self.set(W, step);
    }

    fn extra(&mut self) {
        match self.rng.u8(..14) {
            0 => {
                let coin = self.coin();
                self.repeat(Test::Holds(term!(_s => 1, "1")), |it| it.choose(coin, Writer::leave, |_| {}));
            }
            1 => self.earn(term!(s => s[X].max(0), "x > 0 ? x : 0")),
            2 => self.maybe(|it| it.earn(term!(_s => 4, "4")), |_| {}),
            3 => self.choose(Test::Unknown, |it| it.earn(term!(_s => 2, "2")), Writer::modes),
            4 if self.returns => self.maybe(|it| it.set(R, term!(_s => 0, "0")), |it| it.add(R, -1)),
            _ => {}
        }
    }

    fn test(&mut self) -> Test {
        let mode = self.rng.i64(0..3);
        if self.rng.bool() { self.coin() } else { Test::Holds(term!(s => s[M] != mode, "m != {mode}")) }
    }

    fn coin(&mut self) -> Test {
        let known = self.rng.choice([(1, 2), (3, 4), (3, 4), (2, 3), (9, 10), (1, 3)]);
        Test::Coin(known.filter(|_| !self.is_symbolic || self.rng.u8(..4) == 0))
    }

    fn maybe(&mut self, yes: impl FnOnce(&mut Writer), no: impl FnOnce(&mut Writer)) {
        let coin = self.coin();
        self.choose(coin, yes, no);
    }

    fn choose(&mut self, test: Test, yes: impl FnOnce(&mut Writer), no: impl FnOnce(&mut Writer)) {
        let skip = self.open("if", test);
        yes(self);
        self.text += "} else {\n";
        let over = self.jump();
        self.land(skip);
        no(self);
        self.text += "}\n";
        self.land(over);
    }

    /// Each round costs 1.
    fn repeat(&mut self, test: Test, body: impl FnOnce(&mut Writer)) {
        let (head, outer) = (self.code.len(), std::mem::take(&mut self.breaks));
        self.code.push(Op::Head);
        let exit = self.open("while", test);
        if !self.returns {
            self.earn(term!(_s => 1, "1"));
        }
        body(self);
        self.text += "}\n";
        self.code.push(Op::Jump(head));
        std::mem::replace(&mut self.breaks, outer).into_iter().chain([exit]).for_each(|jump| self.land(jump));
    }

    /// Gives the jump that is taken where the test fails.
    fn open(&mut self, word: &str, test: Test) -> usize {
        let (text, op) = match test {
            Test::Holds(Term(text, value)) => (format!("{word} ({text})"), Op::SkipIf(value)),
            Test::Unknown => (format!("{word} (any())"), Op::SkipIfUnknown),
            Test::Coin(chance) => {
                let written = chance.map_or("p".into(), |(top, bottom)| format!("{top}/{bottom}"));
                (format!("// Probability: {written}\n{word} (coin())"), Op::SkipWith(chance))
            }
        };
        self.text += &format!("{text} {{\n");
        self.code.push(op);
        self.jump()
    }

    fn jump(&mut self) -> usize {
        self.code.push(Op::Jump(0));
        self.code.len() - 1
    }

    fn land(&mut self, jump: usize) {
        self.code[jump] = Op::Jump(self.code.len());
    }

    fn leave(&mut self) {
        self.text += "break;\n";
        let jump = self.jump();
        self.breaks.push(jump);
    }

    fn set(&mut self, variable: usize, Term(text, value): Term) {
        self.text += &format!("{} = {text};\n", NAMES[variable]);
        self.code.push(Op::Set(variable, value));
    }

    fn add(&mut self, variable: usize, step: i64) {
        self.set(variable, term!(s => s[variable] + step, "{} + {step}", NAMES[variable]));
    }

    fn earn(&mut self, Term(text, value): Term) {
        if self.returns {
            return self.set(R, term!(s => s[R] + value(s), "r + ({text})"));
        }
        self.text += &format!("{{ int due = {text};\n// Cost: due\n}}\n");
        self.code.push(Op::Cost(value));
    }

    fn pick(&mut self, variable: usize, low: i64, high: i64) {
        self.text += &format!("{} = pick({low}, {high});\n", NAMES[variable]);
        self.code.push(Op::Pick(variable, Rc::new(move |_| (low..=high).collect())));
    }

    fn read(&mut self) {
        let letters = self.letters.clone();
        self.text += "c = s[x];\n";
        self.code.push(Op::Pick(C, Rc::new(move |_| letters.clone())));
    }
}
