//! What a processor and a compiler's switches settle that C leaves open.

use super::DataModel::{self, Ilp32, Ip16, Llp64, Lp64};
use super::traits::Traits;

/// The default is gcc's for x86-64, with sizes that suit the data model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Abi {
    pub big_endian: bool,
    pub unsigned_char: bool,
    pub unsigned_bit_fields: bool,
    pub short_enums: bool,
    /// `-fpack-struct`.
    pub packs: bool,
    /// `-fpack-struct=N`.
    pub member_alignment: Option<u8>,
    /// `-fwrapv`.
    pub wraps: bool,
    /// `-fno-strict-aliasing`.
    pub types_alias: bool,
    /// `-fsingle-precision-constant`.
    pub single_constants: bool,
    /// The bits of `int_fast8_t`, `int_fast16_t` and `int_fast32_t`.
    fast: Option<[u8; 3]>,
    wide: Option<Wide>,
    bit_fields: Option<BitFields>,
    double: Option<u8>,
    long_double: Option<u8>,
    alignment: Option<u8>,
    pointer: Option<u8>,
    /// `size_t` is `unsigned long` where the data model would make it narrower.
    pub(crate) long_size: bool,
    /// `int32_t` is `long` though `int` would do.
    pub(crate) long_int32: bool,
}

/// `wchar_t`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Wide {
    Int,
    Unsigned,
    UnsignedShort,
    Long,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BitFields {
    SystemV,
    /// Those with no name align the structure too.
    Arm,
    /// Each follows the last with no gap.
    Tight,
    Unknown,
}

impl Abi {
    pub(super) fn of(traits: &Traits) -> Abi {
        let is = |name: &str, value: &str| traits.get(name) == Some(value);
        let number = |name: &str| traits.get(name)?.parse::<u8>().ok().filter(|&number| number > 0);
        let bytes = |name: &str| number(name).filter(|&bits| bits >= 16).map(|bits| bits.div_ceil(8));
        let fast = |bits: &str| Vec::from_iter(bits.split('/').flat_map(str::parse)).try_into().ok();
        Abi {
            big_endian: matches!(traits.get("endian"), Some("big" | "b")),
            unsigned_char: is("char", "unsigned"),
            unsigned_bit_fields: is("plain-bits", "unsigned"),
            short_enums: is("enums", "short"),
            packs: is("packed", "yes"),
            member_alignment: number("pack").filter(|bytes| bytes.is_power_of_two()),
            wraps: is("wraps", "yes"),
            types_alias: is("aliasing", "any"),
            single_constants: is("single-constants", "yes") && !is("compiler", "clang"),
            fast: traits.get("fast").and_then(fast),
            wide: traits.get("wchar").map(|wide| match wide {
                "unsigned" => Wide::Unsigned,
                "ushort" => Wide::UnsignedShort,
                "long" | "ulong" => Wide::Long,
                _ => Wide::Int,
            }),
            bit_fields: traits.get("bit-fields").map(|rule| match rule {
                "system-v" => BitFields::SystemV,
                "arm" => BitFields::Arm,
                "tight" => BitFields::Tight,
                _ => BitFields::Unknown,
            }),
            double: bytes("double"),
            long_double: bytes("long-double"),
            alignment: number("align"),
            pointer: bytes("pointer"),
            long_size: is("size", "long"),
            long_int32: is("int32", "long"),
        }
    }

    /// The bytes of a pointer.
    pub(crate) fn pointer(self, model: DataModel) -> u8 {
        self.pointer.unwrap_or(match model {
            Ip16 => 2,
            Ilp32 => 4,
            Lp64 | Llp64 => 8,
        })
    }

    pub fn double(self) -> u8 {
        self.double.unwrap_or(8)
    }

    pub fn long_double(self, model: DataModel) -> u8 {
        self.long_double.unwrap_or(if matches!(model, Lp64 | Llp64) { 16 } else { 8 }).max(self.double())
    }

    /// The most that a number or a pointer needs.
    pub fn alignment(self, model: DataModel) -> u8 {
        self.alignment.unwrap_or(if model == Ip16 { 2 } else { 16 })
    }

    /// Unless the target says otherwise, those of glibc and avr-libc.
    pub fn fast_bits(self, model: DataModel) -> [u8; 3] {
        self.fast.unwrap_or(match model {
            Ip16 => [8, 16, 32],
            Ilp32 | Llp64 => [8, 32, 32],
            Lp64 => [8, 64, 64],
        })
    }

    pub fn wide(self, model: DataModel) -> Wide {
        self.wide.unwrap_or(if model == Llp64 { Wide::UnsignedShort } else { Wide::Int })
    }

    pub fn bit_fields(self, model: DataModel) -> BitFields {
        self.bit_fields.unwrap_or(if model == Llp64 { BitFields::Unknown } else { BitFields::SystemV })
    }
}
