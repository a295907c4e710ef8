//! The layout of a hover. Editors give it little height, so what decides comes first and the formula is folded to fit.

use crate::markdown::{code_block, plain_text};
use crate::reading::Reading;
use crate::{HoverOptions, PlotStyle, plot, text};
use base64::prelude::{BASE64_STANDARD, Engine};
use costdist_algebra::Cancel;
use costdist_analysis::Solution;

const PICTURE_BARS: usize = 64;
const TEXT_BARS: usize = 12;
const TEXT_BAR_WIDTH: usize = 28;

/// VS Code scrolls a hover of more than 250 pixels. This is what its margins leave.
const HEIGHT: usize = 217;
const ROW_HEIGHT: usize = 19;
const LOWEST_PICTURE: usize = 56;
const HIGHEST_PICTURE: usize = 96;
/// The characters that fit in a row, roughly.
const PROSE_WIDTH: usize = 110;
const CODE_WIDTH: usize = 84;
/// A formula keeps so many rows in a hover that is full, and gets at most so many where height is no matter.
const FEWEST_FORMULA_ROWS: usize = 3;
const MOST_FORMULA_ROWS: usize = 12;

/// Each line is Markdown, but for those of the formula.
pub(super) struct Card {
    /// Above the plot: the heading, verdicts, warnings and numbers.
    pub lead: Vec<String>,
    pub formula: Vec<String>,
    /// Below the formula.
    pub details: Vec<String>,
}

impl Card {
    pub fn lay_out(mut self, solution: &Solution, reading: &Reading, options: HoverOptions, cancel: &Cancel) -> String {
        let count = if options.plot == PlotStyle::Svg { PICTURE_BARS } else { TEXT_BARS };
        let at = reading.sample.at.as_ref().filter(|_| options.plot != PlotStyle::Off);
        let plotted = at.map(|at| (solution.bars(&reading.values, count, cancel), &at.mean));
        let status = reading.sample.status;
        let plotted = plotted.filter(|(bars, _)| bars.len() > 1 && !plot::is_solid_block(bars, status));

        let prose: usize = self.lead.iter().chain(&self.details).map(|it| rows(&plain_text(it), PROSE_WIDTH)).sum();
        let free = HEIGHT.saturating_sub(ROW_HEIGHT * prose);
        let room = match options.plot {
            PlotStyle::Svg => free.saturating_sub(plotted.as_ref().map_or(0, |_| LOWEST_PICTURE)) / ROW_HEIGHT,
            _ => MOST_FORMULA_ROWS,
        };
        let formula = folded(self.formula, room.max(FEWEST_FORMULA_ROWS));

        let mut histogram = Vec::new();
        match plotted {
            Some((bars, mean)) if options.plot == PlotStyle::Svg => {
                let left = free.saturating_sub(ROW_HEIGHT * code_rows(&formula));
                let height = left.clamp(LOWEST_PICTURE, HIGHEST_PICTURE) as f64;
                let image = |svg| format!("![distribution](data:image/svg+xml;base64,{})", BASE64_STANDARD.encode(svg));
                self.lead.extend(plot::svg(&bars, status, mean, options.theme, height).map(image));
            }
            Some((bars, _)) => histogram = text::histogram(&bars, status, TEXT_BAR_WIDTH),
            None => {}
        }
        let block = |language, lines: &[String]| (!lines.is_empty()).then(|| code_block(language, lines));
        let paragraph = |lines: &[String]| (!lines.is_empty()).then(|| lines.join("  \n"));
        let blocks =
            [paragraph(&self.lead), block("text", &histogram), block("costdist", &formula), paragraph(&self.details)];
        blocks.into_iter().flatten().collect::<Vec<_>>().join("\n\n")
    }
}

fn rows(line: &str, width: usize) -> usize {
    line.chars().count().div_ceil(width)
}

fn code_rows(lines: &[String]) -> usize {
    lines.iter().map(|line| rows(line, CODE_WIDTH)).sum()
}

/// Whole cases only: a value without its condition, or a part of a sum, would read as the answer.
fn folded(lines: Vec<String>, room: usize) -> Vec<String> {
    if code_rows(&lines) <= room {
        return lines;
    }
    let fits = |end: &usize| code_rows(&lines[..*end]) < room && !text::continues(&lines[*end]);
    let kept = (0..lines.len()).rfind(fits).unwrap_or(0);
    let rest = match (kept, lines.len() - kept) {
        (0, _) => "// The formula is too long to show here; see the closed form".into(),
        (_, 1) => "// 1 more line in the closed form".into(),
        (_, hidden) => format!("// {hidden} more lines in the closed form"),
    };
    lines.into_iter().take(kept).chain([rest]).collect()
}
