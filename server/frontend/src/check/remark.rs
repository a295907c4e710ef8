//! What `// Cost:` and `// Probability:` comments hold, and the constants that a formula may name.

use super::{Checked, Checker, Entity};
use crate::annotation::parse_value;
use crate::preprocess::{Expansion, Token, TokenKind};
use crate::syntax::words::find_outside;
use crate::typed::{Expr, Kind};
use crate::{Diagnostic, Refusal, Span};
use costdist_algebra::Rat;
use costdist_analysis::lang;

impl<'a> Checker<'a> {
    pub(super) fn cost_expression(&mut self, tokens: &'a [Token], span: Span) -> Checked<Expr> {
        let fault =
            |problem: &str| Refusal::error(span, format!("a `Cost:` comment holds a C integer expression, {problem}"));
        if find_outside(tokens, 0, ",") < tokens.len() {
            return Err(fault("in which a `,` drops what stands before it; write `1000` for `1,000`"));
        }
        let value = self.fragment(tokens).map_err(|_| fault("and this is none"))?;
        if tokens.iter().any(|token| &*token.text == "^" && !token.expanded) {
            let message = "`^` is C's exclusive or in a `Cost:` comment; for a power write `n * n` or `1 << n`";
            self.warnings.push(Diagnostic::warning(span, message));
        }
        match value.ty.kind {
            _ if value.has_effects() => Err(fault("with no calls or assignments")),
            Kind::Int(_) | Kind::Opaque(_) => Ok(value),
            _ => Err(fault("and this is of another type")),
        }
    }

    /// The names that are left in the formula mean what they would in an annotation.
    pub(super) fn probability(&mut self, span: Span, names: &'a [Expansion]) -> Checked<lang::Expr> {
        let formula = lang::parse_formula(self.sources.text(span)).map_err(|it| Refusal::error(span, it.message))?;
        if formula.is_condition() {
            return Err(Refusal::error(span, "a probability is a number, such as `1/4`"));
        }
        let (free, mut values) = (formula.free_variables(), Vec::new());
        for (name, tokens) in names.iter().filter(|(name, _)| free.contains(name)) {
            let is_macro = !matches!(&tokens[..], [only] if only.text == *name);
            match (self.constant(tokens), self.file_constant(name, span)) {
                (Some(here), at_end) if at_end.as_ref() != Some(&here) => {
                    values.push((name.clone(), lang::Expr::Number(here)))
                }
                (None, Some(_)) if is_macro => {
                    return Err(Refusal::error(span, format!("the macro `{name}` is no constant here")));
                }
                (None, _) if matches!(self.lookup(name), Some(Entity::Variable(_))) => {
                    let message = format!(
                        "`{name}` here is a name of the annotation, and does not follow the C variable `{name}`; \
                         give one of them another name"
                    );
                    self.warnings.push(Diagnostic::warning(span, message));
                }
                _ => {}
            }
        }
        Ok(formula.substitute(&values))
    }

    /// The value of an enumerator or a macro at the end of the first unit.
    pub fn file_constant(&self, name: &str, span: Span) -> Option<Rat> {
        let unit = &self.units[0];
        let tokens = unit.preprocessed.expand(name, span);
        if matches!(&tokens[..], [only] if only.kind == TokenKind::Identifier && !unit.outline.names.contains_key(&only.text))
        {
            return None;
        }
        Checker { guesses: self.guesses.clone(), ..Checker::new(self.units, self.sources, self.model) }
            .constant(&tokens)
    }

    /// The value of an integer constant or a decimal number.
    fn constant(&mut self, tokens: &'a [Token]) -> Option<Rat> {
        if let Some(value) = self.fragment(tokens).ok()?.as_int() {
            return Some(value.clone().into());
        }
        let mut written = tokens.iter().filter(|token| !matches!(&*token.text, "(" | ")"));
        let number = written.next().filter(|token| token.kind == TokenKind::Number && written.next().is_none())?;
        parse_value(number.text.trim_end_matches(['f', 'F'])).ok()
    }
}
