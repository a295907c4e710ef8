//! The loops and recursions that are left in a sliced program.

use super::Sliced;
use crate::Span;
use costdist_analysis::lang::{Expr, Function};
use rustc_hash::{FxHashMap, FxHashSet};

impl Sliced {
    /// Each with its name, such as `parse#2` or `parse`. Those of the function itself come first, then its callees'.
    pub fn repetitions(&self) -> Vec<(Span, &str)> {
        let functions = FxHashMap::from_iter(self.problem.program.functions.iter().map(|it| (&*it.name, it)));
        let reached = |start: &Expr| {
            let (mut found, mut seen): (Vec<&Function>, _) = (Vec::new(), FxHashSet::default());
            for next in 0.. {
                let Some(body) = (next == 0).then_some(start).or_else(|| Some(&found.get(next - 1)?.body)) else {
                    break;
                };
                body.any(&mut |part| {
                    let callee = if let Expr::Call(name, _) = part { functions.get(&**name) } else { None };
                    found.extend(callee.filter(|callee| seen.insert(&callee.name)));
                    false
                });
            }
            found
        };
        let named = |function: &Function| {
            let name = self.loop_names.get(&function.site?)?;
            let repeats = name.contains('#') || reached(&function.body).iter().any(|it| it.name == function.name);
            repeats.then(|| (function.site.map(|site| self.span(site)).unwrap_or_default(), &**name))
        };
        let mut seen = FxHashSet::default();
        reached(&self.problem.measured).into_iter().filter_map(named).filter(|it| seen.insert(it.0)).collect()
    }
}
