//! Divide and conquer: recursion whose calls share out a size among them, as in merge sort and quicksort.
//!
//! A call that makes calls has a size of at least 2. Those it makes are smaller, and together no larger. Its own cost
//! is at most linear in its size, so the total follows from the number of such calls and the sum of their sizes.

use super::array::Base;
use super::effects::Effects;
use super::evaluator::{Evaluator, scope_of};
use super::loops::Round;
use super::recursion::{RecursiveCall, slope_in};
use super::unknown::{Limits, Unknown, infinity};
use super::value::{Value, larger};
use crate::lang::Function;
use costdist_algebra::number::ratio;
use costdist_algebra::{Guard, Int, Piecewise, Poly, Rat, Region, Stop, Symbol, Term};

const UNLIKE: Stop = Stop::NoRule("the function calls itself with different arguments");
/// Over this many steps of a variable, the roundings of its usual fractions cancel.
const PERIOD: i64 = 720;

/// One call in general.
struct Node {
    /// For each call that it makes: where, and with what.
    children: Vec<Round>,
    /// Where it makes any.
    inner: Region,
    /// The context and the facts.
    known: Guard,
    state: Vec<Symbol>,
    /// Its state, then the data that it meets.
    unknowns: Vec<Unknown>,
}

#[derive(Clone, Copy, PartialEq)]
enum Split {
    /// Always two calls, whose sizes differ by at most 1 and add up to the whole.
    Halves,
    AtMostHalves,
    Any,
}

impl<'a> Evaluator<'a> {
    pub fn divide_and_conquer(
        &mut self,
        function: &'a Function,
        arguments: &[Value],
        context: &Guard,
    ) -> Result<Value, Stop> {
        let (node, result, effects) = self.node(function, arguments, context)?;
        let hull = node.inner.hull(&Guard::TRUE).filtered(|constraint| {
            constraint.form.symbols().iter().all(|x| !node.children[0].unknowns.iter().any(|u| u.symbol == *x))
        });
        let sizes = hull.inequalities().into_iter().map(|slack| slack + 2).filter(|size| size.is_linear());
        let split = |size: Poly| Some((self.split_of(&node, &size).ok()??, size));
        let (split, size) = sizes.filter_map(split).next().filter(|_| effects.diverges.is_zero()).ok_or(UNLIKE)?;
        self.carry_all_hazards(&node, context)?;
        self.findings.apply("f-rec", || format!("the calls of {} share out a size among them", function.name));
        let meets_data =
            node.children[0].unknowns.len() > effects.recursive_calls.iter().map(|call| call.results.len()).sum();
        let mut parts = Vec::new();
        for (place, part) in result.parts().iter().enumerate() {
            let Value::Number(part) = part else {
                parts.push(Value::Array(Base::Lost.into()));
                continue;
            };
            let own = self.own_share(&node, part.clone(), &effects.recursive_calls, place)?;
            let (low, high) = match own.as_ref().map(|own| (own, self.linear_total(&node, own, &size, context))) {
                Some((_, Some(total))) => (total.clone(), total),
                Some((own, None)) => (
                    -&self.most_in_all(&node, &-own, (&size, split), context)?,
                    self.most_in_all(&node, own, (&size, split), context)?,
                ),
                None => (-&infinity(), infinity()),
            };
            if low != high && (!meets_data || high.is_infinite()) {
                self.lose("the function calls itself with different arguments");
            }
            parts.push(Value::Number(self.unknown_between(low, high)));
        }
        Ok(if matches!(result, Value::Tuple(_)) { Value::Tuple(parts) } else { parts.remove(0) })
    }

    fn node(
        &mut self,
        function: &'a Function,
        arguments: &[Value],
        context: &Guard,
    ) -> Result<(Node, Value, Effects), Stop> {
        let (first_unknown, first_draw) = (self.unknowns.len(), self.findings.draws.len());
        let mut start = self.start(function, arguments, context);
        loop {
            let mut trial = self.fork();
            let (result, effects) = trial.in_round(&start, context, |this, arguments, inside| {
                this.value(&function.body, &mut scope_of(function, arguments), inside)
            })?;
            let known = context.and(&start.facts()).unwrap_or_default();
            let (mut children, mut inner, mut confirmed) = (Vec::new(), Region::NOWHERE, true);
            for call in &effects.recursive_calls {
                let own = (first_unknown, effects.hazards.clone());
                let child =
                    trial.fork().round(&start, arguments, &call.arguments, call.reached.clone(), own, function)?;
                confirmed &= trial.confirm_facts(&mut start, &child, context)?
                    & trial.confirm_arrays(&mut start, &call.arguments, &child, first_draw, &|_| false);
                let more = call.reached.minus(&inner, &known, self.work)?;
                inner = inner.beside(more, &known, self.work)?;
                children.push(child);
            }
            if confirmed {
                let state = children.first().ok_or(UNLIKE)?.symbols();
                let unknowns =
                    state.iter().cloned().map(Unknown::new).chain(trial.unknowns.split_off(first_unknown)).collect();
                *self = trial;
                self.forget_draws(first_draw);
                return Ok((Node { children, inner, known, state, unknowns }, result, effects));
            }
        }
    }

    /// None unless the calls share out this size.
    fn split_of(&self, node: &Node, size: &Poly) -> Result<Option<Split>, Stop> {
        let (work, whole) = (self.work, Piecewise::from(size.clone()));
        let (mut sizes, mut total) = (Vec::new(), Piecewise::ZERO);
        for child in &node.children {
            let next = next_size(child, size)?;
            total = total
                + &larger(&next, &Piecewise::ZERO, &child.again.hull(&node.known), work)?.only_in(
                    &child.again,
                    &node.known,
                    work,
                )?;
            sizes.push((next, &child.again));
        }
        let all_within = |times: i64, limit: Poly| {
            sizes.iter().all(|(next, reached)| {
                self.is_never_positive(node, &(next.scaled(&times.into()) - &limit.clone().into()), reached)
            })
        };
        if !all_within(1, size - 1) || !self.is_never_positive(node, &(&total - &whole), &node.inner) {
            return Ok(None);
        }
        if !all_within(2, size + 1) {
            return Ok(Some(Split::Any));
        }
        let large = Region::split(&(size - 2), &node.known).0;
        let always = |child: &Round| large.minus(&child.again, &node.known, work).is_ok_and(|rest| rest.is_nowhere());
        let is_even = sizes.len() == 2
            && node.children.iter().all(always)
            && self.is_never_positive(node, &(&whole - &total), &node.inner);
        Ok(Some(if is_even { Split::Halves } else { Split::AtMostHalves }))
    }

    /// What a call adds to the results of its calls; None if it does more than add them up.
    fn own_share(
        &self,
        node: &Node,
        mut part: Piecewise,
        calls: &[RecursiveCall],
        place: usize,
    ) -> Result<Option<Piecewise>, Stop> {
        for call in calls {
            let Some((result, slope)) =
                call.results.get(place).and_then(|result| Some((result, slope_in(&part, result)?)))
            else {
                return Ok(None);
            };
            if !(slope - &Piecewise::indicator(&call.reached)).pieces(&node.known, self.work)?.is_empty() {
                return Ok(None);
            }
            part = part.at(result, &Poly::zero());
        }
        Ok(Some(part))
    }

    /// The sum of `own` over all calls, if that is `a * size + b` however the size is shared out, as in a walk of a tree.
    /// Two cases of one call propose `a` and `b`, and all cases must bear them out.
    fn linear_total(&self, node: &Node, own: &Piecewise, size: &Poly, context: &Guard) -> Option<Piecewise> {
        let (work, [a, b]) = (self.work, ["a", "b"].map(Symbol::rational));
        let guess = |size: &Piecewise| size.scaled(&a.poly()) + &b.poly().into();
        let mut excess = own - &guess(&size.clone().into());
        for child in &node.children {
            excess = excess + &guess(&next_size(child, size).ok()?).only_in(&child.again, &node.known, work).ok()?;
        }
        let equation = |case: &Term| {
            let known = node.known.and(&case.guard)?;
            let settled = node.state.iter().fold(case.weight.clone(), |weight, x| match known.range(&x.poly()) {
                (Some(low), Some(high)) if low == high => weight.at(x, &low.into()),
                _ => weight,
            });
            let (of_a, rest) = settled.as_linear_in(&a)?;
            let (of_b, rest) = rest.as_linear_in(&b)?;
            node.unknowns.iter().all(|it| !rest.mentions(&it.symbol)).then_some((of_a, of_b, rest))
        };
        let equations = Vec::from_iter(excess.cases(&node.known, work).ok()?.iter().filter_map(equation));
        let mut pairs = equations.iter().flat_map(|first| equations.iter().map(move |second| (first, second)));
        let (slope, offset) = pairs.find_map(|((p, q, r), (s, t, u))| {
            let inverse = Some(p * t - q * s).filter(|it| !it.is_zero()).map(|it| Rat::ONE / it)?;
            Some(((u.scaled(q) - r.scaled(t)).scaled(&inverse), (r.scaled(s) - u.scaled(p)).scaled(&inverse)))
        })?;
        for case in excess.at(&a, &slope).at(&b, &offset).pieces(&node.known, work).ok()? {
            node.known
                .and(&case.guard)
                .is_none_or(|known| known.vanishes(&case.weight, work) == Ok(true))
                .then_some(())?;
        }
        let mut variables = node.children[0].variables.iter();
        variables
            .try_fold(Piecewise::from(&slope * size + offset), |total, it| {
                total.substituted(&it.symbol, &it.first, context, work)
            })
            .ok()
    }

    /// An upper limit on the sum of `own` over all calls.
    fn most_in_all(
        &self,
        node: &Node,
        own: &Piecewise,
        (size, split): (&Poly, Split),
        context: &Guard,
    ) -> Result<Piecewise, Stop> {
        let work = self.work;
        let at_start = |value: Piecewise| {
            let mut variables = node.children[0].variables.iter();
            variables
                .try_fold(value, |value, variable| value.substituted(&variable.symbol, &variable.first, context, work))
        };
        let given_state =
            Limits { unknowns: &node.unknowns[node.state.len()..], ..self.limits(0, &node.known) }.upper(own)?;
        let (alone, whole) = (at_start(given_state.clone())?, at_start(size.clone().into())?);
        let mut leaves = node.inner.complement(&node.known, work)?;
        if split == Split::Halves {
            leaves = Region(Guard::TRUE.with_zero(&(size - 1)).into_iter().collect());
        } else if self.is_never_positive(node, own, &Region::everywhere()) {
            return Ok(alone);
        }
        let Some(mut slope) = self.steepest(node, &given_state, size) else { return Ok(infinity()) };
        if split != Split::Halves {
            slope = slope.max(Int::ZERO);
        }
        let slope = Poly::from(slope);
        let mut per_call = self.greatest_in(node, &(&given_state - &(&slope * size).into()), &node.inner, context)?;
        let mut per_leaf = self.greatest_in(node, &given_state, &leaves, context)?;
        if per_call.is_infinite() || per_leaf.is_infinite() || alone.is_infinite() {
            return Ok(infinity());
        }
        if split != Split::Halves {
            // The limit must not fall when there are more calls. In the worst split their sizes are 2, 3 and so on.
            let least = if split == Split::Any { &slope * -2 } else { Poly::zero() };
            per_call = larger(&per_call, &least.into(), context, work)?;
            per_leaf = larger(&per_leaf, &Piecewise::ZERO, context, work)?;
        }
        let total = whole.map_cases(context, work, |size, known| {
            let levels = (size - 1).ilog(&2.into()) + 1;
            let sizes = match split {
                Split::Halves => size * &levels + size - Poly::from(2).raised(&levels),
                Split::AtMostHalves => size * levels,
                Split::Any => (size * (size + 1)).scaled(&ratio(1, 2)) - 1,
            };
            let (calls, (large, small)) = (size - 1, Region::split(&(size - 2), known));
            let leaves = &calls * (node.children.len() as i64 - 1) + 1;
            let total = per_call.scaled(&calls) + &per_leaf.scaled(&leaves) + &(&slope * sizes).into();
            Ok(total.only_in(&large, known, work)? + &alone.only_in(&small, known, work)?)
        })?;
        total.tidy(context, work)
    }

    /// By how much the value grows with the size at most, where a call makes calls.
    fn steepest(&self, node: &Node, value: &Piecewise, size: &Poly) -> Option<Int> {
        let (x, sign) = node
            .state
            .iter()
            .rev()
            .find_map(|x| Some((x, size.as_linear_in(x).filter(|linear| !linear.0.is_zero())?.0)))?;
        let cases = value.cases(&node.inner.hull(&node.known), self.work).ok()?;
        let slope = |weight: &Poly| (weight.at(x, &(x.poly() + PERIOD)) - weight).as_constant();
        let slopes: Option<Vec<Rat>> =
            cases.iter().map(|case| Some(slope(&case.weight)? / (&sign * Rat::from(PERIOD)))).collect();
        Some(slopes?.into_iter().max()?.ceil())
    }

    /// Over all states and data in the region.
    fn greatest_in(&self, node: &Node, value: &Piecewise, region: &Region, context: &Guard) -> Result<Piecewise, Stop> {
        let mut greatest: Option<Piecewise> = None;
        for within in region.0.iter().filter_map(|guard| node.known.meet(guard)) {
            let here = Limits { unknowns: &node.unknowns, within: &within, ..self.limits(0, context) }.upper(value)?;
            if here.is_infinite() {
                return Ok(infinity());
            }
            greatest = Some(greatest.map_or(Ok(here.clone()), |so_far| larger(&so_far, &here, context, self.work))?);
        }
        Ok(greatest.unwrap_or_default())
    }

    fn is_never_positive(&self, node: &Node, value: &Piecewise, region: &Region) -> bool {
        region.0.iter().filter_map(|guard| node.known.meet(guard)).all(|within| {
            let data = &node.unknowns[node.state.len()..];
            let most = Limits { unknowns: data, within: &within, ..self.limits(0, &node.known) }.upper(value);
            let positive = most
                .ok()
                .filter(|most| !most.is_infinite())
                .and_then(|most| (most - &1.into()).split(&within, self.work).ok());
            positive.is_some_and(|(positive, _)| positive.is_nowhere())
        })
    }

    /// States the hazards of one call for all of them. A variable that only falls stays below its first value.
    fn carry_all_hazards(&mut self, node: &Node, context: &Guard) -> Result<(), Stop> {
        let (first, mut unknowns) = (&node.children[0], node.unknowns.clone());
        for (place, variable) in first.variables.iter().enumerate().filter(|_| !first.hazards.is_empty()) {
            let never_moves = |sign: i64| {
                node.children.iter().all(|child| {
                    let step = &child.variables[place].next - &variable.symbol.poly().into();
                    self.is_never_positive(node, &step.scaled(&sign.into()), &child.again)
                })
            };
            if never_moves(1) {
                unknowns[place].high = variable.first.clone();
            }
            if never_moves(-1) {
                unknowns[place].low = variable.first.clone();
            }
        }
        for hazard in &first.hazards {
            let shadows =
                Limits { unknowns: &unknowns, ..self.limits(0, &Guard::TRUE) }.shadows(hazard.guard.clone())?;
            shadows.into_iter().for_each(|shadow| self.effects.add_hazard(hazard.cause, shadow.meet(context)));
        }
        Ok(())
    }
}

fn next_size(child: &Round, size: &Poly) -> Result<Piecewise, Stop> {
    child.variables.iter().try_fold(Piecewise::from(size.clone()), |next, variable| {
        let slope = Poly::from(size.as_linear_in(&variable.symbol).ok_or(UNLIKE)?.0);
        Ok(next + &(&variable.next - &variable.symbol.poly().into()).scaled(&slope))
    })
}
