//! Limits on the mean of a loop, from a potential that falls in expectation by what each step earns (Ngo, Carbonneaux
//! and Hoffmann). It is a sum of products of norms, with coefficients from a linear program.
//!
//! ```c
//! while (x < n) x += uniform(0, 5);   // at most 2 * (n - x + 4) / 5
//! ```

use super::component::{Component, Earnings, Vector, pinned};
use super::invariants::is_affine;
use super::recurrence::products;
use costdist_algebra::linear::{Fraction, Linear, Optimum, Simplex};
use costdist_algebra::{Atom, Guard, Int, Monomial, Operation, Piecewise, Poly, Rat, Stop, Symbol};
use std::collections::BTreeMap;

const MOST_NORMS: usize = 8;
const MOST_UNKNOWNS: usize = 400;
/// What a norm with no upper limit counts for, when the program weighs one potential against another.
const LARGE: i64 = 1000;
/// A limit of this size comes from the range of a type, and would only hide a better potential.
const HUGE: i64 = 1 << 30;

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Lower,
    Upper,
}

/// `max(0, form)`.
#[derive(Clone)]
struct Norm {
    form: Poly,
    /// The invariant keeps the form from being negative.
    is_plain: bool,
}

impl Component<'_> {
    /// For `Upper`, a potential that is never negative, with `V >= r + T V`. For `Lower`, one with `V <= r + T V`.
    pub fn potential(&self, side: Side, earnings: &Earnings, most_degree: u32) -> Result<Option<Vector>, Stop> {
        let norms = self.norms(earnings);
        let has_cases = norms.iter().flatten().any(|norm| !norm.is_plain);
        for (degree, with_cases) in (1..=most_degree).flat_map(|degree| [(degree, false), (degree, true)]) {
            if with_cases && !has_cases {
                continue;
            }
            let is_used = |norm: &&Norm| norm.is_plain || with_cases;
            let norms: Vec<Vec<Norm>> = norms.iter().map(|all| all.iter().filter(is_used).cloned().collect()).collect();
            if let Some(found) = self.fit(side, earnings, &norms, degree)? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// What the tests of the loop and the earnings measure, wherever in the component it comes from.
    fn norms(&self, earnings: &Earnings) -> Vec<Vec<Norm>> {
        let mut all = vec![Vec::new(); self.members.len()];
        let add = |all: &mut Vec<Vec<Norm>>, member: usize, form: Poly| {
            let location = self.location(member);
            let is_pick = |symbol: &Symbol| location.edges().any(|edge| edge.picks.contains(symbol));
            let is_known = |norm: &Norm| norm.form.without_constant() == form.without_constant();
            if form.is_constant()
                || !is_affine(&form)
                || form.symbols().iter().any(is_pick)
                || all[member].iter().any(is_known)
            {
                return false;
            }
            let least = modest(&location.invariant).range(&form).0;
            let norm = Norm { is_plain: least.is_some(), form: form - Poly::from(least.unwrap_or_default()) };
            (all[member].len() < MOST_NORMS).then(|| all[member].push(norm)).is_some()
        };
        for (from, edge, _) in self.steps() {
            for margin in edge.guard.inequalities().into_iter().filter(|it| self.changes(it)) {
                let fall = self.greatest_fall(&margin);
                if fall > Int::ZERO {
                    add(&mut all, from, margin + Poly::from(fall));
                }
            }
        }
        for (member, earned) in earnings.iter().enumerate() {
            for term in earned.iter().flat_map(|it| it.terms()).filter(|term| !term.weight.is_constant()) {
                let symbols = term.weight.symbols();
                let margins = term.guard.inequalities().into_iter().map(|margin| margin + 1);
                let limits = modest(&self.location(member).invariant).inequalities().into_iter();
                let whole = term
                    .weight
                    .is_linear()
                    .then(|| term.weight.scaled(&(Rat::ONE / magnitude(term.weight.without_constant().content()))));
                let whole = whole.map(|it| it.without_constant() + Poly::from(it.constant_term().ceil()));
                let is_about = |form: &Poly| form.symbols().iter().all(|it| symbols.contains(it));
                margins.chain(limits).filter(is_about).chain(whole).for_each(|form| _ = add(&mut all, member, form));
            }
        }
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for (from, edge, to) in self.steps() {
                for norm in all[to].clone() {
                    let before = edge.before(&norm.form);
                    let rise = &before - &norm.form;
                    let is_shift =
                        !self.changes(&rise) && all[from].iter().any(|it| (&it.form - &norm.form).is_constant());
                    has_grown |= add(&mut all, from, if is_shift { rise } else { before });
                }
            }
        }
        for (member, location) in self.locations().enumerate() {
            let symbols: Vec<Symbol> = all[member].iter().flat_map(|norm| norm.form.symbols()).collect();
            let is_about = |form: &Poly| form.symbols().iter().all(|it| symbols.contains(it));
            modest(&location.invariant)
                .inequalities()
                .into_iter()
                .filter(is_about)
                .for_each(|it| _ = add(&mut all, member, it));
        }
        all
    }

    /// The most that one step lowers the form by; 1 if that has no limit.
    fn greatest_fall(&self, form: &Poly) -> Int {
        let fall = |(from, edge, _): (usize, &super::graph::Edge, usize)| {
            let fall = form - edge.before(form);
            let most =
                || self.location(from).invariant.and(&edge.guard).and_then(|known| modest(&known).range(&fall).1);
            fall.as_integer().or_else(most).unwrap_or(Int::ONE)
        };
        self.steps().map(fall).max().unwrap_or_default()
    }

    fn fit(&self, side: Side, earnings: &Earnings, norms: &[Vec<Norm>], degree: u32) -> Result<Option<Vector>, Stop> {
        let mut basis: Vec<(usize, Piecewise, Rat)> = Vec::new();
        for (member, norms) in norms.iter().enumerate() {
            let invariant = modest(&self.location(member).invariant);
            // The products are built over names for the norms, which then give each its function and its typical size.
            let names: Vec<Symbol> = norms.iter().map(|_| Symbol::integer("norm")).collect();
            let size = |norm: &Norm| match invariant.range(&norm.form).1 {
                Some(most) => Rat::from(most) / Rat::from(2),
                None => Rat::from(LARGE) + norm.form.constant_term().max(Rat::from(-LARGE / 2)),
            };
            let sizes: Vec<(Symbol, Rat)> = names.iter().cloned().zip(norms.iter().map(size)).collect();
            for product in products(&Vec::from_iter(names.iter().map(Symbol::poly)), degree) {
                let mut factors = names.iter().zip(norms).filter(|it| product.mentions(it.0) && !it.1.is_plain);
                let Some(guard) = factors.try_fold(Guard::TRUE, |guard, it| guard.with_positive(&it.1.form)) else {
                    continue;
                };
                let weight = names.iter().zip(norms).fold(product.clone(), |it, (name, norm)| it.at(name, &norm.form));
                basis.push((member, Piecewise::guarded(guard, weight), product.value(&sizes)?));
            }
        }
        if basis.len() > MOST_UNKNOWNS {
            return Ok(None);
        }
        let combined = |coefficients: &dyn Fn(usize) -> Poly| {
            let mut values = vec![Piecewise::ZERO; self.members.len()];
            for (place, (member, function, _)) in basis.iter().enumerate() {
                values[*member] = &values[*member] + &function.scaled(&coefficients(place));
            }
            values
        };
        let unknowns: Vec<Symbol> = basis.iter().map(|_| Symbol::rational("coefficient")).collect();
        let (mut program, mut rows) = (Simplex::default(), Vec::new());
        for (_, function, _) in &basis {
            let is_free = side == Side::Lower && function.as_constant().is_some();
            program.variable((!is_free).then_some(Fraction::ZERO), None);
        }
        for (guard, residual) in self.residuals(earnings, &combined(&|place| unknowns[place].poly()), &Guard::TRUE)? {
            self.work.check()?;
            let slack = if side == Side::Upper { -residual } else { residual };
            let Some(more) = certificate(modest(&guard), slack, &unknowns, &mut program) else { return Ok(None) };
            rows.extend(more);
        }
        rows.iter_mut().filter(|row| row.0.as_constant().is_none()).for_each(|row| {
            row.0 = row.0.times(row.0.terms()[0].1.abs().recip());
        });
        rows.sort();
        rows.dedup();
        for (row, is_equation) in &rows {
            program.constrain(row, Some(&Fraction::ZERO), is_equation.then_some(&Fraction::ZERO));
        }
        let total: Linear = basis.iter().zip(0..).map(|(it, place)| (place, Fraction::from(it.2.clone()))).collect();
        if !matches!(
            program.maximise(&if side == Side::Upper { -&total } else { total }, self.work)?,
            Optimum::At { .. }
        ) {
            return Ok(None);
        }
        Ok(Some(combined(&|place| program.evaluate(&Linear::var(place as u32)).to_rat().into())))
    }
}

/// Asks that `slack` be a sum of products of the guard's inequalities (Handelman). Gives the forms that
/// must then not be negative, or if marked be 0.
fn certificate(
    mut guard: Guard,
    mut slack: Poly,
    unknowns: &[Symbol],
    program: &mut Simplex,
) -> Option<Vec<(Linear, bool)>> {
    let symbols: Vec<Symbol> = guard.forms().flat_map(Poly::symbols).collect();
    while let Some((symbol, values)) = pinned(&guard, &symbols, 0) {
        let Some(rest) = guard.at(&symbol, &values[0]) else { return Some(Vec::new()) };
        (guard, slack) = (rest, slack.at(&symbol, &values[0]));
    }
    let (slack, divisors) = slack.as_fraction();
    let place = |atom: &Atom| unknowns.binary_search(atom.as_symbol()?).ok();
    let has_weights = slack.atoms().any(|atom| !atom.is_integer() && place(atom).is_none());
    if has_weights || !divisors.iter().all(|divisor| guard.proves_positive(&divisor.0)) {
        return None;
    }
    let mut rows: BTreeMap<Monomial, Linear> = BTreeMap::new();
    let mut add = |monomial: Monomial, part: Linear| {
        let row = rows.entry(monomial).or_insert_with(|| 0.into());
        *row = &*row + &part;
    };
    let mut degree = 0;
    for (monomial, number) in slack.terms() {
        let (rest, number) = (monomial.filtered(|atom| place(atom).is_none()), Fraction::from(number.clone()));
        degree = degree.max(rest.degree());
        let unknown = monomial.factors().iter().find_map(|it| place(&it.0));
        add(rest, unknown.map_or_else(|| number.clone().into(), |it| Linear::term(it as u32, number.clone())));
    }
    if degree > 0 {
        let mut facts = guard.given(&Guard::TRUE).unwrap_or(guard).inequalities();
        let mut atoms: Vec<Atom> = facts.iter().chain([&slack]).flat_map(Poly::all_atoms).collect();
        atoms.sort();
        atoms.dedup();
        for atom in atoms {
            if let Some(Operation::Floor(argument, divisor)) = atom.operation() {
                let remainder = argument - Poly::from(atom.clone()).scaled(&divisor.clone().into());
                facts.extend([Poly::from(divisor - 1) - &remainder, remainder]);
            }
        }
        for product in products(&facts, degree).into_iter().skip(1) {
            let multiplier = program.variable(Some(Fraction::ZERO), None);
            product.terms().iter().for_each(|(it, number)| add(it.clone(), Linear::term(multiplier, (-number).into())));
        }
    }
    // Each equation is solved for a multiplier here, which saves the simplex most of its pivots.
    let mut rows: Vec<(Linear, bool)> = rows.into_iter().map(|(monomial, row)| (row, !monomial.is_one())).collect();
    for place in (0..rows.len()).rev() {
        let (row, is_equation) = &rows[place];
        let last = row.terms().last().filter(|term| *is_equation && term.0 as usize >= unknowns.len());
        let Some((multiplier, factor)) = last.cloned() else { continue };
        let value = Linear::var(multiplier).add_scaled(row, &-&factor.recip());
        rows.iter_mut().for_each(|other| other.0 = other.0.at(multiplier, &value));
        rows[place] = (value, false);
    }
    Some(rows)
}

fn modest(guard: &Guard) -> Guard {
    let is_modest = |it: &Poly| magnitude(it.constant_term()) < Rat::from(HUGE);
    let kept = guard.inequalities().into_iter().filter(is_modest);
    kept.fold(Guard::TRUE, |all, margin| all.clone().with_nonnegative(&margin).unwrap_or(all))
}

fn magnitude(number: Rat) -> Rat {
    if number < Rat::ZERO { -number } else { number }
}
