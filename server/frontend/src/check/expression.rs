//! Expressions, apart from the rules for operators.

use super::declaration::unhandled_length;
use super::{Checked, Checker, Entity};
use crate::Refusal;
use crate::preprocess::TokenKind;
use crate::syntax::words::{Word, closing, find_outside, text, word};
use crate::syntax::{Goal, MAX_TOKENS, Node};
use crate::typed::{Expr, ExprKind, IntType, Kind, Qualifiers, Signature, Storage, Type, Variable};
use std::rc::Rc;
use std::sync::Arc;

impl Checker<'_> {
    /// Leaves arrays and functions as they are.
    pub(super) fn expression(&mut self, node: &Node) -> Checked<Expr> {
        match node.kind {
            "identifier" | "number_literal" => self.leaf(node),
            "parenthesized_expression" => match &node.children[..] {
                [block] if block.kind == "compound_statement" => self.statement_expression(node, block),
                [inner] => self.expression(inner),
                _ => Err(self.unexpected(node)),
            },
            "binary_expression" => self.binary(node),
            "unary_expression" | "pointer_expression" => self.unary(node),
            "assignment_expression" | "update_expression" => self.assignment(node),
            "conditional_expression" => self.conditional(node),
            "subscript_expression" => self.subscript(node),
            "field_expression" => self.member(node),
            "call_expression" => self.call(node),
            "sizeof_expression" | "alignof_expression" => self.size_query(node),
            "generic_expression" => self.selection(node),
            "compound_literal_expression" => self.compound_literal(node),
            "cast_expression" => {
                let ty = self.type_name(self.part(node, "type")?)?;
                let value = self.value_of(node, "value")?;
                Ok(self.placed(node, |checker| checker.convert(value, &ty)))
            }
            "comma_expression" => {
                let (left, right) = (self.value_of(node, "left")?, self.value_of(node, "right")?);
                let ty = right.ty.unqualified();
                Ok(self.make(node, ExprKind::Comma(Box::new(left), Box::new(right)), ty))
            }
            _ => Err(self.unexpected(node)),
        }
    }

    /// An expression whose value is used.
    pub(super) fn value(&mut self, node: &Node) -> Checked<Expr> {
        let expression = self.expression(node)?;
        Ok(self.decay(expression))
    }

    pub(super) fn value_of(&mut self, node: &Node, field: &str) -> Checked<Expr> {
        self.value(self.part(node, field)?)
    }

    /// The expression, taken to be written at `node`.
    pub(super) fn placed(&mut self, node: &Node, make: impl FnOnce(&mut Self) -> Expr) -> Expr {
        Expr { span: self.span(node), tokens: node.tokens.clone(), ..make(self) }
    }

    pub(super) fn decay(&mut self, expression: Expr) -> Expr {
        if let ExprKind::Variable(id) = expression.kind
            && let Some(value) = self.constants.get(&id)
        {
            return Expr { kind: ExprKind::Int(value.clone()), ..expression };
        }
        match expression.ty.kind.clone() {
            Kind::Array(element, _) => self.address(expression, Kind::Pointer(element).into()),
            Kind::Function(_) => {
                let ty = Type::pointer_to(expression.ty.clone());
                self.address(expression, ty)
            }
            _ => expression,
        }
    }

    pub(super) fn address(&mut self, place: Expr, ty: Type) -> Expr {
        let mut whole = &place;
        while let ExprKind::Member(outer, _) = &whole.kind {
            whole = outer;
        }
        if let ExprKind::Variable(id) | ExprKind::Literal(id, _) = whole.kind
            && self.variable(id).storage == Storage::Automatic
        {
            self.variables[id.0].addressed = true;
        }
        let may_be_null = match place.kind {
            ExprKind::Variable(id) => self.may_be_absent(&Entity::Variable(id)),
            ExprKind::Function(id) => self.may_be_absent(&Entity::Function(id)),
            _ => false,
        };
        around(place, ty, |place| if may_be_null { ExprKind::Untracked } else { ExprKind::Address(place) })
    }

    pub(super) fn dereference(&mut self, pointer: Expr) -> Expr {
        let ty = match &pointer.ty.kind {
            Kind::Pointer(target) => (**target).clone(),
            _ => opaque_like(&pointer.ty, "the type of a pointer"),
        };
        around(pointer, ty, ExprKind::Deref)
    }

    /// The type of what a `sizeof` node is applied to.
    pub(super) fn operand_type(&mut self, node: &Node) -> Checked<Type> {
        match (node.child("value"), node.children.first()) {
            (Some(value), _) => {
                // An operand of variable length is evaluated.
                let operand = self.expression(value)?;
                if operand.ty.count().is_none() && self.runs_code(&operand) {
                    return Err(unhandled_length(&operand));
                }
                // A member may be packed or aligned.
                let realigned = matches!(operand.kind, ExprKind::Member(..)) && self.text(node).contains("lignof");
                Ok(operand.ty.qualified(Qualifiers { realigned, ..Qualifiers::default() }))
            }
            (None, Some(descriptor)) => self.type_name(descriptor),
            (None, None) => Err(self.unexpected(node)),
        }
    }

    fn leaf(&mut self, node: &Node) -> Checked<Expr> {
        let Some(token) = self.context.tokens.get(node.tokens.start) else { return Err(self.unexpected(node)) };
        let (kind, ty) = match token.kind {
            TokenKind::Number => return self.number(node),
            TokenKind::Character => return Ok(self.character(node)),
            TokenKind::String => return self.require_short(node).map(|()| self.string(node)),
            _ if word(token) == Some(Word::Asm) => return self.assembly(node),
            _ if node.tokens.len() > 1 => (ExprKind::Untracked, self.type_of_builtin(node)?),
            _ => match self.lookup(&token.text).map(|it| self.require_handled(&it).map(|()| it)).transpose()? {
                Some(Entity::Variable(id)) if self.constants.contains_key(&id) && !self.follows_ampersand(node) => {
                    (ExprKind::Int(self.constants[&id].clone()), self.variable(id).ty.clone())
                }
                Some(Entity::Variable(id)) => (ExprKind::Variable(id), self.variable(id).ty.clone()),
                Some(Entity::Function(id)) => {
                    (ExprKind::Function(id), Kind::Function(self.function(id).signature.clone()).into())
                }
                Some(Entity::Constant(value, ty)) => (ExprKind::Int(value), ty.into()),
                Some(Entity::Typedef(_)) | None => {
                    let name = self.unknown_enumerators.get(&token.text).unwrap_or(&token.text);
                    (ExprKind::Missing(name.clone()), Kind::Opaque(name.clone()).into())
                }
            },
        };
        Ok(self.make(node, kind, ty))
    }

    fn follows_ampersand(&self, node: &Node) -> bool {
        let before = self.context.tokens[..node.tokens.start].iter().rfind(|token| &*token.text != "(");
        before.is_some_and(|token| &*token.text == "&")
    }

    fn require_short(&self, string: &Node) -> Checked<()> {
        let bytes: usize = self.context.tokens[string.tokens.clone()].iter().map(|token| token.text.len()).sum();
        if bytes > MAX_TOKENS {
            let message = format!("this string is longer than the limit of {MAX_TOKENS} bytes");
            return Err(Refusal::unsupported(self.span(string), message));
        }
        Ok(())
    }

    /// The built-ins that take a type.
    fn type_of_builtin(&mut self, node: &Node) -> Checked<Type> {
        if !self.text(node).ends_with("va_arg") {
            return Ok(IntType::pointer_sized(false, self.model).into());
        }
        let comma = find_outside(&self.context.tokens[..node.tokens.end], node.tokens.start + 2, ",");
        let header = self.parse((comma + 1).min(node.tokens.end - 1)..node.tokens.end - 1, Goal::Header);
        match header {
            Ok(header) => self.type_name(&header),
            Err(_) => Ok(Type::pointer_to(Kind::Void.into())),
        }
    }

    fn assembly(&mut self, node: &Node) -> Checked<Expr> {
        let tokens = &self.context.tokens[..node.tokens.end];
        if tokens[node.tokens.clone()].iter().any(|token| &*token.text == "goto") {
            let message =
                "`asm goto` may jump anywhere; put it in a function with no body here, and give that a `// Cost:`";
            return Err(Refusal::unsupported(self.span(node), message));
        }
        let (mut outputs, mut inputs, mut constraint) = (Vec::new(), Vec::new(), String::new());
        let mut at = node.tokens.start;
        while at < tokens.len() {
            match closing(tokens, at).filter(|_| text(tokens, at) == "(" && !constraint.is_empty()) {
                Some(close) => {
                    let operand = self.expression_at(at + 1..close)?;
                    if constraint.starts_with(['=', '+']) {
                        outputs.push(operand);
                    } else if constraint == "m" {
                        let ty = Type::pointer_to(operand.ty.clone());
                        inputs.push(self.address(operand, ty));
                    } else {
                        inputs.push(self.decay(operand));
                    }
                    (at, constraint) = (close, String::new());
                }
                None if tokens[at].kind == TokenKind::String => constraint += tokens[at].text.trim_matches('"'),
                None => constraint.clear(),
            }
            at += 1;
        }
        let touches_memory = tokens[node.tokens.clone()].iter().any(|token| &*token.text == "\"memory\"");
        Ok(self.make(node, ExprKind::Assembly(outputs, inputs, touches_memory), Kind::Void.into()))
    }

    fn member(&mut self, node: &Node) -> Checked<Expr> {
        let mut whole = self.expression(self.part(node, "argument")?)?;
        if self.text(self.part(node, "operator")?) == "->" {
            let pointer = self.decay(whole);
            whole = self.dereference(pointer);
        }
        let name = self.text(self.part(node, "field")?);
        let Kind::Record(id) = whole.ty.kind else {
            let ty = opaque_like(&whole.ty, &format!("the member {name}"));
            return Ok(self.placed(node, |_| around(whole, ty, |whole| ExprKind::Member(whole, None))));
        };
        let Some(path) = self.member_path(id, name) else {
            let spelling = self.record_spelling(id);
            let missing = if self.fields(id).is_some() { format!("{name} in {spelling}").into() } else { spelling };
            let ty = Kind::Opaque(missing).into();
            return Ok(self.placed(node, |_| around(whole, ty, |whole| ExprKind::Member(whole, None))));
        };
        for index in path {
            if let Kind::Record(id) = whole.ty.kind
                && let Some(fields) = self.fields(id)
            {
                let ty = fields[index].ty.qualified(whole.ty.qualifiers);
                whole = self.make(node, ExprKind::Member(Box::new(whole), Some(index)), ty);
            }
        }
        Ok(whole)
    }

    fn call(&mut self, node: &Node) -> Checked<Expr> {
        let function = self.part(node, "function")?;
        let mut arguments = Vec::new();
        for argument in &self.part(node, "arguments")?.children {
            arguments.push(self.value(argument)?);
        }
        match (self.text(function), arguments.is_empty()) {
            ("__builtin_expect" | "__builtin_assume_aligned", false) => {
                return Ok(self.placed(node, |_| arguments.swap_remove(0)));
            }
            ("__builtin_constant_p", false) => {
                let is_constant = u8::from(arguments[0].as_int().is_some());
                return Ok(self.make(node, ExprKind::Int(is_constant.into()), self.int().into()));
            }
            _ => {}
        }
        let mut callee = self.expression(function)?;
        if let ExprKind::Missing(name) = &callee.kind {
            let signature = Rc::new(Signature { result: self.int().into(), parameters: Vec::new() });
            let id = self.function_named(name.clone(), signature, false);
            callee =
                self.make(function, ExprKind::Function(id), Kind::Function(self.function(id).signature.clone()).into());
        }
        if matches!(callee.kind, ExprKind::Function(id) if !self.function(id).is_declared) {
            arguments = self.macro_arguments(function, arguments);
        }
        if !matches!(callee.kind, ExprKind::Function(_)) {
            callee = self.decay(callee);
        }
        let result = match callee.ty.pointee().unwrap_or(&callee.ty).kind.clone() {
            Kind::Function(signature) => {
                let mut types = signature.parameters.iter();
                let mut convert = |argument: Expr| match types.next() {
                    Some(ty) if !matches!(ty.kind, Kind::Opaque(_)) => self.convert(argument, ty),
                    _ => argument,
                };
                arguments = arguments.into_iter().map(&mut convert).collect();
                signature.result.unqualified()
            }
            _ => opaque_like(&callee.ty, "the type of a function"),
        };
        Ok(self.make(node, ExprKind::Call(Box::new(callee), arguments), result))
    }

    fn size_query(&mut self, node: &Node) -> Checked<Expr> {
        let ty = self.operand_type(node)?;
        let bytes = match self.text(node) {
            "sizeof" => self.size(&ty),
            keyword => self.alignment_asked(&ty, keyword.starts_with("__") || node.child("value").is_some()),
        };
        let kind = match (bytes, &ty.element().kind) {
            (Some(bytes), _) => ExprKind::Int(bytes.into()),
            (None, Kind::Opaque(name)) => ExprKind::Missing(name.clone()),
            (None, _) => ExprKind::Untracked,
        };
        Ok(self.make(node, kind, IntType::pointer_sized(false, self.model).into()))
    }

    /// `_Generic`.
    fn selection(&mut self, node: &Node) -> Checked<Expr> {
        let Some((controlling, associations)) = node.children.split_first() else { return Err(self.unexpected(node)) };
        let (mut ty, mut fitting, mut default) = (self.value(controlling)?.ty, Vec::new(), None);
        // A string literal cannot be changed, but its type does not say so.
        let operand = &self.context.tokens[controlling.tokens.clone()];
        let is_literal = operand.iter().all(|it| it.kind == TokenKind::String || matches!(&*it.text, "(" | ")"));
        let is_const_in_doubt =
            !is_literal && operand.iter().any(|it| it.kind == TokenKind::String || &*it.text == "?");
        if is_literal {
            ty = ty.pointee().map_or(ty.clone(), |character| Type::pointer_to(character.unqualified()));
        }
        for association in associations.chunks_exact(2) {
            if self.text(&association[0]) == "default" {
                default = Some(&association[1]);
                continue;
            }
            let choice = self.type_name(&association[0])?;
            if is_const_in_doubt && choice.pointee().zip(ty.pointee()).is_some_and(|(a, b)| a.kind == b.kind) {
                let message = "whether this points to `const` is not followed; put it in a variable first";
                return Err(Refusal::unsupported(self.span(controlling), message));
            }
            fitting.extend((choice.kind == ty.kind).then_some(&association[1]));
        }
        if fitting.len() > 1 {
            let message = "two choices of this `_Generic` cannot be told apart, as enumerations are taken for integers";
            return Err(Refusal::unsupported(self.span(node), message));
        }
        let message = "no choice of this `_Generic` fits the type of its operand";
        match fitting.pop().or(default).filter(|_| !matches!(ty.kind, Kind::Opaque(_))) {
            Some(chosen) => self.expression(chosen),
            None => Err(Refusal::unsupported(self.span(node), format!("{message}{}", self.missing_headers()))),
        }
    }

    fn compound_literal(&mut self, node: &Node) -> Checked<Expr> {
        let mut ty = self.type_name(self.part(node, "type")?)?;
        let (parts, length) = self.initializer(self.part(node, "value")?, &ty)?;
        if let Kind::Array(_, open @ None) = &mut ty.kind {
            *open = Some(length);
        }
        let (name, span) = ("literal".into(), self.span(node));
        let variable =
            Variable { name, ty: ty.clone(), span, storage: Storage::Automatic, addressed: false, initializer: None };
        let id = self.add_variable(variable);
        Ok(self.make(node, ExprKind::Literal(id, parts), ty))
    }
}

/// A node at the same place as its only operand.
pub fn around(operand: Expr, ty: Type, kind: impl FnOnce(Box<Expr>) -> ExprKind) -> Expr {
    let (span, tokens) = (operand.span, operand.tokens.clone());
    Expr { kind: kind(Box::new(operand)), ty, span, tokens, charge: None }
}

/// The type of an operation that makes no sense on `ty`: unknown for the same reason, or else for want of `what`.
pub fn opaque_like(ty: &Type, what: &str) -> Type {
    Kind::Opaque(if let Kind::Opaque(name) = &ty.kind { name.clone() } else { Arc::from(what) }).into()
}
