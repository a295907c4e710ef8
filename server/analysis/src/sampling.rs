//! Fresh draws from a law, as expressions of the language, and inputs that are conditioned on an event.

use crate::create::{mass_of, needed_inputs};
use crate::lang::{Builtin, Expr, Function, Name, Op, Relation, Site};
use crate::{Input, Law, Problem};
use costdist_algebra::number::{denominator, lcm};
use costdist_algebra::{Int, Poly, Rat, Symbol};

impl Law {
    /// An expression for one fresh draw, and the functions that it calls, whose names start with `name`.
    ///
    /// `locals` are the names in the law that are bound around the draw; all others are parameters. None for a
    /// permutation, a mass function, and points whose probabilities are not seen to add up to 1.
    pub fn sample(&self, name: &str, locals: &[Name]) -> Option<(Expr, Vec<Function>)> {
        let (done, left) = (Name::from(format!("{name}_done")), Name::from(format!("{name}_left")));
        let plus = |name: &Name, amount: Expr| Expr::binary(Op::Add, Expr::Var(name.clone()), amount);
        let passed =
            |chance: &Expr| Vec::from_iter(chance.free_variables().into_iter().filter(|it| locals.contains(it)));
        let call = |first: Vec<Expr>, chance: &Expr| {
            Expr::Call(name.into(), first.into_iter().chain(passed(chance).into_iter().map(Expr::Var)).collect())
        };
        let define =
            |first: Vec<Name>, chance: &Expr, body| vec![Function::new(name, [first, passed(chance)].concat(), body)];
        Some(match self {
            Law::Uniform(low, high) => (Expr::Builtin(Builtin::Uniform, vec![low.clone(), high.clone()]), Vec::new()),
            Law::Bernoulli(chance) => (flip(chance), Vec::new()),
            Law::Binomial(trials, chance) => {
                let fewer = Expr::binary(Op::Sub, Expr::Var(left.clone()), Expr::integer(1));
                let again = call(vec![fewer, plus(&done, flip(chance))], chance);
                let more = Expr::compare(Relation::Gt, Expr::Var(left.clone()), Expr::integer(0));
                let body = choose(more, again, Expr::Var(done.clone()));
                (call(vec![trials.clone(), Expr::integer(0)], chance), define(vec![left, done], chance, body))
            }
            Law::Geometric(chance) => {
                let again = call(vec![plus(&done, Expr::integer(1))], chance);
                let body = choose(heads(chance), Expr::Var(done.clone()), again);
                (call(vec![Expr::integer(1)], chance), define(vec![done], chance, body))
            }
            Law::Points(points) => (one_of(points, &done)?, Vec::new()),
            Law::Joint(_) | Law::Permutation => return None,
        })
    }
}

fn flip(chance: &Expr) -> Expr {
    Expr::Builtin(Builtin::Flip, vec![chance.clone()])
}

fn heads(chance: &Expr) -> Expr {
    Expr::compare(Relation::Eq, flip(chance), Expr::integer(1))
}

fn choose(condition: Expr, yes: Expr, no: Expr) -> Expr {
    Expr::If(condition.into(), yes.into(), no.into(), None)
}

fn one_of(points: &[(Expr, Expr)], ticket: &Name) -> Option<Expr> {
    let mut symbols = Vec::new();
    let chances: Vec<Poly> = points.iter().map(|point| rational(&point.1, &mut symbols)).collect::<Option<_>>()?;
    (chances.iter().cloned().sum::<Poly>().simplified() == 1.into()).then_some(())?;
    let numbers: Option<Vec<Rat>> = chances.iter().map(Poly::as_constant).collect();
    let Some(numbers) = numbers.filter(|_| points.len() > 2) else { return by_coins(points) };
    numbers.iter().all(|chance| *chance >= Rat::ZERO).then_some(())?;
    let tickets = numbers.iter().fold(Int::ONE, |common, chance| lcm(&common, &denominator(chance)));
    let (mut shares, mut given) = (Vec::new(), Rat::ZERO);
    for (point, chance) in points.iter().zip(numbers).filter(|entry| !entry.1.is_zero()) {
        shares.push((given.clone(), &point.0));
        given += chance * &tickets;
    }
    let draw = Expr::Builtin(Builtin::Uniform, vec![Expr::integer(0), Expr::integer(tickets - 1)]);
    Some(Expr::Let(vec![ticket.clone()], draw.into(), by_ticket(&shares, ticket).into()))
}

/// Each share is its first ticket and its value. Split in halves, so that a histogram gives a shallow tree.
fn by_ticket(shares: &[(Rat, &Expr)], ticket: &Name) -> Expr {
    if let [(_, only)] = shares {
        return (*only).clone();
    }
    let (below, above) = shares.split_at(shares.len() / 2);
    let is_below = Expr::compare(Relation::Lt, Expr::Var(ticket.clone()), Expr::Number(above[0].0.clone()));
    choose(is_below, by_ticket(below, ticket), by_ticket(above, ticket))
}

/// Each point in turn, with its share of the probability that is left.
fn by_coins(points: &[(Expr, Expr)]) -> Option<Expr> {
    let (last, others) = points.split_last()?;
    let mut left: Option<Expr> = None;
    let mut coins = Vec::new();
    for (value, chance) in others {
        coins.push((value, left.clone().map_or(chance.clone(), |left| Expr::binary(Op::Div, chance.clone(), left))));
        left = Some(Expr::binary(Op::Sub, left.unwrap_or(Expr::integer(1)), chance.clone()));
    }
    Some(coins.into_iter().rfold(last.0.clone(), |rest, (value, chance)| choose(heads(&chance), value.clone(), rest)))
}

/// A formula that has only arithmetic, as a rational function.
fn rational(formula: &Expr, symbols: &mut Vec<Symbol>) -> Option<Poly> {
    Some(match formula {
        Expr::Number(number) => number.clone().into(),
        Expr::Var(name) => {
            if symbols.iter().all(|symbol| symbol.name() != name) {
                symbols.push(Symbol::rational(name));
            }
            symbols.iter().find(|symbol| symbol.name() == name)?.poly()
        }
        Expr::Neg(inner) => -rational(inner, symbols)?,
        Expr::Binary(op, a, b) => {
            let (a, b) = (rational(a, symbols)?, rational(b, symbols)?);
            match op {
                Op::Add => a + b,
                Op::Sub => a - b,
                Op::Mul => a * b,
                Op::Div => a * Some(b).filter(|b| !b.is_zero())?.inverse(),
                Op::Pow => a.pow(u32::try_from(b.as_integer()?).ok().filter(|power| *power <= 16)?),
            }
        }
        _ => return None,
    })
}

impl Problem {
    /// The same problem, with its inputs conditioned on an event. The inputs that it bears on become one joint law.
    /// A condition on parameters alone is an assumption. The error says why it cannot be done.
    pub fn given(mut self, condition: Expr, site: Site) -> Result<Problem, String> {
        let affected = needed_inputs(&self.inputs, condition.free_variables());
        let Some(first) = affected.iter().position(|is_affected| *is_affected) else {
            self.assumptions.push((condition, site));
            return Ok(self);
        };
        let mut flags = affected.into_iter();
        let joined: Vec<Input> = self.inputs.extract_if(.., |_| flags.next() == Some(true)).collect();
        if let Some(array) = joined.iter().find(|input| input.length.is_some()) {
            return Err(format!("`{}` is an array, and only single numbers can be conditioned", array.names[0]));
        }
        let names: Vec<Name> = joined.iter().flat_map(|input| input.names.iter().cloned()).collect();
        let masses = joined.iter().filter_map(|input| input.weight().cloned().or_else(|| mass_of(input)));
        let weight = crate::present::product(masses.chain([Expr::indicator(condition)]));
        let total = names.iter().rfold(weight.clone(), |body, name| Expr::Sum(name.clone(), body.into()));
        let law = Law::Joint(Expr::binary(Op::Div, weight, total));
        self.inputs.insert(first, Input { names, length: None, law, site });
        Ok(self)
    }
}

impl Input {
    /// For a law that [`Problem::given`] made: its mass before that is divided by the total.
    pub(crate) fn weight(&self) -> Option<&Expr> {
        let Law::Joint(Expr::Binary(Op::Div, weight, total)) = &self.law else { return None };
        let summed = self.names.iter().try_fold(&**total, |total, name| match total {
            Expr::Sum(index, body) if index == name => Some(&**body),
            _ => None,
        });
        summed.filter(|summed| *summed == &**weight)
    }
}
