//! Finds the functions that have moved to another file, or have been renamed.

use super::function::Function;

/// Each old function with its new self, or alone. `strays` are old ones that matter only if they have a new self.
pub fn across_files(gone: Vec<Function>, strays: Vec<Function>, mut new: Vec<Function>) -> Vec<[Option<Function>; 2]> {
    let mut old = Vec::from_iter(gone.into_iter().map(|it| (it, true)).chain(strays.into_iter().map(|it| (it, false))));
    let is_named_alike = |a: &Function, b: &Function| a.name == b.name;
    let is_written_alike = |a: &Function, b: &Function| a.outline.is_some() && a.outline == b.outline;
    let mut pairs = Vec::new();
    let mut pair = |is_same: &dyn Fn(&Function, &Function) -> bool| {
        for function in std::mem::take(&mut new) {
            match old.iter().position(|(other, _)| is_same(other, &function)) {
                Some(place) => pairs.push([Some(old.remove(place).0), Some(function)]),
                None => new.push(function),
            }
        }
    };
    pair(&|a, b| is_named_alike(a, b) && is_written_alike(a, b));
    pair(&|a, b| is_named_alike(a, b) && a.file_name() == b.file_name());
    pair(&is_named_alike);
    pair(&|a, b| is_written_alike(a, b) && a.file_name() == b.file_name());
    pair(&is_written_alike);
    let removed = old.into_iter().filter(|(_, is_asked)| *is_asked).map(|(function, _)| [Some(function), None]);
    pairs.into_iter().chain(removed).chain(new.into_iter().map(|function| [None, Some(function)])).collect()
}
