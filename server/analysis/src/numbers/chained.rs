//! The distribution of the total reward of a Markov chain. Its support may be endless.
//!
//! Rows are exact. Far along, where exact numbers grow too long, cumulative probabilities are enclosed in floats.

use super::{Distribution, FOR_AN_EXACT_TAIL, Listed, Overview};
use crate::Interval;
use crate::chain::{Chain, Enclosure, Levels, Moments, Semiring, Sweep};
use crate::run::{Mass, Outcome};
use costdist_algebra::{Int, Rat, Stop, Work};
use std::sync::OnceLock;

const FOR_LISTING: u64 = 150_000;
const FOR_THE_EXACT_HEAD: u64 = 2_000;
const FOR_ENCLOSING: u64 = 600_000;
/// Too little mass for any plot to show.
const NEGLIGIBLE: f64 = 1e-13;
/// So little that all that a sweep has the work to drop is negligible.
const DUST: f64 = 1e-22;
/// The shares of the mass that the short head and the long one leave out.
const LEFT_OUT: [f64; 2] = [0.0009, NEGLIGIBLE];
/// A chain is not written down if its states, times the range of its values, are more than this.
const MOST_CELLS: u64 = 400_000;

pub(crate) struct Chained {
    pub overview: Overview,
    levels: Result<Levels, Stop>,
    heads: [OnceLock<Head>; 2],
}

/// Limits on the cumulative probability, at each value at which it rises.
#[derive(Default)]
struct Head {
    exact: Vec<(i64, Rat)>,
    enclosed: Vec<(i64, Enclosure)>,
    /// The least value that it says nothing about.
    until: Option<i64>,
    /// A longer one would reach no further.
    is_cut_short: bool,
}

impl Chained {
    /// Of a complete chain. It is written down if that is quick.
    pub fn distribution(chain: Chain, work: &Work) -> Result<Distribution, Stop> {
        let Moments { ends, mean, variance } = chain.moments(work)?;
        let (least, greatest) = (chain.least(work)?.map(Int::from), chain.greatest(work)?.map(Int::from));
        let mean = mean.map(Interval::exactly).unwrap_or_default();
        let overview =
            Overview { exact: true, mean, variance, terminates: Interval::exactly(ends.clone()), least, greatest };
        let chained = Chained::new(&chain, overview, work);
        let mut rows = Vec::new();
        let Overview { least, greatest, .. } = &chained.overview;
        let cells = least.as_ref().zip(greatest.as_ref()).map(|(least, greatest)| (greatest - least) * chain.size());
        let is_small = cells.is_some_and(|cells| cells <= MOST_CELLS.into()) || ends.is_zero();
        if is_small && work.limited(FOR_LISTING, || chained.rows(usize::MAX, &mut rows, work)).is_ok() {
            let rows = rows.into_iter().map(|(value, mass)| (Outcome::Ends(value), mass));
            return Ok(Distribution::Listed(Listed::new(&Vec::from_iter(rows))));
        }
        Ok(Distribution::Chained(chained))
    }

    /// Of a chain that is explored in part, of which almost every run ends and no reward is negative.
    /// `known` has its moments. None unless most runs end inside that part.
    pub fn in_part(chain: Chain, known: Overview, work: &Work) -> Option<Distribution> {
        let mut chained = Chained::new(&chain, known, work);
        let head = chained.head(0, work).ok()?;
        let reached =
            head.enclosed.last().map(|it| it.1.limits()[0].clone()).or(head.exact.last().map(|it| it.1.clone()))?;
        let first = head.exact.first()?.0;
        chained.overview.least = Some(first.into());
        (reached * Rat::from(2) > Rat::ONE).then_some(Distribution::Chained(chained))
    }

    fn new(chain: &Chain, overview: Overview, work: &Work) -> Chained {
        let levels = work.apart(FOR_ENCLOSING, |work| Levels::new(chain, work));
        Chained { overview, levels, heads: Default::default() }
    }

    fn sweep<T: Semiring>(&self) -> Result<Sweep<'_, T>, Stop> {
        self.levels.as_ref().map(Sweep::new).map_err(|stop| *stop)
    }

    pub(super) fn rows(&self, count: usize, rows: &mut Vec<(Int, Rat)>, work: &Work) -> Result<(), Stop> {
        let mut sweep = self.sweep::<Mass>()?;
        while rows.len() < count {
            let Some((value, mass)) = next_exactly(&mut sweep, work)? else { break };
            rows.extend((!mass.is_zero()).then(|| (value.into(), mass)));
        }
        Ok(())
    }

    /// Past the first values it is rounded down, by far too little for a plot to show.
    pub(super) fn cumulative(&self, limit: &Int, work: &Work) -> Result<Rat, Stop> {
        let limit = clamped(limit);
        let head = self.head_with(|head| head.until.is_none_or(|until| limit < until), work)?;
        let exact = head.exact[..head.exact.partition_point(|it| it.0 <= limit)].last().map(|it| it.1.clone());
        let enclosed = head.enclosed[..head.enclosed.partition_point(|it| it.0 <= limit)].last();
        Ok(exact.max(enclosed.map(|it| it.1.limits()[0].clone())).unwrap_or_default())
    }

    /// The least value whose cumulative probability reaches `target`.
    pub(super) fn quantile(&self, target: &Rat, work: &Work) -> Result<Int, Stop> {
        let reaches = |head: &Head| {
            head.exact.last().is_some_and(|it| it.1 >= *target)
                || head.enclosed.last().is_some_and(|it| it.1.limits()[1] >= *target)
        };
        let head = self.head_with(reaches, work)?;
        if let Some((value, _)) = head.exact.iter().find(|it| it.1 >= *target) {
            return Ok((*value).into());
        }
        let (value, mass) =
            head.enclosed.get(head.enclosed.partition_point(|it| it.1.limits()[1] < *target)).ok_or(Stop::OutOfWork)?;
        if mass.limits()[0] >= *target {
            return Ok((*value).into());
        }
        let (mut sweep, mut total) = (self.sweep::<Mass>()?, Rat::ZERO);
        loop {
            let (value, mass) = next_exactly(&mut sweep, work)?.ok_or(Stop::OutOfWork)?;
            total += mass;
            if total >= *target {
                return Ok(value.into());
            }
        }
    }

    /// Summed from the runs that pass the limit, so that a tiny chance keeps its digits.
    pub(super) fn exceeds(&self, limit: &Int, work: &Work) -> Result<Interval, Stop> {
        if self.overview.greatest.as_ref().is_some_and(|greatest| greatest <= limit) {
            return Ok(Interval::exactly(Rat::ONE - self.overview.terminates.low.clone().unwrap_or_default()));
        }
        let limit = clamped(limit);
        let is_short = |level: Option<i64>| level.is_some_and(|level| level <= limit);
        let exact = work.limited(FOR_AN_EXACT_TAIL, || {
            let mut sweep = self.sweep::<Mass>()?;
            while is_short(sweep.level()) && sweep.escaped.is_zero() {
                sweep.next(work)?;
            }
            Ok::<_, Stop>(sweep.escaped.is_zero().then(|| Rat::from(sweep.remaining())))
        });
        if let Ok(Some(chance)) = exact {
            return Ok(Interval::exactly(chance));
        }
        let mut sweep = self.sweep::<Enclosure>()?;
        let reserve = work.left().saturating_sub(FOR_ENCLOSING).max(FOR_ENCLOSING / 4);
        while is_short(sweep.level()) && work.left() > reserve {
            sweep.next(work)?;
        }
        let mut chance = sweep.remaining();
        let low = if is_short(sweep.level()) {
            self.overview.terminates.high.clone().map(|ends| Rat::ONE - ends)
        } else {
            Some(chance.limits()[0].clone())
        };
        chance.add(&sweep.escaped);
        Ok(Interval { low, high: Some(chance.limits()[1].clone()) })
    }

    fn head_with(&self, is_enough: impl Fn(&Head) -> bool, work: &Work) -> Result<&Head, Stop> {
        let short = self.head(0, work)?;
        let head = if is_enough(short) || short.is_cut_short { short } else { self.head(1, work)? };
        is_enough(head).then_some(head).ok_or(Stop::OutOfWork)
    }

    fn head(&self, length: usize, work: &Work) -> Result<&Head, Stop> {
        if let Some(head) = self.heads[length].get() {
            return Ok(head);
        }
        // On a budget of its own, so that it does not matter which question comes first.
        let head = work.apart(FOR_ENCLOSING, |work| self.find_head(LEFT_OUT[length], work))?;
        work.check().map(|()| self.heads[length].get_or_init(|| head))
    }

    fn find_head(&self, left_out: f64, work: &Work) -> Result<Head, Stop> {
        let (mut head, mut sweep) = (Head::default(), self.sweep::<Mass>()?);
        let mut total = Rat::ZERO;
        work.limited(FOR_THE_EXACT_HEAD, || {
            while let Ok(Some((value, mass))) = next_exactly(&mut sweep, work) {
                total += &mass;
                head.exact.extend((!mass.is_zero()).then(|| (value, total.clone())));
            }
        });
        let (mut sweep, mut total) = (self.sweep::<Enclosure>()?.neglecting(|it| it.1 < DUST), Enclosure::zero());
        let number = |value: &Option<Rat>| value.as_ref().map_or(0.0, |it| it.to_f64().value());
        let (ends, mean) = (number(&self.overview.terminates.high), number(&self.overview.mean.low));
        let (first, before) = (sweep.level().unwrap_or(0), work.left());
        while let Some(level) = sweep.level().filter(|_| ends - total.1 > ends * NEGLIGIBLE) {
            head.until = Some(level.max(head.exact.last().map_or(level, |last| last.0 + 1)));
            let spent = (before - work.left()) as f64 / before as f64;
            let is_hopeless =
                spent > 0.01 && total.1 < 0.01 && ((level - first) as f64) < spent * (mean - first as f64);
            if ends - total.1 < ends * left_out {
                return Ok(head);
            }
            let next = sweep.next(work).ok().flatten().filter(|_| !is_hopeless && sweep.escaped.1 < NEGLIGIBLE);
            let Some((value, mass)) = next else { return Ok(Head { is_cut_short: true, ..head }) };
            total.add(&mass);
            if !mass.is_zero() && head.exact.last().is_none_or(|last| last.0 < value) {
                head.enclosed.push((value, Enclosure(total.0, (total.1 + sweep.escaped.1).next_up())));
            }
        }
        Ok(Head { until: None, ..head })
    }
}

fn next_exactly(sweep: &mut Sweep<Mass>, work: &Work) -> Result<Option<(i64, Rat)>, Stop> {
    let next = sweep.next(work)?;
    if !sweep.escaped.is_zero() {
        return Err(Stop::NoRule("later values pass through too many states"));
    }
    work.spend(next.as_ref().map_or(0, |it| it.1.size() * (2 + it.1.size() / 32)))?;
    Ok(next.map(|(value, mass)| (value, mass.into())))
}

fn clamped(limit: &Int) -> i64 {
    i64::try_from(limit).unwrap_or(if *limit < Int::ZERO { i64::MIN } else { i64::MAX })
}
