//! An annotated function, described so that a driver can be written for it with no knowledge of the typed tree.

pub use crate::lower::anchored;

use super::{Edge, Entry, Recipe};
use crate::Span;
use crate::annotation::{Annotation, Shape};
use costdist_algebra::{Int, Rat};
use costdist_analysis::lang::Name;
use std::collections::BTreeSet;
use std::path::PathBuf;

/// An index into [`Specimen::types`].
pub type TypeId = usize;

pub struct Specimen {
    pub recipe: Recipe,
    /// With what identifies it, and nothing that is measured.
    pub entry: Entry,
    pub annotation: Annotation,
    /// The names in the annotation that are macros or enumerators, and those that are parameters.
    pub constants: Vec<(Name, Rat)>,
    pub parameters: Vec<Name>,
    /// As C calls it after preprocessing.
    pub function: String,
    pub is_static: bool,
    /// The first defines the function.
    pub files: Vec<CountedFile>,
    /// The functions that the call can reach, in the order of their counters.
    pub routines: Vec<Routine>,
    pub types: Vec<CType>,
    /// The types of the function's parameters.
    pub arguments: Vec<TypeId>,
    pub globals: Vec<Global>,
    /// What the annotation says of arguments and of the places in `with:`.
    pub described: Vec<(Place, Shape, Span)>,
    /// The functions of the first file that the annotation names.
    pub named_functions: Vec<String>,
    pub stubs: Vec<Stub>,
    /// What the code compares with, which is worth trying as data.
    pub numbers: BTreeSet<Int>,
    pub strings: BTreeSet<Vec<u8>>,
    /// The numbers that the code turns into pointers.
    pub addresses: BTreeSet<Int>,
    pub uses_floats: bool,
}

pub struct CountedFile {
    pub path: PathBuf,
    /// With a counter on each edge.
    pub counted: String,
    /// The project's, which go between the compiler's name and its own flags.
    pub flags: Vec<String>,
}

pub struct Routine {
    pub name: String,
    pub edges: Vec<Edge>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum CType {
    Int {
        spelling: String,
        low: Int,
        high: Int,
    },
    Float {
        spelling: String,
    },
    /// `is_indexed` if the code may look past the first element.
    Pointer {
        target: TypeId,
        is_indexed: bool,
        is_constant: bool,
    },
    Array {
        element: TypeId,
        length: Option<u64>,
    },
    /// `spelling` is None for a type that has no name at file scope.
    Record {
        spelling: Option<String>,
        is_union: bool,
        fields: Vec<Field>,
    },
    Function {
        result: TypeId,
    },
    /// Also a type of which nothing is known.
    Void,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    /// Empty for an anonymous structure or union.
    pub name: String,
    pub ty: TypeId,
    /// The code or the annotation mentions it.
    pub is_used: bool,
    pub is_constant: bool,
}

/// An object of static storage that the code mentions, and that the first file can name.
pub struct Global {
    pub name: String,
    pub ty: TypeId,
    pub is_constant: bool,
    pub bytes: Option<u64>,
}

#[derive(Clone, Debug)]
pub struct Place {
    pub root: Root,
    pub steps: Vec<Step>,
}

#[derive(Clone, Copy, Debug)]
pub enum Root {
    Argument(usize),
    Global(usize),
}

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Field(usize),
    /// Of an array, or of what a pointer points to, which has this type.
    Element(usize, TypeId),
    /// `[_]`.
    Every(TypeId),
}

/// A function with no body, which is not measured.
pub struct Stub {
    pub name: String,
    pub result: TypeId,
    pub parameters: Vec<TypeId>,
    pub is_standard: bool,
    pub never_returns: bool,
}
