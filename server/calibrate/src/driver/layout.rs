//! What a driver sets before each call, and in which order. The C that reads the tape and the code that writes it
//! both go by this.

use crate::{Failure, Fallible};
use costdist_frontend::calibration::{CType, Field, Global, Specimen, Step, Stub, TypeId};
use std::collections::BTreeSet;

/// A stub gives these many results in turn, and then starts again. It is a power of two.
pub const RESULTS: usize = 16;

pub struct Layout<'a> {
    pub specimen: &'a Specimen,
    /// The specimen's, and a few that the driver needs.
    pub types: Vec<CType>,
    /// What stands for `void`.
    pub byte: TypeId,
    /// Those that the driver writes, with their places among the specimen's.
    pub globals: Vec<(usize, &'a Global)>,
    /// The specimen's, and then one for each type of function pointer.
    pub stubs: Vec<StandIn<'a>>,
    /// The types that an object of the driver's own may have.
    pub objects: BTreeSet<TypeId>,
}

/// What takes the place of a function whose code is not known.
pub struct StandIn<'a> {
    /// None for the target of an unknown pointer.
    pub declared: Option<&'a Stub>,
    pub function: Option<TypeId>,
    pub result: TypeId,
    /// The arrays that its results, and what it writes through its pointers, are taken from.
    pub results: Option<TypeId>,
    pub writes: Option<TypeId>,
}

impl<'a> Layout<'a> {
    pub fn new(specimen: &'a Specimen) -> Fallible<Layout<'a>> {
        let globals = specimen.globals.iter().enumerate().filter(|(_, global)| !global.is_constant).collect();
        let (types, stubs, objects) = (specimen.types.clone(), Vec::new(), BTreeSet::new());
        let mut layout = Layout { specimen, types, byte: 0, globals, stubs, objects };
        layout.byte = layout.add(CType::Int { spelling: "unsigned char".into(), low: 0.into(), high: 255.into() });
        for stub in &specimen.stubs {
            if matches!(layout.types[stub.result], CType::Record { .. }) {
                let name = &stub.name;
                return Err(Failure::new(format!("`{name}` has no body and returns a structure, which a stub cannot")));
            }
            let gives = if stub.never_returns { None } else { Some(stub.result) };
            let results = layout.results(if allocates(stub) { Some(layout.byte) } else { gives });
            let writes = stub.parameters.iter().any(|&ty| layout.written(ty).is_some()) && !stub.is_standard;
            let writes = layout.results(writes.then_some(layout.byte));
            layout.stubs.push(StandIn { declared: Some(stub), function: None, result: stub.result, results, writes });
        }
        let mut pending = [specimen.arguments.clone(), layout.globals.iter().map(|it| it.1.ty).collect()].concat();
        pending.extend(layout.stubs.iter().filter_map(|stub| stub.results));
        let steps = specimen.described.iter().flat_map(|(place, ..)| &place.steps);
        for step in steps {
            if let Step::Element(_, ty) | Step::Every(ty) = *step {
                pending.extend(layout.objects.insert(layout.stored(ty)).then_some(ty));
            }
        }
        layout.reach(pending);
        Ok(layout)
    }

    fn reach(&mut self, mut pending: Vec<TypeId>) {
        let mut seen = BTreeSet::new();
        while let Some(ty) = std::iter::from_fn(|| pending.pop()).find(|&ty| seen.insert(ty)) {
            match self.types[ty].clone() {
                CType::Pointer { target, .. } if self.is_function(target) => pending.push(target),
                CType::Pointer { target, .. } => {
                    self.objects.insert(self.stored(target));
                    pending.push(self.stored(target));
                }
                CType::Array { element, .. } => pending.push(element),
                CType::Record { .. } => pending.extend(self.fields(ty).map(|(_, field)| field.ty)),
                CType::Function { result } => {
                    let results = self.results(Some(result));
                    self.stubs.push(StandIn { declared: None, function: Some(ty), result, results, writes: None });
                    pending.extend(results);
                }
                CType::Int { .. } | CType::Float { .. } | CType::Void => {}
            }
        }
    }

    fn add(&mut self, ty: CType) -> TypeId {
        self.types.push(ty);
        self.types.len() - 1
    }

    fn results(&mut self, element: Option<TypeId>) -> Option<TypeId> {
        let element = element.filter(|&ty| self.is_scalar(ty))?;
        Some(self.add(CType::Array { element, length: Some(RESULTS as u64) }))
    }

    pub fn is_scalar(&self, ty: TypeId) -> bool {
        matches!(self.types[ty], CType::Int { .. } | CType::Float { .. } | CType::Pointer { .. })
    }

    pub fn is_function(&self, ty: TypeId) -> bool {
        matches!(self.types[ty], CType::Function { .. })
    }

    /// The integer that a stub sets through a parameter of this type. A `char *` may be a literal.
    pub fn written(&self, parameter: TypeId) -> Option<&str> {
        let CType::Pointer { target, is_constant: false, .. } = self.types[parameter] else { return None };
        match &self.types[target] {
            CType::Int { spelling, .. } if spelling != "char" => Some(spelling),
            _ => None,
        }
    }

    /// The type of the elements of an object that a pointer to `target` points into.
    pub fn stored(&self, target: TypeId) -> TypeId {
        match self.types[target] {
            CType::Array { element, length: None } => self.stored(element),
            _ if self.spelling(target).is_none() => self.byte,
            _ => target,
        }
    }

    /// The fields that are set, with their positions.
    pub fn fields(&self, ty: TypeId) -> impl Iterator<Item = (usize, &Field)> {
        let fields = if let CType::Record { fields, .. } = &self.types[ty] { &fields[..] } else { &[] };
        fields.iter().enumerate().filter(|(_, field)| field.is_used && self.types[field.ty] != CType::Void)
    }

    /// As C, where every pointer is a `void *`.
    pub fn spelling(&self, ty: TypeId) -> Option<String> {
        match &self.types[ty] {
            CType::Int { spelling, .. } | CType::Float { spelling } => Some(spelling.clone()),
            CType::Pointer { .. } => Some("void *".into()),
            CType::Array { element, length } => {
                Some(format!("__typeof__({}[{}])", self.spelling(*element)?, (*length)?))
            }
            CType::Record { spelling, .. } => spelling.clone(),
            CType::Function { .. } | CType::Void => None,
        }
    }

    /// Whether an object of this type holds a pointer to a function.
    pub fn holds_function(&self, ty: TypeId) -> bool {
        match self.types[ty] {
            CType::Pointer { target, .. } => self.is_function(target),
            CType::Array { element, .. } => self.holds_function(element),
            _ => self.fields(ty).any(|(_, field)| self.holds_function(field.ty)),
        }
    }

    /// The number on the tape of a function that the annotation names.
    pub fn named_function(&self, name: &str) -> Option<usize> {
        Some(self.stubs.len() + self.specimen.named_functions.iter().position(|known| known == name)?)
    }
}

pub fn allocates(stub: &Stub) -> bool {
    matches!(&*stub.name, "malloc" | "calloc" | "realloc" | "aligned_alloc" | "pvPortMalloc" | "k_malloc")
        && !stub.parameters.is_empty()
}
