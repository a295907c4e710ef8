//! Random annotations, and their inputs listed without the help of the code under test.

use super::{Case, Generator, Measure};
use crate::gcc::USER_MODEL;
use costdist_algebra::Rat;
use costdist_algebra::number::ratio;
use costdist_analysis::Values;

#[derive(Clone)]
pub struct Argument {
    /// The C type of a parameter. A field or a global has none, and is set by `with:`.
    pub kind: Option<&'static str>,
    /// What the C code calls it.
    pub place: &'static str,
    /// What the annotation calls it.
    name: &'static str,
    law: Law,
    /// The input is the size of this.
    pub shape: Option<Shape>,
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub place: &'static str,
    /// In the annotation, and in C. `SIZE` stands for its size.
    pub written: &'static str,
    pub built: &'static str,
}

/// The random elements of `d`.
#[derive(Clone)]
pub struct Elements {
    /// None if it is the first argument.
    length: Option<i64>,
    /// None for a permutation.
    law: Option<Law>,
}

/// One input with its probability.
#[derive(Clone)]
pub struct Point {
    pub arguments: Vec<i64>,
    pub elements: Vec<i64>,
    pub mass: Rat,
}

#[derive(Clone)]
enum Law {
    Unknown,
    Constant(i64),
    Symbolic,
    Uniform(Limit, Limit),
    Points([i64; 3]),
    Bernoulli,
    Binomial,
    /// In proportion to the value, on `1..=n`.
    Rising,
}

#[derive(Clone, Copy)]
enum Limit {
    Number(i64),
    /// A multiple of a parameter.
    Times(i64, &'static str),
    FirstArgument,
}

const NAMES: [&str; 3] = ["X", "Y", "Z"];
/// The most inputs that one setting may have.
const MAX_POINTS: usize = 800;

impl Generator {
    pub(super) fn arguments(&mut self, count: usize) -> Vec<Argument> {
        use Limit::*;
        let mut arguments: Vec<Argument> = Vec::new();
        for index in 0..count {
            let (kind, place) = match self.random.u32(..20) {
                0 => (None, ["cfg->length", "cfg->taps", "blocks"][index]),
                1 if index == 0 && count < 3 => (None, "blocks"),
                _ => (Some(self.integer_type()), ["n", "m", "k"][index]),
            };
            let is_signed = matches!(kind, Some("int" | "long" | "short" | "int8_t"));
            let follows = matches!(arguments.first(), Some(Argument { law: Law::Uniform(Number(1..), _), .. }));
            let law = match self.random.u32(..24) {
                0..=4 => Law::Symbolic,
                5 if index > 0 => Law::Constant(self.random.i64(0..7)),
                6 if self.reads_data && index > 0 => Law::Unknown,
                7..=9 if follows => Law::Uniform(Number(self.random.i64(0..2)), FirstArgument),
                10 if is_signed || self.is_wild => Law::Uniform(Times(-1, "n"), Times(1, "n")),
                11 if is_signed => Law::Uniform(Number(-2), Times(1, "n")),
                12 => Law::Uniform(Number(self.random.i64(0..3)), Number(self.random.i64(3..10))),
                13 => Law::Points([self.random.i64(0..3), self.random.i64(3..9), *self.pick(&[9, 16, 33, 100])]),
                14 => self
                    .pick(&[Law::Bernoulli, Law::Binomial, Law::Rising, Law::Uniform(Times(1, "n"), Times(2, "n"))])
                    .clone(),
                15..=17 if index > 0 => Law::Uniform(Number(1), Times(1, "m")),
                _ => Law::Uniform(Number(*self.pick(&[0, 1, 1])), Times(1, "n")),
            };
            arguments.push(Argument { kind, place, name: NAMES[index], law, shape: None });
        }
        arguments
    }

    /// The size of a shape, and a number `m`.
    pub(super) fn shaped_arguments(&mut self, shape: Shape) -> Vec<Argument> {
        let size = if self.chance(60) {
            Law::Symbolic
        } else {
            Law::Uniform(Limit::Number(self.random.i64(0..2)), Limit::Times(1, "n"))
        };
        let number = if self.chance(50) { Law::Symbolic } else { Law::Constant(self.random.i64(0..4)) };
        vec![
            Argument { kind: None, place: shape.place, name: NAMES[0], law: size, shape: Some(shape) },
            Argument { kind: Some("int"), place: "m", name: NAMES[1], law: number, shape: None },
        ]
    }

    pub(super) fn elements(&mut self, first: &Argument) -> Elements {
        self.note("random array");
        let is_length = matches!(first.law, Law::Symbolic | Law::Uniform(Limit::Number(0..), Limit::Times(..)));
        let uniform = |low, high| Some(Law::Uniform(Limit::Number(low), Limit::Number(high)));
        let laws =
            [uniform(0, 1), uniform(0, 2), uniform(1, 3), Some(Law::Bernoulli), Some(Law::Points([0, 2, 5])), None];
        Elements {
            length: (!is_length || self.chance(20)).then(|| self.random.i64(3..6)),
            law: self.pick(&laws).clone(),
        }
    }

    /// A length, a key that may lie on either side of the elements' limits, and the elements.
    pub(super) fn inputs_of_trials(&mut self) -> (Vec<Argument>, Option<Elements>) {
        use Limit::*;
        let uniform = |low, high| Law::Uniform(Number(low), high);
        let length = if self.chance(75) { Law::Symbolic } else { uniform(self.random.i64(0..2), Times(1, "n")) };
        let key = match self.random.u32(..10) {
            0 | 1 => Law::Constant(self.random.i64(0..4)),
            2 => uniform(0, Number(2)),
            3 => uniform(1, Times(1, "m")),
            _ => Law::Symbolic,
        };
        let law = match self.random.u32(..10) {
            0 | 1 => None,
            2 | 3 => Some(Law::Bernoulli),
            4 | 5 => Some(uniform(1, Times(1, "m"))),
            6 => Some(Law::Points([0, 2, 5])),
            _ => Some(uniform(self.random.i64(-1..2), Number(self.random.i64(1..3)))),
        };
        let argument = |place, name, law| Argument { kind: Some("int"), place, name, law, shape: None };
        (vec![argument("n", NAMES[0], length), argument("m", NAMES[1], key)], Some(Elements { length: None, law }))
    }
}

impl Case {
    pub(super) fn annotation(&self) -> String {
        let spelling = |argument: &Argument| match argument.law {
            Law::Unknown => "_".to_owned(),
            Law::Constant(value) => value.to_string(),
            _ => argument.name.to_owned(),
        };
        let (passed, set): (Vec<_>, Vec<_>) = self.arguments.iter().partition(|argument| argument.kind.is_some());
        let array = if self.elements.is_some() { "D" } else { "_" };
        let passed: String = passed.into_iter().map(|argument| format!(", {}", spelling(argument))).collect();
        let mut lines = vec![format!("Toanalyze: f(_, {array}, _{passed})")];
        lines.extend(self.arguments.iter().filter_map(|argument| match argument.law {
            Law::Rising => Some(format!("P({0}) = c(1 <= {0}) * c({0} <= n) * 2 * {0} / (n * (n + 1))", argument.name)),
            _ => Some(format!("{} ~ {}", argument.name, argument.law.spelling()?)),
        }));
        lines.extend(self.elements.as_ref().map(|Elements { length, law }| {
            let length = length.map_or(NAMES[0].to_owned(), |length| length.to_string());
            format!("D[{length}] ~ {}", law.as_ref().and_then(Law::spelling).unwrap_or("permutation".into()))
        }));
        let set = set.into_iter().filter(|argument| !matches!(argument.law, Law::Unknown));
        let value = |it: &Argument| it.shape.map_or("SIZE", |shape| shape.written).replace("SIZE", &spelling(it));
        lines.extend(set.map(|argument| format!("with: {} = {}", argument.place, value(argument))));
        lines.extend(self.features.contains("library").then(|| "library: counted".into()));
        lines.extend(match self.measure {
            Measure::Assignments => None,
            Measure::Return => Some("measure: return".into()),
            Measure::Iterations => Some("cost: iterations".into()),
            Measure::Explicit => Some("cost: explicit".into()),
            Measure::Operations => Some("cost: operations".into()),
            Measure::UserModel => Some(format!("cost: {USER_MODEL}")),
        });
        format!("// {}\n", lines.join("\n//   "))
    }

    /// Values for every parameter that the annotation may have, from the smallest to moderate ones.
    pub fn settings(&self) -> Vec<Values> {
        let mut random = fastrand::Rng::with_seed(self.seed);
        let largest = if self.elements.is_some() || self.features.contains("coin") {
            5
        } else {
            [40, 17, 8][self.arguments.len() - 1]
        };
        let mut ranges = vec![1..=1, 1..=3, 2..=largest.min(6), 4..=largest.min(10), largest / 2..=largest];
        ranges.extend((self.features.contains("narrow") && largest == 40).then_some(120..=300));
        let setting = |range: std::ops::RangeInclusive<i64>| {
            let chances = if *range.end() == 3 { 0..6 } else { 1..5 };
            let mut values = Values::from([("p".into(), ratio(random.i64(chances), 5))]);
            values.extend(["n", "m"].map(|name| (name.into(), random.i64(range.clone()).into())));
            for argument in self.arguments.iter().filter(|argument| matches!(argument.law, Law::Symbolic)) {
                let may_be_negative = self.elements.is_none() && matches!(argument.kind, Some("int" | "long"));
                let lowered = if *range.end() > 3 { 0 } else { random.i64(0..=if may_be_negative { 4 } else { 1 }) };
                values.insert(argument.name.into(), (random.i64(range.clone()) - lowered).into());
            }
            values
        };
        ranges.into_iter().map(setting).collect()
    }

    /// All inputs at these values, unless there are too many. `pattern` chooses the unknown arguments.
    pub fn points(&self, values: &Values, pattern: usize) -> Option<Vec<Point>> {
        let mut points = vec![Point { arguments: Vec::new(), elements: Vec::new(), mass: Rat::ONE }];
        for argument in &self.arguments {
            points = extend(
                &points,
                |point| argument.law.outcomes(argument.name, values, point, pattern),
                |point| &mut point.arguments,
            )?;
        }
        let Some(Elements { length, law }) = &self.elements else { return Some(points) };
        let length = |point: &Point| length.unwrap_or(point.arguments[0]);
        let (mut complete, mut partial): (Vec<_>, Vec<_>) = (Vec::new(), points);
        while !partial.is_empty() {
            complete.extend(partial.extract_if(.., |point| point.elements.len() as i64 >= length(point)));
            let next = |point: &Point| match law {
                Some(law) => law.outcomes("", values, point, pattern),
                None => evenly((1..=length(point)).filter(|value| !point.elements.contains(value)).collect()),
            };
            partial = extend(&partial, next, |point| &mut point.elements)?;
        }
        Some(complete)
    }

    pub fn has_unknowns(&self) -> bool {
        self.features.contains("data") || self.arguments.iter().any(|argument| matches!(argument.law, Law::Unknown))
    }

    /// `values`, with the inputs of `point` under their names.
    pub fn name_inputs(&self, values: &Values, point: &Point) -> Values {
        let inputs = self
            .arguments
            .iter()
            .zip(&point.arguments)
            .map(|(argument, value)| (argument.name.into(), (*value).into()));
        values.clone().into_iter().chain(inputs).collect()
    }
}

impl Law {
    fn spelling(&self) -> Option<String> {
        let limit = |limit: &Limit| match *limit {
            Limit::Number(value) => value.to_string(),
            Limit::Times(1, name) => name.to_owned(),
            Limit::Times(factor, name) => format!("{factor}*{name}"),
            Limit::FirstArgument => NAMES[0].to_owned(),
        };
        match self {
            Law::Uniform(low, high) => Some(format!("uniform({}, {})", limit(low), limit(high))),
            Law::Points([a, b, c]) => Some(format!("{{{a}: 1/2, {b}: 1/3, {c}: 1/6}}")),
            Law::Bernoulli => Some("bernoulli(p)".into()),
            Law::Binomial => Some("binomial(n, p)".into()),
            Law::Unknown | Law::Constant(_) | Law::Symbolic | Law::Rising => None,
        }
    }

    fn outcomes(&self, name: &str, values: &Values, earlier: &Point, pattern: usize) -> Vec<(i64, Rat)> {
        let parameter = |name: &str| i64::try_from(values[name].numerator()).unwrap();
        let limit = |limit: &Limit| match *limit {
            Limit::Number(value) => value,
            Limit::Times(factor, name) => factor * parameter(name),
            Limit::FirstArgument => earlier.arguments[0],
        };
        let successes = |trials: i64| {
            let after_one_more = |row: Vec<Rat>, _| {
                let at = |index: usize| row.get(index).cloned().unwrap_or_default();
                (0..=row.len())
                    .map(|k| at(k) * (Rat::ONE - &values["p"]) + at(k.wrapping_sub(1)) * &values["p"])
                    .collect()
            };
            (0..).zip((0..trials).fold(vec![Rat::ONE], after_one_more)).collect()
        };
        let n = parameter("n");
        match self {
            Law::Unknown => evenly(vec![[0, 1, 7, 2, 12][pattern]]),
            Law::Constant(value) => evenly(vec![*value]),
            Law::Symbolic => evenly(vec![parameter(name)]),
            Law::Uniform(low, high) => evenly((limit(low)..=limit(high)).collect()),
            Law::Points(points) => points.iter().copied().zip([2, 3, 6].map(|share| ratio(1, share))).collect(),
            Law::Bernoulli => successes(1),
            Law::Binomial => successes(n),
            Law::Rising => (1..=n).map(|value| (value, ratio(2 * value, n * (n + 1)))).collect(),
        }
    }
}

fn evenly(values: Vec<i64>) -> Vec<(i64, Rat)> {
    values.iter().map(|value| (*value, ratio(1, values.len()))).collect()
}

fn extend(
    points: &[Point],
    next: impl Fn(&Point) -> Vec<(i64, Rat)>,
    list: fn(&mut Point) -> &mut Vec<i64>,
) -> Option<Vec<Point>> {
    let mut extended = Vec::new();
    for point in points {
        for (value, mass) in next(point).into_iter().filter(|(_, mass)| *mass != Rat::ZERO) {
            extended.push(Point { mass: &point.mass * mass, ..point.clone() });
            list(extended.last_mut().unwrap()).push(value);
        }
    }
    (extended.len() <= MAX_POINTS).then_some(extended)
}
