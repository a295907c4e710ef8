//! The bars of the panel. Series on one axis have the same bins, as their heights could not be compared otherwise.

use super::Distribution;
use super::series::{Numbers, PANEL_BARS};
use crate::plot::is_solid_block;
use crate::text::{bar_label, decimal, interval, percent, to_float};
use costdist_algebra::number::{denominator, gcd, ratio};
use costdist_algebra::{Cancel, Int, Rat};
use costdist_analysis::{Bar, Interval};
use serde::Serialize;
use std::collections::BTreeSet;

/// A long or endless tail is left to the exceedance plot, from one run in `10^4` on.
const SHOWN_DIGITS: usize = 4;
/// A tail is long if it would take so many times the room of the rest.
const LONG_TAIL: u32 = 3;
const FEWEST_BINS: u32 = 20;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct DrawnBar {
    pub from: f64,
    pub to: f64,
    /// How far the bar may reach past its ends without meeting another.
    pub margin: f64,
    pub mass: f64,
    pub cumulative_low: f64,
    pub cumulative_high: f64,
    pub label: String,
}

/// `group` holds `own`.
pub(super) fn draw(shown: &mut Distribution, own: &Numbers, group: &[&Numbers], cancel: &Cancel) {
    let step = group.iter().fold(Rat::ZERO, |step, numbers| common_divisor(&step, numbers.scale()));
    let ends = Vec::from_iter(group.iter().filter_map(|numbers| Some((*numbers, last_drawn(numbers, cancel)?))));
    let (Some(first), Some(last)) =
        (group.iter().filter_map(|numbers| numbers.least()).min(), ends.iter().map(|(_, end)| end).max())
    else {
        return;
    };
    let (ranges, room): (Vec<(Rat, Rat)>, Rat) = if ends.iter().all(|(numbers, end)| numbers.lists(end)) {
        let all = BTreeSet::from_iter(group.iter().flat_map(|numbers| numbers.values()).filter(|it| *it <= last));
        let closest = all.iter().zip(all.iter().skip(1)).map(|(a, b)| *b - *a).min();
        let singles = own.values().filter(|value| *value <= last).map(|value| (value.clone(), value.clone()));
        (singles.collect(), closest.unwrap_or(Rat::ONE))
    } else {
        let width = bin_width(group, &(last - first + &step), &step);
        shown.bin_width = (width != step).then(|| decimal(&width));
        let greatest = own.at.range.high.as_ref();
        let starts = (0..PANEL_BARS).map(|bin| first + &width * Int::from(bin));
        let starts = starts.take_while(|start| start <= last && greatest.is_none_or(|greatest| start <= greatest));
        let end = |start: &Rat| greatest.into_iter().cloned().fold(start + &width - &step, Rat::min);
        (starts.map(|start| (start.clone(), end(&start))).collect(), step.clone())
    };

    let limits = Vec::from_iter(ranges.iter().flat_map(|(from, to)| [from - &step, to.clone()]));
    let found = own.solution.cumulative(&own.at.values, &limits, cancel);
    let mut bars = Vec::from_iter(ranges.into_iter().zip(found.chunks_exact(2)).map(|((from, to), ends)| Bar {
        from,
        to,
        mass: &ends[1].best - &ends[0].worst,
        cumulative: (ends[1].sure.clone(), ends[1].best.clone()),
    }));
    let is_cut = |end: &&Rat| own.at.range.high.as_ref().is_none_or(|greatest| *end < greatest);
    shown.drawn_up_to = bars.last().map(|bar| &bar.to).filter(is_cut).map(decimal);
    bars.retain(|bar| !bar.mass.is_zero());
    shown.solid = is_solid_block(&bars, own.status);
    shown.bars = bars.iter().map(|bar| drawn(bar, to_float(&room) / 2.0, shown.bounded)).collect();
}

fn last_drawn(numbers: &Numbers, cancel: &Cancel) -> Option<Rat> {
    let (least, last_row) = (numbers.least()?, numbers.values().next_back().cloned());
    if !numbers.at.truncated {
        return last_row;
    }
    match (numbers.reach(SHOWN_DIGITS, cancel), numbers.at.range.high.clone()) {
        (Some(likely), Some(greatest)) if &greatest - least <= (&likely - least) * Int::from(LONG_TAIL) => {
            Some(greatest)
        }
        (likely, greatest) => likely.or(greatest).or(last_row),
    }
}

/// A whole number of each series' gaps between values, so that its bins hold equally many.
fn bin_width(group: &[&Numbers], span: &Rat, step: &Rat) -> Rat {
    let with_gap = |unit: Rat, numbers: &&Numbers| {
        let pairs = numbers.values().zip(numbers.values().skip(1));
        let gap = pairs.fold(Rat::ZERO, |gap, (a, b)| common_divisor(&gap, &(b - a))).max(step.clone());
        let multiple = &unit * &gap / common_divisor(&unit, &gap);
        if &multiple * Int::from(FEWEST_BINS) <= *span { multiple } else { unit }
    };
    round_stride(span, &group.iter().fold(step.clone(), with_gap))
}

/// The least of 1, 2, 5, 10, 20 ... times `unit` that covers `span` in as many strides as there are bars.
pub(super) fn round_stride(span: &Rat, unit: &Rat) -> Rat {
    let strides = (0..).flat_map(|power| [1, 2, 5].map(|digit| unit * (Int::from(10).pow(power) * digit)));
    strides.into_iter().find(|stride| stride * Int::from(PANEL_BARS) >= *span).unwrap_or_else(|| span.clone())
}

fn common_divisor(a: &Rat, b: &Rat) -> Rat {
    let (below_a, below_b) = (denominator(a), denominator(b));
    ratio(gcd(&(a.numerator() * &below_b), &(b.numerator() * &below_a)), below_a * below_b)
}

fn drawn(bar: &Bar, margin: f64, bounded: bool) -> DrawnBar {
    let (low, high) = bar.cumulative.clone();
    let so_far = interval(&Interval { low: Some(low), high: Some(high) }, percent);
    let limit = if bounded { "at most " } else { "" };
    DrawnBar {
        from: to_float(&bar.from),
        to: to_float(&bar.to),
        margin,
        mass: to_float(&bar.mass),
        cumulative_low: to_float(&bar.cumulative.0),
        cumulative_high: to_float(&bar.cumulative.1),
        label: format!("{}: {limit}{}\ncumulative: {so_far}", bar_label(bar), percent(&bar.mass)),
    }
}
