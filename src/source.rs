//! Texts that the user gave us, and places in them.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use unicode_normalization::UnicodeNormalization;

/// A named text: a program, or a property or constant from the command line.
#[derive(Debug, PartialEq, Eq)]
pub struct Source {
    name: String,
    text: String,
    line_starts: Vec<usize>,
    /// The file that it was read from, which no output may overwrite. Empty if there is none.
    pub(crate) path: PathBuf,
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
        Self { name: name.into(), text, line_starts, path: PathBuf::new() }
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

/// A part of a source. It holds on to the source, so that an error can be shown anywhere.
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

    /// The character of its line at which the span starts, counted from 1.
    pub fn column(&self) -> usize {
        let line = self.source.line(self.line());
        self.source.text[line.start..self.bytes.start].chars().count() + 1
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
