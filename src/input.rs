//! From files and bytes to a [`Source`].

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::diagnostic::{Diagnostic, nearest};
use crate::source::Source;

impl Source {
    /// Reads and [decodes](Source::decode) a file, or standard input if `path` is `-`. No export or
    /// plot of the program will overwrite that file.
    ///
    /// # Errors
    /// If the file cannot be read or decoded.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        let path = path.as_ref();
        let is_standard_input = path == Path::new("-");
        let name = if is_standard_input { "<stdin>".into() } else { path.to_string_lossy() };
        let mut bytes = Vec::new();
        // One byte more than is allowed is enough to refuse an endless input.
        let mut read =
            |input: &mut dyn Read| input.take(Self::MAX_BYTES as u64 + 1).read_to_end(&mut bytes);
        let result = if is_standard_input {
            read(&mut io::stdin())
        } else {
            File::open(path).and_then(|mut file| read(&mut file))
        };
        result.map_err(|error| {
            let similar = (error.kind() == io::ErrorKind::NotFound).then(|| similar_file(path));
            let help = similar.flatten().map(|path| format!("did you mean `{}`?", path.display()));
            Diagnostic::error(format!("cannot read `{name}`: {error}")).help_if(help)
        })?;
        let mut source = Self::decode(name, &bytes)?;
        source.path = path.into();
        Ok(source)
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
}

fn similar_file(missing: &Path) -> Option<PathBuf> {
    let folder = missing.parent().filter(|folder| !folder.as_os_str().is_empty());
    let entries = folder.unwrap_or(Path::new(".")).read_dir().ok()?.flatten();
    let names =
        entries.filter_map(|entry| entry.file_name().into_string().ok()).sorted().collect_vec();
    let name = missing.file_name()?.to_str()?;
    let with_ending =
        names.iter().map(String::as_str).find(|it| it.strip_suffix(".pgcl") == Some(name));
    let similar = with_ending.or_else(|| nearest(name, names.iter().map(String::as_str)))?;
    Some(missing.with_file_name(similar))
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
