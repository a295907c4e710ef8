//! The values that the parameters may take: those that `where:` and the laws of the inputs allow.

use super::reader::Reader;
use crate::lang::{Builtin, Expr, Name, Op, Relation};
use crate::run::evaluate_formula;
use crate::separate::rational_parameters;
use crate::{Law, Problem, Values};
use costdist_algebra::{Guard, Poly, Rat, Region, Symbol, Work};

/// Further weights are left as plain rationals, of which little can be proved.
const MOST_PARTS: usize = 81;

/// A piece of the domain, in which each weight is at one end of its range or strictly between the two.
#[derive(Clone)]
pub(super) struct Part {
    /// What each name stands for.
    pub names: Vec<(Name, Poly)>,
    pub integers: Vec<Symbol>,
    pub fractions: Vec<Symbol>,
    /// It may hold more than the domain, where a condition could not be read.
    pub guard: Guard,
}

impl Part {
    pub fn reader<'a>(&'a self, context: &'a Guard, work: &'a Work) -> Reader<'a> {
        Reader { names: &self.names, context, work }
    }

    /// The pieces of `guard` in which the condition surely holds, and the rest.
    pub fn divide(&self, condition: &Expr, guard: &Guard, work: &Work) -> (Vec<Guard>, Vec<Guard>) {
        let regions =
            self.reader(guard, work).region(condition).and_then(|yes| Ok((yes.complement(guard, work)?, yes)));
        let within = |region: Region| region.0.iter().filter_map(|piece| guard.meet(piece)).collect();
        regions.map_or_else(|_| (Vec::new(), vec![guard.clone()]), |(no, yes)| (within(yes), within(no)))
    }

    /// The pieces in which the condition may hold.
    fn narrowed(self, condition: &Expr, work: &Work) -> Vec<Part> {
        let Ok(region) = self.reader(&self.guard, work).region(condition) else { return vec![self] };
        region.0.iter().filter_map(|piece| Some(Part { guard: self.guard.meet(piece)?, ..self.clone() })).collect()
    }

    fn with(&self, name: &Name, value: Poly) -> Part {
        let mut part = self.clone();
        part.fractions.extend(value.symbols().into_iter().filter(|symbol| !symbol.is_integer()));
        part.integers.extend(value.symbols().into_iter().filter(Symbol::is_integer));
        part.names.push((name.clone(), value));
        part
    }

    /// Whether nothing here keeps `a` from rising as far above `b` as it likes.
    fn leaves_open(&self, a: &Expr, b: &Expr, work: &Work) -> bool {
        let excess = self.reader(&self.guard, work).value(&Expr::binary(Op::Sub, a.clone(), b.clone()));
        let excess = excess.ok().and_then(|excess| excess.as_poly()).filter(Poly::has_integer_atoms);
        excess.is_some_and(|excess| self.guard.range(&excess).1.is_none())
    }
}

/// The conditions on the parameters that have no value, and parts that cover all that they allow.
pub(super) fn divide(problem: &Problem, known: &Values, defaults: &[Expr], work: &Work) -> (Vec<Expr>, Vec<Part>) {
    let mut conditions = conditions(problem);
    conditions.retain(|condition| condition.free_variables().iter().any(|name| !known.contains_key(name)));
    let names = known.iter().map(|(name, value)| (name.clone(), value.clone().into())).collect();
    let mut parts = vec![Part { names, integers: Vec::new(), fractions: Vec::new(), guard: Guard::TRUE }];
    let rational = rational_parameters(problem);
    for name in problem.parameters.iter().filter(|name| !known.contains_key(*name)) {
        let values = match ends(name, &conditions, known).filter(|_| parts.len() < MOST_PARTS) {
            _ if !rational.contains(name) => vec![Symbol::integer(name).poly()],
            Some((low, high)) if low >= high => vec![low.into()],
            Some((low, high)) => {
                let between = Symbol::probability(name).poly().scaled(&(&high - &low)) + Poly::from(low.clone());
                vec![high.into(), low.into(), between]
            }
            None => vec![Symbol::rational(name).poly()],
        };
        parts = parts.iter().flat_map(|part| values.iter().map(|value| part.with(name, value.clone()))).collect();
    }
    let narrow = |parts: Vec<Part>, condition: &Expr| -> Vec<Part> {
        parts.into_iter().flat_map(|part| part.narrowed(condition, work)).collect()
    };
    parts = conditions.iter().fold(parts, narrow);
    let is_needed = |default: &&Expr| matches!(default, Expr::Compare(_, a, b) if parts.iter().any(|part| part.leaves_open(a, b, work)));
    let needed: Vec<Expr> = defaults.iter().filter(is_needed).cloned().collect();
    parts = needed.iter().fold(parts, narrow);
    conditions.extend(needed);
    (conditions, parts)
}

/// Those of `where:`, and what the laws plainly need of the parameters.
pub(super) fn conditions(problem: &Problem) -> Vec<Expr> {
    let at_most = |a: &Expr, b: &Expr| Expr::compare(Relation::Le, a.clone(), b.clone());
    let (zero, one) = (Expr::integer(0), Expr::integer(1));
    let is_chance = |chance: &Expr| vec![at_most(&zero, chance), at_most(chance, &one)];
    let mut pending: Vec<Expr> = problem.assumptions.iter().map(|(condition, _)| condition.clone()).collect();
    for input in &problem.inputs {
        pending.extend(input.length.iter().map(|length| at_most(&zero, length)));
        pending.extend(match &input.law {
            Law::Uniform(low, high) => vec![at_most(low, high)],
            Law::Bernoulli(chance) => is_chance(chance),
            Law::Binomial(trials, chance) => [vec![at_most(&zero, trials)], is_chance(chance)].concat(),
            Law::Geometric(chance) => {
                vec![Expr::compare(Relation::Lt, zero.clone(), chance.clone()), at_most(chance, &one)]
            }
            Law::Points(points) => {
                let varying = points.iter().filter(|point| !matches!(point.1, Expr::Number(_)));
                varying.map(|point| at_most(&zero, &point.1)).collect()
            }
            Law::Joint(_) | Law::Permutation => Vec::new(),
        });
    }
    for function in &problem.program.functions {
        function.body.any(&mut |expr| {
            if let Expr::Builtin(Builtin::Flip, chance) = expr {
                pending.extend(chance.iter().flat_map(is_chance));
            }
            false
        });
    }
    pending.reverse();
    let mut conditions = Vec::new();
    while let Some(condition) = pending.pop() {
        let names = condition.free_variables();
        match condition {
            Expr::And(a, b) => pending.extend([*b, *a]),
            _ if names.is_empty() || names.iter().any(|name| !problem.parameters.contains(name)) => {}
            _ => conditions.extend((!conditions.contains(&condition)).then_some(condition)),
        }
    }
    conditions
}

/// The limits that the conditions which are linear in one name set on it.
fn ends(name: &Name, conditions: &[Expr], known: &Values) -> Option<(Rat, Rat)> {
    let (mut lows, mut highs) = (Vec::new(), Vec::new());
    for condition in conditions {
        let Expr::Compare(relation, a, b) = condition else { continue };
        let excess = Expr::binary(Op::Sub, (**a).clone(), (**b).clone());
        let at =
            |value: Rat| evaluate_formula(&excess, &known.clone().into_iter().chain([(name.clone(), value)]).collect());
        let (true, Ok(start), Ok(end)) = (is_linear(&excess), at(Rat::ZERO), at(Rat::ONE)) else { continue };
        if start == end || *relation == Relation::Ne {
            continue;
        }
        let (root, is_upper) =
            (&start / (&start - &end), (end > start) == matches!(relation, Relation::Le | Relation::Lt));
        highs.extend((is_upper || *relation == Relation::Eq).then(|| root.clone()));
        lows.extend((!is_upper || *relation == Relation::Eq).then_some(root));
    }
    lows.into_iter().max().zip(highs.into_iter().min())
}

fn is_linear(formula: &Expr) -> bool {
    let is_constant = |formula: &Expr| formula.free_variables().is_empty();
    !formula.any(&mut |part| match part {
        Expr::Var(_) | Expr::Neg(_) | Expr::Binary(Op::Add | Op::Sub, ..) => false,
        Expr::Binary(Op::Mul, a, b) => !is_constant(a) && !is_constant(b),
        Expr::Binary(Op::Div, _, b) => !is_constant(b),
        _ => !is_constant(part),
    })
}
