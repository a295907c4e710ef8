//! The C of a driver. Its first part follows the user's file in one translation unit, so that it can name what is `static`.

mod layout;
mod stubs;

pub use layout::{Layout, RESULTS, StandIn, allocates};

use crate::{Failure, Fallible};
use costdist_frontend::calibration::{CType, ROUND_CLASSES, TypeId};

pub const LIBRARY: &str = include_str!("library.c");

/// Floats stand on the tape as multiples of one over this.
pub const FLOAT_SCALE: i64 = 256;

/// Each address that the code names gets two pages of memory, as a block of registers may cross into the next.
const PAGE: u64 = 4096;
const MAX_PAGES: usize = 16;

/// What the program runs on.
#[derive(Clone, Copy)]
pub enum Platform<'a> {
    Hosted,
    Bare,
    /// With its tape, and the most memory and objects that a run on it needs.
    Board {
        tape: &'a [u8],
        bytes: u64,
        objects: usize,
    },
}

impl Layout<'_> {
    /// The part that is the same in every driver, and the stubs. `counters` is None for the program that is measured.
    pub fn runtime(&self, platform: Platform, counters: Option<usize>) -> String {
        let (code, arena, objects, painted, pages) = match platform {
            Platform::Hosted => (include_str!("hosted.c"), 1 << 26, crate::inputs::MAX_OBJECTS, 2048, self.pages()),
            Platform::Bare => (include_str!("bare.c"), 1 << 26, crate::inputs::MAX_OBJECTS, 2048, self.pages()),
            Platform::Board { bytes, objects, .. } => {
                (include_str!("board.c"), bytes + 256, objects + 1, 256, Vec::new())
            }
        };
        let figures = [("ARENA", arena), ("OBJECTS", objects as u64), ("PAINTED", painted), ("PAGE", PAGE)];
        let more =
            [("PERIOD", u64::from(ROUND_CLASSES / 2))].into_iter().chain(counters.map(|it| ("COUNTERS", it as u64)));
        let mut text = String::from_iter(
            figures.into_iter().chain(more).map(|(name, value)| format!("#define COSTDIST_{name} {value}L\n")),
        );
        let pages = String::from_iter(pages.iter().map(|page| format!("{page:#x}UL, ")));
        text += &format!("#define COSTDIST_REGISTERS {pages}\n\n");
        if let Platform::Board { tape, .. } = platform {
            let line = |bytes: &[u8]| String::from_iter(bytes.iter().map(|byte| format!("\\{byte:o}")));
            let lines = String::from_iter(tape.chunks(32).map(|bytes| format!("\n  \"{}\"", line(bytes))));
            text += &format!("static const char costdist_tape[] = \"\"{lines};\n\n");
        }
        [&text, include_str!("runtime.c"), code, &self.stub_definitions()].join("\n")
    }

    fn pages(&self) -> Vec<u64> {
        let addresses = self.specimen.addresses.iter().filter_map(|address| u64::try_from(address).ok());
        let usable = addresses.filter(|address| (0x1000_0000..0xffff_0000 - PAGE).contains(address));
        let pages = usable.flat_map(|address| [0, 1].map(|next| (address / PAGE + next) * PAGE));
        std::collections::BTreeSet::from_iter(pages).into_iter().take(MAX_PAGES).collect()
    }

    /// What follows the user's file.
    pub fn caller(&self) -> Fallible<String> {
        let specimen = self.specimen;
        let mut text = "\n/* The driver. */\nlong long costdist_next(void);\nvoid *costdist_pointer(void);\n\
            void costdist_start(void);\nvoid costdist_stop(void);\n"
            .to_owned();
        let (mut remember, mut prepare, mut functions) = (String::new(), String::new(), Vec::new());
        for (at, &ty) in specimen.arguments.iter().enumerate() {
            let nameless = || Failure::new(format!("a driver cannot name the type of argument {}; declare it", at + 1));
            text += &format!("static {} costdist_argument{at};\n", self.spelling(ty).ok_or_else(nameless)?);
            prepare += &self.fill(&format!("costdist_argument{at}"), ty, false, 1);
        }
        for (at, global) in &self.globals {
            let (name, first) = (&global.name, format!("costdist_first{at}"));
            let mut restore = String::new();
            if global.bytes.is_some() {
                text += &format!("static __typeof__({name}) {first};\n");
                remember += &self.copy(&first, name, global.ty, 1);
                restore = self.copy(name, &first, global.ty, 2);
            }
            let fill = self.fill(name, global.ty, false, 2);
            prepare += &format!("  if (costdist_next()) {{\n{fill}  }} else {{\n{restore}  }}\n");
        }
        for (number, stub) in self.stubs.iter().enumerate() {
            text.extend(self.stub_variables(number).iter().map(|variable| format!("extern {variable};\n")));
            for (name, ty) in [("results", stub.results), ("writes", stub.writes)] {
                prepare.extend(ty.map(|ty| self.fill(&format!("costdist_{name}{number}"), ty, false, 1)));
            }
            prepare += &format!("  costdist_calls{number} = 0;\n");
            text.extend(stub.function.map(|_| format!("void {}(void);\n", stub.symbol(number))));
            functions.push(stub.function.map(|_| stub.symbol(number)));
        }
        functions.extend(specimen.named_functions.iter().cloned().map(Some));
        text += &format!(
            "\nvoid costdist_remember(void) {{\n{remember}}}\n\nvoid costdist_prepare(void) {{\n{prepare}}}\n"
        );
        let case = |(number, name): (usize, &Option<String>)| {
            Some(format!("  case {number}: return (void *){};\n", name.as_ref()?))
        };
        let cases = String::from_iter(functions.iter().enumerate().filter_map(case));
        text += &switch("void *costdist_function(int costdist_which)", &cases, "return 0;");
        Ok(text + &self.objects_by_type() + &self.call())
    }

    fn objects_by_type(&self) -> String {
        let (mut sizes, mut fills) = (String::new(), String::new());
        for (ty, spelling) in self.objects.iter().filter_map(|&ty| Some((ty, self.spelling(ty)?))) {
            sizes += &format!("  case {ty}: return sizeof({spelling});\n");
            let fill = self.fill(&format!("(({spelling} *)costdist_object)[costdist_count]"), ty, false, 3);
            fills += &format!("  case {ty}:\n    while (costdist_count--) {{\n{fill}    }}\n    break;\n");
        }
        switch("unsigned long costdist_size(int costdist_which)", &sizes, "return 0;")
            + &switch("void costdist_fill(int costdist_which, void *costdist_object, long costdist_count)", &fills, "")
    }

    /// Through a volatile pointer, so that the function is compiled as for any caller.
    fn call(&self) -> String {
        let (name, count) = (&self.specimen.function, self.specimen.arguments.len());
        let arguments = Vec::from_iter((0..count).map(|at| format!("costdist_argument{at}"))).join(", ");
        // An `inline` function has no code of its own until it is declared `extern`.
        let outside =
            if self.specimen.is_static { String::new() } else { format!("extern __typeof__({name}) {name};\n") };
        format!(
            "\n{outside}static __typeof__({name}) *volatile costdist_measured = {name};\n\nvoid costdist_call(void) {{\n  \
             costdist_start();\n  costdist_measured({arguments});\n  costdist_stop();\n}}\n"
        )
    }

    /// Statements that set `place` from the tape. They take no address, which would change how a `static` is compiled.
    /// Arrays are filled from their end.
    fn fill(&self, place: &str, ty: TypeId, is_constant: bool, depth: usize) -> String {
        let indent = "  ".repeat(depth);
        let assign = |value: &str| match self.spelling(ty).filter(|_| is_constant) {
            Some(spelling) => format!("{indent}*({spelling} *)&{place} = {value};\n"),
            None => format!("{indent}{place} = {value};\n"),
        };
        let field = |field: &costdist_frontend::calibration::Field, depth: usize| {
            self.fill(&member(place, &field.name), field.ty, is_constant || field.is_constant, depth)
        };
        match &self.types[ty] {
            CType::Int { .. } => assign("costdist_next()"),
            CType::Float { spelling } => assign(&format!("({spelling})(long)costdist_next() / {FLOAT_SCALE}")),
            CType::Pointer { .. } => assign("costdist_pointer()"),
            CType::Array { element, .. } => {
                let inner = self.fill(&format!("{place}[costdist_at{depth}]"), *element, is_constant, depth + 1);
                countdown("costdist_next()", &inner, depth)
            }
            CType::Record { is_union: false, .. } => self.fields(ty).map(|(_, it)| field(it, depth)).collect(),
            CType::Record { .. } => {
                let case = |(at, it)| format!("{indent}case {at}:\n{}{indent}  break;\n", field(it, depth + 1));
                format!(
                    "{indent}switch ((int)costdist_next()) {{\n{}{indent}}}\n",
                    String::from_iter(self.fields(ty).map(case))
                )
            }
            CType::Function { .. } | CType::Void => String::new(),
        }
    }

    /// The same parts, from one place to another.
    fn copy(&self, to: &str, from: &str, ty: TypeId, depth: usize) -> String {
        match self.types[ty] {
            _ if self.is_scalar(ty) => format!("{}{to} = {from};\n", "  ".repeat(depth)),
            CType::Array { element, length: Some(length) } => {
                let [to, from] = [to, from].map(|place| format!("{place}[costdist_at{depth}]"));
                countdown(&length.to_string(), &self.copy(&to, &from, element, depth + 1), depth)
            }
            _ => {
                let fields = self.fields(ty).filter(|(_, field)| !field.is_constant);
                fields.map(|(_, it)| self.copy(&member(to, &it.name), &member(from, &it.name), it.ty, depth)).collect()
            }
        }
    }
}

fn member(place: &str, field: &str) -> String {
    if field.is_empty() { place.into() } else { format!("{place}.{field}") }
}

fn countdown(count: &str, body: &str, depth: usize) -> String {
    let indent = "  ".repeat(depth);
    format!("{indent}{{ long costdist_at{depth} = {count}; while (costdist_at{depth}--) {{\n{body}{indent}}} }}\n")
}

fn switch(head: &str, cases: &str, last: &str) -> String {
    format!("\n{head} {{\n  switch (costdist_which) {{\n{cases}  }}\n  {last}\n}}\n")
}
