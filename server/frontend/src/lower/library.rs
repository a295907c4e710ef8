//! What is known of the results of the standard library and of gcc's built-in functions.

use super::call::Argument;
use super::memory::{Origin, RegionId};
use super::pointer::Pointer;
use super::{Lowerer, Value};
use crate::Span;
use crate::flow::{self, build};
use crate::typed::{IntType, Rank, Step, Type, arithmetic};
use costdist_algebra::Int;
use costdist_algebra::number::bits;
use costdist_analysis::lang::{Builtin, Expr, Op, Relation};

impl Lowerer<'_, '_> {
    /// The result of a function that changes nothing in the program, if something is known of it.
    pub(super) fn known_result(&mut self, name: &str, arguments: &[Argument], ty: &Type, span: Span) -> Option<Expr> {
        Some(match (name, arguments) {
            ("abs" | "labs" | "llabs" | "imaxabs", [(Value::Int(number), ty)]) => {
                let number = self.pin(number.clone(), ty.as_int());
                let is_negative = build::compare(Relation::Lt, number.clone(), Expr::integer(0));
                build::choose(is_negative, build::negate(number.clone()), number, Some(self.sites.at(span)))
            }
            ("strnlen", [_, (Value::Int(most), _)]) => {
                Expr::Builtin(Builtin::Min, vec![self.as_number(Value::Untracked, ty, span), most.clone()])
            }
            (_, [(Value::Int(character), _)]) if super::ctype::is_ctype(name) => self.call_ctype(name, character, span),
            ("rand", []) => self.between(0, IntType::int(self.checker.model).limits().1, span),
            ("getchar", []) | ("getc" | "fgetc", [_]) => self.between(-1, 255, span),
            ("bswap16", [_]) => self.between(0, u16::MAX, span),
            (_, [(value, _)]) => self.bit_count(name, value, span)?,
            _ => return None,
        })
    }

    fn between(&mut self, least: impl Into<Int>, most: impl Into<Int>, span: Span) -> Expr {
        Expr::Unknown(Some((least.into(), most.into())), Some(self.sites.at(span)))
    }

    /// `clz` and `ctz` of 0 are undefined, and give the width on many machines.
    fn bit_count(&mut self, name: &str, value: &Value, span: Span) -> Option<Expr> {
        let stem = name.trim_end_matches('l');
        let rank = *[Rank::Int, Rank::Long, Rank::LongLong].get(name.len() - stem.len())?;
        let width = usize::from(IntType::new(rank, false, self.checker.model).bits);
        let limits = if let Value::Int(number) = value { flow::range(number, &self.memory.variables) } else { None };
        let limits = limits.filter(|(low, _)| *low >= Int::ZERO);
        let used = limits.map_or(width, |(_, high)| bits(&high).min(width));
        let (least, most) = match stem {
            "popcount" | "ffs" => (0, used),
            "clz" => (width - used, width),
            "ctz" => (0, width),
            "clrsb" => (0, width - 1),
            "parity" => (0, 1),
            _ => return None,
        };
        let unknown = self.between(least, most, span);
        let word = match value {
            Value::Int(word) if matches!(stem, "clz" | "ctz" | "ffs") && !word.free_variables().is_empty() => word,
            _ => return Some(unknown),
        };
        // A loop that takes one bit after another out of a word is bounded only if the bit is known to be set.
        let ty = IntType::new(rank, false, self.checker.model);
        let word = self.pin(arithmetic::wrap(word.clone(), ty), Some(ty));
        let place = |bits: Expr| Expr::Builtin(Builtin::Ilog, vec![Expr::integer(2), bits]);
        let lowest = place(Expr::Builtin(Builtin::BitAnd, vec![word.clone(), build::negate(word.clone())]));
        let (count, of_zero) = match stem {
            "clz" => (build::binary(Op::Sub, Expr::integer(width - 1), place(word.clone())), unknown),
            "ctz" => (lowest, unknown),
            _ => (build::add(lowest, Expr::integer(1)), Expr::integer(0)),
        };
        let is_set = build::compare(Relation::Gt, word, Expr::integer(0));
        Some(build::choose(is_set, count, of_zero, Some(self.sites.at(span))))
    }

    /// The length of a string, if each object that it may lie in is a constant with one string in it.
    pub(super) fn length(&mut self, text: &Pointer, span: Span) -> Option<Expr> {
        let mut length = None;
        for target in text.objects() {
            let here = Expr::integer(self.constant_string(target)?.len());
            let site = Some(self.sites.at(span));
            length = Some(match length {
                Some(others) => build::choose(text.points_into(target), here, others, site),
                None => here,
            });
        }
        // In the zeros after the string, the length is 0.
        let left = build::binary(Op::Sub, length?, text.offset.clone());
        Some(if build::is_zero(&text.offset) {
            left
        } else {
            Expr::Builtin(Builtin::Max, vec![left, Expr::integer(0)])
        })
    }

    /// The characters of a constant array that holds one string and then only zeros.
    pub(super) fn constant_string(&self, region: RegionId) -> Option<Vec<u8>> {
        let it = &self.memory[region];
        let Origin::Static(id) = it.origin else { return None };
        if it.parent.is_some() || it.ty.as_int()?.bits != 8 || it.ty.qualifiers.volatile {
            return None;
        }
        let mut text = Vec::new();
        for (path, value) in self.checker.variable(id).initializer.as_deref()? {
            let character = u8::try_from(value.as_int()? & Int::from(255)).ok()?;
            match path[..] {
                [Step::Index(at)] if character != 0 && at == text.len() as u64 => text.push(character),
                [Step::Index(_)] if character == 0 => {}
                _ => return None,
            }
        }
        (it.count? > text.len() as u64).then_some(text)
    }

    /// The arguments of a function like `printf` that a `%n` may write through.
    pub(super) fn counts_printed(&self, name: &str, arguments: &[Argument]) -> Vec<Argument> {
        let position = match name {
            "printf" => 0,
            "snprintf" => 2,
            _ => 1,
        };
        let Some([(Value::Pointer(format), _), rest @ ..]) = arguments.get(position..) else { return Vec::new() };
        let may_count = |target: RegionId| {
            let is_flag = |letter: &&u8| b"0123456789$hljzt".contains(letter);
            let counts = |after: &[u8]| after.iter().find(|letter| !is_flag(letter)) == Some(&b'n');
            self.constant_string(target).map(|text| text.split(|&letter| letter == b'%').skip(1).any(counts))
        };
        let says: Option<Vec<bool>> = format.objects().into_iter().map(may_count).collect();
        let is_wide = |ty: &Type| ty.pointee().and_then(Type::as_int).is_some_and(|int| int.bits > 8);
        let is_written = |ty: &Type| says.as_ref().map_or_else(|| is_wide(ty), |says| says.contains(&true));
        rest.iter().filter(|(_, ty)| is_written(ty)).cloned().collect()
    }
}
