//! What a compiler brings with it: predefined macros and the standard headers.

use crate::settings::{Compilation, MacroFlag, Target};
use crate::{Abi, DataModel, SourceFile, Wide};
use std::path::Path;

macro_rules! headers {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("headers/", $name)))),*] };
}

/// They declare types, limits and prototypes, and define no function.
const HEADERS: &[(&str, &str)] = headers![
    "assert.h",
    "ctype.h",
    "errno.h",
    "float.h",
    "inttypes.h",
    "iso646.h",
    "limits.h",
    "math.h",
    "setjmp.h",
    "signal.h",
    "stdalign.h",
    "stdarg.h",
    "stdbool.h",
    "stddef.h",
    "stdint.h",
    "stdio.h",
    "stdlib.h",
    "stdnoreturn.h",
    "string.h",
    "strings.h",
    "sys/types.h",
    "time.h",
    "unistd.h",
    "wchar.h"
];

/// Whether one of the built-in headers declares a function of this name.
pub fn declares(function: &str) -> bool {
    HEADERS.iter().any(|(header, _)| header_declares(header, function))
}

pub fn header_declares(header: &str, function: &str) -> bool {
    let declares = |text: &str| {
        text.match_indices(function)
            .any(|(at, _)| text[..at].ends_with([' ', '*']) && text[at + function.len()..].starts_with('('))
    };
    HEADERS.iter().any(|(name, text)| *name == header && declares(text))
}

/// The names and texts of the built-in headers, for a compiler that comes with no C library.
pub fn standard_headers() -> &'static [(&'static str, &'static str)] {
    HEADERS
}

pub fn header(name: &str) -> Option<SourceFile> {
    HEADERS.iter().find(|(known, _)| *known == name).map(|(_, text)| file(name, text))
}

const TYPES: &str = "<built-in>/types";
const TARGET: &str = "<built-in>/target";
const COMMAND_LINE: &str = "<command line>";

/// An integer type, as the macros spell it.
#[derive(Clone, Copy)]
struct Integer {
    name: &'static str,
    bits: u8,
    suffix: &'static str,
}

/// gcc's macros for the sizes and the limits of types.
pub fn of_types(model: DataModel, abi: Abi) -> SourceFile {
    let integer = |name, bits, suffix| Integer { name, bits, suffix };
    let (char, short) = (integer("char", 8, ""), integer("short", 16, ""));
    let int = integer("int", if model == DataModel::Ip16 { 16 } else { 32 }, "");
    let long = integer("long", if model == DataModel::Lp64 { 64 } else { 32 }, "L");
    let long_long = integer("long long", 64, "LL");
    let plain = |bits: u8| [char, int, short, long].into_iter().find(|it| it.bits == bits).unwrap_or(long_long);
    let exact = |bits: u8| if bits == 32 && abi.long_int32 { long } else { plain(bits) };
    let size = match model {
        _ if abi.long_size => long,
        DataModel::Ip16 | DataModel::Ilp32 => int,
        DataModel::Lp64 | DataModel::Llp64 => plain(64),
    };
    let (wide, is_wide_signed) = match abi.wide(model) {
        Wide::Int => (int, true),
        Wide::Unsigned => (int, false),
        Wide::UnsignedShort => (short, false),
        Wide::Long => (long, true),
    };
    let mut types =
        vec![("SIZE".to_owned(), size, false), ("PTRDIFF".into(), size, true), ("WCHAR".into(), wide, is_wide_signed)];
    let mut pairs = vec![("INTPTR".to_owned(), size), ("INTMAX".into(), exact(64))];
    for (bits, fast) in [8, 16, 32, 64].into_iter().zip(abi.fast_bits(model).into_iter().chain([64])) {
        pairs.extend([
            (format!("INT{bits}"), exact(bits)),
            (format!("INT_LEAST{bits}"), exact(bits)),
            (format!("INT_FAST{bits}"), plain(fast)),
        ]);
    }
    types.extend(pairs.into_iter().flat_map(|(name, ty)| [(format!("U{name}"), ty, false), (name, ty, true)]));

    let mut text = String::new();
    let mut define = |name: String, value: String| text += &format!("#define __{name} {value}\n");
    let suffix = |ty: Integer, is_signed: bool| {
        format!("{}{}", if is_signed || ty.bits < int.bits { "" } else { "U" }, ty.suffix)
    };
    let greatest = |ty: Integer, is_signed: bool| {
        format!("{:#x}{}", u64::MAX >> (64 - ty.bits + u8::from(is_signed)), suffix(ty, is_signed))
    };
    for (name, ty, is_signed) in types {
        let sign = match (is_signed, ty.bits) {
            (false, _) => "unsigned ",
            (true, 8) => "signed ",
            (true, _) => "",
        };
        define(format!("{name}_TYPE__"), format!("{sign}{}", ty.name));
        define(format!("{name}_MAX__"), greatest(ty, is_signed));
        if name.contains("INT") && !name.contains(['_', 'P']) {
            let suffix = suffix(ty, is_signed);
            define(
                format!("{name}_C(value)"),
                if suffix.is_empty() { "value".into() } else { format!("value##{suffix}") },
            );
        }
    }
    for (name, ty) in [("SCHAR", char), ("SHRT", short), ("INT", int), ("LONG", long), ("LONG_LONG", long_long)] {
        define(format!("{name}_MAX__"), greatest(ty, true));
        define(format!("{name}_WIDTH__"), ty.bits.to_string());
    }
    define(
        "WCHAR_MIN__".into(),
        if is_wide_signed { "(-__WCHAR_MAX__ - 1)".into() } else { format!("0{}", suffix(wide, false)) },
    );
    let integers = [
        ("SHORT", short),
        ("INT", int),
        ("LONG", long),
        ("LONG_LONG", long_long),
        ("SIZE_T", size),
        ("PTRDIFF_T", size),
        ("WCHAR_T", wide),
    ];
    let others = [
        ("POINTER", abi.pointer(model)),
        ("FLOAT", 4),
        ("DOUBLE", abi.double()),
        ("LONG_DOUBLE", abi.long_double(model)),
    ];
    for (name, bytes) in integers.map(|(name, ty)| (name, ty.bits / 8)).into_iter().chain(others) {
        define(format!("SIZEOF_{name}__"), bytes.to_string());
    }
    define("BYTE_ORDER__".into(), format!("__ORDER_{}_ENDIAN__", if abi.big_endian { "BIG" } else { "LITTLE" }));
    if abi.unsigned_char {
        define("CHAR_UNSIGNED__".into(), "1".into());
    }
    made(TYPES, text + include_str!("headers/predefined.h"))
}

/// The macros that name the compiler, the language and the machine.
pub fn of_target(target: &Target) -> SourceFile {
    made(TARGET, lines(target.macros.iter().map(|define| definition(define))))
}

/// `-D`, `-U` and `-include`, as the directives that they stand for.
pub fn command_line(compilation: &Compilation) -> SourceFile {
    let definitions = compilation.definitions.iter().map(|flag| match flag {
        MacroFlag::Define(define) => definition(define),
        MacroFlag::Undefine(name) => format!("#undef {name}"),
    });
    let includes = compilation.forced.iter().map(|forced| format!("#include \"{}\"", forced.name.display()));
    made(COMMAND_LINE, lines(definitions.chain(includes)))
}

pub fn is_of_types(path: &Path) -> bool {
    path.as_os_str() == TYPES
}

pub fn is_of_target(path: &Path) -> bool {
    path.as_os_str() == TARGET
}

pub fn is_command_line(path: &Path) -> bool {
    path.as_os_str() == COMMAND_LINE
}

fn definition(define: &str) -> String {
    let (name, value) = define.split_once('=').unwrap_or((define, "1"));
    format!("#define {name} {value}")
}

/// The blank line keeps a value that ends in a backslash from taking in the next directive.
fn lines(directives: impl Iterator<Item = String>) -> String {
    directives.map(|line| line.replace(['\n', '\r'], " ") + "\n\n").collect()
}

fn made(path: &str, text: String) -> SourceFile {
    SourceFile { path: path.into(), text: text.into(), synthetic: true }
}

fn file(name: &str, text: &str) -> SourceFile {
    SourceFile { path: Path::new("<built-in>").join(name), text: text.into(), synthetic: true }
}
