//! Questions in a calibrated model. They are put to the file as that model's compiler reads it.

use super::cache::Answer;
use super::{Refusal, Sliced, Subject, Unit, World, on_large_stack, query};
use crate::annotation::{Annotation, Spanned};
use crate::calibration::{Entry, LOCK_FILE, Recipe, Specimen};
use crate::settings::stable_digest;
use crate::{FileId, Span};
use std::collections::BTreeSet;
use std::sync::Arc;

impl Unit {
    /// That of the annotation's model, if it is calibrated and the cost is what is measured.
    pub fn recipe(&self, annotation: &Annotation) -> Option<&Recipe> {
        let model = annotation.model.as_ref().filter(|_| !annotation.measures_return)?;
        self.build.calibrations.recipes.get(&model.value)
    }

    /// The names of the calibrated models.
    pub fn calibrated_models(&self) -> impl Iterator<Item = &str> {
        self.build.calibrations.recipes.keys().map(String::as_str)
    }

    /// What a calibration of the annotation needs to know.
    pub fn specimen(&self, annotation: &Annotation) -> Result<Specimen, Refusal> {
        if let Some(compiled) = self.as_compiled(annotation) {
            let mut specimen = self.ask_in(&compiled, annotation, |annotation| compiled.specimen(annotation))?;
            let edges = specimen.routines.iter_mut().flat_map(|routine| &mut routine.edges).map(|edge| &mut edge.span);
            let spans = edges.chain(specimen.described.iter_mut().map(|it| &mut it.2));
            spans.for_each(|span| *span = self.same_place(&compiled, *span).unwrap_or(annotation.function.span));
            return Ok(Specimen { annotation: annotation.clone(), ..specimen });
        }
        let unmeasured = || Refusal::error(annotation.function.span, "this annotation's model has no `calibration`");
        let recipe = self.recipe(annotation).ok_or_else(unmeasured)?;
        // Any model reaches the same functions, and this one needs no weights.
        let model = Some(Spanned { value: "explicit".into(), span: Span::default() });
        let plain = Annotation { model, ..annotation.clone() };
        let entry = self.blank_entry(annotation, recipe);
        on_large_stack(|| query::ask(self, &plain, Subject::Annotated, |query| query.specimen(self, recipe, entry)))
    }

    /// The file as the compiler of the annotation's model reads it. None if the model is not calibrated.
    pub fn as_compiled(&self, annotation: &Annotation) -> Option<Arc<Unit>> {
        self.recipe(annotation).filter(|_| !self.build.is_retargeted())?;
        let model = annotation.model.as_ref().map(|model| model.value.clone());
        Some(self.reading(&World { model, ..World::default() }))
    }

    pub(super) fn slice_in(&self, other: &Unit, annotation: &Annotation, subject: Subject) -> Result<Sliced, Refusal> {
        let there = |span: Span| other.same_place(self, span).unwrap_or_default();
        let subject = match subject {
            Subject::Trips(span) => Subject::Trips(there(span)),
            Subject::CostInside(span) => Subject::CostInside(there(span)),
            whole => whole,
        };
        let mut sliced = self.ask_in(other, annotation, |annotation| other.slice(annotation, subject))?;
        for span in sliced.spans() {
            *span = self.same_place(other, *span).unwrap_or(annotation.function.span);
        }
        Ok(sliced)
    }

    pub(super) fn ask_in<T>(
        &self,
        other: &Unit,
        annotation: &Annotation,
        ask: impl FnOnce(&Annotation) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let here = annotation.function.span;
        let hidden = || Refusal::unsupported(here, "an `#if` hides this annotation from the compiler of its model");
        ask(other.counterpart(self, annotation).ok_or_else(hidden)?).map_err(|mut refusal| {
            refusal.diagnostics.iter_mut().for_each(|it| it.span = self.same_place(other, it.span).unwrap_or(here));
            refusal
        })
    }

    /// None in a header that only the other reading includes.
    fn same_place(&self, other: &Unit, span: Span) -> Option<Span> {
        let file = other.sources.file(span.file);
        let is_same = |it: &crate::SourceFile| it.path == file.path && crate::link::same_text(&it.text, &file.text);
        Some(Span { file: FileId(self.sources.files.iter().position(is_same)? as u32), ..span })
    }

    /// The calibration that serves the annotation best, and what one made now would be known by.
    pub(super) fn entry(&self, annotation: &Annotation, recipe: &Recipe) -> Result<(&Entry, Entry), Refusal> {
        let (wanted, span) = (self.blank_entry(annotation, recipe), annotation.function.span);
        let unusable = |cause| Refusal::error(span, format!("{LOCK_FILE} cannot be used: {cause}"));
        let entries = self.build.calibrations.lock.as_ref().map_err(unusable)?.entries.iter();
        let Entry { file, function, model, .. } = &wanted;
        let fitting = entries.filter(|entry| entry.measures(file, function, model));
        let message = format!("`{function}` is not calibrated for the model `{model}`; run `costdist calibrate`");
        let best = fitting.min_by_key(|entry| (entry.key != wanted.key, entry.inputs != wanted.inputs));
        Ok((best.ok_or_else(|| Refusal::unsupported(span, message))?, wanted))
    }

    fn blank_entry(&self, annotation: &Annotation, recipe: &Recipe) -> Entry {
        let path = &self.sources.file(FileId::MAIN).path;
        let inside = path.strip_prefix(&recipe.folder).map(ToOwned::to_owned).ok().or_else(|| {
            Some(self.files.resolve(path)?.strip_prefix(self.files.resolve(&recipe.folder)?).ok()?.to_owned())
        });
        Entry {
            file: inside.as_deref().unwrap_or(path).display().to_string().replace('\\', "/"),
            function: annotation.function.value.clone(),
            model: annotation.model.iter().map(|model| &*model.value).collect(),
            inputs: inputs_of(annotation),
            key: format!("{:016x}", self.code_and_flags(annotation, recipe)),
            compiler: recipe.compiler.join(" "),
            meter: recipe.meter.name(),
            ..Entry::default()
        }
    }

    /// The same on every machine, and whatever the comments, the layout and the functions that are not reached.
    fn code_and_flags(&self, annotation: &Annotation, recipe: &Recipe) -> u64 {
        let mut roots = self.expansion(&annotation.function.value);
        roots.extend(self.named_functions(annotation).iter().flat_map(|name| self.expansion(name)));
        let (mut parts, mut units, mut files) = (Vec::new(), BTreeSet::new(), BTreeSet::new());
        for (index, item) in self.items_reached_from(&roots) {
            let (unit, item) = (&self.units[index], &self.units[index].outline.items[item]);
            let tokens = &unit.preprocessed.tokens[item.tokens.clone()];
            let (id, file) = (tokens[0].span.file, self.sources.file(tokens[0].span.file));
            if file.synthetic || unit.preprocessed.library.contains(&id) {
                continue;
            }
            // `__FILE__` and `__LINE__` follow where the code stands.
            let line =
                |span: Span| (self.sources.file(span.file).text[..span.start as usize].lines().count()).to_string();
            let name = file.path.file_name().unwrap_or_default().display().to_string() + "\"";
            let has_line = |span: Span| {
                ["assert", "log", "line"].iter().any(|it| self.sources.text(span).to_lowercase().contains(it))
            };
            let code = tokens.iter().filter(|it| {
                !it.expanded || !(it.text.ends_with(&name) || (has_line(it.span) && *it.text == line(it.span)))
            });
            // Whether a `static` function is inlined depends on how many call it.
            let own = item.definition.as_ref().filter(|it| it.is_static).map(|it| &unit.preprocessed.tokens[it.name]);
            let uses = own.map(|own| unit.preprocessed.tokens.iter().filter(|it| it.text == own.text).count());
            let shared = if uses.is_some_and(|uses| uses > 2) { format!("{uses:?}") } else { String::new() };
            let hints = unit.preprocessed.pragmas.hints_for(item.tokens.clone());
            parts.push(stable_digest(
                code.map(|token| &*token.text).chain([&*shared]).chain(hints.iter().map(|it| &**it)),
            ));
            units.insert(index);
            files.insert(id);
        }
        let lines = files.into_iter().flat_map(|id| self.sources.file(id).text.lines());
        let pragmas = lines.filter(|line| line.trim_start().starts_with('#') && line.contains("pragma"));
        parts.extend(pragmas.map(|line| stable_digest(line.split_whitespace())));
        for index in units {
            let switches = self.build.switches(&self.sources.file(self.units[index].file).path, &*self.files);
            let macros = self.compilations[index].macro_flags().filter(|flag| !flag.contains(['/', '\\']));
            parts.push(stable_digest(Vec::from_iter(macros.chain(switches)).iter().map(String::as_str)));
        }
        let unit = annotation.model.as_ref().and_then(|model| self.settings().models.get(&model.value));
        let tools = [recipe.compiler.join(" "), recipe.link.join(" "), recipe.meter.name()];
        parts.push(stable_digest(tools.iter().chain(unit.map(|model| &model.unit)).map(String::as_str)));
        parts.sort_unstable();
        stable_digest(Vec::from_iter(parts.iter().map(u64::to_string)).iter().map(String::as_str))
    }

    /// Those that the annotation gives to pointers.
    pub(super) fn named_functions(&self, annotation: &Annotation) -> Vec<String> {
        let mut names = annotation.functions(&self.units[0]);
        names.pop();
        names.retain(|name| crate::link::declares_function(&self.units[0], name));
        Vec::from_iter(BTreeSet::from_iter(names.iter().map(|name| name.to_string())))
    }
}

/// The call, and the clauses that decide which runs there are.
fn inputs_of(annotation: &Annotation) -> String {
    let describes = |clause: &&str| {
        let word = clause.split_once(':').map(|(word, _)| word.trim().to_lowercase());
        !matches!(word.as_deref(), Some("budget" | "at" | "cost" | "measure" | "library" | "loop"))
    };
    let clauses = annotation.text.split(';').filter(describes);
    Vec::from_iter(clauses.map(|clause| Vec::from_iter(clause.split_whitespace()).join(" "))).join("; ")
}
