//! What the judge of a budget must know besides the problem.

use super::Query;
use crate::annotation::Spanned;
use crate::check::Checker;
use crate::lower::Question;
use crate::lower::question::Description;
use crate::typed::Body;
use costdist_analysis::lang::{Expr, Name, Relation};
use rustc_hash::FxHashSet;

impl Query<'_> {
    pub(super) fn uncounted(&self) -> Vec<Spanned<String>> {
        let mut seen = FxHashSet::default();
        let calls = self.lowered.findings.uncounted.iter().filter(|(_, name)| seen.insert(name));
        calls.map(|(span, name)| Spanned { value: name.clone(), span: *span }).collect()
    }
}

pub(super) fn type_limits(question: &Question, body: &Body, checker: &Checker, parameters: &[Name]) -> Vec<Expr> {
    let types = body.parameters.iter().map(|&id| &checker.variable(id).ty);
    let arguments = types.zip(&question.arguments).filter_map(|(ty, given)| Some((ty, given.as_ref()?)));
    let mut conditions = Vec::new();
    for (ty, given) in arguments.chain(question.with.iter().map(|it| (&it.path.ty, &it.value))) {
        let Description::Formula(given) = given else { continue };
        let is_parameter = matches!(&given.value, Expr::Var(name) if parameters.contains(name));
        let limits = if is_parameter { Some((given.value.clone(), given.value.clone())) } else { given.limits.clone() };
        let Some(((least, most), (low, high))) = ty.as_int().and_then(|int| int.range()).zip(limits) else { continue };
        for (a, b) in [(Expr::integer(least), low), (high, Expr::integer(most))] {
            let condition = Expr::compare(Relation::Le, a, b);
            if !condition.free_variables().is_empty() && !conditions.contains(&condition) {
                conditions.push(condition);
            }
        }
    }
    conditions
}
