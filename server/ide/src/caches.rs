//! What all files of a workspace share, and how much of it is kept.

use crate::memo::Memo;
use crate::snapshot::Heritage;
use crate::turnstile::Turnstile;
use costdist_algebra::Cancel;
use costdist_analysis::{Problem, Solution};
use costdist_frontend::Project;
use parking_lot::Mutex;
use std::sync::{Arc, Weak};

/// Solutions that no open file uses are kept up to this many, so that an undo finds its answer.
const SPARE_SOLUTIONS: usize = 128;

/// Files that were not used lately give up their units past this size. Their answers stay.
const UNIT_BYTES: usize = 64 << 20;

pub(crate) type Solver = Box<dyn Fn(Problem, &Cancel) -> Solution + Send + Sync>;

/// Each with the size of its unit, the one that was last used first.
type Holders = Vec<(Weak<Heritage>, usize)>;

pub(crate) struct Caches {
    pub project: Arc<Project>,
    /// For reading a file with all its headers.
    pub reading: Turnstile,
    /// Keyed on the problem, which holds no positions: moving a function or editing another finds the same entry.
    solutions: Memo<Problem, Solution>,
    solver: Solver,
    /// The open files that hold a unit, then the closed ones, which must not push those out.
    holders: [Mutex<Holders>; 2],
}

impl Caches {
    pub fn new(project: Project, solver: Solver) -> Caches {
        let (project, solutions) = (Arc::new(project), Memo::keeping(SPARE_SOLUTIONS));
        Caches { project, reading: Turnstile::default(), solutions, solver, holders: Default::default() }
    }

    pub fn solution(&self, problem: &Problem, cancel: &Cancel) -> Arc<Solution> {
        let cached = self.solutions.get(problem, cancel, || (self.solver)(problem.clone(), cancel));
        // Under a cancelled flag this returns at once, and the caller drops what it makes of it.
        cached.unwrap_or_else(|_| Arc::new(Solution::new(problem.clone(), cancel)))
    }

    /// Notes that a file has used its unit. The last two always stay, as someone may be working in both.
    pub fn used_unit(&self, heritage: &Arc<Heritage>, size: usize) {
        let mut holders = self.holders[usize::from(heritage.is_closed)].lock();
        holders.retain(|(holder, _)| holder.strong_count() > 0 && holder.as_ptr() != Arc::as_ptr(heritage));
        holders.insert(0, (Arc::downgrade(heritage), size));
        let mut total = 0;
        let fitting = holders.iter().take_while(|(_, size)| {
            total += size;
            total <= UNIT_BYTES && !heritage.is_closed
        });
        let kept = fitting.count().max(2).min(holders.len());
        let idle = holders.split_off(kept);
        drop(holders);
        idle.iter().filter_map(|(holder, _)| holder.upgrade()).for_each(|holder| holder.drop_unit());
    }
}
