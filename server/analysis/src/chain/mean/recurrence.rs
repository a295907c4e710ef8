//! The exact mean of a loop, by undetermined coefficients: a template goes into `V = r + T V`, which must then hold
//! identically. The coefficients are rational functions of the constants, so probabilities may be symbols.
//!
//! ```c
//! while (0 < x && x < n) x += up() ? 1 : -1;   // x * (n - x)
//! ```

use super::component::{Component, Earnings, Vector, pinned};
use super::invariants::is_affine;
use super::roots;
use costdist_algebra::{Atom, Constraint, Guard, Monomial, Operation, Piecewise, Poly, Stop, Symbol};
use std::collections::BTreeMap;

const MOST_UNKNOWNS: usize = 260;
/// A form with at most one value more than this in some cell is taken value by value.
const NARROW: u8 = 3;
const MOST_SPLITS: usize = 2;
/// In an equation, the place of the term without an unknown.
const CONSTANT: usize = usize::MAX;

/// What a solution is made of.
#[derive(Clone, Copy, PartialEq)]
pub struct Template {
    pub degree: u32,
    /// This many values next to each boundary get a term of their own.
    pub boundary: i64,
    /// Powers and harmonic numbers of the distances to the boundaries.
    pub is_transcendental: bool,
}

type Equation = BTreeMap<usize, Poly>;

impl Template {
    pub const LINEAR: Template = Template { degree: 1, boundary: 0, is_transcendental: false };
}

impl Component<'_> {
    /// A solution of the equation. Whether it is the mean is for `stopping` to say.
    pub fn solve(&self, earnings: &Earnings, is_polynomial: bool) -> Result<Option<Vector>, Stop> {
        let weights = earnings.iter().flatten().flat_map(|it| it.terms()).flat_map(|term| term.weight.terms());
        let degree = |monomial: &Monomial| monomial.filtered(|atom| self.changes(&atom.clone().into())).degree();
        let earned = weights.map(|term| degree(&term.0)).max().unwrap_or(0);
        let (low, high) = (earned + 1, earned + 2);
        let ladder =
            [(low, 0, false), (low, 1, false), (high, 0, false), (low, 0, true), (low, 3, true), (high, 1, true)];
        for (degree, boundary, is_transcendental) in ladder.into_iter().filter(|it| !(it.2 && is_polynomial)) {
            let found = self.solve_by(Template { degree, boundary, is_transcendental }, earnings)?;
            if found.is_some() || self.changing.is_empty() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    pub fn solve_by(&self, template: Template, earnings: &Earnings) -> Result<Option<Vector>, Stop> {
        let basis = self.basis(template, earnings)?;
        if self.has_choices() || basis.len() > MOST_UNKNOWNS {
            return Ok(None);
        }
        self.solve_within(&basis, earnings, &Guard::TRUE, 0)
    }

    /// For each member: the forms that its invariant keeps from being negative, and that the component tests.
    pub fn distances(&self, member: usize) -> Vec<Poly> {
        let tested: Vec<&Poly> =
            self.locations().flat_map(|it| it.edges()).flat_map(|edge| edge.guard.forms()).collect();
        let is_tested = |it: &&Constraint| tested.contains(&&it.form) && self.changes(&it.form) && is_affine(&it.form);
        let limits = self.location(member).invariant.constraints().iter().filter(is_tested);
        limits.flat_map(Constraint::inequalities).collect()
    }

    /// Each function with its member, the plainest first.
    fn basis(&self, template: Template, earnings: &Earnings) -> Result<Vec<(usize, Piecewise)>, Stop> {
        let (mut plain, mut special) = (Vec::new(), Vec::new());
        let bases = if template.is_transcendental { roots::bases(self)? } else { Vec::new() };
        let has_varying_chances = self.steps().any(|(_, edge, _)| self.changes(&edge.weight) || !edge.picks.is_empty());
        let is_varying = |atom: &Atom| atom.operation().is_some() && self.changes(&atom.clone().into());
        let terms = earnings.iter().flatten().flat_map(|it| it.terms()).flat_map(|term| term.weight.terms());
        let earned: Vec<Poly> =
            terms.map(|term| term.0.filtered(is_varying).poly()).filter(|it| !it.is_constant()).collect();
        for member in 0..self.members.len() {
            let variables: Vec<Poly> = self.variables(member).map(Symbol::poly).collect();
            plain.extend(products(&variables, template.degree).into_iter().map(|it| (member, it.into())));
            let mut factors: Vec<Piecewise> = Vec::new();
            for distance in self.distances(member) {
                let powers =
                    bases.iter().filter(|it| it.0 == distance.without_constant()).map(|it| it.1.raised(&distance));
                let harmonic = (template.is_transcendental && has_varying_chances).then(|| distance.harmonic());
                factors.extend(powers.chain(harmonic).map(Piecewise::from));
                let near = (0..template.boundary).filter_map(|step| Guard::TRUE.with_zero(&(&distance - step)));
                factors.extend(near.map(|guard| Piecewise::guarded(guard, 1.into())));
            }
            let is_here = |it: &&Poly| self.changing.iter().all(|x| !it.mentions(x) || variables.contains(&x.poly()));
            for factor in earned.iter().filter(|_| template.is_transcendental).filter(is_here) {
                factors.extend(Some(factor.clone().into()).filter(|it| !factors.contains(it)));
            }
            let multiples = products(&variables, template.degree.min(2));
            special.extend(factors.iter().flat_map(|factor| multiples.iter().map(|it| (member, factor.scaled(it)))));
        }
        Ok([plain, special].concat())
    }

    fn solve_within(
        &self,
        basis: &[(usize, Piecewise)],
        earnings: &Earnings,
        context: &Guard,
        splits: usize,
    ) -> Result<Option<Vector>, Stop> {
        let unknowns: Vec<Symbol> = basis.iter().map(|_| Symbol::rational("coefficient")).collect();
        let combined = |coefficients: &[Poly]| {
            let mut values = vec![Piecewise::ZERO; self.members.len()];
            for ((member, function), coefficient) in basis.iter().zip(coefficients) {
                values[*member] = &values[*member] + &function.scaled(coefficient);
            }
            values
        };
        let mut cells = Vec::new();
        for (guard, residual) in
            self.residuals(earnings, &combined(&Vec::from_iter(unknowns.iter().map(Symbol::poly))), context)?
        {
            self.pin(guard, residual, &mut cells)?;
        }
        // A cell that fixes a constant asks less than an identity in it, so it is only checked afterwards.
        let (special, general): (Vec<_>, Vec<_>) =
            cells.iter().partition(|cell| self.fixed_constant(&cell.0).is_some());
        let mut system = System::default();
        let mut is_solved = true;
        for equation in general.iter().flat_map(|(guard, residual)| self.equations(guard, residual, &unknowns)) {
            is_solved = is_solved && system.add(equation, self)?;
        }
        if is_solved {
            let solution = system.solution(unknowns.len());
            let rule = |atom: &Atom| Some(solution[unknowns.binary_search(atom.as_symbol()?).ok()?].clone());
            if special.iter().all(|(guard, residual)| self.vanishes(guard, &residual.rewritten(&rule))) {
                return Ok(Some(combined(&solution).iter().map(|it| it.map_weights(Poly::simplified)).collect()));
            }
        }
        // What follows the loop may have cases in its constants, and then so has the solution.
        let Some(half) = self.open_case(&cells, earnings, context).filter(|_| splits < MOST_SPLITS) else {
            return Ok(None);
        };
        let mut whole = vec![Piecewise::ZERO; self.members.len()];
        for side in [half.negated(), half].into_iter().filter_map(|half| Guard::TRUE.with(half)) {
            let Some(context) = context.and(&side) else { continue };
            let Some(part) = self.solve_within(basis, earnings, &context, splits + 1)? else { return Ok(None) };
            for (whole, part) in whole.iter_mut().zip(part) {
                *whole = &*whole + &part.terms().iter().filter_map(|term| term.within(&side)).collect();
            }
        }
        Ok(Some(whole))
    }

    /// Puts in the changing symbols that a cell leaves only a few values.
    fn pin(&self, guard: Guard, residual: Poly, cells: &mut Vec<(Guard, Poly)>) -> Result<(), Stop> {
        self.work.check()?;
        let Some((symbol, values)) = pinned(&guard, &self.changing, NARROW) else {
            cells.push((guard, residual));
            return Ok(());
        };
        for value in values {
            if let Some(guard) = guard.at(&symbol, &value).filter(|guard| !guard.is_empty()) {
                self.pin(guard, residual.at(&symbol, &value), cells)?;
            }
        }
        Ok(())
    }

    fn fixed_constant(&self, guard: &Guard) -> Option<(Symbol, Poly)> {
        let equations = guard.filtered(|it| it.as_equation().is_some() && !self.changes(&it.form));
        let symbols: Vec<Symbol> = equations.forms().flat_map(Poly::symbols).collect();
        pinned(&equations, &symbols, 0).map(|(symbol, mut values)| (symbol, values.remove(0)))
    }

    fn vanishes(&self, guard: &Guard, residual: &Poly) -> bool {
        let residual = with_harmonics_aligned(residual, guard).simplified();
        let fixed = || {
            let (symbol, value) = self.fixed_constant(guard)?;
            let rest = residual.as_fraction().0.at(&symbol, &value);
            Some(guard.at(&symbol, &value).is_none_or(|guard| self.vanishes(&guard, &rest)))
        };
        residual.is_zero() || fixed() == Some(true)
    }

    /// A condition on constants that the cells differ in, if what follows the loop has cases.
    fn open_case(&self, cells: &[(Guard, Poly)], earnings: &Earnings, context: &Guard) -> Option<Constraint> {
        let exits = self.locations().flat_map(|it| it.edges()).filter(|edge| self.target(edge).is_none()).count();
        let steps: Vec<&Guard> = self.steps().map(|step| &step.1.guard).collect();
        let guards = earnings.iter().flatten().flat_map(|it| it.terms()).filter(|term| !steps.contains(&&term.guard));
        let has_constant_tests = steps.iter().flat_map(|guard| guard.forms()).any(|form| !self.changes(form));
        (has_constant_tests || exits > 1 || guards.count() > 1).then_some(())?;
        let known = self.location(0).invariant.and(context)?;
        let halves: Vec<Constraint> =
            cells.iter().flat_map(|cell| cell.0.halves()).filter(|it| !self.changes(&it.form)).collect();
        halves.iter().find(|half| halves.contains(&half.negated()) && !known.implies(half)).cloned()
    }

    /// One for each product of the atoms that change.
    fn equations(&self, guard: &Guard, residual: &Poly, unknowns: &[Symbol]) -> Vec<Equation> {
        let (numerator, _) = with_harmonics_aligned(residual, guard).simplified().as_fraction();
        let mut terms: BTreeMap<Monomial, BTreeMap<usize, Vec<_>>> = BTreeMap::new();
        let place = |atom: &Atom| unknowns.binary_search(atom.as_symbol()?).ok();
        let varies = |atom: &Atom| self.changing.iter().any(|symbol| atom.mentions(symbol));
        for (monomial, number) in numerator.terms() {
            let unknown = monomial.factors().iter().find_map(|it| place(&it.0)).unwrap_or(CONSTANT);
            let rest = monomial.filtered(|atom| !varies(atom) && place(atom).is_none());
            terms
                .entry(monomial.filtered(varies))
                .or_default()
                .entry(unknown)
                .or_default()
                .push((rest, number.clone()));
        }
        terms
            .into_values()
            .map(|all| all.into_iter().map(|(unknown, it)| (unknown, Poly::from_terms(it))).collect())
            .collect()
    }
}

/// Linear equations in echelon form. Each is solved for its first unknown, so that those left free are the late ones.
#[derive(Default)]
struct System(BTreeMap<usize, Equation>);

impl System {
    /// False if it contradicts the others.
    fn add(&mut self, mut equation: Equation, component: &Component) -> Result<bool, Stop> {
        while let Some((first, factor)) = equation.pop_first() {
            component.work.check()?;
            let factor = factor.simplified();
            match self.0.get(&first) {
                _ if factor.is_zero() => {}
                _ if first == CONSTANT => return Ok(false),
                Some(solved) => {
                    for (unknown, coefficient) in solved {
                        let sum = equation.entry(*unknown).or_insert_with(Poly::zero);
                        *sum = (&*sum + factor.times_within(coefficient, component.work)?).simplified();
                    }
                }
                None => {
                    let scale = -factor.inverse();
                    self.0
                        .insert(first, equation.into_iter().map(|(at, it)| (at, (it * &scale).simplified())).collect());
                    break;
                }
            }
        }
        Ok(true)
    }

    fn solution(&self, count: usize) -> Vec<Poly> {
        let mut values = vec![Poly::zero(); count];
        for (unknown, solved) in self.0.iter().rev() {
            let parts =
                solved.iter().map(|(other, factor)| values.get(*other).map_or(factor.clone(), |it| factor * it));
            values[*unknown] = parts.sum::<Poly>().simplified();
        }
        values
    }
}

/// All products of at most `degree` of the factors, the shortest first.
pub fn products(factors: &[Poly], degree: u32) -> Vec<Poly> {
    let mut layers = vec![vec![(0, Poly::from(1))]];
    for layer in 0..degree as usize {
        let longer = layers[layer]
            .iter()
            .flat_map(|(first, it)| (*first..factors.len()).map(move |next| (next, it * &factors[next])));
        layers.push(longer.collect());
    }
    layers.into_iter().flatten().map(|it| it.1).collect()
}

/// Writes `harmonic(x + k)` by the lowest `harmonic(x)` that stands beside it.
fn with_harmonics_aligned(poly: &Poly, guard: &Guard) -> Poly {
    let argument = |atom: &Atom| if let Operation::Harmonic(it) = atom.operation()? { Some(it.clone()) } else { None };
    let arguments: Vec<Poly> = poly.atoms().filter_map(argument).filter(|it| guard.proves_nonnegative(it)).collect();
    poly.rewritten(&|atom| {
        let own = argument(atom)?;
        let gap = arguments.iter().filter_map(|other| u8::try_from((&own - other).as_integer()?).ok()).max()?;
        let steps = (0..i64::from(gap)).map(|back| (&own - back).inverse());
        Some(steps.sum::<Poly>() + (&own - i64::from(gap)).harmonic())
    })
}
