//! Brings two versions of a problem into forms that can be held against each other.

use crate::lang::{Expr, Name, Relation, Site, with_stack};
use crate::separate::rational_parameters;
use crate::{Input, Law, Problem};
use std::collections::BTreeMap;

/// An input with more values than this is taken to have all between its least and its greatest.
const MOST_LISTED: usize = 32;

/// A problem in which random numbers have become parameters, so that its answer is the cost for each of their values.
pub struct Pointwise {
    pub problem: Problem,
    /// What is known of those values besides the problem's assumptions.
    pub gaps: Vec<Expr>,
}

impl Problem {
    /// Without sites, comments and the names that it binds itself. Two that are equal so have the same answer.
    pub fn anonymous(&self) -> Problem {
        let mut problem = Problem { name: "".into(), site: Site::default(), ..self.clone() };
        let numbered = self.program.functions.iter().zip(0..).map(|(it, place)| (it.name.clone(), number(place)));
        let functions: BTreeMap<Name, Name> = numbered.collect();
        for function in &mut problem.program.functions {
            let mut bound = function.parameters.clone();
            strip(&mut function.body, &mut bound, &functions);
            function.parameters = (0..bound.len()).map(number).collect();
            (function.name, function.site, function.comment) = (functions[&function.name].clone(), None, None);
        }
        strip(&mut problem.measured, &mut Vec::new(), &functions);
        problem.inputs.iter_mut().for_each(|input| input.site = Site::default());
        problem.assumptions.iter_mut().for_each(|(_, site)| *site = Site::default());
        problem
    }

    /// With other names for some of its parameters and inputs. None if a function has a variable of such a name.
    pub fn renamed(&self, names: &[(Name, Name)]) -> Option<Problem> {
        let mut problem = self.clone();
        let all = Vec::from_iter(names.iter().map(|(old, new)| (old.clone(), Expr::Var(new.clone()))));
        for function in &mut problem.program.functions {
            let free = function.body.free_variables();
            let is_used = |name: &Name| free.contains(name) && !function.parameters.contains(name);
            if names.iter().any(|(old, new)| is_used(old) && function.parameters.contains(new)) {
                return None;
            }
            function.body = function.body.substitute(&Vec::from_iter(all.iter().filter(|it| is_used(&it.0)).cloned()));
        }
        let rename = |name: &mut Name| *name = names.iter().find(|it| it.0 == *name).map_or(&*name, |it| &it.1).clone();
        problem.parameters.iter_mut().for_each(rename);
        problem.inputs.iter_mut().flat_map(|input| &mut input.names).for_each(rename);
        let of_inputs = problem.inputs.iter_mut().flat_map(formulas);
        let assumed = problem.assumptions.iter_mut().map(|(condition, _)| condition);
        of_inputs.chain(assumed).chain([&mut problem.measured]).for_each(|formula| *formula = formula.substitute(&all));
        Some(problem)
    }

    /// Fixes each random number that `other` draws in the same way. Arrays and joint laws stay random.
    pub fn pointwise(&self, other: &Problem) -> Pointwise {
        let (mut problem, mut gaps) = (Problem { inputs: Vec::new(), ..self.clone() }, Vec::new());
        for input in &self.inputs {
            let is_shared =
                other.inputs.iter().any(|it| (&it.names, &it.length, &it.law) == (&input.names, &None, &input.law));
            let is_settled = names_in(input).iter().all(|name| problem.parameters.contains(name));
            match support(input).filter(|_| is_shared && is_settled && input.length.is_none()) {
                Some((range, listed)) => {
                    problem.parameters.extend(input.names.iter().cloned());
                    problem.assumptions.extend(range.into_iter().map(|condition| (condition, input.site)));
                    gaps.extend(listed);
                }
                None => problem.inputs.push(input.clone()),
            }
        }
        // A weight that no law is left to mention would be taken for an integer.
        let kept = rational_parameters(&problem);
        let lost = Vec::from_iter(rational_parameters(self).into_iter().filter(|name| !kept.contains(name)));
        problem.parameters.retain(|name| !lost.contains(name));
        problem.assumptions.retain(|(condition, _)| condition.free_variables().iter().all(|name| !lost.contains(name)));
        Pointwise { problem, gaps }
    }
}

fn number(place: usize) -> Name {
    format!("#{place}").into()
}

fn strip(expr: &mut Expr, bound: &mut Vec<Name>, functions: &BTreeMap<Name, Name>) {
    with_stack(|| {
        match expr {
            Expr::Var(name) => *name = bound.iter().rposition(|it| it == name).map_or(name.clone(), number),
            Expr::Call(name, _) => *name = functions.get(name).unwrap_or(name).clone(),
            Expr::If(.., site) | Expr::Unknown(_, site) => *site = None,
            Expr::Let(names, value, body) => {
                strip(value, bound, functions);
                let outer = bound.len();
                bound.append(names);
                names.extend((outer..bound.len()).map(number));
                strip(body, bound, functions);
                return bound.truncate(outer);
            }
            _ => {}
        }
        expr.children_mut().into_iter().for_each(|child| strip(child, bound, functions));
    })
}

fn formulas(input: &mut Input) -> Vec<&mut Expr> {
    let of_law = match &mut input.law {
        Law::Uniform(a, b) | Law::Binomial(a, b) => vec![a, b],
        Law::Bernoulli(a) | Law::Geometric(a) | Law::Joint(a) => vec![a],
        Law::Points(points) => points.iter_mut().flat_map(|(value, chance)| [value, chance]).collect(),
        Law::Permutation => Vec::new(),
    };
    of_law.into_iter().chain(&mut input.length).collect()
}

fn names_in(input: &Input) -> Vec<Name> {
    formulas(&mut input.clone()).into_iter().flat_map(|formula| formula.free_variables()).collect()
}

/// The range of a random number, and its values if it skips some.
fn support(input: &Input) -> Option<(Vec<Expr>, Option<Expr>)> {
    let [name] = &input.names[..] else { return None };
    let value = Expr::Var(name.clone());
    let at_most = |a: &Expr, b: &Expr| Expr::compare(Relation::Le, a.clone(), b.clone());
    let between = |low: &Expr, high: &Expr| vec![at_most(low, &value), at_most(&value, high)];
    Some(match &input.law {
        Law::Uniform(low, high) => (between(low, high), None),
        Law::Bernoulli(_) => (between(&Expr::integer(0), &Expr::integer(1)), None),
        Law::Binomial(trials, _) => (between(&Expr::integer(0), trials), None),
        Law::Geometric(_) => (vec![at_most(&Expr::integer(1), &value)], None),
        Law::Points(points) => {
            let possible = points.iter().filter(|(_, chance)| *chance != Expr::integer(0));
            let numbers =
                possible.map(|(it, _)| if let Expr::Number(number) = it { Some(number.clone()) } else { None });
            let numbers: Vec<_> = numbers.collect::<Option<_>>()?;
            let (low, high) = (numbers.iter().min()?, numbers.iter().max()?);
            let is_listed = numbers.len() <= MOST_LISTED && high - low >= numbers.len().into();
            let each = numbers.iter().map(|it| Expr::compare(Relation::Eq, value.clone(), Expr::Number(it.clone())));
            let listed = is_listed.then(|| each.reduce(|a, b| Expr::Or(a.into(), b.into()))).flatten();
            (between(&Expr::Number(low.clone()), &Expr::Number(high.clone())), listed)
        }
        Law::Joint(_) | Law::Permutation => return None,
    })
}
