//! The value of a loop variable after any number of rounds (argDev).

use super::evaluator::Evaluator;
use super::loops::Variable;
use super::value::attempt;
use costdist_algebra::number::as_integer;
use costdist_algebra::{Guard, Int, Operation, Piecewise, Poly, Rat, Stop, Symbol, Term, Work};

/// How long a variable that depends only on itself is followed in search of a repeat.
const LONGEST_CYCLE: usize = 64;
const FOR_A_TERM: u64 = 15_000;

pub(super) struct Recurrence<'a> {
    /// The number of rounds done.
    pub index: &'a Symbol,
    pub context: &'a Guard,
    pub work: &'a Work,
    /// If sums with no closed form may be left as they are, the name of their index.
    pub open_index: Option<String>,
}

impl<'a> Evaluator<'a> {
    pub fn recurrence<'b>(&self, index: &'b Symbol, context: &'b Guard) -> Recurrence<'b>
    where
        'a: 'b,
    {
        // Only a sum inside another needs a different name.
        let stem = if self.loop_depth == 0 { "r".into() } else { format!("r{}", self.loop_depth + 1) };
        let open_index = self.strategy.keeps_sums().then(|| self.unused_name(&stem));
        Recurrence { index, context, work: self.work, open_index }
    }
}

impl Recurrence<'_> {
    /// `next` mentions no loop variable but this one. `known` holds whenever a round leads to another.
    pub fn solve(&self, variable: &Variable, next: &Piecewise, known: &Guard) -> Result<Piecewise, Stop> {
        let Variable { symbol, first, .. } = variable;
        if !next.mentions(symbol) {
            return self.delayed(first, next);
        }
        let increment = next - &symbol.poly().into();
        if !increment.mentions(symbol) {
            return Ok(first + &self.total(&increment)?);
        }
        let unsolved = Stop::NoRule("a loop variable follows no pattern that has a formula");
        if let Some(cycle) = self.cycle(symbol, first, next) {
            return Ok(cycle);
        }
        if let Some(ring) = self.ring(variable, next, known)? {
            return Ok(ring);
        }
        let next = next.as_poly().or_else(|| next.tidy(known, self.work).ok()?.as_poly()).ok_or(unsolved)?;
        if let Some((factor, rest)) = next.as_linear_in(symbol) {
            return self.geometric(as_integer(&factor).ok_or(unsolved)?, &rest, first);
        }
        let floor = next.atoms().find_map(|atom| match atom.operation()? {
            Operation::Floor(argument, m) if atom.mentions(symbol) => Some((Poly::from(atom.clone()), argument, m)),
            _ => None,
        });
        let (floor, argument, m) = floor.ok_or(unsolved)?;
        let (_, offset) = argument
            .as_linear_in(symbol)
            .filter(|(slope, offset)| slope.is_one() && !offset.mentions(self.index))
            .ok_or(unsolved)?;
        let (k, size) = (self.index.poly(), Poly::from(m.clone()));
        let steady = |rest: Poly| Some(rest).filter(|rest| !rest.mentions(symbol) && !rest.mentions(self.index));
        if let Some(base) = steady(&next - argument.modulo(m)) {
            // A counter that wraps: next = base + mod(x + offset, m).
            let stride = &offset + &base;
            let wrapped = first.map_cases(self.context, self.work, |first, _| {
                Ok(((first - &base + &stride * &k).modulo(m) + &base).into())
            })?;
            return self.corrected_at_start(first, wrapped);
        }
        // next = floor((x + c) / m) shrinks the distance to its fixed point c / (m - 1), on either side of zero.
        let c = match (steady(&next - &floor), steady(&next - symbol.poly() + &floor)) {
            (Some(outside), _) => offset + outside * &size,
            (_, Some(outside)) if *m == Int::from(2) => outside * 2 + 1 - offset,
            _ => return Err(unsolved),
        };
        let fixed = c.scaled(&(Rat::ONE / (m - Int::ONE)));
        if !fixed.common_denominator().is_one() {
            return Err(unsolved);
        }
        first.map_cases(self.context, self.work, |first, _| {
            Ok(((first - &fixed).quotient(&size.raised(&k)) + &fixed).into())
        })
    }

    /// The sum of `increment` over the rounds before `index`.
    pub fn total(&self, increment: &Piecewise) -> Result<Piecewise, Stop> {
        let (k, earlier) = (self.index, Symbol::natural("j"));
        let before = Guard::TRUE.with_positive(&(k.poly() - earlier.poly())).unwrap_or_default();
        let some_rounds = self.context.clone().with_positive(&k.poly()).unwrap_or_default();
        let sum = |term: &Term, context: &Guard| {
            let each: Piecewise =
                term.at(k, &earlier.poly()).and_then(|term| term.within(&before)).into_iter().collect();
            each.sum(std::slice::from_ref(&earlier), context, self.work)
        };
        let total = |term: &Term| {
            // A divisor may be 0 where there are no rounds, and must not cancel against their number.
            if term.weight.atoms().any(|atom| matches!(atom.operation(), Some(Operation::Inv(_))))
                && !self.context.is_defined(&term.weight)
            {
                return sum(term, self.context);
            }
            if !term.mentions(k) {
                return Ok(Piecewise::guarded(term.guard.clone(), &term.weight * k.poly()));
            }
            // Most sums need no guard for the case of no rounds.
            if !term.guard.mentions(k) && !term.weight.nests(k) {
                return sum(term, &some_rounds);
            }
            sum(term, self.context)
        };
        let Some(name) = &self.open_index else { return increment.terms().iter().map(total).sum() };
        let (mut closed, mut open) = (Piecewise::ZERO, Vec::new());
        for term in increment.terms() {
            match attempt(self.work.limited(FOR_A_TERM, || total(term)), self.work)? {
                Some(total) => closed = closed + &total,
                None => open.push(term.clone()),
            }
        }
        let (open, index) = (open.into_iter().collect::<Piecewise>(), Symbol::natural(name));
        if open.is_zero() {
            return Ok(closed);
        }
        if increment.is_infinite() || !increment.terms().iter().all(|term| term.weight.has_integer_atoms()) {
            return Err(Stop::NoRule("a sum has no closed form"));
        }
        let whole = open.terms().iter().all(|term| term.weight.common_denominator().is_one());
        let (closed, open) = if whole { (closed, open) } else { (Piecewise::ZERO, increment.clone()) };
        Ok(closed + &open.at(k, &index.poly()).unsummed(&index, &k.poly()).into())
    }

    /// Each round overwrites the variable.
    fn delayed(&self, first: &Piecewise, next: &Piecewise) -> Result<Piecewise, Stop> {
        let previous = self.index.poly() - 1;
        if let Some(next) = next.as_poly().filter(|next| !next.nests(self.index)) {
            return self.corrected_at_start(first, next.at(self.index, &previous).into());
        }
        let started = Guard::TRUE.with_nonnegative(&previous).unwrap_or_default();
        let later = next.terms().iter().filter_map(|term| term.at(self.index, &previous)?.within(&started));
        Ok(self.before_any_round(first) + &later.collect())
    }

    /// `later` is right from the first round on, and perhaps before it.
    fn corrected_at_start(&self, first: &Piecewise, later: Piecewise) -> Result<Piecewise, Stop> {
        let correction = (first - &later.at(self.index, &Poly::zero())).tidy(self.context, self.work)?;
        Ok(later + &self.before_any_round(&correction))
    }

    fn before_any_round(&self, value: &Piecewise) -> Piecewise {
        let none = Guard::TRUE.with_nonnegative(&-self.index.poly()).unwrap_or_default();
        value.terms().iter().filter_map(|term| term.within(&none)).collect()
    }

    /// next = factor * x + rest
    fn geometric(&self, factor: &Int, rest: &Poly, first: &Piecewise) -> Result<Piecewise, Stop> {
        let k = self.index.poly();
        if *factor == Int::NEG_ONE && !rest.mentions(self.index) {
            let odd = k.modulo(&2.into());
            return Ok(first.scaled(&(Poly::from(1) - &odd * 2)) + &(odd * rest).into());
        }
        if *factor < Int::from(2) {
            return Err(Stop::NoRule("a loop variable changes its sign"));
        }
        let (factor, earlier) = (Poly::from(factor.clone()), Symbol::natural("j"));
        let before = Guard::TRUE.with_positive(&(&k - earlier.poly())).unwrap_or_default();
        let each = factor.raised(&(&k - earlier.poly() - 1)) * rest.at(self.index, &earlier.poly());
        let some_rounds = self.context.clone().with_positive(&k).unwrap_or_default();
        let context = if rest.nests(self.index) { self.context } else { &some_rounds };
        let added = Piecewise::guarded(before, each).sum(&[earlier], context, self.work)?;
        Ok(first.scaled(&factor.raised(&k)) + &added)
    }

    /// A counter that steps by one, and goes back to its start after a last value that the loop does not change.
    fn ring(&self, variable: &Variable, next: &Piecewise, known: &Guard) -> Result<Option<Piecewise>, Stop> {
        let (x, work) = (&variable.symbol, self.work);
        let steady = |poly: &Poly| !poly.mentions(x) && !poly.mentions(self.index);
        let (Some(first), Ok(cases)) = (variable.first.as_poly(), next.cases(known, work)) else { return Ok(None) };
        let mut guesses: Vec<(Poly, Poly, i64)> = Vec::new();
        for case in cases.iter().filter(|case| steady(&case.weight)) {
            let (lows, highs) = case.guard.limits(x);
            let ends = lows.into_iter().map(|end| (end, 1)).chain(highs.into_iter().map(|end| (end, -1)));
            guesses.extend(ends.filter(|end| steady(&end.0)).map(|(last, step)| (case.weight.clone(), last, step)));
        }
        let atoms = cases.iter().flat_map(|case| case.weight.atoms());
        guesses.extend(atoms.filter_map(|atom| match atom.operation()? {
            Operation::Quot(a, size) if a.mentions(x) && steady(size) => Some((Poly::zero(), size - 1, 1)),
            _ => None,
        }));
        for (start, last, step) in guesses {
            let range = |value: &Poly, end: &Poly| Guard::between(&(&start * step), &(value * step), &(end * step));
            let Some(fits) = range(&first, &last).filter(|fits| self.context.meet(fits).is_some()) else { continue };
            let is = |value: Poly, there: Option<Guard>| {
                let there = there.and_then(|there| there.and(known)?.and(&fits));
                there.is_none_or(|there| {
                    (next - &value.into()).pieces(&there, work).is_ok_and(|pieces| pieces.is_empty())
                })
            };
            if !is(x.poly() + step, range(&x.poly(), &(&last - step)))
                || !(&next.at(x, &last) - &start.clone().into())
                    .pieces(&self.context.and(&fits).unwrap_or_default(), work)?
                    .is_empty()
            {
                continue;
            }
            let (size, travelled) = ((&last - &start) * step + 1, (&first - &start) * step + self.index.poly());
            let mut closed =
                Piecewise::guarded(fits.clone(), &start + (&travelled - travelled.quotient(&size) * size) * step);
            for outside in Guard::TRUE.minus(&fits, self.context) {
                let (Some(context), Some(known)) = (self.context.and(&outside), known.and(&outside)) else { continue };
                let simpler = next.tidy(&known, work)?;
                if simpler.terms().iter().any(|term| term.guard.mentions(x) || term.weight.nests(x)) {
                    return Ok(None);
                }
                let there =
                    Recurrence { context: &context, open_index: None, ..*self }.solve(variable, &simpler, &known)?;
                closed = closed + &there.only_in(&outside.into(), self.context, work)?;
            }
            return Ok(Some(closed));
        }
        Ok(None)
    }

    /// Follows a variable that depends on nothing else from its constant start, until a value comes back.
    fn cycle(&self, symbol: &Symbol, first: &Piecewise, next: &Piecewise) -> Option<Piecewise> {
        let mut values = vec![first.as_poly().filter(Poly::is_constant)?];
        let entry = loop {
            let value = next
                .at(symbol, values.last()?)
                .as_poly()
                .filter(|value| value.as_integer().is_some_and(|n| i64::try_from(n).is_ok()))?;
            match values.iter().position(|seen| *seen == value) {
                Some(entry) => break entry,
                None if values.len() < LONGEST_CYCLE => values.push(value),
                None => return None,
            }
        };
        // A run that settles is a loop that has ended or changed its phase, and has a shorter formula as that.
        let (lead_in, cycle) = values.split_at(entry);
        if lead_in.len() > 2 {
            return None;
        }
        let k = self.index.poly();
        let place = (&k - entry as i64).modulo(&cycle.len().into());
        let stride = cycle.get(1).map_or_else(Poly::zero, |second| second - &cycle[0]);
        let evenly = &cycle[0] + &stride * &place;
        let at = |value: &Poly, wanted: usize, weight: Poly| {
            Some(Term { guard: Guard::TRUE.with_zero(&(value - wanted as i64))?, weight })
        };
        let off_line =
            cycle.iter().enumerate().filter_map(|(i, value)| at(&place, i, value - &cycle[0] - &stride * i as i64));
        let periodic = off_line.collect::<Piecewise>() + &evenly.into();
        let early = lead_in
            .iter()
            .enumerate()
            .filter_map(|(i, value)| at(&k, i, value - periodic.at(self.index, &(i as i64).into()).as_poly()?));
        Some(early.collect::<Piecewise>() + &periodic)
    }
}
