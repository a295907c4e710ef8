//! The types of operators, their implicit conversions, and the folding of constants.

use super::expression::{around, opaque_like};
use super::literal::float;
use super::{Checked, Checker};
use crate::flow::build;
use crate::syntax::Node;
use crate::typed::{Expr, ExprKind, FloatType, IntType, Kind, Operator, Rank, Type, Update, arithmetic};
use costdist_algebra::Int;
use costdist_analysis::lang::{self, Relation};

impl Checker<'_> {
    pub(super) fn convert(&mut self, value: Expr, to: &Type) -> Expr {
        let folded = match (&value.kind, &value.ty.kind, &to.kind) {
            (_, from, to) if from == to => return value,
            (ExprKind::Int(number), Kind::Int(from), Kind::Int(to)) => {
                integer(arithmetic::convert(lang::Expr::integer(number.clone()), *from, *to))
            }
            (ExprKind::Int(number), _, Kind::Float(to)) => Some(float(i32::try_from(number).ok().map(f64::from), *to)),
            (ExprKind::Float(number), _, Kind::Float(to)) => Some(float(Some(*number), *to)),
            (ExprKind::Float(number), _, Kind::Int(to)) if to.rank != Rank::Bool => {
                let (whole, (low, high)) = (Int::from(number.trunc() as i128), to.limits());
                (number.is_finite() && low <= whole && whole <= high).then_some(ExprKind::Int(whole))
            }
            (ExprKind::Address(place), _, Kind::Int(to)) if to.rank >= Rank::Int && !to.is_precise => {
                self.offset_from_null(place).map(|offset| ExprKind::Int(offset.into()))
            }
            _ => None,
        };
        around(value, to.unqualified(), |value| folded.unwrap_or(ExprKind::Convert(value)))
    }

    pub(super) fn promote(&mut self, value: Expr) -> Expr {
        match value.ty.as_int() {
            Some(int) => self.convert(value, &int.promoted(self.model).into()),
            None => value,
        }
    }

    pub(super) fn unary(&mut self, node: &Node) -> Checked<Expr> {
        let (sign, argument) = (self.text(node), self.part(node, "argument")?);
        if sign == "&" {
            let place = self.expression(argument)?;
            let ty = Type::pointer_to(place.ty.clone());
            return Ok(self.placed(node, |checker| checker.address(place, ty)));
        }
        let operand = self.value(argument)?;
        if sign == "*" {
            return Ok(self.placed(node, |checker| checker.dereference(operand)));
        }
        let operand = if sign == "!" { operand } else { self.promote(operand) };
        let ty = if sign == "!" { self.int().into() } else { operand.ty.unqualified() };
        let folded = match (sign, &operand.kind, ty.as_int()) {
            ("+", ..) => return Ok(self.placed(node, |_| operand)),
            ("-", ExprKind::Float(value), _) => Some(ExprKind::Float(-value)),
            ("-", ExprKind::Int(value), Some(int)) => {
                integer(arithmetic::negate(lang::Expr::integer(value.clone()), int))
            }
            ("~", ExprKind::Int(value), Some(int)) => {
                integer(arithmetic::complement(lang::Expr::integer(value.clone()), int))
            }
            ("!", ExprKind::Int(value), _) => Some(truth(value.is_zero())),
            _ => None,
        };
        let kind = folded.unwrap_or(match sign {
            "-" => ExprKind::Negate(Box::new(operand)),
            "~" => ExprKind::Complement(Box::new(operand)),
            _ => ExprKind::Not(Box::new(operand)),
        });
        Ok(self.make(node, kind, ty))
    }

    pub(super) fn binary(&mut self, node: &Node) -> Checked<Expr> {
        let sign = self.text(self.part(node, "operator")?);
        let (left, right) = (self.value_of(node, "left")?, self.value_of(node, "right")?);
        if let Some(operator) = operator(sign) {
            return Ok(self.arithmetic(node, operator, left, right));
        }
        let kind = match (relation(sign), sign) {
            (Some(relation), _) => {
                let ty = self.common_type(&left, &right);
                let (left, right) = (self.convert(left, &ty), self.convert(right, &ty));
                match (left.as_int(), right.as_int()) {
                    (Some(a), Some(b)) => {
                        let (a, b) = (lang::Expr::integer(a.clone()), lang::Expr::integer(b.clone()));
                        truth(build::compare(relation, a, b) == lang::Expr::Bool(true))
                    }
                    _ => ExprKind::Compare(relation, Box::new(left), Box::new(right)),
                }
            }
            (None, "&&" | "||") => match (left.as_int(), right.as_int()) {
                (Some(first), _) if first.is_zero() == (sign == "&&") => truth(sign == "||"),
                (Some(_), Some(second)) => truth(!second.is_zero()),
                _ if sign == "&&" => ExprKind::And(Box::new(left), Box::new(right)),
                _ => ExprKind::Or(Box::new(left), Box::new(right)),
            },
            (None, _) => return Err(self.unexpected(node)),
        };
        Ok(self.make(node, kind, self.int().into()))
    }

    pub(super) fn subscript(&mut self, node: &Node) -> Checked<Expr> {
        let (array, index) = (self.value_of(node, "argument")?, self.value_of(node, "index")?);
        let (pointer, index) = if index.ty.pointee().is_some() { (index, array) } else { (array, index) };
        let ty = pointer.ty.unqualified();
        let element = self.make(node, ExprKind::Binary(Operator::Index, Box::new(pointer), Box::new(index)), ty);
        Ok(self.dereference(element))
    }

    pub(super) fn assignment(&mut self, node: &Node) -> Checked<Expr> {
        let sign_node = self.part(node, "operator")?;
        let sign = self.text(sign_node);
        let is_step = node.kind == "update_expression";
        let target = self.expression(self.part(node, if is_step { "argument" } else { "left" })?)?;
        let value =
            if is_step { self.make(node, truth(true), self.int().into()) } else { self.value_of(node, "right")? };
        let ty = target.ty.unqualified();
        let kind = match operator(&sign[..sign.len() - 1]) {
            None => ExprKind::Assign(Box::new(target), Box::new(self.convert(value, &ty))),
            Some(operator) => {
                let (working, value) = self.operands(operator, &target, value);
                let gives_old_value = is_step && sign_node.tokens.start > node.tokens.start;
                ExprKind::Update(Box::new(Update { target, operator, value, working, gives_old_value }))
            }
        };
        Ok(self.make(node, kind, ty))
    }

    pub(super) fn conditional(&mut self, node: &Node) -> Checked<Expr> {
        let condition = self.value_of(node, "condition")?;
        let then = node.child("consequence").map(|then| self.value(then)).transpose()?;
        let otherwise = self.value_of(node, "alternative")?;
        let ty = self.common_type(then.as_ref().unwrap_or(&condition), &otherwise);
        let (then, otherwise) = (then.map(|then| self.convert(then, &ty)), self.convert(otherwise, &ty));
        Ok(match (condition.as_int().map(Int::is_zero), then) {
            (Some(true), _) => self.placed(node, |_| otherwise),
            (Some(false), Some(then)) => self.placed(node, |_| then),
            (_, then) => {
                self.make(node, ExprKind::Conditional(Box::new(condition), then.map(Box::new), Box::new(otherwise)), ty)
            }
        })
    }

    fn arithmetic(&mut self, node: &Node, operator: Operator, left: Expr, right: Expr) -> Expr {
        let is_pointer = |operand: &Expr| operand.ty.pointee().is_some();
        let (left, right) = if is_pointer(&right) && operator == Operator::Add { (right, left) } else { (left, right) };
        if is_pointer(&left) && is_pointer(&right) {
            let ty = IntType::pointer_sized(true, self.model).into();
            return self.make(node, ExprKind::Binary(operator, Box::new(left), Box::new(right)), ty);
        }
        let (ty, right) = self.operands(operator, &left, right);
        let left = self.convert(left, &ty);
        let folded = match (&left.kind, &right.kind, &ty.kind) {
            (ExprKind::Int(a), ExprKind::Int(b), Kind::Int(int)) => integer(arithmetic::binary(
                operator,
                lang::Expr::integer(a.clone()),
                lang::Expr::integer(b.clone()),
                *int,
            )),
            (ExprKind::Float(a), ExprKind::Float(b), Kind::Float(to)) => {
                let value = match operator {
                    Operator::Add => Some(a + b),
                    Operator::Subtract => Some(a - b),
                    Operator::Multiply => Some(a * b),
                    Operator::Divide => Some(a / b),
                    _ => None,
                };
                Some(float(value, *to))
            }
            _ => None,
        };
        self.make(node, folded.unwrap_or(ExprKind::Binary(operator, Box::new(left), Box::new(right))), ty)
    }

    /// The type in which the operator is applied, and the right operand ready for it.
    fn operands(&mut self, operator: Operator, left: &Expr, right: Expr) -> (Type, Expr) {
        match (&left.ty.kind, operator) {
            (Kind::Pointer(_), _) => (left.ty.unqualified(), right),
            (Kind::Int(int), Operator::ShiftLeft | Operator::ShiftRight) => (int.promoted(self.model).into(), right),
            _ => {
                let ty = self.common_type(left, &right);
                let right = self.convert(right, &ty);
                (ty, right)
            }
        }
    }

    fn common_type(&self, left: &Expr, right: &Expr) -> Type {
        let is_null = |operand: &Expr| matches!(&operand.kind, ExprKind::Convert(inner) if inner.as_int().is_some());
        match (&left.ty.kind, &right.ty.kind) {
            (Kind::Int(a), Kind::Int(b)) => a.common(*b, self.model).into(),
            (Kind::Float(a), Kind::Float(b)) => {
                Kind::Float(FloatType { is_complex: a.is_complex || b.is_complex, ..*a.max(b) }).into()
            }
            (Kind::Void, _) | (_, Kind::Void) => Kind::Void.into(),
            (Kind::Pointer(_), Kind::Pointer(_)) if is_null(left) => right.ty.unqualified(),
            (Kind::Pointer(_) | Kind::Float(_) | Kind::Record(_), _) => left.ty.unqualified(),
            (_, Kind::Pointer(_) | Kind::Float(_) | Kind::Record(_) | Kind::Opaque(_)) => right.ty.unqualified(),
            _ => opaque_like(&left.ty, "the type of an operand"),
        }
    }

    /// The address of a member of a structure at address 0, which is how `offsetof` is written.
    fn offset_from_null(&mut self, place: &Expr) -> Option<u64> {
        match &place.kind {
            ExprKind::Deref(pointer) => {
                matches!(&pointer.kind, ExprKind::Convert(zero) if zero.as_int().is_some_and(Int::is_zero)).then_some(0)
            }
            ExprKind::Member(whole, Some(field)) => {
                let Kind::Record(id) = whole.ty.kind else { return None };
                self.offset_from_null(whole)?.checked_add(self.offset(id, *field)?)
            }
            _ => None,
        }
    }
}

fn integer(value: lang::Expr) -> Option<ExprKind> {
    build::constant(&value).cloned().map(ExprKind::Int)
}

fn truth(value: bool) -> ExprKind {
    ExprKind::Int(u8::from(value).into())
}

fn operator(sign: &str) -> Option<Operator> {
    Some(match sign {
        "+" => Operator::Add,
        "-" => Operator::Subtract,
        "*" => Operator::Multiply,
        "/" => Operator::Divide,
        "%" => Operator::Remainder,
        "<<" => Operator::ShiftLeft,
        ">>" => Operator::ShiftRight,
        "&" => Operator::And,
        "|" => Operator::Or,
        "^" => Operator::Xor,
        _ => return None,
    })
}

fn relation(sign: &str) -> Option<Relation> {
    Some(match sign {
        "==" => Relation::Eq,
        "!=" => Relation::Ne,
        "<" => Relation::Lt,
        "<=" => Relation::Le,
        ">" => Relation::Gt,
        ">=" => Relation::Ge,
        _ => return None,
    })
}
