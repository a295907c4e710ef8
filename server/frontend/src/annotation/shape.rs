//! What a pointer may be given: strings, arrays, tables, lists, rings and trees.

use super::Spanned;
use super::cursor::{Cursor, Parsed};
use super::law::Laws;
use crate::{Diagnostic, Span};
use costdist_analysis::lang::{Expr, Name};

/// How deep shapes may stand inside each other.
const MAX_DEPTH: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Holder {
    /// By position.
    Argument(usize),
    /// The left side of `with:`.
    Place(Span),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Formula(Expr),
    /// A string that is written out, without its closing 0.
    Text(Vec<u8>),
    /// `characters` names the array input that holds them, if they are random.
    String {
        length: Expr,
        characters: Option<Name>,
    },
    Linked(Box<Linked>),
    /// So many elements. A table has a closing one after them, whose pointers are null.
    Array {
        length: Expr,
        is_table: bool,
    },
    /// In a node: a field that each node draws anew, by the name of the array input that holds them all.
    Drawn(Name),
    /// In a node of a list: the link back to the node before it, which is null in the first.
    Previous,
    /// `strlen(S)`, for a line of a log.
    LengthOf(Name),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Linked {
    pub form: Form,
    /// One field, or two for a tree. A field inside a structure is written with dots, and an element with `[0]` or `[1]`.
    pub links: Vec<String>,
    pub size: Expr,
    /// Of a tree: the most links from the root to a leaf.
    pub height: Option<Expr>,
    pub fields: Vec<(String, Shape)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    List,
    Ring,
    Tree,
}

impl Shape {
    /// Those in it, and the names of the inputs that it stands on.
    pub fn formulas(&self) -> Vec<Expr> {
        match self {
            Shape::Formula(formula) | Shape::Array { length: formula, .. } => vec![formula.clone()],
            Shape::Text(_) | Shape::Previous => Vec::new(),
            Shape::String { length, characters } => {
                [length.clone()].into_iter().chain(characters.clone().map(Expr::Var)).collect()
            }
            Shape::Linked(linked) => {
                let inner = linked.fields.iter().flat_map(|(_, shape)| shape.formulas());
                [linked.size.clone()].into_iter().chain(linked.height.clone()).chain(inner).collect()
            }
            Shape::Drawn(name) | Shape::LengthOf(name) => vec![Expr::Var(name.clone())],
        }
    }
}

/// An argument, or the right side of `with:`.
pub fn shape(text: &mut Cursor, laws: &mut Laws) -> Parsed<Spanned<Shape>> {
    let start = *text;
    let value = nested(text, laws, 0)?;
    Ok(Spanned { value, span: text.since(start) })
}

fn nested(text: &mut Cursor, laws: &mut Laws, depth: usize) -> Parsed<Shape> {
    if depth > MAX_DEPTH {
        return Err(Diagnostic::error(text.span(), format!("shapes nest deeper here than the limit of {MAX_DEPTH}")));
    }
    if let Some(bytes) = text.c_string()? {
        return Ok(Shape::Text(bytes));
    }
    let mut inside = *text;
    let word = inside.word().filter(|_| inside.eat("(")).map(|word| word.value);
    let shape = match word {
        Some("string") => string(&mut inside, laws, depth)?,
        Some("list") => linked(Form::List, &mut inside, laws, depth)?,
        Some("ring") => linked(Form::Ring, &mut inside, laws, depth)?,
        Some("tree") => linked(Form::Tree, &mut inside, laws, depth)?,
        Some(word @ ("array" | "table")) => Shape::Array { length: inside.value()?.value, is_table: word == "table" },
        Some("strlen") => Shape::LengthOf(inside.name()?.value),
        _ => return Ok(Shape::Formula(text.value()?.value)),
    };
    inside.expect(")")?;
    *text = inside;
    Ok(shape)
}

fn string(text: &mut Cursor, laws: &mut Laws, depth: usize) -> Parsed<Shape> {
    let length = text.value()?.value;
    let characters = text.eat(",").then(|| random_parts("characters", &length, text, laws, depth)).transpose()?;
    Ok(Shape::String { length, characters })
}

fn linked(form: Form, text: &mut Cursor, laws: &mut Laws, depth: usize) -> Parsed<Shape> {
    let example = if form == Form::Tree { "tree(left, right, K)" } else { "list(next, K)" };
    let mut links = Vec::new();
    for _ in 0..if form == Form::Tree { 2 } else { 1 } {
        let mut link = field(text).ok_or_else(|| text.expected(&format!("the field that links, as in `{example}`")))?;
        if text.eat("[") {
            let index = ["0", "1"].into_iter().find(|index| text.eat(index));
            link += &format!("[{}]", index.ok_or_else(|| text.expected("0 or 1, as in `child[0]`"))?);
            text.expect("]")?;
        }
        if links.contains(&link) {
            return Err(text.expected("two different links"));
        }
        links.push(link);
        if !text.eat(",") {
            return Err(text.expected(&format!("`,` and then the rest, as in `{example}`")));
        }
    }
    let mut linked = Linked { form, links, size: text.value()?.value, height: None, fields: Vec::new() };
    while text.eat(",") {
        let start = *text;
        let name = field(text).ok_or_else(|| text.expected("a field and its value, as in `length = B`"))?;
        if linked.links.contains(&name) || linked.fields.iter().any(|(known, _)| *known == name) {
            return Err(Diagnostic::error(text.since(start), format!("`{name}` has a value already")));
        }
        if text.eat_tilde() {
            if form == Form::Tree {
                let message = "the nodes of a tree stand in no order, so a field cannot be drawn; leave it unknown";
                return Err(Diagnostic::error(text.since(start), message));
            }
            let input = random_parts(&name.replace('.', "_"), &linked.size, text, laws, depth)?;
            linked.fields.push((name, Shape::Drawn(input)));
            continue;
        }
        text.expect("=")?;
        let mut after = *text;
        if after.word().is_some_and(|word| word.value == "previous") && !after.eat("(") {
            if form != Form::List {
                return Err(Diagnostic::error(
                    after.since(*text),
                    "only a `list` can have a link to the `previous` node",
                ));
            }
            *text = after;
            linked.fields.push((name, Shape::Previous));
        } else if form == Form::Tree && name == "height" && linked.height.is_none() {
            linked.height = Some(text.value()?.value);
        } else {
            linked.fields.push((name, nested(text, laws, depth + 1)?));
        }
    }
    Ok(Shape::Linked(Box::new(linked)))
}

/// Reads a distribution, and makes an array input of it.
fn random_parts(stem: &str, count: &Expr, text: &mut Cursor, laws: &mut Laws, depth: usize) -> Parsed<Name> {
    if depth > 0 {
        let message = "only the outermost string or list can have random parts; leave these unknown";
        return Err(Diagnostic::error(text.span(), message));
    }
    laws.hidden_array(stem, count, text)
}

/// `next`, or `link.next`.
pub fn field(text: &mut Cursor) -> Option<String> {
    let mut path = text.word()?.value.to_owned();
    while text.eat(".") {
        path = format!("{path}.{}", text.word()?.value);
    }
    Some(path)
}
