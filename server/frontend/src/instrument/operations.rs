//! The models that count operations. The operations that always run together are charged together, before them:
//! those of a full expression, of the right side of `&&` or `||`, and of an arm of `?:`.

use super::{Meter, Model, charge_of};
use crate::Operation;
use crate::check::Checker;
use crate::typed::{Charge, Expr, ExprKind, Operator, Stmt, StmtKind, Storage, Type};
use costdist_algebra::Int;

pub struct Counting<'a> {
    pub meter: &'a Meter<'a>,
    pub checker: &'a Checker<'a>,
}

/// What runs together.
#[derive(Default)]
struct Tally {
    /// For `operations`.
    count: usize,
    /// For a model with weights, in order.
    classes: Vec<Operation>,
    /// The costs of named functions, and of stores that follow each other.
    prices: Int,
}

impl Tally {
    fn add(&mut self, class: Operation) {
        self.count += 1;
        self.classes.push(class);
    }
}

impl Counting<'_> {
    /// Charges the expressions of the statement itself.
    pub fn statement(&self, statement: &mut Stmt) {
        let mut own = Tally::default();
        match &mut statement.kind {
            StmtKind::Expression(value) => self.collect(value, &mut own),
            StmtKind::Return(Some(value)) => self.collect(value, &mut own),
            StmtKind::If(choice) => self.test(&mut choice.condition, &mut own),
            StmtKind::Switch(switch) => self.test(&mut switch.value, &mut own),
            StmtKind::Declaration(declarators) => {
                for declarator in declarators {
                    declarator.lengths.iter_mut().for_each(|length| self.region(length, Tally::default()));
                    match declarator.initializer.as_deref_mut() {
                        Some([(_, value)]) if declarator.plain => {
                            self.region(value, Tally { count: 1, ..Tally::default() })
                        }
                        Some(parts) => {
                            own.count += 1;
                            parts.iter_mut().for_each(|(_, value)| self.collect(value, &mut own));
                            declarator
                                .variable
                                .iter()
                                .for_each(|&id| self.fill(&self.checker.variable(id).ty, &mut own));
                        }
                        None => {}
                    }
                }
            }
            StmtKind::Loop(it) => {
                if let Some(start) = &mut it.start {
                    // A header has no room for a statement, so its start is charged before the loop.
                    self.statement(start);
                    let Charge { amount, ends, .. } = std::mem::take(&mut start.charge);
                    (statement.charge.amount, statement.charge.ends) = (&statement.charge.amount + amount, ends);
                }
                if let Some(condition) = &mut it.condition {
                    let mut tally = Tally::default();
                    self.test(condition, &mut tally);
                    self.charge_expression(condition, tally);
                }
                return it.update.iter_mut().for_each(|update| self.region(update, Tally::default()));
            }
            _ => {}
        }
        self.charge(&mut statement.charge, own);
    }

    /// A constant condition is no branch.
    fn test(&self, condition: &mut Expr, tally: &mut Tally) {
        self.collect(condition, tally);
        if condition.as_int().is_none() {
            tally.classes.push(Operation::Branch);
        }
    }

    fn region(&self, expression: &mut Expr, mut tally: Tally) {
        self.collect(expression, &mut tally);
        self.charge_expression(expression, tally);
    }

    fn charge_expression(&self, expression: &mut Expr, tally: Tally) {
        self.charge(charge_of(expression), tally);
        expression.charge.take_if(|charge| charge.is_free());
    }

    fn charge(&self, charge: &mut Charge, tally: Tally) {
        let Model::Weighted(costs) = self.meter.model else { return charge.amount += tally.count };
        let weights = tally.classes.iter().filter_map(|class| costs.weights.get(class));
        let pairs = tally.classes.windows(2).filter_map(|pair| costs.pairs.get(&(pair[0], pair[1])));
        charge.amount += weights.chain(pairs).map(|weight| self.meter.steps(weight)).sum::<Int>() + tally.prices;
        if self.meter.has_overheads() {
            charge.ends = tally.classes.first().copied().zip(tally.classes.last().copied());
        }
    }

    /// The operations that give the expression's value.
    fn collect(&self, expression: &mut Expr, tally: &mut Tally) {
        let class = |ty: &Type| arithmetic(Operator::Add, ty);
        match &mut expression.kind {
            ExprKind::Variable(_) | ExprKind::Deref(_) | ExprKind::Member(..) => {
                self.access(expression, &[Operation::Load], tally)
            }
            ExprKind::Address(place) => self.locate(place, tally),
            ExprKind::Assign(target, value) => {
                self.collect(value, tally);
                self.access(target, &[Operation::Store], tally);
                tally.count += 1;
            }
            ExprKind::Update(update) => {
                self.collect(&mut update.value, tally);
                let operation = arithmetic(update.operator, &update.working);
                self.access(&mut update.target, &[Operation::Load, operation, Operation::Store], tally);
                tally.count += 2;
            }
            ExprKind::And(first, second) | ExprKind::Or(first, second) => {
                self.test(first, tally);
                self.region(second, Tally::default());
            }
            ExprKind::Conditional(condition, then, otherwise) => {
                self.test(condition, tally);
                then.iter_mut().chain([otherwise]).for_each(|arm| self.region(arm, Tally::default()));
            }
            _ => {
                expression.parts_mut().expressions.into_iter().for_each(|operand| self.collect(operand, tally));
                match &expression.kind {
                    ExprKind::Binary(Operator::Index, ..) => {}
                    ExprKind::Binary(operator, ..) => tally.add(arithmetic(*operator, &expression.ty)),
                    ExprKind::Negate(a) | ExprKind::Complement(a) | ExprKind::Not(a) | ExprKind::Compare(_, a, _) => {
                        tally.add(class(&a.ty));
                    }
                    ExprKind::Call(callee, _) => {
                        tally.add(Operation::Call);
                        if let ExprKind::Function(id) = callee.kind {
                            tally.prices += self.meter.price_of(self.checker.function(id)).unwrap_or_default();
                        }
                    }
                    ExprKind::Literal(..) => self.fill(&expression.ty, tally),
                    _ => {}
                }
            }
        }
    }

    /// An initialiser stores each element of the arrays in its object, also those that it leaves at zero.
    fn fill(&self, ty: &Type, tally: &mut Tally) {
        let (Model::Weighted(costs), store) = (self.meter.model, Operation::Store) else { return };
        let mut stores = self.checker.values(ty).in_arrays;
        if stores > 0 {
            tally.classes.push(store);
            stores -= 1;
        }
        let weights = costs.weights.get(&store).into_iter().chain(costs.pairs.get(&(store, store)));
        tally.prices += weights.map(|weight| self.meter.steps(weight)).sum::<Int>() * stores;
    }

    /// Automatic variables are taken to be in registers, so they are neither loaded nor stored.
    fn access(&self, place: &mut Expr, classes: &[Operation], tally: &mut Tally) {
        self.locate(place, tally);
        let mut whole = &*place;
        while let ExprKind::Member(outer, _) = &whole.kind {
            whole = outer;
        }
        let in_memory = match whole.kind {
            ExprKind::Deref(_) => true,
            ExprKind::Variable(id) => self.checker.variable(id).storage != Storage::Automatic,
            _ => false,
        };
        tally.count += usize::from(matches!(whole.kind, ExprKind::Deref(_)));
        let applies = |class: &&Operation| in_memory || !matches!(class, Operation::Load | Operation::Store);
        tally.classes.extend(classes.iter().filter(applies));
    }

    /// The operations that find where the object is.
    fn locate(&self, place: &mut Expr, tally: &mut Tally) {
        match &mut place.kind {
            ExprKind::Variable(_) => {}
            ExprKind::Member(whole, _) => self.locate(whole, tally),
            ExprKind::Deref(pointer) => self.collect(pointer, tally),
            _ => self.collect(place, tally),
        }
    }
}

fn arithmetic(operator: Operator, ty: &Type) -> Operation {
    match (operator, ty.is_float()) {
        (Operator::Multiply, false) => Operation::IntMultiply,
        (Operator::Multiply, true) => Operation::FloatMultiply,
        (Operator::Divide | Operator::Remainder, false) => Operation::IntDivide,
        (Operator::Divide | Operator::Remainder, true) => Operation::FloatDivide,
        (_, false) => Operation::IntAdd,
        (_, true) => Operation::FloatAdd,
    }
}
