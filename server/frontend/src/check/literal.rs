//! Numbers, characters and strings.

use super::{Checked, Checker};
use crate::decode::code_page;
use crate::flow::build;
use crate::preprocess::TokenKind;
use crate::syntax::Node;
use crate::typed::{
    Expr, ExprKind, FloatType, IntType, Kind, Precision, Qualifiers, Rank, Step, Storage, Type, Variable, arithmetic,
};
use crate::{Refusal, Wide};
use costdist_algebra::Int;
use costdist_analysis::lang;
use encoding_rs::Encoding;
use std::rc::Rc;

impl Checker<'_> {
    pub(super) fn number(&self, node: &Node) -> Checked<Expr> {
        let written = self.text(node).to_ascii_lowercase().replace('\'', "");
        let (radix, digits) = match (written.strip_prefix("0x"), written.strip_prefix("0b")) {
            (Some(digits), _) => (16, digits),
            (_, Some(digits)) => (2, digits),
            _ => (if written.starts_with('0') { 8 } else { 10 }, &written[..]),
        };
        if digits.contains(['.', if radix == 16 { 'p' } else { 'e' }]) {
            let (precision, bytes) = match written.chars().last() {
                Some('f') => (Precision::Single, 4),
                Some('l') => (Precision::Long, self.abi().long_double(self.model)),
                _ if self.abi().single_constants => (Precision::Single, 4),
                _ => (Precision::Double, self.abi().double()),
            };
            let ty = FloatType { is_complex: false, precision, bytes };
            let value = written.trim_end_matches(['f', 'l']).parse().ok();
            return Ok(self.make(node, float(value, ty), Kind::Float(ty).into()));
        }
        let (digits, suffix) = digits.split_at(digits.find(['u', 'l', 'i', 'w']).unwrap_or(digits.len()));
        if let (Ok(value), "wb" | "uwb" | "wbu") = (u64::from_str_radix(digits, radix), suffix) {
            let bits = (u64::BITS - value.leading_zeros()).max(1) as u8;
            let ty = IntType::precise(bits + u8::from(suffix == "wb"), suffix == "wb");
            return Ok(self.make(node, ExprKind::Int(value.into()), ty.into()));
        }
        let least = match suffix.replace('u', "").as_str() {
            "" => Some(Rank::Int),
            "l" => Some(Rank::Long),
            "ll" | "i64" => Some(Rank::LongLong),
            _ => None,
        };
        let (Ok(value), Some(least)) = (u64::from_str_radix(digits, radix), least) else {
            return Err(Refusal::error(self.span(node), format!("`{}` is no number that C can hold", self.text(node))));
        };
        let signs: &[bool] = match (suffix.contains('u'), radix) {
            (true, _) => &[false],
            (false, 10) => &[true],
            (false, _) => &[true, false],
        };
        let ranks = [Rank::Int, Rank::Long, Rank::LongLong, Rank::Int128].into_iter().filter(|rank| *rank >= least);
        let mut types = ranks.flat_map(|rank| signs.iter().map(move |&signed| IntType::new(rank, signed, self.model)));
        let ty = types.find(|ty| Int::from(value) <= ty.limits().1).unwrap_or(self.int());
        Ok(self.make(node, ExprKind::Int(value.into()), ty.into()))
    }

    pub(super) fn character(&self, node: &Node) -> Expr {
        let (prefix, rest) = self.text(node).split_once('\'').unwrap_or_default();
        let ty = if prefix == "u8" { IntType::new(Rank::Char, false, self.model) } else { self.character_type(prefix) };
        let kind = match units(rest.strip_suffix('\'').unwrap_or(rest), ty.bits, self.code_page(node))[..] {
            [unit] => ExprKind::Int(as_type(unit, ty)),
            ref several => ExprKind::Int(as_type(several.iter().fold(0, |all, unit| all << 8 | unit), self.int())),
        };
        self.make(node, kind, if prefix.is_empty() { self.int() } else { ty }.into())
    }

    pub(super) fn is_string(&self, node: &Node) -> bool {
        node.children.is_empty()
            && self.context.tokens.get(node.tokens.start).is_some_and(|token| token.kind == TokenKind::String)
    }

    /// A string literal is a constant array with no name.
    pub(super) fn string(&mut self, node: &Node) -> Expr {
        let pieces: Option<Vec<(&str, &str)>> =
            self.context.tokens[node.tokens.clone()].iter().map(|token| token.text.split_once('"')).collect();
        let prefix = pieces.iter().flatten().map(|(prefix, _)| *prefix).find(|prefix| !prefix.is_empty());
        let element = self.character_type(prefix.unwrap_or_default());
        let page = self.code_page(node);
        let characters = pieces.map(|pieces| {
            let units =
                pieces.iter().flat_map(|(_, rest)| units(rest.strip_suffix('"').unwrap_or(rest), element.bits, page));
            let value = |unit: u32| self.make(node, ExprKind::Int(as_type(unit, element)), element.into());
            units.chain([0]).zip(0..).map(|(unit, index)| (vec![Step::Index(index)], value(unit))).collect::<Vec<_>>()
        });
        let constant = Type::from(element).qualified(Qualifiers { constant: true, ..Qualifiers::default() });
        let ty: Type = Kind::Array(Rc::new(constant), characters.as_ref().map(|all| all.len() as u64)).into();
        let id = self.add_variable(Variable {
            name: "string".into(),
            ty: ty.clone(),
            span: self.span(node),
            storage: Storage::Static,
            addressed: true,
            initializer: characters.map(Rc::new),
        });
        self.make(node, ExprKind::Variable(id), ty)
    }

    /// A compiler copies the bytes of a literal as they stand in the file.
    fn code_page(&self, node: &Node) -> Option<&'static Encoding> {
        let file = self.context.tokens[node.tokens.clone()].iter().find(|token| !token.text.is_ascii())?.span.file;
        let find = || code_page(&self.files?.bytes(&self.sources.file(file).path).ok()?);
        *self.code_pages.borrow_mut().entry(file).or_insert_with(find)
    }

    fn character_type(&self, prefix: &str) -> IntType {
        match prefix {
            "L" => match self.abi().wide(self.model) {
                Wide::Int => self.int(),
                Wide::Unsigned => IntType::new(Rank::Int, false, self.model),
                Wide::UnsignedShort => IntType::new(Rank::Short, false, self.model),
                Wide::Long => IntType::new(Rank::Long, true, self.model),
            },
            "u" => IntType::new(Rank::Short, false, self.model),
            "U" => IntType { bits: 32, signed: false, ..self.int() },
            _ => IntType::char(!self.abi().unsigned_char),
        }
    }
}

/// A floating constant of that type. Only real ones of 4 and 8 bytes are folded.
pub fn float(value: Option<f64>, ty: FloatType) -> ExprKind {
    match (value.filter(|_| !ty.is_complex), ty.bytes) {
        (Some(value), 4) => ExprKind::Float(f64::from(value as f32)),
        (Some(value), 8) => ExprKind::Float(value),
        _ => ExprKind::Untracked,
    }
}

fn as_type(unit: u32, ty: IntType) -> Int {
    if unit < 0x80 {
        return unit.into();
    }
    let narrowed = arithmetic::admit(lang::Expr::integer(unit), IntType { rank: Rank::Char, ..ty });
    build::constant(&narrowed).cloned().unwrap_or_default()
}

/// The code units of the text between a literal's quotes.
fn units(text: &str, bits: u8, page: Option<&'static Encoding>) -> Vec<u32> {
    let (mut units, mut characters) = (Vec::new(), text.chars().peekable());
    let encode = |character: char, units: &mut Vec<u32>| match bits {
        8 => units.extend(character.encode_utf8(&mut [0; 4]).bytes().map(u32::from)),
        16 => units.extend(character.encode_utf16(&mut [0; 2]).iter().map(|&unit| u32::from(unit))),
        _ => units.push(character.into()),
    };
    while let Some(character) = characters.next() {
        if character != '\\' {
            match page.filter(|_| bits == 8) {
                Some(page) => {
                    units.extend(page.encode(character.encode_utf8(&mut [0; 4])).0.iter().copied().map(u32::from))
                }
                None => encode(character, &mut units),
            }
            continue;
        }
        let escape = characters.next().unwrap_or('\\');
        let mut digits = |radix: u32, most: usize, first: u32| {
            let digits = std::iter::from_fn(|| characters.next_if(|digit| digit.is_digit(radix))?.to_digit(radix));
            digits.take(most).fold(first, |value, digit| value.wrapping_mul(radix).wrapping_add(digit))
        };
        match escape {
            '0'..='7' => units.push(digits(8, 2, u32::from(escape) - u32::from('0'))),
            'x' => units.push(digits(16, usize::MAX, 0)),
            'u' | 'U' => {
                let code = digits(16, if escape == 'u' { 4 } else { 8 }, 0);
                encode(char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER), &mut units);
            }
            'e' => units.push(27),
            _ => units.push("abtnvfr".find(escape).map_or(escape.into(), |index| 7 + index as u32)),
        }
    }
    units
}
