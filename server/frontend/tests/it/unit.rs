//! Units made from text, for the tests of slicing and instrumenting.

use costdist_algebra::number::ratio;
use costdist_frontend::{CostModel, Files, Operation, ReadError, Settings, Unit};
use std::path::Path;
use std::sync::Arc;

struct Owned(Vec<(String, String)>);

impl Files for Owned {
    fn read(&self, path: &Path) -> Result<Arc<str>, ReadError> {
        let found = self.0.iter().find(|(name, _)| Path::new(name) == path);
        found.map(|(_, text)| text.as_str().into()).ok_or(ReadError::NotFound)
    }
}

/// `text` as `/src/main.c`. The `.c` files among `others` are in the compilation database.
pub fn unit(text: &str, annotations: &[String], others: &[(&str, &str)]) -> Unit {
    let sources = others.iter().filter(|(name, _)| name.ends_with(".c"));
    let settings = Settings {
        models: [("energy".to_owned(), energy())].into(),
        other_units: sources.map(|(name, _)| (name.into(), Default::default())).collect(),
        ..Settings::default()
    };
    let files = Owned(others.iter().map(|(name, text)| (name.to_string(), text.to_string())).collect());
    Unit::new(Path::new("/src/main.c"), text.into(), annotations, Arc::new(settings), Arc::new(files))
}

fn energy() -> CostModel {
    use Operation::*;
    let weights = [
        (IntAdd, 2),
        (IntMultiply, 7),
        (IntDivide, 40),
        (FloatMultiply, 9),
        (Load, 5),
        (Store, 6),
        (Branch, 3),
        (Call, 11),
    ];
    let pairs = [
        (IntAdd, IntAdd, 1),
        (Branch, IntAdd, 2),
        (IntAdd, Branch, 3),
        (Store, Load, 5),
        (Call, IntAdd, 7),
        (Branch, Load, 1),
    ];
    CostModel {
        unit: "nJ".into(),
        weights: weights.map(|(class, halves)| (class, ratio(halves, 2))).into(),
        pairs: pairs.map(|(first, second, halves)| ((first, second), ratio(halves, 2))).into(),
        functions: [("outside_tick".to_owned(), ratio(100, 1)), ("outside_tabled".to_owned(), ratio(901, 2))].into(),
    }
}
