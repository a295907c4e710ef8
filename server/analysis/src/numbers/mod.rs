//! A distribution in numbers, once every parameter has a value: rows, quantiles, tails and bars.
//! All of them come from cumulative probabilities, so none needs the whole support.

mod cells;
mod chained;
mod enclosed;
mod listed;
mod moments;
mod summed;

pub(crate) use chained::Chained;
pub(crate) use listed::Listed;
pub(crate) use summed::Summed;

use crate::{At, Bar, Cumulative, Interval, Values};
use costdist_algebra::number::{self, ratio};
use costdist_algebra::{Int, Rat, Stop, Work};

const QUANTILES: [u32; 3] = [50, 90, 99];
/// Work for the rows, and for each further question.
const FOR_A_QUESTION: u64 = 700_000;
/// Where close limits on a tail are at hand.
const FOR_AN_EXACT_TAIL: u64 = 100_000;
/// A plot of an endless support stops where this many thousandths of it are shown.
const SHOWN: u32 = 999;

/// Values are in steps.
pub(crate) enum Distribution {
    Listed(Listed),
    Summed(Summed),
    Chained(Chained),
}

/// Which runs count as having ended within a limit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    /// Those that can end, in their best case.
    Best,
    /// Those that can end, in their worst case.
    Worst,
    /// Those that are sure to end, in their worst case.
    Sure,
}

/// What is known without looking at single values.
#[derive(Clone, Default)]
pub(crate) struct Overview {
    pub exact: bool,
    pub mean: Interval,
    pub variance: Option<Rat>,
    pub terminates: Interval,
    pub least: Option<Int>,
    pub greatest: Option<Int>,
}

#[derive(Default)]
pub(crate) struct Rows {
    pub rows: Vec<(Int, Rat)>,
    pub truncated: bool,
    /// Why there are fewer rows than were asked for.
    pub stopped: Option<Stop>,
}

impl Distribution {
    pub fn overview(&self) -> &Overview {
        match self {
            Distribution::Listed(listed) => &listed.overview,
            Distribution::Summed(summed) => &summed.overview,
            Distribution::Chained(chained) => &chained.overview,
        }
    }

    pub fn overview_mut(&mut self) -> &mut Overview {
        match self {
            Distribution::Listed(listed) => &mut listed.overview,
            Distribution::Summed(summed) => &mut summed.overview,
            Distribution::Chained(chained) => &mut chained.overview,
        }
    }

    /// Also says why the table is cut short, if it is.
    pub fn at(&self, values: &Values, count: usize, scale: &Rat, work: &Work) -> (At, Option<Stop>) {
        let Overview { mean, variance, terminates, least, greatest, .. } = self.overview();
        let Rows { rows, truncated, stopped } = self.rows(count, work);
        let in_units = |steps: Option<Int>| steps.map(|steps| scale * steps);
        let scaled = |value: &Option<Rat>| value.as_ref().map(|value| value * scale);
        let quantile =
            |share: u32| work.limited(FOR_A_QUESTION, || self.quantile(&ratio(share, 100), work)).ok().flatten();
        let at = At {
            values: values.clone(),
            table: rows.into_iter().map(|(value, mass)| (scale * value, mass)).collect(),
            truncated,
            mean: Interval { low: scaled(&mean.low), high: scaled(&mean.high) },
            variance: scaled(&scaled(variance)),
            terminates: terminates.clone(),
            range: Interval { low: in_units(least.clone()), high: in_units(greatest.clone()) },
            quantiles: QUANTILES.iter().map(|&share| (share, in_units(quantile(share)))).collect(),
        };
        (at, stopped)
    }

    pub fn exceeds(&self, limit: &Int, work: &Work) -> Result<Interval, Stop> {
        let above = |side| self.cumulative(side, limit, work).map(|below| Some(Rat::ONE - below));
        let own = || match self {
            Distribution::Chained(chained) => chained.exceeds(limit, work),
            Distribution::Summed(summed @ Summed { enclosed: Some(enclosed), .. }) => {
                let [low, high] = enclosed.around(limit)[1].clone().map(Some);
                let exact = work.limited(FOR_AN_EXACT_TAIL, || summed.cumulative(Side::Best, limit, work));
                Ok(exact.map_or(Interval { low, high }, |below| Interval::exactly(Rat::ONE - below)))
            }
            _ if self.overview().exact => {
                above(Side::Best).map(|chance| Interval { low: chance.clone(), high: chance })
            }
            _ => Ok(Interval { low: above(Side::Best)?, high: above(Side::Sure)? }),
        };
        match (own(), self.overview().tail_by_moments(limit)) {
            (Ok(own), Some(other)) => Ok(Interval { low: own.low.max(other.low), high: own.high.min(other.high) }),
            (Err(stop), Some(other)) if stop != Stop::Cancelled => Ok(other),
            (own, _) => own,
        }
    }

    pub fn bars(&self, count: usize, scale: &Rat, work: &Work) -> Result<Vec<Bar>, Stop> {
        let Rows { rows, truncated, .. } = self.rows(count, work);
        let Some(first) = rows.first().map(|row| row.0.clone()).or_else(|| self.overview().least.clone()) else {
            return Ok(Vec::new());
        };
        let ranges: Vec<(Int, Int)> = if truncated {
            let likely = match &self.overview().greatest {
                Some(greatest) => Some(greatest.clone()),
                None => self.quantile(&ratio(SHOWN, 1000), work)?,
            };
            let last = likely.or_else(|| rows.last().map(|row| row.0.clone())).unwrap_or_else(|| first.clone());
            // Bars of a whole number of gaps hold equally many values each.
            let gap = rows.iter().fold(Int::ZERO, |gap, row| number::gcd(&gap, &(&row.0 - &first))).max(Int::ONE);
            let width = ((&last - &first) / &gap / count.max(1) + 1i32) * &gap;
            let starts = (0..count).map(|bar| &first + &width * bar).take_while(|start| *start <= last);
            let end = |start: &Int| if start + &width > last { last.clone() } else { start + &width - &gap };
            starts.map(|start| (start.clone(), end(&start))).collect()
        } else {
            rows.into_iter().map(|row| (row.0.clone(), row.0)).collect()
        };
        let regular = truncated && ranges.len() > 1;
        let mut bars = Vec::new();
        for (place, (from, to)) in ranges.iter().enumerate() {
            // The first rows may hide a finer gap, and no value may fall between two bars.
            let end = ranges.get(place + 1).filter(|_| regular).map_or_else(|| to.clone(), |next| &next.0 - 1);
            let most = self.cumulative(Side::Best, &end, work)?;
            let exact = self.overview().exact;
            let to = if end != *to && (!exact || self.cumulative(Side::Best, to, work)? != most) { &end } else { to };
            let least = if exact { most.clone() } else { self.cumulative(Side::Sure, &end, work)? };
            let mass = &most - self.cumulative(Side::Worst, &(from - 1), work)?;
            if !mass.is_zero() {
                bars.push(Bar { from: scale * from, to: scale * to, mass, cumulative: (least, most) });
            }
        }
        Ok(bars)
    }

    /// At as many of `limits` as the work allows.
    pub fn up_to(&self, limits: &[Int], work: &Work) -> Vec<Cumulative> {
        let at = |limit: &Int| {
            let best = self.cumulative(Side::Best, limit, work)?;
            let side = |side| if self.overview().exact { Ok(best.clone()) } else { self.cumulative(side, limit, work) };
            Ok::<_, Stop>(Cumulative { worst: side(Side::Worst)?, sure: side(Side::Sure)?, best })
        };
        let runs = limits.chunk_by(Int::eq).map_while(|alike| Some(vec![at(&alike[0]).ok()?; alike.len()]));
        runs.flatten().collect()
    }

    fn rows(&self, count: usize, work: &Work) -> Rows {
        let mut rows = Vec::new();
        let found = work.limited(FOR_A_QUESTION * (1 + count as u64 / 2000), || match self {
            Distribution::Listed(listed) => listed.rows(count + 1, &mut rows, work),
            Distribution::Summed(summed) => summed.rows(count + 1, &mut rows, work),
            Distribution::Chained(chained) => chained.rows(count + 1, &mut rows, work),
        });
        let truncated = found.is_err() || rows.len() > count;
        rows.truncate(count);
        Rows { stopped: found.err().filter(|_| rows.len() < count), rows, truncated }
    }

    fn cumulative(&self, side: Side, limit: &Int, work: &Work) -> Result<Rat, Stop> {
        work.check()?;
        match self {
            Distribution::Listed(listed) => Ok(listed.cumulative(side, limit)),
            // Rounded down, by far too little for a plot to show.
            Distribution::Summed(Summed { enclosed: Some(enclosed), .. }) => Ok(enclosed.around(limit)[0][0].clone()),
            Distribution::Summed(summed) => summed.cumulative(side, limit, work),
            Distribution::Chained(chained) => chained.cumulative(limit, work),
        }
    }

    /// A value that this share of the runs that end do not pass, whatever the unknown data.
    pub fn quantile(&self, share: &Rat, work: &Work) -> Result<Option<Int>, Stop> {
        let Overview { terminates, least, greatest, exact, .. } = self.overview();
        let Some(target) = terminates.high.as_ref().filter(|ends| !ends.is_zero()).map(|ends| ends * share) else {
            return Ok(None);
        };
        if terminates.low.as_ref().is_none_or(|sure| *sure < target) {
            return Ok(greatest.clone());
        }
        let by_moments = if *exact { None } else { self.overview().quantile_by_moments(share) };
        if let Distribution::Chained(chained) = self {
            return chained.quantile(&target, work).map(Some).or_else(|stop| by_moments.map(Some).ok_or(stop));
        }
        let Some(least) = least.as_ref().filter(|_| *exact || greatest.is_some()) else { return Ok(by_moments) };
        let is_reached = |limit: &Int| match self {
            Distribution::Summed(summed @ Summed { enclosed: Some(enclosed), .. }) => {
                match &enclosed.around(limit)[0] {
                    [low, high] if *low >= target || *high < target => Ok(*low >= target),
                    _ => Ok(summed.cumulative(Side::Sure, limit, work)? >= target),
                }
            }
            _ => Ok(self.cumulative(Side::Sure, limit, work)? >= target),
        };
        Ok(first_where(least - 1, greatest.as_ref(), is_reached).map(Some)?.into_iter().chain(by_moments).min())
    }
}

/// The least value above `below` at which a test that stays true holds. It holds at `last`, or somewhere if there is none.
fn first_where(mut below: Int, last: Option<&Int>, holds: impl Fn(&Int) -> Result<bool, Stop>) -> Result<Int, Stop> {
    let mut stride = Int::ONE;
    let mut above = match last {
        Some(last) => last.clone(),
        None => loop {
            if holds(&(&below + &stride))? {
                break &below + stride;
            }
            below += &stride;
            stride *= 2;
        },
    };
    while &above - &below > Int::ONE {
        let middle = number::floor_div(&(&below + &above), &Int::from(2));
        if holds(&middle)? { above = middle } else { below = middle }
    }
    Ok(above)
}
