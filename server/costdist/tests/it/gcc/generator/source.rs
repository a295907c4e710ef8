//! A generated case as a tree, which is printed once for the analysis and once for gcc, and can be shrunk.

use super::{Argument, Elements};
use std::collections::BTreeSet;
use std::fmt::Write;

/// What every case may use.
pub const PRELUDE: &str = "#include <ctype.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#define MIN(x, y) ((x) < (y) ? (x) : (y))
#define MAX(x, y) ((x) > (y) ? (x) : (y))
struct config { int length; uint16_t taps; int used; };
static const int widths[4] = {3, 1, 4, 2};
int blocks;
int sensor(void);
";

#[derive(Clone)]
pub struct Case {
    pub seed: u64,
    /// Types, globals and prototypes. Each name in them is `g` and a number, or `T` or `v` and a number.
    pub declarations: Vec<String>,
    /// The last is `f`, which is annotated.
    pub functions: Vec<Function>,
    pub arguments: Vec<Argument>,
    pub elements: Option<Elements>,
    pub measure: Measure,
    /// The kinds of construct in it, for the statistics.
    pub features: BTreeSet<&'static str>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Measure {
    #[default]
    Assignments,
    Iterations,
    Explicit,
    Return,
    /// For these two the case does not count for itself; gcc runs the instrumented code.
    Operations,
    UserModel,
}

#[derive(Clone)]
pub struct Function {
    pub head: String,
    pub body: Vec<Statement>,
    pub result: String,
}

#[derive(Clone)]
pub enum Statement {
    /// With the number of steps that it is in the assignments model.
    Line(String, u32),
    /// A `// Cost:` comment, on a statement that costs nothing.
    Cost(String),
    /// `head { body } tail`.
    Loop { head: String, body: Vec<Statement>, tail: String },
    /// `head { body } else { otherwise }`, for `if`, `switch` and plain blocks.
    Branch { head: String, body: Vec<Statement>, otherwise: Vec<Statement> },
}

/// The head of a branch that holds with probability 1/3.
pub const COIN: &str = "if (sensor() == 1)";
/// Marks each place where the compiled code burns fuel.
const LAP: &str = "/*.*/";

impl Case {
    /// What a user would write.
    pub fn source(&self) -> String {
        format!("{PRELUDE}\n{}", self.excerpt())
    }

    /// The same without the prelude.
    pub fn excerpt(&self) -> String {
        self.annotation() + &self.print(None)
    }

    /// The C for gcc, with `case_{number}`. `instrumented` is costdist's version of the source, if that is to be run.
    pub fn runnable(&self, number: usize, instrumented: Option<&str>) -> String {
        let functions = match instrumented {
            Some(text) => text.replace(PRELUDE, "").replace(COIN, "if (driver_coin())"),
            None => self.print(Some(self.measure)).replace(COIN, "if (driver_coin())"),
        };
        let is_numbered =
            |word: &&str| word.strip_prefix(['g', 'T', 'v']).is_some_and(|rest| rest.parse::<u32>().is_ok());
        let words = functions.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        let own_names: BTreeSet<&str> = words
            .filter(|word| is_numbered(word) || word.starts_with("costdist_str") || word.starts_with("costdist_mem"))
            .chain(["f", "costdist_add", "costdist_run"])
            .collect();
        let mut text: String =
            own_names.iter().map(|name| format!("#undef {name}\n#define {name} {name}_{number}\n")).collect();
        text += &functions.replace(LAP, "driver_burn();");
        writeln!(text, "long long case_{number}(const long long *x) {{\n  extern int costdist_last;\n  struct config config = {{0}}, *cfg = &config;").unwrap();
        let mut call = "f(driver_sink, driver_data, cfg".to_owned();
        for (index, argument) in self.arguments.iter().enumerate() {
            match (argument.kind, argument.shape) {
                (_, Some(shape)) => writeln!(text, "  {}", shape.building(&format!("x[{index}]"))).unwrap(),
                (Some(_), _) => write!(call, ", x[{index}]").unwrap(),
                (None, _) => writeln!(text, "  {} = x[{index}];", argument.place).unwrap(),
            }
        }
        let result = if self.measure == Measure::Return { "" } else { ", costdist_steps" };
        text + &format!("  costdist_last = 0;\n  return {call}){result};\n}}\n")
    }

    /// Every case that lacks one statement of this one, or has a body in place of its loop or branch.
    pub fn smaller(&self) -> Vec<Case> {
        let mut cases = Vec::new();
        for (index, function) in self.functions.iter().enumerate() {
            let with = |change: &dyn Fn(&mut Vec<Function>)| {
                let mut case = self.clone();
                change(&mut case.functions);
                case
            };
            cases.extend((index + 1 < self.functions.len()).then(|| with(&|functions| drop(functions.remove(index)))));
            cases.extend(
                smaller(&function.body).iter().map(|body| with(&|functions| functions[index].body.clone_from(body))),
            );
            cases.extend((function.result != "0").then(|| with(&|functions| functions[index].result = "0".into())));
        }
        cases
    }

    fn print(&self, counting: Option<Measure>) -> String {
        let mut text: String = self.declarations.iter().map(|line| format!("{line}\n")).collect();
        for function in &self.functions {
            writeln!(text, "{} {{ {LAP}", function.head).unwrap();
            print(&function.body, 1, counting, &mut text);
            writeln!(text, "  return {};\n}}", function.result).unwrap();
        }
        text
    }
}

impl Function {
    pub fn replace(&mut self, from: &str, to: &str) {
        self.result = self.result.replace(from, to);
        self.body.iter_mut().for_each(|statement| statement.replace(from, to));
    }
}

impl Statement {
    fn replace(&mut self, from: &str, to: &str) {
        let (text, inner) = match self {
            Statement::Line(text, _) | Statement::Cost(text) => (text, Vec::new()),
            Statement::Loop { head, body, .. } => (head, body.iter_mut().collect()),
            Statement::Branch { head, body, otherwise } => (head, body.iter_mut().chain(otherwise).collect()),
        };
        *text = text.replace(from, to);
        inner.into_iter().for_each(|statement: &mut Statement| statement.replace(from, to));
    }

    pub fn step(text: impl Into<String>) -> Statement {
        Statement::Line(text.into(), 1)
    }

    pub fn free(text: impl Into<String>) -> Statement {
        Statement::Line(text.into(), 0)
    }

    pub fn repeat(head: String, body: Vec<Statement>) -> Statement {
        Statement::Loop { head, body, tail: String::new() }
    }

    pub fn when(condition: &str, body: Vec<Statement>, otherwise: Vec<Statement>) -> Statement {
        Statement::Branch { head: format!("if ({condition})"), body, otherwise }
    }
}

fn print(statements: &[Statement], depth: usize, counting: Option<Measure>, text: &mut String) {
    let indent = "  ".repeat(depth);
    let count = |model, amount: &dyn ToString| match counting {
        Some(measure) if measure == model => format!("costdist_steps += {}; ", amount.to_string()),
        _ => String::new(),
    };
    for statement in statements {
        match statement {
            Statement::Line(line, 0) => writeln!(text, "{indent}{line}"),
            Statement::Line(line, steps) => writeln!(text, "{indent}{}{line}", count(Measure::Assignments, steps)),
            Statement::Cost(amount) if counting.is_some() => writeln!(text, "{indent}costdist_steps += {amount};"),
            Statement::Cost(amount) => writeln!(text, "{indent}// Cost: {amount}\n{indent}(void)0;"),
            Statement::Loop { head, body, tail } => {
                writeln!(text, "{indent}{head} {{ {LAP}{}", count(Measure::Iterations, &1)).unwrap();
                print(body, depth + 1, counting, text);
                writeln!(text, "{indent}}}{tail}")
            }
            Statement::Branch { head, body, otherwise } => {
                if head == COIN {
                    writeln!(text, "{indent}// Probability: 1/3").unwrap();
                }
                writeln!(text, "{indent}{head} {{").unwrap();
                print(body, depth + 1, counting, text);
                if !otherwise.is_empty() {
                    writeln!(text, "{indent}}} else {{").unwrap();
                    print(otherwise, depth + 1, counting, text);
                }
                writeln!(text, "{indent}}}")
            }
        }
        .unwrap();
    }
}

fn smaller(statements: &[Statement]) -> Vec<Vec<Statement>> {
    let mut lists = Vec::new();
    for (index, statement) in statements.iter().enumerate() {
        let mut replacements = vec![Vec::new()];
        match statement {
            Statement::Loop { head, body, tail } => {
                replacements.push(body.clone());
                replacements.extend(
                    smaller(body)
                        .into_iter()
                        .map(|body| vec![Statement::Loop { head: head.clone(), body, tail: tail.clone() }]),
                );
            }
            Statement::Branch { head, body, otherwise } => {
                let branch = |body, otherwise| vec![Statement::Branch { head: head.clone(), body, otherwise }];
                replacements.extend([body, otherwise].into_iter().filter(|arm| !arm.is_empty()).cloned());
                replacements.extend(smaller(body).into_iter().map(|body| branch(body, otherwise.clone())));
                replacements.extend(smaller(otherwise).into_iter().map(|otherwise| branch(body.clone(), otherwise)));
            }
            _ => {}
        }
        lists.extend(
            replacements.iter().map(|middle| [&statements[..index], middle, &statements[index + 1..]].concat()),
        );
    }
    lists
}
