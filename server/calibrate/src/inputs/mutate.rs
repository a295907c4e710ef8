//! Small changes to the data of a case, as a fuzzer makes them.

use super::{Case, Domain, Free, Generator, Scale};

/// None if nothing in the case may change.
pub fn mutated(case: &Case, generator: &mut Generator) -> Option<Case> {
    let mut next = Some(case).filter(|case| !case.free.is_empty())?.clone();
    for _ in 0..1 << generator.random.u8(..3) {
        // A long array is worth more tries than one number, but not as many as it has elements.
        let pair = [(); 2].map(|()| &case.free[generator.random.usize(..case.free.len())]);
        let run = if generator.random.bool() && pair[1].len() > pair[0].len() { pair[1] } else { pair[0] };
        // Headers stand at the start.
        let reach = run.len().min(2 << generator.random.u8(..9));
        let rest = &run[generator.random.usize(..reach)..];
        match generator.random.u8(..12) {
            0 if !generator.words.strings.is_empty() => {
                let text = &generator.words.strings[generator.random.usize(..generator.words.strings.len())];
                rest.iter().zip(text).for_each(|(free, &byte)| set(&mut next, free, byte.into()));
            }
            1 => {
                let (value, length) = (choose(&rest[0], case, generator), generator.random.usize(..=rest.len()));
                rest[..length].iter().for_each(|free| set(&mut next, free, value));
            }
            2 => rest.iter().zip(pair[1]).for_each(|(free, other)| set(&mut next, free, case.cells[other.cell])),
            3 => run.iter().zip(pair[1]).for_each(|(free, other)| set(&mut next, free, case.cells[other.cell])),
            _ => set(&mut next, &rest[0], choose(&rest[0], case, generator)),
        }
    }
    Some(next)
}

/// One number from the code near the start of some data, as the next letter of a header that is tested one by one.
/// Half the time the data moves into a case of other sizes first, since it may be too short to hold that letter.
pub fn probed(case: &Case, generator: &mut Generator) -> Option<Case> {
    let mut next = if generator.random.bool() { case.clone() } else { generator.case(Scale::Small).ok()? };
    let runs = next.free.clone();
    for (to, from) in runs.iter().zip(&*case.free).flat_map(|(to, from)| to.iter().zip(from)) {
        set(&mut next, to, case.cells[from.cell]);
    }
    let run = generator.random.choice(&runs[..])?;
    let reach = run.len().min(4 << generator.random.u8(..3));
    set(&mut next, &run[generator.random.usize(..reach)], *generator.random.choice(&generator.words.numbers)?);
    Some(next)
}

fn choose(free: &Free, case: &Case, generator: &mut Generator) -> i64 {
    let (old, random) = (case.cells[free.cell], &mut generator.random);
    match (&free.domain, random.u8(..10)) {
        (Domain::Among(values), _) => values[random.usize(..values.len())],
        (&Domain::Range(low, high), 0..5) => generator.words.pick((low, high), random).unwrap_or(old),
        (_, 5) => old.wrapping_add(random.i64(-4..5)),
        (_, 6) => old ^ generator.words.pick((1, i64::MAX), random).unwrap_or(1),
        (_, 7) => {
            let other = &case.free[random.usize(..case.free.len())];
            case.cells[other[random.usize(..other.len())].cell]
        }
        (_, 8) => random.i64(-1..=generator.size),
        (&Domain::Range(low, high), _) => random.i64(low..=high) >> random.u8(..4).saturating_sub(1).saturating_mul(12),
    }
}

fn set(case: &mut Case, free: &Free, value: i64) {
    let is_allowed = match &free.domain {
        Domain::Range(low, high) => (*low..=*high).contains(&value),
        Domain::Among(values) => values.contains(&value),
    };
    if is_allowed {
        case.cells[free.cell] = value;
    }
}
