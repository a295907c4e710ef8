//! Statements, their labels, and the comments and pragmas that speak of them.

use super::{Checked, Checker, span_of};
use crate::preprocess::DirectiveKind;
use crate::syntax::Node;
use crate::syntax::dialect::says;
use crate::syntax::words::{skip, text};
use crate::typed::{
    Charge, CostComment, Expr, ExprKind, If, Kind, LabelId, Loop, Stmt, StmtKind, Switch, Type, VariableId,
};
use crate::{Diagnostic, Refusal, Span};
use costdist_algebra::Int;
use costdist_analysis::lang;
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

#[derive(Default)]
pub struct FunctionState {
    pub result: Option<Type>,
    pub static_locals: Vec<VariableId>,
    /// The first directive that no statement has taken.
    pub next_directive: usize,
    /// With the first `goto` to it, until it is defined.
    labels: FxHashMap<Arc<str>, (LabelId, Option<Span>)>,
    label_count: usize,
    switches: Vec<Switch>,
}

/// What the directives before a statement say.
#[derive(Default)]
struct Remarks {
    comments: Vec<CostComment>,
    probability: Option<(lang::Expr, Span)>,
    bound: Option<((u64, u64), Span)>,
    limit: Option<(Expr, Span)>,
}

impl Checker<'_> {
    pub(super) fn outermost_block(&mut self, node: &Node) -> Checked<Stmt> {
        let mut block = self.statement(node)?;
        let undefined = self.context.function.labels.iter().filter_map(|(name, (_, used))| Some(((*used)?, name)));
        if let Some((span, name)) = undefined.min() {
            return Err(Refusal::error(span, format!("the label `{name}` is not defined")));
        }
        if !self.context.function.labels.is_empty() {
            block.mark_backward_jumps();
        }
        Ok(block)
    }

    /// An empty statement that holds the `// Cost:` comments before the token.
    pub(super) fn comments_before(&mut self, token: usize) -> Checked<Stmt> {
        let remarks = self.remarks(token)?;
        Ok(self.finish(StmtKind::Empty, token..token, remarks))
    }

    pub(super) fn statement_expression(&mut self, node: &Node, block: &Node) -> Checked<Expr> {
        let list = self.in_block(|checker| checker.list(&block.children))?;
        let ty = match list.last().map(|last| &last.kind) {
            Some(StmtKind::Expression(value)) => value.ty.unqualified(),
            _ => Kind::Void.into(),
        };
        Ok(self.make(node, ExprKind::Statements(list), ty))
    }

    fn list(&mut self, nodes: &[Node]) -> Checked<Vec<Stmt>> {
        let mut list = Vec::new();
        nodes.iter().try_for_each(|node| self.append(node, &mut list))?;
        Ok(list)
    }

    fn braced_list(&mut self, block: &Node) -> Checked<Vec<Stmt>> {
        self.in_block(|checker| {
            let mut list = checker.list(&block.children)?;
            list.extend(Some(checker.comments_before(block.tokens.end - 1)?).filter(|last| !last.charge.is_free()));
            Ok(list)
        })
    }

    /// Labels become statements of their own.
    fn append(&mut self, node: &Node, list: &mut Vec<Stmt>) -> Checked<()> {
        let label = match node.kind {
            "labeled_statement" => {
                let entry = self.label(self.name(node), None);
                entry.1 = None;
                entry.0
            }
            "case_statement" => {
                let shared =
                    list.last().and_then(|last| if let StmtKind::Label(id) = last.kind { Some(id) } else { None });
                let label = shared.unwrap_or_else(|| self.new_label());
                self.add_case(node, label)?;
                label
            }
            _ => {
                list.push(self.statement(node)?);
                return Ok(());
            }
        };
        if !matches!(list.last(), Some(Stmt { kind: StmtKind::Label(last), .. }) if *last == label) {
            list.push(self.finish(
                StmtKind::Label(label),
                node.tokens.start..node.tokens.start + 1,
                Remarks::default(),
            ));
        }
        node.all("").try_for_each(|inner| self.append(inner, list))
    }

    fn statement(&mut self, node: &Node) -> Checked<Stmt> {
        if let "labeled_statement" | "case_statement" = node.kind {
            // After a named label the grammar gives a `case` all statements up to the next one.
            let is_label = |inner: &&Node| matches!(inner.kind, "labeled_statement" | "case_statement");
            let mut labels = std::iter::successors(Some(node), |outer| outer.all("").next().filter(is_label));
            if labels.any(|inner| inner.kind == "case_statement" && inner.all("").count() != 1) {
                let message = "a `case` after a label needs braces around the body that it stands in";
                return Err(Refusal::unsupported(self.span(node), message));
            }
            let list = self.list(std::slice::from_ref(node))?;
            return Ok(self.finish(StmtKind::Block(list), node.tokens.clone(), Remarks::default()));
        }
        let mut remarks = self.remarks(node.tokens.start)?;
        let kind = match node.kind {
            "compound_statement" => StmtKind::Block(self.braced_list(node)?),
            "declaration" => StmtKind::Declaration(self.declaration(node)?),
            "expression_statement" => {
                let value = self.optional(node.children.first())?;
                // A macro may stand for any statement.
                if let Some(Expr { kind: ExprKind::Missing(name), span, .. }) = &value
                    && !says(&name.replace('_', ""), "fallthr")
                {
                    self.doubt(*span, self.undeclared(name));
                }
                value.map_or(StmtKind::Empty, StmtKind::Expression)
            }
            "if_statement" => {
                let condition = self.value_of(node, "condition")?;
                let then = self.statement(self.part(node, "consequence")?)?;
                let otherwise = node.child("alternative").and_then(|clause| clause.children.first());
                let otherwise = otherwise.map(|otherwise| self.statement(otherwise)).transpose()?;
                StmtKind::If(Box::new(If { condition, probability: remarks.probability.take(), then, otherwise }))
            }
            "for_statement" | "while_statement" | "do_statement" => {
                let bound = remarks.bound.take().map(|(bound, _)| bound);
                let it = self.in_block(|checker| checker.iteration(node, bound))?;
                let is_tested = it.condition.as_ref().is_some_and(|test| test.as_int().is_none());
                let probability = remarks.probability.take_if(|_| is_tested);
                StmtKind::Loop(Box::new(Loop { limit: remarks.limit.take(), probability, ..it }))
            }
            "switch_statement" => StmtKind::Switch(Box::new(self.switch(node)?)),
            "return_statement" => {
                let (value, result) = (self.optional(node.children.first())?, self.context.function.result.clone());
                StmtKind::Return(value.zip(result).map(|(value, result)| self.convert(value, &result)))
            }
            "goto_statement" => {
                StmtKind::Goto(self.label(self.name(self.part(node, "label")?), Some(self.span(node))).0)
            }
            "break_statement" => StmtKind::Break,
            "continue_statement" => StmtKind::Continue,
            "function_definition" => {
                let message =
                    "a function inside a function is not handled; move it out, or define the macro that this uses";
                return Err(Refusal::unsupported(
                    self.span(&node.children[0]),
                    message.to_owned() + &self.missing_headers(),
                ));
            }
            _ => return Err(self.unexpected(node)),
        };
        Ok(self.finish(kind, node.tokens.clone(), remarks))
    }

    fn finish(&mut self, kind: StmtKind, tokens: Range<usize>, remarks: Remarks) -> Stmt {
        if let Some((_, span)) = remarks.probability {
            self.warnings.push(Diagnostic::warning(
                span,
                "`Probability:` is not used: it must stand before an `if`, or a loop with a condition",
            ));
        }
        if let Some(span) = remarks.bound.map(|it| it.1).or(remarks.limit.map(|it| it.1)) {
            self.warnings.push(Diagnostic::warning(span, "`loopbound` is not used: it must stand before a loop"));
        }
        let charge = Charge { comments: remarks.comments, ..Charge::default() };
        Stmt { kind, span: span_of(self.context.tokens, tokens.clone()), tokens, charge }
    }

    fn optional(&mut self, node: Option<&Node>) -> Checked<Option<Expr>> {
        node.map(|node| self.value(node)).transpose()
    }

    fn iteration(&mut self, node: &Node, bound: Option<(u64, u64)>) -> Checked<Loop> {
        let (keyword, first) = (node.kind.trim_end_matches("_statement"), node.tokens.start);
        let tokens = self.context.tokens;
        let header = span_of(tokens, first..if keyword == "do" { first + 1 } else { skip(tokens, first + 1) });
        let mut start = None;
        if let Some(part) = node.child("initializer") {
            let kind = match part.kind {
                "declaration" => StmtKind::Declaration(self.declaration(part)?),
                _ => StmtKind::Expression(self.value(part)?),
            };
            start = Some(self.finish(kind, part.tokens.clone(), Remarks::default()));
        }
        let (condition, update) = (self.optional(node.child("condition"))?, self.optional(node.child("update"))?);
        let body = self.statement(self.part(node, "body")?)?;
        Ok(Loop { keyword, header, start, condition, update, body, bound, limit: None, probability: None })
    }

    fn switch(&mut self, node: &Node) -> Checked<Switch> {
        let value = self.value_of(node, "condition")?;
        let value = self.promote(value);
        self.context.function.switches.push(Switch { value, cases: Vec::new(), default: None, body: Vec::new() });
        let body = match self.part(node, "body")? {
            block if block.kind == "compound_statement" => self.braced_list(block)?,
            only => vec![self.statement(only)?],
        };
        let switch = self.context.function.switches.pop().ok_or_else(|| self.unexpected(node))?;
        Ok(Switch { body, ..switch })
    }

    fn add_case(&mut self, node: &Node, label: LabelId) -> Checked<()> {
        let Some(mut switch) = self.context.function.switches.pop() else { return Err(self.unexpected(node)) };
        match node.child("value") {
            None => switch.default = Some(label),
            Some(value) => {
                let is_range =
                    value.child("operator").is_some_and(|sign| text(self.context.tokens, sign.tokens.start) == "...");
                let (low, high) =
                    if is_range { (self.part(value, "left")?, self.part(value, "right")?) } else { (value, value) };
                let range = self.case_value(low, &switch.value.ty)?.zip(self.case_value(high, &switch.value.ty)?);
                switch.cases.push((range.ok_or_else(|| (self.name(value), self.span(value))), label));
            }
        }
        self.context.function.switches.push(switch);
        Ok(())
    }

    fn case_value(&mut self, node: &Node, ty: &Type) -> Checked<Option<Int>> {
        let value = self.value(node)?;
        Ok(if ty.as_int().is_some() { self.convert(value, ty) } else { value }.as_int().cloned())
    }

    fn new_label(&mut self) -> LabelId {
        self.context.function.label_count += 1;
        LabelId(self.context.function.label_count)
    }

    fn label(&mut self, name: Arc<str>, used: Option<Span>) -> &mut (LabelId, Option<Span>) {
        let id = self.new_label();
        self.context.function.labels.entry(name).or_insert((id, used))
    }

    /// Takes the directives up to the token.
    fn remarks(&mut self, token: usize) -> Checked<Remarks> {
        let mut remarks = Remarks::default();
        let (first, end) = (self.context.function.next_directive, self.unit().first_directive(token + 1));
        self.context.function.next_directive = first.max(end);
        for index in first..end {
            let directive = &self.unit().preprocessed.directives[index];
            match &directive.kind {
                DirectiveKind::Cost(tokens) => {
                    remarks
                        .comments
                        .push(CostComment { value: self.cost_expression(tokens, directive.span)?, directive: index });
                }
                DirectiveKind::Probability(formula, names) => {
                    remarks.probability = Some((self.probability(*formula, names)?, *formula))
                }
                DirectiveKind::LoopBound { .. } if !directive.limit.is_empty() => {
                    let is_plain = |it: &Expr| it.ty.as_int().is_some() && !it.has_effects();
                    remarks.limit =
                        self.fragment(&directive.limit).ok().filter(is_plain).map(|limit| (limit, directive.span));
                    let is_missing = |part: &Expr| matches!(part.kind, ExprKind::Missing(_));
                    if remarks.limit.take_if(|it| it.0.any(&is_missing)).is_some() || remarks.limit.is_none() {
                        let message =
                            "this loop bound is not used: its `max` is no integer that is in scope before the loop";
                        self.warnings.push(Diagnostic::warning(directive.span, message));
                    }
                }
                DirectiveKind::LoopBound { min, max } => remarks.bound = Some(((*min, *max), directive.span)),
            }
        }
        Ok(remarks)
    }
}
