//! From syntax trees to instructions.

use super::{Code, Instruction, Operand, Routine, Test, uses};
use crate::Values;
use crate::lang::{Builtin, Expr, Function, Name, Op, Relation, Site, with_stack};
use crate::run::data::{Array, Operator, Range, Value, negated};
use crate::run::messages;
use costdist_algebra::Stop;
use rustc_hash::FxHashMap;

/// The most that the instructions of a program, times the slots of their routines, may come to.
const MAX_CODE_SIZE: usize = 1 << 26;

/// Calls name the first function of that name. `values` gives the free variables.
pub fn compile(functions: &[&Function], values: &Values) -> Result<Code, Stop> {
    let index = functions.iter().enumerate().rev().map(|(index, function)| (&*function.name, index)).collect();
    let context = Context { functions, index, values };
    let mut routines: Vec<Routine> = functions.iter().map(|function| Compiler::routine(function, &context)).collect();
    if routines.iter().map(|routine| routine.instructions.len() * routine.slots).sum::<usize>() > MAX_CODE_SIZE {
        return Err(Stop::NoRule("the program passes the size limit for running it"));
    }
    uses::analyse(&mut routines);
    Ok(Code { routines })
}

struct Context<'a> {
    functions: &'a [&'a Function],
    index: FxHashMap<&'a str, usize>,
    values: &'a Values,
}

/// Where an expression's values go.
#[derive(Clone, Copy)]
enum Target {
    Slots { first: usize, count: usize },
    Return,
}

struct Compiler<'a> {
    context: &'a Context<'a>,
    instructions: Vec<Instruction>,
    scope: Vec<(&'a Name, Operand)>,
    /// The first free slot.
    top: usize,
    slots: usize,
}

impl<'a> Compiler<'a> {
    fn routine(function: &'a Function, context: &'a Context) -> Routine {
        let parameters = function.parameters.len();
        let scope = function.parameters.iter().zip((0..).map(Operand::Slot)).collect();
        let mut compiler = Compiler { context, instructions: Vec::new(), scope, top: parameters, slots: parameters };
        compiler.compute(&function.body, Target::Return);
        let Compiler { instructions, slots, .. } = compiler;
        let calls = instructions.iter().any(|it| matches!(it, Instruction::Call { .. } | Instruction::TailCall { .. }));
        let (site, repeats) = (function.site, function.repeats);
        Routine { parameters, slots, instructions, uses: Vec::new(), site, repeats, calls }
    }

    fn emit(&mut self, instruction: Instruction) -> usize {
        self.instructions.push(instruction);
        self.instructions.len() - 1
    }

    fn reserve(&mut self, count: usize) -> usize {
        self.top += count;
        self.slots = self.slots.max(self.top);
        self.top - count
    }

    /// Points these jumps and tests at the next instruction.
    fn land(&mut self, jumps: Vec<usize>) {
        let here = self.instructions.len();
        for jump in jumps {
            if let Instruction::Jump(to) | Instruction::Test(Test { otherwise: to, .. }) = &mut self.instructions[jump]
            {
                *to = here;
            }
        }
    }

    fn operand(&mut self, expr: &'a Expr) -> Operand {
        self.immediate(expr).unwrap_or_else(|| {
            let first = self.reserve(1);
            self.compute(expr, Target::Slots { first, count: 1 });
            Operand::Slot(first)
        })
    }

    /// An unknown that has a name is the same at each use, so it needs a slot.
    fn held(&mut self, operand: Operand) -> Operand {
        if !matches!(operand, Operand::Constant(Value::Unknown(_))) {
            return operand;
        }
        let to = self.reserve(1);
        self.emit(Instruction::Copy { to, from: operand });
        Operand::Slot(to)
    }

    fn operands(&mut self, all: &'a [Expr]) -> Box<[Operand]> {
        all.iter().map(|expr| self.operand(expr)).collect()
    }

    /// The operand for an expression that needs no instruction.
    fn immediate(&self, expr: &Expr) -> Option<Operand> {
        let value = match expr {
            Expr::Number(value) => value.clone().into(),
            Expr::Unknown(None, _) => Value::anything(),
            Expr::Unknown(Some((low, high)), _) => Range::between(low.clone(), high.clone()).into(),
            Expr::Var(name) => match self.scope.iter().rfind(|entry| entry.0 == name) {
                Some((_, operand)) => return Some(operand.clone()),
                None => self.context.values.get(name)?.clone().into(),
            },
            Expr::Array(elements) => {
                let constant = |element| match with_stack(|| self.immediate(element))? {
                    Operand::Constant(value) => Some(value),
                    _ => None,
                };
                Array::listed(elements.iter().map(constant).collect::<Option<Vec<_>>>()?).into()
            }
            _ => return None,
        };
        Some(Operand::Constant(value))
    }

    fn compute(&mut self, expr: &'a Expr, target: Target) {
        let (top, scope) = (self.top, self.scope.len());
        with_stack(|| match (expr, target) {
            (Expr::If(condition, yes, no, site), _) => {
                let start = self.instructions.len();
                let otherwise = self.jump_if(false, condition, *site);
                self.arms(start, otherwise, target, |it| it.compute(yes, target), |it| it.compute(no, target));
            }
            (Expr::Let(names, value, body), _) => {
                let operands: Vec<Operand> = match (&names[..], &**value) {
                    ([_], _) => vec![self.operand(value)],
                    (_, Expr::Tuple(parts)) if parts.len() == names.len() => self.operands(parts).into(),
                    _ => {
                        let first = self.reserve(names.len());
                        self.compute(value, Target::Slots { first, count: names.len() });
                        (first..first + names.len()).map(Operand::Slot).collect()
                    }
                };
                let operands: Vec<Operand> = operands.into_iter().map(|operand| self.held(operand)).collect();
                self.scope.extend(names.iter().zip(operands));
                self.compute(body, target);
            }
            (Expr::Call(name, arguments), _) => self.call(name, arguments, target),
            (_, Target::Return) => {
                let results = self.operands(parts(expr));
                self.emit(Instruction::Return(results));
            }
            (_, Target::Slots { count, .. }) if parts(expr).len() != count => {
                self.emit(Instruction::Fail(messages::tuple_size(count, parts(expr).len())));
            }
            (Expr::Tuple(parts), Target::Slots { first, .. }) => {
                for (part, first) in parts.iter().zip(first..) {
                    self.compute(part, Target::Slots { first, count: 1 });
                }
            }
            (_, Target::Slots { first, .. }) => self.single(expr, first),
        });
        self.top = top;
        self.scope.truncate(scope);
    }

    /// The arms of a choice whose tests stand from `start` on.
    fn arms(
        &mut self,
        start: usize,
        otherwise: Vec<usize>,
        target: Target,
        yes: impl FnOnce(&mut Self),
        no: impl FnOnce(&mut Self),
    ) {
        let tests = start..self.instructions.len();
        let rejoins = matches!(target, Target::Slots { .. });
        let mut ends = Vec::new();
        yes(self);
        ends.extend(rejoins.then(|| self.emit(Instruction::Jump(0))));
        self.land(otherwise);
        no(self);
        ends.extend(rejoins.then(|| self.emit(Instruction::Jump(0))));
        self.land(ends);
        let here = self.instructions.len();
        for instruction in &mut self.instructions[tests] {
            if let (Instruction::Test(test), true) = (instruction, rejoins) {
                test.rejoin.get_or_insert(here);
            }
        }
    }

    /// Gives the jumps that are taken if `condition` has the truth value `when`.
    fn jump_if(&mut self, when: bool, condition: &'a Expr, site: Option<Site>) -> Vec<usize> {
        with_stack(|| match condition {
            Expr::Bool(value) => (*value == when).then(|| self.emit(Instruction::Jump(0))).into_iter().collect(),
            Expr::Not(inner) => self.jump_if(!when, inner, site),
            Expr::And(a, b) | Expr::Or(a, b) => {
                let settling = matches!(condition, Expr::Or(..));
                let mut settled = self.jump_if(settling, a, site);
                let mut jumps = self.jump_if(when, b, site);
                if when == settling {
                    jumps.append(&mut settled);
                }
                self.land(settled);
                jumps
            }
            Expr::Compare(relation, a, b) => {
                let top = self.top;
                let sides = [self.operand(a), self.operand(b)];
                self.top = top;
                vec![self.test(if when { negated(*relation) } else { *relation }, sides, site)]
            }
            _ => {
                self.emit(Instruction::Fail(messages::NOT_A_CONDITION.into()));
                Vec::new()
            }
        })
    }

    fn test(&mut self, relation: Relation, sides: [Operand; 2], site: Option<Site>) -> usize {
        self.emit(Instruction::Test(Test { relation, sides, otherwise: 0, rejoin: None, site }))
    }

    fn call(&mut self, name: &str, arguments: &'a [Expr], target: Target) {
        let arguments = self.operands(arguments);
        let functions = self.context.functions;
        let instruction = match (self.context.index.get(name).copied(), target) {
            (None, _) => Instruction::Fail(messages::no_function(name, functions.iter().copied())),
            (Some(routine), _) if functions[routine].parameters.len() != arguments.len() => {
                Instruction::Fail(messages::argument_count(functions[routine], arguments.len()))
            }
            (Some(routine), Target::Slots { first, count }) => {
                Instruction::Call { routine, arguments, to: first..first + count }
            }
            (Some(routine), Target::Return) => {
                let survives = |slot: usize, until| slot >= until || arguments[slot].slot() == Some(slot);
                let in_place =
                    arguments.iter().enumerate().all(|(at, it)| it.slot().is_none_or(|slot| survives(slot, at)));
                Instruction::TailCall { routine, arguments, in_place }
            }
        };
        self.emit(instruction);
    }

    fn copy(&mut self, to: usize, value: i64) {
        self.emit(Instruction::Copy { to, from: Operand::Constant(Value::Small(value)) });
    }

    fn single(&mut self, expr: &'a Expr, to: usize) {
        let instruction = match (self.immediate(expr), expr) {
            (Some(from), _) => Instruction::Copy { to, from },
            (_, Expr::Var(name)) => Instruction::Fail(messages::no_value(name)),
            (_, Expr::Neg(inner)) => {
                let operands = [Operand::Constant(Value::ZERO), self.operand(inner)];
                Instruction::Apply { operator: Operator::Sub, to, operands }
            }
            (_, Expr::Binary(op, a, b)) => return self.binary((*op).into(), a, b, to),
            (_, Expr::Indicator(condition)) => {
                let start = self.instructions.len();
                let otherwise = self.jump_if(false, condition, None);
                let target = Target::Slots { first: to, count: 1 };
                return self.arms(start, otherwise, target, |it| it.copy(to, 1), |it| it.copy(to, 0));
            }
            (_, Expr::Array(elements)) => Instruction::List { to, elements: self.operands(elements) },
            (_, Expr::Builtin(builtin, arguments)) => match (builtin, &arguments[..]) {
                (Builtin::Floor, [Expr::Binary(Op::Div, a, b)]) => return self.binary(Operator::FloorDiv, a, b, to),
                _ => self.builtin(*builtin, arguments, to),
            },
            _ if expr.is_condition() => Instruction::Fail(messages::NOT_A_NUMBER.into()),
            _ => Instruction::Fail(messages::INSIDE_A_RUN.into()),
        };
        self.emit(instruction);
    }

    fn binary(&mut self, operator: Operator, a: &'a Expr, b: &'a Expr, to: usize) {
        let left = self.operand(a);
        let finish = |it: &mut Self| {
            let operands = [left.clone(), it.operand(b)];
            it.emit(Instruction::Apply { operator, to, operands });
        };
        if !matches!(operator, Operator::Mul | Operator::Div | Operator::FloorDiv) || !may_fail(b) {
            return finish(self);
        }
        let start = self.test(Relation::Ne, [left.clone(), Operand::Constant(Value::ZERO)], None);
        self.arms(start, vec![start], Target::Slots { first: to, count: 1 }, finish, |it| it.copy(to, 0));
    }

    fn builtin(&mut self, builtin: Builtin, arguments: &'a [Expr], to: usize) -> Instruction {
        match (builtin, Operator::of(builtin), &self.operands(arguments)[..]) {
            (Builtin::Fill, _, [value]) => Instruction::Fill { to, value: value.clone() },
            (Builtin::Flip, _, [chance]) => Instruction::Flip { to, chance: chance.clone() },
            (Builtin::Uniform, _, [low, high]) => Instruction::Uniform { to, operands: [low.clone(), high.clone()] },
            (Builtin::Get, _, [array, index]) => Instruction::Get { to, operands: [array.clone(), index.clone()] },
            (Builtin::Set, _, [array, index, value]) => {
                Instruction::Set { to, operands: Box::new([array.clone(), index.clone(), value.clone()]) }
            }
            (_, Some(operator), [only]) => {
                Instruction::Apply { operator, to, operands: [only.clone(), Operand::Constant(Value::ZERO)] }
            }
            (_, Some(operator), [first, middle @ .., last]) => {
                let mut so_far = first.clone();
                for next in middle {
                    self.emit(Instruction::Apply { operator, to, operands: [so_far, next.clone()] });
                    so_far = Operand::Slot(to);
                }
                Instruction::Apply { operator, to, operands: [so_far, last.clone()] }
            }
            _ => Instruction::Fail(messages::INSIDE_A_RUN.into()),
        }
    }
}

fn parts(expr: &Expr) -> &[Expr] {
    match expr {
        Expr::Tuple(parts) => parts,
        _ => std::slice::from_ref(expr),
    }
}

/// Whether it matters that a zero factor before `expr` keeps it from being evaluated.
fn may_fail(expr: &Expr) -> bool {
    expr.any(&mut |part| match part {
        Expr::Binary(Op::Div | Op::Pow, _, right) => !is_positive(right),
        Expr::Builtin(Builtin::Mod | Builtin::Quot | Builtin::Rem | Builtin::Shl | Builtin::Shr, arguments) => {
            !arguments.last().is_some_and(is_positive)
        }
        Expr::Builtin(builtin, _) => {
            matches!(builtin, Builtin::Ilog | Builtin::Iroot | Builtin::Binom | Builtin::Harmonic | Builtin::Uniform)
        }
        Expr::Call(..) => true,
        _ => false,
    })
}

fn is_positive(expr: &Expr) -> bool {
    matches!(expr, Expr::Number(value) if *value > costdist_algebra::Rat::ZERO)
}
