//! What an answer in a calibrated model rests on.

use super::Query;
use crate::Diagnostic;
use crate::calibration::{Calibrated, Entry};
use crate::instrument::edges::{Edge, Role};

impl Query<'_> {
    /// With the notes of the calibration.
    pub(super) fn calibrated(&self) -> Option<(Calibrated, Vec<String>)> {
        let (entry, wanted): &(&Entry, Entry) = self.entry.as_ref()?;
        let is_stale = entry.key != wanted.key;
        let mut never_run = self.meter.never_run();
        // A function that no run called says no more than the edge that leads to the call.
        if never_run.iter().any(|(_, edge)| edge.role != Role::Entry) {
            never_run.retain(|(_, edge)| edge.role != Role::Entry);
        }
        never_run.sort_by_key(|(_, edge)| edge.span);
        let warn = |(function, edge): &(String, Edge)| {
            let message = format!(
                "no run of the calibration took the edge `{}` of `{function}`, so it has no price; describe inputs \
                 that take it, rule it out, or give the code behind it a `// Cost:` comment",
                edge.name
            );
            Diagnostic::warning(edge.span, message)
        };
        let calibrated = Calibrated {
            key: wanted.key.clone(),
            is_stale,
            other_inputs: (entry.inputs != wanted.inputs).then(|| entry.inputs.clone()),
            never_run: never_run.iter().filter(|_| !is_stale).map(warn).collect(),
            ..Calibrated::from(*entry)
        };
        let source = format!("measured by `{}` on the code of `{}`", entry.meter, entry.compiler);
        Some((calibrated, [source].into_iter().chain(entry.notes.iter().cloned()).collect()))
    }
}
