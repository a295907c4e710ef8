//! The functions of `<string.h>`, as the plain loops that they stand for.

use super::call::Argument;
use super::memory::RegionId;
use super::pointer::Pointer;
use super::{Lowerer, Lowering, Value};
use crate::Span;
use crate::flow::{Label, Stmt, build};
use crate::typed::{IntType, Type, arithmetic};
use costdist_algebra::Int;
use costdist_analysis::lang::{Builtin, Expr, Op, Relation};

/// A scan of at most this many bytes is written out.
const MAX_UNROLLED: u64 = 16;

/// One call. `price` is that of each byte that it passes, if it is counted.
#[derive(Clone)]
pub struct Scan {
    pub span: Span,
    pub price: Option<Int>,
}

impl Lowerer<'_, '_> {
    /// Does all that the call does, if it is one of those functions and something can be gained by following it.
    pub(super) fn call_scan(
        &mut self,
        name: &str,
        arguments: &[Argument],
        ty: &Type,
        call: &Scan,
    ) -> Lowering<Option<Value>> {
        let span = call.span;
        let (mut pointers, mut numbers) = (Vec::new(), Vec::new());
        for (value, ty) in
            arguments.iter().filter(|_| name.starts_with("str") || name.starts_with("mem") || name == "stpcpy")
        {
            match self.pin_value(value.clone(), ty.as_int()) {
                Value::Pointer(pointer) => pointers.push(pointer),
                Value::Int(number) => numbers.push(number),
                _ => return Ok(None),
            }
        }
        let is_followed =
            |this: &Self, all: &[&Pointer]| call.price.is_some() || all.iter().any(|it| this.has_known_end(it));
        let null = Value::Pointer(Pointer::start_of(RegionId::NULL));
        Ok(Some(match (name, &pointers[..], &numbers[..]) {
            ("strlen" | "strnlen", [text], most) if is_followed(self, &[text]) => {
                Value::Int(self.string_length(text, most.first(), call)?)
            }
            ("memchr", [from], [wanted, count]) => {
                let is_it = |this: &mut Self, at: &Expr| Ok(is_byte(this.byte(from, at, span)?, wanted));
                let at = self.scan(call, Some(count.clone()), is_it)?;
                let (is_found, found) =
                    (build::compare(Relation::Lt, at.clone(), count.clone()), self.after(from, at, span));
                self.select(&is_found, Value::Pointer(found), null, span)
            }
            ("strchr" | "strchrnul", [text], [wanted]) if is_followed(self, &[text]) => {
                let at = self.scan_string(text, None, call, |_, byte| is_byte(byte, wanted))?;
                let is_there =
                    build::or(build::is_true(self.byte(text, &at, span)?), is_byte(Expr::integer(0), wanted));
                let found = Value::Pointer(self.after(text, at, span));
                self.select(&build::or(Expr::Bool(name != "strchr"), is_there), found, null, span)
            }
            ("strrchr", [text], [wanted]) if is_followed(self, &[text]) => self.last_of(text, wanted, call)?,
            ("strspn" | "strcspn" | "strpbrk" | "strstr", [text, set], []) if is_followed(self, &[text]) => {
                self.span_of(name, text, set, call)?
            }
            ("memcmp", [left, right], [count]) => {
                Value::Int(self.compare_bytes(name, [left, right], Some(count), ty, call)?)
            }
            ("strcmp" | "strncmp" | "strcasecmp" | "strncasecmp", [left, right], most)
                if is_followed(self, &[left, right]) =>
            {
                Value::Int(self.compare_bytes(name, [left, right], most.first(), ty, call)?)
            }
            ("strcpy" | "stpcpy" | "strcat" | "strncat", [to, from], most) if is_followed(self, &[from]) => {
                let mut end = to.clone();
                if name.ends_with("cat") {
                    let unknown = Expr::Builtin(Builtin::Max, vec![Expr::integer(0), self.unknown_number(span)]);
                    let length = if is_followed(self, &[to]) {
                        self.string_length(to, None, call)?
                    } else {
                        self.pin(unknown, None)
                    };
                    end = self.after(to, length, span);
                }
                let count = self.string_length(from, most.first(), call)?;
                let size = build::add(count.clone(), Expr::integer(1));
                self.write_string(&end, &count, |this| this.write_unknown(&end, Some(size), span))?;
                Value::Pointer(if name == "stpcpy" { self.after(&end, count, span) } else { to.clone() })
            }
            ("strdup", [text], []) if call.price.is_some() => {
                self.string_length(text, None, call)?;
                Value::Pointer(self.fresh_memory(span, span))
            }
            ("strtol" | "strtoul" | "strtoll" | "strtoull" | "strtod" | "strtof" | "strtold", [text, end], _)
                if self.is_text(text) =>
            {
                let at =
                    self.scan_string(text, None, &Scan { price: None, span }, |this, _| this.unknown_condition(span))?;
                let (stop, is_wanted) = (self.after(text, at, span), build::not(self.is_null(end, span)));
                let place = self.dereference(end.clone(), &Type::pointer_to(IntType::char(false).into()), span);
                self.when(is_wanted, span, |this| this.store(&place, Value::Pointer(stop)))?;
                self.forget_library_state(span);
                self.unknown(ty, span)
            }
            _ => return Ok(None),
        }))
    }

    /// Pays for a function that passes as many bytes as its last argument says.
    pub(super) fn pay_for_bytes(&mut self, arguments: &[Argument], call: &Scan) -> Lowering<()> {
        let Some(((count, ty), price)) = arguments.last().zip(call.price.clone()) else { return Ok(()) };
        let count = self.as_number(count.clone(), ty, call.span);
        match self.pin(count, ty.as_int()) {
            count @ Expr::Number(_) => self.pay(build::times(count, price)),
            count => {
                let pointers =
                    arguments.iter().filter_map(|it| if let Value::Pointer(it) = &it.0 { Some(it) } else { None });
                self.scan(call, Some(count), |this, at| {
                    pointers.clone().for_each(|pointer| this.pass_byte(pointer, at, call.span));
                    Ok(Expr::Bool(false))
                })?;
            }
        }
        Ok(())
    }

    fn has_known_end(&self, text: &Pointer) -> bool {
        let objects = text.objects();
        self.is_text(text) || (!objects.is_empty() && objects.iter().all(|&it| self.constant_string(it).is_some()))
    }

    fn string_length(&mut self, text: &Pointer, most: Option<&Expr>, call: &Scan) -> Lowering<Expr> {
        let Some(length) = self.length(text, call.span) else {
            return self.scan_string(text, most, call, |_, _| Expr::Bool(false));
        };
        let length = self.pin(least(Some(length), most.cloned()).unwrap_or(Expr::integer(0)), None);
        call.price.iter().for_each(|price| self.pay(build::times(length.clone(), price.clone())));
        Ok(length)
    }

    /// How many characters come before the end of the string, or before one at which it `stops`.
    fn scan_string(
        &mut self,
        text: &Pointer,
        most: Option<&Expr>,
        call: &Scan,
        stops: impl Fn(&mut Self, Expr) -> Expr,
    ) -> Lowering<Expr> {
        let most = least(self.length(text, call.span), most.cloned());
        self.scan(call, most, |this, at| {
            let byte = this.byte(text, at, call.span)?;
            let byte = this.stable(byte);
            Ok(build::or(build::equals(byte.clone(), 0), stops(this, byte)))
        })
    }

    fn last_of(&mut self, text: &Pointer, wanted: &Expr, call: &Scan) -> Lowering<Value> {
        let (span, last) = (call.span, self.temporary("last", None));
        self.assign(&last, Expr::integer(-1));
        self.scan(call, None, |this, at| {
            let byte = this.byte(text, at, span)?;
            let byte = this.stable(byte);
            this.assign(&last, build::choose(is_byte(byte.clone(), wanted), at.clone(), Expr::Var(last.clone()), None));
            let is_past =
                this.length(text, span).map_or(Expr::Bool(false), |end| build::compare(Relation::Ge, at.clone(), end));
            Ok(build::or(is_past, build::equals(byte, 0)))
        })?;
        let is_found = build::compare(Relation::Ge, Expr::Var(last.clone()), Expr::integer(0));
        let found = Value::Pointer(self.after(text, Expr::Var(last), span));
        Ok(self.select(&is_found, found, Value::Pointer(Pointer::start_of(RegionId::NULL)), span))
    }

    /// The functions that look in one string for the characters of another.
    fn span_of(&mut self, name: &str, text: &Pointer, set: &Pointer, call: &Scan) -> Lowering<Value> {
        let span = call.span;
        let known = match set.objects()[..] {
            [only] if build::is_zero(&set.offset) => self.constant_string(only),
            _ => None,
        };
        let is_member = |this: &mut Self, byte: Expr| match &known {
            Some(needle) if name == "strstr" && needle.len() != 1 => match needle.first() {
                Some(&first) => build::and(is_byte(byte, &Expr::integer(first)), this.unknown_condition(span)),
                None => Expr::Bool(true),
            },
            Some(set) => {
                set.iter().map(|&it| is_byte(byte.clone(), &Expr::integer(it))).fold(Expr::Bool(false), build::or)
            }
            None => this.unknown_condition(span),
        };
        let at = self.scan_string(text, None, call, |this, byte| {
            if name == "strspn" { build::not(is_member(this, byte)) } else { is_member(this, byte) }
        })?;
        if name.ends_with("spn") {
            return Ok(Value::Int(at));
        }
        // The empty string is found even in the empty string.
        let is_empty = match &known {
            _ if name != "strstr" => Expr::Bool(false),
            Some(needle) => Expr::Bool(needle.is_empty()),
            None => build::and(build::equals(at.clone(), 0), self.unknown_condition(span)),
        };
        let is_found = build::or(build::is_true(self.byte(text, &at, span)?), is_empty);
        let is_found = build::is_true(self.pin(build::indicator(is_found), None));
        let found = Value::Pointer(self.after(text, at, span));
        Ok(self.select(&is_found, found, Value::Pointer(Pointer::start_of(RegionId::NULL)), span))
    }

    fn compare_bytes(
        &mut self,
        name: &str,
        sides: [&Pointer; 2],
        most: Option<&Expr>,
        ty: &Type,
        call: &Scan,
    ) -> Lowering<Expr> {
        let (span, is_string) = (call.span, name.starts_with("str"));
        let pair = |this: &mut Self, at: &Expr| -> Lowering<[Expr; 2]> {
            let bytes = [this.byte(sides[0], at, span)?, this.byte(sides[1], at, span)?].map(|it| this.stable(it));
            Ok(if name.contains("case") { bytes.map(|it| super::ctype::lowered(as_unsigned(it))) } else { bytes })
        };
        let ends = sides.map(|side| self.length(side, span).filter(|_| is_string));
        let at = self.scan(call, ends.into_iter().fold(most.cloned(), least), |this, at| {
            let [a, b] = pair(this, at)?;
            let has_ended = if is_string {
                build::or(build::equals(a.clone(), 0), build::equals(b.clone(), 0))
            } else {
                Expr::Bool(false)
            };
            Ok(build::or(has_ended, build::compare(Relation::Ne, a, b)))
        })?;
        let (result, site) = (self.temporary("order", None), Some(self.sites.at(span)));
        self.assign(&result, Expr::integer(0));
        let is_inside = most.map_or(Expr::Bool(true), |most| build::compare(Relation::Lt, at.clone(), most.clone()));
        self.when(is_inside, span, |this| {
            let [a, b] = pair(this, &at)?;
            let have_ended =
                build::and(Expr::Bool(is_string), build::and(build::equals(a.clone(), 0), build::equals(b.clone(), 0)));
            // Only the sign of the result is specified.
            let top = ty.as_int().map_or(Int::from(255), |int| int.limits().1);
            let [less, more] = [(-&top, Int::NEG_ONE), (Int::ONE, top)].map(|range| Expr::Unknown(Some(range), site));
            let sign = build::choose(build::compare(Relation::Lt, as_unsigned(a), as_unsigned(b)), less, more, site);
            this.assign(&result, build::choose(have_ended, Expr::integer(0), sign, site));
            Ok(())
        })?;
        Ok(Expr::Var(result))
    }

    /// Counts up from 0 to the first place at which it `stops`, or to `most`, and pays for each byte before that.
    fn scan(
        &mut self,
        call: &Scan,
        most: Option<Expr>,
        mut stops: impl FnMut(&mut Self, &Expr) -> Lowering<Expr>,
    ) -> Lowering<Expr> {
        let (span, counter) = (call.span, self.temporary("passed", None));
        self.assign(&counter, Expr::integer(0));
        let mut round = |this: &mut Self, at: Expr, done: Label| {
            let has_stopped = stops(this, &at)?;
            this.exit_when(has_stopped, done, span);
            this.assign(&counter, build::add(at, Expr::integer(1)));
            this.pay(Expr::integer(call.price.clone().unwrap_or_default()));
            Ok(())
        };
        let few = most
            .as_ref()
            .and_then(build::constant)
            .and_then(|it| u64::try_from(it).ok())
            .filter(|it| *it <= MAX_UNROLLED);
        match few {
            Some(count) => {
                self.block(|this, done| (0..count).try_for_each(|at| round(this, Expr::integer(at), done)))?
            }
            None => self.finite_loop(span, |this, done| {
                let at = Expr::Var(counter.clone());
                most.into_iter()
                    .for_each(|most| this.exit_when(build::compare(Relation::Ge, at.clone(), most), done, span));
                round(this, at, done)
            })?,
        }
        Ok(Expr::Var(counter))
    }

    /// A loop of our own, which ends in every run that has a meaning.
    pub(super) fn finite_loop(
        &mut self,
        span: Span,
        round: impl FnOnce(&mut Self, Label) -> Lowering<()>,
    ) -> Lowering<()> {
        self.block(|this, done| {
            this.forever(("loop", span), |this| round(this, done).map(|()| None))?;
            if let Some(Stmt::Loop(made)) = this.out.last_mut() {
                made.is_finite = true;
            }
            Ok(())
        })
    }

    fn after(&mut self, start: &Pointer, count: Expr, span: Span) -> Pointer {
        self.advance(start.clone(), count, &IntType::char(false).into(), span)
    }

    /// As a signed character, so that any two can be compared.
    fn byte(&mut self, start: &Pointer, at: &Expr, span: Span) -> Lowering<Expr> {
        let (pointer, ty) = (self.after(start, at.clone(), span), IntType::char(true).into());
        let place = self.dereference(pointer, &ty, span);
        let value = self.load(&place)?;
        Ok(self.as_number(value, &ty, span))
    }
}

fn least(first: Option<Expr>, second: Option<Expr>) -> Option<Expr> {
    [first, second].into_iter().flatten().reduce(|a, b| {
        match build::constant(&build::binary(Op::Sub, a.clone(), b.clone())) {
            Some(lead) if *lead > Int::ZERO => b,
            Some(_) => a,
            None => Expr::Builtin(Builtin::Min, vec![a, b]),
        }
    })
}

fn is_byte(byte: Expr, wanted: &Expr) -> Expr {
    let wanted = arithmetic::wrap(wanted.clone(), IntType::char(true));
    if build::constant(&byte).is_some() {
        build::compare(Relation::Eq, wanted, byte)
    } else {
        build::compare(Relation::Eq, byte, wanted)
    }
}

fn as_unsigned(byte: Expr) -> Expr {
    arithmetic::wrap(byte, IntType::char(false))
}
