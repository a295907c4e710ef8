//! Expressions whose truth is wanted.

use super::{Lowerer, Lowering, Value};
use crate::Span;
use crate::flow::{Label, Stmt, build};
use crate::typed::{self, ExprKind, Kind, Type};
use costdist_analysis::lang::Expr;

impl Lowerer<'_, '_> {
    pub(super) fn condition(&mut self, expression: &typed::Expr) -> Lowering<Expr> {
        self.pay_for(expression)?;
        self.test(expression)
    }

    /// The expression's own charge has been paid.
    pub(super) fn test(&mut self, expression: &typed::Expr) -> Lowering<Expr> {
        let span = expression.span;
        Ok(match &expression.kind {
            ExprKind::Not(operand) => build::not(self.condition(operand)?),
            ExprKind::And(first, second) => self.both(first, second, |condition| condition)?,
            ExprKind::Or(first, second) => build::not(self.both(first, second, build::not)?),
            ExprKind::Compare(relation, left, right) => match &left.ty.kind {
                Kind::Pointer(_) => {
                    let (left, right) = (self.pointer(left)?, self.pointer(right)?);
                    self.compare_pointers(*relation, left, right, span)
                }
                Kind::Float(_) => {
                    self.effects(left)?;
                    self.effects(right)?;
                    self.unknown_condition(span)
                }
                Kind::Opaque(name) => {
                    self.effects(left)?;
                    self.effects(right)?;
                    let (name, span) = expression.first_opaque().unwrap_or((name, span));
                    build::is_true(self.missing(name, span))
                }
                _ => build::compare(*relation, self.number(left)?, self.number(right)?),
            },
            _ => {
                let value = self.evaluate(expression, true)?;
                self.truth(value, &expression.ty, span)
            }
        })
    }

    pub(super) fn truth(&mut self, value: Value, ty: &Type, span: Span) -> Expr {
        match value {
            Value::Pointer(pointer) => build::not(self.is_null(&pointer, span)),
            _ if ty.is_float() => self.unknown_condition(span),
            other => build::is_true(self.as_number(other, ty, span)),
        }
    }

    /// Leaves the block unless the condition holds.
    pub(super) fn require(&mut self, expression: &typed::Expr, label: Label) -> Lowering<()> {
        self.pay_for(expression)?;
        let (holds, span) = match &expression.kind {
            ExprKind::And(first, second)
                if second.has_effects() || expression.any(&|part| part.charge.is_some()) || self.has_shapes() =>
            {
                self.require(first, label)?;
                return self.require(second, label);
            }
            _ => (self.test(expression)?, expression.span),
        };
        self.exit_when(build::not(holds), label, span);
        Ok(())
    }

    /// Reading a string or a node makes statements, as an effect does.
    pub(super) fn has_shapes(&self) -> bool {
        !self.memory.texts.is_empty() || !self.memory.chains.is_empty()
    }

    /// A test that `// Probability:` may decide in place of its value.
    pub(super) fn likely(&mut self, test: &typed::Expr, probability: Option<&(Expr, Span)>) -> Lowering<Expr> {
        let condition = self.condition(test)?;
        let Some((formula, span)) = probability else { return Ok(condition) };
        self.findings.probabilities.push((formula.clone(), *span));
        Ok(build::equals(super::draw::flip(formula.clone()), 1))
    }

    pub(super) fn exit_when(&mut self, condition: Expr, label: Label, span: Span) {
        let site = self.sites.at(span);
        self.emit(Stmt::branch(condition, vec![Stmt::Exit(label)], Vec::new(), site));
    }

    /// Whether `sense` of both holds; the second is evaluated only if that of the first does.
    fn both(&mut self, first: &typed::Expr, second: &typed::Expr, sense: fn(Expr) -> Expr) -> Lowering<Expr> {
        let left = sense(self.condition(first)?);
        let (right, mut effects) = self.nested(|this| this.condition(second).map(sense))?;
        if effects.is_empty() {
            return Ok(build::and(left, right));
        }
        let (holds, site) = (self.temporary("holds", None), self.sites.at(first.span));
        effects.push(Stmt::Assign(holds.clone(), build::indicator(right)));
        self.emit(Stmt::branch(left, effects, vec![Stmt::Assign(holds.clone(), Expr::integer(0))], site));
        Ok(build::equals(Expr::Var(holds), 1))
    }
}
