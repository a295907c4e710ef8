//! What evaluating an expression does apart from giving a value.

use super::recursion::RecursiveCall;
use super::setting::Factor;
use crate::lang::{Expr, Site};
use costdist_algebra::{Guard, Piecewise, Poly, Region, Stop, Work};

#[derive(Clone, Default)]
pub(super) struct Effects {
    /// Never negative, and positive just where the run does not end. Values mean nothing from there on.
    pub diverges: Piecewise,
    pub hazards: Vec<Hazard>,
    pub recursive_calls: Vec<RecursiveCall>,
    /// What loops over random data did, as further random inputs.
    pub drawn: Vec<Factor>,
}

/// The value is right only outside the guard, which may be wider than it needs to be.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Hazard {
    pub cause: Cause,
    pub guard: Guard,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cause {
    /// This conversion was taken to change nothing. With whether its operand hangs on unknown data.
    Wrap(Conversion, bool),
    Undefined(&'static str, Option<Site>),
}

/// Tells one conversion in the program from the others, by the address of its node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Conversion(usize);

impl Conversion {
    pub fn of(expr: &Expr) -> Conversion {
        Conversion(std::ptr::from_ref(expr).addr())
    }
}

impl Effects {
    pub fn add_hazard(&mut self, cause: Cause, guard: Option<Guard>) {
        if let Some(hazard) = guard.map(|guard| Hazard { cause, guard }).filter(|hazard| !self.hazards.contains(hazard))
        {
            self.hazards.push(hazard);
        }
    }

    pub fn add_hazards(&mut self, cause: Cause, region: &Region, context: &Guard) {
        region.0.iter().for_each(|guard| self.add_hazard(cause, guard.meet(context)));
    }

    /// Removes and returns the wraps among the hazards from `first` on.
    pub fn take_wraps(&mut self, first: usize) -> Vec<Hazard> {
        self.hazards.extract_if(first.., |hazard| matches!(hazard.cause, Cause::Wrap(..))).collect()
    }

    pub fn extend(&mut self, other: Effects) {
        if !other.diverges.is_zero() {
            self.diverges = &self.diverges + &other.diverges;
        }
        other.hazards.into_iter().for_each(|hazard| self.add_hazard(hazard.cause, Some(hazard.guard)));
        self.recursive_calls.extend(other.recursive_calls);
        self.drawn.extend(other.drawn);
    }

    pub fn only_in(mut self, region: &Region, context: &Guard, work: &Work) -> Result<Effects, Stop> {
        self.diverges = self.diverges.only_in(region, context, work)?;
        if region.0.len() > 1 {
            for hazard in std::mem::take(&mut self.hazards) {
                self.add_hazards(hazard.cause, region, &hazard.guard);
            }
        }
        for call in &mut self.recursive_calls {
            call.reached = call.reached.and(region, context, work)?;
        }
        for factor in &mut self.drawn {
            // Where the loop is not reached, all the mass goes to one value that each symbol can take.
            let fixed = factor.symbols.iter().try_fold(Guard::TRUE, |guard, symbol| {
                let value = symbol.low().or(symbol.high()).cloned().unwrap_or_default();
                guard.with_zero(&(symbol.poly() - Poly::from(value)))
            });
            let unused = Piecewise::guarded(fixed.ok_or(Stop::NoRule("random data has no value to take"))?, 1.into());
            let elsewhere = unused.only_in(&region.complement(context, work)?, context, work)?;
            factor.mass = factor.mass.only_in(region, context, work)? + &elsewhere;
        }
        Ok(self)
    }
}
