//! The bases of the powers in a solution: roots of the characteristic polynomial of the transfer matrix.
//!
//! They are only guesses for the template, so a wrong one does no harm. The grammar cannot write an irrational one.

use super::component::Component;
use costdist_algebra::{Atom, Poly, Stop, Symbol, Work};

const MOST_MEMBERS: usize = 32;
const LONGEST_STEP: i64 = 4;
/// At this distance from a boundary, a step is taken not to feel it.
const FAR: i64 = 8;

/// Each distance, without its constant, with a base.
pub fn bases(component: &Component) -> Result<Vec<(Poly, Poly)>, Stop> {
    let (count, base) = (component.members.len(), Symbol::rational("base"));
    let mut distances: Vec<Poly> = Vec::new();
    for distance in (0..count).filter(|_| count <= MOST_MEMBERS).flat_map(|member| component.distances(member)) {
        let form = distance.without_constant();
        // The powers of the way to one end of a range serve for the other end too.
        let is_new = |it: &Poly| {
            [it.without_constant() - &form, it.without_constant() + &form].iter().all(|gap| component.changes(gap))
        };
        distances.extend(Some(distance).filter(|_| distances.iter().all(is_new)));
    }
    let mut found = Vec::new();
    for distance in distances {
        // A power may also multiply a variable, which each step scales or resets.
        let others = component.changing.iter().filter(|symbol| !distance.mentions(symbol));
        for variable in [None].into_iter().chain(others.map(Some)) {
            let mut matrix = vec![vec![Poly::zero(); count]; count];
            let mut guesses = Vec::new();
            for (from, edge, to) in
                component.steps().filter(|it| it.1.picks.is_empty() && !component.changes(&it.1.weight))
            {
                let is_far = edge.guard.clone().with_nonnegative(&(&distance - FAR)).is_some();
                let step = (edge.before(&distance) - &distance).as_integer().and_then(|it| i64::try_from(it).ok());
                let scale = variable.map_or(Some(1.into()), |it| Some(edge.before(&it.poly()).as_linear_in(it)?.0));
                if let (true, Some(step @ -4..=LONGEST_STEP), Some(scale)) = (is_far, step, scale) {
                    let weight = edge.weight.scaled(&scale);
                    matrix[from][to] = &matrix[from][to] + &weight * base.poly().pow((step + LONGEST_STEP) as u32);
                    guesses.extend([-&weight, weight, matrix[from][to].at(&base, &1.into())]);
                }
            }
            for (place, row) in matrix.iter_mut().enumerate() {
                row[place] = &row[place] - base.poly().pow(LONGEST_STEP as u32);
                while row.iter().any(|it| !it.is_zero()) && row.iter().all(|it| it.at(&base, &0.into()).is_zero()) {
                    row.iter_mut().for_each(|it| *it = it.divided_exactly(&base.poly()).unwrap_or_else(Poly::zero));
                }
            }
            let Some(polynomial) = determinant(matrix, component.work)? else { continue };
            for root in roots(&polynomial, &base, guesses) {
                let entry = (distance.without_constant(), root);
                found.extend(Some(entry).filter(|entry| !found.contains(entry)));
            }
        }
    }
    Ok(found)
}

/// Without fractions (Bareiss), and up to its sign.
fn determinant(mut rows: Vec<Vec<Poly>>, work: &Work) -> Result<Option<Poly>, Stop> {
    let mut last = Poly::from(1);
    for column in 0..rows.len() {
        let Some(pivot) = rows.iter().position(|row| !row[column].is_zero()) else { return Ok(None) };
        let pivot = rows.swap_remove(pivot);
        for row in &mut rows {
            for place in column + 1..pivot.len() {
                let cross =
                    row[place].times_within(&pivot[column], work)? - row[column].times_within(&pivot[place], work)?;
                let Some(entry) = cross.divided_exactly(&last) else { return Ok(None) };
                row[place] = entry;
            }
        }
        last = pivot[column].clone();
    }
    Ok(Some(last))
}

/// Those other than 0 and 1 that are rational in the probabilities.
fn roots(polynomial: &Poly, x: &Symbol, mut guesses: Vec<Poly>) -> Vec<Poly> {
    guesses.sort();
    guesses.dedup();
    let (mut rest, mut found) = (polynomial.simplified().as_fraction().0, Vec::new());
    for guess in [0.into(), 1.into()].into_iter().chain(guesses) {
        while let Some(quotient) = rest.divided_exactly(&(x.poly() - &guess)).filter(|it| !it.is_zero()) {
            rest = quotient;
            found.push(guess.clone());
        }
    }
    let factors = rest.factors().factors.into_iter().map(|factor| factor.0);
    for factor in factors.chain([rest]) {
        if let [constant, slope] = &factor.coefficients(&Atom::Var(x.clone()))[..] {
            found.push((-constant * slope.inverse()).simplified());
        }
    }
    found.retain(|root| !root.is_zero() && *root != 1.into());
    found
}
