//! The standard names that a missing header would have brought in. They can mean nothing else.

use super::Entity;
use crate::DataModel;
use crate::typed::{IntType, Rank};

pub fn standard_meaning(name: &str, model: DataModel) -> Option<Entity> {
    let ty = match name {
        "true" => return Some(Entity::Constant(1.into(), IntType::int(model))),
        "false" | "NULL" | "nullptr" => return Some(Entity::Constant(0.into(), IntType::int(model))),
        "__uint24" => IntType::int24(false, model),
        "bool" => IntType::new(Rank::Bool, false, model),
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
