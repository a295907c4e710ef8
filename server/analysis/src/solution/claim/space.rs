//! Where, among the values that two problems both allow, a condition on their formulas holds.

use super::domain::{self, Part};
use super::points::{self, Suspect};
use super::{FOR_A_PROOF, FOR_POINTS};
use crate::lang::Expr;
use crate::run::holds;
use crate::{Problem, Values, present};
use costdist_algebra::{Cancel, Guard, Region, Work};

/// Where the algebra cannot decide, a domain of this many points is gone through.
const MOST_POINTS: usize = 2_000;

pub struct Space {
    conditions: Vec<Expr>,
    parts: Vec<Part>,
    known: Values,
    cancel: Cancel,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Found {
    /// Proved.
    Nowhere,
    At(Values),
    Undecided,
}

impl Space {
    /// The values that meet `also`, where `known` leaves a choice. `defaults` are as for [`crate::Solution::prove`].
    pub fn new(problems: [&Problem; 2], also: &[Expr], defaults: &[Expr], known: &Values, cancel: &Cancel) -> Space {
        let (mut both, other) = (problems[0].clone(), problems[1].clone());
        both.measured = Expr::Tuple(vec![both.measured, other.measured]);
        both.program.functions.extend(other.program.functions);
        both.inputs.extend(other.inputs);
        both.assumptions.extend(other.assumptions.into_iter().chain(also.iter().map(|it| (it.clone(), other.site))));
        let inputs = Vec::from_iter(both.inputs.iter().flat_map(|input| input.names.clone()));
        for name in other.parameters.into_iter().chain(also.iter().flat_map(Expr::free_variables)) {
            both.parameters.extend((!both.parameters.contains(&name) && !inputs.contains(&name)).then_some(name));
        }
        let (conditions, parts) = domain::divide(&both, known, defaults, &Work::new(FOR_A_PROOF, cancel));
        Space { conditions, parts, known: known.clone(), cancel: cancel.clone() }
    }

    pub fn find(&self, condition: &Expr) -> Found {
        let work = Work::new(FOR_A_PROOF, &self.cancel);
        let mut suspects = Vec::new();
        for part in &self.parts {
            let region = part.reader(&part.guard, &work).region(condition).unwrap_or_else(|_| Region::everywhere());
            suspects.extend(region.0.iter().filter_map(|it| Some(Suspect::all_of(part, part.guard.meet(it)?))));
        }
        drop(work);
        let mut likely = points::some(&suspects, &self.conditions, &self.known).into_iter();
        if let Some(values) = likely.find(|values| holds(condition, values).unwrap_or(false)) {
            return Found::At(values);
        }
        let work = Work::new(FOR_POINTS, &self.cancel);
        let Some(all) = points::all(&suspects, &self.conditions, &self.known, MOST_POINTS, &work) else {
            return Found::Undecided;
        };
        let mut found = Found::Nowhere;
        for values in all {
            match holds(condition, &values) {
                Ok(true) => return Found::At(values),
                Ok(false) => {}
                Err(_) => found = Found::Undecided,
            }
        }
        found
    }

    /// All its points, unless there are more than `most`.
    pub fn points(&self, most: usize) -> Option<Vec<Values>> {
        let all = Vec::from_iter(self.parts.iter().map(|part| Suspect::all_of(part, part.guard.clone())));
        points::all(&all, &self.conditions, &self.known, most, &Work::new(FOR_POINTS, &self.cancel))
    }

    /// Whether the condition is proved to hold all over.
    pub fn implies(&self, condition: &Expr) -> bool {
        self.find(&Expr::Not(condition.clone().into())) == Found::Nowhere
    }

    /// A condition that holds at the same values of this space, as plain as it can be made.
    pub fn plain_condition(&self, condition: &Expr) -> Expr {
        let work = Work::new(FOR_A_PROOF, &self.cancel);
        let plain = self.hull().and_then(|(part, hull)| {
            let region = part.reader(&hull, &work).region(condition).ok()?;
            let guards = Region::NOWHERE.beside(region, &hull, &work).ok()?.0;
            let all_of = |guard: Guard| {
                let conditions = present::conditions(&guard, &hull, None).into_iter();
                conditions.reduce(|a, b| Expr::And(a.into(), b.into())).unwrap_or(Expr::Bool(true))
            };
            guards.iter().filter_map(|it| it.given(&hull)).map(all_of).reduce(|a, b| Expr::Or(a.into(), b.into()))
        });
        plain.unwrap_or_else(|| condition.clone())
    }

    /// The same for a number, where `condition` holds. None if it cannot be simplified.
    pub fn plain_formula(&self, formula: &Expr, condition: &Expr) -> Option<Expr> {
        let work = Work::new(FOR_A_PROOF, &self.cancel);
        let (part, hull) = self.hull()?;
        let region = part.reader(&hull, &work).region(condition).ok()?;
        let context = Region::NOWHERE.beside(region, &hull, &work).ok()?.hull(&hull);
        let value = part.reader(&context, &work).value(formula).ok()?;
        Some(present::readable(&value.tidy(&context, &work).ok()?, &context))
    }

    /// A part that stands for all, and a guard that covers them. None where weights have split the space.
    fn hull(&self) -> Option<(&Part, Guard)> {
        let first = self.parts.first().filter(|first| first.fractions.is_empty())?;
        let region = Region(self.parts.iter().map(|part| part.guard.clone()).collect());
        self.parts.iter().all(|part| part.names == first.names).then(|| (first, region.hull(&Guard::TRUE)))
    }
}
