//! The greatest, or the least, of the elements of a permutation read so far. Element `j` beats all before it with
//! probability `1 / j`.

use super::average::NOT_LINEAR;
use super::draws::{BEYOND, Draw, NOT_FRESH, stride};
use super::effects::{Cause, Hazard};
use super::evaluator::Evaluator;
use super::loops::{Round, Variable};
use costdist_algebra::{Guard, Piecewise, Poly, Stop, Symbol};

pub(super) struct Record {
    /// Of the variable that keeps the record, or its index.
    pub place: usize,
    /// The element of this round, and the record before it.
    symbols: [Symbol; 2],
    /// Positive where the element beats the record.
    lead: Poly,
    /// How many elements the record stands for before the first round.
    seen: i64,
    /// That element, if it was drawn. The chance `1 / j` is an average over it too.
    opener: Option<Symbol>,
    /// Where the first value is not what it is taken for.
    doubts: Vec<Guard>,
}

impl Evaluator<'_> {
    pub fn running_record(&self, round: &Round, draws: &[Draw], next: &[Piecewise], context: &Guard) -> Option<Record> {
        let readings = match draws {
            _ if self.loop_depth > 0 => return None,
            [only] => vec![(only, None)],
            [a, b] => vec![(a, Some(b)), (b, Some(a))],
            _ => return None,
        };
        readings.into_iter().find_map(|(fresh, kept)| {
            (0..next.len()).find_map(|place| self.record_in(round, (place, &next[place]), (fresh, kept), context))
        })
    }

    /// Stops following the variable, on whose final value nothing may then depend.
    pub fn drop_record(&mut self, record: Record, round: &mut Round) {
        for doubt in record.doubts {
            self.effects
                .add_hazard(Cause::Undefined(NOT_FRESH, self.site), Some(doubt).filter(|guard| !guard.is_empty()));
        }
        self.findings.averaged.extend(record.opener);
        let variable = &mut round.variables[record.place];
        variable.first = self.unknown(None, None).into();
        let facts = round.facts.clone();
        round.facts = facts.without(&variable.symbol);
        // The index of a record is one that was read before, so it is in range and unlike the new one.
        let is_idle = |hazard: &Hazard| {
            let own = hazard.guard.filtered(|constraint| !facts.constraints().contains(constraint));
            variable.symbol != record.symbols[1]
                && matches!(hazard.cause, Cause::Undefined(BEYOND | NOT_FRESH, _))
                && own.mentions(&variable.symbol)
        };
        round.hazards.retain(|hazard| !is_idle(hazard));
        round.hazards.iter_mut().for_each(|hazard| hazard.guard = hazard.guard.without(&variable.symbol));
    }

    /// `kept` is the read of the record, where the variable holds only its index.
    fn record_in(
        &self,
        round: &Round,
        (place, next): (usize, &Piecewise),
        (fresh, kept): (&Draw, Option<&Draw>),
        context: &Guard,
    ) -> Option<Record> {
        let Variable { symbol, first, .. } = &round.variables[place];
        let (array, index) = fresh.element.as_ref()?;
        let law = Some(&self.setting.arrays[*array]).filter(|law| !law.independent)?;
        let (best, taken) = match kept {
            Some(kept) => (kept.element == Some((*array, symbol.poly()))).then(|| (&kept.symbol, index.clone()))?,
            None => (symbol, fresh.symbol.poly()),
        };
        let is = |wanted: &Poly, side: Option<Guard>| {
            side.is_some_and(|side| {
                (next - &wanted.clone().into()).tidy(&side, self.work).is_ok_and(|gap| gap.is_zero())
            })
        };
        let (sign, lead) =
            [1, -1].map(|sign| (sign, (fresh.symbol.poly() - best.poly()) * sign)).into_iter().find(|(_, lead)| {
                is(&taken, context.clone().with_positive(lead))
                    && is(&symbol.poly(), context.clone().with_negative(lead))
            })?;
        // A read that happens only for some records would have its hazards taken for theirs.
        if kept.is_some()
            && [&fresh.context, &round.again.hull(&Guard::TRUE)]
                .iter()
                .any(|known| known.filtered(|c| !round.facts.constraints().contains(c)).mentions(symbol))
        {
            return None;
        }
        let (first, step) = (first.as_poly()?, stride(round, index)?);
        let start = round.variables.iter().try_fold(index.clone(), |start, v| {
            Some(if start.mentions(&v.symbol) { start.at(&v.symbol, &v.first.as_poly()?) } else { start })
        })?;
        let is_behind = |at: &Poly| context.proves_positive(&(&start - at).scaled(&step.clone().into()));
        let is_first = |draw: &Draw| {
            draw.symbol.poly() == first && draw.element.as_ref().is_some_and(|(own, at)| own == array && is_behind(at))
        };
        // It starts as an element that the loop does not read again, or as a value that every element beats.
        let (seen, doubts) = match (kept, &self.findings.draws[..]) {
            (Some(_), []) if is_behind(&first) => (1, vec![-&first - 1, &first - &law.length]),
            (None, [only]) if is_first(only) => (1, Vec::new()),
            (None, []) => (0, vec![(first - if sign > 0 { 1.into() } else { law.length.clone() }) * sign]),
            _ => return None,
        };
        let doubts = doubts.iter().filter_map(|doubt| context.clone().with_nonnegative(doubt)).collect();
        let opener = self.findings.draws.first().map(|draw| draw.symbol.clone());
        Some(Record { place, symbols: [fresh.symbol.clone(), best.clone()], lead, seen, opener, doubts })
    }
}

impl Record {
    pub fn expectation(
        &self,
        gain: &Piecewise,
        rounds_done: &Piecewise,
        known: &Guard,
        evaluator: &Evaluator<'_>,
    ) -> Result<Piecewise, Stop> {
        let on = |side: Option<Guard>| {
            let gain = gain.tidy(&side.ok_or(NOT_LINEAR)?, evaluator.work)?;
            if self.symbols.iter().chain(&self.opener).any(|symbol| gain.mentions(symbol)) {
                Err(NOT_LINEAR)
            } else {
                Ok(gain)
            }
        };
        let (beating, trailing) =
            (on(known.clone().with_positive(&self.lead))?, on(known.clone().with_negative(&self.lead))?);
        let chance = (rounds_done.as_poly().ok_or(NOT_LINEAR)? + self.seen + 1).inverse();
        Ok((beating - &trailing).scaled(&chance) + &trailing)
    }
}
