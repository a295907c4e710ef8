//! An annotation while it is being inferred, and its text.

use crate::annotation::Annotation;
use crate::check::Checker;
use crate::flow::sizes::Sizes;
use crate::lower::clues::{LeadKind, Place};
use crate::lower::{last_word, one_line};
use crate::{Driver, Span, Unit};
use costdist_analysis::lang::{Name, is_reserved};
use std::cell::RefCell;
use std::collections::BTreeSet;

/// Parts of the names that people give to sizes.
const SIZE_WORDS: [&str; 7] = ["len", "size", "count", "num", "bytes", "cnt", "total"];

/// More numbers in `with:` than this are too many to read, and slow to solve for.
const MAX_FIELDS: usize = 4;

pub struct Draft<'a> {
    pub unit: &'a Unit,
    /// What the studies so far have checked.
    pub checker: RefCell<Checker<'a>>,
    pub function: String,
    parameters: Vec<String>,
    /// The arguments that the user has written.
    written: Vec<Option<String>>,
    /// What follows the call, each after a `;`.
    pub clauses: String,
    pub entries: Vec<Entry>,
    /// The numbers whose value on entry nothing reads.
    pub unread: Vec<Place>,
    /// The one that is drawn, and the limit of its range.
    random: Option<(String, String)>,
    count: usize,
    /// How many more numbers `with:` has room for.
    room: usize,
}

#[derive(Clone, PartialEq)]
pub struct Entry {
    pub place: Place,
    pub kind: LeadKind,
    /// Of its size, its value or its object.
    name: String,
}

impl Entry {
    pub fn is_size(&self) -> bool {
        !matches!(self.kind, LeadKind::Function | LeadKind::Object(_) | LeadKind::Start | LeadKind::Previous)
    }

    pub fn is_among(&self, names: &BTreeSet<Name>) -> bool {
        names.contains(&*self.name)
    }

    pub fn matters(&self, sizes: &Sizes) -> bool {
        match self.kind {
            LeadKind::Function | LeadKind::Object(_) | LeadKind::Start | LeadKind::Previous => true,
            LeadKind::String(true) => sizes.open_reads.contains(&*self.name),
            // Bytes are a string only if a loop ends at a 0 in them.
            LeadKind::String(false) => sizes.open_limits.contains(&*self.name),
            LeadKind::Number | LeadKind::Linked(..) | LeadKind::End(_) | LeadKind::Extent(_) => {
                sizes.limits.contains(&*self.name)
            }
        }
    }
}

impl<'a> Draft<'a> {
    pub fn new(unit: &'a Unit, function: &str, parameters: Vec<String>, checker: Checker<'a>) -> Draft<'a> {
        let (written, clauses) = (vec![None; parameters.len()], String::new());
        Draft {
            unit,
            checker: checker.into(),
            function: function.into(),
            parameters,
            written,
            clauses,
            entries: Vec::new(),
            unread: Vec::new(),
            random: None,
            count: 0,
            room: MAX_FIELDS,
        }
    }

    pub fn start_from(&mut self, annotation: &Annotation) {
        let texts = annotation.arguments.iter().map(|it| self.unit.sources.text(it.span));
        let whole = |text: &str| if text.contains('"') { text.to_owned() } else { one_line(text) };
        self.written = texts.map(|text| (text != "_").then(|| whole(text))).collect();
        self.clauses = annotation.clauses().into();
        self.room = MAX_FIELDS.saturating_sub(annotation.with.len());
    }

    /// Whether nothing is said of it yet.
    pub fn is_open(&self, place: &Place) -> bool {
        let is_written = match place {
            Place::Entry(Driver::Argument(at)) => self.written.get(*at).is_none_or(Option::is_some),
            Place::Entry(Driver::State(path)) => {
                self.clauses.replace(' ', "").split([':', ',']).any(|it| it.starts_with(&format!("{path}=")))
            }
            Place::Node(..) => false,
        };
        !is_written && self.entries.iter().all(|entry| entry.place != *place)
    }

    /// Whether a path goes through a cast, whose type may have no name where the annotation stands.
    pub fn has_cast(&self, entry: &Entry) -> bool {
        self.spelling(&entry.place).contains(" *)")
    }

    /// An empty name is filled in.
    pub fn add(&mut self, place: Place, kind: LeadKind, name: String) {
        self.count += 1;
        let name = if name.is_empty() { format!("inferred_{}", self.count) } else { name };
        if self.is_open(&place) {
            self.entries.push(Entry { place, kind, name });
        }
    }

    pub fn lies_in_a_table(&self, place: &Place) -> bool {
        let mut tables = self.entries.iter().filter(|it| it.kind == LeadKind::Extent("table"));
        tables.any(|it| self.spelling(place).starts_with(&format!("{}[_]", self.spelling(&it.place))))
    }

    pub fn goes_through(&self, place: &Place) -> bool {
        let start = format!("{}->", self.spelling(place));
        self.entries.iter().any(|entry| self.spelling(&entry.place).starts_with(&start))
    }

    /// Drops the fields of shapes that are gone, half a range, and what a shape has taken the place of.
    pub fn drop_orphans(&mut self) {
        loop {
            let linked = self.entries.iter().filter(|entry| matches!(entry.kind, LeadKind::Linked(..)));
            let mut shapes = Vec::from_iter(linked.map(|entry| self.spelling(&entry.place)));
            let written = self.parameters.iter().zip(&self.written).filter(|it| it.1.as_deref().is_some_and(is_linked));
            shapes.extend(written.map(|it| it.0.clone()));
            let lies_in = |path: &str, shape: &String| {
                let path = path.trim_start_matches(['(', '*']);
                path.strip_prefix(shape.trim_start_matches('*'))
                    .is_some_and(|rest| rest.trim_start_matches(')').starts_with(['-', '.']))
            };
            let (count, all) = (self.entries.len(), self.entries.clone());
            self.entries.retain(|entry| match &entry.kind {
                LeadKind::Start => all.iter().any(|end| end.kind == LeadKind::End(entry.place.clone())),
                LeadKind::End(start) => all.iter().any(|it| it.place == *start && it.kind == LeadKind::Start),
                _ => true,
            });
            self.entries.retain(|entry| match &entry.place {
                Place::Node(shape, _) => shapes.contains(shape),
                Place::Entry(Driver::State(path)) => !shapes.iter().any(|shape| lies_in(path, shape)),
                Place::Entry(Driver::Argument(_)) => true,
            });
            if self.entries.len() == count {
                return;
            }
        }
    }

    /// Of too many fields, keeps those that are named like sizes and lie nearest.
    pub fn limit_fields(&mut self) {
        let is_field =
            |it: &&Entry| matches!((&it.place, &it.kind), (Place::Entry(Driver::State(_)), LeadKind::Number));
        let mut fields = Vec::from_iter(self.entries.iter().filter(is_field).cloned());
        fields.sort_by_key(|it| (self.likeness_to_a_size(it), self.spelling(&it.place).matches(['>', '.']).count()));
        self.entries.retain(|entry| !fields.iter().skip(self.room).any(|it| it == entry));
    }

    /// Names them after the C. The likeliest size may be drawn at random, and then has a capital.
    pub fn choose_names(&mut self, draws_one: bool) {
        let order = |entry: &Entry| match entry.place {
            Place::Entry(Driver::Argument(at)) => at,
            _ => usize::MAX,
        };
        self.entries.sort_by_key(order);
        let sizes = (0..self.entries.len()).filter_map(|at| Some((self.likeness_to_a_size(&self.entries[at])?, at)));
        let random = sizes.min().map(|it| it.1).filter(|_| draws_one);
        let mut taken: Vec<String> = Vec::new();
        for at in random.into_iter().chain((0..self.entries.len()).filter(|at| Some(*at) != random)) {
            let spelling = self.spelling(&self.entries[at].place);
            let word = last_word(&spelling).trim_start_matches(|it: char| !it.is_ascii_alphabetic());
            let capital = word[..1].to_ascii_uppercase() + &word[1..];
            let wanted = match (&self.entries[at].kind, Some(at) == random || !draws_one) {
                (LeadKind::Function | LeadKind::Previous, _) => continue,
                (LeadKind::String(_), true) => "L".into(),
                (LeadKind::Linked(..), true) => "K".into(),
                (LeadKind::String(_), false) => format!("{word}_length"),
                (LeadKind::Linked(..), false) => format!("{word}_nodes"),
                (LeadKind::End(_) | LeadKind::Extent(_), true) => "N".into(),
                (LeadKind::Extent(_), false) => format!("{word}_count"),
                (LeadKind::End(_), false) => format!("to_{word}"),
                (LeadKind::Object(_) | LeadKind::Start, _) | (LeadKind::Number, true) => capital,
                (LeadKind::Number, false) => word.into(),
            };
            self.entries[at].name = self.fresh(wanted, &mut taken);
        }
        let limit = if taken.iter().any(|name| name == "n") { "limit" } else { "n" };
        self.random = random.map(|at| (self.entries[at].name.clone(), self.fresh(limit.into(), &mut taken)));
    }

    /// Lower is likelier. None for what is no size.
    fn likeness_to_a_size(&self, entry: &Entry) -> Option<(u8, bool)> {
        let word = last_word(&self.spelling(&entry.place)).to_ascii_lowercase();
        let rank = match (&entry.kind, &entry.place) {
            _ if !entry.is_size() || self.unread.contains(&entry.place) => return None,
            (_, Place::Node(..)) => 3,
            (LeadKind::Number, _) if word != "n" && !SIZE_WORDS.iter().any(|part| word.contains(part)) => 2,
            (LeadKind::Number, _) => 1,
            _ => 0,
        };
        Some((rank, !matches!(entry.place, Place::Entry(Driver::Argument(_)))))
    }

    fn fresh(&self, wanted: String, taken: &mut Vec<String>) -> String {
        let checker = self.unit.checker();
        let others = self.written.iter().flatten().chain([&self.clauses]);
        let words = Vec::from_iter(others.flat_map(|text| text.split(|it: char| !it.is_alphanumeric() && it != '_')));
        let is_free = |name: &String| {
            let expands = self.unit.expansion(name).iter().any(|token| *token.text != **name);
            let is_known = expands || checker.file_constant(name, Span::default()).is_some();
            !(taken.contains(name) || words.contains(&name.as_str()) || is_reserved(name) || is_known || name == "out")
        };
        let numbered = (2..).map(|number| format!("{wanted}{number}"));
        let name = [wanted.clone()].into_iter().chain(numbered).find(is_free).unwrap_or(wanted);
        taken.push(name.clone());
        name
    }

    fn spelling(&self, place: &Place) -> String {
        match place {
            Place::Entry(Driver::Argument(at)) => self.parameters[*at].clone(),
            Place::Entry(Driver::State(path)) => path.clone(),
            Place::Node(shape, field) => format!("{shape}->{field}"),
        }
    }

    fn value(&self, entry: &Entry) -> String {
        let name = &entry.name;
        match &entry.kind {
            LeadKind::String(_) => format!("string({name})"),
            LeadKind::Extent(form) => format!("{form}({name})"),
            LeadKind::Previous => "previous".into(),
            LeadKind::End(start) => {
                let start = self.entries.iter().find(|it| it.place == *start);
                format!("{} + {name}", start.map_or("", |it| &it.name))
            }
            LeadKind::Linked(form, links) => {
                format!("{form}({}, {name}{})", links.join(", "), self.fields(&self.spelling(&entry.place)))
            }
            _ => name.clone(),
        }
    }

    /// Those of the nodes of the shape that is spelled so, each after a comma.
    fn fields(&self, own: &str) -> String {
        let field = |inner: &Entry| match &inner.place {
            Place::Node(shape, field) if shape == own => Some(format!(", {field} = {}", self.value(inner))),
            _ => None,
        };
        self.entries.iter().filter_map(field).collect()
    }

    pub fn call(&self) -> String {
        let argument = |(at, written): (usize, &Option<String>)| match written {
            Some(text) if is_linked(text) => {
                format!("{}{})", &text[..text.len() - 1], self.fields(&self.parameters[at]))
            }
            Some(text) => text.clone(),
            None => {
                let entry = self.entries.iter().find(|entry| entry.place == Place::Entry(Driver::Argument(at)));
                entry.map_or("_".into(), |entry| self.value(entry))
            }
        };
        format!("{}({})", self.function, Vec::from_iter(self.written.iter().enumerate().map(argument)).join(", "))
    }

    pub fn with(&self) -> Option<String> {
        let state = self.entries.iter().filter(|entry| matches!(entry.place, Place::Entry(Driver::State(_))));
        let all = Vec::from_iter(state.map(|entry| format!("{} = {}", self.spelling(&entry.place), self.value(entry))));
        (!all.is_empty()).then(|| format!("with: {}", all.join(", ")))
    }

    pub fn law(&self) -> Option<String> {
        self.random.as_ref().map(|(name, limit)| format!("{name} ~ uniform(1, {limit})"))
    }

    pub fn additions(&self) -> Vec<(String, String)> {
        let is_inside_another = |place: &Place| matches!(place, Place::Node(shape, _) if self.entries.iter().any(|outer| self.spelling(&outer.place) == *shape));
        let outermost = self.entries.iter().filter(|entry| !is_inside_another(&entry.place));
        outermost.map(|entry| (self.spelling(&entry.place), self.value(entry))).collect()
    }

    pub fn text(&self) -> String {
        format!("{}{}{}", self.call(), self.with().map_or(String::new(), |with| format!("; {with}")), self.clauses)
    }
}

fn is_linked(argument: &str) -> bool {
    ["list(", "ring(", "tree("].iter().any(|form| argument.starts_with(form)) && argument.ends_with(')')
}
