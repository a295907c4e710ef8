//! Parsing preprocessed tokens with tree-sitter, one declaration at a time.

pub mod declarator;
pub mod dialect;
mod outline;
mod shape;
pub mod words;

pub use outline::{Definition, Item, Outline};

use crate::preprocess::Token;
use rustc_hash::FxHashMap;
use shape::{Disguised, Shape};
use std::cell::RefCell;
use std::ops::{ControlFlow, Range};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use tree_sitter::{Language, ParseOptions, ParseState, Parser, TreeCursor};

/// How deep a syntax tree may be. Each `else if` takes two levels.
pub const MAX_NESTING: usize = 2000;

/// How many tokens one function or one initialiser may have.
pub const MAX_TOKENS: usize = 1_000_000;

/// The cache is emptied when the shapes in it reach this many bytes.
const CACHE_BYTES: usize = 200_000;

static LANGUAGE: LazyLock<Language> = LazyLock::new(|| tree_sitter_c::LANGUAGE.into());
static CACHE: LazyLock<Mutex<Cache>> = LazyLock::new(Mutex::default);

thread_local! {
    static PARSER: RefCell<Parser> = RefCell::new(Parser::new());
}

/// What a run of tokens is expected to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Goal {
    /// Gives a node whose children are declarations.
    Declarations,
    /// A function definition without its body; gives a declaration.
    Header,
    /// The braces of a `struct` or `union`.
    Fields,
    /// The braces of a function.
    Body,
    Expression,
    /// A type or an expression in parentheses; gives a `sizeof` of it.
    Operand,
}

/// What a name is, as far as the grammar cares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Type,
    Value,
    Undeclared,
}

/// A node of tree-sitter's C grammar. Declaration specifiers are one leaf, and names and literals are told apart by
/// their tokens.
#[derive(Clone, Debug)]
pub struct Node {
    pub kind: &'static str,
    pub field: &'static str,
    pub tokens: Range<usize>,
    pub children: Vec<Node>,
}

#[derive(Clone, Debug)]
pub enum ParseFault {
    /// At this token, with what the parser would have accepted there.
    Syntax(usize, Option<&'static str>),
    TooDeep,
    TooLong,
}

#[derive(Default)]
struct Cache {
    /// The numbers in these count the shape's pieces.
    trees: FxHashMap<String, Arc<Result<Node, ParseFault>>>,
    bytes: usize,
}

pub fn parse(
    tokens: &[Token],
    range: Range<usize>,
    goal: Goal,
    meaning: &dyn Fn(&str) -> Meaning,
) -> Result<Node, ParseFault> {
    if range.len() > MAX_TOKENS {
        return Err(ParseFault::TooLong);
    }
    let mut depths = tokens[range.clone()].iter().scan(0usize, |depth, token| {
        match &*token.text {
            "(" | "[" | "{" => *depth += 1,
            ")" | "]" | "}" => *depth = depth.saturating_sub(1),
            _ => {}
        }
        Some(*depth)
    });
    if depths.any(|depth| depth > MAX_NESTING) {
        return Err(ParseFault::TooDeep);
    }
    let shape = Shape::new(tokens, range.clone(), goal, meaning);
    let tree = cached(&shape);
    let root = match &*tree {
        Ok(root) => root,
        Err(ParseFault::Syntax(piece, expected)) => {
            return Err(ParseFault::Syntax(
                shape.pieces.get(*piece).map_or(range.end, |piece| piece.1.start),
                *expected,
            ));
        }
        Err(other) => return Err(other.clone()),
    };
    let only = if let [only] = &root.children[..] { Some(only) } else { None };
    let wanted = match goal {
        Goal::Declarations => Some(root),
        Goal::Header => only.filter(|node| node.kind == "declaration"),
        Goal::Fields | Goal::Body => only.and_then(|node| node.child("body")),
        Goal::Expression | Goal::Operand => only.and_then(|node| node.child("declarator")?.child("value")),
    };
    wanted.map(|node| node.placed(&shape)).ok_or(ParseFault::Syntax(range.start, None))
}

impl Node {
    pub fn child(&self, field: &str) -> Option<&Node> {
        self.children.iter().find(|child| child.field == field)
    }

    pub fn all<'a>(&'a self, field: &'a str) -> impl Iterator<Item = &'a Node> {
        self.children.iter().filter(move |child| child.field == field)
    }

    /// A copy whose ranges count tokens instead of pieces.
    fn placed(&self, shape: &Shape) -> Node {
        let Range { start, end } = self.tokens;
        let tokens = if start < end { shape.pieces[start].1.start..shape.pieces[end - 1].1.end } else { 0..0 };
        let children = self.children.iter().map(|child| child.placed(shape)).collect();
        let node = Node { kind: self.kind, field: self.field, tokens, children };
        match shape.disguised.get(&start) {
            Some(&keyword) if self.kind == "while_statement" => node.unmasked(keyword),
            _ => node,
        }
    }

    /// The statement that this `while` stands for.
    fn unmasked(mut self, keyword: Disguised) -> Node {
        if keyword == Disguised::Switch {
            return Node { kind: "switch_statement", ..self };
        }
        let body = self.children.pop().map(|body| Node { field: "", ..body });
        let value = self.children.pop().and_then(|mut brackets| brackets.children.pop());
        let value = value.filter(|_| keyword == Disguised::Case).map(|value| Node { field: "value", ..value });
        Node { kind: "case_statement", children: value.into_iter().chain(body).collect(), ..self }
    }
}

fn cached(shape: &Shape) -> Arc<Result<Node, ParseFault>> {
    let lock = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(tree) = lock().trees.get(&shape.text) {
        return tree.clone();
    }
    let tree = Arc::new(parse_shape(shape));
    if shape.text.len() < CACHE_BYTES && !matches!(*tree, Err(ParseFault::TooDeep)) {
        let mut cache = lock();
        if cache.bytes > CACHE_BYTES {
            *cache = Cache::default();
        }
        cache.bytes += shape.text.len();
        cache.trees.insert(shape.text.clone(), tree.clone());
    }
    tree
}

fn parse_shape(shape: &Shape) -> Result<Node, ParseFault> {
    let bytes = shape.text.as_bytes();
    // Recovery from many errors can take quadratic time, and only the first error is wanted.
    let (mut reports, mut reached) = (0, 0);
    let mut progress = |state: &ParseState| {
        (reports, reached) = (reports + 1, state.current_byte_offset());
        if reports > 1000 + shape.pieces.len() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let tree = PARSER.with_borrow_mut(|parser| {
        parser.set_language(&LANGUAGE).expect("the grammar matches the tree-sitter library");
        let options = ParseOptions::new().progress_callback(&mut progress);
        parser.parse_with_options(&mut |offset, _| bytes.get(offset..).unwrap_or_default(), None, Some(options))
    });
    let Some(tree) = tree else { return Err(ParseFault::Syntax(piece_at(shape, reached), None)) };
    if tree.root_node().has_error() {
        return Err(first_error(tree.root_node(), shape));
    }
    copy(&mut tree.walk(), shape, 0)
}

fn piece_at(shape: &Shape, offset: usize) -> usize {
    shape.pieces.partition_point(|piece| piece.0 <= offset).saturating_sub(1)
}

fn kind_of(node: tree_sitter::Node) -> &'static str {
    LANGUAGE.node_kind_for_id(node.kind_id()).unwrap_or_default()
}

fn first_error(mut node: tree_sitter::Node, shape: &Shape) -> ParseFault {
    while let Some(inner) = node.children(&mut node.walk()).find(|child| child.has_error()) {
        node = inner;
    }
    let expected = (node.is_missing() && !node.is_named()).then(|| kind_of(node));
    // An error that swallowed the whole text was noticed at its end.
    let offset = if node.start_byte() == 0 { node.end_byte() } else { node.start_byte() };
    ParseFault::Syntax(piece_at(shape, offset), expected)
}

fn copy(cursor: &mut TreeCursor, shape: &Shape, depth: usize) -> Result<Node, ParseFault> {
    if depth > MAX_NESTING {
        return Err(ParseFault::TooDeep);
    }
    let node = cursor.node();
    let field = field_of(cursor);
    let mut children = Vec::new();
    if cursor.goto_first_child() {
        loop {
            if cursor.node().is_named() || field_of(cursor) == "operator" {
                children.push(copy(cursor, shape, depth + 1)?);
            }
            if !cursor.goto_next_sibling() {
                break;
            }
        }
        cursor.goto_parent();
    }
    let end = shape.pieces.partition_point(|piece| piece.0 < node.end_byte());
    Ok(bind_postfix_tighter(Node {
        kind: kind_of(node),
        field,
        tokens: piece_at(shape, node.start_byte())..end,
        children,
    }))
}

fn field_of(cursor: &TreeCursor) -> &'static str {
    cursor.field_id().and_then(|id| LANGUAGE.field_name_for_id(id.get())).unwrap_or_default()
}

/// The grammar reads `!i++` as `(!i)++`.
fn bind_postfix_tighter(mut update: Node) -> Node {
    if update.kind != "update_expression" || update.children[0].kind != "unary_expression" {
        return update;
    }
    let mut unary = update.children.remove(0);
    let operand = unary.children.remove(1);
    (unary.field, update.field) = (update.field, operand.field);
    (unary.tokens.end, update.tokens.start) = (update.tokens.end, operand.tokens.start);
    update.children.insert(0, operand);
    unary.children.push(bind_postfix_tighter(update));
    unary
}
