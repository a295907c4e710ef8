//! Finds a few points of a guard by guessing. One point refutes a claim far more cheaply than a proof fails.

use crate::number::as_integer;
use crate::work::tick;
use crate::{Atom, Constraint, Guard, Int, Operation, Poly, Symbol};

/// The value that the first symbol would like, and how much more each later one would.
const WISHES: [(i64, i64); 3] = [(23, -6), (14, 5), (37, 1)];
/// How far a value may move from its wish to meet a congruence.
const NUDGES: [i64; 7] = [0, 1, -1, 2, -2, 3, -3];
/// Fractions are worked out modulo this.
const PRIME: i64 = 2_147_483_647;

/// Gives a value to every symbol of a guard, and meets it.
pub(crate) struct Witness(Vec<(Symbol, i64)>);

impl Guard {
    /// Points that also give values to the symbols of `poly`. There may be none although the guard has some.
    pub(crate) fn witnesses(&self, poly: &Poly) -> impl Iterator<Item = Witness> {
        let mut symbols = Vec::new();
        self.forms().chain([poly]).for_each(|poly| collect_symbols(poly, &mut symbols));
        symbols.sort();
        WISHES.into_iter().filter_map(move |(first, step)| {
            tick(symbols.len() * self.constraints().len() / 2);
            let mut wishes = symbols.iter().zip(0..).map(|(x, place)| (x, first + step * place));
            wishes.try_fold(Witness(Vec::new()), |point, (x, wish)| point.extended(x, wish, self))
        })
    }
}

impl Witness {
    /// Whether the polynomial has a value here, and it is not 0.
    pub(crate) fn refutes(&self, poly: &Poly) -> bool {
        self.residue(poly).is_some_and(|(top, bottom)| top != 0 && bottom != 0)
    }

    pub(crate) fn value(&self, poly: &Poly) -> Option<i64> {
        poly.machine_value(&|x| self.symbol(x))
    }

    pub(crate) fn atom(&self, atom: &Atom) -> Option<i64> {
        atom.machine_value(&|x| self.symbol(x))
    }

    fn symbol(&self, x: &Symbol) -> Option<i64> {
        self.0.iter().find(|entry| entry.0 == *x).map(|entry| entry.1)
    }

    /// The numerator and the denominator of the value, modulo a prime.
    fn residue(&self, poly: &Poly) -> Option<(i64, i64)> {
        let times = |a: (i64, i64), b: (i64, i64)| (a.0 * b.0 % PRIME, a.1 * b.1 % PRIME);
        poly.terms().iter().try_fold((0, 1), |sum: (i64, i64), (monomial, c)| {
            let mut term = (i64::try_from(c.numerator()).ok()? % PRIME, i64::try_from(c.denominator()).ok()? % PRIME);
            for (atom, power) in monomial.factors() {
                let base = match atom.operation() {
                    Some(Operation::Inv(divisor)) => self.residue(divisor).map(|(top, bottom)| (bottom, top))?,
                    _ => (self.atom(atom)? % PRIME, 1),
                };
                term = (0..*power).fold(term, |term, _| times(term, base));
            }
            Some(((sum.0 * term.1 + term.0 * sum.1) % PRIME, sum.1 * term.1 % PRIME))
        })
    }

    /// Gives `x` a value near its wish that meets every constraint of which it is the last symbol.
    fn extended(mut self, x: &Symbol, wish: i64, guard: &Guard) -> Option<Witness> {
        if !x.is_integer() {
            return None;
        }
        let due: Vec<&Constraint> = guard.constraints().iter().filter(|c| last_symbol(&c.form) == Some(x)).collect();
        let (mut low, mut high) = (saturated(x.low(), i64::MIN), saturated(x.high(), i64::MAX));
        let place = self.0.len();
        self.0.push((x.clone(), 0));
        for constraint in &due {
            let Some((slope, rest)) = self.line(&constraint.form, x) else { continue };
            let room = |limit: &Option<Int>| i64::try_from(limit.as_ref()?).ok()?.checked_sub(rest);
            let (least, most) = match (room(&constraint.low), room(&constraint.high)) {
                (least, most) if slope > 0 => (least, most),
                (least, most) => (most.and_then(i64::checked_neg), least.and_then(i64::checked_neg)),
            };
            let size = slope.checked_abs()?;
            low = low.max(least.map_or(low, |least| least.div_euclid(size) + i64::from(least.rem_euclid(size) > 0)));
            high = high.min(most.map_or(high, |most| most.div_euclid(size)));
        }
        // A wish beyond a limit is folded back inside, since the limit itself is often a special case.
        let start = match wish {
            _ if low > high => return None,
            _ if wish < low => low.saturating_add(wish.rem_euclid(3)).min(high),
            _ if wish > high => high.saturating_sub(wish.rem_euclid(3)).max(low),
            _ => wish,
        };
        let values = NUDGES.into_iter().filter_map(|nudge| start.checked_add(nudge));
        let found = values.filter(|value| (low..=high).contains(value)).any(|value| {
            self.0[place].1 = value;
            due.iter().all(|constraint| self.meets(constraint))
        });
        found.then_some(self)
    }

    /// The slope in `x` of a form that is linear in it, and its value here, where `x` is 0.
    fn line(&self, form: &Poly, x: &Symbol) -> Option<(i64, i64)> {
        let mut terms = form.terms().iter().filter(|term| term.0.factors().iter().any(|factor| factor.0.mentions(x)));
        let (Some((monomial, slope)), None) = (terms.next(), terms.next()) else { return None };
        monomial.as_atom()?.as_symbol()?;
        Some((as_integer(slope)?.try_into().ok()?, self.value(form)?))
    }

    fn meets(&self, Constraint { form, low, high }: &Constraint) -> bool {
        self.value(form).map(Int::from).is_some_and(|value| {
            low.as_ref().is_none_or(|low| *low <= value) && high.as_ref().is_none_or(|high| value <= *high)
        })
    }
}

fn saturated(limit: Option<&Int>, otherwise: i64) -> i64 {
    limit.map_or(otherwise, |limit| limit.try_into().unwrap_or(if *limit < Int::ZERO { i64::MIN } else { i64::MAX }))
}

fn collect_symbols(poly: &Poly, found: &mut Vec<Symbol>) {
    for atom in poly.atoms() {
        found.extend(atom.as_symbol().filter(|x| !found.contains(x)).cloned());
        atom.arguments().for_each(|argument| collect_symbols(argument, found));
    }
}

fn last_symbol(poly: &Poly) -> Option<&Symbol> {
    poly.atoms().filter_map(|atom| atom.as_symbol().or_else(|| atom.arguments().filter_map(last_symbol).max())).max()
}
