//! How the nodes below a node of a tree are shared out between its two sides.
//!
//! A pointer variable has an unknown beside it, the size of the left side, which is chosen anew at each store. That
//! allows more shapes than there are, and keeps it out of a recursion's state. Where only one side is followed from a
//! variable, as in `visit` of `for (c = t->child; c; c = c->next) visit(c)`, it is instead told the size of that side.

use super::Lowerer;
use super::pointer::Pointer;
use crate::Span;
use crate::flow::build;
use costdist_analysis::lang::{Builtin, Expr, Name, Op, Relation};

impl Lowerer<'_, '_> {
    /// The size and the levels of one side, where `below` nodes lie on the two together.
    pub(super) fn subtree(&mut self, parent: &Pointer, below: Expr, side: usize, span: Span) -> (Expr, Option<Expr>) {
        let size = self.side_of(parent, below, side, span);
        let Some(levels) = parent.levels.clone() else { return (size, None) };
        let is_lowest = build::compare(Relation::Le, levels.clone(), Expr::integer(1));
        let size = build::choose(is_lowest, Expr::integer(0), size, Some(self.sites.at(span)));
        (size, Some(build::add(levels, Expr::integer(-1))))
    }

    /// What the variable `split` holds once the pointer is stored beside it.
    pub(super) fn split_for(&mut self, split: &Name, pointer: &mut Pointer, span: Span) -> Expr {
        let Some(side) = self.only_side(split) else { return self.unknown_number(span) };
        pointer.offset = self.stable(build::take(&mut pointer.offset));
        let below = build::add(pointer.offset.clone(), Expr::integer(-1));
        self.side_of(pointer, below, if pointer.split.is_some() { side } else { 0 }, span)
    }

    /// The one side that is followed from beside this variable, in a program that recurses.
    pub(super) fn only_side(&self, split: &Name) -> Option<usize> {
        let sides = self.followed_sides.get(split).filter(|it| it[0] != it[1] && !self.recursive.is_empty())?;
        Some(usize::from(sides[1]))
    }

    pub(super) fn note_side(&mut self, split: Option<&Expr>, side: usize) {
        if let Some(Expr::Var(name)) = split
            && let Some(sides) = self.followed_sides.get_mut(name)
        {
            self.memory.learned |= !std::mem::replace(&mut sides[side], true);
        }
    }

    fn side_of(&mut self, parent: &Pointer, below: Expr, side: usize, span: Span) -> Expr {
        self.note_side(parent.split.as_deref(), side);
        let is_told = matches!(parent.split.as_deref(), Some(Expr::Var(name)) if self.only_side(name).is_some());
        let split = parent.split.as_deref().cloned().unwrap_or_else(|| self.unknown_number(span));
        let size = Expr::Builtin(Builtin::Min, vec![below.clone(), split]);
        let size = Expr::Builtin(Builtin::Max, vec![Expr::integer(0), size]);
        if side == 0 || is_told { size } else { build::binary(Op::Sub, below, size) }
    }
}
