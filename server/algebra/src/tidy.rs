//! Brings a value to the few disjoint pieces that a person would write.

use crate::fraction::base_and_exponent;
use crate::number;
use crate::{Atom, Constraint, Guard, Int, Monomial, Operation, Piecewise, Poly, Rat, Stop, Symbol, Term, Work};

/// Two formulas are compared point by point across a strip up to this wide.
const THIN: i64 = 17;

impl Piecewise {
    /// Disjoint non-zero pieces, with neighbours joined where one formula serves both.
    pub fn pieces(&self, context: &Guard, work: &Work) -> Result<Vec<Term>, Stop> {
        let mut cases = self.without_powers_of_zero().cases(context, work)?;
        cases.retain(|case| !case.weight.is_zero());
        let mut pieces = Term::tidied(cases, context, work, true)?;
        for place in 0..pieces.len() {
            pieces[place].guard = widened(&pieces, place, context, work)?;
        }
        Ok(pieces)
    }

    /// The same value with one `floor` for all those of one linear form, by cases of its remainder.
    pub fn with_floors_joined(&self) -> Piecewise {
        let atoms: Vec<Atom> = self.terms().iter().flat_map(Term::polys).flat_map(Poly::all_atoms).collect();
        let floors: Vec<(&Atom, &Poly, &Int)> = (atoms.iter())
            .filter_map(|atom| match atom.operation()? {
                Operation::Floor(a, m) if a.has_integer_atoms() => Some((atom, a, m)),
                _ => None,
            })
            .collect();
        let alike = |form: &Poly| floors.iter().filter(|floor| floor.1.without_constant() == *form).collect::<Vec<_>>();
        let forms = floors.iter().map(|floor| floor.1.without_constant());
        let Some((form, group)) = forms
            .map(|form| (form.clone(), alike(&form)))
            .find(|(_, group)| group.iter().any(|floor| floor.0 != group[0].0))
        else {
            return self.clone();
        };
        let period = group.iter().fold(Int::ONE, |period, floor| number::lcm(&period, floor.2));
        if group.iter().any(|floor| &period / floor.2 > THIN.into()) {
            return self.clone();
        }
        let jumps = |floor: &&(&Atom, &Poly, &Int)| {
            let (offset, m) = (floor.1.constant_term().floor(), floor.2.clone());
            (1..=THIN).map(move |times| &m * times - &offset)
        };
        let mut starts: Vec<Int> =
            group.iter().flat_map(jumps).filter(|jump| *jump < period).chain([Int::ZERO, period.clone()]).collect();
        starts.sort();
        starts.dedup();
        let (rounds, remainder) = (form.floor_div(&period), form.modulo(&period));
        let case = |ends: &[Int]| {
            let value = |atom: &Atom| {
                let (_, a, m) = group.iter().find(|floor| floor.0 == atom)?;
                Some(
                    rounds.scaled(&(&period / *m).into())
                        + Poly::from(number::floor_div(&(a.constant_term().floor() + &ends[0]), m)),
                )
            };
            let guard = Guard::between(&ends[0].clone().into(), &remainder, &(&ends[1] - 1i32).into());
            self.rewritten(&value).terms().iter().filter_map(|term| term.within(guard.as_ref()?)).collect::<Piecewise>()
        };
        starts.windows(2).map(case).sum()
    }

    /// Like [`Piecewise::pieces`], but a formula may also take over a neighbour on which it is 0.
    pub fn tidy(&self, context: &Guard, work: &Work) -> Result<Piecewise, Stop> {
        if let Some(weight) = self.as_poly() {
            return Ok(context.reduce(&weight).into());
        }
        let cases = self.without_powers_of_zero().cases(context, work)?;
        Ok(Term::tidied(cases, context, work, false)?.into_iter().collect())
    }
}

impl Term {
    /// Joins disjoint cases where one formula serves both, and simplifies what is left.
    pub fn tidied(cases: Vec<Term>, context: &Guard, work: &Work, drop_zeros: bool) -> Result<Vec<Term>, Stop> {
        let mut done: Vec<Term> = Vec::new();
        for case in cases {
            work.check()?;
            let Some(guard) = case.guard.without_quotients(context).and_then(|guard| guard.given(context)) else {
                continue;
            };
            let mut case = Term { guard, weight: case.weight.simplified() };
            let mut index = 0;
            while index < done.len() {
                work.check()?;
                match merged(&done[index], &case, context, work)? {
                    Some(both) => {
                        done.remove(index);
                        (case, index) = (both, 0);
                    }
                    None => index += 1,
                }
            }
            done.push(case);
        }
        let mut result = Vec::new();
        for Term { guard, weight } in done {
            let (Some(known), Some(guard)) = (context.and(&guard), guard.given(context)) else { continue };
            if !(drop_zeros && known.vanishes(&weight, work)?) {
                result.push(Term { weight: known.reduce(&weight), guard });
            }
        }
        Ok(result)
    }
}

impl Guard {
    /// A polynomial with the same value wherever the guard holds, and no longer.
    pub fn reduce(&self, poly: &Poly) -> Poly {
        let mut poly = self.with_atoms_identified(poly);
        for zero in self.constraints().iter().filter_map(Constraint::as_equation) {
            for atom in zero.atoms() {
                if let [rest, slope] = &zero.coefficients(atom)[..]
                    && let Some(slope) = slope.as_constant()
                    && poly.all_atoms().contains(atom)
                {
                    let value = rest.scaled(&(-Rat::ONE / slope));
                    let nested =
                        poly.atoms().any(|outer| outer.arguments().any(|inner| inner.all_atoms().contains(atom)));
                    let other = poly.replaced(atom, &value).simplified();
                    let shorter = other.size() < poly.size() || (value.is_constant() && other.size() == poly.size());
                    if shorter && (!nested || value.common_denominator().is_one()) && self.is_defined(&other) {
                        poly = other;
                    }
                }
            }
        }
        poly
    }

    /// Whether the polynomial is shown to be 0 wherever the guard holds.
    pub fn vanishes(&self, poly: &Poly, work: &Work) -> Result<bool, Stop> {
        self.vanishes_within(poly, 3, work)
    }

    /// Whether no divisor in the polynomial can be 0, taking a probability to lie strictly between 0 and 1.
    pub fn is_defined(&self, poly: &Poly) -> bool {
        poly.all_atoms().iter().all(|atom| match atom.operation() {
            Some(Operation::Inv(d)) => self.proves_positive(d) || self.proves_positive(&-d),
            Some(Operation::Quot(_, d)) => self.proves_positive(d),
            Some(Operation::Binom(n, _)) => self.proves_nonnegative(n),
            _ => base_and_exponent(atom).is_none_or(|(base, exponent)| {
                base.as_constant().is_some_and(|base| !base.is_zero()) || self.proves_nonnegative(exponent)
            }),
        })
    }

    /// Writes a limit on `floor(a / d)` as one on `a`, where `d` is known to be positive without it.
    fn without_quotients(&self, context: &Guard) -> Option<Guard> {
        let quotient = |constraint: &Constraint| match constraint.form.as_atom()?.operation()? {
            Operation::Quot(a, d) if a.has_integer_atoms() && d.has_integer_atoms() => Some((a.clone(), d.clone())),
            _ => None,
        };
        let mut guard = self.filtered(|constraint| quotient(constraint).is_none());
        let known = context.and(&guard)?;
        for (constraint, (a, d)) in
            self.constraints().iter().filter_map(|constraint| Some((constraint, quotient(constraint)?)))
        {
            if !known.proves_positive(&d) {
                guard = guard.with(constraint.clone())?;
                continue;
            }
            let times = |limit: &Int| &d * Poly::from(limit.clone());
            let sides = constraint
                .low
                .iter()
                .map(|low| &a - times(low))
                .chain(constraint.high.iter().map(|high| times(high) + &d - 1 - &a));
            guard = sides.into_iter().try_fold(guard, |guard, side| guard.with_nonnegative(&side))?;
        }
        Some(guard)
    }

    /// Replaces each rounding atom that the guard fixes, or ties to an earlier one.
    pub(crate) fn with_atoms_identified(&self, poly: &Poly) -> Poly {
        let mut atoms: Vec<Atom> = poly.all_atoms().into_iter().filter(Atom::is_rounding).collect();
        atoms.sort_by_key(|atom| Poly::from(atom.clone()).size());
        let mut result = poly.clone();
        for (index, atom) in atoms.iter().enumerate().rev() {
            let earlier = atoms[..index].iter().map(|other| Poly::from(other.clone()));
            let tied = std::iter::once(Poly::zero()).chain(earlier).find_map(|other| {
                match self.range(&(Poly::from(atom.clone()) - &other)) {
                    (Some(low), Some(high)) if low == high => Some(other + Poly::from(low)),
                    _ => None,
                }
            });
            if let Some(value) = tied.or_else(|| self.floor_of_powers(atom)).or_else(|| self.logarithm_of_floor(atom)) {
                result = result.replaced(atom, &value);
            }
        }
        result.simplified()
    }

    /// `ilog(2, floor(x / 4))` is `ilog(2, x) - 2` where `x >= 4`.
    fn logarithm_of_floor(&self, atom: &Atom) -> Option<Poly> {
        let Operation::Log(base, x) = atom.operation()? else { return None };
        let m = x.atoms().find_map(|inner| match inner.operation()? {
            Operation::Floor(_, m) => Some((inner, m)),
            _ => None,
        });
        let (floor, m) = m?;
        let digits = number::ilog(base, m);
        let [rest, sign] = &x.coefficients(floor)[..] else { return None };
        let (a, size) = (floor.arguments().next()?, Poly::from(m.clone()));
        let whole = match i8::try_from(sign.as_integer()?).ok()? {
            1 => a + rest * &size,
            -1 => (rest + 1) * &size - 1 - a,
            _ => return None,
        };
        let fits = number::power(&base.clone().into(), &digits).ok()? == m.clone().into() && self.proves_positive(x);
        fits.then(|| whole.ilog(base) - Poly::from(digits))
    }

    /// `floor(2^e / 4)` is `2^e / 4` where `e >= 2`.
    fn floor_of_powers(&self, atom: &Atom) -> Option<Poly> {
        let Operation::Floor(argument, m) = atom.operation()? else { return None };
        let divisible = |(monomial, c): &(Monomial, Rat)| {
            let (base, exponent) = base_and_exponent(monomial.as_atom()?)?;
            let least = self.range(exponent).0?.min(Int::from(64));
            number::as_integer(&(number::power(&base.as_integer()?.into(), &least).ok()? * c / m)).map(drop)
        };
        let (whole, rest): (Vec<_>, Vec<_>) =
            argument.terms().iter().cloned().partition(|term| divisible(term).is_some());
        (!whole.is_empty())
            .then(|| Poly::from_terms(whole).scaled(&number::ratio(1, m.clone())) + Poly::from_terms(rest).floor_div(m))
    }

    fn vanishes_within(&self, poly: &Poly, depth: u32, work: &Work) -> Result<bool, Stop> {
        work.check()?;
        if self.is_empty() {
            return Ok(true);
        }
        let poly = self.with_harmonics_aligned(&self.with_atoms_identified(poly)).simplified();
        if poly.is_constant() || depth == 0 {
            return Ok(poly.is_zero());
        }
        let Some((x, values)) = self.strip(&poly).or_else(|| self.residues(&poly)) else { return Ok(false) };
        for value in values {
            let Some(guard) = self.clone().with_limits_of(&x).and_then(|guard| guard.at(&x, &value)) else { continue };
            if !guard.vanishes_within(&poly.at(&x, &value), depth - 1, work)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A variable of the polynomial and its few values, in terms of the others.
    fn strip(&self, poly: &Poly) -> Option<(Symbol, Vec<Poly>)> {
        let symbols = poly.symbols();
        let singles: Vec<Poly> = symbols.iter().filter(|x| x.is_integer()).map(Symbol::poly).collect();
        let strips = self.forms().chain(&singles).filter_map(|form| {
            let unit = |x: &Symbol| {
                let (slope, rest) =
                    form.as_linear_in(x).filter(|linear| crate::number::bits(linear.0.numerator()) == 1)?;
                Some((x.clone(), slope, rest))
            };
            let (x, slope, rest) = symbols.iter().rev().find_map(unit)?;
            let (Some(low), Some(high)) = self.range(form) else { return None };
            let width = i64::try_from(high - &low).ok().filter(|width| *width < THIN)?;
            Some((width, x, slope, rest, low))
        });
        let (width, x, slope, rest, low) = strips.min_by_key(|strip| strip.0)?;
        Some((x, (0..=width).map(|offset| (Poly::from(&low + offset) - &rest).scaled(&slope)).collect()))
    }

    /// A variable inside a `floor`, written out by its possible residues.
    fn residues(&self, poly: &Poly) -> Option<(Symbol, Vec<Poly>)> {
        self.forms().chain([poly]).flat_map(Poly::all_atoms).find_map(|atom| {
            let Operation::Floor(argument, m) = atom.operation()? else { return None };
            let unit = |x: &Symbol| argument.as_linear_in(x).filter(|linear| linear.0.is_one() && poly.mentions(x));
            let (x, rest) = argument.symbols().into_iter().find_map(|x| unit(&x).map(|linear| (x, linear.1)))?;
            let (Some(low), Some(high)) = self.range(&argument.modulo(m)) else { return None };
            let width = i64::try_from(high - &low).ok().filter(|width| *width < THIN)?;
            let multiple = Symbol::integer("q").poly().scaled(&m.clone().into()) - rest;
            Some((x, (0..=width).map(|offset| &multiple + Poly::from(&low + Int::from(offset))).collect()))
        })
    }
}

fn merged(a: &Term, b: &Term, context: &Guard, work: &Work) -> Result<Option<Term>, Stop> {
    let Some(guard) = a.guard.union(&b.guard, context) else { return Ok(None) };
    if a.weight == b.weight {
        return Ok(Some(Term { guard, weight: a.weight.clone() }));
    }
    if a.weight.is_infinite() || b.weight.is_infinite() {
        return Ok(None);
    }
    let difference = &a.weight - &b.weight;
    let mut orders = [(a, b), (b, a)];
    orders.sort_by_key(|order| order.0.weight.size());
    for (serving, served) in orders {
        let Some(there) = context.and(&served.guard) else { continue };
        if there.vanishes(&difference, work)? && there.is_defined(&serving.weight) {
            return Ok(Some(Term { guard, weight: serving.weight.clone() }));
        }
    }
    Ok(None)
}

/// Drops a second limit on the same side, where all that it cuts off is 0 and belongs to no other piece.
fn widened(pieces: &[Term], place: usize, context: &Guard, work: &Work) -> Result<Guard, Stop> {
    let Term { guard, weight } = &pieces[place];
    let mut halves: Vec<Constraint> = guard.halves().collect();
    for index in (0..halves.len()).rev() {
        if halves.len() <= 2 {
            break;
        }
        let others = halves.iter().enumerate().filter(|other| other.0 != index).map(|other| other.1.clone());
        let beyond = others.chain([halves[index].negated()]).try_fold(context.clone(), Guard::with);
        if let Some(beyond) = beyond.filter(|_| halves.iter().all(|half| half.form.is_linear()))
            && pieces.iter().all(|piece| beyond.meet(&piece.guard).is_none())
            && beyond.is_defined(weight)
            && beyond.vanishes(weight, work)?
        {
            halves.remove(index);
        }
    }
    Ok(halves.into_iter().try_fold(Guard::TRUE, Guard::with).unwrap_or_else(|| guard.clone()))
}
