//! Small SVG pictures of a distribution, and of a cost as its sizes grow.

use crate::text::{decimal, percent, to_float};
use costdist_algebra::Rat;
use costdist_algebra::number::ratio;
use costdist_analysis::{Bar, Interval, Status};
use serde::Deserialize;

const WIDTH: f64 = 460.0;
const LEFT: f64 = 62.0;
const RIGHT: f64 = WIDTH - 4.0;
const TOP: f64 = 6.0;
const BELOW_BASELINE: f64 = 16.0;
const WIDEST_BAR: f64 = 28.0;
/// Of a digit, roughly.
const CHARACTER_WIDTH: f64 = 6.5;

/// An image does not inherit the colours of the page.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Theme {
    Light,
    #[default]
    Dark,
}

impl Theme {
    /// For the axes, for what is exact and for bounds.
    fn colours(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Theme::Light => ("#555555", "#1a73c7", "#a86500"),
            Theme::Dark => ("#bbbbbb", "#4daafc", "#e5ad3d"),
        }
    }
}

/// A cost against a size, through points whose sizes rise from 0 or more.
pub fn curve(points: &[(Rat, Rat)], status: Status, theme: Theme, height: f64) -> Option<String> {
    let highest = points.iter().map(|(_, cost)| cost).max().filter(|cost| **cost > Rat::ZERO)?;
    let widest = points.last().map(|(size, _)| size).filter(|size| **size > Rat::ZERO)?;
    let (baseline, (ink, exact, bound)) = (height - BELOW_BASELINE, theme.colours());
    let place = |(size, cost): &(Rat, Rat)| {
        let (x, y) = (to_float(&(size / widest)), to_float(&(cost / highest)).max(0.0));
        format!("{:.1},{:.1}", LEFT + (RIGHT - LEFT) * x, baseline - (baseline - TOP) * y)
    };
    let line = points.iter().map(place).collect::<Vec<_>>().join(" ");
    let (stroke, limit) = if status == Status::Exact { (exact, "") } else { (bound, "≤ ") };
    let labels = label(LEFT + 6.0, TOP + 5.0, "start", &format!("{limit}{}", decimal(highest)))
        + &label(LEFT - 6.0, baseline + 3.0, "end", "0")
        + &label(RIGHT, height - 3.0, "end", &decimal(widest));
    Some(format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" font-family="sans-serif" font-size="11"><path d="M{LEFT} {TOP}V{baseline}H{RIGHT}" fill="none" stroke="{ink}"/><polyline points="{line}" fill="none" stroke="{stroke}" stroke-width="2"/><g fill="{ink}">{labels}</g></svg>"#
    ))
}

fn label(x: f64, y: f64, anchor: &str, text: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y}" text-anchor="{anchor}">{}</text>"#, text.replace('>', "&gt;"))
}

/// Exact bars are solid and blue, upper bounds hollow and amber. Only numbers go into the markup.
pub fn svg(bars: &[Bar], status: Status, mean: &Interval, theme: Theme, height: f64) -> Option<String> {
    let tallest = bars.iter().map(|bar| &bar.mass).max().filter(|mass| !mass.is_zero())?;
    let axis = Axis::new(bars).filter(|_| !is_solid_block(bars, status))?;
    let baseline = height - BELOW_BASELINE;
    let (ink, exact, bound) = theme.colours();
    let (paint, limit) = match status {
        Status::Bounded => (format!(r#"fill="{bound}" fill-opacity=".2" stroke="{bound}""#), "≤ "),
        _ => (format!(r#"fill="{exact}""#), ""),
    };
    let rectangles: String = bars.iter().map(|bar| axis.rectangle(bar, tallest, baseline)).collect();
    let mut labels = label(LEFT - 6.0, TOP + 5.0, "end", &format!("{limit}{}", percent(tallest)));
    labels += &label(LEFT - 6.0, baseline + 3.0, "end", "0");
    if bars.iter().any(|bar| bar.from != bar.to) {
        labels += &label(LEFT - 6.0, TOP + 18.0, "end", "per bin");
    }
    for (x, text) in axis.ticks(bars) {
        labels += &label(x, height - 3.0, "middle", &text);
    }
    let marker = mean.exact().filter(|_| bars.len() > 1).map_or(String::new(), |mean| {
        format!(r#"<path d="M{:.1} 0V{baseline}" stroke="{ink}" stroke-dasharray="3 2"/>"#, axis.position(mean))
    });
    Some(format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" font-family="sans-serif" font-size="11"><g {paint}>{rectangles}</g><path d="M{LEFT} {}H{RIGHT}" stroke="{ink}"/>{marker}<g fill="{ink}">{labels}</g></svg>"#,
        baseline + 0.5
    ))
}

/// Upper bounds that are mostly near 100% say no more than the range does.
pub fn is_solid_block(bars: &[Bar], status: Status) -> bool {
    status == Status::Bounded && 4 * bars.iter().filter(|bar| bar.mass > ratio(9, 10)).count() > 3 * bars.len()
}

/// The distance between neighbouring bars, so that single values can be drawn with a width.
pub(crate) fn smallest_gap(bars: &[Bar]) -> Rat {
    bars.windows(2).map(|pair| &pair[1].from - &pair[0].to).min().filter(|gap| *gap > Rat::ZERO).unwrap_or(Rat::ONE)
}

/// Positions are found exactly, as costs may be too large or too close for a float.
struct Axis {
    start: Rat,
    length: Rat,
    margin: Rat,
}

impl Axis {
    fn new(bars: &[Bar]) -> Option<Axis> {
        let gap = smallest_gap(bars);
        let margin = &gap * ratio(1, 2);
        let start = &bars.first()?.from - &margin;
        Some(Axis { length: &bars.last()?.to + &margin - &start, start, margin })
    }

    fn position(&self, value: &Rat) -> f64 {
        LEFT + (RIGHT - LEFT) * to_float(&((value - &self.start) / &self.length))
    }

    fn rectangle(&self, bar: &Bar, tallest: &Rat, baseline: f64) -> String {
        let (left, right) = (self.position(&(&bar.from - &self.margin)), self.position(&(&bar.to + &self.margin)));
        let widest = if bar.from == bar.to { WIDEST_BAR } else { WIDTH };
        let width = (right - left - 1.5).clamp(2.0, widest);
        let height = ((baseline - TOP) * to_float(&(&bar.mass / tallest))).max(1.0);
        let (x, y) = ((left + right - width) / 2.0, baseline - height);
        format!(r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}"/>"#)
    }

    /// The two ends, and every so many bars between them.
    fn ticks(&self, bars: &[Bar]) -> Vec<(f64, String)> {
        let half = |text: &str| text.chars().count() as f64 * CHARACTER_WIDTH / 2.0;
        let tick = |value: &Rat| {
            let text = decimal(value);
            (self.position(value).min(WIDTH - half(&text)), text)
        };
        let apart = |a: &(f64, String), b: &(f64, String)| b.0 - a.0 >= half(&a.1) + half(&b.1) + 18.0;
        let Some(last) = bars.last().map(|bar| tick(&bar.to)) else { return Vec::new() };
        let inner: Vec<_> = bars.iter().map(|bar| tick(&bar.from)).filter(|tick| apart(tick, &last)).collect();
        let has_room = |stride: &usize| inner.iter().step_by(*stride).is_sorted_by(|a, b| apart(a, b));
        let stride = (1..).find(has_room).unwrap_or(1);
        inner.into_iter().step_by(stride).chain([last]).collect()
    }
}
