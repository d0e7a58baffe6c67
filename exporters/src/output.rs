//! A buffer in front of a writer. It takes numbers far faster than `write!` does.

use std::io::{self, Write};

use crate::Error;

pub(crate) struct Output<'a> {
    writer: &'a mut dyn Write,
    buffer: Vec<u8>,
}

impl<'a> Output<'a> {
    const CHUNK: usize = 1 << 17;

    pub fn new(writer: &'a mut dyn Write) -> Self {
        Self { writer, buffer: Vec::with_capacity(2 * Self::CHUNK) }
    }

    #[inline]
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.buffer.extend_from_slice(text.as_bytes());
        self
    }

    #[inline]
    pub fn number(&mut self, number: impl itoa::Integer) -> &mut Self {
        self.text(itoa::Buffer::new().format(number))
    }

    #[inline]
    pub fn end_line(&mut self) -> io::Result<()> {
        self.bytes(b"\n")
    }

    /// Writes each of `lines` behind `marker`.
    pub fn comments(
        &mut self,
        marker: &str,
        lines: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> io::Result<()> {
        let mut lines = lines.into_iter();
        lines.try_for_each(|line| self.text(marker).text(&one_line(line.as_ref())).end_line())
    }

    #[inline]
    pub fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= Self::CHUNK {
            self.writer.write_all(&self.buffer)?;
            self.buffer.clear();
        }
        Ok(())
    }

    pub fn finish(self) -> Result<(), Error> {
        self.writer.write_all(&self.buffer)?;
        Ok(self.writer.flush()?)
    }
}

/// `text` as it may stand in a comment that ends with the line.
pub(crate) fn one_line(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}'), " ")
}
