//! Tests whose truth comes from running C code that gcc compiled.

mod claims;
mod generator;
mod native;
mod random_programs;
mod stages;

use costdist_algebra::Rat;
use costdist_algebra::number::ratio;
use costdist_frontend::{CostModel, Files, Operation, ReadError, Settings, Unit};
use std::path::Path;
use std::sync::Arc;

/// A model of the user's, with fractions for weights and overheads for pairs.
const USER_MODEL: &str = "chip";

struct Disk;

impl Files for Disk {
    fn read(&self, path: &Path) -> Result<Arc<str>, ReadError> {
        std::fs::read_to_string(path).map(Arc::from).map_err(|_| ReadError::NotFound)
    }
}

pub fn unit(path: &Path, text: &str) -> Unit {
    use Operation::*;
    let weights =
        [(IntAdd, 2), (IntMultiply, 6), (IntDivide, 24), (FloatAdd, 5), (Load, 3), (Store, 4), (Branch, 1), (Call, 8)];
    let pairs = [((Load, Store), 1), ((IntAdd, Branch), 2), ((Store, IntAdd), 3), ((Branch, Load), 7)];
    let halves = |count: i32| -> Rat { ratio(count, 2) };
    let model = CostModel {
        unit: "cycles".into(),
        weights: weights.map(|(operation, count)| (operation, halves(count))).into(),
        pairs: pairs.map(|(pair, count)| (pair, halves(count))).into(),
        ..CostModel::default()
    };
    let settings = Settings { models: [(USER_MODEL.into(), model)].into(), ..Settings::default() };
    Unit::new(path, text.into(), &[], Arc::new(settings), Arc::new(Disk))
}
