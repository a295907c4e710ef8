//! Random annotated C functions, most of them of the kinds that people write.

mod expressions;
mod helpers;
mod inputs;
mod loops;
mod memory;
mod ranking;
mod recursion;
mod searches;
mod shapes;
mod source;
mod statements;
mod structures;
mod trials;

pub use inputs::{Argument, Elements, Point};
pub use source::{Case, Measure, PRELUDE};

use fastrand::Rng;
use source::{Function, Statement};
use std::collections::BTreeSet;

/// What the functions are about. Each kind has its own function for each seed.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    General,
    Memory,
    Ranking,
    Shapes,
    Searches,
}

impl Kind {
    pub const ALL: [Kind; 5] = [Kind::General, Kind::Memory, Kind::Ranking, Kind::Shapes, Kind::Searches];

    pub fn name(self) -> &'static str {
        match self {
            Kind::General => "general",
            Kind::Memory => "memory",
            Kind::Ranking => "ranking",
            Kind::Shapes => "shapes",
            Kind::Searches => "searches",
        }
    }
}

pub fn generate(kind: Kind, seed: u64) -> Case {
    let mut generator = Generator { random: Rng::with_seed(seed), ..Generator::default() };
    let (main, arguments, elements) = match kind {
        Kind::General => generator.general(),
        Kind::Memory => generator.focused(55, Generator::memory),
        Kind::Ranking => generator.focused(25, Generator::ranking),
        Kind::Shapes => generator.shapes(),
        Kind::Searches => generator.searches(),
    };
    let Generator { helpers, declarations, measure, features, .. } = generator;
    let functions = helpers.into_iter().chain([main]).collect();
    Case { seed, declarations, functions, arguments, elements, measure, features }
}

/// The annotated function and its inputs.
type Main = (Function, Vec<Argument>, Option<Elements>);

#[derive(Default)]
struct Generator {
    random: Rng,
    scope: Scope,
    /// How many more loops and branches the case may get.
    budget: u32,
    /// For fresh names.
    names: u32,
    /// Whether the case leaves the beaten track of `int` counters and affine bounds.
    is_wild: bool,
    /// Whether it may branch on `d[i]` and `sensor()`.
    reads_data: bool,
    flips: bool,
    measure: Measure,
    declarations: Vec<String>,
    structures: Vec<structures::Type>,
    objects: Vec<structures::Object>,
    /// The place that was written last.
    changed: Option<structures::Place>,
    helpers: Vec<Function>,
    features: BTreeSet<&'static str>,
}

#[derive(Clone, Default)]
struct Scope {
    /// What bounds are made of: parameters, and locals computed from them.
    sizes: Vec<String>,
    counters: Vec<String>,
    /// Locals that statements may change freely.
    totals: Vec<String>,
    can_break: bool,
    can_continue: bool,
    /// The function has the label `done`.
    can_jump: bool,
    depth: u32,
}

impl Generator {
    fn general(&mut self) -> Main {
        self.is_wild = self.chance(30);
        self.reads_data = self.chance(22);
        self.flips = !self.reads_data && self.chance(4);
        self.budget = *self.pick(&[1, 1, 2, 2, 2, 3, 3, 4, 5]) + if self.is_wild { self.random.u32(..3) } else { 0 };
        use Measure::*;
        self.measure = *self.pick(&[
            Assignments,
            Assignments,
            Assignments,
            Assignments,
            Assignments,
            Assignments,
            Assignments,
            Iterations,
            Return,
            Return,
        ]);
        if self.chance(12) {
            self.measure = *self.pick(&[Explicit, Operations, UserModel]);
        }
        let runs_trials = self.chance(20);
        let (arguments, elements) = if runs_trials {
            (self.flips, self.measure) = (self.chance(10), if self.chance(30) { Return } else { self.measure });
            self.inputs_of_trials()
        } else {
            let count = *self.pick(&[1, 1, 1, 2, 2, 2, 3]);
            let arguments = self.arguments(count);
            let elements = (self.reads_data && self.chance(40)).then(|| self.elements(&arguments[0]));
            (arguments, elements)
        };
        let (head, sizes) = signature(&arguments);
        let main = if runs_trials { self.trials(head) } else { self.function(head, sizes) };
        (main, arguments, elements)
    }

    /// Plain inputs, so that all that is hard lies in what `write` makes. `returning` percent measure their result.
    fn focused(&mut self, returning: u32, write: fn(&mut Self, String, Vec<String>) -> Function) -> Main {
        use Measure::*;
        self.measure = match self.chance(returning) {
            true => Return,
            false => {
                *self.pick(&[Assignments, Assignments, Assignments, Iterations, Iterations, Operations, UserModel])
            }
        };
        let count = *self.pick(&[1, 2, 2]);
        let arguments = self.arguments(count);
        let (head, sizes) = signature(&arguments);
        let main = write(self, head, sizes);
        let elements = (self.features.contains("data") && self.chance(15)).then(|| self.elements(&arguments[0]));
        (main, arguments, elements)
    }

    fn function(&mut self, head: String, sizes: Vec<String>) -> Function {
        let scope = Scope { sizes, totals: vec!["s".into()], can_jump: self.chance(8), ..Scope::default() };
        let outer = std::mem::replace(&mut self.scope, scope);
        let mut body = vec![Statement::step("int s = 0;")];
        if self.chance(25) {
            body.push(Statement::step(format!("int t = {};", self.random.u8(..3))));
            self.scope.totals.push("t".into());
        }
        let result = if self.chance(70) { "s".into() } else { format!("s + {}", self.bound()) };
        body.append(&mut self.block(true));
        if self.scope.can_jump {
            body.extend([Statement::free("done:;"), Statement::step("a[0] = 0;")]);
        }
        self.scope = outer;
        Function { head, body, result }
    }

    fn chance(&mut self, percent: u32) -> bool {
        self.random.u32(..100) < percent
    }

    fn pick<'a, T>(&mut self, options: &'a [T]) -> &'a T {
        &options[self.random.usize(..options.len())]
    }

    /// A number below `common`, or in a wild case below `all`.
    fn choice(&mut self, common: u32, all: u32) -> u32 {
        self.random.u32(..if self.is_wild { all } else { common })
    }

    fn fresh(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    fn note(&mut self, feature: &'static str) {
        self.features.insert(feature);
    }

    fn integer_type(&mut self) -> &'static str {
        if !self.chance(if self.is_wild { 40 } else { 12 }) {
            return "int";
        }
        let kind = *self
            .pick(&["unsigned", "unsigned", "size_t", "uint32_t", "long", "uint8_t", "uint16_t", "int8_t", "short"]);
        match kind {
            "long" => {}
            "unsigned" | "size_t" | "uint32_t" => self.note("unsigned"),
            _ => self.note("narrow"),
        }
        kind
    }
}

/// The head of `f`, and what it calls its inputs.
fn signature(arguments: &[Argument]) -> (String, Vec<String>) {
    let declared = arguments.iter().filter_map(|argument| Some(format!(", {} {}", argument.kind?, argument.place)));
    let head = format!("int f(float *a, int *d, struct config *cfg{})", declared.collect::<String>());
    (head, arguments.iter().map(|argument| argument.place.to_owned()).collect())
}
