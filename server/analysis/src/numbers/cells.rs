//! The support of the inputs, divided so that the measure has one formula on each part.

use super::{Side, first_where};
use crate::simplify::Closed;
use costdist_algebra::{Guard, Int, Piecewise, Poly, Rat, Region, Stop, Symbol, Term, Work};

#[derive(Clone)]
pub(super) struct Cell {
    pub guard: Guard,
    pub mass: Poly,
    pub low: Poly,
    pub high: Poly,
    /// Every run in it ends.
    pub sure: bool,
}

/// A cell of one input, along which both limits only rise. Its tails need a bisection and no solving.
pub(super) struct Slope {
    cell: Cell,
    x: Symbol,
    first: Int,
    last: Int,
    /// The mass up to `end`.
    end: Symbol,
    up_to: Piecewise,
}

impl Slope {
    pub fn of(cell: &Cell, x: &Symbol, work: &Work) -> Option<Slope> {
        let (first, count) = cell.guard.extent(x)?;
        let last = &first + count - 1i32;
        let span = Guard::between(&first.clone().into(), &x.poly(), &last.clone().into())?;
        let rises = |limit: &Poly| !limit.is_infinite() && span.trend(limit, x).is_some_and(|trend| trend.is_ge());
        if !rises(&cell.low) || !rises(&cell.high) {
            return None;
        }
        let end = Symbol::integer("end");
        let before =
            Piecewise::guarded(cell.guard.clone().with_nonnegative(&(end.poly() - x.poly()))?, cell.mass.clone());
        let up_to = before.sum(std::slice::from_ref(x), &Guard::TRUE, work).ok()?;
        Some(Slope { cell: cell.clone(), x: x.clone(), first, last, end, up_to })
    }

    pub fn cumulative(&self, side: Side, limit: &Int) -> Result<Rat, Stop> {
        if side == Side::Sure && !self.cell.sure {
            return Ok(Rat::ZERO);
        }
        let (value, limit) =
            (if side == Side::Best { &self.cell.low } else { &self.cell.high }, Rat::from(limit.clone()));
        let passes = |x: &Int| Ok(value.value(&[(self.x.clone(), x.clone().into())])? > limit);
        let beyond = first_where(&self.first - 1, Some(&(&self.last + 1)), passes)?;
        self.up_to.value(&[(self.end.clone(), (beyond - 1i32).into())])
    }
}

/// `fixed` puts in the values of the parameters.
pub(super) fn cells(closed: &Closed, fixed: &dyn Fn(&Piecewise) -> Piecewise, work: &Work) -> Result<Vec<Cell>, Stop> {
    let pure = &closed.pure;
    let all = &Guard::TRUE;
    let mass =
        pure.factors.iter().try_fold(Piecewise::from(1), |mass, factor| mass.times(&fixed(&factor.mass), all, work))?;
    let region = |region: &Region| {
        Region(fixed(&Piecewise::indicator(region)).terms().iter().map(|term| term.guard.clone()).collect())
    };
    let (may_end, must_end, low, high) =
        (region(&pure.may_end), region(&pure.must_end), fixed(&closed.low), fixed(&closed.high));
    let mut cells = Vec::new();
    for term in mass.terms() {
        for (part, sure) in [(must_end.clone(), true), (may_end.minus(&must_end, &term.guard, work)?, false)] {
            for known in part.0.iter().filter_map(|guard| guard.meet(&term.guard)) {
                for least in low.cases(&known, work)? {
                    let Some(known) = known.and(&least.guard) else { continue };
                    let most = if low == high { vec![least.clone()] } else { high.cases(&known, work)? };
                    let cell = |most: Term| {
                        Some(Cell {
                            guard: known.and(&most.guard)?,
                            mass: term.weight.clone(),
                            low: least.weight.clone(),
                            high: most.weight,
                            sure,
                        })
                    };
                    cells.extend(most.into_iter().filter_map(cell));
                }
            }
        }
    }
    for (x, rows) in pure.factors.iter().filter_map(|factor| Some((&factor.symbols[0], factor.rows.as_ref()?))) {
        let mut fixed = Vec::new();
        for (cell, (row, mass)) in cells.iter().flat_map(|cell| rows.iter().map(move |row| (cell, row))) {
            work.check()?;
            let row = Poly::from(row.clone());
            let Some(guard) = cell.guard.at(x, &row) else { continue };
            let (low, high) = (cell.low.at(x, &row), cell.high.at(x, &row));
            fixed.push(Cell { guard, mass: cell.mass.at(x, &row).scaled(mass), low, high, sure: cell.sure });
        }
        cells = fixed;
    }
    Ok(cells)
}
