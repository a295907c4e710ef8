//! From tokens to the typed tree. A declaration is parsed and checked when a name in it is first needed.

mod attribute;
mod declaration;
mod dialect;
mod enumeration;
mod expression;
mod function;
mod initializer;
mod layout;
mod linkage;
mod literal;
mod operator;
mod record;
mod remark;
mod specifier;
mod standard;
mod statement;
mod word;

pub use attribute::ATTRIBUTE_MARK;
pub use record::{Field, UNSIGNED_BIT_FIELDS};

use crate::preprocess::{Directive, Patch, Preprocessed, Token, TokenKind};
use crate::syntax::{self, Goal, MAX_NESTING, MAX_TOKENS, Meaning, Node, Outline, ParseFault, words};
use crate::typed::{Body, Expr, ExprKind, FunctionId, IntType, RecordId, Signature, Type, Variable, VariableId};
use crate::{Abi, DataModel, Diagnostic, FileId, Refusal, Sources, Span};
use costdist_algebra::Int;
use dialect::Dialect;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;
use std::mem;
use std::ops::Range;
use std::rc::Rc;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// How long a chain of declarations that each need the next may be.
const MAX_DECLARATION_CHAIN: usize = 500;

/// One preprocessed file. Its spans point into the sources that all translation units share.
#[derive(Clone)]
pub struct Translation {
    pub file: FileId,
    pub preprocessed: Preprocessed,
    pub outline: Outline,
    pub abi: Abi,
    /// Present in a file that is linked, which is read again at each edit of another.
    trees: Option<Arc<Trees>>,
    dialect: OnceLock<Dialect>,
    addressed: OnceLock<FxHashSet<Arc<str>>>,
}

pub struct Checker<'a> {
    pub units: &'a [Arc<Translation>],
    pub sources: &'a Sources,
    /// For the bytes of literals that are not ASCII. Without them a file is taken to be UTF-8.
    pub files: Option<&'a dyn crate::Files>,
    /// Those of the first unit.
    pub trees: Option<&'a Trees>,
    code_pages: RefCell<FxHashMap<FileId, Option<&'static encoding_rs::Encoding>>>,
    pub model: DataModel,
    pub variables: Vec<Variable>,
    pub functions: Vec<Function>,
    pub warnings: Vec<Diagnostic>,
    /// See [`Checker::doubt`].
    pub doubts: Vec<Diagnostic>,
    /// Those that may or may not matter.
    pub guesses: Rc<RefCell<word::Guesses>>,
    /// The integers that are declared `constexpr`.
    constants: FxHashMap<VariableId, Int>,
    records: Vec<record::Record>,
    /// What is known of whether two of them are one type.
    compatible: FxHashMap<(RecordId, RecordId), bool>,
    /// One for each translation unit.
    file_scopes: Vec<Scope>,
    /// The names with external linkage.
    linked: FxHashMap<Arc<str>, Entity>,
    /// Each with the undeclared name that its value depends on.
    unknown_enumerators: FxHashMap<Arc<str>, Arc<str>>,
    /// The items, by unit and index, whose checking has begun.
    begun: FxHashSet<(usize, usize)>,
    /// What cannot be used, because of an attribute.
    unhandled: Vec<(Entity, Refusal)>,
    /// What is declared `weak` without being defined there.
    weak: Vec<Entity>,
    chain: usize,
    /// A declaration was left unchecked at the end of too long a chain.
    is_chain_cut: bool,
    /// Present if each body is checked only once.
    pub kept: Option<Kept>,
    context: Context<'a>,
}

/// The bodies that are asked for again and again while an annotation is inferred.
#[derive(Clone, Default)]
pub struct Kept {
    checked: FxHashMap<FunctionId, Rc<Option<Body>>>,
    /// For the model of the last question.
    pub instrumented: FxHashMap<FunctionId, Rc<Body>>,
}

/// The syntax trees of a translation unit, for checkers that will read the same declarations many times.
#[derive(Default)]
pub struct Trees(Mutex<FxHashMap<Place, Arc<Node>>>);

/// Some tokens, and what they are read as.
type Place = (Range<usize>, Goal);

#[derive(Clone)]
pub struct Function {
    pub name: Arc<str>,
    pub signature: Rc<Signature>,
    pub never_returns: bool,
    /// Declared in a built-in header.
    pub is_standard: bool,
    /// False for a name that is only called.
    pub is_declared: bool,
    /// The unit and the item.
    pub definition: Option<(usize, usize)>,
    /// The unit and the item of a prototype with a `// Cost:` comment.
    pub priced: Option<(usize, usize)>,
    /// Filled in when the body is checked.
    static_locals: Vec<VariableId>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Entity {
    Variable(VariableId),
    Function(FunctionId),
    Constant(Int, IntType),
    Typedef(Type),
}

#[derive(Clone, Default)]
struct Scope {
    names: FxHashMap<Arc<str>, Entity>,
    tags: FxHashMap<Arc<str>, Type>,
}

/// Where the checker is.
#[derive(Default)]
struct Context<'a> {
    unit: usize,
    tokens: &'a [Token],
    /// Empty at file scope.
    blocks: Vec<Scope>,
    function: statement::FunctionState,
}

type Checked<T> = Result<T, Refusal>;

impl Translation {
    pub fn new(file: FileId, preprocessed: Preprocessed, outline: Outline, abi: Abi) -> Translation {
        Translation {
            file,
            preprocessed,
            outline,
            abi,
            trees: None,
            dialect: OnceLock::new(),
            addressed: OnceLock::new(),
        }
    }

    /// With only these tokens. What the whole has told of its words is kept.
    pub fn reduced_to(mut self, tokens: &[Range<usize>], sources: &Sources) -> Translation {
        self.dialect();
        self.addressed();
        self.preprocessed.reduce_to(tokens, sources);
        Translation { outline: Outline::new(&self.preprocessed.tokens, sources), trees: Some(Arc::default()), ..self }
    }

    pub fn dialect(&self) -> &Dialect {
        self.dialect.get_or_init(|| Dialect::of(&self.preprocessed, &self.outline))
    }

    /// The directives that stand before one of these tokens.
    pub fn directives_in(&self, tokens: Range<usize>) -> &[Directive] {
        &self.preprocessed.directives[self.first_directive(tokens.start)..self.first_directive(tokens.end)]
    }

    fn first_directive(&self, token: usize) -> usize {
        self.preprocessed.directives.partition_point(|directive| directive.before < token)
    }

    /// The names that a unary `&` may stand before.
    pub fn addressed(&self) -> &FxHashSet<Arc<str>> {
        self.addressed.get_or_init(|| addressed_in(&self.preprocessed.tokens))
    }

    /// Brings it up to date after a patch to its tokens. What it knows of its words stays if the patch cannot change that.
    pub fn patched(self, patch: &Patch) -> Translation {
        let Translation { file, preprocessed, outline, abi, mut dialect, mut addressed, .. } = self;
        let (tokens, sides) =
            (&preprocessed.tokens, [&patch.removed[..], &preprocessed.tokens[patch.inserted.clone()]]);
        let kept = outline.patched(patch, tokens);
        if kept.is_none() || !Dialect::is_alike(sides) {
            dialect.take();
        }
        if addressed_in(sides[0]) != addressed_in(sides[1]) {
            addressed.take();
        }
        let outline = kept.unwrap_or_else(|| Outline::new(tokens, &preprocessed.sources));
        Translation { file, preprocessed, outline, abi, trees: None, dialect, addressed }
    }
}

fn addressed_in(tokens: &[Token]) -> FxHashSet<Arc<str>> {
    let ends_operand =
        |at: usize| words::is_name(tokens, at) || tokens[at].kind == TokenKind::Number || &*tokens[at].text == "]";
    let unary = (1..tokens.len()).filter(|&at| &*tokens[at].text == "&" && !ends_operand(at - 1));
    let operands = unary.filter_map(|at| tokens[at + 1..].iter().find(|token| &*token.text != "("));
    operands.map(|token| token.text.clone()).collect()
}

/// From the first of the tokens to the last. An empty range gives the place before its token.
pub fn span_of(tokens: &[Token], range: Range<usize>) -> Span {
    let Some(first) = tokens.get(range.start).or(tokens.last()).map(|token| token.span) else { return Span::default() };
    match tokens.get(range).and_then(<[Token]>::last) {
        Some(last) if last.span.file == first.file && last.span.end >= first.start => {
            Span { end: last.span.end, ..first }
        }
        Some(_) => first,
        None => Span { end: first.start, ..first },
    }
}

impl<'a> Checker<'a> {
    pub fn new(units: &'a [Arc<Translation>], sources: &'a Sources, model: DataModel) -> Checker<'a> {
        Checker {
            units,
            sources,
            files: None,
            trees: None,
            code_pages: RefCell::default(),
            model,
            variables: Vec::new(),
            functions: Vec::new(),
            warnings: Vec::new(),
            doubts: Vec::new(),
            guesses: Rc::default(),
            constants: FxHashMap::default(),
            records: Vec::new(),
            compatible: FxHashMap::default(),
            file_scopes: units.iter().map(|_| Scope::default()).collect(),
            linked: FxHashMap::default(),
            unknown_enumerators: FxHashMap::default(),
            begun: FxHashSet::default(),
            unhandled: Vec::new(),
            weak: Vec::new(),
            chain: 0,
            is_chain_cut: false,
            kept: None,
            context: Context { tokens: &units[0].preprocessed.tokens, ..Context::default() },
        }
    }

    /// One that knows what this one has checked, but not what it had to say of that. `sources` must begin with those that it has read.
    pub fn resumed<'b>(&self, units: &'b [Arc<Translation>], sources: &'b Sources) -> Checker<'b> {
        Checker {
            variables: self.variables.clone(),
            functions: self.functions.clone(),
            constants: self.constants.clone(),
            records: self.records.clone(),
            file_scopes: self.file_scopes.clone(),
            linked: self.linked.clone(),
            unknown_enumerators: self.unknown_enumerators.clone(),
            begun: self.begun.clone(),
            unhandled: self.unhandled.clone(),
            weak: self.weak.clone(),
            kept: self.kept.clone(),
            ..Checker::new(units, sources, self.model)
        }
    }

    /// Before a question in another model.
    pub fn forget_instrumented(&mut self) {
        self.kept.iter_mut().for_each(|kept| kept.instrumented.clear());
    }

    /// Records a guess that the answer rests on. The message names the guess and its remedy.
    pub fn doubt(&mut self, span: Span, message: impl Into<String>) {
        let doubt = Diagnostic::warning(span, message);
        if !self.doubts.contains(&doubt) {
            self.doubts.push(doubt);
        }
    }

    pub fn variable(&self, id: VariableId) -> &Variable {
        &self.variables[id.0]
    }

    pub fn function(&self, id: FunctionId) -> &Function {
        &self.functions[id.0]
    }

    /// What the name means where the checker is: from outside, at the file scope of the first unit.
    pub fn lookup(&mut self, name: &str) -> Option<Entity> {
        if let Some(entity) = self.context.blocks.iter().rev().find_map(|block| block.names.get(name)) {
            return Some(entity.clone());
        }
        let is_declared = self.unit().outline.names.contains_key(name);
        self.lookup_at_file_scope(name).or_else(|| self.standard_meaning(name).filter(|_| !is_declared))
    }

    /// Checks tokens that are no part of a translation unit, in the present scope.
    pub fn fragment(&mut self, tokens: &'a [Token]) -> Checked<Expr> {
        let outer = mem::replace(&mut self.context.tokens, tokens);
        let checked = self.expression_at(0..tokens.len());
        self.context.tokens = outer;
        checked
    }

    fn lookup_at_file_scope(&mut self, name: &str) -> Option<Entity> {
        let unit = self.context.unit;
        self.check_declarations_of(unit, name);
        let entity = self.file_scopes[unit].names.get(name).cloned();
        if entity.is_none() || self.linked.contains_key(name) {
            (0..self.units.len()).for_each(|other| self.check_declarations_of(other, name));
        }
        entity
    }

    fn check_declarations_of(&mut self, unit: usize, name: &str) {
        for &item in self.units[unit].outline.names.get(name).into_iter().flatten() {
            self.check_item(unit, item);
        }
    }

    /// A declaration with a fault declares nothing, so it blocks only what uses its names.
    fn check_item(&mut self, unit: usize, item: usize) {
        self.is_chain_cut |= self.chain == MAX_DECLARATION_CHAIN;
        if self.chain < MAX_DECLARATION_CHAIN && self.begun.insert((unit, item)) {
            self.chain += 1;
            if let Err(refusal) = self.at_file_scope(unit, |checker| checker.file_item(item)) {
                let warnings = refusal.diagnostics.into_iter();
                self.warnings.extend(warnings.map(|fault| Diagnostic::warning(fault.span, fault.message)));
            }
            self.chain -= 1;
        }
    }

    fn at_file_scope<T>(&mut self, unit: usize, check: impl FnOnce(&mut Self) -> T) -> T {
        let inner = Context { unit, tokens: &self.units[unit].preprocessed.tokens, ..Context::default() };
        let outer = mem::replace(&mut self.context, inner);
        let result = check(self);
        self.context = outer;
        result
    }

    fn in_block<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        self.context.blocks.push(Scope::default());
        let result = check(self);
        self.context.blocks.pop();
        result
    }

    fn scope(&mut self) -> &mut Scope {
        self.context.blocks.last_mut().unwrap_or(&mut self.file_scopes[self.context.unit])
    }

    fn unit(&self) -> &'a Translation {
        &self.units[self.context.unit]
    }

    fn abi(&self) -> Abi {
        self.unit().abi
    }

    fn meaning(&self, name: &str) -> Meaning {
        let outline = &self.unit().outline;
        match self.context.blocks.iter().rev().find_map(|block| block.names.get(name)) {
            Some(Entity::Typedef(_)) => Meaning::Type,
            Some(_) => Meaning::Value,
            None if outline.typedefs.contains(name) => Meaning::Type,
            None if outline.names.get(name).is_some_and(|items| !items.is_empty()) => Meaning::Value,
            None => match self.standard_meaning(name) {
                Some(Entity::Typedef(_)) => Meaning::Type,
                Some(_) => Meaning::Value,
                None => Meaning::Undeclared,
            },
        }
    }

    fn parse(&self, range: Range<usize>, goal: Goal) -> Checked<Arc<Node>> {
        let is_own = std::ptr::eq(self.context.tokens, &self.unit().preprocessed.tokens[..]);
        let trees = if self.context.unit == 0 { self.trees } else { self.unit().trees.as_deref() };
        let Some(Trees(trees)) = trees.filter(|_| is_own) else { return self.parse_anew(range, goal) };
        let (key, lock) = ((range.clone(), goal), || trees.lock().unwrap_or_else(PoisonError::into_inner));
        let known = lock().get(&key).cloned();
        known.map_or_else(|| self.parse_anew(range, goal).inspect(|tree| drop(lock().insert(key, tree.clone()))), Ok)
    }

    fn parse_anew(&self, range: Range<usize>, goal: Goal) -> Checked<Arc<Node>> {
        let tokens = self.context.tokens;
        let opening = span_of(tokens, range.start..range.start + 1);
        syntax::parse(tokens, range.clone(), goal, &|name| self.meaning(name)).map(Arc::new).map_err(
            |fault| match fault {
                ParseFault::Syntax(at, expected) => {
                    let at = at.min(range.end.saturating_sub(1));
                    let found = words::text(tokens, at);
                    let message = match expected {
                        Some("}") => "syntax error: a `}` is missing before the end of this".to_owned(),
                        Some(expected) => format!("syntax error: expected `{expected}` near `{found}`"),
                        None => format!("syntax error near `{found}`"),
                    };
                    Refusal::error(span_of(tokens, at..at + 1), message + &self.missing_headers())
                }
                ParseFault::TooDeep => {
                    Refusal::unsupported(opening, format!("this nests deeper than the limit of {MAX_NESTING} levels"))
                }
                ParseFault::TooLong => {
                    Refusal::unsupported(opening, format!("this is longer than the limit of {MAX_TOKENS} tokens"))
                }
            },
        )
    }

    /// The end of a message about something that a missing header may explain.
    pub fn missing_headers(&self) -> String {
        let missing = &self.unit().preprocessed.missing_headers;
        let names: Vec<String> = missing.iter().take(3).map(|(name, _)| format!("`{name}`")).collect();
        match names.len() {
            _ if self.is_chain_cut => {
                format!(" within the limit of {MAX_DECLARATION_CHAIN} declarations that each need the next")
            }
            0 => String::new(),
            1 => format!("; the header {} was not found, so add its folder to the include paths", names[0]),
            _ => {
                format!("; the headers {} were not found, so add their folders to the include paths", names.join(", "))
            }
        }
    }

    fn expression_at(&mut self, range: Range<usize>) -> Checked<Expr> {
        let node = self.parse(range, Goal::Expression)?;
        self.expression(&node)
    }

    fn span(&self, node: &Node) -> Span {
        span_of(self.context.tokens, node.tokens.clone())
    }

    /// The text of the node's first token.
    fn text(&self, node: &Node) -> &'a str {
        words::text(self.context.tokens, node.tokens.start)
    }

    fn name(&self, node: &Node) -> Arc<str> {
        self.context.tokens[node.tokens.start].text.clone()
    }

    /// A child that the grammar requires.
    fn part<'n>(&self, node: &'n Node, field: &str) -> Checked<&'n Node> {
        node.child(field).ok_or_else(|| self.unexpected(node))
    }

    fn unexpected(&self, node: &Node) -> Refusal {
        let what = node.kind.replace('_', " ");
        Refusal::error(
            self.span(node),
            format!("syntax error: this {what} cannot stand here{}", self.missing_headers()),
        )
    }

    fn make(&self, node: &Node, kind: ExprKind, ty: Type) -> Expr {
        Expr { kind, ty, span: self.span(node), tokens: node.tokens.clone(), charge: None }
    }

    fn add_variable(&mut self, variable: Variable) -> VariableId {
        self.variables.push(variable);
        VariableId(self.variables.len() - 1)
    }

    fn int(&self) -> IntType {
        IntType::int(self.model)
    }
}
