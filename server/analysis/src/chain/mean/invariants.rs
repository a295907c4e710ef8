//! What holds at each location: limits on the forms that the program tests (template polyhedra).

use super::graph::{Edge, Graph};
use crate::chain::step::{Halt, Hazard};
use crate::separate::Assumptions;
use costdist_algebra::{Constraint, Guard, Int, Poly, Stop, Symbol, Work};

const MOST_FORMS: usize = 18;
/// A limit that has moved this often jumps to the next number that is tested, and then to infinity.
const PATIENCE: usize = 2;

/// For each form, its least value and the least of its negative.
type Limits = Vec<[Option<Int>; 2]>;

impl Graph {
    /// Also rules out the hazards, by further assumptions if need be, and drops what cannot happen or cannot matter.
    pub fn find_invariants(
        &mut self,
        support: &Guard,
        parameters: &[Symbol],
        assumptions: &mut Assumptions,
        work: &Work,
    ) -> Result<(), Halt> {
        let context = |assumptions: &Assumptions| assumptions.guard.and(support).unwrap_or_default();
        let invariants = self.fixed_point(&context(assumptions), work)?;
        let mut hazards = Vec::new();
        for (location, invariant) in self.locations.iter().zip(&invariants) {
            hazards.extend(location.hazards.iter().filter_map(|it| Some((invariant.as_ref()?.meet(&it.0)?, it.1))));
        }
        hazards.sort_by_key(|it| !matches!(it.1, Hazard::Forgotten(_)));
        for (guard, hazard) in hazards {
            if hazard != Hazard::Unmodelled || !assumptions.exclude_untied(&guard, parameters) {
                return Err(hazard.into());
            }
        }
        for (location, invariant) in self.locations.iter_mut().zip(invariants) {
            let invariant = invariant.and_then(|it| it.meet(&context(assumptions)));
            for way in &mut location.ways {
                let simpler = |edge: &Edge| edge.guard.given(invariant.as_ref()?);
                way.retain_mut(|edge| simpler(edge).map(|guard| edge.guard = guard).is_some());
            }
            location.invariant = invariant.unwrap_or_default();
            work.check()?;
        }
        self.drop_idle_symbols();
        Ok(())
    }

    /// None for a location that no run reaches.
    fn fixed_point(&self, context: &Guard, work: &Work) -> Result<Vec<Option<Guard>>, Stop> {
        let forms = self.forms();
        let count = self.locations.len();
        let (mut limits, mut moves) = (vec![None::<Limits>; count], vec![vec![[0; 2]; MOST_FORMS]; count]);
        limits[0] = Some(Vec::new());
        let guard = |location: usize, limits: &[Option<Limits>]| {
            let each = forms[location].iter().zip(limits[location].as_ref()?).filter(|it| *it.1 != [None, None]);
            let mut each = each.map(|(form, [low, high])| Constraint {
                form: form.clone(),
                low: low.clone(),
                high: high.clone().map(|it| -it),
            });
            each.try_fold(context.clone(), Guard::with)
        };
        let reached = |from: usize, limits: &[Option<Limits>]| {
            let known = guard(from, limits);
            let after = |edge: &Edge| {
                let (target, known) = (edge.target?, known.as_ref()?.meet(&edge.guard)?);
                let range = |form: &Poly| {
                    let value = edge.before(form);
                    let (low, high) =
                        value.as_integer().map_or_else(|| known.range(&value), |it| (Some(it.clone()), Some(it)));
                    [low, high.map(|it| -it)]
                };
                Some((target, forms[target].iter().map(range).collect::<Limits>()))
            };
            self.locations[from].edges().filter_map(after).collect::<Vec<_>>()
        };
        let mut pending = std::collections::BTreeSet::from([0]);
        let mut has_widened = false;
        while let Some(from) = pending.pop_first() {
            work.check()?;
            for (target, new) in reached(from, &limits) {
                let Some(old) = &mut limits[target] else {
                    limits[target] = Some(new);
                    pending.insert(target);
                    continue;
                };
                for (place, side) in (0..new.len()).flat_map(|place| [(place, 0), (place, 1)]) {
                    if new[place][side] < old[place][side] {
                        moves[target][place][side] += 1;
                        has_widened |= moves[target][place][side] > PATIENCE;
                        old[place][side] =
                            new[place][side].clone().and_then(|limit| match moves[target][place][side] {
                                ..=PATIENCE => Some(limit),
                                _ => self.threshold(&forms[target][place], side, &limit),
                            });
                        pending.insert(target);
                    }
                }
            }
        }
        // One more round from the fixed point wins back some of what widening lost.
        if has_widened {
            let mut narrowed = vec![None::<Limits>; count];
            for (target, new) in (0..count).flat_map(|from| reached(from, &limits)) {
                let old = narrowed[target].get_or_insert_with(|| new.clone()).iter_mut().flatten();
                old.zip(new.into_iter().flatten()).for_each(|(old, new)| *old = old.take().min(new));
            }
            narrowed[0] = Some(Vec::new());
            limits = narrowed;
        }
        work.check().map(|()| (0..count).map(|location| guard(location, &limits)).collect())
    }

    /// The next number, from `limit` down, at which a test of the form or its negative changes, or else 0.
    fn threshold(&self, form: &Poly, side: usize, limit: &Int) -> Option<Int> {
        let guards = self.locations.iter().flat_map(|location| location.edges()).map(|edge| &edge.guard);
        let tests = guards.flat_map(Guard::constraints).filter(|test| test.form == *form);
        let numbers = tests.flat_map(|test| test.low.iter().chain(&test.high));
        numbers.map(|it| if side == 0 { it.clone() } else { -it }).chain([Int::ZERO]).filter(|it| it <= limit).max()
    }

    /// Those that are tested at each location, its symbols, and what becomes a form of the next location.
    fn forms(&self) -> Vec<Vec<Poly>> {
        let has_hazards = self.locations.iter().any(|location| !location.hazards.is_empty());
        let mut forms = vec![Vec::new(); self.locations.len()];
        let picks: Vec<&Symbol> =
            self.locations.iter().flat_map(|it| it.edges()).flat_map(|edge| &edge.picks).collect();
        let add = |forms: &mut Vec<Poly>, poly: &Poly| {
            let is_new =
                |it: &Poly| !forms.contains(it) && forms.len() < MOST_FORMS && !picks.iter().any(|x| it.mentions(x));
            normal_form(poly).filter(is_new).map(|form| forms.push(form)).is_some()
        };
        for (location, forms) in self.locations.iter().zip(&mut forms).skip(1) {
            let guards = location.edges().map(|edge| &edge.guard).chain(location.hazards.iter().map(|it| &it.0));
            let own = location.symbols.iter().map(Symbol::poly);
            let rewards = location.edges().map(|edge| edge.reward.clone());
            guards.flat_map(Guard::forms).cloned().chain(own).chain(rewards).for_each(|it| _ = add(forms, &it));
        }
        // A variable often moves only one way from where it started.
        for edge in self.locations[0].edges() {
            for (target, (symbol, value)) in
                edge.target.iter().flat_map(|to| edge.update.iter().map(move |it| (*to, it)))
            {
                add(&mut forms[target], &(symbol.poly() - value));
            }
        }
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for (from, location) in self.locations.iter().enumerate().skip(1).rev() {
                for edge in location.edges() {
                    for form in edge.target.map(|target| forms[target].clone()).unwrap_or_default() {
                        // Each round would add the same constants once more.
                        let before = edge.before(&form);
                        let is_shift = !location.symbols.iter().any(|symbol| (&before - &form).mentions(symbol));
                        has_grown |= !(is_shift && forms[from].contains(&form)) && add(&mut forms[from], &before);
                    }
                }
            }
        }
        // An index often keeps step with the counter that the loop tests.
        for (location, forms) in self.locations.iter().zip(&mut forms).filter(|_| has_hazards) {
            for (place, a) in location.symbols.iter().enumerate() {
                location.symbols[..place].iter().for_each(|b| _ = add(forms, &(a.poly() - b.poly())));
            }
        }
        forms
    }

    /// Those that no test, weight or reward ever sees.
    fn drop_idle_symbols(&mut self) {
        let mut seen: Vec<Vec<Symbol>> = vec![Vec::new(); self.locations.len()];
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for (from, location) in self.locations.iter().enumerate().rev() {
                for symbol in &location.symbols {
                    let sees = |edge: &Edge| {
                        let is_wanted = |it: &&(Symbol, Poly)| edge.target.is_some_and(|to| seen[to].contains(&it.0));
                        let passed = edge.update.iter().filter(is_wanted).map(|it| &it.1);
                        edge.guard
                            .forms()
                            .chain([&edge.weight, &edge.reward])
                            .chain(passed)
                            .any(|it| it.mentions(symbol))
                    };
                    if !seen[from].contains(symbol) && location.edges().any(sees) {
                        seen[from].push(symbol.clone());
                        has_grown = true;
                    }
                }
            }
        }
        for (location, own) in self.locations.iter_mut().zip(&seen) {
            for idle in location.symbols.extract_if(.., |symbol| !own.contains(symbol)) {
                location.invariant = location.invariant.without(&idle);
            }
            for edge in location.ways.iter_mut().flatten() {
                edge.update.retain(|entry| edge.target.is_some_and(|to| seen[to].contains(&entry.0)));
            }
        }
    }
}

/// Whether it is linear in plain integer symbols.
pub fn is_affine(poly: &Poly) -> bool {
    poly.is_linear() && poly.atoms().all(|atom| atom.as_symbol().is_some_and(Symbol::is_integer))
}

/// An affine formula as a guard would hold it: with no constant, no common factor and a fixed sign.
fn normal_form(poly: &Poly) -> Option<Poly> {
    let varying = Some(poly.without_constant()).filter(|it| !it.is_zero() && is_affine(it))?;
    Guard::TRUE.with_nonnegative(&varying)?.forms().next().cloned()
}
