//! The tokens around a syntax error, and what the parser expected there.

use std::sync::Arc;

use itertools::Itertools;

use super::input::InputKind;
use super::outline::{self, Token};
use crate::diagnostic::Diagnostic;
use crate::source::{Source, Span};

/// Where the parser first got stuck.
pub(super) struct Obstacle {
    /// The end of the longest start of the text that could be continued to a valid one.
    pub offset: usize,
    /// The kinds of token and node that could have come next.
    pub expected: Vec<String>,
}

/// The surroundings of the token that the parser could not take. Past either end of the text,
/// tokens are empty.
pub(super) struct ErrorContext<'a> {
    pub source: &'a Arc<Source>,
    pub input: InputKind,
    pub before: Vec<Token<'a>>,
    pub found: Token<'a>,
    pub next: Token<'a>,
    expected: &'a [String],
}

impl<'a> ErrorContext<'a> {
    pub fn new(source: &'a Arc<Source>, input: InputKind, obstacle: &'a Obstacle) -> Self {
        let mut tokens = outline::tokens(source.text()).peekable();
        let before: Vec<_> =
            std::iter::from_fn(|| tokens.next_if(|token| token.end() <= obstacle.offset)).collect();
        let end = Token { start: before.last().map_or(0, |last| last.end()), text: "" };
        let (found, next) = (tokens.next().unwrap_or(end), tokens.next().unwrap_or(end));
        Self { source, input, before, found, next, expected: &obstacle.expected }
    }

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
        if self.expects("->") && self.expects("number") {
            return Some("an arm");
        }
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
        const BY_SYMBOL: [(&str, &str); 15] = [
            ("while", "a statement"),
            ("in", "`in`"),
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

    /// Whether `keyword` has come since the last brace.
    pub fn in_header_of(&self, keyword: &str) -> bool {
        let earlier = self.before.iter().rev().map(|token| token.text);
        earlier.take_while(|text| !matches!(*text, "{" | "}")).any(|text| text == keyword)
    }

    /// For each block that is open at the token found, outermost first, whether a `fun` or a `choose` starts it.
    fn open_blocks(&self) -> Vec<Option<&'a str>> {
        let (mut open, mut keyword) = (Vec::new(), None);
        for (token, next) in self.before.iter().zip(self.before.iter().skip(1).chain([&self.found]))
        {
            match token.text {
                "fun" if next.is_word() => keyword = Some("fun"),
                "choose" if next.text == "{" => keyword = Some("choose"),
                "{" => open.push(keyword.take()),
                "}" => _ = open.pop(),
                _ => {}
            }
        }
        open
    }

    /// `fun` or `choose`, if the innermost open block belongs to one.
    pub fn enclosing_block(&self) -> Option<&'a str> {
        self.open_blocks().pop().flatten()
    }

    pub fn in_function(&self) -> bool {
        self.open_blocks().contains(&Some("fun"))
    }

    pub fn declares_function(&self, name: &str) -> bool {
        let tokens = outline::tokens(self.source.text()).map(|token| token.text);
        tokens.tuple_windows().any(|(keyword, next)| keyword == "fun" && next == name)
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
}
