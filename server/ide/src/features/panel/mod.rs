//! The data behind the distribution panel. Floats are for drawing; every figure to be read is text.
//!
//! Each annotation is read into a [`Series`] in its own file. Series are then drawn or exported together.

mod bars;
mod exceedance;
mod export;
mod listing;
mod series;

pub use export::{Export, ExportFormat};
pub use listing::{Followed, Listed};
pub use series::{Question, Series};

pub(super) use listing::current_annotations;

use crate::latex::Formula;
use crate::{Cancelled, Snapshot};
use bars::DrawnBar;
use exceedance::{DrawnPoint, Tail};
use serde::Serialize;
use series::{MarkedBudget, Parameter};

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Distribution {
    pub title: String,
    /// `cost` or `return`.
    pub measure: String,
    /// Distributions with the same one share their bins and their threshold.
    pub axis: String,
    pub verdict: String,
    /// The bars are upper bounds.
    pub bounded: bool,
    /// Why there is nothing to draw, or what is wrong with the question.
    pub problem: Option<String>,
    pub formulas: Vec<String>,
    /// The same formulas in parts, for a page that breaks lines.
    pub layout: Vec<Formula>,
    pub parameters: Vec<Parameter>,
    pub bars: Vec<DrawnBar>,
    /// The width of the bars, where each holds several values.
    pub bin_width: Option<String>,
    /// The last value that is drawn, where others lie above it.
    pub drawn_up_to: Option<String>,
    /// The bars are bounds that allow everything.
    pub solid: bool,
    pub exceedance: Vec<DrawnPoint>,
    pub budgets: Vec<MarkedBudget>,
    pub statistics: Vec<(&'static str, String)>,
    pub tail: Option<Tail>,
    /// What the numbers cannot be trusted without.
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

impl Snapshot {
    pub fn distribution(&self, question: &Question) -> Result<Distribution, Cancelled> {
        Ok(self.distributions(&[&self.series(question, "", &[])?])?.remove(0))
    }

    /// One distribution for each of `all`, which may come from other files.
    pub fn distributions(&self, all: &[&Series]) -> Result<Vec<Distribution>, Cancelled> {
        let draw = |series: &&Series| {
            let mut shown = series.shown.clone();
            let Some(numbers) = &series.numbers else { return shown };
            let on_axis = all.iter().filter(|other| other.shown.axis == shown.axis);
            let group = Vec::from_iter(on_axis.filter_map(|other| other.numbers.as_ref()));
            bars::draw(&mut shown, numbers, &group, &self.cancel);
            shown.exceedance = exceedance::curve(numbers, &self.cancel);
            let threshold = group.iter().find_map(|other| other.threshold.as_ref());
            shown.tail = threshold.map(|threshold| Tail::new(numbers, &shown.measure, threshold, &self.cancel));
            shown
        };
        self.unless_cancelled(all.iter().map(draw).collect())
    }
}
