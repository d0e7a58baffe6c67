//! Texts that the user gave us, and places in them.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use unicode_normalization::UnicodeNormalization;

use crate::diagnostic::Diagnostic;

/// A named text: a program, or a property or constant from the command line.
#[derive(Debug, PartialEq, Eq)]
pub struct Source {
    name: String,
    text: String,
    line_starts: Vec<usize>,
}

impl Source {
    /// The size of the largest file that is accepted. A reader can stop one byte past it.
    pub const MAX_BYTES: usize = 16 << 20;

    /// A text, with the name that error messages call it by. Lines may end in LF, CRLF or CR.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        let mut text = text.into();
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        if !text.is_ascii() {
            // Unicode's own line breaks count, or a comment would swallow the lines after it.
            text = text.replace(['\u{85}', '\u{2028}', '\u{2029}'], "\n");
            // Composed, so that two names that look the same are the same.
            text = text.trim_start_matches('\u{feff}').nfc().collect();
        }
        let breaks = text.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        Self { name: name.into(), text, line_starts }
    }

    /// The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252.
    ///
    /// # Errors
    /// If the file is larger than [`Source::MAX_BYTES`], or is not text.
    pub fn decode(name: impl Into<String>, bytes: impl AsRef<[u8]>) -> Result<Self, Diagnostic> {
        let (name, bytes) = (name.into(), bytes.as_ref());
        if bytes.len() > Self::MAX_BYTES {
            let limit = Self::MAX_BYTES >> 20;
            return Err(Diagnostic::error(format!("{name} passes the limit of {limit} MiB")));
        }
        // A program starts with a byte-order mark or an ASCII character, and either shows the
        // width and the order of the code units.
        let text = match bytes {
            [0xff, 0xfe, 0, 0, ..] | [_, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
            [0, 0, ..] => utf32(bytes, u32::from_be_bytes),
            [0xff, 0xfe, ..] | [_, 0, ..] => utf16(bytes, u16::from_le_bytes),
            [0xfe, 0xff, ..] | [0, ..] => utf16(bytes, u16::from_be_bytes),
            _ => Some(utf8_or_windows_1252(bytes)),
        };
        match text.filter(|text| !text.contains('\0')) {
            Some(text) => Ok(Self::new(name, text)),
            None => Err(Diagnostic::error(format!("{name} is not a text file"))
                .help("save the program as plain text, in UTF-8")),
        }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn span(self: &Arc<Self>, bytes: Range<usize>) -> Span {
        Span { source: Arc::clone(self), bytes }
    }

    /// The line that holds the byte at `offset`, counted from 1.
    pub(crate) fn line_of(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    /// The bytes of a line, without its line break.
    pub(crate) fn line(&self, number: usize) -> Range<usize> {
        let end = self.line_starts.get(number).map_or(self.text.len(), |next| next - 1);
        self.line_starts[number - 1]..end
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (units, []) = bytes.as_chunks() else { return None };
    char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok).collect()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Option<String> {
    let (units, []) = bytes.as_chunks() else { return None };
    units.iter().copied().map(unit).map(char::from_u32).collect()
}

/// Falls back byte by byte, since a file that several editors have touched holds both.
fn utf8_or_windows_1252(bytes: &[u8]) -> String {
    /// The bytes from 0x80 to 0x9f. All later ones are their own code points.
    const UNLIKE_LATIN_1: &str = "€�‚ƒ„…†‡ˆ‰Š‹Œ�Ž��‘’“”•–—˜™š›œ�žŸ";
    let legacy = |&byte: &u8| {
        UNLIKE_LATIN_1.chars().nth(usize::from(byte & 0x7f)).unwrap_or(char::from(byte))
    };
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(legacy));
    }
    text
}

/// A stretch of a source. It holds on to the source, so that an error can be shown anywhere.
#[derive(Clone)]
pub(crate) struct Span {
    pub source: Arc<Source>,
    pub bytes: Range<usize>,
}

impl Span {
    pub fn text(&self) -> &str {
        &self.source.text[self.bytes.clone()]
    }

    /// The line on which the span starts, counted from 1.
    pub fn line(&self) -> usize {
        self.source.line_of(self.bytes.start)
    }

    /// From the start of this span to the end of `last`.
    pub fn to(&self, last: &Self) -> Self {
        self.source.span(self.bytes.start..last.bytes.end)
    }

    /// The start of the text, short enough to stand in a message.
    pub fn excerpt(&self) -> String {
        const LENGTH: usize = 48;
        let visible = |c: char| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c };
        let line = self.text().split('\n').next().unwrap_or_default();
        let end = line.char_indices().nth(LENGTH).map_or(line.len(), |(at, _)| at);
        let cut = (end < self.bytes.len()).then_some('…');
        line[..end].replace('\t', " ").chars().map(visible).chain(cut).collect()
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.bytes)
    }
}
