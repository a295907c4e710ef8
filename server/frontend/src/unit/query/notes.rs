//! What an answer rests on, in words.

use super::Query;
use crate::Span;
use crate::check::Translation;
use costdist_analysis::lang::Expr;

impl Query<'_> {
    pub(super) fn notes(&self) -> Vec<String> {
        let (sources, findings) = (self.checker.sources, &self.lowered.findings);
        let mut notes: Vec<String> =
            self.binder.constants.iter().map(|(name, value)| format!("`{name}` is {value} in this file")).collect();
        notes.extend(self.annotation.inputs.iter().filter_map(|input| input.reading.clone()));
        notes.extend(findings.notes.iter().cloned());
        notes.extend(self.trusted.iter().cloned());
        if self.checker.units.iter().any(|unit| unit.abi.wraps) {
            notes.push("signed arithmetic is assumed not to overflow, though the compile flags let it wrap".into());
        }
        let stated = |(_, span): &(Expr, Span)| {
            format!(
                "a branch is assumed to be taken with probability {}, independently each time",
                sources.text(*span).trim()
            )
        };
        notes.extend(findings.probabilities.iter().map(stated));
        let alone = |name: &str| format!("`{name}` is weak, and no other definition is assumed to be linked");
        for constant in self.checker.variables.iter().filter(|it| it.ty.element().qualifiers.constant) {
            if self.checker.is_contested(constant) {
                notes.push(format!("`{}` is weak and has another definition, so its value is unknown", constant.name));
            } else if constant.initializer.is_some() && self.checker.is_weak(constant) {
                notes.push(alone(&constant.name));
            }
            for (index, unit) in self.checker.units.iter().enumerate().filter(|_| constant.initializer.is_some()) {
                if unit.items_of(&constant.name).any(|item| unit.initialises(item, &constant.name)) {
                    notes.extend(self.provenance(&constant.name, index));
                }
            }
        }
        for (id, body) in &self.lowered.bodies {
            let (unit, function) = (&self.checker.units[body.unit], self.checker.function(*id));
            if *id != self.function && function.definition.is_some() && unit.is_weak(&function.name) {
                notes.push(alone(&function.name));
            }
            notes.extend(self.provenance(&function.name, body.unit));
        }
        let mut seen = rustc_hash::FxHashSet::default();
        notes.retain(|note| seen.insert(note.clone()));
        notes
    }

    /// Where a definition comes from, and what was missing there.
    fn provenance(&self, name: &str, unit: usize) -> Vec<String> {
        let (sources, Translation { file, preprocessed, .. }) = (self.checker.sources, &*self.checker.units[unit]);
        let file = sources.file(*file).path.file_name().unwrap_or_default().display();
        let mut notes = Vec::from_iter((unit > 0).then(|| format!("`{name}` is taken from {file}")));
        notes.extend(preprocessed.missing_headers.iter().map(|(name, _)| format!("the header `{name}` was not found")));
        notes
    }
}
