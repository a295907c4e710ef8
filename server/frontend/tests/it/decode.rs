use costdist_frontend::decode;

#[test]
fn every_encoding_gives_the_same_text() {
    let text = "// Größe der Nachricht in Bytes\nint n;\n";
    let little = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let big = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{text}");
    let files = [
        text.into(),
        marked.clone().into(),
        little(text),
        little(&marked),
        big(text),
        big(&marked),
        marked.chars().flat_map(|character| u32::from(character).to_le_bytes()).collect(),
        encoding_rs::WINDOWS_1252.encode(text).0.into(),
    ];
    for bytes in files {
        assert_eq!(decode(bytes).as_deref(), Ok(text));
    }
}

#[test]
fn a_character_that_ends_in_a_backslash_byte_joins_no_lines() {
    let text = "// データを送信する機能\nint n;\n";
    let bytes = encoding_rs::SHIFT_JIS.encode(text).0.into_owned();
    assert!(bytes.windows(2).any(|pair| pair == b"\\\n"));
    assert_eq!(decode(bytes).as_deref(), Ok(text));
}

#[test]
fn what_is_no_text_is_refused() {
    assert!(decode(b"PK\x03\x04...".into()).unwrap_err().contains("workbook"));
    assert!(decode([b"\x7fELF", &[0; 60][..], b"x"].concat()).unwrap_err().contains("not a text file"));
}
