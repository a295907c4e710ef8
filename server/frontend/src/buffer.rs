//! The text in an editor and its own syntax tree, which says what is under the cursor without preprocessing.

use std::ops::Range;
use std::sync::{Arc, LazyLock, OnceLock};
use tree_sitter::{InputEdit, Parser, Point, Query, QueryCursor, StreamingIterator, Tree};

/// A larger buffer gets no tree, and so has nothing under its cursor.
const MAX_PARSED_BYTES: usize = 16 << 20;
/// How far before the cursor an annotation may open.
const MAX_ANNOTATION_BYTES: usize = 16 << 10;

static ANNOTATIONS: LazyLock<Query> = LazyLock::new(|| query(include_str!("../queries/annotations.scm")));
static FUNCTIONS: LazyLock<Query> = LazyLock::new(|| query(include_str!("../queries/functions.scm")));
static LOOPS: LazyLock<Query> = LazyLock::new(|| query(include_str!("../queries/loops.scm")));

/// Parsed when first asked, and incrementally after that. Offsets are in bytes.
pub struct Buffer {
    text: Arc<str>,
    /// The last tree that was built, with the edits since then applied.
    earlier: Option<Tree>,
    tree: OnceLock<Option<Tree>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Definition {
    /// All before the body.
    pub signature: Range<usize>,
    pub body: Range<usize>,
}

impl Buffer {
    pub fn new(text: Arc<str>) -> Buffer {
        Buffer { text, earlier: None, tree: OnceLock::new() }
    }

    pub fn text(&self) -> &Arc<str> {
        &self.text
    }

    /// `range` lies on character boundaries.
    pub fn edited(&self, range: Range<usize>, inserted: &str) -> Buffer {
        let text: Arc<str> = [&self.text[..range.start], inserted, &self.text[range.end..]].concat().into();
        let mut earlier = self.tree.get().unwrap_or(&self.earlier).clone();
        if let Some(tree) = &mut earlier {
            let start = advance(Point::default(), &self.text[..range.start]);
            tree.edit(&InputEdit {
                start_byte: range.start,
                old_end_byte: range.end,
                new_end_byte: range.start + inserted.len(),
                start_position: start,
                old_end_position: advance(start, &self.text[range]),
                new_end_position: advance(start, inserted),
            });
        }
        Buffer { text, earlier, tree: OnceLock::new() }
    }

    /// The name at `offset`, if it is that of a function being defined, declared or called.
    pub fn function_name_at(&self, offset: usize) -> Option<Range<usize>> {
        self.captures(&FUNCTIONS, around(offset), ["name"]).into_iter().flatten().find(|name| touches(name, offset))
    }

    pub fn definition_at(&self, offset: usize) -> Option<Definition> {
        let found = self.captures(&FUNCTIONS, around(offset), ["definition", "body"]);
        let [whole, body] = found.into_iter().rfind(|[whole, _]| touches(whole, offset))?;
        Some(Definition { signature: whole.start..body.start, body })
    }

    /// The loop whose keyword is at `offset`, and that keyword.
    pub fn loop_at(&self, offset: usize) -> Option<(Range<usize>, Range<usize>)> {
        let found = self.captures(&LOOPS, around(offset), ["loop", "keyword"]);
        found.into_iter().find(|[_, keyword]| touches(keyword, offset)).map(|[whole, keyword]| (whole, keyword))
    }

    pub fn comment_at(&self, offset: usize) -> Option<Range<usize>> {
        let mut comments = self.captures(&ANNOTATIONS, around(offset), ["comment"]).into_iter().flatten();
        let closed = |comment: &Range<usize>| comment.end == offset && self.text[comment.clone()].ends_with("*/");
        comments.find(|comment| comment.start < offset && offset <= comment.end && !closed(comment))
    }

    /// The start of the comment that opens an annotation, if unbroken comments lead from it to `offset`.
    pub fn annotation_before(&self, offset: usize) -> Option<usize> {
        self.comment_at(offset)?;
        let before = offset.saturating_sub(MAX_ANNOTATION_BYTES)..offset;
        let [opening] = self.captures(&ANNOTATIONS, before, ["opening"]).pop()?;
        let comments = self.captures(&ANNOTATIONS, opening.start..offset, ["comment"]);
        let unbroken = comments.windows(2).all(|pair| {
            let gap = &self.text[pair[0][0].end..pair[1][0].start];
            gap.trim().is_empty() && gap.matches('\n').count() <= 1
        });
        unbroken.then_some(opening.start)
    }

    /// The comments that open an annotation, and those that may hold a misspelt one.
    pub(crate) fn openings(&self) -> [Vec<Range<usize>>; 2] {
        ["opening", "slip"]
            .map(|name| self.captures(&ANNOTATIONS, 0..self.text.len(), [name]).into_iter().flatten().collect())
    }

    /// For each match near `range` that has all of the named captures, where they are.
    fn captures<const N: usize>(&self, query: &Query, range: Range<usize>, names: [&str; N]) -> Vec<[Range<usize>; N]> {
        let Some(tree) = self.tree() else { return Vec::new() };
        let indices = names.map(|name| query.capture_index_for_name(name).expect("the query has this capture"));
        let mut cursor = QueryCursor::new();
        let mut matches = cursor.set_byte_range(range).matches(query, tree.root_node(), self.text.as_bytes());
        let mut found = Vec::new();
        while let Some(one) = matches.next() {
            let nodes = indices.iter().filter_map(|&index| one.nodes_for_capture_index(index).next());
            found.extend(<[_; N]>::try_from(nodes.map(|node| node.byte_range()).collect::<Vec<_>>()));
        }
        found
    }

    fn tree(&self) -> Option<&Tree> {
        let parse = || {
            let mut parser = Parser::new();
            parser.set_language(&tree_sitter_c::LANGUAGE.into()).expect("the grammar fits this tree-sitter");
            parser.parse(self.text.as_bytes(), self.earlier.as_ref())
        };
        self.tree.get_or_init(|| (self.text.len() <= MAX_PARSED_BYTES).then(parse).flatten()).as_ref()
    }
}

/// Compiles the query that finds annotations. It takes a few milliseconds, which another thread can spend early.
pub fn prepare_annotation_query() {
    LazyLock::force(&ANNOTATIONS);
}

fn query(source: &str) -> Query {
    Query::new(&tree_sitter_c::LANGUAGE.into(), source).expect("the bundled queries fit the grammar")
}

fn around(offset: usize) -> Range<usize> {
    offset.saturating_sub(1)..offset + 1
}

fn touches(range: &Range<usize>, offset: usize) -> bool {
    (range.start..=range.end).contains(&offset)
}

/// tree-sitter starts a row at `\n` only.
fn advance(start: Point, text: &str) -> Point {
    match text.rfind('\n') {
        Some(last) => Point::new(start.row + text.bytes().filter(|&byte| byte == b'\n').count(), text.len() - last - 1),
        None => Point::new(start.row, start.column + text.len()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SOURCE: &str = "// Toanalyze: f(N)\n//   N ~ uniform(1, n)\n\n// prose\n\
        int *f(int n) {\n  do { g(\"// Toanalyze: no\"); } while (n--);\n}\n";

    fn at(buffer: &Buffer, needle: &str) -> usize {
        buffer.text().find(needle).unwrap()
    }

    #[test]
    fn the_queries_find_what_is_under_the_cursor() {
        let buffer = Buffer::new(SOURCE.into());
        assert_eq!(buffer.annotation_before(at(&buffer, "uniform")), Some(0));
        assert_eq!(buffer.annotation_before(at(&buffer, "prose")), None);
        assert_eq!(buffer.annotation_before(at(&buffer, "no\"")), None);
        assert_eq!(&SOURCE[buffer.function_name_at(at(&buffer, "f(int")).unwrap()], "f");
        assert_eq!(&SOURCE[buffer.function_name_at(at(&buffer, "g(")).unwrap()], "g");
        assert_eq!(buffer.function_name_at(at(&buffer, "n--")), None);
        assert_eq!(buffer.loop_at(at(&buffer, "while")).unwrap().0.start, at(&buffer, "do {"));
        for place in ["int *f", "n--"] {
            assert_eq!(&SOURCE[buffer.definition_at(at(&buffer, place)).unwrap().signature], "int *f(int n) ");
        }
    }

    #[test]
    fn an_edited_tree_equals_a_fresh_one() {
        let mut buffer = Buffer::new(SOURCE.into());
        for (before, inserted) in [("do {", "/* 🦀 */\r\n"), ("int *f", "int h(void) { for (;;); }\r"), ("g(", "\n\n")]
        {
            buffer.tree();
            let offset = at(&buffer, before);
            buffer = buffer.edited(offset..offset, inserted);
            assert!(buffer.earlier.is_some());
            let fresh = Buffer::new(buffer.text().clone());
            for offset in 0..buffer.text().len() {
                assert_eq!(buffer.loop_at(offset), fresh.loop_at(offset));
                assert_eq!(buffer.function_name_at(offset), fresh.function_name_at(offset));
            }
        }
    }
}
