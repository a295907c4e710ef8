//! What a processor and a compiler's switches settle that C leaves open.

use super::DataModel::{self, Ilp32, Ip16, Llp64, Lp64};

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

const PLAIN: Abi = Abi {
    big_endian: false,
    unsigned_char: false,
    unsigned_bit_fields: false,
    short_enums: false,
    packs: false,
    member_alignment: None,
    wraps: false,
    types_alias: false,
    single_constants: false,
    fast: None,
    wide: None,
    bit_fields: None,
    double: None,
    long_double: None,
    alignment: None,
};
const AT_LEAST_INT: Option<[u8; 3]> = Some([32, 32, 32]);
const NARROWEST: Option<[u8; 3]> = Some([8, 16, 32]);
const X86: Abi = Abi { long_double: Some(12), alignment: Some(4), ..PLAIN };
const RISC: Abi = Abi { unsigned_char: true, long_double: Some(16), ..PLAIN };
const BARE_RISC: Abi = Abi { fast: AT_LEAST_INT, ..RISC };
const ARM: Abi = Abi { unsigned_char: true, wide: Some(Wide::Unsigned), bit_fields: Some(BitFields::Arm), ..PLAIN };
const BARE_ARM: Abi = Abi { short_enums: true, fast: AT_LEAST_INT, ..ARM };
const APPLE_ARM: Abi = Abi { long_double: Some(8), fast: NARROWEST, ..PLAIN };
const XTENSA: Abi = Abi { fast: AT_LEAST_INT, unsigned_char: true, wide: Some(Wide::UnsignedShort), ..PLAIN };
const MSP430: Abi = Abi { fast: Some([16, 16, 32]), unsigned_char: true, wide: Some(Wide::Long), ..PLAIN };
const AVR: Abi =
    Abi { double: Some(4), long_double: Some(4), alignment: Some(1), bit_fields: Some(BitFields::Tight), ..PLAIN };
const MINGW: Abi =
    Abi { fast: NARROWEST, wide: Some(Wide::UnsignedShort), bit_fields: Some(BitFields::Unknown), ..PLAIN };
const MINGW_X86: Abi = Abi { long_double: Some(12), ..MINGW };
const MICROSOFT: Abi = Abi { long_double: Some(8), types_alias: true, fast: Some([8, 32, 32]), ..MINGW };

/// How a compiler's name or a `--target` begins, and a word in it. The first row that fits counts.
const TARGETS: &[(&[&str], &str, DataModel, Abi)] = &[
    (&["avr32"], "", Ilp32, PLAIN),
    (&["avr"], "", Ip16, AVR),
    (&["msp430"], "", Ip16, MSP430),
    (&["x86_64"], "-w64", Llp64, MINGW),
    (&["x86_64"], "windows-gnu", Llp64, MINGW),
    (&["x86_64", "aarch64", "arm64"], "windows", Llp64, MICROSOFT),
    (&["i386", "i586", "i686"], "-w64", Ilp32, MINGW_X86),
    (&["i386", "i586", "i686"], "windows-gnu", Ilp32, MINGW_X86),
    (&["i386", "i586", "i686"], "windows", Ilp32, MICROSOFT),
    (&["i386", "i586", "i686"], "", Ilp32, X86),
    (&["aarch64", "arm64"], "apple", Lp64, APPLE_ARM),
    (&["aarch64"], "-elf", Lp64, Abi { fast: AT_LEAST_INT, ..ARM }),
    (&["aarch64", "arm64"], "", Lp64, ARM),
    (&["arm-", "armv", "armeb", "thumb"], "linux", Ilp32, ARM),
    (&["arm-", "armv", "armeb", "thumb", "armcc", "armclang", "iccarm"], "", Ilp32, BARE_ARM),
    (&["riscv64"], "linux", Lp64, RISC),
    (&["riscv64"], "", Lp64, BARE_RISC),
    (&["riscv"], "linux", Ilp32, RISC),
    (&["riscv"], "", Ilp32, BARE_RISC),
    (&["powerpc64", "ppc64"], "", Lp64, RISC),
    (&["powerpc", "ppc-"], "", Ilp32, RISC),
    (&["xtensa"], "", Ilp32, XTENSA),
    (&["mips-", "mipsel-", "xc32"], "", Ilp32, PLAIN),
];

/// Beginnings of flags that settle the data model, and the rest where no target is named.
const MACHINES: [(&str, DataModel, Abi); 11] = [
    ("-m32", Ilp32, X86),
    ("-mx32", Ilp32, Abi { long_double: Some(16), ..PLAIN }),
    ("-mthumb", Ilp32, BARE_ARM),
    ("-mcpu=cortex-m", Ilp32, BARE_ARM),
    ("-mcpu=cortex-r", Ilp32, BARE_ARM),
    ("-march=rv32", Ilp32, BARE_RISC),
    ("-march=rv64", Lp64, RISC),
    ("-mabi=ilp32", Ilp32, BARE_RISC),
    ("-mabi=lp64", Lp64, RISC),
    ("-mmcu=at", Ip16, AVR),
    ("-mmcu=msp430", Ip16, MSP430),
];

impl Abi {
    /// From a compiler's names in lower case, its `--target` and its other flags. Also the data model, if they tell it.
    pub(super) fn read(programs: &[String], target: Option<&str>, flags: &[&str]) -> (Abi, Option<DataModel>) {
        let named = match target {
            Some(target) => target_named(target),
            None if is_microsoft(programs) => Some((Llp64, MICROSOFT)),
            None => programs.iter().find_map(|name| target_named(name)),
        };
        let mut latest_first = flags.iter().rev().take_while(|flag| **flag != "-m64");
        let machine = latest_first.find_map(|flag| MACHINES.iter().find(|(start, ..)| flag.starts_with(start)));
        let mut abi = named.map(|(_, abi)| abi).or(machine.map(|(.., abi)| *abi)).unwrap_or_default();
        let is_clang = programs.iter().any(|name| name.contains("clang"));
        abi.short_enums &= !is_clang;
        flags.iter().for_each(|flag| abi.switch(flag));
        abi.single_constants &= !is_clang;
        abi.wide = abi.wide.filter(|wide| !is_clang || *wide != Wide::Long);
        if is_clang && abi.fast.is_some_and(|[least, ..]| least > 8) {
            abi.fast = NARROWEST;
        }
        (abi, machine.map(|(_, model, _)| *model).or(named.map(|(model, _)| model)))
    }

    fn switch(&mut self, flag: &str) {
        let (flag, value) = flag.split_once('=').unwrap_or((flag, ""));
        let number = value.parse::<u8>().ok().filter(|number| number.is_power_of_two());
        let is_on = !flag.starts_with("-fno-");
        match flag.strip_prefix("-fno-").or(flag.strip_prefix("-f")).unwrap_or(flag) {
            "unsigned-char" | "/J" => self.unsigned_char = is_on,
            "signed-char" => self.unsigned_char = !is_on,
            "unsigned-bitfields" => self.unsigned_bit_fields = is_on,
            "signed-bitfields" => self.unsigned_bit_fields = !is_on,
            "short-enums" => self.short_enums = is_on,
            "short-wchar" if is_on => self.wide = Some(Wide::UnsignedShort),
            "pack-struct" if number.is_some() => self.member_alignment = number,
            "pack-struct" => self.packs = is_on,
            "wrapv" => self.wraps = is_on,
            "strict-overflow" => self.wraps = !is_on,
            "strict-aliasing" => self.types_alias = !is_on,
            "single-precision-constant" => self.single_constants = is_on,
            "-malign-double" if self.alignment == Some(4) => self.alignment = Some(8),
            "-mbig-endian" => self.big_endian = true,
            "-mlittle-endian" => self.big_endian = false,
            "-mms-bitfields" => self.bit_fields = Some(BitFields::Unknown),
            "-mdouble" => self.double = number.map(|bits| bits / 8),
            "-mlong-double" => self.long_double = number.map(|bits| bits / 8),
            "-mlong-double-64" => self.long_double = Some(8),
            "-mlong-double-128" => self.long_double = Some(16),
            _ => {}
        }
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

pub(super) fn is_microsoft(programs: &[String]) -> bool {
    programs.iter().any(|name| matches!(name.trim_end_matches(".exe"), "cl" | "clang-cl"))
}

fn target_named(name: &str) -> Option<(DataModel, Abi)> {
    let fits = |starts: &[&str], word: &str| starts.iter().any(|start| name.starts_with(start)) && name.contains(word);
    let row = TARGETS.iter().find(|(starts, word, ..)| fits(starts, word) && !name.ends_with(".c"));
    row.map(|&(.., model, abi)| (model, abi))
}
