//! Calls of code that is not seen: the standard library, functions with no body, and inline assembly.

use super::call::{Argument, targets_in};
use super::memory::{Origin, RegionId};
use super::pointer::Pointer;
use super::scan::Scan;
use super::{Lowerer, Lowering, Value};
use crate::instrument::Plain;
use crate::typed::{self, ExprKind, FunctionId, Kind, Type};
use crate::{Refusal, Span};
use costdist_analysis::lang::{Builtin, Expr};

const NEVER_RETURN: [&str; 10] =
    ["exit", "_exit", "_Exit", "quick_exit", "abort", "longjmp", "siglongjmp", "__assert_fail", "trap", "unreachable"];

const ALLOCATE: [&str; 5] = ["malloc", "calloc", "aligned_alloc", "alloca", "strdup"];

/// They keep a pointer, through which any later use of the stream may write.
const KEEP_A_BUFFER: [&str; 6] = ["fmemopen", "open_memstream", "open_wmemstream", "setbuf", "setbuffer", "setvbuf"];

/// With how many arguments they take. They give at most the third.
const TRANSFER: [(&str, usize); 7] =
    [("fread", 4), ("fwrite", 4), ("read", 3), ("write", 3), ("pread", 4), ("pwrite", 4), ("send", 4)];

/// Known by name even where the file declares them itself, or not at all.
const COMMON: [&str; 13] = [
    "memcpy", "memmove", "memset", "memcmp", "strlen", "printf", "puts", "putchar", "abs", "malloc", "calloc", "free",
    "strtok_r",
];

impl Lowerer<'_, '_> {
    pub(super) fn call_external(
        &mut self,
        id: FunctionId,
        arguments: &[Argument],
        whole: &typed::Expr,
        is_wanted: bool,
    ) -> Lowering<Value> {
        let (function, span) = (self.checker.function(id), whole.span);
        let (full_name, is_priced, is_declared) =
            (function.name.clone(), function.priced.is_some(), function.is_declared);
        let builtin = full_name.strip_prefix("__builtin_");
        let name = builtin.unwrap_or(&full_name);
        if name.ends_with("setjmp") {
            let message = "`setjmp` can return twice, which is not handled; annotate a function that it calls instead";
            return Err(Refusal::unsupported(span, message));
        }
        let never_returns = function.never_returns
            || (NEVER_RETURN.contains(&name) && (builtin.is_some() || !matches!(name, "trap" | "unreachable")));
        let is_library = builtin.is_some() || function.is_standard || COMMON.contains(&name);
        let has_price = is_priced || self.meter.price(&full_name).is_some();
        let is_direct =
            matches!(&whole.kind, ExprKind::Call(callee, _) if matches!(callee.kind, ExprKind::Function(_)));
        let scan =
            Scan { span, price: self.meter.price_of_byte(name).filter(|_| is_library && is_direct && !has_price) };
        let is_free =
            self.meter.counts_library && is_library && (super::ctype::is_ctype(name) || name.ends_with("abs"));
        if scan.price.is_some() || is_free {
            self.findings.counted_calls.insert(span);
        } else if self.meter.counts_calls() && !has_price && !never_returns && !is_free {
            let why = if is_declared || is_library {
                "has no body here"
            } else {
                "is not declared, is taken for a function,"
            };
            self.note(format!("`{full_name}` {why} and is not counted"));
            self.leave_uncounted(&full_name, span);
        }
        if never_returns {
            let outcome = if self.question.measures_return {
                "returns no value, and counts as not ending"
            } else {
                "ends there, with the cost so far"
            };
            self.note(format!("a run that calls `{full_name}` {outcome}"));
            self.halt(span)?;
            return Ok(self.unknown(&whole.ty, span));
        }
        if KEEP_A_BUFFER.contains(&name) {
            let kept = arguments.iter().flat_map(|(value, _)| targets_in(value)).flatten();
            for target in kept.filter(|&target| target > RegionId::ANYWHERE) {
                self.memory.mark(self.memory[target].object, |object| &mut object.untracked);
            }
        }
        for (value, _) in arguments.iter().filter(|it| !is_read_only(&it.1) && !name.starts_with("strtok")) {
            targets_in(value).into_iter().flatten().for_each(|target| self.disturb_tokens(target, span));
        }
        let most = self.most_transferred(name, arguments, &whole.ty);
        let takes_function =
            |(_, ty): &Argument| ty.pointee().is_some_and(|target| matches!(target.kind, Kind::Function(_)));
        if is_library && !arguments.iter().any(takes_function) {
            if let Some(result) = self.call_scan(name, arguments, &whole.ty, &scan)? {
                return Ok(result);
            }
            match Plain::named(name).filter(|_| scan.price.is_some()) {
                Some(plain) if plain.goes_by_size() => self.pay_for_bytes(arguments, &scan)?,
                Some(_) => {
                    return Err(Refusal::unsupported(span, format!("`{name}` cannot be counted with these arguments")));
                }
                None => {}
            }
            let result = self.call_library(name, arguments, whole, is_wanted)?;
            return Ok(transferred(result, most));
        }
        self.call_unseen(&format!("`{full_name}`"), arguments, false, span);
        Ok(transferred(self.unseen_result(name, whole), most))
    }

    /// Firmware has allocators of its own, such as `pvPortMalloc`. What they give is assumed to overlap nothing.
    fn unseen_result(&mut self, name: &str, call: &typed::Expr) -> Value {
        let name = name.to_ascii_lowercase();
        let is_allocator = name.contains("alloc") && !name.contains("realloc") && !name.contains("dealloc");
        if is_allocator && call.ty.pointee().is_some_and(|it| it.kind == Kind::Void) {
            let pointer = self.allocate(call.span);
            self.memory[pointer.objects()[0]].may_be_old = true;
            return Value::Pointer(pointer);
        }
        let result = self.unknown(&call.ty, call.span);
        self.meet_node(&result, &call.ty);
        result
    }

    fn allocate(&mut self, span: Span) -> Pointer {
        self.memory.learned |= !std::mem::replace(&mut self.allocates, true);
        self.fresh_memory(span, span)
    }

    /// The count that `fread` or one of its kin is asked to transfer.
    fn most_transferred(&mut self, name: &str, arguments: &[Argument], result: &Type) -> Option<Expr> {
        let is_known = result.as_int().is_some() && TRANSFER.contains(&(name, arguments.len()));
        let [(first, _), _, (Value::Int(count), ty), ..] = arguments else { return None };
        if !is_known || matches!(first, Value::Pointer(_)) != name.starts_with('f') {
            return None;
        }
        let most = self.temporary("most", ty.as_int());
        self.assign(&most, count.clone());
        // Only the standard's own names cannot mean something else.
        let note = format!("`{name}` is assumed to give at most the count that it is asked for, as in POSIX");
        self.findings.assumptions.extend((!name.starts_with('f')).then(|| (most.clone(), note.into())));
        Some(Expr::Var(most))
    }

    pub(super) fn call_through_pointer(
        &mut self,
        callee: &typed::Expr,
        arguments: &[Argument],
        whole: &typed::Expr,
    ) -> Value {
        let written: Vec<&str> = self.checker.sources.text(callee.span).split_whitespace().collect();
        let what = format!("the call through `{}`", written.join(" "));
        if self.meter.counts_calls() {
            self.note(format!("{what} is not counted, as its target is not known"));
            self.leave_uncounted(&written.join(" "), whole.span);
        }
        self.call_unseen(&what, arguments, true, whole.span);
        self.unseen_result(super::last_word(&written.join(" ")), whole)
    }

    fn leave_uncounted(&mut self, name: &str, span: Span) {
        if !self.meter.has_stated_cost(span) {
            self.findings.uncounted.insert((span, name.into()));
            self.pay(Expr::integer(u8::from(self.meter.tallies_uncounted)));
        }
    }

    pub(super) fn assembly(
        &mut self,
        outputs: &[typed::Expr],
        inputs: &[typed::Expr],
        touches_memory: bool,
        span: Span,
    ) -> Lowering<()> {
        if self.meter.counts_calls() {
            self.note("inline assembly is not counted".into());
        }
        for input in inputs {
            let value = self.value(input)?;
            self.lose(&value);
        }
        for output in outputs {
            // An output may be read too.
            let place = self.place(output)?;
            let old = self.load(&place)?;
            self.lose(&old);
            self.store(&place, Value::Untracked)?;
        }
        if touches_memory {
            self.forget_reachable("inline assembly", false, span);
        }
        Ok(())
    }

    fn call_unseen(&mut self, what: &str, arguments: &[Argument], may_be_ours: bool, span: Span) {
        for (value, ty) in arguments {
            if ty.pointee().is_some_and(|target| matches!(target.kind, Kind::Function(_))) {
                self.give_up_counts();
            }
            match value {
                Value::Pointer(pointer) if is_read_only(ty) => {
                    for target in pointer.objects() {
                        self.memory.mark(self.memory[target].object, |object| &mut object.leaks);
                        self.memory.mark(self.memory[target].object, |object| &mut object.was_shown);
                        for region in self.memory.cells_in(target) {
                            self.assume(region, format!("{what} is assumed not to write through its `const` pointer"));
                        }
                    }
                }
                Value::Pointer(pointer) => {
                    self.hand_over_link(pointer);
                    self.hand_over(pointer, what);
                }
                other => self.lose(other),
            }
        }
        self.forget_reachable(what, may_be_ours, span);
    }

    /// Apart from `strtok` and streams the standard library keeps no pointers, and writes only through those that it is given.
    fn call_library(
        &mut self,
        name: &str,
        arguments: &[Argument],
        whole: &typed::Expr,
        is_wanted: bool,
    ) -> Lowering<Value> {
        let span = whole.span;
        if let Some(result) = self.known_result(name, arguments, &whole.ty, span) {
            return Ok(Value::Int(result));
        }
        if let Some(token) = self.call_tokeniser(name, arguments, &whole.ty, span)? {
            return Ok(token);
        }
        match () {
            _ if self.write_bytes(name, arguments, span)? => {}
            _ if ALLOCATE.contains(&name) => return Ok(Value::Pointer(self.allocate(span))),
            _ => {
                let written = match name {
                    "free" | "memcmp" | "strlen" | "puts" => 0,
                    "memcpy" | "memmove" | "sprintf" | "snprintf" | "vsprintf" | "vsnprintf" => 1,
                    _ if name.contains("printf") => 0,
                    _ => arguments.len(),
                };
                self.write_through(name, &arguments[..written.min(arguments.len())], span)?;
                if name.contains("printf") {
                    self.write_through(name, &self.counts_printed(name, arguments), span)?;
                }
            }
        }
        if let ("memcpy" | "memmove", Some((Value::Pointer(from), _))) = (name, arguments.get(1)) {
            from.objects()
                .into_iter()
                .for_each(|it| self.memory.mark(self.memory[it].object, |object| &mut object.leaks));
        }
        self.forget_library_state(span);
        if (is_wanted && whole.ty.pointee().is_some()) || name.starts_with("strto") {
            arguments.iter().for_each(|(value, _)| self.lose(value));
        }
        Ok(self.unknown(&whole.ty, span))
    }

    /// Such as `errno`.
    pub(super) fn forget_library_state(&mut self, span: Span) {
        for region in self.memory.cells.clone() {
            if matches!(self.memory[region].origin, Origin::Static(_))
                && self.checker.sources.file(self.memory[region].span.file).synthetic
            {
                self.forget(region, span);
            }
        }
    }
}

fn is_read_only(ty: &Type) -> bool {
    ty.pointee().is_some_and(|target| target.element().qualifiers.constant)
}

fn transferred(result: Value, most: Option<Expr>) -> Value {
    match (result, most) {
        (Value::Int(count), Some(most)) => Value::Int(Expr::Builtin(Builtin::Min, vec![count, most])),
        (result, _) => result,
    }
}
