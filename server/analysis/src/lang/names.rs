//! How keywords, operators and built-in functions are spelled.

use super::{Builtin, Op, Relation};
use std::fmt;
use std::ops::RangeInclusive;

/// Whether a variable cannot have this name.
pub fn is_keyword(name: &str) -> bool {
    matches!(name, "if" | "let" | "and" | "or" | "not" | "true" | "false")
}

/// Whether the language gives this name a meaning. No function may have it.
pub fn is_reserved(name: &str) -> bool {
    is_keyword(name)
        || matches!(name, "then" | "else" | "in")
        || SPECIAL_FORMS.contains(&name)
        || Builtin::named(name).is_some()
}

/// What looks like a call, and is neither one nor a [`Builtin`].
const SPECIAL_FORMS: [&str; 7] = ["c", "sum", "prod", "argDev", "draw", "unknown", "i2r"];

const BUILTINS: [(&str, Builtin); 22] = [
    ("floor", Builtin::Floor),
    ("mod", Builtin::Mod),
    ("min", Builtin::Min),
    ("max", Builtin::Max),
    ("binom", Builtin::Binom),
    ("harmonic", Builtin::Harmonic),
    ("ilog", Builtin::Ilog),
    ("iroot", Builtin::Iroot),
    ("quot", Builtin::Quot),
    ("rem", Builtin::Rem),
    ("shl", Builtin::Shl),
    ("shr", Builtin::Shr),
    ("band", Builtin::BitAnd),
    ("bor", Builtin::BitOr),
    ("bxor", Builtin::BitXor),
    ("fill", Builtin::Fill),
    ("get", Builtin::Get),
    ("set", Builtin::Set),
    ("flip", Builtin::Flip),
    ("uniform", Builtin::Uniform),
    ("permutation", Builtin::Permutation),
    ("expect", Builtin::Expect),
];

/// The functions of closed formulas.
pub(super) const FORMULA_FUNCTIONS: [&str; 9] =
    ["c", "floor", "mod", "min", "max", "binom", "harmonic", "ilog", "iroot"];

/// The candidate that `name` is most likely a slip for.
pub(crate) fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let scored = candidates.into_iter().map(|known| (strsim::osa_distance(&name, &known.to_lowercase()), known));
    scored
        .filter(|(distance, known)| *distance <= known.len().div_ceil(3).min(known.len() - 1))
        .min()
        .map(|best| best.1)
}

impl Builtin {
    pub(super) fn named(name: &str) -> Option<Builtin> {
        let wrap = || {
            let (letter, digits) = name.split_at_checked(1)?;
            let bits = digits.parse().ok().filter(|bits| (1..=128).contains(bits) && !digits.starts_with('0'))?;
            matches!(letter, "i" | "u").then_some(Builtin::Wrap { signed: letter == "i", bits })
        };
        BUILTINS.iter().find(|(known, _)| *known == name).map(|entry| entry.1).or_else(wrap)
    }

    pub(crate) fn arity(self) -> RangeInclusive<usize> {
        use Builtin::*;
        match self {
            Floor | Harmonic | Wrap { .. } | Fill | Flip | Permutation | Expect => 1..=1,
            Mod | Binom | Ilog | Iroot | Quot | Rem | Shl | Shr | BitAnd | BitOr | BitXor | Get | Uniform => 2..=2,
            Set => 3..=3,
            Min | Max => 2..=usize::MAX,
        }
    }
}

impl fmt::Display for Builtin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Builtin::Wrap { signed, bits } = self {
            return write!(f, "{}{bits}", if *signed { 'i' } else { 'u' });
        }
        f.write_str(BUILTINS.iter().find(|entry| entry.1 == *self).expect("every builtin has a name").0)
    }
}

impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Op::Add => "+",
            Op::Sub => "-",
            Op::Mul => "*",
            Op::Div => "/",
            Op::Pow => "^",
        })
    }
}

impl fmt::Display for Relation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Relation::Eq => "=",
            Relation::Ne => "!=",
            Relation::Lt => "<",
            Relation::Le => "<=",
            Relation::Gt => ">",
            Relation::Ge => ">=",
        })
    }
}
