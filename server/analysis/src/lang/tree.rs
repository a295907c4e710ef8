//! Free variables and substitution.

use super::{Expr, Name, with_stack};

impl Expr {
    /// Whether this is true or false, and not a number.
    pub fn is_condition(&self) -> bool {
        matches!(self, Expr::Bool(_) | Expr::Compare(..) | Expr::And(..) | Expr::Or(..) | Expr::Not(_))
    }

    /// In order of first appearance.
    pub fn free_variables(&self) -> Vec<Name> {
        let mut free = Vec::new();
        self.collect_free(&mut Vec::new(), &mut free);
        free
    }

    /// Replaces free variables, all at once. Bound variables are renamed where they would capture.
    pub fn substitute(&self, replacements: &[(Name, Expr)]) -> Expr {
        let mut result = self.clone();
        result.replace(replacements);
        result
    }

    /// The same expressions as [`Expr::children`].
    pub fn children_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Expr::Number(_) | Expr::Bool(_) | Expr::Var(_) | Expr::Unknown(..) => Vec::new(),
            Expr::Neg(a) | Expr::Not(a) | Expr::Indicator(a) | Expr::Sum(_, a) => vec![a],
            Expr::Binary(_, a, b)
            | Expr::Compare(_, a, b)
            | Expr::And(a, b)
            | Expr::Or(a, b)
            | Expr::Let(_, a, b)
            | Expr::Prod(_, a, b)
            | Expr::ArgDev(_, a, b)
            | Expr::Draw(_, a, b) => vec![a, b],
            Expr::If(a, b, c, _) => vec![a, b, c],
            Expr::Builtin(_, all) | Expr::Call(_, all) | Expr::Tuple(all) | Expr::Array(all) => {
                all.iter_mut().collect()
            }
        }
    }

    /// The names that this expression binds in its child at `index`.
    fn bound_in(&self, index: usize) -> &[Name] {
        match (self, index) {
            (Expr::Let(names, ..), 1) => names,
            (Expr::Sum(name, _) | Expr::Prod(name, ..), _)
            | (Expr::ArgDev(name, ..), 0)
            | (Expr::Draw(name, ..), 1) => std::slice::from_ref(name),
            _ => &[],
        }
    }

    fn collect_free(&self, bound: &mut Vec<Name>, free: &mut Vec<Name>) {
        // `argDev` binds its variable in the step, and also reads it as the starting value.
        if let Expr::Var(name) | Expr::ArgDev(name, ..) = self
            && !bound.contains(name)
            && !free.contains(name)
        {
            free.push(name.clone());
        }
        for (index, child) in self.operands().enumerate() {
            let outer = bound.len();
            bound.extend_from_slice(self.bound_in(index));
            with_stack(|| child.collect_free(bound, free));
            bound.truncate(outer);
        }
    }

    fn replace(&mut self, replacements: &[(Name, Expr)]) {
        match self {
            Expr::Var(name) => {
                if let Some((_, value)) = replacements.iter().find(|entry| entry.0 == *name) {
                    *self = value.clone();
                }
            }
            Expr::ArgDev(name, next, rounds) => {
                // The variable is both read and bound, so a `let` has to give it its starting value.
                let fresh = fresh_name(name, &[next, rounds], replacements);
                let next = next.substitute(&[(name.clone(), Expr::Var(fresh.clone()))]).substitute(replacements);
                let start = Expr::Var(name.clone()).substitute(replacements);
                let develop = Expr::ArgDev(fresh.clone(), next.into(), rounds.substitute(replacements).into());
                *self = Expr::Let(vec![fresh], start.into(), develop.into());
            }
            _ => {
                self.avoid_capture(replacements);
                let scopes: Vec<_> = (0..self.children().len()).map(|index| self.bound_in(index).to_vec()).collect();
                for (child, bound) in self.children_mut().into_iter().zip(scopes) {
                    if replacements.iter().any(|entry| bound.contains(&entry.0)) {
                        let visible: Vec<_> =
                            replacements.iter().filter(|entry| !bound.contains(&entry.0)).cloned().collect();
                        with_stack(|| child.replace(&visible));
                    } else {
                        with_stack(|| child.replace(replacements));
                    }
                }
            }
        }
    }

    /// Renames the variables that this expression binds and that are free in a replacement.
    fn avoid_capture(&mut self, replacements: &[(Name, Expr)]) {
        let (names, mut scope): (&mut [Name], Vec<&mut Expr>) = match self {
            Expr::Let(names, _, body) => (names, vec![body]),
            Expr::Sum(name, body) | Expr::Draw(name, _, body) => (std::slice::from_mut(name), vec![body]),
            Expr::Prod(name, range, body) => (std::slice::from_mut(name), vec![range, body]),
            _ => return,
        };
        for index in 0..names.len() {
            if replacements.iter().any(|entry| entry.1.free_variables().contains(&names[index])) {
                let siblings = Expr::Tuple(names.iter().cloned().map(Expr::Var).collect());
                let around: Vec<&Expr> = scope.iter().map(|part| &**part).chain([&siblings]).collect();
                let fresh = fresh_name(&names[index], &around, replacements);
                let renaming = [(std::mem::replace(&mut names[index], fresh.clone()), Expr::Var(fresh))];
                scope.iter_mut().for_each(|part| part.replace(&renaming));
            }
        }
    }
}

/// A name like `base` that is free in none of `around` and plays no part in `replacements`.
fn fresh_name(base: &str, around: &[&Expr], replacements: &[(Name, Expr)]) -> Name {
    let expressions = around.iter().copied().chain(replacements.iter().map(|entry| &entry.1));
    let taken: Vec<Name> =
        expressions.flat_map(Expr::free_variables).chain(replacements.iter().map(|entry| entry.0.clone())).collect();
    (1..)
        .map(|number| Name::from(format!("{base}_{number}")))
        .find(|name| !taken.contains(name))
        .expect("names never run out")
}
