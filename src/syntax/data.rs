//! Reads a data file: one JSON object that gives names their numbers, truth values and tables.
//!
//! A JSON library would round the decimals, and keep no places for later errors to point at.

use std::cell::Cell;
use std::sync::Arc;

use super::{AstExpr, AstExprKind, Infix, Prefix, Setting, literal};
use crate::diagnostic::Diagnostic;
use crate::source::{Source, Span};

/// The tree takes about a hundred bytes for each.
const MAX_VALUES: usize = 2_000_000;
/// Well past the dimensions that a table may have.
const MAX_NESTING: usize = 64;

pub(crate) fn data(source: &Arc<Source>) -> Result<Vec<Setting>, Diagnostic> {
    let mut reader = DataReader { source, at: 0, values: 0, literal_bits: Cell::new(0) };
    if !reader.takes("{") {
        return Err(reader
            .unexpected("`{`")
            .help(r#"a data file is one JSON object, as in `{"n": 3, "seen": [0, 2, 1]}`"#));
    }
    let mut settings = Vec::<Setting>::new();
    while !reader.takes("}") {
        if let Some(last) = settings.last()
            && !reader.takes(",")
        {
            return Err(under(&last.name, reader.unexpected("`,` or `}`")));
        }
        settings.push(reader.setting()?);
    }
    match reader.peek().text() {
        "" => Ok(settings),
        _ => Err(reader.unexpected("nothing more")),
    }
}

fn under(key: &Span, error: Diagnostic) -> Diagnostic {
    error.note(format!("in the value of `{}`", key.excerpt()))
}

struct DataReader<'a> {
    source: &'a Arc<Source>,
    at: usize,
    values: usize,
    literal_bits: Cell<u64>,
}

impl DataReader<'_> {
    /// The next string, word, number or sign. It is empty at the end of the text.
    fn peek(&self) -> Span {
        let text = self.source.text();
        let rest = text[self.at..].trim_start();
        let within_word = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.' | '+' | '-');
        let length = match rest.chars().next() {
            None => 0,
            Some('"') => match rest[1..].find(['"', '\n']) {
                Some(inside) if rest[1 + inside..].starts_with('"') => inside + 2,
                _ => 1,
            },
            Some(c) if within_word(c) => rest.find(|c| !within_word(c)).unwrap_or(rest.len()),
            Some(c) => c.len_utf8(),
        };
        let start = if length == 0 { self.at } else { text.len() - rest.len() };
        self.source.span(start..start + length)
    }

    fn takes(&mut self, sign: &str) -> bool {
        let token = self.peek();
        if token.text() == sign {
            self.at = token.bytes.end;
        }
        token.text() == sign
    }

    fn unexpected(&self, expected: &str) -> Diagnostic {
        let token = self.peek();
        let found = match token.text() {
            "" => "the end of the file".to_owned(),
            _ => format!("`{}`", token.excerpt()),
        };
        let help = match token.text() {
            "/" if expected.starts_with("`,`") => {
                Some(r#"write a fraction in quotes, as in `"1/3"`; JSON has no comments"#)
            }
            "/" | "#" => Some("JSON has no comments"),
            "]" | "}" if self.source.text()[..self.at].ends_with(',') => {
                Some("remove the `,` before it")
            }
            "'" | "“" | "”" | "„" => Some("JSON has only straight double quotes"),
            _ => None,
        };
        Diagnostic::error(format!("expected {expected}, found {found}"))
            .at(&token)
            .help_if(help.map(str::to_owned))
    }

    fn setting(&mut self) -> Result<Setting, Diagnostic> {
        let key = self.peek();
        let mut name = unquoted(&key).ok_or_else(|| self.unexpected("a name in double quotes"))?;
        if name.text().contains('\\') {
            // Many programs write every letter beyond ASCII as an escape.
            let text: String = serde_json::from_str(key.text())
                .map_err(|_| Diagnostic::error("this key has a malformed escape").at(&key))?;
            let source = Arc::new(Source::new(format!("a key of {}", self.source.name()), text));
            name = source.span(0..source.text().len());
        }
        self.at = key.bytes.end;
        if !self.takes(":") {
            return Err(self.unexpected(&format!("`:` after `{}`", name.excerpt())));
        }
        let value = self.value(0).map_err(|error| under(&name, error))?;
        Ok(Setting { name, value })
    }

    fn value(&mut self, nesting: usize) -> Result<AstExpr, Diagnostic> {
        let first = self.peek();
        self.values += 1;
        if self.values > MAX_VALUES {
            let message = format!("the data pass the limit of {MAX_VALUES} values here");
            return Err(Diagnostic::error(message).at(&first));
        }
        if nesting > MAX_NESTING {
            let message = format!("the lists pass the limit of {MAX_NESTING} levels here");
            return Err(Diagnostic::error(message).at(&first));
        }
        if self.takes("[") {
            let mut entries = Vec::new();
            while !self.takes("]") {
                if !entries.is_empty() && !self.takes(",") {
                    return Err(self.unexpected("`,` or `]`"));
                }
                entries.push(self.value(nesting + 1)?);
            }
            let span = self.source.span(first.bytes.start..self.at);
            return Ok(AstExpr { kind: AstExprKind::List(entries), span });
        }
        let inner = unquoted(&first).unwrap_or_else(|| first.clone());
        let kind = match (inner.text(), inner.text().find('/')) {
            (truth @ ("true" | "false"), _) => Some(AstExprKind::Bool(truth == "true")),
            (_, None) => self.number(inner.bytes.clone())?.map(|number| number.kind),
            (_, Some(slash)) => {
                let (start, end) = (inner.bytes.start, inner.bytes.end);
                let parts =
                    self.number(start..start + slash)?.zip(self.number(start + slash + 1..end)?);
                parts.map(|(above, below)| {
                    AstExprKind::Infix(Infix::Divide, above.into(), below.into())
                })
            }
        };
        let kind = kind.ok_or_else(|| self.unexpected("a number, `true`, `false` or a list"))?;
        self.at = first.bytes.end;
        Ok(AstExpr { kind, span: first })
    }

    /// `None` unless these bytes have the form of a number.
    fn number(&self, bytes: std::ops::Range<usize>) -> Result<Option<AstExpr>, Diagnostic> {
        let span = self.source.span(bytes.clone());
        let unsigned = span.text().strip_prefix('-').unwrap_or(span.text());
        let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit());
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
        let exponent = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
        // JSON has no leading zeros, and `1,000` in a list is not two entries.
        let is_padded = whole.len() > 1 && whole.starts_with('0');
        if is_padded || ![whole, fraction, exponent].into_iter().all(is_digits) {
            return Ok(None);
        }
        let digits = self.source.span(bytes.end - unsigned.len()..bytes.end);
        let size = AstExpr { kind: literal::number(&digits, &self.literal_bits)?, span: digits };
        Ok(Some(match size.span.bytes == bytes {
            true => size,
            false => AstExpr { kind: AstExprKind::Prefix(Prefix::Minus, size.into()), span },
        }))
    }
}

/// What stands between the quotes of a string.
fn unquoted(token: &Span) -> Option<Span> {
    let is_string = token.text().len() >= 2 && token.text().starts_with('"');
    is_string.then(|| token.source.span(token.bytes.start + 1..token.bytes.end - 1))
}
