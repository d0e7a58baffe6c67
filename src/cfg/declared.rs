//! The range in a declaration such as `nat x [0, 10]`. It is neither enforced nor trusted.

use super::VarId;
use super::scope::{Meaning, Scope};
use super::typer::Typer;
use crate::number::Bounds;
use crate::source::Span;
use crate::syntax::{AstExpr, AstRange};

#[derive(Debug)]
pub(crate) struct DeclaredRange {
    /// A variable, or the elements of an array.
    pub variables: Vec<VarId>,
    pub bounds: Bounds,
    pub span: Span,
}

/// An end that is no constant counts as open, since a range never makes a program wrong.
pub(super) fn declared_ranges(ranges: &[AstRange], scope: &Scope) -> Vec<DeclaredRange> {
    let mut typer = Typer::new(scope);
    let mut value = |end: &Option<AstExpr>| typer.number(end.as_ref()?).ok()?.constant(|_| None);
    let lowered = ranges.iter().filter_map(|AstRange { name, ends, span }| {
        let variables = match scope.meaning(name.text())? {
            Meaning::Variable(var, _) => vec![*var],
            Meaning::Array(array) => array.elements().collect(),
            _ => return None,
        };
        let [lower, upper] = ends.each_ref().map(&mut value);
        Some(DeclaredRange { variables, bounds: Bounds { lower, upper }, span: span.clone() })
    });
    lowered.collect()
}
