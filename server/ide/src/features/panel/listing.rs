//! The annotations of a file, and which is which after edits.

use crate::snapshot::function_at;
use crate::{AnnotationId, Cancelled, Snapshot, Target};
use costdist_frontend::Unit;
use serde::Serialize;

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Listed {
    #[serde(flatten)]
    pub target: Target,
    pub title: String,
    /// The cursor is in the annotation or its function.
    pub current: bool,
}

/// Where an annotation now stands among those of its function.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Followed {
    pub index: usize,
    /// The text of each.
    pub among: Vec<String>,
}

impl Snapshot {
    pub fn list(&self, cursor: Option<usize>) -> Result<Vec<Listed>, Cancelled> {
        let Some(unit) = self.annotated_unit()? else { return Ok(Vec::new()) };
        let current = cursor.map(|offset| current_annotations(&unit, offset)).unwrap_or_default();
        let listed = |id: AnnotationId| Listed {
            target: id.target(&unit),
            title: id.title(&unit),
            current: current.contains(&id),
        };
        Ok(self.annotations()?.into_iter().map(listed).collect())
    }

    /// None if it is gone. `among` is from the last call, and empty at the first.
    pub fn follow(&self, target: &Target, among: &[String]) -> Result<Option<Followed>, Cancelled> {
        let unit = self.unit()?;
        let ids = AnnotationId::all_of(&unit, &target.function);
        let now = Vec::from_iter(ids.into_iter().map(|id| id.of(&unit).text.clone()));
        let index = if target.index < among.len() { moved(target.index, among, &now) } else { Some(target.index) };
        Ok(index.map(|index| Followed { index, among: now }))
    }
}

/// By its text, or else by its place, if that holds a new text and no annotation has come or gone.
fn moved(index: usize, before: &[String], now: &[String]) -> Option<usize> {
    let is_edited = now.len() == before.len() && !before.contains(&now[index]);
    // A copy that was there before is another annotation.
    let is_same = |&place: &usize| now[place] == before[index] && !(is_edited && before[place] == now[place]);
    (0..now.len()).filter(is_same).min_by_key(|place| place.abs_diff(index)).or(is_edited.then_some(index))
}

/// The annotation at `offset`, or else those of the function there.
pub(crate) fn current_annotations(unit: &Unit, offset: usize) -> Vec<AnnotationId> {
    match AnnotationId::at(unit, offset) {
        Some(id) => vec![id],
        None => function_at(unit, offset).map_or(Vec::new(), |function| AnnotationId::all_of(unit, &function.name)),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_annotation_is_never_taken_for_another() {
        let texts = |letters: &str| Vec::from_iter(letters.chars().map(String::from));
        for (now, expected) in [
            ("abc", Some(1)),
            ("bc", Some(0)),
            ("xabc", Some(2)),
            ("xbc", Some(1)),
            ("axc", Some(1)),
            ("bac", Some(0)),
            ("bxc", Some(0)),
            ("ac", None),
            ("acx", None),
            ("", None),
        ] {
            assert_eq!(super::moved(1, &texts("abc"), &texts(now)), expected, "{now}");
        }
        assert_eq!(super::moved(1, &texts("aa"), &texts("ax")), Some(1));
    }
}
