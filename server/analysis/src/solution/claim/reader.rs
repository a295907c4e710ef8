//! Reads a formula back into the algebra.

use crate::lang::{Builtin, Expr, Name, Op, Relation, with_stack};
use costdist_algebra::{Guard, Int, Piecewise, Poly, Region, Stop, Work};

const UNREADABLE: Stop = Stop::NoRule("the algebra has no counterpart of this formula");

#[derive(Clone, Copy)]
pub(super) struct Reader<'a> {
    /// A later entry hides an earlier one.
    pub names: &'a [(Name, Poly)],
    pub context: &'a Guard,
    pub work: &'a Work,
}

impl Reader<'_> {
    pub fn value(&self, formula: &Expr) -> Result<Piecewise, Stop> {
        self.work.check()?;
        with_stack(|| match formula {
            Expr::Number(number) => Ok(number.clone().into()),
            Expr::Var(name) => {
                Ok(self.names.iter().rfind(|known| known.0 == *name).ok_or(UNREADABLE)?.1.clone().into())
            }
            Expr::Neg(a) => Ok(-&self.value(a)?),
            Expr::Indicator(condition) => Ok(Piecewise::indicator(&self.region(condition)?)),
            Expr::Binary(Op::Add, a, b) => Ok(self.value(a)? + &self.value(b)?),
            Expr::Binary(Op::Sub, a, b) => Ok(self.value(a)? - &self.value(b)?),
            Expr::Binary(op @ (Op::Mul | Op::Div), a, b) => self.product(&self.value(a)?, *op, b),
            Expr::Binary(Op::Pow, a, b) => self.both(&self.value(a)?, &self.value(b)?, |base, exponent, _| {
                Ok(Piecewise::from(base.raised(whole(exponent)?)).without_powers_of_zero())
            }),
            Expr::Builtin(builtin, arguments) => self.builtin(*builtin, arguments),
            _ => Err(UNREADABLE),
        })
    }

    /// Where the condition holds.
    pub fn region(&self, condition: &Expr) -> Result<Region, Stop> {
        let Reader { context, work, .. } = *self;
        with_stack(|| match condition {
            Expr::Bool(true) => Ok(Region::everywhere()),
            Expr::Bool(false) => Ok(Region::NOWHERE),
            Expr::Not(a) => self.region(a)?.complement(context, work),
            Expr::And(a, b) => self.region(a)?.and(&self.region(b)?, context, work),
            Expr::Or(a, b) => {
                let first = self.region(a)?;
                self.region(b)?.minus(&first, context, work)?.beside(first, context, work)
            }
            Expr::Compare(relation, a, b) => {
                let excess = self.value(a)? - &self.value(b)?;
                match relation {
                    Relation::Ge | Relation::Gt => self.above_zero(&excess, *relation == Relation::Gt),
                    Relation::Le | Relation::Lt => self.above_zero(&-&excess, *relation == Relation::Lt),
                    Relation::Eq => {
                        self.above_zero(&excess, false)?.and(&self.above_zero(&-&excess, false)?, context, work)
                    }
                    Relation::Ne => {
                        self.above_zero(&excess, true)?.beside(self.above_zero(&-&excess, true)?, context, work)
                    }
                }
            }
            _ => Err(UNREADABLE),
        })
    }

    fn above_zero(&self, value: &Piecewise, is_strict: bool) -> Result<Region, Stop> {
        let mut guards = Vec::new();
        for case in value.cases(self.context, self.work)? {
            let Some(known) = self.context.meet(&case.guard) else { continue };
            let (yes, _) = signs(&case.weight, is_strict, &known)?;
            guards.extend(yes.0.iter().filter_map(|guard| guard.and(&case.guard)));
        }
        Ok(Region(guards).within(self.context))
    }

    /// The second factor need have a value only where the first is not 0.
    fn product(&self, first: &Piecewise, op: Op, second: &Expr) -> Result<Piecewise, Stop> {
        let mut terms = Vec::new();
        for term in first.terms() {
            let Some(known) = self.context.meet(&term.guard) else { continue };
            let mut factor = Reader { context: &known, ..*self }.value(second)?;
            if op == Op::Div {
                factor = factor.map_cases(&known, self.work, |divisor, _| {
                    if divisor.is_zero() { Err(UNREADABLE) } else { Ok(divisor.inverse().into()) }
                })?;
            }
            terms.push(Piecewise::guarded(term.guard.clone(), term.weight.clone()).times(&factor, &known, self.work)?);
        }
        Ok(terms.into_iter().sum())
    }

    fn builtin(&self, builtin: Builtin, arguments: &[Expr]) -> Result<Piecewise, Stop> {
        let values = || arguments.iter().map(|argument| self.value(argument)).collect::<Result<Vec<_>, _>>();
        if let (Builtin::Floor, [Expr::Binary(Op::Div, a, b)]) = (builtin, arguments) {
            return self.both(&self.value(a)?, &self.value(b)?, |a, b, known| Ok(floor(a, b, known)?.into()));
        }
        let constant =
            |poly: &Poly, least: i64| poly.as_integer().filter(|it| *it >= Int::from(least)).ok_or(UNREADABLE);
        match (builtin, &values()?[..]) {
            (Builtin::Floor, [a]) => self.both(a, &1.into(), |a, one, known| Ok(floor(a, one, known)?.into())),
            (Builtin::Mod, [a, m]) => self.both(a, m, |a, m, known| Ok((a - floor(a, m, known)? * m).into())),
            (Builtin::Harmonic, [n]) => n.map_cases(self.context, self.work, |n, _| Ok(whole(n)?.harmonic().into())),
            (Builtin::Ilog, [base, x]) => {
                self.both(base, x, |base, x, _| Ok(whole(x)?.ilog(&constant(base, 2)?).into()))
            }
            (Builtin::Iroot, [degree, x]) => self.both(degree, x, |degree, x, _| {
                Ok(whole(x)?.iroot(constant(degree, 1)?.try_into().map_err(|_| UNREADABLE)?).into())
            }),
            (Builtin::Binom, [n, k]) => self.both(n, k, |n, k, known| {
                Ok(Piecewise::indicator(&signs(n, false, known)?.0).scaled(&whole(n)?.choose(whole(k)?)))
            }),
            (Builtin::Min | Builtin::Max, [first, rest @ ..]) => rest.iter().try_fold(first.clone(), |best, next| {
                let gain = next - &best;
                let is_better = self.above_zero(&if builtin == Builtin::Max { gain.clone() } else { -&gain }, false)?;
                Ok(best + &gain.only_in(&is_better, self.context, self.work)?)
            }),
            _ => Err(UNREADABLE),
        }
    }

    /// Applies an operation to each pair of cases, with all that is known there.
    fn both(
        &self,
        a: &Piecewise,
        b: &Piecewise,
        apply: impl Fn(&Poly, &Poly, &Guard) -> Result<Piecewise, Stop>,
    ) -> Result<Piecewise, Stop> {
        a.map_cases(self.context, self.work, |a, known| b.map_cases(known, self.work, |b, known| apply(a, b, known)))
    }
}

/// Where the polynomial is at least 0, or with `is_strict` above it, and where it is not.
pub(super) fn signs(poly: &Poly, is_strict: bool, known: &Guard) -> Result<(Region, Region), Stop> {
    if poly.has_integer_atoms() {
        return Ok(Region::split(&(poly.scaled(&poly.common_denominator().into()) - i64::from(is_strict)), known));
    }
    let proves =
        |poly: &Poly, is_strict| if is_strict { known.proves_positive(poly) } else { known.proves_nonnegative(poly) };
    if proves(poly, is_strict) {
        return Ok((Region::everywhere(), Region::NOWHERE));
    } else if proves(&-poly, !is_strict) {
        return Ok((Region::NOWHERE, Region::everywhere()));
    }
    let (numerator, denominators) = poly.as_fraction();
    let cleared = denominators.iter().try_fold(numerator, |numerator, (factor, power)| match () {
        _ if known.proves_positive(factor) => Some(numerator),
        _ if known.proves_positive(&-factor) => Some(if power % 2 == 1 { -numerator } else { numerator }),
        _ => None,
    });
    signs(&cleared.filter(Poly::has_integer_atoms).ok_or(UNREADABLE)?, is_strict, known)
}

/// `floor(a / b)`.
fn floor(a: &Poly, b: &Poly, known: &Guard) -> Result<Poly, Stop> {
    if !a.has_integer_atoms() || !b.has_integer_atoms() || !known.proves_positive(b) {
        return Err(UNREADABLE);
    }
    let scale = (a.common_denominator() * b.common_denominator()).into();
    Ok(a.scaled(&scale).quotient(&b.scaled(&scale)))
}

fn whole(poly: &Poly) -> Result<&Poly, Stop> {
    Some(poly).filter(|poly| poly.has_integer_atoms() && poly.common_denominator().is_one()).ok_or(UNREADABLE)
}
