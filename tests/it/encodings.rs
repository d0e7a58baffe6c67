//! Files as people save them: each gives the clean file's result, and errors keep their places.

use pgcl_export::{Program, Source};

use crate::support::Sandbox;

const CLEAN: &str = "// Zoë’s die – 5 €\n\
    größe := unif(1, 6) # fair\n\
    observe(!(größe <= 1) & größe != 4 | größe >= 9)\n\
    x := größe - 2\n";

/// The mean of 0, 1, 3 and 4.
const MEAN: &str = "2";

fn windows_1252(text: &str) -> Vec<u8> {
    let byte = |c| match c {
        '€' => 0x80,
        '’' => 0x92,
        '–' => 0x96,
        c => u8::try_from(c).unwrap(),
    };
    text.chars().map(byte).collect()
}

fn variants(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{feff}{text}");
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let (first, rest) = text.split_once('\n').unwrap();
    vec![
        ("clean", text.into()),
        ("byte-order mark", marked.clone().into()),
        ("UTF-16LE", utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16LE, unmarked", utf16(text, u16::to_le_bytes)),
        ("UTF-16BE, unmarked", utf16(text, u16::to_be_bytes)),
        ("UTF-32LE", marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect()),
        ("UTF-32BE", marked.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect()),
        ("Windows-1252", windows_1252(text)),
        (
            "Windows-1252 in one comment",
            [&windows_1252(first), &b"\n"[..], rest.as_bytes()].concat(),
        ),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("line separators", text.replace('\n', "\u{2028}").into()),
        ("no final newline", text.trim_end().into()),
        ("non-breaking spaces", text.replace(' ', "\u{a0}").into()),
        ("thin spaces", text.replace(' ', "\u{2009}").into()),
        ("a decomposed letter", text.replacen('ö', "o\u{308}", 1).into()),
    ]
}

fn mean(program: &[u8], property: &str) -> serde_json::Value {
    let args = ["check", "prog.pgcl", "--json", "--exact", "--prop", property];
    Sandbox::with_program(program).run(&args).success().json()["results"][0]["exact"].take()
}

#[test]
fn every_variant_gives_the_clean_result() {
    for (name, bytes) in variants(CLEAN) {
        assert_eq!(mean(&bytes, "E=? [x]"), MEAN, "{name}");
    }
}

#[test]
fn pasted_symbols_mean_what_they_show() {
    let symbols = [
        (":=", "≔"),
        ("<=", "≤"),
        (">=", "≥"),
        ("!=", "≠"),
        ("!", "¬"),
        ("&", "∧"),
        ("|", "∨"),
        ("-", "−"),
    ];
    let pasted =
        symbols.iter().fold(CLEAN.to_owned(), |text, (plain, sign)| text.replace(plain, sign));
    assert_eq!(mean(pasted.as_bytes(), "E=? [x]"), MEAN);
    assert_eq!(mean(CLEAN.as_bytes(), "P≥0\u{a0}[x ≠ 0 ∧ ¬ größe − 6 ≥ 0]"), "1/2");
}

#[test]
fn errors_count_lines_and_characters_in_every_variant() {
    for (name, bytes) in variants(&format!("{CLEAN}größe := 1; x = 2\n")) {
        let run = Sandbox::with_program(bytes).run(&["check", "prog.pgcl"]);
        assert!(run.code == 2 && run.stderr.contains("prog.pgcl:5:15\n"), "{name}: {}", run.stderr);
    }
    let run = Sandbox::with_program("\u{feff}b ≔ ¬ 1 ≤ 2; x = 2").run(&["check", "prog.pgcl"]);
    assert!(run.stderr.contains("prog.pgcl:1:16\n"), "{}", run.stderr);
}

#[test]
fn a_report_on_a_long_line_is_short_and_has_the_right_column() {
    let line = format!("{}x = 2; {0}", "é := 1; ".repeat(5000));
    let run = Sandbox::with_program(line).run(&["check", "prog.pgcl"]);
    assert!(run.stderr.contains("prog.pgcl:1:40003\n") && run.stderr.len() < 500, "{}", run.stderr);
}

#[test]
fn other_files_are_refused() {
    for bytes in [&b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"[..], b"\xff\xfex\0 ", b"\xff\xfe\0\xd8x\0"] {
        let run = Sandbox::with_program(bytes).run(&["check", "prog.pgcl"]);
        assert!(run.code == 2 && run.stderr.contains("is not a text file"), "{}", run.stderr);
    }
}

#[test]
fn control_characters_do_not_reach_the_terminal() {
    for text in ["x := \x1b[2J", "/* \x1b[2J */ x = 1", "while (1 /* \x1b[2J */ + 1) { }"] {
        let error = Program::parse(Source::new("prog.pgcl", text), &[]).unwrap_err().to_string();
        assert!(!error.contains('\x1b'), "{error:?}");
    }
}
