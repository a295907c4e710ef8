//! The verdict on a budget, given all that its answer rests on.

use super::budget::Judge;
use super::{BudgetResult, Calibration};
use costdist_analysis::{Problem, Solution};
use costdist_frontend::annotation::{Annotation, Budget, Spanned};
use costdist_frontend::{Sliced, Unit};
use std::cell::OnceCell;

pub struct Gate<'a> {
    pub unit: &'a Unit,
    pub annotation: &'a Annotation,
    pub is_strict: bool,
    pub judge: Judge<'a>,
    pub solve: &'a dyn Fn(&Problem) -> Solution,
    /// The number of uncounted calls in a run and of edges with no price, each once it is needed.
    pub tallies: [OnceCell<Option<(Sliced, Solution)>>; 2],
}

impl Gate<'_> {
    pub fn judge(
        &self,
        Spanned { value: budget, span }: &Spanned<Budget>,
        calibration: Option<&Calibration>,
    ) -> BudgetResult {
        let finding = self.judge.judge(budget);
        let (holds, found) = match calibration {
            Some(calibration) => self.allowing_for(calibration, budget, finding),
            None => finding,
        };
        if holds.is_some() && !self.judge.sliced.doubts.is_empty() {
            let found = format!("the answer rests on a guess, which a warning names. If that is right, {found}");
            return BudgetResult::new(*span, (None, found));
        }
        let caveats = if holds == Some(true) { self.caveats(budget) } else { Vec::new() };
        if self.is_strict && !caveats.is_empty() {
            return BudgetResult::new(*span, (None, format!("{found}, but {}", caveats.join(". Also, "))));
        }
        let warnings = caveats.into_iter().map(|caveat| format!("this budget holds, but {caveat}")).collect();
        BudgetResult { warnings, ..BudgetResult::new(*span, (holds, found)) }
    }
}
