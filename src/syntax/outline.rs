//! A simple tokeniser for any text, valid or not. It refuses input that would be too large for the
//! parser, and finds the bracket to blame in a text that the parser has rejected.

use std::sync::Arc;

use crate::diagnostic::Diagnostic;
use crate::source::{Source, Span};

/// How deep blocks may nest, and how deep one expression may. Later stages recurse this far.
pub(crate) const MAX_DEPTH: usize = 1000;

/// The parser takes a few hundred bytes for each token.
const MAX_TOKENS: usize = 3_000_000;

#[derive(Clone, Copy, Default)]
pub(super) struct Token<'a> {
    pub start: usize,
    pub text: &'a str,
}

impl Token<'_> {
    pub fn end(self) -> usize {
        self.start + self.text.len()
    }

    pub fn span(self, source: &Arc<Source>) -> Span {
        source.span(self.start..self.end())
    }

    pub fn is_word(self) -> bool {
        self.text.starts_with(|c: char| c.is_alphabetic() || c == '_')
    }

    fn is_comment(self) -> bool {
        ["#", "//", "/*"].iter().any(|opening| self.text.starts_with(opening))
    }

    pub fn is_number(self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_digit())
    }
}

/// The tokens of `text`, without comments.
pub(super) fn tokens(text: &str) -> impl Iterator<Item = Token<'_>> {
    tokens_and_comments(text).filter(|token| !token.is_comment())
}

fn tokens_and_comments(text: &str) -> impl Iterator<Item = Token<'_>> {
    const PAIRS: [&str; 9] = ["..", "->", ":=", "<=", ">=", "==", "!=", "&&", "||"];
    let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{2060}' | '\u{feff}');
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(is_blank);
        let (start, first) = (text.len() - rest.len(), rest.chars().next()?);
        let run = |within: fn(char) -> bool| rest.find(|c| !within(c)).unwrap_or(rest.len());
        let length = if first == '#' || rest.starts_with("//") {
            run(|c| c != '\n')
        } else if let Some(comment) = rest.strip_prefix("/*") {
            comment.find("*/").map_or(rest.len(), |inside| inside + "/**/".len())
        } else if first.is_ascii_digit() {
            let digits = &rest[..run(|c| c.is_ascii_digit() || c == '.')];
            digits.find("..").unwrap_or(digits.len())
        } else if first.is_alphabetic() || first == '_' {
            run(|c| c.is_alphabetic() || c.is_ascii_digit() || c == '_')
        } else if PAIRS.iter().any(|pair| rest.starts_with(pair)) {
            2
        } else {
            first.len_utf8()
        };
        let (token, after) = rest.split_at(length);
        rest = after;
        Some(Token { start, text: token })
    })
}

/// Refuses what would take the parser too much time or memory.
pub(super) fn screen(source: &Arc<Source>) -> Result<(), Diagnostic> {
    let mut depth = 0_usize;
    for (count, token) in tokens_and_comments(source.text()).enumerate() {
        match token.text {
            "{" | "(" | "[" => depth += 1,
            "}" | ")" | "]" => depth = depth.saturating_sub(1),
            _ => {}
        }
        // Blocks and expressions each have the limit, which is applied exactly on the tree.
        if depth > 2 * MAX_DEPTH + 2 {
            return Err(too_deep(&token.span(source)));
        }
        if count == MAX_TOKENS {
            let message = format!("the text passes the limit of {MAX_TOKENS} tokens here");
            return Err(Diagnostic::error(message).at(&token.span(source)));
        }
        // The parser would look for the end anew at every later `/*`.
        if token.text.strip_prefix("/*").is_some_and(|rest| !rest.ends_with("*/")) {
            return Err(Diagnostic::error("this comment is never closed")
                .at(&source.span(token.start..token.start + 2))
                .help("end it with `*/`"));
        }
    }
    Ok(())
}

pub(crate) fn too_deep(span: &Span) -> Diagnostic {
    Diagnostic::error(format!("this is nested deeper than the limit of {MAX_DEPTH} levels"))
        .at(span)
}

/// A brace without a partner.
pub(super) enum Stray<'a> {
    Opening(Token<'a>),
    Closing(Token<'a>),
}

/// The brace to blame, if the braces do not pair up.
///
/// Counting alone blames the outermost one, since every later brace takes the wrong partner.
/// Indentation tells better: the first pair whose lines are indented differently holds the culprit.
pub(super) fn stray_brace(source: &Source) -> Option<Stray<'_>> {
    let mut open = Vec::new();
    let (mut closed_too_late, mut closed_too_early, mut surplus) = (None, None, None);
    let (mut line, mut indentation) = (0, 0);
    for token in tokens(source.text()) {
        let starts_line = source.line_of(token.start) != line;
        if starts_line {
            line = source.line_of(token.start);
            let before = &source.text()[source.line(line).start..token.start];
            indentation = before.chars().map(|c| if c == '\t' { 4 } else { 1 }).sum();
        }
        match token.text {
            "{" => open.push((token, indentation)),
            "}" => match open.pop() {
                None => surplus = surplus.or(Some(token)),
                Some((opening, own)) if starts_line && indentation < own => {
                    closed_too_late = closed_too_late.or(Some(opening));
                }
                Some((_, own)) if starts_line && indentation > own => {
                    closed_too_early = closed_too_early.or(Some(token));
                }
                Some(_) => {}
            },
            _ => {}
        }
    }
    match (surplus, open.last()) {
        (Some(surplus), _) => Some(Stray::Closing(closed_too_early.unwrap_or(surplus))),
        (None, Some(&(last, _))) => Some(Stray::Opening(closed_too_late.unwrap_or(last))),
        (None, None) => None,
    }
}
