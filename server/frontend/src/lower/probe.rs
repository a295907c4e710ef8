//! Questions about one place in the code that only the whole lowered program can answer.

use super::Lowerer;
use crate::Span;
use crate::flow::{self, Core};
use costdist_analysis::lang::{Expr, Name};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Check {
    /// Confirmed if a run can get here.
    NullMoves,
    /// Confirmed if the value hangs on no unknown data.
    Overrun,
}

/// With the instance and the place.
pub type Probe = (Check, usize, Span);

impl Lowerer<'_, '_> {
    /// Until it is, the value is left in a variable that nothing reads, for [`Self::read_probes`].
    pub(super) fn confirms(&mut self, check: Check, value: Expr, span: Span) -> bool {
        let probe = (check, self.frame.instance, span);
        if self.confirmed.contains(&probe) {
            return true;
        }
        let name = self.temporary("probe", None);
        self.assign(&name, value);
        self.probes.push((name, probe));
        false
    }

    /// Whether any is newly confirmed.
    pub(super) fn read_probes(&mut self, measured: &Name) -> bool {
        let before = self.confirmed.len();
        if !self.probes.is_empty() {
            let routines = self.instances.iter().map(|instance| instance.routine.clone()).collect();
            let core = Core {
                routines,
                variables: self.memory.variables.clone(),
                measured: measured.clone(),
                is_crowded: self.crowd.locals.is_some(),
            };
            let determined = flow::known::determined(core);
            let is_confirmed = |(name, (check, ..)): &&(Name, Probe)| {
                determined.get(name).is_some_and(|&is_determined| is_determined || *check == Check::NullMoves)
            };
            self.confirmed.extend(self.probes.iter().filter(is_confirmed).map(|(_, probe)| *probe));
        }
        self.confirmed.len() > before
    }
}
