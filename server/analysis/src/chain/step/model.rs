//! A problem as instructions, with the states in which its runs start.

use super::operate::Traits;
use super::state::{Frame, State};
use super::stream::Elements;
use super::value::{Held, Progression};
use super::{Guess, Path};
use crate::chain::components::{components, numbered};
use crate::chain::has_bit_operations;
use crate::create::{mentioned_by, needed_inputs};
use crate::lang::{Builtin, Expr, Function, Name, Op, with_stack};
use crate::run::code::{Code, Instruction, compile};
use crate::separate::Setting;
use crate::{Input, Law, Problem, Values, run};
use costdist_algebra::{Guard, Poly, Rat, Stop, Work};

/// The most combinations of values of the inputs that are written out.
const MOST_STARTS: usize = 1 << 16;
const NO_LAW: Stop = Stop::NoRule("the law of an array is not that of independent draws");

pub struct Model<'a> {
    problem: &'a Problem,
    values: &'a Values,
    /// Where there is one, its parameters and random numbers are symbols.
    pub setting: Option<&'a Setting>,
    pub code: Code,
    pub streams: Vec<Elements>,
    pub traits: Traits,
    /// The parameters that have no value. Every routine takes them last.
    open: Vec<Name>,
    needed: Vec<bool>,
    /// For each routine, the number of its cycle of calls.
    cycles: Vec<usize>,
    has_plain_chances: bool,
}

impl<'a> Model<'a> {
    pub fn new(
        problem: &'a Problem,
        values: &'a Values,
        setting: Option<&'a Setting>,
        work: &Work,
    ) -> Result<Model<'a>, Stop> {
        let names: Vec<Name> = problem.inputs.iter().flat_map(|input| input.names.iter().cloned()).collect();
        let open: Vec<Name> = problem.parameters.iter().filter(|name| !values.contains_key(*name)).cloned().collect();
        let root = Function::new("", names.clone(), problem.measured.clone());
        let functions: Vec<Function> =
            problem.program.functions.iter().chain([&root]).map(|function| passing(function, &open)).collect();
        let code = compile(&Vec::from_iter(&functions), values)?;
        let used = names.iter().zip(code.routines[functions.len() - 1].parameter_uses()).filter(|it| !it.1.is_dead());
        let needed = needed_inputs(&problem.inputs, used.map(|it| it.0.clone()).collect());
        let is_unknown = &mut |expr: &Expr| matches!(expr, Expr::Unknown(..));
        let unknown_is_past = !problem.program.functions.iter().any(|function| function.body.any(is_unknown));
        let traits = Traits { unknown_is_past, has_bits: has_bit_operations(problem) };
        let callees = |routine: usize| {
            code.routines[routine].instructions.iter().filter_map(|it| match it {
                Instruction::Call { routine, .. } | Instruction::TailCall { routine, .. } => Some(*routine),
                _ => None,
            })
        };
        let cycles = numbered(&components(code.routines.len(), callees));
        let weights = crate::separate::rational_parameters(problem);
        let is_mixed = &mut |expr: &Expr| {
            let names = if let Expr::Builtin(Builtin::Flip, _) = expr { expr.free_variables() } else { return false };
            names.iter().any(|it| weights.contains(it)) && names.iter().any(|it| !problem.parameters.contains(it))
        };
        let has_plain_chances = !problem.program.functions.iter().any(|function| function.body.any(is_mixed));
        let mut model = Model {
            problem,
            values,
            setting,
            code,
            streams: Vec::new(),
            traits,
            open,
            needed,
            cycles,
            has_plain_chances,
        };
        let arrays = model.inputs().filter(|(input, is_needed)| *is_needed && input.length.is_some());
        model.streams = arrays.map(|(input, _)| model.elements(input, work)).collect::<Result<_, _>>()?;
        Ok(model)
    }

    pub(super) fn starts(&self, guess: &Guess, work: &Work) -> Result<Vec<Path>, Stop> {
        let mut starts = vec![(self.values.clone(), Vec::new(), Vec::new(), Rat::ONE)];
        let mut streams = 0;
        for (id, (input, is_needed)) in self.inputs().enumerate() {
            let mut next = Vec::new();
            for (known, mut memories, arguments, mass) in starts {
                let choices = match &input.length {
                    _ if !is_needed => vec![(vec![Held::ZERO; input.names.len()], Rat::ONE)],
                    Some(length) => {
                        memories.extend(guess.scans[streams].start(self.formula(length, &known).ok_or(NO_LAW)?.into()));
                        vec![(vec![Held::Stream(streams)], Rat::ONE)]
                    }
                    None => self.numbers(input, id as u32, &known, work)?,
                };
                for (held, share) in choices {
                    work.spend(2)?;
                    let mut known = known.clone();
                    let numbers = held.iter().map(|it| it.plain().exact());
                    known.extend(input.names.iter().zip(numbers).filter_map(|(name, it)| Some((name.clone(), it?))));
                    next.push((known, memories.clone(), [&arguments[..], &held].concat(), &mass * share));
                }
                if next.len() > MOST_STARTS {
                    return Err(Stop::NoRule("there are too many inputs"));
                }
            }
            streams += usize::from(is_needed && input.length.is_some());
            starts = next;
        }
        let open: Vec<Held> = self.open.iter().map(|name| self.symbol(name)).collect::<Result<_, _>>()?;
        let routine = self.code.routines.len() - 1;
        let path = |(_, memories, arguments, mass): (Values, Vec<Held>, Vec<Held>, Rat)| {
            let frames = vec![Frame { routine: routine as u32, at: 0, base: memories.len() as u32 }];
            let state = State { frames, slots: [memories, arguments, open.clone()].concat(), used: 0 };
            Path { weight: mass.into(), ..Path::at(state, &self.code) }
        };
        Ok(starts.into_iter().map(path).collect())
    }

    /// Whether the setting has asked of this formula in the parameters that it be a probability. It cannot have where
    /// a chance is made of the program's own values.
    pub fn is_probability(&self, chance: &Poly) -> bool {
        self.has_plain_chances
            && self.setting.is_some_and(|it| chance.symbols().iter().all(|x| it.parameters.contains(x)))
    }

    pub fn closes_loop(&self, caller: usize, callee: usize) -> bool {
        self.cycles[caller] == self.cycles[callee]
    }

    pub fn context(&self) -> Guard {
        self.setting.map(Setting::context).unwrap_or_default()
    }

    fn inputs(&self) -> impl Iterator<Item = (&'a Input, bool)> {
        self.problem.inputs.iter().zip(self.needed.iter().copied())
    }

    fn symbol(&self, name: &Name) -> Result<Held, Stop> {
        let symbol = self.setting.and_then(|setting| setting.number_named(name));
        symbol.map(Held::from).ok_or(Stop::NoRule("a parameter has no value"))
    }

    /// The values of an input that is no array, with their masses.
    fn numbers(&self, input: &Input, id: u32, known: &Values, work: &Work) -> Result<Vec<(Vec<Held>, Rat)>, Stop> {
        let is_mentioned = self.problem.inputs.iter().any(|other| {
            !std::ptr::eq(other, input) && mentioned_by(other).iter().any(|name| input.names.contains(name))
        });
        if let (Law::Uniform(low, high), false) = (&input.law, is_mentioned)
            && let [Some(first), Some(last)] = [low, high].map(|end| Held::from(self.formula(end, known)?).as_small())
            && first <= last
        {
            let draw = Progression { id, first, stride: 1, count: last - first + 1 };
            if self.setting.is_none() || (draw.width().is_some_and(|width| width >= 8) && self.traits.has_bits) {
                return Ok(vec![(vec![draw.into()], Rat::ONE)]);
            }
        }
        if self.setting.is_some() {
            return Ok(vec![(input.names.iter().map(|name| self.symbol(name)).collect::<Result<_, _>>()?, Rat::ONE)]);
        }
        let points = run::points(input, known, MOST_STARTS, work)?;
        Ok(points.into_iter().map(|(values, mass)| (values.into_iter().map(Held::Plain).collect(), mass)).collect())
    }

    fn elements(&self, input: &Input, work: &Work) -> Result<Elements, Stop> {
        let formula = |expr: &Expr| self.formula(expr, self.values).ok_or(NO_LAW);
        let is_fixed = mentioned_by(&Input { length: None, ..input.clone() })
            .iter()
            .all(|name| self.values.contains_key(name) || input.names.contains(name));
        Ok(match &input.law {
            _ if input.names.len() > 1 => return Err(NO_LAW),
            Law::Permutation => return Err(NO_LAW),
            Law::Uniform(low, high) => Elements::Uniform(formula(low)?.into(), formula(high)?.into()),
            _ if is_fixed => {
                let points = run::points(input, self.values, MOST_STARTS, work)?.into_iter();
                Elements::Listed(points.map(|(mut value, mass)| (Held::Plain(value.remove(0)), mass.into())).collect())
            }
            Law::Bernoulli(chance) => {
                Elements::Listed(vec![(Held::ZERO, -formula(chance)? + 1), (Held::integer(1), formula(chance)?)])
            }
            Law::Points(points) => {
                let point = |(value, mass): &(Expr, Expr)| Ok((formula(value)?.into(), formula(mass)?));
                Elements::Listed(points.iter().map(point).collect::<Result<_, Stop>>()?)
            }
            _ => return Err(NO_LAW),
        })
    }

    /// A number, or plain arithmetic on symbols.
    fn formula(&self, expr: &Expr, known: &Values) -> Option<Poly> {
        if expr.free_variables().iter().all(|name| known.contains_key(name)) {
            return run::evaluate_formula(expr, known).ok().map(Poly::from);
        }
        match expr {
            Expr::Var(name) => self.setting?.number_named(name),
            Expr::Neg(inner) => Some(-self.formula(inner, known)?),
            Expr::Binary(op, a, b) => {
                let (a, b) = (self.formula(a, known)?, self.formula(b, known)?);
                match op {
                    Op::Add => Some(a + b),
                    Op::Sub => Some(a - b),
                    Op::Mul => Some(a * b),
                    Op::Div => (!b.is_zero()).then(|| a * b.inverse()),
                    Op::Pow => Some(a.pow(u32::try_from(b.as_integer()?).ok().filter(|power| *power <= 8)?)),
                }
            }
            _ => None,
        }
    }
}

/// The function with the open parameters as further arguments of its own and of its calls.
fn passing(function: &Function, open: &[Name]) -> Function {
    fn pass_on(expr: &mut Expr, names: &[Name]) {
        with_stack(|| expr.children_mut().into_iter().for_each(|child| pass_on(child, names)));
        if let Expr::Call(_, arguments) = expr {
            arguments.extend(names.iter().cloned().map(Expr::Var));
        }
    }
    // No name in a program has a space, so nothing shadows these.
    let names: Vec<Name> = open.iter().map(|name| format!("the {name}").into()).collect();
    let free = open.iter().zip(&names).filter(|(name, _)| !function.parameters.contains(name));
    let mut body =
        function.body.substitute(&Vec::from_iter(free.map(|(old, new)| (old.clone(), Expr::Var(new.clone())))));
    pass_on(&mut body, &names);
    Function::new(function.name.clone(), [&function.parameters[..], &names].concat(), body)
}
