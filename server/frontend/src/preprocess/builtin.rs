//! What a compiler brings with it: predefined macros and the standard headers.

use crate::{Abi, DataModel, Flags, SourceFile, Wide};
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

pub fn header(name: &str) -> Option<SourceFile> {
    HEADERS.iter().find(|(known, _)| *known == name).map(|(_, text)| file(name, text))
}

pub fn predefined(model: DataModel, abi: Abi) -> SourceFile {
    let (int, long, pointer) = match model {
        DataModel::Ip16 => (2, 4, 2),
        DataModel::Ilp32 => (4, 4, 4),
        DataModel::Lp64 => (4, 8, 8),
        DataModel::Llp64 => (4, 4, 8),
    };
    let sizes = [
        ("INT", int),
        ("LONG", long),
        ("POINTER", pointer),
        ("DOUBLE", abi.double()),
        ("LONG_DOUBLE", abi.long_double(model)),
    ];
    let mut text: String = sizes.iter().map(|(name, bytes)| format!("#define __SIZEOF_{name}__ {bytes}\n")).collect();
    let (wide, bytes, least, greatest) = match abi.wide(model) {
        Wide::Int => ("int", int, "(-__INT_MAX__ - 1)", "__INT_MAX__"),
        Wide::Unsigned => ("unsigned int", int, "0U", "(__INT_MAX__ * 2U + 1U)"),
        Wide::UnsignedShort => ("unsigned short", 2, "0", "0xffff"),
        Wide::Long => ("long", long, "(-__LONG_MAX__ - 1)", "__LONG_MAX__"),
    };
    text += &format!("#define __WCHAR_TYPE__ {wide}\n#define __SIZEOF_WCHAR_T__ {bytes}\n");
    text += &format!("#define __WCHAR_MIN__ {least}\n#define __WCHAR_MAX__ {greatest}\n");
    for (named, bits) in [8, 16, 32].into_iter().zip(abi.fast_bits(model)) {
        for sign in ["", "U"] {
            text += &format!("#define __{sign}INT_FAST{named}_TYPE__ __{sign}INT{bits}_TYPE__\n");
            text += &format!("#define __{sign}INT_FAST{named}_MAX__ {sign}INT{bits}_MAX\n");
        }
    }
    text += if abi.unsigned_char { "#define __CHAR_UNSIGNED__ 1\n" } else { "" };
    file("predefined", &(text + include_str!("headers/predefined.h")))
}

/// `-D` and `-include`, as the directives that they stand for.
pub fn command_line(flags: &Flags) -> SourceFile {
    let defines = flags.defines.iter().map(|define| {
        let (name, value) = define.split_once('=').unwrap_or((define, "1"));
        format!("#define {name} {value}")
    });
    let includes = flags.forced_includes.iter().map(|path| format!("#include \"{}\"", path.display()));
    // The blank line keeps a value that ends in a backslash from taking in the next directive.
    let text: String = defines.chain(includes).map(|line| line.replace(['\n', '\r'], " ") + "\n\n").collect();
    SourceFile { path: "<command line>".into(), text: text.into(), synthetic: true }
}

fn file(name: &str, text: &str) -> SourceFile {
    SourceFile { path: Path::new("<built-in>").join(name), text: text.into(), synthetic: true }
}
