//! The last step: merges equal functions, orders them as they are called, and gives back the user's names.

use super::build::TABLE_MARK;
use super::tidy::uses;
use super::{hint, numbered};
use costdist_analysis::lang::{Expr, Function, Name, Program, is_keyword, is_reserved};
use rustc_hash::{FxHashMap, FxHashSet};

pub fn finish(functions: Vec<Function>, measured: &mut Expr, reserved: &[Name]) -> Program {
    let mut all: FxHashMap<Name, Function> =
        functions.into_iter().map(|function| (function.name.clone(), function)).collect();
    let (mut merged, mut first_of_shape) = (FxHashMap::default(), FxHashMap::default());
    for name in call_order(measured, &all).1 {
        if let Some(function) = all.get_mut(&name) {
            rename_calls(&mut function.body, &merged);
            merged.insert(name.clone(), first_of_shape.entry(shape(function)).or_insert(name).clone());
        }
    }
    all.values_mut()
        .map(|function| &mut function.body)
        .chain([&mut *measured])
        .for_each(|body| rename_calls(body, &merged));

    let order = call_order(measured, &all).0;
    let spellings = function_names(&order, reserved);
    let mut functions: Vec<Function> = order.iter().filter_map(|name| all.remove(name)).collect();
    for function in &mut functions {
        function.name = spellings[&function.name].clone();
        rename_calls(&mut function.body, &spellings);
        name_variables(&mut function.parameters, &mut function.body);
    }
    rename_calls(measured, &spellings);
    name_variables(&mut [], measured);
    Program { functions }
}

/// The nearest thing to a C name that the intermediate language can read.
pub fn identifier(name: &str) -> String {
    let plain: String = name.chars().map(|letter| if letter.is_ascii_alphanumeric() { letter } else { '_' }).collect();
    if plain.trim_matches('_').is_empty() { "x".into() } else { plain }
}

/// The functions that can be reached: callers first, and callees first.
fn call_order(root: &Expr, all: &FxHashMap<Name, Function>) -> (Vec<Name>, Vec<Name>) {
    fn visit(
        expr: &Expr,
        all: &FxHashMap<Name, Function>,
        seen: &mut FxHashSet<Name>,
        orders: &mut (Vec<Name>, Vec<Name>),
    ) {
        expr.children().into_iter().for_each(|child| visit(child, all, seen, orders));
        if let Expr::Call(name, _) = expr
            && seen.insert(name.clone())
        {
            orders.0.push(name.clone());
            visit(&all[name].body, all, seen, orders);
            orders.1.push(name.clone());
        }
    }
    let mut orders = (Vec::new(), Vec::new());
    visit(root, all, &mut FxHashSet::default(), &mut orders);
    orders
}

fn rename_calls(expr: &mut Expr, names: &FxHashMap<Name, Name>) {
    if let Expr::Call(name, _) = expr
        && let Some(new) = names.get(name)
    {
        *name = new.clone();
    }
    expr.children_mut().into_iter().for_each(|child| rename_calls(child, names));
}

/// The function with its own names numbered in order.
fn shape(function: &Function) -> Function {
    let mut shape = Function { name: "".into(), ..function.clone() };
    rename_calls(&mut shape.body, &FxHashMap::from_iter([(function.name.clone(), shape.name.clone())]));
    let mut numbers: FxHashMap<Name, Name> = FxHashMap::default();
    rename_variables(&mut shape.parameters, &mut shape.body, &mut |name, _| {
        let next = numbered(numbers.len(), "");
        numbers.entry(name.clone()).or_insert(next).clone()
    });
    shape
}

/// Loops are numbered through the program, and a second copy of a C function gets a suffix.
fn function_names(order: &[Name], reserved: &[Name]) -> FxHashMap<Name, Name> {
    let mut taken: FxHashSet<String> = reserved.iter().map(ToString::to_string).collect();
    let (mut names, mut loops) = (FxHashMap::default(), 0);
    let (loop_names, others): (Vec<&Name>, Vec<&Name>) = order.iter().partition(|name| name.ends_with('#'));
    for name in others.into_iter().chain(loop_names) {
        let wish = hint(name).unwrap_or(name).trim_end_matches(TABLE_MARK);
        let wish = wish.strip_suffix('#').map_or_else(
            || identifier(wish),
            |keyword| {
                loops += 1;
                format!("{keyword}{loops}")
            },
        );
        let spelling = first_free(&wish, "_", |candidate| !is_reserved(candidate) && !taken.contains(candidate));
        names.insert(name.clone(), spelling.as_str().into());
        taken.insert(spelling);
    }
    names
}

/// A binding takes the user's name if whatever has that name is not needed any more.
fn name_variables(parameters: &mut [Name], body: &mut Expr) {
    let mut left = uses(body);
    let mut holders: FxHashMap<String, Name> =
        left.keys().filter(|name| hint(name).is_none()).map(|name| (name.to_string(), name.clone())).collect();
    let mut spellings: FxHashMap<Name, Name> = FxHashMap::default();
    rename_variables(parameters, body, &mut |name, siblings| {
        if let Some(spelling) = spellings.get(name) {
            left.entry(name.clone()).and_modify(|count| *count -= 1);
            return spelling.clone();
        }
        let is_needed = |holder: &Name| left.get(holder).is_some_and(|&count| count > 0);
        let spelling = first_free(&identifier(hint(name).unwrap_or(name)), "", |candidate| {
            let is_word = is_keyword(candidate) || matches!(candidate, "then" | "in");
            !is_word
                && !siblings.iter().any(|sibling| **sibling == *candidate)
                && !holders.get(candidate).is_some_and(is_needed)
        });
        holders.insert(spelling.clone(), name.clone());
        spellings.entry(name.clone()).or_insert(spelling.into()).clone()
    });
}

/// Asks `rename` about each of the core's names in reading order, with the new names bound beside it so far.
fn rename_variables(parameters: &mut [Name], body: &mut Expr, rename: &mut impl FnMut(&Name, &[Name]) -> Name) {
    for index in 0..parameters.len() {
        parameters[index] = rename(&parameters[index], &parameters[..index]);
    }
    match body {
        Expr::Var(name) if hint(name).is_some() => *name = rename(name, &[]),
        Expr::Let(names, value, rest) => {
            rename_variables(&mut [], value, rename);
            rename_variables(names, rest, rename);
        }
        _ => body.children_mut().into_iter().for_each(|child| rename_variables(&mut [], child, rename)),
    }
}

fn first_free(wish: &str, separator: &str, is_free: impl Fn(&str) -> bool) -> String {
    let mut candidates =
        std::iter::once(wish.to_owned()).chain((2..).map(|number| format!("{wish}{separator}{number}")));
    candidates.find(|candidate| is_free(candidate)).unwrap_or_default()
}
