//! Budgets counted in steps of work, so that a search ends at the same point on every machine.

use crate::Symbol;
use std::cell::{Cell, RefCell};
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// A flag that another thread sets to end a computation early.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// Why a computation has no result. None of these says anything about the result itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Cancelled,
    OutOfWork,
    /// A number would pass [`crate::number::MAX_BITS`].
    TooLarge,
    /// No rule applies; the text names what was in the way.
    NoRule(&'static str),
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Stop::Cancelled => "the analysis was cancelled",
            Stop::OutOfWork => "the work limit was reached",
            Stop::TooLarge => "a number passes the size limit of a million bits",
            Stop::NoRule(reason) => reason,
        })
    }
}

thread_local! {
    /// Arithmetic done since the last [`Work::spend`]. Counting it here keeps polynomial operators infallible.
    static TICKS: Cell<u64> = const { Cell::new(0) };
    /// What was left of the budget then.
    static ALLOWED: Cell<u64> = const { Cell::new(u64::MAX) };
}

const TICKS_PER_STEP: u64 = 8;

/// Records the handling of this many terms or rows.
pub(crate) fn tick(count: usize) {
    TICKS.set(TICKS.get() + count as u64);
}

/// Whether the budget has run out since the last check. Proofs then give up, and the next check fails.
pub(crate) fn is_overdrawn() -> bool {
    TICKS.get() / TICKS_PER_STEP > ALLOWED.get()
}

/// What is left of a budget. In the algebra a step is about a microsecond.
#[derive(Debug)]
pub struct Work {
    left: Cell<u64>,
    cancel: Cancel,
    /// Present while [`Work::noting_sums`] runs.
    sums: RefCell<Option<Vec<(Symbol, Summed)>>>,
}

/// How a variable was summed out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Summed {
    ByAnEquation,
    BetweenLimits,
}

impl Work {
    pub fn new(steps: u64, cancel: &Cancel) -> Work {
        TICKS.set(0);
        ALLOWED.set(steps);
        Work { left: Cell::new(steps), cancel: cancel.clone(), sums: RefCell::default() }
    }

    pub fn spend(&self, steps: u64) -> Result<(), Stop> {
        if self.cancel.is_cancelled() {
            return Err(Stop::Cancelled);
        }
        let left = self.left.get().checked_sub(steps.saturating_add(TICKS.take() / TICKS_PER_STEP));
        self.set_left(left.unwrap_or(0));
        left.map(drop).ok_or(Stop::OutOfWork)
    }

    /// Pays for the arithmetic done since the last call.
    pub fn check(&self) -> Result<(), Stop> {
        self.spend(1)
    }

    /// Fails now if handling this many terms would make the next check fail.
    pub(crate) fn foresee(&self, terms: usize) -> Result<(), Stop> {
        self.spend(0)?;
        let steps = terms as u64 / TICKS_PER_STEP;
        if steps > self.left.get() { self.spend(steps) } else { Ok(()) }
    }

    pub fn left(&self) -> u64 {
        self.left.get()
    }

    /// Runs `attempt` on at most `steps` of this budget, so that its failure leaves some for another route.
    pub fn limited<T>(&self, steps: u64, attempt: impl FnOnce() -> T) -> T {
        let held_back = self.left.get().saturating_sub(steps);
        self.set_left(self.left.get() - held_back);
        let result = attempt();
        self.set_left(self.left.get().saturating_sub(TICKS.take() / TICKS_PER_STEP) + held_back);
        result
    }

    /// Runs `attempt` on a budget of its own, with the same cancel flag.
    pub fn apart<T>(&self, steps: u64, attempt: impl FnOnce(&Work) -> T) -> T {
        let result = attempt(&Work::new(steps, &self.cancel));
        TICKS.set(0);
        self.set_left(self.left.get());
        result
    }

    /// Also gives the rules by which `attempt` summed out each variable, in the order of their first use.
    pub fn noting_sums<T>(&self, attempt: impl FnOnce() -> T) -> (T, Vec<(Symbol, Summed)>) {
        self.sums.replace(Some(Vec::new()));
        let result = attempt();
        (result, self.sums.take().unwrap_or_default())
    }

    pub(crate) fn note_sum(&self, variable: &Symbol, how: Summed) {
        if let Some(sums) =
            self.sums.borrow_mut().as_mut().filter(|sums| !sums.iter().any(|it| it.0 == *variable && it.1 == how))
        {
            sums.push((variable.clone(), how));
        }
    }

    fn set_left(&self, steps: u64) {
        self.left.set(steps);
        ALLOWED.set(steps);
    }
}

impl Drop for Work {
    fn drop(&mut self) {
        ALLOWED.set(u64::MAX);
    }
}
