//! Puts into words why the parser got stuck.

use std::sync::Arc;

use super::hints;
use super::outline::{self, Stray, Token};
use super::reader::{InputKind, Obstacle};
use crate::diagnostic::Diagnostic;
use crate::source::{Source, Span};

/// The surroundings of the token that the parser could not take. Past either end of the text,
/// tokens are empty.
pub(super) struct Scene<'a> {
    pub source: &'a Arc<Source>,
    pub input: InputKind,
    pub before: Vec<Token<'a>>,
    pub found: Token<'a>,
    pub next: Token<'a>,
    expected: &'a [String],
}

pub(super) fn explain(source: &Arc<Source>, input: InputKind, obstacle: &Obstacle) -> Diagnostic {
    let mut tokens = outline::tokens(source.text()).peekable();
    let before: Vec<_> =
        std::iter::from_fn(|| tokens.next_if(|token| token.end() <= obstacle.offset)).collect();
    let end = Token { start: before.last().map_or(0, |last| last.end()), text: "" };
    let (found, next) = (tokens.next().unwrap_or(end), tokens.next().unwrap_or(end));
    let scene = Scene { source, input, before, found, next, expected: &obstacle.expected };
    scene
        .stray_brace()
        .or_else(|| hints::near_miss(&scene))
        .or_else(|| scene.open_bracket())
        .unwrap_or_else(|| scene.unexpected())
}

impl<'a> Scene<'a> {
    /// The token so many places before the one found.
    pub fn back(&self, places: usize) -> Token<'a> {
        self.before.iter().rev().nth(places - 1).copied().unwrap_or_default()
    }

    pub fn expects(&self, symbol: &str) -> bool {
        self.expected.iter().any(|expected| expected == symbol)
    }

    pub fn span(&self, token: Token) -> Span {
        token.span(self.source)
    }

    /// Says what was expected and what was found.
    pub fn unexpected(&self) -> Diagnostic {
        let span = self.span(self.found);
        let found = match self.found.text.chars().next() {
            None if self.input == InputKind::Program => "the end of the file".to_owned(),
            None => "the end".to_owned(),
            Some(c) if c.is_ascii_graphic() || c.is_alphabetic() => format!("`{}`", span.excerpt()),
            Some(c) => format!("`{}` (U+{:04X})", span.excerpt(), u32::from(c)),
        };
        let message = match self.expectation() {
            Some(expected) => format!("expected {expected}, found {found}"),
            None if self.found.text.is_empty() => format!("something is missing at {found}"),
            None => format!("unexpected {found}"),
        };
        Diagnostic::error(message).at(&span)
    }

    fn expectation(&self) -> Option<&'static str> {
        if self.expects("number") {
            return Some("an expression");
        }
        if self.expects("*") {
            // An expression has just ended, and the parser's state does not tell in what.
            return match self.input {
                InputKind::Program => self.in_condition().then_some("`{`"),
                InputKind::Property => Some("`[`"),
                InputKind::Constants => Some("`,`"),
                InputKind::Expression => None,
            };
        }
        const BY_SYMBOL: [(&str, &str); 14] = [
            ("while", "a statement"),
            ("□", "`[p]` or `[]` after a block"),
            ("Pr", "`Pr`, `Ex` or `Opt`"),
            ("Print", "`Print` or `Plot`"),
            ("nat", "a declaration"),
            ("identifier", "a name"),
            ("<=", "`=?` or a threshold"),
            ("=", "`=`"),
            (":=", "`:=`"),
            ("{", "`{`"),
            ("(", "`(`"),
            ("[", "`[`"),
            ("?", "`?`"),
            ("end", "nothing more"),
        ];
        BY_SYMBOL.iter().find(|(symbol, _)| self.expects(symbol)).map(|&(_, words)| words)
    }

    /// Whether the last keyword or brace was the start of an `if` or a `while`.
    pub fn in_condition(&self) -> bool {
        let mut earlier = self.before.iter().rev().map(|token| token.text);
        let last = earlier.find(|text| matches!(*text, "if" | "while" | "{" | "}"));
        matches!(last, Some("if" | "while"))
    }

    /// The innermost round or square bracket that is open at the token found.
    pub fn enclosing_bracket(&self) -> Option<Token<'a>> {
        let mut closed = 0_usize;
        self.before.iter().rev().copied().find(|token| match token.text {
            ")" | "]" => {
                closed += 1;
                false
            }
            "(" | "[" if closed > 0 => {
                closed -= 1;
                false
            }
            text => matches!(text, "(" | "["),
        })
    }

    fn stray_brace(&self) -> Option<Diagnostic> {
        // Only at these can a missing brace come to light.
        let telling = matches!(self.found.text, "" | "}" | "[" | "□" | "else" | "function");
        let after_block = self.back(1).text == "}";
        if self.input != InputKind::Program
            || !(telling || after_block)
            || self.expects("number")
            || self.enclosing_bracket().is_some()
        {
            return None;
        }
        let (brace, message, help) = match outline::stray_brace(self.source)? {
            Stray::Opening(brace) => (brace, "this `{` is never closed", "add the missing `}`"),
            Stray::Closing(brace) => {
                (brace, "this `}` has no `{`", "add the missing `{` before it, or remove it")
            }
        };
        if brace.start > self.found.start {
            return None;
        }
        let error = Diagnostic::error(message).at(&self.span(brace)).help(help);
        Some(if self.found.text.is_empty() || brace.start == self.found.start {
            error
        } else {
            error.related(&self.span(self.found), "so this is out of place")
        })
    }

    fn open_bracket(&self) -> Option<Diagnostic> {
        let opening = self.enclosing_bracket().filter(|_| self.expects("*"))?;
        let closing = if opening.text == "(" { ")" } else { "]" };
        let found = self.span(self.found);
        let message = match self.found.text {
            "" => format!("expected `{closing}`"),
            _ => format!("expected `{closing}` or an operator, found `{}`", found.excerpt()),
        };
        Some(
            Diagnostic::error(message)
                .at(&found)
                .related(&self.span(opening), "this is still open"),
        )
    }
}
