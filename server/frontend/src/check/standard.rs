//! The standard names that a missing header would have brought in. They can mean nothing else.

use super::{Checker, Entity};
use crate::typed::{IntType, Rank};

impl Checker<'_> {
    pub(super) fn standard_meaning(&self, name: &str) -> Option<Entity> {
        let model = self.model;
        let boolean = IntType::new(Rank::Bool, false, model);
        let ty = match name {
            "true" | "false" => {
                let ty = if self.unit().dialect().is_c23 { boolean } else { self.int() };
                return Some(Entity::Constant(u8::from(name == "true").into(), ty));
            }
            "NULL" => return Some(Entity::Constant(0.into(), self.int())),
            "nullptr" => return Some(Entity::Constant(0.into(), IntType::pointer_sized(true, model))),
            "bool" => boolean,
            "__uint24" | "uint24_t" | "int24_t" => IntType::int24(name == "int24_t", model),
            "size_t" | "uintptr_t" => IntType::pointer_sized(false, model),
            "ssize_t" | "ptrdiff_t" | "intptr_t" => IntType::pointer_sized(true, model),
            _ => {
                let signed = name.strip_prefix('u').unwrap_or(name);
                let bits: u8 = signed.strip_prefix("int")?.strip_suffix("_t")?.parse().ok()?;
                let ranks = [Rank::Char, Rank::Int, Rank::Short, Rank::Long, Rank::LongLong];
                ranks.into_iter().map(|rank| IntType::new(rank, signed == name, model)).find(|ty| ty.bits == bits)?
            }
        };
        Some(Entity::Typedef(ty.into()))
    }
}
