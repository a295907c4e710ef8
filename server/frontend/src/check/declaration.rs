//! Declarators, and the names that declarations bring into scope.

use super::attribute::{Attributes, attributes_around, attributes_in};
use super::specifier::{Class, Specifiers};
use super::{Checked, Checker, Entity, Function, span_of};
use crate::preprocess::DirectiveKind;
use crate::syntax::declarator::declarator;
use crate::syntax::dialect::{keyword, looks_reserved, says};
use crate::syntax::words::{is_name, text};
use crate::syntax::{Goal, Meaning, Node};
use crate::typed::{
    Declarator, Expr, ExprKind, FunctionId, Initializer, Kind, Qualifiers, Signature, Storage, Type, Variable,
    VariableId,
};
use crate::{Refusal, Span};
use std::mem;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

pub struct Declared {
    pub name: Option<Arc<str>>,
    pub span: Span,
    pub ty: Type,
    /// For a function.
    pub parameters: Vec<Declared>,
    /// The lengths of its arrays that run code.
    lengths: Vec<Expr>,
    attributes: Attributes,
    /// `a[]`: the initialiser gives the length.
    open_length: bool,
    never_returns: bool,
}

impl Checker<'_> {
    /// Declares the names of a top-level item, leaving a function's body for later.
    pub(super) fn file_item(&mut self, index: usize) -> Checked<()> {
        let (unit, item) = (self.context.unit, &self.unit().outline.items[index]);
        if let Some(definition) = &item.definition {
            let declared = self.header(index)?;
            let id = self.declare_function(&declared, definition.is_static, item.tokens.start..definition.body);
            let function = &mut self.functions[id.0];
            let is_weak = |unit: usize| self.units[unit].is_weak(&function.name);
            if function.definition.is_none_or(|(earlier, _)| is_weak(earlier) && !is_weak(unit)) {
                function.definition = Some((unit, index));
            }
            return Ok(());
        }
        for declaration in &self.parse(item.tokens.clone(), Goal::Declarations)?.children {
            self.declaration(declaration)?;
            let directives = self.unit().directives_in(item.tokens.start..item.tokens.start + 1);
            let priced = directives.iter().any(|directive| matches!(directive.kind, DirectiveKind::Cost(_)));
            if let Some(name) = if priced { self.header(index)?.name } else { None }
                && let Some(&Entity::Function(id)) = self.scope().names.get(&name)
            {
                self.functions[id.0].priced.get_or_insert((unit, index));
            }
        }
        Ok(())
    }

    /// The first declarator of a definition or a prototype.
    pub(super) fn header(&mut self, index: usize) -> Checked<Declared> {
        let item = &self.unit().outline.items[index];
        let end = item.definition.as_ref().map_or(item.tokens.end - 1, |definition| definition.header_end);
        let node = self.parse(item.tokens.start..end, Goal::Header)?;
        let specifiers = self.specifiers(self.part(&node, "type")?.tokens.clone())?;
        let mut declared = self.declarator(node.child("declarator"), specifiers.ty)?;
        declared.never_returns |= specifiers.never_returns;
        if let Some(definition) = item.definition.as_ref().filter(|definition| end < definition.body) {
            self.old_style_parameters(end..definition.body, &mut declared.parameters)?;
        }
        if item.definition.is_some() {
            // In an old-style definition a name with no declaration is an `int`.
            for parameter in &mut declared.parameters {
                if let (None, Kind::Opaque(name)) = (&parameter.name, &parameter.ty.kind) {
                    (parameter.name, parameter.ty) = (Some(name.clone()), self.int().into());
                }
            }
            if let Kind::Function(signature) = &mut declared.ty.kind {
                Rc::make_mut(signature).parameters = declared.parameters.iter().map(|one| one.ty.clone()).collect();
            }
        }
        Ok(declared)
    }

    fn old_style_parameters(&mut self, range: Range<usize>, parameters: &mut [Declared]) -> Checked<()> {
        for declaration in &self.parse(range, Goal::Declarations)?.children {
            let base = self.specifiers(self.part(declaration, "type")?.tokens.clone())?.ty;
            for node in declaration.all("declarator") {
                let declared = adjusted(self.declarator(Some(node), base.clone())?);
                let is_it = |listed: &&mut Declared| matches!(&listed.ty.kind, Kind::Opaque(name) if listed.name.is_none() && declared.name.as_ref() == Some(name));
                if let Some(listed) = parameters.iter_mut().find(is_it) {
                    *listed = declared;
                }
            }
        }
        Ok(())
    }

    /// Declares the names, and gives the automatic variables among them.
    pub(super) fn declaration(&mut self, node: &Node) -> Checked<Vec<Declarator>> {
        if node.kind != "declaration" {
            return if node.tokens.len() <= 1 { Ok(Vec::new()) } else { Err(self.unexpected(node)) };
        }
        let specifiers = self.specifiers(self.part(node, "type")?.tokens.clone())?;
        let in_block = !self.context.blocks.is_empty();
        let mut automatic = Vec::new();
        for part in node.all("declarator") {
            let value = part.child("value");
            let written = if value.is_some() { part.child("declarator") } else { Some(part) };
            let mut declared = self.declarator(written, specifiers.ty.clone())?;
            let Some(name) = declared.name.clone() else { continue };
            if let Some(value) = value.filter(|_| specifiers.inferred) {
                declared.ty = self.value(value)?.ty.unqualified().qualified(specifiers.ty.qualifiers);
            }
            declared.never_returns |= specifiers.never_returns;
            if in_block {
                self.doubt_statement(node, &specifiers, &declared);
            }
            let attributes = [&specifiers.attributes[..], &declared.attributes].concat();
            declared.ty = self.realigned(&declared.ty, &attributes);
            let is_function = matches!(declared.ty.kind, Kind::Function(_));
            let lengths = if in_block { mem::take(&mut declared.lengths) } else { Vec::new() };
            let first = automatic.len();
            if specifiers.class == Class::Typedef {
                self.note_typedef(&name, &declared.ty);
                self.scope().names.insert(name.clone(), Entity::Typedef(declared.ty));
            } else if in_block
                && (is_function || specifiers.class == Class::Extern)
                && let Some(entity) = self.lookup_at_file_scope(&name)
            {
                self.scope().names.insert(name.clone(), entity);
            } else if is_function {
                self.declare_function(&declared, specifiers.class == Class::Static, node.tokens.clone());
            } else {
                let storage = match specifiers.class {
                    Class::Static | Class::Constexpr => Storage::Static,
                    // The word may stand for `static`.
                    Class::Plain if in_block && specifiers.is_suspected && self.is_fixed(value) => Storage::Static,
                    Class::Plain if in_block => Storage::Automatic,
                    _ => Storage::External,
                };
                automatic.extend(self.declare_variable(name.clone(), declared, storage, value)?);
                if specifiers.class == Class::Constexpr {
                    self.remember_constant(&name);
                }
            }
            self.apply_attributes(&name, &attributes, !is_function && specifiers.class != Class::Extern)?;
            if !lengths.is_empty() {
                automatic.insert(first, Declarator { variable: None, lengths, initializer: None, plain: false });
            }
        }
        Ok(automatic)
    }

    /// Whether there is no initialiser, or one without names.
    fn is_fixed(&self, value: Option<&Node>) -> bool {
        value.is_none_or(|value| !value.tokens.clone().any(|at| is_name(self.context.tokens, at)))
    }

    /// A macro that stands for a statement makes the next one read as a declaration, as in `LOCK count = 0;`.
    fn doubt_statement(&mut self, node: &Node, specifiers: &Specifiers, declared: &Declared) {
        let (tokens, first) = (self.context.tokens, node.tokens.start);
        let name = text(tokens, first);
        if !is_name(tokens, first) || keyword(name).is_some() || self.meaning(name) != Meaning::Undeclared {
            return;
        }
        let is_taken = |name: &Arc<str>| self.meaning(name) != Meaning::Undeclared;
        let is_use = matches!(declared.ty.kind, Kind::Function(_)) || declared.name.as_ref().is_some_and(is_taken);
        let is_call = text(tokens, first + 1) == "(" && !says(name, "align") && !says(name, "section");
        let is_only_type = matches!(specifiers.ty.kind, Kind::Opaque(_)) && !name.ends_with("_t");
        if (is_call && looks_reserved(name)) || (is_use && is_only_type) {
            self.doubt(tokens[first].span, self.undeclared(name));
        }
    }

    fn remember_constant(&mut self, name: &str) {
        if let Some(&Entity::Variable(id)) = self.scope().names.get(name)
            && self.variable(id).ty.as_int().is_some()
            && let Some([(_, value)]) = self.variable(id).initializer.as_deref().map(Vec::as_slice)
            && let Some(value) = value.as_int()
        {
            self.constants.insert(id, value.clone());
        }
    }

    fn declare_variable(
        &mut self,
        name: Arc<str>,
        declared: Declared,
        storage: Storage,
        value: Option<&Node>,
    ) -> Checked<Option<Declarator>> {
        let id = self.variable_for(name, &declared, storage);
        let is_constant = declared.ty.element().qualifiers.constant;
        let wanted = storage == Storage::Automatic || is_constant || declared.open_length;
        let mut initializer: Option<Initializer> = None;
        if let Some(value) = value.filter(|value| wanted && self.require_no_gap(value.tokens.clone()).is_ok()) {
            let (parts, length) = self.initializer(value, &declared.ty)?;
            if let Kind::Array(_, open @ None) = &mut self.variables[id.0].ty.kind {
                let is_unknown_string = matches!(&parts[..], [(_, only)] if only.ty.is_array() && length == 0);
                *open = Some(length).filter(|_| declared.open_length && !is_unknown_string);
            }
            initializer = Some(parts);
        }
        if storage != Storage::Automatic {
            // Bounds serve better than a refusal for what another file lacks.
            let is_missing = |part: &Expr| matches!(part.kind, ExprKind::Missing(_));
            initializer.take_if(|parts| self.context.unit > 0 && parts.iter().any(|(_, value)| value.any(&is_missing)));
            if is_constant && initializer.is_some() && !self.is_contested(self.variable(id)) {
                self.variables[id.0].initializer = initializer.map(Rc::new);
            }
            return Ok(None);
        }
        let plain = match (value, initializer.as_deref()) {
            (Some(node), Some([(path, value)])) if node.kind != "initializer_list" && path.is_empty() => {
                let may_be_pointer = matches!(declared.ty.kind, Kind::Pointer(_) | Kind::Opaque(_));
                let is_fixed = !value.any(&|part| matches!(part.kind, ExprKind::Variable(_) | ExprKind::Function(_)));
                !(may_be_pointer && is_fixed)
            }
            _ => false,
        };
        Ok(Some(Declarator { variable: Some(id), lengths: Vec::new(), initializer, plain }))
    }

    /// A new variable, or the one that an earlier declaration made.
    fn variable_for(&mut self, name: Arc<str>, declared: &Declared, storage: Storage) -> VariableId {
        let at_file_scope = self.context.blocks.is_empty();
        let addressed = storage != Storage::Automatic && self.unit().addressed().contains(&name);
        let earlier = if at_file_scope { self.scope().names.get(&name).cloned() } else { None };
        let id = match earlier.or_else(|| self.linked.get(&name).filter(|_| storage == Storage::External).cloned()) {
            Some(Entity::Variable(id)) => {
                let variable = &mut self.variables[id.0];
                variable.addressed |= addressed;
                if variable.ty.count().is_none() {
                    variable.ty = declared.ty.clone();
                }
                id
            }
            _ => {
                let (ty, span) = (declared.ty.clone(), declared.span);
                let id =
                    self.add_variable(Variable { name: name.clone(), ty, span, storage, addressed, initializer: None });
                if storage == Storage::External {
                    self.linked.insert(name.clone(), Entity::Variable(id));
                } else if storage == Storage::Static && !at_file_scope {
                    self.context.function.static_locals.push(id);
                }
                id
            }
        };
        self.scope().names.insert(name, Entity::Variable(id));
        id
    }

    fn declare_function(&mut self, declared: &Declared, is_static: bool, tokens: Range<usize>) -> FunctionId {
        let name = declared.name.clone().unwrap_or_default();
        let signature = match &declared.ty.kind {
            Kind::Function(signature) => signature.clone(),
            _ => Rc::new(Signature { result: declared.ty.clone(), parameters: Vec::new() }),
        };
        let file = declared.span.file;
        let is_standard = self.sources.file(file).synthetic || self.unit().preprocessed.is_standard(&name, file);
        let id = self.function_named(name, signature, is_static);
        self.functions[id.0].is_standard |= is_standard;
        self.functions[id.0].is_declared = true;
        self.functions[id.0].never_returns |= self.has_attribute(tokens.clone(), &["noreturn"])
            || declared.never_returns
            || self.context.tokens[tokens].iter().any(|token| &*token.text == "_Noreturn");
        id
    }

    /// A new function, or the one that an earlier declaration made.
    pub(super) fn function_named(&mut self, name: Arc<str>, signature: Rc<Signature>, is_static: bool) -> FunctionId {
        let earlier = self.file_scopes[self.context.unit].names.get(&name);
        let id = match earlier.or(self.linked.get(&name).filter(|_| !is_static)) {
            Some(&Entity::Function(id)) => {
                if self.functions[id.0].signature.parameters.len() < signature.parameters.len() {
                    self.functions[id.0].signature = signature;
                }
                id
            }
            _ => {
                let id = FunctionId(self.functions.len());
                let (definition, priced, static_locals) = (None, None, Vec::new());
                let name = name.clone();
                if !is_static {
                    self.linked.insert(name.clone(), Entity::Function(id));
                }
                self.functions.push(Function {
                    name,
                    signature,
                    never_returns: false,
                    is_standard: false,
                    is_declared: false,
                    definition,
                    priced,
                    static_locals,
                });
                id
            }
        };
        self.scope().names.insert(name, Entity::Function(id));
        id
    }

    /// Applies a declarator, named or abstract, to the type that its specifiers give.
    pub(super) fn declarator(&mut self, mut next: Option<&Node>, ty: Type) -> Checked<Declared> {
        let written = next.map(|node| node.tokens.clone()).filter(|tokens| !tokens.is_empty());
        let trailing = written.iter().flat_map(|written| declarator(self.context.tokens, written.start).trailing);
        let effects = self.effects(trailing.map(|word| word.start));
        let attributes = written.map(|tokens| attributes_around(self.context.tokens, tokens)).unwrap_or_default();
        let (ty, span, parameters, lengths) = (self.retyped(ty, &attributes), Span::default(), Vec::new(), Vec::new());
        let never_returns = effects.never_returns;
        let mut declared =
            Declared { name: None, span, ty, parameters, lengths, attributes, open_length: false, never_returns };
        while let Some(node) = next {
            declared.span = self.span(node);
            next = node.child("declarator");
            match node.kind.trim_start_matches("abstract_") {
                "pointer_declarator" => {
                    declared.ty = Type::pointer_to(declared.ty).qualified(self.pointer_qualifiers(node.tokens.start));
                    declared.open_length = false;
                }
                "array_declarator" => {
                    let size = node.child("size").map(|size| self.expression(size)).transpose()?;
                    let length = size.as_ref().and_then(|size| u64::try_from(size.as_int()?).ok());
                    declared.ty = Kind::Array(Rc::new(declared.ty), length).into();
                    declared.open_length = size.is_none();
                    declared.lengths.extend(size.filter(|size| self.runs_code(size)));
                }
                "function_declarator" => {
                    let list = self.part(node, "parameters")?;
                    declared.parameters = self.parameters(list)?;
                    let parameters = declared.parameters.iter().map(|parameter| parameter.ty.clone()).collect();
                    declared.ty = Kind::Function(Rc::new(Signature { result: declared.ty, parameters })).into();
                }
                "parenthesized_declarator" => next = node.children.first(),
                _ => declared.name = (!node.tokens.is_empty()).then(|| self.name(node)),
            }
        }
        if !matches!(declared.ty.kind, Kind::Function(_)) {
            // Nothing else can change a constant at a fixed address.
            let volatile = effects.qualifiers.volatile && !declared.ty.element().qualifiers.constant;
            let realigned = effects.packing.is_some();
            declared.ty = declared.ty.qualified(Qualifiers { volatile, realigned, ..effects.qualifiers });
        }
        Ok(declared)
    }

    fn parameters(&mut self, list: &Node) -> Checked<Vec<Declared>> {
        let mut parameters = Vec::new();
        for node in list.children.iter().filter(|node| node.kind != "variadic_parameter") {
            let specifiers = node.child("type").unwrap_or(node).tokens.clone();
            let base = self.specifiers(specifiers.clone())?.ty;
            let mut declared = adjusted(self.declarator(node.child("declarator"), base)?);
            if declared.name.is_none() {
                declared.span = span_of(self.context.tokens, specifiers);
            }
            if declared.ty.kind != Kind::Void {
                parameters.push(declared);
            }
        }
        Ok(parameters)
    }

    /// The type in a cast or a `sizeof`.
    pub(super) fn type_name(&mut self, node: &Node) -> Checked<Type> {
        let base = self.specifiers(self.part(node, "type")?.tokens.clone())?.ty;
        let declared = self.declarator(node.child("declarator"), base)?;
        self.require_plain_lengths(&declared)?;
        Ok(self.realigned(&declared.ty, &attributes_in(self.context.tokens, node.tokens.clone())))
    }

    /// Whether an array's length has effects. An undeclared name that is called there is taken for a macro.
    pub(super) fn runs_code(&self, length: &Expr) -> bool {
        length.any(&|part| match &part.kind {
            ExprKind::Call(callee, _) => {
                !matches!(callee.kind, ExprKind::Function(id) if !self.function(id).is_declared)
            }
            ExprKind::Assign(..) | ExprKind::Update(_) | ExprKind::Statements(_) => true,
            _ => false,
        })
    }

    /// Only a declaration in a block has a place to evaluate lengths.
    pub(super) fn require_plain_lengths(&self, declared: &Declared) -> Checked<()> {
        declared.lengths.first().map_or(Ok(()), |length| Err(unhandled_length(length)))
    }
}

pub fn unhandled_length(expression: &Expr) -> Refusal {
    let message = "a call or an assignment is not handled in this array of variable length; compute it beforehand";
    Refusal::unsupported(expression.span, message)
}

/// A parameter declared as an array or a function is a pointer.
fn adjusted(mut parameter: Declared) -> Declared {
    match &parameter.ty.kind {
        Kind::Array(element, _) => parameter.ty = Kind::Pointer(element.clone()).into(),
        Kind::Function(_) => parameter.ty = Type::pointer_to(parameter.ty),
        _ => {}
    }
    parameter
}
