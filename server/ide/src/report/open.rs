//! Calls the loops that have no bound by the names that the user knows.

use costdist_analysis::lang::{Name, Site};
use costdist_analysis::{Answer, Remark, Severity};
use costdist_frontend::Sliced;
use std::collections::{BTreeMap, BTreeSet};

/// The formula names every loop; only this many get a hint of their own.
const MOST_HINTS: usize = 5;

/// The hints at those loops take the place of all others, which would only hide them.
pub(crate) fn name_loops(answer: &mut Answer, sliced: &Sliced) {
    name_loops_by(answer, &sliced.loop_names);
}

pub(super) fn name_loops_by(answer: &mut Answer, names: &BTreeMap<Site, String>) {
    let Some(open) = &mut answer.open else { return };
    let mut renamed: Vec<(Name, Name)> = Vec::new();
    let mut chosen: BTreeMap<&str, Name> = BTreeMap::new();
    for it in &mut open.loops {
        let Some(label) = names.get(&it.site) else { continue };
        // A function that only holds a loop may have left that loop to stand for its recursion.
        let label = label.split('#').next().filter(|_| it.is_recursion).unwrap_or(label);
        let plain = label.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
        let is_taken = |name: &str| {
            renamed.iter().any(|known| *known.1 == *name)
                || open.worst.free_variables().iter().any(|known| **known == *name)
        };
        let fresh = (0..).map(|marks| format!("rounds_{plain}{}", "_".repeat(marks))).find(|name| !is_taken(name));
        let name = chosen.entry(label).or_insert(fresh.unwrap_or_default().into());
        renamed.push((std::mem::replace(&mut it.name, name.clone()), name.clone()));
        it.label = label.into();
    }
    // Copies of one recursion are one to the user.
    let mut listed = BTreeSet::new();
    open.loops.retain(|it| listed.insert(it.name.clone()));
    let names = renamed.into_iter().map(|(old, new)| (old, costdist_analysis::lang::Expr::Var(new)));
    open.worst = open.worst.substitute(&names.collect::<Vec<_>>());
    answer.remarks.retain(|remark| remark.severity != Severity::Hint);
    answer.remarks.extend(open.loops.iter().take(MOST_HINTS).map(|it| Remark {
        severity: Severity::Hint,
        site: it.site,
        message: format!("no bound is known for `{}`, so the worst case is given in its rounds", it.label),
    }));
}
