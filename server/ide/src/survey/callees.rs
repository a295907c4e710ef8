//! Callees are surveyed first. A large function that runs a loop with no bound has none either, and is not worth a search.

use super::Cause;
use costdist_frontend::Unit;
use rustc_hash::FxHashMap;

/// A function that reaches fewer tokens of code takes little time anyway.
const LARGE: usize = 600;

/// A function, and what it can come to call.
pub struct Reach {
    pub function: String,
    callees: Vec<String>,
    tokens: usize,
}

/// For each function so far that has no bound, the loops that are to blame.
#[derive(Default)]
pub struct Blockers(FxHashMap<String, Vec<String>>);

/// In groups. A large function comes after those that it calls, unless they call it too.
pub fn callees_first(unit: &Unit, functions: Vec<String>) -> Vec<Vec<Reach>> {
    let reach = |function: String| {
        let (callees, tokens) = unit.reach_of(&function);
        Reach { function, callees, tokens }
    };
    let mut all = Vec::from_iter(functions.into_iter().map(reach));
    all.sort_by_key(|it| it.tokens);
    let mut groups: Vec<Vec<Reach>> = Vec::new();
    let mut levels: FxHashMap<String, (usize, usize)> = FxHashMap::default();
    for it in all {
        let earlier = it.callees.iter().filter_map(|callee| levels.get(callee)).filter(|known| known.1 < it.tokens);
        let level = earlier.map(|known| known.0 + 1).max().filter(|_| it.tokens >= LARGE).unwrap_or(0);
        levels.insert(it.function.clone(), (level, it.tokens));
        groups.resize_with(groups.len().max(level + 1), Vec::new);
        groups[level].push(it);
    }
    groups
}

impl Blockers {
    pub fn learn(&mut self, function: &str, cause: Option<&Cause>) {
        if let Some(Cause::Blocks(_, loops)) = cause {
            self.0.insert(function.into(), loops.clone());
        }
    }

    /// Those of its callees, if it is large.
    pub fn inherited(&self, reach: &Reach) -> Vec<String> {
        reach
            .callees
            .iter()
            .filter(|_| reach.tokens >= LARGE)
            .filter_map(|callee| self.0.get(callee))
            .flatten()
            .cloned()
            .collect()
    }
}
