//! Lowers properties, and the queries that a file carries.

use super::scope::Scope;
use super::typer::Typer;
use super::{Comparison, Expr, Measure, Property, Threshold};
use crate::diagnostic::Diagnostic;
use crate::model::Optimum;
use crate::number::Rational;
use crate::source::Span;
use crate::syntax::{AstExpr, AstQuery, Infix};

impl Scope {
    pub fn property(&self, query: &AstQuery) -> Result<Property, Diagnostic> {
        lower(query, &mut Typer::new(self))
    }

    pub fn distribution(&self, expr: &AstExpr) -> Result<Property, Diagnostic> {
        Ok(bare(Measure::Distribution, Typer::new(self).number(expr)?))
    }
}

fn bare(measure: Measure, post: Expr) -> Property {
    Property { measure, optimum: None, threshold: None, post }
}

pub(super) fn lower(query: &AstQuery, typer: &mut Typer) -> Result<Property, Diagnostic> {
    match query {
        AstQuery::Ex(argument) => Ok(bare(Measure::Expectation, typer.number(argument)?)),
        AstQuery::Pr(argument) => Ok(match typer.number_or_guard(argument)? {
            (guard, true) => bare(Measure::Probability, guard),
            (number, false) => bare(Measure::Distribution, number),
        }),
        AstQuery::Property(property) => {
            let (measure, optimum) = operator(&property.operator)?;
            let threshold = property.threshold.as_ref().map(threshold).transpose()?;
            let (post, is_guard) = typer.number_or_guard(&property.argument)?;
            if measure == Measure::Probability && !is_guard {
                let text = post.span.excerpt();
                return Err(Diagnostic::error("`P` takes a condition, and this is a number")
                    .at(&post.span)
                    .help(format!(
                        "ask for `P=? [{text} > 0]`, `E=? [{text}]` or `--dist '{text}'`"
                    )));
            }
            Ok(Property { measure, optimum, threshold, post })
        }
    }
}

fn operator(name: &Span) -> Result<(Measure, Option<Optimum>), Diagnostic> {
    let lowercase = name.text().to_lowercase();
    let (suffix, optimum) = match lowercase.as_str() {
        text if text.ends_with("min") => ("min", Some(Optimum::Min)),
        text if text.ends_with("max") => ("max", Some(Optimum::Max)),
        _ => ("", None),
    };
    let meant = match name.text().strip_suffix(suffix) {
        Some("P") => return Ok((Measure::Probability, optimum)),
        Some("E") => return Ok((Measure::Expectation, optimum)),
        _ if lowercase.starts_with('p') => Some("P"),
        // `R` is PRISM's name for an expected reward.
        _ => lowercase.starts_with(['e', 'r']).then_some("E"),
    };
    Err(Diagnostic::error(format!("a property cannot start with `{}`", name.excerpt()))
        .at(name)
        .help("start it with `P`, `Pmin`, `Pmax`, `E`, `Emin` or `Emax`")
        .help_if(meant.map(|letter| format!("write `{letter}{suffix}`"))))
}

/// The value of an expression that may read no name.
pub(crate) fn number(expr: &AstExpr) -> Result<Rational, Diagnostic> {
    Typer::closed_value(expr)
}

fn threshold((sign, bound): &(Infix, AstExpr)) -> Result<Threshold, Diagnostic> {
    let comparison = match sign {
        Infix::AtLeast => Comparison::AtLeast,
        Infix::Above => Comparison::Above,
        Infix::AtMost => Comparison::AtMost,
        Infix::Below => Comparison::Below,
        other => unreachable!("the grammar has no threshold with {other:?}"),
    };
    Ok(Threshold {
        comparison,
        value: Typer::closed_value(bound)?,
        text: bound.span.text().to_owned(),
    })
}

/// One note for each kind of command that is skipped.
pub(super) fn skipped(commands: &[Span]) -> impl Iterator<Item = Diagnostic> {
    let kinds = [
        ("!Print", "`--dist EXPR` prints a distribution"),
        ("!Plot", "`--dist EXPR --plot FILE.svg` draws a distribution"),
        ("?Opt", "`regions` shows where a threshold holds"),
    ];
    kinds.into_iter().filter_map(|(kind, help)| {
        let first =
            commands.iter().find(|span| span.text()[1..].trim_start().starts_with(&kind[1..]))?;
        Some(Diagnostic::remark(format!("`{kind}` is skipped")).at(first).help(help))
    })
}
