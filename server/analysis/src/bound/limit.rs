//! Upper limits as polynomials in sizes that are never negative, so that they can be added, multiplied and compared
//! without cases.

use crate::lang::Site;
use costdist_algebra::Int;
use costdist_algebra::linear::{Fraction, Linear, Polyhedron};
use costdist_algebra::number::ilog;
use std::collections::BTreeMap;

/// `linear + terms + totals`, in the inputs of one function.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Limit {
    pub linear: Linear,
    /// Products of sizes in rising order, with positive coefficients.
    pub terms: BTreeMap<Vec<Size>, Fraction>,
    /// For a loop with no bound: the most that one round costs, to be paid for all its rounds in the whole call.
    pub totals: BTreeMap<Counter, Limit>,
}

/// A loop, and which of its counters is meant. The same rounds may add to several.
pub type Counter = (Site, usize);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Size {
    /// `max(0, form)`, of a form with coprime integer coefficients.
    Positive(Linear),
    /// `ilog(base, max(1, floor(limit)))`
    Log(u32, Limit),
    /// `base^floor(limit)`, of a limit that is not negative.
    Power(u32, Limit),
    /// The most rounds that a loop with no bound makes each time it is entered.
    Rounds(Site),
}

impl Limit {
    pub fn size(size: Size) -> Limit {
        Limit { terms: [(vec![size], Fraction::ONE)].into(), ..Limit::default() }
    }

    /// `each` for every round of that loop in the whole call.
    pub fn for_all_rounds(counter: Counter, each: &Limit, signs: &Polyhedron) -> Limit {
        let own = Limit { totals: BTreeMap::new(), ..each.clone() };
        let totals = Some((counter, own)).filter(|own| !own.1.is_zero()).into_iter().collect();
        Limit { totals: each.totals.clone(), ..Limit::default() }.plus(&Limit { totals, ..Limit::default() }, signs)
    }

    pub fn is_zero(&self) -> bool {
        *self == Limit::default()
    }

    pub fn as_constant(&self) -> Option<&Fraction> {
        self.linear.as_constant().filter(|_| self.terms.is_empty() && self.totals.is_empty())
    }

    /// The loops whose rounds it names, in rising order.
    pub fn open_loops(&self) -> Vec<Site> {
        let named = self.terms.keys().flatten().flat_map(|size| match size {
            Size::Rounds(site) => vec![*site],
            Size::Log(_, inner) | Size::Power(_, inner) => inner.open_loops(),
            Size::Positive(_) => Vec::new(),
        });
        let mut sites: Vec<Site> = named.chain(self.totals.keys().map(|counter| counter.0)).collect();
        sites.sort();
        sites.dedup();
        sites
    }

    /// The work that handling it takes.
    pub fn weight(&self) -> usize {
        self.terms.len() + self.totals.values().map(|each| 1 + each.weight()).sum::<usize>()
    }

    /// For a limit on a whole number: without the fraction in its constant, if the rest is whole.
    pub fn rounded(mut self) -> Limit {
        let is_whole = self.linear.without_constant().is_integral() && self.terms.values().all(Fraction::is_integer);
        let has_whole_sizes =
            self.terms.keys().flatten().all(|size| !matches!(size, Size::Positive(it) if !it.is_integral()));
        if is_whole && has_whole_sizes && self.totals.is_empty() {
            self.linear.constant = self.linear.constant.floor();
        }
        self
    }

    pub fn is_open(&self) -> bool {
        !self.open_loops().is_empty()
    }

    pub fn largest_number(&self) -> Fraction {
        let linear = self.linear.terms().iter().map(|term| &term.1).chain([&self.linear.constant]);
        let own = linear.chain(self.terms.values()).cloned();
        own.chain(self.totals.values().map(Limit::largest_number)).max().unwrap_or_default()
    }

    /// `signs` is what is known of the inputs.
    pub fn plus(&self, other: &Limit, signs: &Polyhedron) -> Limit {
        let mut sum = Limit {
            linear: &self.linear + &other.linear,
            terms: self.terms.clone(),
            totals: self.both_totals(other, signs),
        };
        other.terms.iter().for_each(|(sizes, factor)| sum.add_term(sizes.clone(), factor));
        sum
    }

    pub fn shifted(mut self, amount: impl Into<Fraction>) -> Limit {
        self.linear = self.linear.plus(amount);
        self
    }

    /// The factor is not negative.
    pub fn scaled(&self, factor: &Fraction) -> Limit {
        if factor.is_zero() {
            return Limit::default();
        }
        Limit {
            linear: self.linear.times(factor.clone()),
            terms: self.terms.iter().map(|(sizes, own)| (sizes.clone(), own * factor)).collect(),
            totals: self.totals.iter().map(|(site, each)| (*site, each.scaled(factor))).collect(),
        }
    }

    /// A limit on `max(0, self)`, whose linear part is a constant that is not negative.
    pub fn positive(&self, signs: &Polyhedron) -> Limit {
        let (form, constant) = (self.linear.without_constant(), &self.linear.constant);
        let mut result = Limit { linear: constant.clone().max(Fraction::ZERO).into(), ..self.clone() };
        let is_natural = |form: &Linear| signs.evident_maximum(&-form).is_at_most(0);
        let parts = form.terms().iter().map(|(var, factor)| Linear::term(*var, factor.clone()));
        if form.as_constant().is_some() || signs.evident_maximum(&form).is_at_most(0) {
            return result;
        }
        if !constant.is_negative() && parts.clone().all(|part| is_natural(&part)) {
            parts.for_each(|part| result.add_term(vec![Size::Positive(part.primitive())], &part.content()));
        } else {
            let content = form.content();
            let offset = (constant / &content).ceil().min(Fraction::ZERO);
            result.add_term(vec![Size::Positive(form.primitive().plus(offset))], &content);
        }
        result
    }

    /// A limit on this many times `each`. Neither is negative, and this one has no totals.
    pub fn times(&self, each: &Limit, signs: &Polyhedron) -> Limit {
        let own = Limit { totals: BTreeMap::new(), ..each.clone() };
        let product = match (self.as_constant(), own.as_constant()) {
            (Some(count), _) => own.scaled(&count.floor().max(Fraction::ZERO)),
            (_, Some(factor)) => self.scaled(&factor.clone().max(Fraction::ZERO)),
            _ => {
                let (a, b) = (self.positive(signs), own.positive(signs));
                let mut product = Limit::default();
                for ((left, x), (right, y)) in a.monomials().flat_map(|a| b.monomials().map(move |b| (a, b))) {
                    let mut sizes = [left, right].concat();
                    sizes.sort();
                    product.add_term(sizes, &(x * y));
                }
                product
            }
        };
        Limit { totals: each.totals.clone(), ..product }
    }

    /// A limit on the greater of the two.
    pub fn join(&self, other: &Limit, signs: &Polyhedron) -> Limit {
        let gap = &self.linear - &other.linear;
        let is_level = gap.as_constant().is_some() || self.terms.is_empty() && other.terms.is_empty();
        let (linear, a, b) = match [&gap, &-&gap].map(|gap| is_level && signs.evident_maximum(gap).is_at_most(0)) {
            [true, _] => (other.linear.clone(), self.terms.clone(), other.terms.clone()),
            [_, true] => (self.linear.clone(), self.terms.clone(), other.terms.clone()),
            _ => {
                let common = self.linear.part(|var, _| !gap.mentions(var));
                let [a, b] =
                    [self, other].map(|it| Limit { linear: &it.linear - &common, ..it.clone() }.positive(signs));
                (common.plus(a.linear.constant.max(b.linear.constant)), a.terms, b.terms)
            }
        };
        // What one side has spare of a term covers a smaller term of the other.
        let mut spare = [a, b];
        let mut result = Limit { linear, totals: self.both_totals(other, signs), ..Limit::default() };
        for is_equal in [true, false] {
            for (high, low) in [(0, 1), (1, 0)] {
                for (large, small) in pairs(&spare[high], &spare[low]) {
                    if if is_equal { large == small } else { covers(&large, &small, signs) } {
                        let shared = spare[high][&large].clone().min(spare[low][&small].clone());
                        for (side, sizes) in [(high, &large), (low, &small)] {
                            spare[side].entry(sizes.clone()).and_modify(|left| *left = &*left - &shared);
                        }
                        result.add_term(large, &shared);
                    }
                }
            }
        }
        spare.into_iter().flatten().for_each(|(sizes, left)| result.add_term(sizes, &left));
        result
    }

    pub fn log(&self, base: u32) -> Limit {
        match self.as_constant() {
            Some(value) => Fraction::from(ilog(&base.into(), &value.to_rat().floor())).into(),
            None => Limit::size(Size::Log(base, self.clone())),
        }
    }

    /// `base^self`, where this is not negative. None for a number too large to write.
    pub fn power(&self, base: u32, signs: &Polyhedron) -> Option<Limit> {
        const LARGEST_EXPONENT: i64 = 4096;
        const HIGHEST_DEGREE: i64 = 6;
        let mut rest = self.positive(signs);
        let constant = std::mem::take(&mut rest.linear).constant;
        let whole = if rest.is_zero() { constant.floor() } else { constant.ceil() };
        let exponent = whole.as_i64().filter(|it| *it <= LARGEST_EXPONENT)?;
        let mut result: Limit = Fraction::from(Int::from(base).pow(exponent as usize)).into();
        for (sizes, factor) in rest.terms.clone() {
            let [Size::Log(inner_base, inner)] = &sizes[..] else { continue };
            let digits = (1..).find(|digits| u64::from(*inner_base).pow(*digits) >= base.into())?;
            let degree = (&factor.ceil() * &i64::from(digits).into()).as_i64().filter(|it| *it <= HIGHEST_DEGREE)?;
            let at_least_one = inner.join(&Fraction::ONE.into(), signs);
            result = (0..degree).fold(result, |product, _| at_least_one.times(&product, signs));
            rest.terms.remove(&sizes);
        }
        Some(if rest.is_zero() { result } else { Limit::size(Size::Power(base, rest)).times(&result, signs) })
    }

    /// Puts in a limit for each form.
    pub fn substituted(&self, limit: &mut dyn FnMut(&Linear) -> Option<Limit>, signs: &Polyhedron) -> Option<Limit> {
        let mut result = limit(&self.linear)?;
        let mut known: BTreeMap<&Size, Limit> = BTreeMap::new();
        for (sizes, factor) in &self.terms {
            let mut product = Limit::from(Fraction::ONE);
            for size in sizes {
                if !known.contains_key(size) {
                    let value = match size {
                        Size::Positive(form) => limit(form)?.positive(signs),
                        Size::Log(base, inner) => inner.substituted(limit, signs)?.log(*base),
                        Size::Power(base, inner) => inner.substituted(limit, signs)?.power(*base, signs)?,
                        Size::Rounds(_) => Limit::size(size.clone()),
                    };
                    known.insert(size, value);
                }
                product = known[size].times(&product, signs);
            }
            result = result.plus(&product.scaled(factor), signs);
        }
        for (site, each) in &self.totals {
            result = result.plus(&Limit::for_all_rounds(*site, &each.substituted(limit, signs)?, signs), signs);
        }
        Some(result)
    }

    /// A limit above this one in which each form is a single input.
    pub fn simplified(&self, signs: &Polyhedron) -> Limit {
        let mut apart = |form: &Linear| {
            let parts = form.terms().iter().map(|(var, factor)| Limit::from(Linear::term(*var, factor.clone())));
            let constant = Limit::from(form.constant.clone().max(Fraction::ZERO));
            Some(parts.fold(constant, |sum, part| sum.plus(&part.positive(signs), signs)))
        };
        self.substituted(&mut apart, signs).unwrap_or_else(|| self.clone())
    }

    /// Roughly its value, given that of each form and of the rounds of a loop with no bound.
    pub fn estimate(&self, form: &dyn Fn(&Linear) -> f64, rounds: f64) -> f64 {
        let size = |size: &Size| match size {
            Size::Positive(inner) => form(inner).max(1.0),
            Size::Log(base, inner) => inner.estimate(form, rounds).max(2.0).log(f64::from(*base)),
            // Above any polynomial, in the order of the exponents, and within the range of a float.
            Size::Power(base, inner) => {
                2f64.powf(64.0 + (f64::from(*base).log2() * inner.estimate(form, rounds) * 5e3 / rounds).min(800.0))
            }
            Size::Rounds(_) => rounds,
        };
        let terms = self.terms.iter().map(|(sizes, factor)| factor.to_f64() * sizes.iter().map(size).product::<f64>());
        let totals = self.totals.values().map(|each| rounds * each.estimate(form, rounds));
        form(&self.linear) + terms.chain(totals).sum::<f64>()
    }

    /// The terms and the constant.
    fn monomials(&self) -> impl Iterator<Item = (&[Size], &Fraction)> + Clone {
        self.terms.iter().map(|(sizes, factor)| (&sizes[..], factor)).chain([(&[][..], &self.linear.constant)])
    }

    fn add_term(&mut self, sizes: Vec<Size>, factor: &Fraction) {
        if sizes.is_empty() {
            self.linear = self.linear.plus(factor.clone());
        } else if !factor.is_zero() {
            let known = self.terms.entry(sizes).or_default();
            *known = &*known + factor;
        }
    }

    /// A loop's rounds in the whole call hold those of both parts, so the dearer round counts.
    fn both_totals(&self, other: &Limit, signs: &Polyhedron) -> BTreeMap<Counter, Limit> {
        let mut totals = self.totals.clone();
        for (site, each) in &other.totals {
            let dearer = totals.get(site).map_or_else(|| each.clone(), |own| own.join(each, signs));
            totals.insert(*site, dearer);
        }
        totals
    }
}

impl From<Linear> for Limit {
    fn from(linear: Linear) -> Limit {
        Limit { linear, ..Limit::default() }
    }
}

impl From<Fraction> for Limit {
    fn from(constant: Fraction) -> Limit {
        Linear::from(constant).into()
    }
}

fn pairs(a: &BTreeMap<Vec<Size>, Fraction>, b: &BTreeMap<Vec<Size>, Fraction>) -> Vec<(Vec<Size>, Vec<Size>)> {
    let alike = |a: &Vec<Size>, b: &Vec<Size>| {
        a.len() == b.len()
            && a.iter().zip(b).all(|pair| matches!(pair, (Size::Positive(_), Size::Positive(_))) || pair.0 == pair.1)
    };
    a.keys().flat_map(|a| b.keys().filter(move |b| alike(a, b)).map(move |b| (a.clone(), b.clone()))).collect()
}

fn covers(large: &[Size], small: &[Size], signs: &Polyhedron) -> bool {
    large.iter().zip(small).all(|pair| match pair {
        (Size::Positive(large), Size::Positive(small)) => signs.evident_maximum(&(small - large)).is_at_most(0),
        (large, small) => large == small,
    })
}
