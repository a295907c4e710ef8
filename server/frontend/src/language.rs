//! The languages that look like C and are not read.

use std::path::Path;

/// What the file holds by its name, as in "`x.cpp` is C++". `.C` is left out, as old C projects write names in capitals.
pub fn other_language(path: &Path) -> Option<&'static str> {
    match &*path.extension()?.to_str()?.to_lowercase() {
        "cpp" | "cc" | "cxx" | "c++" | "cp" | "cppm" | "hpp" | "hh" | "hxx" | "h++" | "ipp" | "tpp" => Some("C++"),
        "ino" | "pde" => Some("an Arduino sketch, which is C++"),
        _ => None,
    }
}
