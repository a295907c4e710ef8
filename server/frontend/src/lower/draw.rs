//! Fresh draws from a law: for calls, for reads of volatile objects and for the rounds of a loop.

use super::access::Place;
use super::call::Argument;
use super::memory::{Origin, RegionId};
use super::question::Source;
use super::{Lowerer, Lowering, Value};
use crate::flow::{Stmt, build};
use crate::typed::{Type, arithmetic};
use crate::{Refusal, Span};
use costdist_algebra::number::{denominator, lcm, ratio};
use costdist_algebra::{Int, Rat};
use costdist_analysis::lang::{Builtin, Expr, Name, Op, Relation};
use costdist_analysis::run::evaluate_formula;
use costdist_analysis::{Law, Values};

/// Listed values are drawn by one uniform ticket if that takes no more tickets than this, and else by coins.
const MAX_TICKETS: u64 = 1024;

/// A `draw:` clause in one pass.
#[derive(Clone)]
pub struct Drawing {
    law: Law,
    /// For a volatile object: its region, and its index there or its address.
    place: Option<(RegionId, Expr)>,
    is_used: bool,
}

impl Lowerer<'_, '_> {
    pub(super) fn describe_draws(&mut self) -> Lowering<()> {
        self.drawings.clear();
        for draw in &self.question.draws {
            let (arguments, place) = match &draw.source {
                Source::Call(_, arguments) => (&arguments[..], None),
                Source::Read(path) => {
                    let (place, what) = (self.place(path)?, self.checker.sources.text(path.span));
                    if place.ty.as_int().is_none() || !place.ty.qualifiers.volatile {
                        let message = format!("`{what}` is no volatile integer, so it keeps its value; use `with:`");
                        return Err(Refusal::error(path.span, message));
                    }
                    let found = place.pointer.objects().into_iter().find_map(|it| self.register(it, &place));
                    let message = format!("where `{what}` lies is not known, so its reads cannot be told from others");
                    let (region, index) = found.ok_or_else(|| Refusal::unsupported(path.span, message))?;
                    self.memory.mark(self.memory[region].object, |object| &mut object.described);
                    (&[][..], Some((region, self.shared("register", index))))
                }
            };
            let law = self.shared_law(&draw.law, arguments, draw.span)?;
            self.drawings.push(Drawing { law, place, is_used: false });
        }
        Ok(())
    }

    pub(super) fn warn_of_unused_draws(&mut self) {
        for (draw, _) in self.question.draws.iter().zip(&self.drawings).filter(|it| !it.1.is_used) {
            let what = if let Source::Read(_) = draw.source { "reads this" } else { "calls this" };
            self.findings
                .ignored
                .push((draw.span, format!("nothing that the function reaches {what}, so the clause has no effect")));
        }
    }

    fn register(&mut self, target: RegionId, place: &Place) -> Option<(RegionId, Expr)> {
        if self.memory[target].origin == Origin::Fixed {
            let start = self.address_of_place(place.clone());
            return start.is_only(target).then(|| (target, build::times(start.offset, self.memory[target].unit)));
        }
        self.fit(target, &place.ty).map(|region| (region, self.index_in(region, &place.pointer)))
    }

    /// What a read of a volatile integer gives, if it may be one that the annotation draws.
    pub(super) fn drawn_read(&mut self, target: RegionId, place: &Place) -> Lowering<Option<Value>> {
        if !place.ty.qualifiers.volatile || self.drawings.iter().all(|it| it.place.is_none()) {
            return Ok(None);
        }
        let (Some(int), Some((region, index))) = (place.ty.as_int(), self.register(target, place)) else {
            return Ok(None);
        };
        let (index, read) = (self.stable(index), self.temporary("read", Some(int)));
        let unknown = self.unknown_int(int, place.span);
        self.assign(&read, unknown);
        for at in 0..self.drawings.len() {
            let Drawing { law, place: Some((own, own_index)), .. } = self.drawings[at].clone() else { continue };
            let is_it = build::and(Expr::Bool(own == region), build::compare(Relation::Eq, index.clone(), own_index));
            if is_it != Expr::Bool(false) {
                self.use_drawing(at);
                self.when(is_it, place.span, |this| {
                    let value = this.draw(&law, place.span)?;
                    this.assign(&read, admitted(value, &law, &place.ty));
                    Ok(())
                })?;
            }
        }
        Ok(Some(Value::Int(Expr::Var(read))))
    }

    /// The result of a call of this function, if the annotation draws it. It must be taken before the call.
    pub(super) fn drawn_result(
        &mut self,
        function: &str,
        given: &[Argument],
        ty: &Type,
        span: Span,
    ) -> Lowering<Option<Value>> {
        let is_it =
            |source: &Source| matches!(source, Source::Call(names, _) if names.iter().any(|it| **it == *function));
        let Some(at) = self.question.draws.iter().position(|draw| is_it(&draw.source)) else { return Ok(None) };
        let draw = &self.question.draws[at];
        let Source::Call(_, names) = &draw.source else { return Ok(None) };
        if ty.as_int().is_none() || names.len() > given.len() {
            let cause = if ty.as_int().is_none() { "returns no integer" } else { "is called with fewer arguments" };
            return Err(Refusal::error(draw.span, format!("`{function}` {cause}, so this cannot be drawn")));
        }
        let mut values = Vec::new();
        for (name, (value, ty)) in names.iter().zip(given) {
            let number = self.as_number(value.clone(), ty, span);
            values.push((name.clone(), self.pin(number, ty.as_int())));
        }
        self.use_drawing(at);
        let law = map_law(&self.drawings[at].law, |formula, _| build::folded(formula.substitute(&values)));
        let value = self.draw(&law, span)?;
        Ok(Some(Value::Int(self.pin(admitted(value, &law, ty), ty.as_int()))))
    }

    fn use_drawing(&mut self, at: usize) {
        self.drawings[at].is_used = true;
        let clause = self.checker.sources.text(self.question.draws[at].span);
        self.note(format!("`{}` is assumed to hold independently each time", one_line(clause)));
    }

    /// The law with its names in variables that every routine can read. A probability keeps its parameters.
    pub(super) fn shared_law(&mut self, law: &Law, own: &[Name], span: Span) -> Lowering<Law> {
        require_mass_of_one(law, span)?;
        let is_whole = |formula: &Expr, is_chance: bool| Expr::Bool(is_chance || super::entry::is_whole(formula));
        if crate::parts_of(&map_law(law, is_whole)).contains(&&Expr::Bool(false)) {
            return Err(Refusal::error(
                span,
                "these values may not be whole; `/` is exact here, so round with `floor(...)`",
            ));
        }
        Ok(map_law(law, |formula, is_chance| {
            let mut names = formula.free_variables();
            names.retain(|name| !own.contains(name) && (!is_chance || self.question.inputs.contains(name)));
            let share = |name: Name| (name.clone(), self.shared(&name, Expr::Var(name.clone())));
            build::folded(formula.substitute(&Vec::from_iter(names.into_iter().map(share))))
        }))
    }

    /// A variable that holds one fresh draw.
    pub(super) fn draw(&mut self, law: &Law, span: Span) -> Lowering<Expr> {
        let drawn = self.temporary("drawn", None);
        let plus = |name: &Name, more: Expr| build::add(Expr::Var(name.clone()), more);
        match law {
            Law::Uniform(low, high) => self.assign(&drawn, uniform(low.clone(), high.clone())),
            Law::Bernoulli(chance) => self.assign(&drawn, flip(chance.clone())),
            Law::Points(points) => {
                let value = self.one_of(points);
                self.assign(&drawn, value);
            }
            Law::Geometric(chance) => {
                self.assign(&drawn, Expr::integer(1));
                self.finite_loop(span, |this, done| {
                    this.exit_when(build::equals(flip(chance.clone()), 1), done, span);
                    this.assign(&drawn, plus(&drawn, Expr::integer(1)));
                    Ok(())
                })?;
            }
            Law::Binomial(trials, chance) => {
                let left = self.temporary("left", None);
                self.assign(&left, trials.clone());
                self.assign(&drawn, Expr::integer(0));
                self.finite_loop(span, |this, done| {
                    this.exit_when(build::compare(Relation::Le, Expr::Var(left.clone()), Expr::integer(0)), done, span);
                    this.assign(&left, plus(&left, Expr::integer(-1)));
                    this.assign(&drawn, plus(&drawn, flip(chance.clone())));
                    Ok(())
                })?;
            }
            Law::Joint(_) | Law::Permutation => self.emit(Stmt::Assign(drawn.clone(), Expr::Unknown(None, None))),
        }
        Ok(Expr::Var(drawn))
    }

    fn one_of(&mut self, points: &[(Expr, Expr)]) -> Expr {
        let possible = Vec::from_iter(points.iter().filter(|point| !build::is_zero(&point.1)).cloned());
        let number =
            |point: &(Expr, Expr)| if let Expr::Number(chance) = &point.1 { Some(chance.clone()) } else { None };
        let chances: Option<Vec<Rat>> = possible.iter().map(number).collect();
        let tickets = chances.iter().flatten().fold(Int::ONE, |all, chance| lcm(&all, &denominator(chance)));
        if chances.is_none() || possible.len() <= 2 || tickets > MAX_TICKETS.into() {
            return by_halves(&possible, &Expr::integer(0), &|_, below, all| {
                build::equals(flip(build::binary(Op::Div, below, all)), 1)
            });
        }
        let ticket = self.pin(uniform(Expr::integer(0), Expr::integer(&tickets - 1)), None);
        by_halves(&possible, &Expr::integer(0), &|before, below, _| {
            let limit = arithmetic_of(Op::Mul, arithmetic_of(Op::Add, before, below), Expr::integer(tickets.clone()));
            build::compare(Relation::Lt, ticket.clone(), limit)
        })
    }
}

/// `is_below` gets the chances of the earlier points, of the lower half and of both halves.
fn by_halves(points: &[(Expr, Expr)], before: &Expr, is_below: &dyn Fn(Expr, Expr, Expr) -> Expr) -> Expr {
    if let [(only, _)] = points {
        return only.clone();
    }
    let total = |part: &[(Expr, Expr)]| part.iter().map(|it| it.1.clone()).reduce(|a, b| arithmetic_of(Op::Add, a, b));
    let (below, above) = points.split_at(points.len() / 2);
    let [lower, all] = [below, points].map(|part| total(part).unwrap_or(Expr::integer(0)));
    let all = if is_one(&all) { Expr::integer(1) } else { all };
    let later = arithmetic_of(Op::Add, before.clone(), lower.clone());
    build::choose(
        is_below(before.clone(), lower, all),
        by_halves(below, before, is_below),
        by_halves(above, &later, is_below),
        None,
    )
}

/// Folds fractions too.
fn arithmetic_of(op: Op, left: Expr, right: Expr) -> Expr {
    let whole = Expr::binary(op, left, right);
    if whole.free_variables().is_empty() {
        evaluate_formula(&whole, &Values::new()).map_or(whole, Expr::Number)
    } else {
        whole
    }
}

/// Tried at two points that no formula singles out.
fn is_one(formula: &Expr) -> bool {
    [1009, 7919].into_iter().all(|prime| {
        let values = formula
            .free_variables()
            .into_iter()
            .zip(1..)
            .map(|(name, at): (Name, i64)| (name, ratio(at * at + 16, prime)));
        evaluate_formula(formula, &values.collect()).is_ok_and(|value| value == Rat::ONE)
    })
}

fn require_mass_of_one(law: &Law, span: Span) -> Lowering<()> {
    let is_wrong =
        |chance: &Expr| evaluate_formula(chance, &Values::new()).is_ok_and(|it| it < Rat::ZERO || it > Rat::ONE);
    let fault = match law {
        Law::Points(points) if points.iter().any(|point| is_wrong(&point.1)) => "a probability lies between 0 and 1",
        Law::Bernoulli(chance) | Law::Geometric(chance) | Law::Binomial(_, chance) if is_wrong(chance) => {
            "a probability lies between 0 and 1"
        }
        Law::Geometric(chance) if build::is_zero(chance) => "with a probability of 0 no trial succeeds",
        Law::Points(points)
            if !points
                .iter()
                .map(|it| it.1.clone())
                .reduce(|a, b| arithmetic_of(Op::Add, a, b))
                .is_some_and(|it| is_one(&it)) =>
        {
            "these probabilities do not add up to 1"
        }
        Law::Uniform(low, high)
            if build::compare(Relation::Le, build::folded(low.clone()), build::folded(high.clone()))
                == Expr::Bool(false) =>
        {
            "this range is empty"
        }
        _ => return Ok(()),
    };
    Err(Refusal::error(span, fault))
}

/// `change` is told whether the formula is a probability.
pub fn map_law(law: &Law, mut change: impl FnMut(&Expr, bool) -> Expr) -> Law {
    match law {
        Law::Uniform(low, high) => Law::Uniform(change(low, false), change(high, false)),
        Law::Bernoulli(chance) => Law::Bernoulli(change(chance, true)),
        Law::Binomial(trials, chance) => Law::Binomial(change(trials, false), change(chance, true)),
        Law::Geometric(chance) => Law::Geometric(change(chance, true)),
        Law::Points(points) => {
            Law::Points(points.iter().map(|it| (change(&it.0, false), change(&it.1, true))).collect())
        }
        Law::Joint(mass) => Law::Joint(change(mass, true)),
        Law::Permutation => Law::Permutation,
    }
}

/// Converted to the type, unless it surely fits.
fn admitted(value: Expr, law: &Law, ty: &Type) -> Expr {
    let Some(int) = ty.as_int() else { return value };
    let fits = |end: &Expr| build::constant(end).is_some() && arithmetic::admit(end.clone(), int) == *end;
    let surely_fits = match law {
        Law::Uniform(low, high) => fits(low) && fits(high),
        Law::Bernoulli(_) => true,
        Law::Points(points) => points.iter().all(|point| fits(&point.0)),
        _ => false,
    };
    if surely_fits { value } else { arithmetic::admit(value, int) }
}

pub fn flip(chance: Expr) -> Expr {
    Expr::Builtin(Builtin::Flip, vec![chance])
}

fn uniform(low: Expr, high: Expr) -> Expr {
    Expr::Builtin(Builtin::Uniform, vec![low, high])
}

pub fn one_line(text: &str) -> String {
    Vec::from_iter(text.split_whitespace().filter(|word| !matches!(*word, "//" | "///"))).join(" ")
}
