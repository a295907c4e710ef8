//! The keywords of C23 and of vendors that other code may use as names. They count only where no name could stand.

/// What such a keyword does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    /// Nothing that a cost depends on: it concerns calling, linking or placing.
    Inert,
    /// An address space, whose pointers have a size of their own.
    Space,
    /// An address space that cannot be written.
    ReadOnlySpace,
    /// An address space that hardware or a named bit may change.
    VolatileSpace,
    /// A fixed address, which another object may have too.
    Address,
    Packed,
    Aligned,
    NoReturn,
    Constexpr,
    Bit,
    /// A special function register of so many bits.
    Register(u8),
}

pub fn keyword(name: &str) -> Option<Keyword> {
    // Keil's C51 and old SDCC write these bare, and the others with two underscores before them.
    Some(match name.strip_prefix("__").unwrap_or(name) {
        "interrupt" | "using" | "reentrant" | "small" | "compact" | "large" | "alien" | "critical" | "naked"
        | "banked" | "nonbanked" | "low_priority" | "high_priority" | "persistent" | "_task_" | "_priority_" => {
            Keyword::Inert
        }
        "data" | "idata" | "xdata" | "pdata" | "far" | "near" | "huge" | "rom" | "ram" | "eeprom" | "bank0"
        | "bank1" | "bank2" | "bank3" => Keyword::Space,
        "code" => Keyword::ReadOnlySpace,
        "bdata" | "ioport" | "cregister" => Keyword::VolatileSpace,
        "at" | "_at_" | "@" => Keyword::Address,
        "bit" => Keyword::Bit,
        "sbit" => Keyword::Register(1),
        "sfr" => Keyword::Register(8),
        "sfr16" => Keyword::Register(16),
        "sfr32" => Keyword::Register(32),
        _ => return spelt_one_way(name),
    })
}

fn spelt_one_way(name: &str) -> Option<Keyword> {
    Some(match name {
        "constexpr" => Keyword::Constexpr,
        "alignas" | "__align" => Keyword::Aligned,
        "__packed" | "__pack" => Keyword::Packed,
        "noreturn" | "__noreturn" => Keyword::NoReturn,
        "thread_local" | "__monitor" | "__task" | "__nested" | "__fiq" | "__swi" | "__svc" | "__arm" | "__thumb"
        | "__interwork" | "__stackless" | "__intrinsic" | "__raw" | "__regvar" | "__nounwind" | "__value_in_regs"
        | "__pure" | "__softfp" | "__section" | "__wparam" | "__shadowregs" | "__preserves_regs" | "__sdcccall"
        | "__smallc" | "__z88dk_fastcall" | "__z88dk_callee" | "__trap" | "__nonreentrant" | "__software"
        | "__compiled" | "__ro_placement" => Keyword::Inert,
        "__flash" | "__flash1" | "__flash2" | "__flash3" | "__flash4" | "__flash5" | "__memx" | "__farflash"
        | "__hugeflash" | "__tinyflash" | "__tiny" | "__generic" | "__data16" | "__data20" | "__data24"
        | "__data32" | "__saddr" | "__bank" | "__eds__" | "__psv__" | "__prog__" => Keyword::Space,
        "__io" | "__ext_io" => Keyword::VolatileSpace,
        _ => return None,
    })
}

/// Whether it is spelt as macros and compilers' words are.
pub fn looks_reserved(name: &str) -> bool {
    name.starts_with("__") || (name.len() > 1 && !name.contains(char::is_lowercase))
}

/// Whether the name has this part, in capitals or not.
pub fn says(name: &str, part: &str) -> bool {
    name.to_lowercase().contains(part)
}

/// Whether one of these stands between its underscores.
pub fn has_part(name: &str, parts: &[&str]) -> bool {
    name.split('_').any(|part| parts.iter().any(|wanted| part.eq_ignore_ascii_case(wanted)))
}

/// Whether it is spelt like a macro that packs or aligns a structure.
pub fn says_layout(name: &str) -> bool {
    looks_reserved(name) && (says(name, "packed") || says(name, "aligned"))
}
