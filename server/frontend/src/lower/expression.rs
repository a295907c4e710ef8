//! Expressions: their effects become statements, and their values pure expressions.

use super::access::Place;
use super::memory::{Origin, RegionId};
use super::pointer::Pointer;
use super::{Lowerer, Lowering, Value};
use crate::Span;
use crate::flow::{self, Stmt, build};
use crate::typed::{self, ExprKind, Kind, Operator, Rank, StmtKind, Type, Update, arithmetic};
use costdist_algebra::Int;
use costdist_analysis::lang::Expr;

impl Lowerer<'_, '_> {
    pub(super) fn value(&mut self, expression: &typed::Expr) -> Lowering<Value> {
        self.pay_for(expression)?;
        self.evaluate(expression, true)
    }

    pub(super) fn effects(&mut self, expression: &typed::Expr) -> Lowering<()> {
        self.pay_for(expression)?;
        self.evaluate(expression, false).map(drop)
    }

    pub(super) fn number(&mut self, expression: &typed::Expr) -> Lowering<Expr> {
        let value = self.value(expression)?;
        Ok(self.as_number(value, &expression.ty, expression.span))
    }

    pub(super) fn pointer(&mut self, expression: &typed::Expr) -> Lowering<Pointer> {
        let value = self.value(expression)?;
        Ok(self.as_pointer(value, &expression.ty, expression.span))
    }

    pub(super) fn pay_for(&mut self, expression: &typed::Expr) -> Lowering<()> {
        expression.charge.as_ref().map_or(Ok(()), |charge| self.charge(charge))
    }

    pub(super) fn as_number(&mut self, value: Value, ty: &Type, span: Span) -> Expr {
        match (value, &ty.kind) {
            (Value::Int(number), _) => number,
            (_, Kind::Opaque(name)) => self.missing(name, span),
            (_, Kind::Int(int)) => self.unknown_int(*int, span),
            _ => self.unknown_number(span),
        }
    }

    pub(super) fn as_pointer(&mut self, value: Value, ty: &Type, span: Span) -> Pointer {
        match value {
            Value::Pointer(pointer) => pointer,
            Value::Int(number) if build::is_zero(&number) => Pointer::start_of(RegionId::NULL),
            Value::Int(number) => match build::constant(&number) {
                Some(address) => self.fixed_address(address, span),
                None => Pointer::to(RegionId::ANYWHERE, self.unknown_number(span)),
            },
            other => Pointer::to(RegionId::ANYWHERE, self.as_number(other, ty, span)),
        }
    }

    /// A pointer to memory that no other name reaches.
    pub(super) fn fresh_memory(&mut self, origin: Span, span: Span) -> Pointer {
        let region = self.memory.object(Origin::Fresh(origin), "", &Kind::Void.into(), span, None);
        let address = self.unknown_number(span);
        Pointer::to(region, self.pin(address, None))
    }

    pub(super) fn convert(&mut self, value: Value, from: &Type, to: &Type, span: Span) -> Value {
        match (&from.kind, &to.kind) {
            (_, Kind::Void) => Value::Untracked,
            (Kind::Int(from_int), Kind::Int(to)) => {
                Value::Int(arithmetic::convert(self.as_number(value, from, span), *from_int, *to))
            }
            (_, Kind::Int(to)) if to.rank == Rank::Bool => Value::Int(build::indicator(self.truth(value, from, span))),
            (Kind::Opaque(_), Kind::Int(_)) => Value::Int(self.as_number(value, from, span)),
            (Kind::Pointer(_), Kind::Int(int)) => {
                self.lose(&value);
                let address = if let Value::Pointer(pointer) = &value { self.address(pointer, *int) } else { None };
                Value::Int(address.unwrap_or_else(|| self.unknown_int(*int, span)))
            }
            (_, Kind::Pointer(_)) => Value::Pointer(self.as_pointer(value, from, span)),
            (Kind::Record(_), Kind::Record(_)) if self.same_type(from, to) => value,
            _ => {
                self.lose(&value);
                self.unknown(to, span)
            }
        }
    }

    /// The expression's own charge has been paid.
    pub(super) fn evaluate(&mut self, expression: &typed::Expr, is_wanted: bool) -> Lowering<Value> {
        let (ty, span) = (&expression.ty, expression.span);
        let value = match &expression.kind {
            ExprKind::Int(value) => Value::Int(Expr::integer(value.clone())),
            ExprKind::Missing(name) if ty.as_int().is_some() => Value::Int(self.missing(name, span)),
            ExprKind::Float(_) | ExprKind::Untracked | ExprKind::Missing(_) | ExprKind::Function(_) => {
                self.unknown(ty, span)
            }
            ExprKind::Variable(_) | ExprKind::Deref(_) | ExprKind::Member(..) | ExprKind::Literal(..) => {
                let place = self.place(expression)?;
                self.load(&place)?
            }
            ExprKind::Address(operand) => {
                let pointer = self.address_of(operand)?;
                Value::Pointer(self.pooled(pointer))
            }
            ExprKind::Convert(operand) if ty.kind == Kind::Void => self.effects(operand).map(|()| Value::Untracked)?,
            ExprKind::Convert(_) if is_address_zero(expression) => Value::Pointer(self.fixed_address(&Int::ZERO, span)),
            ExprKind::Convert(operand) => {
                let value = self.value(operand)?;
                self.convert(value, &operand.ty, ty, operand.span)
            }
            ExprKind::Negate(operand) | ExprKind::Complement(operand) => match (self.value(operand)?, ty.as_int()) {
                (Value::Int(value), Some(int)) if matches!(expression.kind, ExprKind::Negate(_)) => {
                    Value::Int(arithmetic::negate(value, int))
                }
                (Value::Int(value), Some(int)) => Value::Int(arithmetic::complement(value, int)),
                _ => self.unknown(ty, span),
            },
            ExprKind::Binary(operator, left, right) => {
                let first = self.value(left)?;
                let second = self.value(right)?;
                self.apply(*operator, (first, &left.ty), (second, &right.ty), span)
            }
            ExprKind::Not(_) | ExprKind::Compare(..) | ExprKind::And(..) | ExprKind::Or(..) => {
                Value::Int(build::indicator(self.test(expression)?))
            }
            ExprKind::Conditional(condition, then, otherwise) => {
                self.conditional(expression, condition, then.as_deref(), otherwise)?
            }
            ExprKind::Assign(target, source) => {
                let (mut value, relinks, place) = (self.value(source)?, self.relinks, self.place(target)?);
                self.outdate(&mut value, relinks);
                let mut value = if is_wanted { self.pin_value(value, ty.as_int()) } else { value };
                self.store(&place, value.clone())?;
                self.outdate(&mut value, relinks);
                // A test of `(p = next())` is then one of `p`.
                let is_local = place.pointer.objects().iter().all(|&it| self.memory[it].is_private());
                match (&target.kind, &value) {
                    (ExprKind::Variable(_), Value::Pointer(_)) if is_wanted && is_local => self.load(&place)?,
                    _ => value,
                }
            }
            ExprKind::Update(update) => self.update(update, is_wanted, span)?,
            ExprKind::Comma(first, second) => {
                self.effects(first)?;
                self.pay_for(second)?;
                self.evaluate(second, is_wanted)?
            }
            ExprKind::Call(callee, arguments) => self.call(expression, callee, arguments, is_wanted)?,
            ExprKind::Statements(list) => self.statement_expression(list, ty)?,
            ExprKind::Assembly(outputs, inputs, touches_memory) => {
                self.assembly(outputs, inputs, *touches_memory, span).map(|()| Value::Untracked)?
            }
        };
        use ExprKind::{Address, Binary, Convert, Missing, Untracked};
        if matches!(expression.kind, Address(_) | Binary(..) | Convert(_) | Missing(_) | Untracked) {
            self.meet_node(&value, ty);
        }
        Ok(value)
    }

    pub(super) fn place(&mut self, expression: &typed::Expr) -> Lowering<Place> {
        let (ty, span) = (&expression.ty, expression.span);
        Ok(match &expression.kind {
            ExprKind::Variable(id) => self.variable(*id, span),
            ExprKind::Function(id) => {
                Place::whole(self.memory.object(Origin::Function(*id), "", &Kind::Void.into(), span, None), ty, span)
            }
            ExprKind::Deref(pointer) => self.pointee(pointer, ty, span)?,
            ExprKind::Member(whole, position) => {
                let whole = self.place(whole)?;
                self.member(whole, *position, ty, span)
            }
            ExprKind::Literal(id, parts) => {
                let object = self.variable_region(*id);
                self.initialize(object, ty, parts, span)?;
                Place::whole(object, ty, span)
            }
            ExprKind::Missing(_) => Place::at(self.fresh_memory(Span::default(), span), ty, span),
            _ => {
                let (value, place) = (self.evaluate(expression, true)?, self.scratch(expression));
                self.store(&place, value)?;
                place
            }
        })
    }

    /// A place to keep the expression's value.
    pub(super) fn scratch(&mut self, expression: &typed::Expr) -> Place {
        let (span, ty) = (expression.span, expression.ty.unqualified());
        let origin = Origin::Temporary(self.frame.instance, span, expression.tokens.start, expression.tokens.end);
        let owner = self.owner();
        Place::whole(self.memory.object(origin, "value", &ty, span, Some(owner)), &ty, span)
    }

    /// The operands have the types that the checker gave them.
    fn apply(
        &mut self,
        operator: Operator,
        (left, ty): (Value, &Type),
        (right, right_ty): (Value, &Type),
        span: Span,
    ) -> Value {
        match (&ty.kind, &right_ty.kind) {
            (Kind::Pointer(element), Kind::Pointer(_)) => {
                let (left, right) = (self.as_pointer(left, ty, span), self.as_pointer(right, right_ty, span));
                Value::Int(self.distance(left, right, element, span))
            }
            (Kind::Pointer(element), _) => {
                let (pointer, count) = (self.as_pointer(left, ty, span), self.as_number(right, right_ty, span));
                let count = self.as_offset(count, right_ty);
                let count = if operator == Operator::Subtract { build::negate(count) } else { count };
                Value::Pointer(self.advance(pointer, count, element, span))
            }
            (Kind::Int(int), _) => {
                let (left, right) = (self.as_number(left, ty, span), self.as_number(right, right_ty, span));
                // gcc defines a shift into the sign bit, as in `byte << 24`.
                let is_packing = operator == Operator::ShiftLeft
                    && build::constant(&right).is_some()
                    && flow::range(&left, &self.memory.variables).is_some();
                let result = arithmetic::binary(operator, left, right, *int);
                Value::Int(if is_packing { arithmetic::wrap(result, *int) } else { result })
            }
            _ => {
                self.lose(&right);
                Value::Untracked
            }
        }
    }

    fn update(&mut self, update: &Update, is_wanted: bool, span: Span) -> Lowering<Value> {
        let (operand, place) = (self.value(&update.value)?, self.place(&update.target)?);
        let (ty, mut old) = (&update.target.ty, self.load(&place)?);
        if is_wanted && update.gives_old_value {
            old = self.pin_value(old, ty.as_int());
        }
        let widened = self.convert(old.clone(), ty, &update.working, span);
        let result = self.apply(update.operator, (widened, &update.working), (operand, &update.value.ty), span);
        let mut new = self.convert(result, &update.working, ty, span);
        if is_wanted && !update.gives_old_value {
            new = self.pin_value(new, ty.as_int());
        }
        self.meet_node(&new, ty);
        self.store(&place, new.clone())?;
        Ok(if update.gives_old_value { old } else { new })
    }

    fn conditional(
        &mut self,
        whole: &typed::Expr,
        tested: &typed::Expr,
        then: Option<&typed::Expr>,
        otherwise: &typed::Expr,
    ) -> Lowering<Value> {
        let (condition, (first, mut before_first)) = match then {
            Some(then) => (self.condition(tested)?, self.nested(|this| this.value(then))?),
            None => {
                let value = self.value(tested)?;
                let value = self.pin_value(value, tested.ty.as_int());
                let condition = self.truth(value.clone(), &tested.ty, tested.span);
                (condition, (self.convert(value, &tested.ty, &whole.ty, tested.span), Vec::new()))
            }
        };
        let (second, mut before_second) = self.nested(|this| this.value(otherwise))?;
        if before_first.is_empty()
            && before_second.is_empty()
            && matches!((&first, &second), (Value::Int(_), Value::Int(_)))
        {
            return Ok(self.select(&condition, first, second, tested.span));
        }
        let result = self.scratch(whole);
        before_first.extend(self.nested(|this| this.store(&result, first))?.1);
        before_second.extend(self.nested(|this| this.store(&result, second))?.1);
        let site = self.sites.at(tested.span);
        self.emit(Stmt::branch(condition, before_first, before_second, site));
        self.load(&result)
    }

    fn statement_expression(&mut self, list: &[typed::Stmt], ty: &Type) -> Lowering<Value> {
        let Some((last @ typed::Stmt { kind: StmtKind::Expression(result), .. }, before)) = list.split_last() else {
            return self.list(list, |_| Ok(())).map(|()| Value::Untracked);
        };
        self.list(before, |_| Ok(()))?;
        self.charge(&last.charge)?;
        let value = self.value(result)?;
        Ok(self.pin_value(value, ty.as_int()))
    }
}

/// A cast of 0 to a pointer to numbers, which is how firmware names memory that starts there.
fn is_address_zero(cast: &typed::Expr) -> bool {
    let ExprKind::Convert(operand) = &cast.kind else { return false };
    let is_written = cast.tokens != operand.tokens;
    is_written && operand.as_int().is_some_and(Int::is_zero) && cast.ty.pointee().and_then(Type::as_int).is_some()
}
