//! What each name of a program stands for.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::{Type, VarId};
use crate::diagnostic::{Diagnostic, nearest};
use crate::number::Rational;
use crate::source::Span;
use crate::syntax::AstExpr;

/// What is known of a value from the way that it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sort {
    Truth,
    /// Built from whole numbers with `+ - * % ^`.
    Whole,
    /// Built the same way, and from at least one `nat` variable.
    Natural,
    Number,
}

#[derive(Debug)]
pub(super) enum Meaning {
    Variable(VarId, Type),
    /// A parameter without a value, with its index in the graph if a statement reads it.
    Open(Option<usize>),
    /// A parameter or constant to which `--const` gave a value, with the sort that the value has as
    /// it was written. So it reads as the same text would in a `const` of the file.
    Fixed {
        value: Rational,
        sort: Sort,
        could_be_open: bool,
    },
    Constant(AstExpr),
}

#[derive(Debug)]
pub(super) struct Binding {
    pub meaning: Meaning,
    /// The declaration, or else the first use.
    pub span: Span,
}

/// The names of one program, kept for the properties that are asked of it later.
#[derive(Debug, Default)]
pub(crate) struct Scope {
    bindings: IndexMap<String, Binding, FxBuildHasher>,
}

impl Scope {
    pub(super) fn get(&self, name: &Span) -> Result<&Binding, Diagnostic> {
        self.bindings
            .get(name.text())
            .ok_or_else(|| unknown(name, self.bindings.keys().map(String::as_str)))
    }

    pub(super) fn bind(&mut self, name: String, binding: Binding) {
        self.bindings.insert(name, binding);
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.bindings.contains_key(name)
    }
}

pub(super) fn unknown<'a>(name: &Span, known: impl Iterator<Item = &'a str> + Clone) -> Diagnostic {
    const LISTED: usize = 12;
    let help = match nearest(name.text(), known.clone().chain(["true", "false"])) {
        Some(meant) => Some(format!("did you mean `{meant}`?")),
        None => (1..=LISTED)
            .contains(&known.clone().count())
            .then(|| format!("its names are {}", known.format(", "))),
    };
    Diagnostic::error(format!("the program has no `{}`", name.excerpt())).at(name).help_if(help)
}
