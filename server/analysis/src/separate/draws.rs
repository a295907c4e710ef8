//! Reads of random data. A read counts as an independent draw only once it is shown to meet an element that
//! nothing else reads or has written; until then it is an unknown within the range of its law.

use super::array::{Array, Base};
use super::batches::Batch;
use super::effects::Cause;
use super::evaluator::{Evaluator, Scope};
use super::loops::{Round, Start};
use super::setting::Factor;
use super::unknown::Unknown;
use super::value::{MALFORMED, Value};
use crate::lang::Expr;
use costdist_algebra::{Guard, Int, Piecewise, Poly, Rat, Region, Stop, Symbol};

#[derive(Clone, Debug)]
pub(super) struct Draw {
    pub symbol: Symbol,
    pub mass: Piecewise,
    /// Further symbols of the mass, where this stands for all that an inner loop drew.
    pub companions: Vec<Symbol>,
    /// The array, by its place among the inputs, and the index. None for a coin.
    pub element: Option<(usize, Poly)>,
    /// In place of the mass, where this counts the outcomes of an inner loop's trials.
    pub batch: Option<Batch>,
    /// Holds wherever it is read.
    pub context: Guard,
}

/// Elements that were taken as independent of all others, from `first` to `last`.
#[derive(Clone, Debug)]
pub(super) struct Reading {
    pub array: usize,
    pub first: Piecewise,
    pub last: Piecewise,
}

pub(super) const NOT_FRESH: &str = "the rounds of a loop cannot be shown to be independent random trials";
const EMPTY: &str = "the range of a draw may be empty";
pub(super) const BEYOND: &str = "a read may lie beyond the random elements";

impl Draw {
    pub fn factor(&self) -> Factor {
        Factor::new(self.symbols(), self.mass.clone())
    }

    pub fn symbols(&self) -> Vec<Symbol> {
        std::iter::once(&self.symbol).chain(&self.companions).cloned().collect()
    }
}

impl<'a> Evaluator<'a> {
    pub fn flip(&mut self, chance: &'a Expr, scope: &mut Scope, context: &Guard) -> Result<Piecewise, Stop> {
        self.findings.random_reads += 1;
        // What `Setting` requires of a probability covers only those that are formulas in the parameters.
        let is_checked = chance.free_variables().iter().all(|name| scope.iter().all(|local| local.name != *name));
        let chance = self.operand(chance, scope, context)?;
        let is_plain = chance.as_constant().is_some_and(|chance| Rat::ZERO <= chance && chance <= Rat::ONE);
        if !(is_plain || is_checked && chance.symbols().iter().all(|it| self.setting.parameters.contains(it))) {
            self.lose(NOT_FRESH);
            return Ok(self.unknown(Some(Int::ZERO), Some(Int::ONE)).into());
        }
        let symbol = Symbol::bounded(&self.fresh_name("coin"), Some(Int::ZERO), Some(Int::ONE));
        let side = |value: i64| Region(Guard::TRUE.with_zero(&(symbol.poly() - value)).into_iter().collect());
        let mass = chance.only_in(&side(1), context, self.work)?
            + &(Piecewise::from(1) - &chance).only_in(&side(0), context, self.work)?;
        Ok(self.draw(Draw {
            symbol,
            mass,
            companions: Vec::new(),
            element: None,
            batch: None,
            context: context.clone(),
        }))
    }

    pub fn uniform(&mut self, low: &Piecewise, high: &Piecewise, context: &Guard) -> Result<Piecewise, Stop> {
        self.findings.random_reads += 1;
        let is_given = |symbol: &Symbol| {
            self.setting.parameters.contains(symbol)
                || self.setting.factors.iter().any(|factor| factor.symbols.contains(symbol))
        };
        let plain =
            |end: &Piecewise| end.as_poly().filter(|end| end.has_integer_atoms() && end.symbols().iter().all(is_given));
        let Some((low, high)) = plain(low).zip(plain(high)) else {
            if self.is_averaged(low) || self.is_averaged(high) {
                return Err(super::average::NOT_LINEAR);
            }
            self.lose(NOT_FRESH);
            let symbol = Symbol::integer(&self.fresh_name("draw"));
            self.unknowns.push(Unknown { symbol: symbol.clone(), low: low.clone(), high: high.clone() });
            return Ok(symbol.poly().into());
        };
        self.effects.add_hazards(
            Cause::Undefined(EMPTY, self.site),
            &Region::split(&(&high - &low), context).1,
            context,
        );
        let symbol = Symbol::bounded(&self.fresh_name("draw"), low.as_integer(), high.as_integer());
        let on =
            |guard: Option<Guard>, weight| guard.map(|guard| Piecewise::guarded(guard, weight)).unwrap_or_default();
        // Runs that never make the draw must keep their mass, also where its range is empty.
        let unused = if low.is_constant() { &low } else { &high };
        let empty = Guard::TRUE.with_positive(&(&low - &high)).and_then(|it| it.with_zero(&(symbol.poly() - unused)));
        let size = &high - &low + 1;
        let mass = match size.as_integer() {
            Some(size) if size < Int::ONE => return Err(Stop::NoRule(EMPTY)),
            _ => on(Guard::between(&low, &symbol.poly(), &high), size.inverse()) + &on(empty, 1.into()),
        };
        let mass = mass.given(&self.setting.context(), self.work)?;
        let draw = Draw {
            symbol: symbol.clone(),
            mass,
            companions: Vec::new(),
            element: None,
            batch: None,
            context: context.clone(),
        };
        let value = self.draw(draw);
        if let Some(unknown) = self.unknowns.last_mut().filter(|unknown| unknown.symbol == symbol) {
            (unknown.low, unknown.high) = (low.into(), high.into());
        }
        Ok(value)
    }

    pub fn random_element(&mut self, array: usize, index: &Piecewise, context: &Guard) -> Result<Piecewise, Stop> {
        self.findings.random_reads += 1;
        let law = self.setting.arrays.get(array).ok_or(MALFORMED)?;
        let Some(index) = index.as_poly().filter(|_| self.strategy.use_laws && !self.depends_on_unknowns(index)) else {
            self.lose(NOT_FRESH);
            return Ok(self.unknown(None, None).into());
        };
        for room in [index.clone(), &law.length - &index - 1] {
            self.effects.add_hazards(Cause::Undefined(BEYOND, self.site), &Region::split(&room, context).1, context);
        }
        let element = Some((array, index.clone()));
        if let Some(earlier) = self.findings.draws.iter_mut().find(|draw| draw.element == element) {
            earlier.context = Region(vec![earlier.context.clone(), context.clone()]).hull(&Guard::TRUE);
            return Ok(earlier.symbol.poly().into());
        }
        Ok(self.new_element(array, index, context))
    }

    /// An element that every round of a loop reads is drawn once, before the loop. Says whether there was any.
    pub fn draw_ahead(&mut self, draws: &[Draw], round: &Round, context: &Guard) -> bool {
        let steady = |(array, index): &&(usize, Poly)| {
            self.setting.arrays[*array].independent
                && !round.variables.iter().any(|variable| index.mentions(&variable.symbol))
        };
        let Some((array, index)) = draws.iter().filter_map(|draw| draw.element.as_ref()).find(steady) else {
            return false;
        };
        self.new_element(*array, index.clone(), context);
        true
    }

    fn new_element(&mut self, array: usize, index: Poly, context: &Guard) -> Piecewise {
        let (law, element) = (&self.setting.arrays[array], Some((array, index.clone())));
        if self.strategy.average {
            let others =
                self.findings.draws.iter().filter_map(|draw| draw.element.as_ref()).filter(|other| other.0 == array);
            for (_, other) in others {
                self.effects.add_hazard(
                    Cause::Undefined(NOT_FRESH, self.site),
                    context.clone().with_zero(&(other - &index)).filter(|same| !same.is_empty()),
                );
            }
        }
        if self.strategy.average && !law.independent {
            let others =
                self.findings.draws.iter().filter(|draw| draw.element.as_ref().is_some_and(|other| other.0 == array));
            let crowded = Region::split(&(&law.length - others.count() as i64 - 1), context).1;
            self.effects.add_hazards(Cause::Undefined(NOT_FRESH, self.site), &crowded, context);
        }
        let (low, high) = law.support.range(&law.element.poly());
        let symbol = Symbol::bounded(&self.fresh_name(&format!("{}_i", law.name)), low, high);
        // An empty permutation has no element and is not read, but its runs must keep their mass.
        let empty = Guard::TRUE.with_nonnegative(&-&law.length).and_then(|empty| empty.with_zero(&(symbol.poly() - 1)));
        let unread = empty.filter(|_| !law.independent).map(|empty| Piecewise::guarded(empty, 1.into()));
        let mass = law.mass.at(&law.element, &symbol.poly()) + &unread.unwrap_or_default();
        let (lows, highs) = law.support.limits(&law.element);
        let value = self.draw(Draw {
            symbol: symbol.clone(),
            mass,
            companions: Vec::new(),
            element,
            batch: None,
            context: context.clone(),
        });
        if let Some(unknown) = self.unknowns.last_mut().filter(|unknown| unknown.symbol == symbol) {
            unknown.low = lows.first().map_or(unknown.low.clone(), |low| low.clone().into());
            unknown.high = highs.first().map_or(unknown.high.clone(), |high| high.clone().into());
        }
        value
    }

    /// Gives up on a random array of which a round may read what an earlier round wrote. Says whether none was.
    pub fn confirm_arrays(
        &self,
        start: &mut Start,
        next: &[Value],
        round: &Round,
        first_draw: usize,
        stays_nonnegative: &dyn Fn(&Poly) -> bool,
    ) -> bool {
        let mut confirmed = true;
        for (argument, next) in start.arguments.iter_mut().zip(next) {
            let (Value::Array(Array { base: Base::Random(array), .. }), Value::Array(after)) = (&*argument, next)
            else {
                continue;
            };
            let reads = self.findings.draws[first_draw..]
                .iter()
                .filter_map(|draw| draw.element.as_ref())
                .filter(|read| read.0 == *array);
            let behind = |read: &Poly, written: &Piecewise| {
                let lag = written
                    .as_poly()
                    .zip(stride(round, read))
                    .map(|(written, stride)| (read - written) * Poly::from(stride));
                lag.is_some_and(|lag| lag.as_integer().map_or_else(|| stays_nonnegative(&lag), |lag| lag >= Int::ZERO))
            };
            let unchanged = *argument == *next;
            let fresh = || {
                after.base == Base::Random(*array)
                    && !self.findings.nested_reads.contains(array)
                    && reads.into_iter().all(|read| after.writes.iter().all(|write| behind(&read.1, &write.0)))
            };
            if !unchanged && !fresh() {
                *argument = Value::Array(Base::Lost.into());
                confirmed = false;
            }
        }
        confirmed
    }

    /// Ends the life of the draws of a loop. Those that were not put to use are lost.
    pub fn forget_draws(&mut self, first: usize) {
        for draw in self.findings.draws.split_off(first) {
            self.findings.nested_reads.extend(draw.element.map(|element| element.0));
            self.lose(NOT_FRESH);
        }
    }

    /// Whether no element was taken as independent twice.
    pub fn readings_are_apart(&self, context: &Guard) -> Result<bool, Stop> {
        for (place, a) in self.findings.readings.iter().enumerate() {
            let again = self.findings.readings[..place].iter().any(|b| b.array == a.array);
            if again && !self.setting.arrays[a.array].independent {
                return Ok(false);
            }
            for b in self.findings.readings[..place].iter().filter(|b| b.array == a.array) {
                let mut overlap = Region::everywhere();
                for gap in [&a.last - &b.first, &b.last - &a.first, &a.last - &a.first, &b.last - &b.first] {
                    overlap = overlap.and(&gap.split(context, self.work)?.0, context, self.work)?;
                }
                if !overlap.is_nowhere() {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    pub fn draw(&mut self, draw: Draw) -> Piecewise {
        let value = draw.symbol.poly().into();
        // Outside loops a draw is one more random input, and nothing unknown.
        if self.loop_depth > 0 || !self.strategy.use_laws {
            self.unknowns.extend(draw.symbols().into_iter().map(Unknown::new));
        }
        if self.strategy.use_laws {
            self.findings.draws.push(draw);
        } else {
            self.lose(NOT_FRESH);
        }
        value
    }
}

/// By how much each round moves the index, if that is a constant other than 0.
pub(super) fn stride(round: &Round, index: &Poly) -> Option<Int> {
    let mut moved = Poly::zero();
    for variable in round.variables.iter().filter(|variable| index.mentions(&variable.symbol)) {
        let step = variable.next.as_poly()? - variable.symbol.poly();
        moved = moved + step.scaled(&index.as_linear_in(&variable.symbol)?.0);
    }
    moved.as_integer().filter(|moved| !moved.is_zero())
}
