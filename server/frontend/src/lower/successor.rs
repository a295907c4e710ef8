//! A limit on the rank of the next node, beside each local pointer through which the link of a list is written.
//!
//! `p->next = p->next->next` leaves `p` where it is. Only that limit shows that a loop which does so comes to an end.

use super::Lowerer;
use super::memory::RegionId;
use super::pointer::Pointer;
use crate::flow::{self, build};
use costdist_analysis::lang::{Expr, Name};

impl Lowerer<'_, '_> {
    pub(super) fn successor_of(&self, node: &Pointer) -> Option<Name> {
        self.memory[node.holder?].successor.clone()
    }

    /// The link of the node has been written. Other pointers may lead to that node too.
    pub(super) fn set_successor(&mut self, node: &Pointer, rank: Expr) {
        if build::is_zero(&rank) {
            return;
        }
        self.restart_walks();
        let Some(holder) = node.holder else { return };
        let name = self.memory[holder].successor.clone().unwrap_or_else(|| {
            let (hint, owner) = (format!("{}_next", self.memory[holder].hint), self.memory[holder].owner);
            self.memory.learned = true;
            self.memory.variables.add(&hint, flow::Variable { owner, ..Default::default() })
        });
        self.assign(&name, rank);
        self.memory[holder].successor = Some(name);
    }

    /// To what holds of every node whose link leads on.
    pub(super) fn reset_successor(&mut self, region: RegionId) {
        let it = &self.memory[region];
        if let Some((name, cell)) = it.successor.clone().zip(it.cell.clone()) {
            self.assign(&name, build::add(Expr::Var(cell.value), Expr::integer(-1)));
        }
    }
}
