//! Random structure types, their objects, and the places in those.

use super::Generator;
use super::source::Statement;
use std::rc::Rc;

#[derive(Clone, PartialEq)]
pub enum Type {
    /// With its bytes.
    Int(&'static str, u32),
    Array(Rc<Type>, u32),
    Structure(Rc<Structure>),
    /// `union { int word; uint8_t bytes[4]; }`.
    Union,
    /// `struct { unsigned low : 3, high : 9; }`.
    Bits,
    /// `int (*)(int)`.
    Callback,
}

#[derive(PartialEq)]
pub struct Structure {
    pub name: String,
    /// The fields `m0`, `m1` and so on, each with its offset.
    pub fields: Vec<(Type, u32)>,
}

#[derive(Clone)]
pub struct Object {
    pub name: String,
    pub ty: Type,
    pub is_constant: bool,
}

/// An lvalue in an object.
#[derive(Clone)]
pub struct Place {
    pub text: String,
    pub ty: Type,
    pub object: Object,
    /// The most bytes that lie before it in the object.
    pub offset: u32,
}

pub const INT: Type = Type::Int("int", 4);
pub const BYTE: Type = Type::Int("uint8_t", 1);

impl Type {
    /// As on x86-64 and AArch64.
    pub fn size(&self) -> u32 {
        match self {
            Type::Array(element, length) => element.size() * length,
            Type::Structure(it) => {
                it.fields.last().map_or(0, |(ty, offset)| offset + ty.size()).next_multiple_of(self.alignment())
            }
            _ => self.alignment(),
        }
    }

    pub fn alignment(&self) -> u32 {
        match self {
            Type::Int(_, bytes) => *bytes,
            Type::Array(element, _) => element.alignment(),
            Type::Structure(it) => it.fields.iter().map(|(ty, _)| ty.alignment()).max().unwrap_or(1),
            Type::Union | Type::Bits => 4,
            Type::Callback => 8,
        }
    }

    pub fn declare(&self, name: &str) -> String {
        match self {
            Type::Int(int, _) => format!("{int} {name}"),
            Type::Array(element, length) => element.declare(&format!("{name}[{length}]")),
            Type::Structure(it) => format!("struct {} {name}", it.name),
            Type::Union => format!("union {{ int word; uint8_t bytes[4]; }} {name}"),
            Type::Bits => format!("struct {{ unsigned low : 3, high : 9; }} {name}"),
            Type::Callback => format!("int (*{name})(int)"),
        }
    }

    pub fn is_int(&self) -> bool {
        matches!(self, Type::Int(..))
    }

    pub fn is_structure(&self) -> bool {
        matches!(self, Type::Structure(_))
    }

    /// Each member or element, with how it is written and its offset.
    fn parts(&self) -> Vec<(String, Type, u32)> {
        match self {
            Type::Array(element, length) => {
                (0..*length).map(|at| (format!("[{at}]"), (**element).clone(), at * element.size())).collect()
            }
            Type::Structure(it) => it
                .fields
                .iter()
                .enumerate()
                .map(|(at, (ty, offset))| (format!(".m{at}"), ty.clone(), *offset))
                .collect(),
            Type::Union => vec![(".word".into(), INT, 0), (".bytes".into(), Type::Array(BYTE.into(), 4), 0)],
            Type::Int(..) | Type::Bits | Type::Callback => Vec::new(),
        }
    }
}

impl Object {
    pub fn whole(&self) -> Place {
        Place { text: self.name.clone(), ty: self.ty.clone(), object: self.clone(), offset: 0 }
    }
}

impl Place {
    /// It, and all places in it.
    pub fn all(self) -> Vec<Place> {
        let inner = self.ty.parts().into_iter().flat_map(|(suffix, ty, offset)| {
            Place { text: self.text.clone() + &suffix, ty, offset: self.offset + offset, ..self.clone() }.all()
        });
        [self.clone()].into_iter().chain(inner).collect()
    }

    /// The bytes from it to the end of its object.
    pub fn room(&self) -> u32 {
        self.object.ty.size() - self.offset
    }

    /// An array decays.
    pub fn address(&self) -> String {
        if matches!(self.ty, Type::Array(..)) { self.text.clone() } else { format!("&{}", self.text) }
    }
}

impl Generator {
    /// A new type, which may hold the earlier ones or start as one of them does.
    pub(super) fn add_structure(&mut self) {
        let earlier = self.random.choice(self.structures.clone());
        let mut types = match &earlier {
            Some(Type::Structure(it)) if self.chance(35) => it.fields[..2].iter().map(|(ty, _)| ty.clone()).collect(),
            _ => Vec::new(),
        };
        let count = self.random.usize(2..=4).max(types.len() + 1);
        while types.len() < count {
            let (length, inner) = (self.random.u32(2..=3), earlier.clone().filter(|it| it.size() <= 48));
            types.push(match (self.random.u32(..24), inner) {
                (0..=2, _) => BYTE,
                (3, _) => self.pick(&[Type::Int("short", 2), Type::Int("uint16_t", 2), Type::Int("long", 8)]).clone(),
                (4..=6, _) => Type::Array(INT.into(), length),
                (7..=9, _) => Type::Array(BYTE.into(), *self.pick(&[2, 3, 4, 4, 20])),
                (10, _) => self.pick(&[Type::Union, Type::Bits]).clone(),
                (11, _) => Type::Callback,
                (12..=15, Some(inner)) => inner,
                (16, Some(inner)) => Type::Array(inner.into(), 2),
                _ => INT,
            });
        }
        // Something must be there to read.
        if !types.iter().any(Type::is_int) {
            types.push(INT);
        }
        let name = self.fresh("T");
        let members: String = types.iter().enumerate().map(|(at, ty)| ty.declare(&format!("m{at}")) + "; ").collect();
        self.declarations.push(format!("struct {name} {{ {members}}};"));
        let fields = types.into_iter().scan(0, |end: &mut u32, ty| {
            let offset = end.next_multiple_of(ty.alignment());
            *end = offset + ty.size();
            Some((ty, offset))
        });
        self.structures.push(Type::Structure(Structure { name, fields: fields.collect() }.into()));
    }

    /// A local, a global that is set first, or a constant table.
    pub(super) fn add_object(&mut self) -> Vec<Statement> {
        let (name, element) = (self.fresh("v"), self.random.choice(self.structures.clone()).unwrap());
        let is_array = self.chance(45);
        let ty = if is_array { Type::Array(element.into(), self.random.u32(2..=4)) } else { element };
        let (is_constant, is_global) = (!self.objects.is_empty() && self.chance(15), self.chance(15));
        let (declaration, value) = (ty.declare(&name), self.initializer(&ty, is_constant));
        let statements = if is_constant {
            self.note("constant table");
            self.declarations.push(format!("static const {declaration} = {value};"));
            Vec::new()
        } else if is_global {
            self.note("global");
            self.declarations.push(format!("static {declaration};"));
            vec![match (is_array, value.starts_with('{')) {
                (true, _) => Statement::free(format!("memset({name}, 0, sizeof {name});")),
                (_, true) => Statement::step(format!("{name} = ({}){value};", ty.declare(""))),
                (_, false) => Statement::step(format!("{name} = {value};")),
            }]
        } else {
            vec![Statement::step(format!("{declaration} = {value};"))]
        };
        self.objects.push(Object { name, ty, is_constant });
        statements
    }

    fn initializer(&mut self, ty: &Type, is_constant: bool) -> String {
        if ty.is_structure()
            && !is_constant
            && self.chance(45)
            && let Some(copied) = self.place_where(|place| place.ty == *ty)
        {
            self.note("copy in an initialiser");
            return copied.text;
        }
        let parts = match ty {
            Type::Int(..) if is_constant || self.chance(65) => return self.random.u32(..10).to_string(),
            Type::Int(..) => return self.size(),
            Type::Callback => return self.callback(),
            Type::Bits => return format!("{{{}, {}}}", self.random.u32(..8), self.random.u32(..12)),
            Type::Union => return format!("{{{}}}", self.random.u32(..10)),
            Type::Array(element, _) if element.is_int() && self.chance(20) => return "{0}".into(),
            _ => ty.parts(),
        };
        let (is_designated, count) = (self.chance(20), if self.chance(75) { 5 } else { self.random.usize(1..3) });
        let mut values = Vec::new();
        for (designator, ty, _) in parts.into_iter().take(count) {
            if !is_designated {
                values.push(self.initializer(&ty, is_constant));
            } else if values.is_empty() || self.chance(60) {
                values.insert(0, format!("{designator} = {}", self.initializer(&ty, is_constant)));
            }
        }
        format!("{{{}}}", values.join(", "))
    }

    /// One of the places that pass the test. An index of 1 may give way to one that is 0 or 1, by the inputs.
    pub(super) fn place_where(&mut self, test: impl Fn(&Place) -> bool) -> Option<Place> {
        let places = Vec::from_iter(self.objects.iter().flat_map(|object| object.whole().all()).filter(test));
        let mut place = self.random.choice(places)?;
        if self.chance(25) {
            place.text = place.text.replacen("[1]", &format!("[{} & 1]", self.size()), 1);
        }
        Some(place)
    }

    /// One that can be changed, and is then worth reading.
    pub(super) fn target_where(&mut self, test: impl Fn(&Place) -> bool) -> Option<Place> {
        let place = self.place_where(|place| !place.object.is_constant && test(place))?;
        self.changed = Some(place.clone());
        Some(place)
    }
}
