//! Whole functions, and expressions that an annotation places inside one.

use super::{Checked, Checker, Entity, span_of};
use crate::Refusal;
use crate::preprocess::Token;
use crate::syntax::Goal;
use crate::syntax::words::text;
use crate::typed::{Body, Expr, FunctionId, Kind, Storage, Variable, VariableId};
use costdist_analysis::Severity;
use std::mem;
use std::ops::Range;

impl<'a> Checker<'a> {
    /// The function that the first unit defines under this name. A fault in its header is the refusal.
    pub fn defined_function(&mut self, name: &str) -> Checked<Option<FunctionId>> {
        let Some((item, _)) = self.units[0].outline.definition(name) else { return Ok(None) };
        match self.lookup(name) {
            Some(Entity::Function(id)) if self.function(id).definition.is_some() => {
                // It is the one that is asked about, even if it is weak and another is linked.
                self.functions[id.0].definition = Some((0, item));
                Ok(Some(id))
            }
            _ => self.header(item).map(|_| None),
        }
    }

    /// None if it has neither a body nor a `// Cost:` comment.
    pub fn body(&mut self, id: FunctionId) -> Checked<Option<Body>> {
        if let Some(known) = self.kept.as_ref().and_then(|kept| kept.checked.get(&id)) {
            return Ok(Option::clone(known));
        }
        let body = self.check_body(id)?;
        self.kept.iter_mut().for_each(|kept| drop(kept.checked.insert(id, body.clone().into())));
        Ok(body)
    }

    fn check_body(&mut self, id: FunctionId) -> Checked<Option<Body>> {
        let function = self.function(id);
        if function.definition.is_none() {
            // A definition whose header has a fault must not pass for a function with no body.
            let name = function.name.clone();
            if let Some((item, _)) = self.units[0].outline.definition(&name) {
                self.at_file_scope(0, |checker| checker.header(item))?;
            }
        }
        let Some((unit, item)) = self.function(id).definition.or(self.function(id).priced) else { return Ok(None) };
        self.at_file_scope(unit, |checker| checker.function_body(id, item).map(Some))
    }

    /// Checks the left side of a `with:` clause, which sees the function's parameters and static locals.
    pub fn entry_path(
        &mut self,
        tokens: &'a [Token],
        function: FunctionId,
        parameters: &[VariableId],
    ) -> Checked<Expr> {
        let visible = [&self.function(function).static_locals, parameters].concat();
        self.in_block(|checker| {
            for id in visible {
                let name = checker.variable(id).name.clone();
                checker.scope().names.insert(name, Entity::Variable(id));
            }
            checker.fragment(tokens)
        })
    }

    fn function_body(&mut self, id: FunctionId, index: usize) -> Checked<Body> {
        let item = &self.unit().outline.items[index];
        self.require_sound_tokens(index)?;
        self.require_known_jumps(item.tokens.clone())?;
        let header = self.header(index)?;
        let result = match &header.ty.kind {
            Kind::Function(signature) => signature.result.unqualified(),
            _ => header.ty.clone(),
        };
        self.context.blocks.push(Default::default());
        self.context.function.result = Some(result.clone());
        self.context.function.next_directive = self.unit().first_directive(item.tokens.start);
        let mut parameters = Vec::new();
        for declared in header.parameters {
            if item.definition.is_some() {
                self.require_plain_lengths(&declared)?;
            }
            let (name, storage) = (declared.name.unwrap_or_default(), Storage::Automatic);
            let (ty, span) = (declared.ty, declared.span);
            let id = self.add_variable(Variable {
                name: name.clone(),
                ty,
                span,
                storage,
                addressed: false,
                initializer: None,
            });
            self.scope().names.insert(name, Entity::Variable(id));
            parameters.push(id);
        }
        let statement = match &item.definition {
            Some(definition) => {
                let node = self.parse(definition.body..item.tokens.end, Goal::Body)?;
                self.outermost_block(&node)?
            }
            None => self.comments_before(item.tokens.start)?,
        };
        self.functions[id.0].static_locals = mem::take(&mut self.context.function.static_locals);
        Ok(Body { unit: self.context.unit, name: header.span, parameters, result, statement })
    }

    /// Refuses the valid C that the grammar would call a syntax error.
    fn require_known_jumps(&self, range: Range<usize>) -> Checked<()> {
        let tokens = &self.context.tokens[..range.end];
        match range.into_iter().find(|&at| (text(tokens, at), text(tokens, at + 1)) == ("goto", "*")) {
            Some(at) => {
                Err(Refusal::unsupported(tokens[at].span, "a computed `goto` is not handled; a `switch` would be"))
            }
            None => Ok(()),
        }
    }

    /// Refuses a function whose tokens are not what a compiler would see.
    fn require_sound_tokens(&self, index: usize) -> Checked<()> {
        let (item, tokens) = (&self.unit().outline.items[index], self.context.tokens);
        let whole = span_of(tokens, item.tokens.clone());
        let mut faults = self.unit().preprocessed.diagnostics.iter().filter(|fault| fault.severity == Severity::Error);
        if let Some(fault) = faults.find(|fault| fault.span.overlaps(whole)) {
            return Err(Refusal::error(fault.span, fault.message.clone()));
        }
        if let Some(definition) = &item.definition {
            self.require_no_gap(definition.body..item.tokens.end)?;
        }
        match item.definition.as_ref().and_then(|definition| definition.stray_brace) {
            Some(at) => Err(Refusal::error(tokens[at].span, "syntax error: this `}` closes nothing")),
            None => Ok(()),
        }
    }

    /// Fails if a missing header is included among these tokens.
    pub(super) fn require_no_gap(&self, tokens: Range<usize>) -> Checked<()> {
        let whole = span_of(self.context.tokens, tokens);
        let gap = self.unit().preprocessed.missing_headers.iter().find(|(_, span)| whole.contains(*span));
        gap.map_or(Ok(()), |(name, span)| {
            let message = format!("`{name}` is a part of this and was not found; add its folder to the include paths");
            Err(Refusal::unsupported(*span, message))
        })
    }
}
