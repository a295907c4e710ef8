//! Enumerations.

use super::attribute::attributes_in;
use super::layout::Packing;
use super::{Checked, Checker, Entity};
use crate::syntax::words::{find_outside, is_name, skip_attributes, tagged, text};
use crate::typed::{Expr, ExprKind, IntType, Kind, Rank, Type};
use costdist_algebra::Int;
use std::ops::Range;
use std::sync::Arc;

impl Checker<'_> {
    /// `packing` is what the words beside it ask for.
    pub(super) fn enumeration(&mut self, keyword: usize, packing: Option<Packing>) -> Checked<Type> {
        let specifier = tagged(self.context.tokens, keyword);
        let name = specifier.name.map(|at| self.context.tokens[at].text.clone());
        let fixed = specifier.underlying.map(|range| self.specifiers(range)).transpose()?.map(|it| it.ty.unqualified());
        if let (Some(name), Some(ty)) = (&name, &fixed) {
            self.scope().tags.insert(name.clone(), ty.clone());
        }
        let Some(body) = specifier.body else {
            let name = name.unwrap_or_default();
            if let Some(&(item, _)) = self.unit().outline.tags.get(&name) {
                self.check_item(self.context.unit, item);
            }
            return Ok(self.tag(&name).unwrap_or_else(|| Kind::Opaque(format!("enum {name}").into()).into()));
        };
        let values = self.enumerators(body + 1..specifier.end - 1, fixed.as_ref().and_then(Type::as_int))?;
        if let Some(ty) = fixed {
            return Ok(ty);
        }
        let signed = values.iter().any(|value| *value < Int::ZERO);
        let attributes =
            attributes_in(self.context.tokens, keyword..skip_attributes(self.context.tokens, specifier.end));
        let is_packed = matches!(packing, Some(Packing::Packed | Packing::Unknown));
        let is_short = self.abi().short_enums || is_packed || self.find_attribute(&attributes, &["packed"]).is_some();
        let least = if is_short { Rank::Char } else { Rank::Int };
        let ty = self.retyped(self.smallest_holding(&values, least, signed).into(), &attributes);
        let ty = self.realigned(&ty, &attributes);
        if let Some(name) = name {
            self.scope().tags.insert(name, ty.clone());
        }
        Ok(ty)
    }

    /// Declares them and gives their values. One whose value is unknown stays undeclared.
    fn enumerators(&mut self, range: Range<usize>, fixed: Option<IntType>) -> Checked<Vec<Int>> {
        let tokens = &self.context.tokens[..range.end];
        let (mut values, mut next, mut at) = (Vec::new(), Some(Int::ZERO), range.start);
        let mut cause = None;
        while is_name(tokens, at) {
            let (equals, end) = (skip_attributes(tokens, at + 1), find_outside(tokens, at, ","));
            if text(tokens, equals) == "=" {
                let value = self.expression_at(equals + 1..end)?;
                (next, cause) = (value.as_int().cloned(), first_missing(&value));
            }
            self.unknown_enumerators.extend(cause.clone().map(|cause| (tokens[at].text.clone(), cause)));
            if let Some(value) = next.take() {
                let ty = self.smallest_holding(std::slice::from_ref(&value), Rank::Int, value <= self.int().limits().1);
                self.scope()
                    .names
                    .insert(tokens[at].text.clone(), Entity::Constant(value.clone(), fixed.unwrap_or(ty)));
                next = Some(&value + 1);
                values.push(value);
            }
            at = end + 1;
        }
        Ok(values)
    }

    fn smallest_holding(&self, values: &[Int], least: Rank, signed: bool) -> IntType {
        let ranks = [Rank::Char, Rank::Short, Rank::Int, Rank::Long].into_iter().filter(|rank| *rank >= least);
        let holds = |ty: &IntType| {
            let (low, high) = ty.limits();
            values.iter().all(|value| low <= *value && *value <= high)
        };
        let mut types = ranks.map(|rank| IntType::new(rank, signed, self.model));
        types.find(holds).unwrap_or(IntType::new(Rank::LongLong, signed, self.model))
    }
}

fn first_missing(value: &Expr) -> Option<Arc<str>> {
    match &value.kind {
        ExprKind::Missing(name) => Some(name.clone()),
        _ => value.parts().expressions.into_iter().find_map(first_missing),
    }
}
