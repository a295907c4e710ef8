//! The mean by linearity, where the whole distribution is out of reach: what a round adds to a counter is
//! replaced by its expectation over that round's draws.
//!
//! That is right only while such counters are merely added up afterwards. So each expectation carries a mark, a
//! symbol that stands for its deviation, and the result must be linear in the marks.

use super::draws::Draw;
use super::evaluator::Evaluator;
use super::loops::{Round, Variable};
use super::rounds::tainted;
use super::value::Value;
use costdist_algebra::{Atom, Guard, Piecewise, Poly, Region, Stop, Symbol, Term};

pub(super) const NOT_LINEAR: Stop = Stop::NoRule("the mean does not follow by linearity");

impl Evaluator<'_> {
    /// Replaces the draws of a round by expectations, if a mean is what is asked for.
    pub fn average_rounds(&mut self, round: &mut Round, first_draw: usize, context: &Guard) -> Result<(), Stop> {
        if !self.strategy.average || self.findings.draws.len() == first_draw {
            return Ok(());
        }
        let (continuing, mut next) = self.when_continuing(round, context)?;
        let draws = self.findings.draws.split_off(first_draw);
        let on_data = |guard: &Guard| draws.iter().flat_map(Draw::symbols).any(|symbol| guard.mentions(&symbol));
        if round.again.0.iter().any(on_data) {
            return Err(NOT_LINEAR);
        }
        let record = self.running_record(round, &draws, &next, context);
        let random = tainted(round, &next);
        let mut places: Vec<usize> = (0..next.len()).filter(|&place| random[place]).collect();
        if let Some(record) = &record {
            places.retain(|&place| place != record.place);
            next[record.place] = round.variables[record.place].symbol.poly().into();
        }
        let rounds_done = round.total(1.into()) - &1.into();
        for place in places {
            let now = Piecewise::from(round.variables[place].symbol.poly());
            let gain = &next[place] - &now;
            let expected = match &record {
                Some(record) => record.expectation(&gain, &rounds_done, &continuing, self)?,
                None => self.expectation(&gain, &draws, &continuing)?,
            };
            if (0..random.len()).any(|other| random[other] && expected.mentions(&round.variables[other].symbol)) {
                return Err(NOT_LINEAR);
            }
            let mark = Symbol::integer("deviation");
            next[place] = now + &expected + &mark.poly().into();
            self.findings.marks.push(mark);
        }
        round.variables.iter_mut().zip(next).for_each(|(variable, next)| variable.next = next);
        if let Some(record) = record {
            self.drop_record(record, round);
        }
        self.findings.nested_reads.extend(draws.iter().filter_map(|draw| Some(draw.element.as_ref()?.0)));
        Ok(())
    }

    /// Such a value is never tested or rounded: the algebra takes a mark for an integer, which it is not.
    pub fn is_averaged(&self, value: &Piecewise) -> bool {
        self.findings.marks.iter().any(|mark| value.mentions(mark))
    }

    /// Fails if a round tests or rounds a variable that holds an expectation.
    pub fn require_only_added(&self, round: &Round, result: &Value) -> Result<(), Stop> {
        let mut averaged: Vec<&Symbol> = Vec::new();
        while let Some(variable) = round.variables.iter().find(|Variable { symbol, first, next }| {
            !averaged.contains(&symbol)
                && (self.is_averaged(first)
                    || self.is_averaged(next)
                    || averaged.iter().any(|other| next.mentions(other)))
        }) {
            averaged.push(&variable.symbol);
        }
        let values = round.variables.iter().map(|variable| &variable.next).chain(result.numbers());
        let terms: Vec<&Term> = values.flat_map(Piecewise::terms).collect();
        let is_tested = |x: &&Symbol| {
            round.again.0.iter().any(|guard| guard.mentions(x))
                || terms.iter().any(|term| term.guard.mentions(x) || term.weight.nests(x))
        };
        if averaged.iter().any(is_tested) { Err(NOT_LINEAR) } else { Ok(()) }
    }

    /// The expectation over `draws`, which are independent of each other and of all earlier ones that are in scope.
    pub fn expectation(&self, value: &Piecewise, draws: &[Draw], context: &Guard) -> Result<Piecewise, Stop> {
        let mut value = value.clone();
        for draw in draws.iter().rev() {
            let symbols = draw.symbols();
            let part: Piecewise =
                value.terms().iter().filter(|term| symbols.iter().any(|x| term.mentions(x))).cloned().collect();
            let rest = &value - &part;
            if part.is_zero() {
                continue;
            }
            // A later draw may be one of the elements behind an earlier expectation.
            let is_behind = |mark: &Symbol, x: &Symbol| mark < x || self.findings.averaged.contains(x);
            if self.findings.marks.iter().any(|mark| {
                symbols
                    .iter()
                    .any(|x| is_behind(mark, x) && part.terms().iter().any(|term| depends_on_both(term, mark, x)))
            }) {
                return Err(NOT_LINEAR);
            }
            let mass = self.conditional_mass(draw, draws)?;
            // Where the draw is never made its mass may be missing, so only the change from a fixed value is weighed.
            let fixed =
                symbols.iter().fold(part.clone(), |part, x| part.at(x, &x.low().cloned().unwrap_or_default().into()));
            let outer = symbols.iter().fold(context.clone(), |outer, x| outer.without(x));
            value =
                rest + &fixed + &(part - &fixed).times(&mass, context, self.work)?.sum(&symbols, &outer, self.work)?;
        }
        value.map_weights(Poly::simplified).tidy(context, self.work)
    }

    /// The value with its marks at their mean, which is 0.
    pub fn without_marks(&self, value: &Piecewise) -> Result<Piecewise, Stop> {
        let marks = &self.findings.marks;
        let linear = |poly: &Poly| {
            poly.terms().iter().all(|(monomial, _)| {
                marks.iter().map(|mark| monomial.exponent(&Atom::Var(mark.clone()))).sum::<u32>() <= 1
            }) && !marks.iter().any(|mark| poly.nests(mark))
        };
        match value
            .terms()
            .iter()
            .all(|term| linear(&term.weight) && !marks.iter().any(|mark| term.guard.mentions(mark)))
        {
            true => Ok(marks.iter().fold(value.clone(), |value, mark| value.at(mark, &Poly::zero()))),
            false => Err(NOT_LINEAR),
        }
    }

    /// The elements of a permutation differ, so one is uniform on the values that the earlier ones leave.
    fn conditional_mass(&self, draw: &Draw, own: &[Draw]) -> Result<Piecewise, Stop> {
        let Some((array, _)) = draw.element.as_ref().filter(|element| !self.setting.arrays[element.0].independent)
        else {
            return Ok(draw.mass.clone());
        };
        let same_array = |other: &&Draw| {
            other.symbol < draw.symbol && other.element.as_ref().is_some_and(|element| element.0 == *array)
        };
        let earlier: Vec<&Draw> = self.findings.draws.iter().chain(own).filter(same_array).collect();
        let length = &self.setting.arrays[*array].length;
        let taken =
            earlier.iter().filter_map(|other| Guard::TRUE.with_zero(&(other.symbol.poly() - draw.symbol.poly())));
        let anywhere = Region(Guard::between(&1.into(), &draw.symbol.poly(), length).into_iter().collect());
        let free = anywhere.minus(&Region(taken.collect()), &Guard::TRUE, self.work)?;
        Ok(Piecewise::indicator(&free).scaled(&(length - earlier.len() as i64).inverse()))
    }
}

fn depends_on_both(term: &Term, mark: &Symbol, draw: &Symbol) -> bool {
    term.weight.terms().iter().any(|(monomial, _)| {
        monomial.poly().mentions(mark) && (term.guard.mentions(draw) || monomial.poly().mentions(draw))
    })
}
