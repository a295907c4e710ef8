//! The objects that a call can reach, and their way onto the tape.

use super::laws::TOO_LARGE;
use super::{Case, Domain, Free, MAX_CELLS, MAX_OBJECTS, Miss};
use crate::driver::Layout;
use costdist_frontend::calibration::{CType, TypeId};
use std::collections::BTreeMap;

#[derive(Clone, Default)]
pub enum Value {
    #[default]
    Unset,
    /// With the values that it may be changed to.
    Number(i64, Option<Domain>),
    Null,
    /// An object, and an element of it.
    Pointer(usize, i64),
    Function(usize),
    /// The first elements of an array.
    Elements(Vec<Value>),
    /// By position.
    Fields(BTreeMap<usize, Value>),
}

/// An array that the driver makes.
pub struct Object {
    pub ty: TypeId,
    pub elements: Value,
    /// Its end is known, as that of a string or a node is.
    pub is_complete: bool,
    /// How many unknown pointers lead to it, and the types of the objects on the way.
    pub trail: Vec<TypeId>,
}

#[derive(Default)]
pub struct Memory {
    pub objects: Vec<Object>,
    pub arguments: Vec<Value>,
    /// One that stays unset keeps the value that the program starts with.
    pub globals: Vec<Value>,
    /// For each stub, what it returns and what it writes.
    pub stubs: Vec<[Value; 2]>,
}

struct Writer<'a> {
    layout: &'a Layout<'a>,
    cells: Vec<i64>,
    free: Vec<Vec<Free>>,
}

impl Value {
    pub fn elements(&mut self) -> &mut Vec<Value> {
        if !matches!(self, Value::Elements(_)) {
            *self = Value::Elements(Vec::new());
        }
        let Value::Elements(elements) = self else { unreachable!("it was just made an array") };
        elements
    }

    pub fn element(&mut self, index: usize) -> &mut Value {
        let elements = self.elements();
        elements.resize(elements.len().max(index + 1), Value::Unset);
        &mut elements[index]
    }

    pub fn field(&mut self, position: usize) -> &mut Value {
        if !matches!(self, Value::Fields(_)) {
            *self = Value::Fields(BTreeMap::new());
        }
        let Value::Fields(fields) = self else { unreachable!("it was just made a structure") };
        fields.entry(position).or_default()
    }

    fn length(&self) -> usize {
        if let Value::Elements(elements) = self { elements.len() } else { 0 }
    }

    /// The elements of an array with no length at the end of a structure.
    fn overhang(&self, ty: TypeId, layout: &Layout) -> usize {
        let Value::Fields(fields) = self else { return 0 };
        let is_open = |ty: TypeId| matches!(layout.types[ty], CType::Array { length: None | Some(0), .. });
        let open = layout.fields(ty).filter(|(_, field)| is_open(field.ty));
        open.filter_map(|(position, _)| fields.get(&position)).map(Value::length).sum()
    }
}

impl Memory {
    pub fn add(&mut self, ty: TypeId, is_complete: bool, trail: Vec<TypeId>) -> Result<usize, Miss> {
        self.objects.push(Object { ty, elements: Value::Elements(Vec::new()), is_complete, trail });
        (self.objects.len() < MAX_OBJECTS).then(|| self.objects.len() - 1).ok_or(TOO_LARGE)
    }

    /// In the order in which `costdist_load` reads. `paint` is the byte that fills memory which nothing sets.
    pub fn case(&self, layout: &Layout, paint: u8) -> Result<Case, Miss> {
        /// No element of a flexible array is expected to be larger.
        const OVERHANG_BYTES: usize = 32;
        let paint = (paint.into(), Some(Domain::Range(0, 255)).filter(|_| !layout.specimen.addresses.is_empty()));
        let mut writer = Writer { layout, cells: Vec::new(), free: Vec::new() };
        writer.number(paint.0, paint.1);
        writer.cells.push(self.objects.len() as i64);
        for Object { ty, elements, .. } in &self.objects {
            let first = if let Value::Elements(elements) = elements { elements.first() } else { None };
            let overhang = first.map_or(0, |first| first.overhang(*ty, layout)) * OVERHANG_BYTES;
            writer.cells.extend([*ty, elements.length(), overhang].map(|number| number as i64));
        }
        self.objects.iter().for_each(|object| writer.array(&object.elements, object.ty, usize::MAX));
        self.arguments.iter().zip(&layout.specimen.arguments).for_each(|(value, &ty)| writer.value(value, ty));
        for (at, global) in &layout.globals {
            let is_set = !matches!(self.globals[*at], Value::Unset);
            writer.cells.push(is_set.into());
            if is_set {
                writer.value(&self.globals[*at], global.ty);
            }
        }
        for (values, stub) in self.stubs.iter().zip(&layout.stubs) {
            let arrays = values.iter().zip([stub.results, stub.writes]);
            arrays.for_each(|(value, ty)| ty.into_iter().for_each(|ty| writer.value(value, ty)));
        }
        let Writer { cells, mut free, .. } = writer;
        free.retain(|run| !run.is_empty());
        let (objects, values) = (self.objects.len(), "".into());
        let case =
            Case { cells, free: free.into(), objects, values, is_lawful: true, has_unknowns: false, is_bold: false };
        if case.cells.len() > MAX_CELLS { Err(TOO_LARGE) } else { Ok(case) }
    }
}

impl Writer<'_> {
    fn number(&mut self, number: i64, domain: Option<Domain>) {
        self.free.extend(domain.map(|domain| vec![Free { cell: self.cells.len(), domain }]));
        self.cells.push(number);
    }

    fn value(&mut self, value: &Value, ty: TypeId) {
        let field = |position: usize| match value {
            Value::Fields(fields) => fields.get(&position),
            _ => None,
        };
        match (&self.layout.types[ty], value) {
            (CType::Int { .. } | CType::Float { .. }, Value::Number(number, domain)) => {
                self.number(*number, domain.clone())
            }
            (CType::Int { .. } | CType::Float { .. }, _) => self.cells.push(0),
            (CType::Pointer { .. }, Value::Pointer(object, index)) => self.cells.extend([*object as i64 + 1, *index]),
            (CType::Pointer { .. }, Value::Function(number)) => self.cells.extend([-1 - *number as i64, 0]),
            (CType::Pointer { .. }, _) => self.cells.extend([0, 0]),
            (CType::Array { element, length }, _) => {
                self.array(value, *element, length.filter(|it| *it > 0).map_or(usize::MAX, |it| it as usize))
            }
            (CType::Record { is_union: false, .. }, _) => {
                self.layout.fields(ty).for_each(|(at, it)| self.value(field(at).unwrap_or(&Value::Unset), it.ty))
            }
            (CType::Record { .. }, _) => {
                let chosen = self.layout.fields(ty).find_map(|(at, it)| Some((at, it.ty, field(at)?)));
                self.cells.push(chosen.map_or(-1, |it| it.0 as i64));
                chosen.into_iter().for_each(|(_, ty, value)| self.value(value, ty));
            }
            (CType::Function { .. } | CType::Void, _) => {}
        }
    }

    fn array(&mut self, value: &Value, element: TypeId, most: usize) {
        let elements = if let Value::Elements(elements) = value { &elements[..elements.len().min(most)] } else { &[] };
        self.cells.push(elements.len() as i64);
        let first = self.free.len();
        elements.iter().rev().for_each(|value| self.value(value, element));
        if self.layout.is_scalar(element) {
            let run = self.free.drain(first..).flatten().rev().collect();
            self.free.push(run);
        }
    }
}
