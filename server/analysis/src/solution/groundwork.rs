//! The setting of a problem and the limits on its loops. The front end asks for them just before a solution does.

use super::plan::budget;
use crate::bound::{self, Limits};
use crate::separate::{Assumptions, Failure, Setting};
use crate::{Pace, Problem, Values, Weighing};
use costdist_algebra::{Cancel, Stop, Work};
use std::cell::RefCell;
use std::rc::Rc;

/// For each thread: a function as it is, and with what may be assumed of it.
const KEPT: usize = 2;

thread_local! {
    static RECENT: RefCell<Vec<(Problem, Rc<Groundwork>)>> = const { RefCell::new(Vec::new()) };
}

pub(super) struct Groundwork {
    pub setting: Setting,
    pub pace: Pace,
    /// Each with the assumptions that they started from.
    limits: RefCell<Vec<(Assumptions, Result<Limits, Stop>)>>,
}

impl Groundwork {
    pub fn new(problem: &Problem, fixed: &Values, pace: Pace, cancel: &Cancel) -> Result<Rc<Groundwork>, Failure> {
        let is_it =
            |known: &&(Problem, Rc<Groundwork>)| fixed.is_empty() && known.1.pace == pace && known.0 == *problem;
        if let Some(known) = RECENT.with_borrow(|recent| recent.iter().find(is_it).map(|it| it.1.clone())) {
            return Ok(known);
        }
        let setting = Setting::new(problem, fixed, &Work::new(budget::INPUTS, cancel))?;
        Ok(Rc::new(Groundwork { setting, pace, limits: RefCell::default() }))
    }

    /// For all values of the parameters. The next [`Groundwork::new`] of this thread may find it done.
    pub fn kept(problem: &Problem, pace: Pace, cancel: &Cancel) -> Option<Rc<Groundwork>> {
        let made = Groundwork::new(problem, &Values::new(), pace, cancel).ok().filter(|_| !cancel.is_cancelled())?;
        RECENT.with_borrow_mut(|recent| {
            recent.retain(|known| !Rc::ptr_eq(&known.1, &made));
            recent.insert(0, (problem.clone(), made.clone()));
            recent.truncate(KEPT);
        });
        Some(made)
    }

    /// [`Limits::was_hurried`] and [`Limits::weighing`] of those that were found last.
    pub fn remarks(&self) -> (bool, Option<Weighing>) {
        let limits = self.limits.borrow();
        limits.last().and_then(|it| it.1.as_ref().ok()).map_or((false, None), |it| (it.was_hurried, it.weighing))
    }

    pub fn limits(&self, problem: &Problem, assumptions: &Assumptions, cancel: &Cancel) -> Result<Limits, Stop> {
        if let Some((_, known)) = self.limits.borrow().iter().find(|known| known.0 == *assumptions) {
            return known.clone();
        }
        let found = bound::limits(problem, &self.setting, assumptions, self.pace, cancel);
        self.limits.borrow_mut().extend((!cancel.is_cancelled()).then(|| (assumptions.clone(), found.clone())));
        found
    }
}
