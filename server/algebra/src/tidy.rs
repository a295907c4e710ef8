//! Brings a value to the few disjoint pieces that a person would write.

use crate::number;
use crate::{Atom, Constraint, Guard, Int, Operation, Piecewise, Poly, Stop, Term, Work};

/// Floors are joined only if that takes at most this many cases for each.
const MOST_JUMPS: i64 = 16;

impl Piecewise {
    /// Disjoint non-zero pieces, with neighbours joined where one formula serves both.
    pub fn pieces(&self, context: &Guard, work: &Work) -> Result<Vec<Term>, Stop> {
        let plain = self.without_powers_of_zero();
        let mut cases = if plain.terms().len() == 1 { plain.terms().to_vec() } else { plain.cases(context, work)? };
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
        if group.iter().any(|floor| &period / floor.2 > MOST_JUMPS.into()) {
            return self.clone();
        }
        let jumps = |floor: &&(&Atom, &Poly, &Int)| {
            let (offset, m) = (floor.1.constant_term().floor(), floor.2.clone());
            (1..=MOST_JUMPS).map(move |times| &m * times - &offset)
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

    /// Writes `floor(a / d)` by the sign of `a`, where `-d <= a < d`.
    pub fn without_small_quotients(&self, context: &Guard) -> Piecewise {
        let opened = |term: &Term| {
            let known = context.and(&term.guard)?;
            term.weight.atoms().find_map(|atom| {
                let Operation::Quot(a, d) = atom.operation()? else { return None };
                let small =
                    a.has_integer_atoms() && known.proves_nonnegative(&(a + d)) && known.proves_positive(&(d - a));
                let sides = [(0, a.clone()), (-1, -a - 1)].into_iter().filter_map(|(value, side)| {
                    let guard = term.guard.clone().with_nonnegative(&side)?;
                    Some(Term { guard, weight: term.weight.replaced(atom, &value.into()) })
                });
                small.then(|| sides.collect::<Vec<Term>>())
            })
        };
        self.terms().iter().flat_map(|term| opened(term).unwrap_or_else(|| vec![term.clone()])).collect()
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
            let Some(known) = context.and(&guard) else { continue };
            let Some(guard) = guard.with_fixed_values(&known).and_then(|guard| guard.given(context)) else { continue };
            let Some(known) = known.and(&guard) else { continue };
            if !(drop_zeros && known.vanishes(&weight, work)?) {
                result.push(Term { weight: known.reduce(&weight), guard });
            }
        }
        Ok(result)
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
