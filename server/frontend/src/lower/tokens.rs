//! `strtok` and its kin. What a token holds is unknown, but a string has room for only so many.

use super::call::Argument;
use super::memory::RegionId;
use super::pointer::Pointer;
use super::{Lowerer, Lowering, Value};
use crate::Span;
use crate::flow::{self, build};
use crate::typed::{Kind, Type};
use costdist_analysis::lang::{Builtin, Expr, Name, Op, Relation};

/// Where the place in the string is kept: in the library for None, and else in this pointer of the caller's.
type Keeper = Option<RegionId>;

/// How many bytes are left for tokens.
#[derive(Clone)]
pub struct Room {
    pub bytes: Name,
    keeper: Keeper,
    /// That and the strings, a write to which may make more room.
    watched: Vec<RegionId>,
}

impl Lowerer<'_, '_> {
    /// Does all that the call does, if it is one of those functions.
    pub(super) fn call_tokeniser(
        &mut self,
        name: &str,
        arguments: &[Argument],
        ty: &Type,
        span: Span,
    ) -> Lowering<Option<Value>> {
        let (text, keeper) = match (name, arguments) {
            ("strtok", [(Value::Pointer(text), _), _]) => (text, Some(None)),
            ("strtok_r", [(Value::Pointer(text), _), _, (Value::Pointer(kept), _)]) => {
                let is_single = |it: &RegionId| {
                    kept.targets.len() == 1 && !self.memory[*it].is_array && self.memory[*it].origin.is_tracked()
                };
                (text, kept.objects().first().copied().filter(is_single).map(Some))
            }
            _ => return Ok(None),
        };
        let is_last = keeper.map(|keeper| self.take_token(name, keeper, text, span));
        // The pointer is kept, and written through in later calls.
        let void = Type::pointer_to(Kind::Void.into());
        let kept = (self.unknown(&void, span), void);
        self.write_through(name, &[&arguments[..1], &arguments[2..], &[kept]].concat(), span)?;
        self.forget_library_state(span);
        arguments.iter().for_each(|(value, _)| self.lose(value));
        let token = self.unknown(ty, span);
        Ok(Some(match is_last {
            Some(is_last) => self.select(&is_last, Value::Pointer(Pointer::start_of(RegionId::NULL)), token, span),
            None => token,
        }))
    }

    /// Whether no token can be left. Each takes a character, and the separator or the 0 after it.
    fn take_token(&mut self, name: &str, keeper: Keeper, text: &Pointer, span: Span) -> Expr {
        let room = self.room_for_tokens(keeper, text);
        let size = self.most_bytes(text).unwrap_or_else(|| self.unknown_number(span));
        let goes_on = self.is_null(text, span);
        self.assign(&room, build::choose(goes_on, Expr::Var(room.clone()), size, None));
        let is_full = build::indicator(build::compare(Relation::Lt, Expr::Var(room.clone()), Expr::integer(2)));
        let is_full = self.pin(is_full, None);
        self.assign(&room, build::add(Expr::Var(room.clone()), Expr::integer(-2)));
        let note = format!("nothing but `{name}` is assumed to move its place in a string, or to lengthen that");
        self.findings.assumptions.insert((room, note.into()));
        build::is_true(is_full)
    }

    /// The program writes to the region.
    pub(super) fn disturb_tokens(&mut self, written: RegionId, span: Span) {
        for room in self.memory.token_rooms.clone().into_iter().filter(|it| it.watched.contains(&written)) {
            let unknown = self.unknown_number(span);
            self.assign(&room.bytes, unknown);
        }
    }

    fn room_for_tokens(&mut self, keeper: Keeper, text: &Pointer) -> Name {
        let memory = &mut self.memory;
        let at = memory.token_rooms.iter().position(|it| it.keeper == keeper).unwrap_or_else(|| {
            let bytes = memory.variables.add("room", flow::Variable::default());
            memory.token_rooms.push(Room { bytes, keeper, watched: Vec::new() });
            memory.token_rooms.len() - 1
        });
        let room = &mut memory.token_rooms[at];
        for region in text.objects().into_iter().chain(keeper).filter(|&it| it != RegionId::ANYWHERE) {
            if !room.watched.contains(&region) {
                room.watched.push(region);
                memory.learned = true;
            }
        }
        room.bytes.clone()
    }

    /// The most that a string takes from here on, with its closing 0.
    fn most_bytes(&mut self, text: &Pointer) -> Option<Expr> {
        let [region] = text.objects()[..] else { return None };
        let (it, index) = (&self.memory[region], self.index_in(region, text));
        let is_buffer = it.is_declared_array && it.ty.as_int().is_some_and(|int| int.bits == 8);
        let declared = it.count.filter(|count| is_buffer && *count > 1).map(Expr::integer);
        let end = self.closing_zero(region).filter(|_| !self.is_many(region));
        let size = match end {
            Some(end) => {
                let otherwise = declared.unwrap_or(Expr::Unknown(None, None));
                let is_there = build::compare(
                    Relation::Ge,
                    end.clone(),
                    Expr::Builtin(Builtin::Max, vec![Expr::integer(0), index.clone()]),
                );
                build::choose(is_there, build::add(end, Expr::integer(1)), otherwise, None)
            }
            None => declared?,
        };
        Some(build::binary(Op::Sub, size, index))
    }
}
