//! A distribution drawn with block characters.

use super::{decimal, percent, to_float};
use costdist_analysis::{Bar, Status};

const EIGHTHS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];

/// One line for each bar, the longest `width` cells wide. Upper bounds are shaded, not solid.
pub fn histogram(bars: &[Bar], status: Status, width: usize) -> Vec<String> {
    let Some(tallest) = bars.iter().map(|bar| &bar.mass).max().filter(|mass| !mass.is_zero()) else {
        return Vec::new();
    };
    let label_width = bars.iter().map(|bar| bar_label(bar).chars().count()).max().unwrap_or(0);
    let line = |bar: &Bar| {
        let cells = to_float(&(&bar.mass / tallest)) * width as f64;
        let least = usize::from(!bar.mass.is_zero());
        let (blocks, relation) = if status == Status::Bounded {
            ("░".repeat(least.max(cells.round() as usize)), "≤ ")
        } else {
            let eighths = least.max((cells * 8.0).round() as usize);
            ("█".repeat(eighths / 8) + EIGHTHS[eighths % 8], "")
        };
        format!("{:>label_width$} │{blocks:<width$} {relation}{}", bar_label(bar), percent(&bar.mass))
    };
    bars.iter().map(line).collect()
}

/// `7`, or `10..19`.
pub(crate) fn bar_label(bar: &Bar) -> String {
    if bar.from == bar.to { decimal(&bar.from) } else { format!("{}..{}", decimal(&bar.from), decimal(&bar.to)) }
}
