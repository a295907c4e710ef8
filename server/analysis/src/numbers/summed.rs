//! A distribution that is too large to write down, and is asked by summation.

use super::cells::{Cell, Slope, cells};
use super::enclosed::Enclosed;
use super::{Distribution, Listed, Overview, Side, first_where};
use crate::Interval;
use crate::run::Outcome;
use crate::separate::attempt;
use crate::simplify::{Closed, Extreme};
use costdist_algebra::number;
use costdist_algebra::{Atom, Extremum, Guard, Int, Piecewise, Point, Poly, Rat, Stop, Symbol, Term, Work};
use std::collections::BTreeMap;

/// A support with at most this many points is written down at once, and one of the second size if no sum is closed.
const FEW: usize = 1_200;
const MANY: usize = 300_000;
const FOR_LISTING: u64 = 1_500_000;
const FOR_ENCLOSING: u64 = 1_000_000;
const FOR_A_FORMULA: u64 = 40_000;
/// After this many values without mass, the next one is solved for.
const LONGEST_GAP: usize = 16;

pub(crate) struct Summed {
    pub overview: Overview,
    variables: Vec<Symbol>,
    cells: Vec<Cell>,
    /// The closed pmf or its bound, the symbol that it is in, and the offset and stride of that symbol's values.
    pmf: Option<Piecewise>,
    out: Symbol,
    lattice: (Int, Int),
    /// For each side, the cumulative probability as a formula in `limit`, if it has one.
    limit: Symbol,
    formulas: [Option<Piecewise>; 3],
    /// The cells again, if there is no such formula and each is a slope.
    slopes: Option<Vec<Slope>>,
    /// Failing those, if they have too many points for exact numbers.
    pub(super) enclosed: Option<Enclosed>,
}

impl Summed {
    /// `point` gives every parameter of `closed` a value that meets its assumptions.
    pub fn distribution(closed: &Closed, point: &Point, work: &Work) -> Result<Distribution, Stop> {
        let rule = |atom: &Atom| {
            point.iter().find(|known| Some(&known.0) == atom.as_symbol()).map(|known| Poly::from(known.1.clone()))
        };
        let fixed = |value: &Piecewise| value.rewritten(&rule).without_powers_of_zero();
        let pmf = closed.pmf.as_ref().map(|pieces| fixed(&pieces.iter().cloned().collect()));
        let (exact, out) = (closed.pure.is_exact(), closed.out.clone());
        let constant = |poly: &Poly| poly.value(point).map(|value| value.floor());
        let (offset, stride) = (constant(&closed.lattice.offset)?, constant(&closed.lattice.stride)?);
        let value = out.poly() * Poly::from(stride.clone()) + Poly::from(offset.clone());
        let mut summed = Summed {
            overview: Overview::default(),
            variables: vec![out.clone()],
            cells: Vec::new(),
            pmf,
            out,
            lattice: (offset, stride),
            limit: Symbol::integer("limit"),
            formulas: [None, None, None],
            slopes: None,
            enclosed: None,
        };
        // A closed pmf is the shortest way to the tails, but one with many floors may be harder to sum than the inputs.
        if let Some(pmf) = summed.pmf.as_ref().filter(|_| exact) {
            let cell = |term: &Term| Cell {
                guard: term.guard.clone(),
                mass: term.weight.clone(),
                low: value.clone(),
                high: value.clone(),
                sure: true,
            };
            summed.cells = pmf.terms().iter().map(cell).collect();
            if let Some(listed) = summed.prepare(exact, work)? {
                return Ok(Distribution::Listed(listed));
            }
        }
        if summed.formulas[0].is_none() {
            let open = closed.pure.factors.iter().filter(|factor| factor.rows.is_none());
            let inputs: Vec<Symbol> = open.flat_map(|factor| factor.symbols.iter().cloned()).collect();
            if summed.cells.is_empty() || inputs.len() < 2 {
                (summed.variables, summed.cells) = (inputs, cells(closed, &fixed, work)?);
                if let Some(listed) = summed.prepare(exact, work)? {
                    return Ok(Distribution::Listed(listed));
                }
            }
        }
        if summed.formulas[0].is_none() && summed.slopes.is_none() {
            let has_long_numbers = summed.cells.iter().flat_map(|cell| cell.mass.atoms()).any(|it| !it.is_linear());
            let enclose = || Enclosed::new(&summed.cells, &summed.variables, work);
            summed.enclosed = (exact && has_long_numbers && closed.pure.must_end.is_everywhere())
                .then(|| work.limited(FOR_ENCLOSING, enclose))
                .flatten();
            if let Some(listed) = summed.listed(if summed.enclosed.is_some() { 4 * FEW } else { MANY }, work)? {
                return Ok(Distribution::Listed(listed));
            }
        }
        summed.overview = summed.describe(closed, point, work)?;
        Ok(Distribution::Summed(summed))
    }

    /// Writes the cells out if they are small, and else looks for a quick way to their tails.
    fn prepare(&mut self, exact: bool, work: &Work) -> Result<Option<Listed>, Stop> {
        if let Some(listed) = self.listed(FEW, work)? {
            return Ok(Some(listed));
        }
        let sides = &[Side::Best, Side::Worst, Side::Sure][..if exact { 1 } else { 3 }];
        for &side in
            sides.iter().filter(|_| self.cells.iter().all(|cell| cell.low.is_linear() && cell.high.is_linear()))
        {
            let formula = || self.within(side, &self.limit.poly()).sum(&self.variables, &Guard::TRUE, work);
            self.formulas[side as usize] = attempt(work.limited(FOR_A_FORMULA, formula), work)?;
        }
        if let ([x], true) = (&self.variables[..], sides.iter().any(|&side| self.formulas[side as usize].is_none())) {
            self.slopes =
                work.limited(4 * FOR_A_FORMULA, || self.cells.iter().map(|cell| Slope::of(cell, x, work)).collect());
        }
        Ok(None)
    }

    pub(super) fn cumulative(&self, side: Side, limit: &Int, work: &Work) -> Result<Rat, Stop> {
        work.check()?;
        let side = if self.overview.exact { Side::Best } else { side };
        match (&self.formulas[side as usize], &self.slopes) {
            (Some(formula), _) => formula.value(&[(self.limit.clone(), limit.clone().into())]),
            (None, Some(slopes)) => {
                slopes.iter().try_fold(Rat::ZERO, |sum, slope| Ok(sum + slope.cumulative(side, limit)?))
            }
            (None, None) => total(&self.within(side, &limit.clone().into()), &self.variables, work),
        }
    }

    pub(super) fn rows(&self, count: usize, rows: &mut Vec<(Int, Rat)>, work: &Work) -> Result<(), Stop> {
        let least = self.overview.least.clone().ok_or(Stop::NoRule("the values have no lower limit"))?;
        match &self.pmf {
            Some(pmf) => self.rows_by_formula(pmf, least, count, rows, work),
            None if self.overview.exact => self.rows_by_windows(least, count, rows, work),
            None => self.rows_by_tails(least, count, rows, work),
        }
    }

    fn rows_by_formula(
        &self,
        pmf: &Piecewise,
        least: Int,
        count: usize,
        rows: &mut Vec<(Int, Rat)>,
        work: &Work,
    ) -> Result<(), Stop> {
        let (offset, stride) = &self.lattice;
        let (mut place, mut misses) = (number::floor_div(&(least - offset), stride), 0);
        while rows.len() < count {
            work.check()?;
            let mass = pmf.value(&[(self.out.clone(), place.clone().into())])?;
            misses = if mass.is_zero() { misses + 1 } else { 0 };
            if misses == 0 {
                rows.push((offset + stride * &place, mass));
            }
            place += 1;
            if misses >= LONGEST_GAP {
                let ahead = self.out.poly() - Poly::from(place.clone());
                let later = pmf.terms().iter().filter_map(|term| term.guard.clone().with_nonnegative(&ahead));
                let candidates = later.map(|guard| Term { guard, weight: self.out.poly() }).collect();
                let next = Extremum::least(candidates, std::slice::from_ref(&self.out), &Guard::TRUE, work)?;
                let Some(next) = next.cases.first() else { break };
                place = next.weight.as_integer().unwrap_or(place);
            }
        }
        Ok(())
    }

    /// Lists the inputs whose values lie in a window, and moves the window up, wider while it holds few.
    fn rows_by_windows(
        &self,
        mut start: Int,
        count: usize,
        rows: &mut Vec<(Int, Rat)>,
        work: &Work,
    ) -> Result<(), Stop> {
        let mut width = Int::from(16);
        while rows.len() < count && self.overview.greatest.as_ref().is_none_or(|greatest| start <= *greatest) {
            let mut found: BTreeMap<Int, Rat> = BTreeMap::new();
            for cell in &self.cells {
                let (first, last) = (Poly::from(start.clone()), Poly::from(&start + &width - 1));
                let Some(window) = Guard::between(&first, &cell.low, &last).and_then(|window| window.and(&cell.guard))
                else {
                    continue;
                };
                window.for_each_point(&self.variables, MANY, work, &mut |point| {
                    *found.entry(cell.low.value(point)?.floor()).or_default() += cell.mass.value(point)?;
                    Ok(())
                })?;
            }
            start += &width;
            width *= if 4 * found.len() < count { 2 } else { 1 };
            rows.extend(found.into_iter().filter(|row| !row.1.is_zero()));
        }
        Ok(())
    }

    fn rows_by_tails(&self, mut value: Int, count: usize, rows: &mut Vec<(Int, Rat)>, work: &Work) -> Result<(), Stop> {
        let greatest = self.overview.greatest.as_ref();
        while rows.len() < count && greatest.is_none_or(|greatest| value <= *greatest) {
            let passed = self.cumulative(Side::Worst, &(&value - 1), work)?;
            if Some(&passed) == self.overview.terminates.high.as_ref() {
                break;
            }
            let mass = self.cumulative(Side::Best, &value, work)? - &passed;
            if mass.is_zero() {
                value = first_where(value, greatest, |limit| Ok(self.cumulative(Side::Best, limit, work)? > passed))?;
            } else {
                rows.push((value.clone(), mass));
                value += 1;
            }
        }
        Ok(())
    }

    /// The mass of the runs that end within the limit.
    fn within(&self, side: Side, limit: &Poly) -> Piecewise {
        let part = |cell: &Cell| {
            let guard = match (side, if side == Side::Best { &cell.low } else { &cell.high }) {
                (Side::Sure, _) if !cell.sure => return None,
                (Side::Best, end) if end.is_infinite() => cell.guard.clone(),
                (_, end) if end.is_infinite() => return None,
                (_, end) => cell.guard.clone().with_nonnegative(&(limit - end))?,
            };
            Some(Term { guard, weight: cell.mass.clone() })
        };
        self.cells.iter().filter_map(part).collect()
    }

    /// None if there are more than `most` points.
    fn listed(&self, most: usize, work: &Work) -> Result<Option<Listed>, Stop> {
        let size =
            |cell: &Cell| self.variables.iter().try_fold(Int::ONE, |size, x| Some(size * cell.guard.extent(x)?.1));
        let boxes = self.cells.iter().try_fold(Int::ZERO, |all, cell| Some(all + size(cell)?));
        // Guards that tie variables together fill only a part of their box.
        let slack = 1usize << (self.variables.len().saturating_sub(1)).min(8);
        if boxes.is_none_or(|boxes| boxes > ((most + self.cells.len()) * slack).into()) {
            return Ok(None);
        }
        let mut outcomes: BTreeMap<Outcome, Rat> = BTreeMap::new();
        let listing = work.limited(FOR_LISTING, || {
            self.cells.iter().try_for_each(|cell| {
                cell.guard.for_each_point(&self.variables, most * slack, work, &mut |point| {
                    let end = |limit: &Poly| {
                        (!limit.is_infinite()).then(|| limit.value(point).map(|value| value.floor())).transpose()
                    };
                    let outcome =
                        Outcome::Between { low: end(&cell.low)?, high: end(&cell.high)?, surely_ends: cell.sure };
                    *outcomes.entry(outcome).or_default() += cell.mass.value(point)?;
                    Ok(())
                })
            })
        });
        Ok(attempt(listing, work)?.map(|()| Listed::new(&outcomes.into_iter().collect::<Vec<_>>())))
    }

    /// From the closed formulas where there are any, and else by summing here.
    fn describe(&self, closed: &Closed, point: &Point, work: &Work) -> Result<Overview, Stop> {
        let exact = closed.pure.is_exact();
        let known = |formula: &Option<Piecewise>| formula.as_ref().and_then(|formula| formula.value(point).ok());
        let sum = |weight: &dyn Fn(&Cell) -> Poly| {
            let weighted: Piecewise = self
                .cells
                .iter()
                .map(|cell| Term { guard: cell.guard.clone(), weight: &cell.mass * weight(cell) })
                .collect();
            work.limited(FOR_A_FORMULA, || total(&weighted, &self.variables, work)).ok()
        };
        let sure = known(&closed.ends[0]).or_else(|| sum(&|cell| i64::from(cell.sure).into()));
        let possible = known(&closed.ends[1]).or_else(|| sum(&|_| 1.into()));
        let ending = possible.as_ref().filter(|mass| !mass.is_zero());
        let mean = |place: usize, end: &dyn Fn(&Cell) -> Poly| {
            ending.and_then(|ending| {
                known(&closed.mean[place]).or_else(|| Some(sum(end).filter(|_| sure == possible)? / ending))
            })
        };
        let mean = Interval { low: mean(0, &|cell| cell.low.clone()), high: mean(1, &|cell| cell.high.clone()) };
        let spread = || Some(sum(&|cell| cell.low.pow(2))? / ending? - mean.low.as_ref()?.pow(2));
        let variance = if exact { ending.and(known(&closed.variance)).or_else(spread) } else { None };
        let extreme = |extreme: &Option<Extreme>, sign: i64| {
            let by_formula = extreme.as_ref().and_then(|extreme| extreme.formula_at(point).value(point).ok());
            by_formula
                .map(|value| value.floor())
                .or_else(|| ending.and_then(|_| self.extreme(sign, exact, work)))
                .filter(|_| ending.is_some())
        };
        let terminates = Interval { low: sure.clone().or(Some(Rat::ZERO)), high: possible.clone().or(Some(Rat::ONE)) };
        Ok(Overview {
            exact,
            least: extreme(&closed.extremes[0], -1),
            greatest: extreme(&closed.extremes[1], 1),
            mean,
            variance,
            terminates,
        })
    }

    /// A limit on the values. Some run ends, and if the measure is exact, one reaches the limit.
    fn extreme(&self, sign: i64, exact: bool, work: &Work) -> Option<Int> {
        let signed = |cell: &Cell| Term {
            guard: cell.guard.clone(),
            weight: if sign > 0 { cell.high.clone() } else { -&cell.low },
        };
        let found = work.limited(FOR_A_FORMULA, || {
            Extremum::greatest(self.cells.iter().map(signed).collect(), &self.variables, &Guard::TRUE, work)
        });
        let found = found.ok()?;
        let limit = found.cases.first()?.weight.as_integer()? * sign;
        if found.attained || !exact {
            return Some(limit);
        }
        // The limit may lie beyond the values, so the cumulative probability decides.
        let below = |limit: &Int| self.cumulative(Side::Best, limit, work);
        let search = || match sign > 0 {
            true => {
                let all = below(&limit)?;
                Ok::<_, Stop>(-first_where(-&limit, None, |step| Ok(below(&-step)? < all))? + 1)
            }
            false => first_where(&limit - 1, None, |value| Ok(!below(value)?.is_zero())),
        };
        work.limited(8 * FOR_A_FORMULA, search).ok()
    }
}

/// The sum of a value that mentions only `variables`. Where no rule applies, the shortest range is written out.
fn total(value: &Piecewise, variables: &[Symbol], work: &Work) -> Result<Rat, Stop> {
    let mut sum = Rat::ZERO;
    for term in value.terms() {
        let alone = Piecewise::guarded(term.guard.clone(), term.weight.clone());
        if let Some(closed) =
            attempt(work.limited(FOR_A_FORMULA / 4, || alone.sum(variables, &Guard::TRUE, work)), work)?
        {
            sum += closed.value(&[])?;
            continue;
        }
        let extents = variables.iter().filter_map(|x| Some((x, term.guard.extent(x)?)));
        let (x, (first, count)) = extents.min_by(|a, b| a.1.1.cmp(&b.1.1)).ok_or(Stop::OutOfWork)?;
        let rest: Vec<Symbol> = variables.iter().filter(|other| *other != x).cloned().collect();
        for offset in 0..usize::try_from(count).ok().filter(|count| *count <= MANY).ok_or(Stop::OutOfWork)? {
            work.check()?;
            let here = &first + offset;
            sum += if rest.is_empty() {
                alone.value(&[(x.clone(), here.into())])?
            } else {
                total(&alone.at(x, &here.into()), &rest, work)?
            };
        }
    }
    Ok(sum)
}
