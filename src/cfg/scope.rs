//! What each name of a program stands for.

use std::sync::Arc;

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Expr, Type, VarId};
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

impl From<Type> for Sort {
    fn from(ty: Type) -> Self {
        match ty {
            Type::Bool => Self::Truth,
            Type::Nat => Self::Natural,
            Type::Int | Type::Real => Self::Number,
        }
    }
}

/// An array, whose entries are variables, or a table.
#[derive(Clone, Debug)]
pub(super) struct Grid {
    /// What messages call it, such as "`a`".
    pub title: String,
    /// The size of each dimension.
    pub shape: Vec<usize>,
    /// The last dimension runs fastest.
    pub entries: Vec<Expr>,
    /// That of every entry.
    pub sort: Sort,
    /// Where a table writes each of its innermost rows.
    pub rows: Vec<Span>,
}

/// What a name stands for inside a function, a `for` or an aggregate.
#[derive(Clone, Debug)]
pub(super) enum Local {
    Variable(VarId, Type),
    Array(Arc<Grid>),
    /// An index, or an argument that the function does not assign.
    Value(Expr, Sort),
}

pub(super) type Locals = FxHashMap<String, Local>;

#[derive(Debug)]
pub(super) enum Meaning {
    Variable(VarId, Type),
    Array(Arc<Grid>),
    /// A parameter without a value, with its index in the graph if a statement reads it.
    Open(Option<usize>),
    /// A parameter or constant to which `--const` gave a value, with the sort that the value has as
    /// it was written. So it reads as the same text would in a `const` of the file.
    Fixed {
        value: Rational,
        sort: Sort,
        could_be_open: bool,
    },
    /// Also a table.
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

    pub(super) fn meaning(&self, name: &str) -> Option<&Meaning> {
        self.bindings.get(name).map(|binding| &binding.meaning)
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
