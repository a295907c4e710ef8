//! Which transition can follow which. It takes a loop apart into the phases that it runs through.
//!
//! ```c
//! while (tail != head) tail = (tail + 1) % 64;   // up to the end, round once, up to head
//! ```

use super::Loop;
use costdist_algebra::Work;

pub struct Order {
    follows: Vec<Vec<bool>>,
}

impl Order {
    pub fn of(it: &Loop, work: &Work) -> Order {
        let row =
            |first: usize| it.all().iter().map(|second| !it.chained(first, *second).facts.is_empty(work)).collect();
        Order { follows: it.all().into_iter().map(row).collect() }
    }

    /// The transitions of `within` from which a run inside it leads to one of `targets`, in one step or more.
    pub fn leading_to(&self, targets: &[usize], within: &[usize]) -> Vec<usize> {
        let (mut found, mut pending) = (Vec::new(), targets.to_vec());
        while let Some(second) = pending.pop() {
            for &first in within {
                if self.follows[first][second] && !found.contains(&first) {
                    found.push(first);
                    pending.push(first);
                }
            }
        }
        found
    }

    /// The strongly connected components of the set, earlier ones first.
    pub fn phases(&self, set: &[usize]) -> Vec<Vec<usize>> {
        let before: Vec<Vec<usize>> = set.iter().map(|at| [self.leading_to(&[*at], set), vec![*at]].concat()).collect();
        let reaches = |from: usize, to: usize| before[to].contains(&set[from]);
        let mut phases: Vec<(usize, Vec<usize>)> = (0..set.len())
            .map(|at| {
                let members = (0..set.len()).filter(|other| reaches(at, *other) && reaches(*other, at));
                ((0..set.len()).filter(|other| reaches(*other, at)).count(), members.map(|it| set[it]).collect())
            })
            .collect();
        phases.sort();
        phases.dedup();
        phases.into_iter().map(|phase| phase.1).collect()
    }

    /// Whether the phase is one transition that cannot be taken twice in a row.
    pub fn is_single_step(&self, phase: &[usize]) -> bool {
        matches!(phase, [only] if !self.follows[*only][*only])
    }
}
