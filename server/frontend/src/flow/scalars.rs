//! Splits an array that is only ever indexed by constants into one variable for each element that is read.

use super::{Core, Loop, Stmt, Variable, build, hint, walk};
use costdist_analysis::lang::{Builtin, Expr, Name};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};
use std::mem;

/// Each assignment to the whole array becomes this many at most.
const MAX_ELEMENTS: usize = 64;

#[derive(Default)]
struct Uses {
    read: BTreeMap<Name, BTreeSet<usize>>,
    /// Used in some other way.
    whole: FxHashSet<Name>,
}

/// For each array that is split, the variables of its elements.
type Split = FxHashMap<Name, BTreeMap<usize, Name>>;

/// Gives each new variable with the array that it is from.
pub fn split(core: &mut Core) -> Vec<(Name, Name)> {
    let mut uses = Uses::default();
    core.routines.iter().for_each(|routine| walk(&routine.body, &mut |statement| uses.statement(statement)));
    let (mut split, mut origins) = (Split::default(), Vec::new());
    for (array, indices) in
        uses.read.iter().filter(|(array, all)| !uses.whole.contains(*array) && all.len() <= MAX_ELEMENTS)
    {
        let Some(like) = core.variables.get(array).cloned() else { continue };
        for &index in indices {
            let name = format!("{}_{index}", hint(array).unwrap_or_default());
            let element = core.variables.add(&name, Variable { is_array: false, ..like.clone() });
            split.entry(array.clone()).or_default().insert(index, element.clone());
            origins.push((element, array.clone()));
        }
    }
    if !split.is_empty() {
        let unknown = |name: &Name| core.variables.unknown(name, None);
        core.routines.iter_mut().for_each(|routine| rewrite_list(&mut routine.body, &split, &unknown));
    }
    origins
}

/// The array and the constant index of a `get` or a `set`.
fn access(expr: &Expr, wanted: Builtin) -> Option<(&Name, usize)> {
    let Expr::Builtin(builtin, arguments) = expr else { return None };
    let [Expr::Var(array), index, ..] = &arguments[..] else { return None };
    Some((array, usize::try_from(build::constant(index)?).ok()?)).filter(|_| *builtin == wanted)
}

impl Uses {
    fn statement(&mut self, statement: &Stmt) {
        match statement {
            Stmt::Assign(name, value) if access(value, Builtin::Set).is_some_and(|(array, _)| array == name) => {
                self.expression(value.children()[2]);
            }
            Stmt::Assign(name, value) => {
                if !matches!(value, Expr::Array(_) | Expr::Builtin(Builtin::Fill, _)) {
                    self.whole.insert(name.clone());
                }
                self.expression(value);
            }
            Stmt::If { condition, .. } => self.expression(condition),
            Stmt::Call(call) => {
                self.whole.extend(
                    call.arguments
                        .iter()
                        .map(|(name, _)| name)
                        .chain(call.results.iter().flat_map(|it| [&it.0, &it.1]))
                        .cloned(),
                );
                call.arguments.iter().for_each(|(_, value)| self.expression(value));
            }
            Stmt::Block { .. } | Stmt::Exit(_) | Stmt::Loop(_) => {}
        }
    }

    fn expression(&mut self, expr: &Expr) {
        match (access(expr, Builtin::Get), expr) {
            (Some((array, index)), _) => drop(self.read.entry(array.clone()).or_default().insert(index)),
            (_, Expr::Var(name)) => drop(self.whole.insert(name.clone())),
            _ => expr.children().into_iter().for_each(|child| self.expression(child)),
        }
    }
}

fn rewrite_list(list: &mut Vec<Stmt>, split: &Split, unknown: &impl Fn(&Name) -> Expr) {
    for mut statement in mem::take(list) {
        match &mut statement {
            Stmt::Assign(name, value) => {
                rewrite(value, split);
                if let Some(elements) = split.get(name) {
                    let new = |(&index, element): (&usize, &Name)| {
                        let value = match (&*value, access(value, Builtin::Set)) {
                            (_, Some((_, changed))) => (changed == index).then(|| value.children()[2].clone())?,
                            (Expr::Array(all), _) => all.get(index).cloned().unwrap_or_else(|| unknown(element)),
                            (filled, _) => filled.children()[0].clone(),
                        };
                        Some(Stmt::Assign(element.clone(), value))
                    };
                    list.extend(elements.iter().filter_map(new));
                    continue;
                }
            }
            Stmt::If { condition, then, otherwise, .. } => {
                rewrite(condition, split);
                [then, otherwise].into_iter().for_each(|arm| rewrite_list(arm, split, unknown));
            }
            Stmt::Block { body, .. } | Stmt::Loop(Loop { body, .. }) => rewrite_list(body, split, unknown),
            Stmt::Call(call) => call.arguments.iter_mut().for_each(|(_, value)| rewrite(value, split)),
            Stmt::Exit(_) => {}
        }
        list.push(statement);
    }
}

fn rewrite(expr: &mut Expr, split: &Split) {
    match access(expr, Builtin::Get).and_then(|(array, index)| split.get(array)?.get(&index)) {
        Some(element) => *expr = Expr::Var(element.clone()),
        None => expr.children_mut().into_iter().for_each(|child| rewrite(child, split)),
    }
}
