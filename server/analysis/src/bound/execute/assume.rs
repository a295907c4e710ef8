//! Assumes of the parameters that conversions do not wrap and divisions shrink, where that leaves room for ordinary values.

use super::{Executor, Path};
use crate::bound::inputs::Inputs;
use crate::separate::Assumptions;
use costdist_algebra::Int;
use costdist_algebra::linear::{Fraction, Linear, Var};

pub struct Assumer<'a> {
    pub inputs: &'a Inputs<'a>,
    pub assumptions: Assumptions,
}

impl Executor<'_> {
    pub(super) fn assume_it_fits(&mut self, value: &Linear, signed: bool, bits: u8, path: &mut Path) {
        if self.assumer.is_none() {
            return;
        }
        path.facts.meet(&self.frame.assumed);
        let top = |bits: u8| Fraction::from((Int::ONE << usize::from(bits)) - 1);
        let high = top(bits - u8::from(signed));
        let low = if signed { &-&high - &Fraction::ONE } else { Fraction::ZERO };
        let (above_low, below_high) = (value.plus(-&low), (-value).plus(high.clone()));
        let is_given = |var: Var| var < self.frame.inputs;
        let mut wanted = Vec::new();
        // A difference of parameters, or one less a large number, may well be negative.
        let is_plain = signed || (value.terms().len() == 1 && value.constant >= (-1).into());
        if value.vars().all(is_given) && is_plain && !path.facts.implies(&above_low, self.work) {
            wanted.push(above_low);
        }
        if !path.facts.implies(&below_high, self.work) {
            // Half the range leaves room for the sums that are made of the value.
            let roomy = if bits >= 32 { top(bits - 1) } else { high };
            if value.vars().all(is_given) {
                wanted.push((-value).plus(roomy));
            } else if bits >= 32 || (bits >= 16 && self.effort.is_eager) {
                let related = path.facts.around(value.vars()).vars().into_iter().filter(|var| is_given(*var));
                let limits: Vec<Linear> = related.map(|var| (-&Linear::var(var)).plus(top(bits.min(32) - 1))).collect();
                let hoped = limits.iter().fold(path.facts.clone(), |facts, limit| facts.with(limit));
                wanted.extend(limits.into_iter().filter(|_| hoped.implies(&below_high, self.work)));
            }
        }
        self.assume_all(wanted, path);
    }

    /// A parameter that a loop divides by, as a base is, is at least 2.
    pub(super) fn assume_it_shrinks(&mut self, divisor: &Linear, path: &mut Path) {
        let is_given = divisor.as_var().is_some_and(|var| var < self.frame.inputs);
        if is_given && self.scope.cycle.is_some() && !path.facts.implies(&divisor.plus(-2), self.work) {
            self.assume_all(vec![divisor.plus(-2)], path);
        }
    }

    fn assume_all(&mut self, claims: Vec<Linear>, path: &mut Path) {
        for claim in claims {
            if self.assumer.as_mut().is_some_and(|assumer| assumer.inputs.assume(&claim, &mut assumer.assumptions)) {
                self.frame.assumed.assume(&claim);
                path.facts.assume(&claim);
            }
        }
    }
}
