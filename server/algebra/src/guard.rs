//! Conjunctions of integer constraints, kept canonical. A congruence is an equation with a `floor` in it.

use crate::number::{self, is_negative};
use crate::work::tick;
use crate::{Atom, Int, Operation, Poly, Rat, Symbol};

/// A limit on a logarithm beyond this is not turned into one on its argument.
const LARGEST_EXPONENT: u16 = 512;

/// Constraints in the order of their forms, one for each form.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Guard(Vec<Constraint>);

/// `low <= form <= high`. The form is integer-valued, has no constant term, and its leading coefficient is positive.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Constraint {
    pub form: Poly,
    pub low: Option<Int>,
    pub high: Option<Int>,
}

/// The constructors give None for a guard that is plainly false. [`Guard::is_empty`] looks harder.
impl Guard {
    pub const TRUE: Guard = Guard(Vec::new());

    pub fn between(low: &Poly, value: &Poly, high: &Poly) -> Option<Guard> {
        Guard::TRUE.with_nonnegative(&(value - low))?.with_nonnegative(&(high - value))
    }

    pub fn constraints(&self) -> &[Constraint] {
        &self.0
    }

    pub fn is_true(&self) -> bool {
        self.0.is_empty()
    }

    /// The guard as polynomials that are each `>= 0`.
    pub fn inequalities(&self) -> Vec<Poly> {
        self.0.iter().flat_map(Constraint::inequalities).collect()
    }

    /// The guard as guards of one inequality each.
    pub fn halves(&self) -> impl Iterator<Item = Constraint> {
        self.0.iter().flat_map(|Constraint { form, low, high }| {
            let lower = low.is_some().then(|| Constraint { form: form.clone(), low: low.clone(), high: None });
            let upper = high.is_some().then(|| Constraint { form: form.clone(), low: None, high: high.clone() });
            lower.into_iter().chain(upper)
        })
    }

    pub fn with_nonnegative(self, poly: &Poly) -> Option<Guard> {
        if let Some(value) = poly.as_constant() {
            return (!is_negative(&value)).then_some(self);
        }
        let scaled = poly.scaled(&poly.common_denominator().into());
        let varying = scaled.without_constant();
        let content = varying.content();
        let divisor = match (varying.has_integer_atoms(), is_negative(&content)) {
            (true, _) => content,
            (false, negative) => Rat::from(if negative { -1 } else { 1 }),
        };
        let (form, limit) = (varying.scaled(&(Rat::ONE / &divisor)), -scaled.constant_term() / &divisor);
        let constraint = match is_negative(&divisor) {
            true => Constraint { form, low: None, high: Some(limit.floor()) },
            false => Constraint { form, low: Some(limit.ceil()), high: None },
        };
        match constraint.unwrapped() {
            Some(simpler) => self.with_nonnegative(&simpler),
            None => self.with(constraint),
        }
    }

    pub fn with_positive(self, poly: &Poly) -> Option<Guard> {
        self.with_nonnegative(&(poly.scaled(&poly.common_denominator().into()) - 1))
    }

    pub fn with_negative(self, poly: &Poly) -> Option<Guard> {
        self.with_positive(&-poly)
    }

    pub fn with_zero(self, poly: &Poly) -> Option<Guard> {
        self.with_nonnegative(poly)?.with_nonnegative(&-poly)
    }

    /// Adds a constraint that came from another guard.
    pub fn with(mut self, constraint: Constraint) -> Option<Guard> {
        tick(2);
        match self.0.binary_search_by(|known| known.form.cmp(&constraint.form)) {
            Err(at) => self.0.insert(at, constraint),
            Ok(at) => {
                let known = &mut self.0[at];
                known.low = known.low.take().into_iter().chain(constraint.low).max();
                known.high = known.high.take().into_iter().chain(constraint.high).min();
                if known.low.as_ref().zip(known.high.as_ref()).is_some_and(|(low, high)| low > high) {
                    return None;
                }
            }
        }
        Some(self)
    }

    pub fn and(&self, other: &Guard) -> Option<Guard> {
        other.0.iter().try_fold(self.clone(), |all, constraint| all.with(constraint.clone()))
    }

    pub fn filtered(&self, keep: impl Fn(&Constraint) -> bool) -> Guard {
        Guard(self.0.iter().filter(|constraint| keep(constraint)).cloned().collect())
    }

    pub fn without(&self, symbol: &Symbol) -> Guard {
        self.filtered(|constraint| !constraint.form.mentions(symbol))
    }

    pub fn mentions(&self, symbol: &Symbol) -> bool {
        self.forms().any(|form| form.mentions(symbol))
    }

    pub fn forms(&self) -> impl Iterator<Item = &Poly> {
        self.0.iter().map(|constraint| &constraint.form)
    }

    pub fn at(&self, symbol: &Symbol, value: &Poly) -> Option<Guard> {
        self.rewritten(&|atom| (atom.as_symbol() == Some(symbol)).then(|| value.clone()))
    }

    pub fn rewritten(&self, rule: &dyn Fn(&Atom) -> Option<Poly>) -> Option<Guard> {
        self.0.iter().try_fold(Guard::TRUE, |all, old| match old.form.try_rewrite(rule) {
            None => all.with(old.clone()),
            Some(form) => {
                let new = Constraint { form, ..old.clone() };
                new.inequalities().try_fold(all, |all, inequality| all.with_nonnegative(&inequality))
            }
        })
    }

    /// The guard with the limits that `symbol` carries written out.
    pub fn with_limits_of(self, symbol: &Symbol) -> Option<Guard> {
        let limits = Constraint { form: symbol.poly(), low: symbol.low().cloned(), high: symbol.high().cloned() };
        if limits.low.is_none() && limits.high.is_none() { Some(self) } else { self.with(limits) }
    }
}

impl Constraint {
    pub fn inequalities(&self) -> impl Iterator<Item = Poly> {
        let lower = self.low.iter().map(|low| &self.form - Poly::from(low.clone()));
        lower.chain(self.high.iter().map(|high| Poly::from(high.clone()) - &self.form))
    }

    /// The polynomial that an equation says is zero.
    pub fn as_equation(&self) -> Option<Poly> {
        self.low.as_ref().filter(|_| self.low == self.high).map(|value| &self.form - Poly::from(value.clone()))
    }

    /// The opposite of a constraint with one limit.
    pub fn negated(&self) -> Constraint {
        let (low, high) = (self.high.as_ref().map(|high| high + 1), self.low.as_ref().map(|low| low - 1));
        Constraint { form: self.form.clone(), low, high }
    }

    /// A polynomial with one atom fewer that is `>= 0` just where this one-sided constraint holds.
    fn unwrapped(&self) -> Option<Poly> {
        if !self.form.has_integer_atoms() {
            return self.on_exponent();
        }
        let threshold = self.low.clone().or_else(|| self.high.as_ref().map(|high| high + 1))?;
        let reached = self.reaches(&threshold)?;
        Some(if self.low.is_some() { reached } else { -reached - 1 })
    }

    /// The same for a limit on `c * b^e`, where `e` may be negative.
    fn on_exponent(&self) -> Option<Poly> {
        let [(monomial, c)] = self.form.terms() else { return None };
        let Operation::Pow(base, exponent) = monomial.as_atom()?.operation()? else { return None };
        let base = base.as_integer().filter(|base| *base > Int::ONE)?;
        let limit =
            Some(Rat::from(self.low.clone().or_else(|| self.high.clone())?) / c).filter(|limit| *limit > Rat::ZERO)?;
        let floor_log = |x: Rat| {
            if x >= Rat::ONE {
                number::ilog(&base, &x.floor())
            } else {
                -number::ilog(&base, &((Rat::ONE / x).ceil() - 1)) - 1
            }
        };
        Some(if self.low.is_some() {
            exponent + Poly::from(floor_log(Rat::ONE / limit))
        } else {
            Poly::from(floor_log(limit)) - exponent
        })
    }

    /// A simpler polynomial that is `>= 0` just where `form >= threshold`.
    fn reaches(&self, threshold: &Int) -> Option<Poly> {
        let last = self.form.terms().last()?.0.factors().last()?;
        last.0.operation()?;
        if let Some(operation) = self.form.as_atom().and_then(Atom::operation) {
            let always = *threshold <= Int::ZERO;
            let small = u16::try_from(threshold).ok().filter(|&power| power <= LARGEST_EXPONENT);
            match operation {
                Operation::Log(..) | Operation::Root(..) if always => return Some(Poly::zero()),
                Operation::Log(base, x) => return Some(x - Poly::from(base.pow(small?.into()))),
                Operation::Root(degree, x) => return Some(x - Poly::from(threshold.pow(*degree as usize))),
                Operation::Pow(base, exponent) => {
                    let base = base.as_integer().filter(|base| *base > Int::ONE)?;
                    let least = number::ilog(&base, &(threshold - 1)) + 1;
                    return Some(if *threshold <= Int::ONE { Poly::zero() } else { exponent - Poly::from(least) });
                }
                _ => {}
            }
        }
        let mut floors = self.form.terms().iter().filter(|(monomial, _)| {
            monomial.factors().iter().any(|factor| matches!(factor.0.operation(), Some(Operation::Floor(..))))
        });
        let (Some((floor, sign)), None) = (floors.next(), floors.next()) else { return None };
        let Operation::Floor(argument, m) = floor.as_atom()?.operation()? else { return None };
        let m = Poly::from(m.clone());
        let rest = &self.form - Poly::term(floor.clone(), sign.clone()) - Poly::from(threshold.clone());
        if sign.is_one() {
            Some(argument + rest * m)
        } else {
            (*sign == Rat::NEG_ONE).then(|| (rest + 1) * m - 1 - argument)
        }
    }
}

impl std::fmt::Debug for Constraint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.low.iter().try_for_each(|low| write!(f, "{low} <= "))?;
        write!(f, "{:?}", self.form)?;
        self.high.iter().try_for_each(|high| write!(f, " <= {high}"))
    }
}
