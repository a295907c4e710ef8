//! Markdown in which users' text stays text.

/// A message as inline text: its `code` spans stay spans, and nothing else is markup.
pub fn escape(text: &str) -> String {
    let parts: Vec<&str> = text.split('`').collect();
    let balanced = parts.len() % 2 == 1 && !text.contains("``");
    if !balanced {
        return escape_all(text);
    }
    parts.iter().enumerate().map(|(index, part)| if index % 2 == 1 { code(part) } else { escape_all(part) }).collect()
}

pub fn code(text: &str) -> String {
    let fence = fence(text, 1);
    let padding = if text.contains('`') { " " } else { "" };
    format!("{fence}{padding}{}{padding}{fence}", text.replace(char::is_control, " "))
}

pub(crate) fn code_block(language: &str, lines: &[String]) -> String {
    let body = lines.join("\n");
    let fence = fence(&body, 3);
    format!("{fence}{language}\n{body}\n{fence}")
}

/// What is read of the Markdown that we write: no emphasis, fences, pictures or addresses.
pub(crate) fn plain_text(markdown: &str) -> String {
    let (mut lines, mut open_fence) = (Vec::new(), None);
    for line in markdown.lines() {
        let ticks = &line[..line.len() - line.trim_start_matches('`').len()];
        match open_fence {
            Some(fence) if line == fence => open_fence = None,
            Some(_) => lines.push(line.into()),
            None if ticks.len() >= 3 && !line[ticks.len()..].contains('`') => open_fence = Some(ticks),
            None if line.starts_with("![") => {}
            None => lines.push(plain_line(line.trim_end())),
        }
    }
    lines.join("\n")
}

fn plain_line(mut rest: &str) -> String {
    let mut plain = String::new();
    while let Some(start) = rest.find(['\\', '`', '*', '[', ']']) {
        plain += &rest[..start];
        let (marked, after) = (&rest[start..], &rest[start + 1..]);
        let ticks = &marked[..marked.len() - marked.trim_start_matches('`').len()];
        let (shown, next) = match marked.as_bytes()[0] {
            b'\\' => after.split_at(after.chars().next().map_or(0, char::len_utf8)),
            b'`' => marked[ticks.len()..].split_once(ticks).map_or(("`", after), |(span, next)| (span.trim(), next)),
            b']' => ("", after.split_once(')').map_or(after, |(_, next)| next)),
            _ => ("", after),
        };
        plain += shown;
        rest = next;
    }
    plain + rest
}

/// Also breaks what would become a link of its own accord: `scheme://`, `www.` and `name@host`.
fn escape_all(text: &str) -> String {
    let mut escaped = String::new();
    for (index, character) in text.char_indices() {
        let rest = &text[index..];
        let starts_link = rest.starts_with("://") || (character == '.' && text[..index].ends_with("www"));
        if "\\`*_[]<>&~|$#@".contains(character) || starts_link {
            escaped.push('\\');
        }
        escaped.push(if character.is_control() { ' ' } else { character });
    }
    escaped
}

fn fence(text: &str, shortest: usize) -> String {
    let longest_run = text.split(|character| character != '`').map(str::len).max().unwrap_or(0);
    "`".repeat(shortest.max(longest_run + 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_is_disarmed() {
        assert_eq!(escape("`a_b` is [x](command:quit) <b>"), r"`a_b` is \[x\](command:quit) \<b\>");
        assert_eq!(escape("odd ` tick\n# title"), r"odd \` tick \# title");
        assert_eq!(escape("http://a.b www.a.b"), r"http\://a.b www\.a.b");
        assert_eq!(code("a`b"), "`` a`b ``");
        assert_eq!(code_block("", &["```".into()]), "````\n```\n````");
    }

    #[test]
    fn plain_text_is_what_the_reader_sees() {
        for text in ["a_b is [x](command:quit) <b> \\ **", "odd ` tick", "http://a.b ≈é"] {
            assert_eq!(plain_text(&format!("**{}**  ", escape(text))), text);
        }
        let block = code_block("costdist", &["a * b".into(), "```".into()]);
        let markdown = format!("{} [Explore](command:x)  \n![plot](data:x)\n\n{block}", code("n*`m"));
        assert_eq!(plain_text(&markdown), "n*`m Explore\n\na * b\n```");
    }
}
