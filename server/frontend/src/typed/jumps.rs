//! Finds the loops that backward `goto`s make.

use super::{Charge, Expr, ExprKind, LabelId, MAX_LOOP_NESTING, Parts, Stmt, StmtKind};
use rustc_hash::{FxHashMap, FxHashSet};

impl Stmt {
    /// Wraps in [`StmtKind::Repeat`] each stretch of a list that a `goto` jumps back into.
    pub fn mark_backward_jumps(&mut self) {
        let Parts { expressions, statements } = self.parts_mut();
        expressions.into_iter().for_each(Expr::mark_backward_jumps);
        statements.into_iter().for_each(Stmt::mark_backward_jumps);
        match &mut self.kind {
            StmtKind::Block(list) => wrap_repeats(list, 0),
            StmtKind::Switch(switch) => wrap_repeats(&mut switch.body, 0),
            _ => {}
        }
    }

    /// The targets of its `goto`s that no list inside it both jumps from and holds.
    fn open_jumps(&self) -> Vec<LabelId> {
        let mut jumps = Vec::new();
        let Parts { expressions, statements } = self.parts();
        for inner in statements.into_iter().chain(expressions.into_iter().flat_map(Expr::statements)) {
            jumps.extend(inner.open_jumps());
        }
        match &self.kind {
            StmtKind::Goto(label) => jumps.push(*label),
            StmtKind::Block(_) | StmtKind::Switch(_) | StmtKind::Repeat(_) if !jumps.is_empty() => {
                let labels = FxHashSet::from_iter(self.labels());
                jumps.retain(|label| !labels.contains(label));
            }
            _ => {}
        }
        jumps
    }
}

impl Expr {
    fn mark_backward_jumps(&mut self) {
        let Parts { expressions, statements } = self.parts_mut();
        expressions.into_iter().for_each(Expr::mark_backward_jumps);
        statements.into_iter().for_each(Stmt::mark_backward_jumps);
        if let ExprKind::Statements(list) = &mut self.kind {
            wrap_repeats(list, 0);
        }
    }
}

/// `depth` counts the loops made around the list. Within one, jumps to the first statement already have their loop.
fn wrap_repeats(list: &mut Vec<Stmt>, depth: usize) {
    if depth > MAX_LOOP_NESTING {
        // Lowering refuses before it comes here.
        return;
    }
    let handled = depth.min(1);
    let labels: Vec<Vec<LabelId>> = list.iter().map(Stmt::labels).collect();
    if labels.iter().skip(handled).all(Vec::is_empty) {
        return;
    }
    let places =
        labels.iter().enumerate().flat_map(|(place, defined)| defined.iter().map(move |&label| (label, place)));
    let places: FxHashMap<LabelId, usize> = places.collect();
    let mut jumps: Vec<(usize, usize)> = Vec::new();
    for (from, statement) in list.iter().enumerate() {
        let targets = statement.open_jumps().into_iter();
        let places = targets.filter_map(|label| places.get(&label).copied());
        jumps.extend(places.filter(|to| (handled..=from).contains(to)).map(|to| (to, from)));
    }
    jumps.sort_unstable();
    let mut stretches: Vec<(usize, usize)> = Vec::new();
    for (to, from) in jumps {
        match stretches.last_mut() {
            Some((_, end)) if to <= *end => *end = from.max(*end),
            _ => stretches.push((to, from)),
        }
    }
    for (start, end) in stretches.into_iter().rev() {
        let mut inner: Vec<Stmt> = list.drain(start..=end).collect();
        let (span, tokens) = (inner[0].span, inner[0].tokens.start..inner[end - start].tokens.end);
        wrap_repeats(&mut inner, depth + 1);
        list.insert(start, Stmt { kind: StmtKind::Repeat(inner), span, tokens, charge: Charge::default() });
    }
}
