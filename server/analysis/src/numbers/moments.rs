//! What a mean and a variance say about the tails, where the distribution itself is out of reach.

use super::{Overview, first_where};
use crate::Interval;
use costdist_algebra::{Int, Rat};

impl Overview {
    /// Limits on the chance of passing `limit`, by the inequalities of Markov and Cantelli.
    pub(super) fn tail_by_moments(&self, limit: &Int) -> Option<Interval> {
        self.terminates.exact().filter(|ends| ends.is_one())?;
        let (within, past) = (Rat::from(limit.clone()), Rat::from(limit + 1));
        let [least, greatest] = [&self.least, &self.greatest].map(|end| end.clone().map(Rat::from));
        // The chance of lying `gap` beyond the mean, where no value lies more than `room` on its other side.
        let beyond = |gap: Option<Rat>, room: Option<Rat>| {
            let gap = gap.filter(|gap| *gap > Rat::ZERO)?;
            let markov = room.filter(|room| *room >= Rat::ZERO).map(|room| &room / (&room + &gap));
            let cantelli = self.variance.as_ref().map(|variance| variance / (variance + gap.pow(2)));
            markov.into_iter().chain(cantelli).min()
        };
        let minus = |a: Option<&Rat>, b: Option<&Rat>| Some(a? - b?);
        let (low, high) = (self.mean.low.as_ref(), self.mean.high.as_ref());
        let above = beyond(minus(Some(&past), high), minus(high, least.as_ref()));
        let below = beyond(minus(low, Some(&within)), minus(greatest.as_ref(), low));
        Some(Interval {
            low: Some(if least.is_some_and(|least| least > within) {
                Rat::ONE
            } else {
                Rat::ONE - below.unwrap_or(Rat::ONE)
            }),
            high: Some(if greatest.is_some_and(|greatest| greatest < past) {
                Rat::ZERO
            } else {
                above.unwrap_or(Rat::ONE)
            }),
        })
    }

    /// A value that this share of the runs do not pass.
    pub(super) fn quantile_by_moments(&self, share: &Rat) -> Option<Int> {
        let below = self.mean.high.as_ref()?.floor() - 1;
        (*share < Rat::ONE && (self.least.is_some() || self.variance.is_some())).then_some(())?;
        self.tail_by_moments(&below)?;
        let is_enough = |limit: &Int| {
            Ok(self.tail_by_moments(limit).and_then(|it| it.high).is_some_and(|it| it <= Rat::ONE - share))
        };
        self.least
            .as_ref()
            .is_none_or(|least| *least <= &below + 1)
            .then(|| first_where(below, None, is_enough).ok())?
    }
}
