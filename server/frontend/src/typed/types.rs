//! C types, and the conversions between the arithmetic ones.

use crate::DataModel;
use costdist_algebra::Int;
use std::rc::Rc;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub struct Type {
    pub kind: Kind,
    pub qualifiers: Qualifiers,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Qualifiers {
    pub constant: bool,
    pub volatile: bool,
    pub restrict: bool,
    /// `may_alias`.
    pub aliasing: bool,
    /// An attribute gives it an alignment of its own.
    pub realigned: bool,
    /// It lies in a named address space, such as `__xdata`.
    pub in_space: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Void,
    Int(IntType),
    Float(FloatType),
    Pointer(Rc<Type>),
    Array(Rc<Type>, Option<u64>),
    Record(RecordId),
    Function(Rc<Signature>),
    /// Nothing is known of it because this name is not declared.
    Opaque(Arc<str>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct RecordId(pub usize);

#[derive(Clone, Debug, PartialEq)]
pub struct Signature {
    pub result: Type,
    pub parameters: Vec<Type>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct IntType {
    pub rank: Rank,
    pub bits: u8,
    pub signed: bool,
    /// `char`, which is neither `signed char` nor `unsigned char`.
    pub is_plain: bool,
    /// `_BitInt`. It has the rank of `int`, as it is never promoted.
    pub is_precise: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Rank {
    Bool,
    Char,
    Short,
    Int,
    Long,
    LongLong,
    Int128,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FloatType {
    /// Of one part, if it is complex.
    pub bytes: u8,
    pub precision: Precision,
    pub is_complex: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precision {
    Half,
    Single,
    Double,
    Long,
    /// `_Float64` and `_Float128`.
    Fixed,
}

impl IntType {
    pub fn new(rank: Rank, signed: bool, model: DataModel) -> IntType {
        let bits = match (rank, model) {
            (Rank::Bool, _) => 1,
            (Rank::Char, _) => 8,
            (Rank::Short, _) | (Rank::Int, DataModel::Ip16) => 16,
            (Rank::Long, DataModel::Lp64) | (Rank::LongLong, _) => 64,
            (Rank::Int | Rank::Long, _) => 32,
            (Rank::Int128, _) => 128,
        };
        IntType { rank, bits, signed, is_plain: false, is_precise: false }
    }

    pub fn char(signed: bool) -> IntType {
        IntType { rank: Rank::Char, bits: 8, signed, is_plain: true, is_precise: false }
    }

    pub fn precise(bits: u8, signed: bool) -> IntType {
        IntType { rank: Rank::Int, bits, signed, is_plain: false, is_precise: true }
    }

    /// `__int24`, and `short long` on a PIC.
    pub fn int24(signed: bool, model: DataModel) -> IntType {
        let rank = if model == DataModel::Ip16 { Rank::Long } else { Rank::Short };
        IntType { bits: 24, ..IntType::new(rank, signed, model) }
    }

    pub fn int(model: DataModel) -> IntType {
        IntType::new(Rank::Int, true, model)
    }

    /// `ptrdiff_t` or `size_t`.
    pub fn pointer_sized(signed: bool, model: DataModel) -> IntType {
        let rank = match model {
            DataModel::Ip16 | DataModel::Ilp32 => Rank::Int,
            DataModel::Lp64 => Rank::Long,
            DataModel::Llp64 => Rank::LongLong,
        };
        IntType::new(rank, signed, model)
    }

    /// The least and the greatest value that the bits can hold.
    pub fn limits(self) -> (Int, Int) {
        let size = Int::ONE << usize::from(self.bits - u8::from(self.signed));
        (if self.signed { -&size } else { Int::ZERO }, size - 1)
    }

    /// Signed overflow is undefined, so `int` and wider signed types have none.
    pub fn range(self) -> Option<(Int, Int)> {
        (!self.signed || self.rank < Rank::Int).then(|| self.limits())
    }

    pub fn bytes(self) -> u64 {
        let bytes = u64::from(self.bits).div_ceil(8);
        if self.is_precise { bytes.next_power_of_two() } else { bytes }
    }

    pub fn promoted(self, model: DataModel) -> IntType {
        let int = IntType::int(model);
        if self.rank >= Rank::Int { self } else { IntType { signed: self.signed || self.bits < int.bits, ..int } }
    }

    /// The usual arithmetic conversions.
    pub fn common(self, other: IntType, model: DataModel) -> IntType {
        let (a, b) = (self.promoted(model), other.promoted(model));
        let order = |ty: IntType| (ty.bits, !ty.is_precise, ty.rank);
        let (low, high) = if order(a) <= order(b) { (a, b) } else { (b, a) };
        IntType { signed: high.signed && (low.signed || high.bits > low.bits), ..high }
    }
}

impl From<Kind> for Type {
    fn from(kind: Kind) -> Type {
        Type { kind, qualifiers: Qualifiers::default() }
    }
}

impl From<IntType> for Type {
    fn from(int: IntType) -> Type {
        Kind::Int(int).into()
    }
}

impl Type {
    pub fn pointer_to(target: Type) -> Type {
        Kind::Pointer(Rc::new(target)).into()
    }

    pub fn as_int(&self) -> Option<IntType> {
        if let Kind::Int(int) = self.kind { Some(int) } else { None }
    }

    pub fn pointee(&self) -> Option<&Type> {
        if let Kind::Pointer(target) = &self.kind { Some(target) } else { None }
    }

    pub fn is_array(&self) -> bool {
        matches!(self.kind, Kind::Array(..))
    }

    pub fn is_float(&self) -> bool {
        matches!(self.kind, Kind::Float(_))
    }

    /// The type without its array dimensions.
    pub fn element(&self) -> &Type {
        if let Kind::Array(inner, _) = &self.kind { inner.element() } else { self }
    }

    /// How many of [`Type::element`] it holds.
    pub fn count(&self) -> Option<u64> {
        if let Kind::Array(inner, length) = &self.kind { inner.count()?.checked_mul((*length)?) } else { Some(1) }
    }

    pub fn unqualified(&self) -> Type {
        self.kind.clone().into()
    }

    /// An array's qualifiers are those of its elements.
    pub fn qualified(&self, more: Qualifiers) -> Type {
        let own = self.qualifiers;
        match &self.kind {
            Kind::Array(inner, length) => Kind::Array(Rc::new(inner.qualified(more)), *length).into(),
            kind => Type {
                kind: kind.clone(),
                qualifiers: Qualifiers {
                    constant: own.constant || more.constant,
                    volatile: own.volatile || more.volatile,
                    restrict: own.restrict || more.restrict,
                    aliasing: own.aliasing || more.aliasing,
                    realigned: own.realigned || more.realigned,
                    in_space: own.in_space || more.in_space,
                },
            },
        }
    }
}
