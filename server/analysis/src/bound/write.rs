//! A limit as a formula to read, and as a value of the algebra to compute with.

use super::inputs::Inputs;
use super::limit::{Limit, Size};
use crate::lang::{Builtin, Expr, Name, Op, Site};
use crate::present;
use costdist_algebra::linear::{Fraction, Linear, Polyhedron};
use costdist_algebra::{Guard, Int, Piecewise, Poly, Rat, Stop, Symbol, Term, Work};

pub struct Writer<'a> {
    pub inputs: &'a Inputs<'a>,
    pub signs: &'a Polyhedron,
    pub context: &'a Guard,
    /// The names of the loops with no bound.
    pub names: &'a [(Site, Name)],
    pub work: &'a Work,
}

impl Writer<'_> {
    /// The named loops come first.
    pub fn formula(&self, limit: &Limit, scale: &Rat) -> Expr {
        let mut parts: Vec<(Vec<Site>, Limit)> = Vec::new();
        for ((site, _), each) in &limit.totals {
            match parts.last_mut().filter(|part| part.0 == [*site]) {
                Some(part) => part.1 = part.1.plus(each, self.signs),
                None => parts.push((vec![*site], each.clone())),
            }
        }
        let mut closed = Limit::from(limit.linear.clone());
        for (sizes, factor) in &limit.terms {
            let named = sizes.iter().filter_map(|size| if let Size::Rounds(site) = size { Some(*site) } else { None });
            let named: Vec<Site> = named.collect();
            let rest = sizes.iter().filter(|size| !matches!(size, Size::Rounds(_)));
            let term =
                rest.fold(Limit::from(factor.clone()), |it, size| Limit::size(size.clone()).times(&it, self.signs));
            match parts.iter_mut().find(|part| part.0 == named) {
                Some(part) => part.1 = part.1.plus(&term, self.signs),
                None if named.is_empty() => closed = closed.plus(&term, self.signs),
                None => parts.push((named, term)),
            }
        }
        parts.sort_by_key(|part| std::cmp::Reverse(part.0.len()));
        let named = parts.iter().map(|(sites, each)| {
            let powers = sites.chunk_by(Site::eq).map(|same| match same.len() {
                1 => self.name(same[0]),
                power => Expr::binary(Op::Pow, self.name(same[0]), Expr::integer(power)),
            });
            present::product([self.closed(each, scale)].into_iter().chain(powers))
        });
        let rest = (!closed.is_zero() || parts.is_empty()).then(|| self.closed(&closed, scale));
        named.chain(rest).reduce(present::added).unwrap_or_else(|| Expr::integer(0))
    }

    /// Integer-valued, and at least the limit's whole part. It names no loop.
    pub fn value(&self, limit: &Limit) -> Result<Piecewise, Stop> {
        let mut sum = Piecewise::from(self.inputs.poly(&limit.linear));
        for (sizes, factor) in &limit.terms {
            let mut product = Piecewise::from(Poly::from(factor.to_rat()));
            for size in sizes {
                product = product.times(&self.size_value(size)?, self.context, self.work)?;
            }
            sum = sum + &product;
        }
        let sum = sum.given(self.context, self.work)?;
        let broken = sum.terms().iter().filter(|term| term.weight.common_denominator() != Int::ONE).count();
        let whole = sum.map_weights(|weight| {
            let denominator = weight.common_denominator();
            weight.scaled(&denominator.clone().into()).floor_div(&denominator)
        });
        Ok(whole + &Piecewise::from(broken.saturating_sub(1) as i64))
    }

    fn size_value(&self, size: &Size) -> Result<Piecewise, Stop> {
        let by_cases = |inner: &Limit, apply: &dyn Fn(&Poly) -> Poly| {
            let cases = self.value(inner)?.cases(self.context, self.work)?;
            Ok(cases.into_iter().map(|case| Term { weight: apply(&case.weight), guard: case.guard }).collect())
        };
        match size {
            Size::Positive(form) if self.is_natural(form) => Ok(self.inputs.poly(form).into()),
            Size::Positive(form) => {
                let poly = self.inputs.poly(form);
                Ok(Guard::TRUE.with_positive(&poly).map_or(Piecewise::ZERO, |guard| Piecewise::guarded(guard, poly)))
            }
            Size::Log(base, inner) => by_cases(inner, &|value| value.ilog(&Int::from(*base))),
            // The cases leave out where the exponent is 0.
            Size::Power(base, inner) => {
                let above_one = by_cases(inner, &|value| Poly::from(i64::from(*base)).raised(value) - Poly::from(1));
                above_one.map(|value: Piecewise| value + &Piecewise::from(1))
            }
            Size::Rounds(_) => Err(Stop::NoRule("a loop has no bound")),
        }
    }

    fn closed(&self, limit: &Limit, scale: &Rat) -> Expr {
        let mut stand_ins: Vec<(&Size, Symbol)> = Vec::new();
        let mut sum = self.inputs.poly(&limit.linear);
        for (sizes, factor) in &limit.terms {
            let factors = sizes.iter().map(|size| match size {
                Size::Positive(form) if self.is_natural(form) => self.inputs.poly(form),
                _ => stand_ins.iter().find(|known| known.0 == size).map(|known| known.1.poly()).unwrap_or_else(|| {
                    let symbol = Symbol::natural(&format!("#{}", stand_ins.len()));
                    stand_ins.push((size, symbol.clone()));
                    symbol.poly()
                }),
            });
            sum = sum + factors.fold(Poly::from(factor.to_rat()), |product, factor| product * factor);
        }
        let written: Vec<(Name, Expr)> =
            stand_ins.iter().map(|(size, symbol)| (symbol.name().clone(), self.size(size))).collect();
        present::polynomial(&sum.scaled(scale), self.context).substitute(&written)
    }

    fn size(&self, size: &Size) -> Expr {
        let at_least = |least: i64, value: Expr| Expr::Builtin(Builtin::Max, vec![Expr::integer(least), value]);
        let whole = |inner: &Limit| {
            let is_whole = inner.linear.is_integral() && inner.terms.values().all(Fraction::is_integer);
            let value = self.formula(inner, &Rat::ONE);
            if is_whole { value } else { Expr::Builtin(Builtin::Floor, vec![value]) }
        };
        match size {
            Size::Positive(form) => at_least(0, present::polynomial(&self.inputs.poly(form), self.context)),
            Size::Log(base, inner) => {
                let is_positive = self.is_natural(&inner.linear.plus(-1));
                let argument = if is_positive { whole(inner) } else { at_least(1, whole(inner)) };
                Expr::Builtin(Builtin::Ilog, vec![Expr::integer(*base), argument])
            }
            Size::Power(base, inner) => Expr::binary(Op::Pow, Expr::integer(*base), whole(inner)),
            Size::Rounds(site) => self.name(*site),
        }
    }

    fn name(&self, site: Site) -> Expr {
        Expr::Var(self.names.iter().find(|known| known.0 == site).expect("each open loop has a name").1.clone())
    }

    fn is_natural(&self, form: &Linear) -> bool {
        self.signs.implies(form, self.work)
    }
}
