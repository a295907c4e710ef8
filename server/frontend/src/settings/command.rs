//! What a compiler's command line says about the meaning of a file.

use super::target::is_microsoft;
use super::{Abi, DataModel, Flags};
use crate::normalize;
use std::path::{Path, PathBuf};

#[derive(Clone, Default)]
pub struct Command {
    pub flags: Flags,
    /// Where the compiler's name or a flag tells the target.
    pub data_model: Option<DataModel>,
    pub abi: Abi,
}

impl Command {
    /// Paths are relative to `folder`. Flags that do not change the meaning of C are passed over.
    pub fn read(arguments: &[String], folder: &Path) -> Command {
        let program = arguments.iter().take_while(|argument| !argument.starts_with('-')).take(2);
        let programs: Vec<String> =
            program.filter_map(|path| Some(path.rsplit(['/', '\\']).next()?.to_lowercase())).collect();
        let is_microsoft = is_microsoft(&programs);
        let (mut flags, mut target, mut switches) = (Flags::default(), None, Vec::new());
        let path = |text: &str| normalize(&folder.join(text));
        let mut system_paths: Vec<PathBuf> = Vec::new();
        let mut rest = arguments.iter().filter(|argument| *argument != "-Xclang");
        while let Some(argument) = rest.next() {
            let Some(flag) = argument.strip_prefix('-').or(argument.strip_prefix('/').filter(|_| is_microsoft)) else {
                continue;
            };
            let options = [
                "include-pch",
                "include",
                "imacros",
                "isystem",
                "iquote",
                "idirafter",
                "target",
                "-target",
                "FI",
                "I",
                "D",
                "U",
            ];
            let Some((option, joined)) =
                options.into_iter().find_map(|option| Some((option, flag.strip_prefix(option)?)))
            else {
                switches.push(argument.as_str());
                continue;
            };
            let Some(value) = (if joined.is_empty() { rest.next().map(String::as_str) } else { Some(joined) }) else {
                break;
            };
            match option {
                "I" | "iquote" => flags.include_paths.push(path(value)),
                "isystem" | "idirafter" => system_paths.push(path(value)),
                "include" | "imacros" | "FI" => flags.forced_includes.push(value.into()),
                "D" => flags.defines.push(value.into()),
                "U" => flags.defines.retain(|define| define.split(['=', '(']).next() != Some(value)),
                "target" | "-target" => target = Some(value.trim_start_matches('=')),
                _ => {}
            }
        }
        // A compiler looks for a forced include in its working folder before the include paths.
        if flags.forced_includes.iter().any(|path| path.is_relative()) {
            system_paths.push(folder.into());
        }
        flags.include_paths.append(&mut system_paths);
        let (abi, data_model) = Abi::read(&programs, target, &switches);
        Command { flags, data_model, abi }
    }
}

/// Splits as a shell does, but keeps the backslashes of Windows paths.
pub fn split(line: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<String>, None);
    let mut characters = line.chars().peekable();
    while let Some(character) = characters.next() {
        match (character, quote) {
            ('\\', None | Some('"')) => {
                let escaped = characters
                    .next_if(|next| matches!(next, '"' | '\\') || (quote.is_none() && " '()<>".contains(*next)));
                word.get_or_insert_default().push(escaped.unwrap_or('\\'));
            }
            ('"' | '\'', None) => {
                word.get_or_insert_default();
                quote = Some(character);
            }
            (_, Some(open)) if character == open => quote = None,
            (_, None) if character.is_whitespace() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    words
}

/// The arguments of `compile_flags.txt`: one to a line, though people also write `-I include` and `-DA -DB`.
pub fn flag_lines(text: &str) -> Vec<String> {
    let lines = text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let arguments = lines.flat_map(|line| match line.split_once(char::is_whitespace) {
        Some(_) if line.contains(" -") => split(line),
        Some((flag @ ("-I" | "-D" | "-U" | "-isystem" | "-iquote" | "-include" | "-target"), value)) => {
            vec![flag.into(), value.trim().into()]
        }
        _ => vec![line.into()],
    });
    arguments.collect()
}
