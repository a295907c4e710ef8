//! Initialisers: each array gets its contents in one assignment.

use super::memory::RegionId;
use super::pointer::Pointer;
use super::{Lowerer, Lowering, Value};
use crate::Span;
use crate::flow::build;
use crate::typed::{Initializer, Kind, Step, Type};
use costdist_analysis::lang::Expr;
use std::collections::BTreeMap;

/// An array is padded with zeros up to this length. Later elements that its initialiser leaves out are unknown.
const MAX_PADDED: u64 = 4096;

/// For each region, the elements that are given.
type Elements = BTreeMap<RegionId, BTreeMap<u64, Value>>;

impl Lowerer<'_, '_> {
    pub(super) fn initialize(&mut self, object: RegionId, ty: &Type, parts: &Initializer, span: Span) -> Lowering<()> {
        let (mut elements, mut copies, mut is_known) = (Elements::new(), Vec::new(), true);
        for (path, expression) in parts {
            let mut value = self.value(expression)?;
            if parts.len() > 1 {
                value = self.pin_value(value, expression.ty.as_int());
            }
            // Empty braces give a zero for a whole aggregate, which is what it gets anyway.
            let Some((region, index, part)) = self.follow(object, 0, ty, path).filter(|it| !it.2.is_array()) else {
                // An array that is given as a whole is a string with a missing macro in it.
                is_known &= !expression.ty.is_array() || expression.as_int().is_some();
                self.lose(&value);
                continue;
            };
            let is_copied = self.same_type(&part, &expression.ty) && matches!(part.kind, Kind::Record(_));
            let pieces = if let Value::Record(pieces) = value { pieces } else { vec![(Vec::new(), value)] };
            for (fields, piece) in pieces {
                let path: Vec<Step> = fields.into_iter().map(Step::Field).collect();
                match (self.follow(region, index, &part, &path).filter(|found| self.cell(found.0).is_some()), piece) {
                    (Some((region, index, _)), Value::Record(array)) => {
                        let first = index.saturating_mul(array.len() as u64);
                        elements
                            .entry(region)
                            .or_default()
                            .extend((first..=u64::MAX).zip(array.into_iter().map(|it| it.1)));
                    }
                    (Some((region, index, _)), piece) => drop(elements.entry(region).or_default().insert(index, piece)),
                    (None, piece) => self.lose(&piece),
                }
            }
            copies.extend(is_copied.then_some((region, index)));
        }
        let spoiled = self.fill_copies(&copies, &mut elements);
        let is_shaped = ty.count().is_some() || parts.iter().all(|(path, _)| path.len() <= 1) && ty.is_array();
        for region in self.memory.cells_in(object) {
            let given = elements.remove(&region);
            let is_lost = self.memory[object].untracked || !is_shaped || !is_known || spoiled.contains(&region);
            if is_lost {
                given.iter().flatten().for_each(|(_, value)| self.lose(value));
                self.set_all(region, Value::Untracked, span);
            } else {
                self.set_elements(region, given.unwrap_or_default(), span);
            }
        }
        Ok(())
    }

    /// What a copied structure does not bring along is unknown, not zero. Gives the cells with too much of that.
    fn fill_copies(&self, copies: &[(RegionId, u64)], elements: &mut Elements) -> Vec<RegionId> {
        let mut spoiled = Vec::new();
        for &(region, index) in copies {
            for cell in self.memory.cells_in(region) {
                let counts = self.memory[cell].count.zip(self.memory[region].count);
                let each = counts.and_then(|(all, structures)| all.checked_div(structures));
                let Some(each) = each.filter(|each| each.saturating_mul(index + 1) <= MAX_PADDED) else {
                    spoiled.push(cell);
                    continue;
                };
                for at in index * each..(index + 1) * each {
                    elements.entry(cell).or_default().entry(at).or_insert(Value::Untracked);
                }
            }
        }
        spoiled
    }

    /// The region, flat index and type at the end of the path. None inside a union.
    fn follow(
        &mut self,
        mut region: RegionId,
        mut index: u64,
        ty: &Type,
        path: &[Step],
    ) -> Option<(RegionId, u64, Type)> {
        let mut ty = ty.clone();
        for step in path {
            match (step, ty.kind.clone()) {
                (Step::Index(at), Kind::Array(element, length)) => {
                    (index, ty) = (index.checked_mul(length.unwrap_or(0))?.checked_add(*at)?, (*element).clone());
                }
                (Step::Field(at), Kind::Record(id)) if !self.checker.is_union(id) => {
                    (region, ty) = self.field_region(region, id, *at)
                }
                _ => return None,
            }
        }
        Some((region, index, ty))
    }

    pub(super) fn zero(&self, region: RegionId) -> Value {
        match self.memory[region].ty.kind {
            Kind::Pointer(_) => Value::Pointer(Pointer::start_of(RegionId::NULL)),
            _ => Value::Int(Expr::integer(0)),
        }
    }

    fn set_elements(&mut self, region: RegionId, mut given: BTreeMap<u64, Value>, span: Span) {
        let zero = self.zero(region);
        if matches!(zero, Value::Pointer(_)) {
            given.retain(|_, value| !matches!(value, Value::Int(_)));
        }
        let is_zero = |value: &Value| matches!(value, Value::Int(number) if build::is_zero(number));
        if !self.memory[region].is_array || given.values().all(is_zero) {
            return self.set_all(region, given.remove(&0).unwrap_or(zero), span);
        }
        let count = self.memory[region].count.unwrap_or(given.len() as u64);
        let mut columns: BTreeMap<_, Vec<Expr>> = BTreeMap::new();
        for index in 0..count.min(MAX_PADDED.max(given.len() as u64)) {
            let value = given.remove(&index).unwrap_or_else(|| zero.clone());
            self.contents(region, value, span)
                .into_iter()
                .for_each(|(name, value)| columns.entry(name).or_default().push(value));
        }
        given.values().for_each(|value| self.lose(value));
        columns.into_iter().for_each(|(name, column)| self.assign(&name, Expr::Array(column)));
    }
}
