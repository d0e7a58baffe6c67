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

    pub fn condition(&self, expr: &AstExpr) -> Result<Expr, Diagnostic> {
        match Typer::new(self).number_or_guard(expr)? {
            (guard, true) => Ok(guard),
            (Expr { span, .. }, false) => {
                Err(Diagnostic::error("this is a number, and not a condition")
                    .at(&span)
                    .help(format!("compare it, as in `{} > 0`", span.excerpt())))
            }
        }
    }
}

fn bare(measure: Measure, post: Expr) -> Property {
    Property { measure, optimum: None, threshold: None, post, partner: None }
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
            let partner =
                property.partner.as_ref().map(|it| typer.number_or_guard(it)).transpose()?;
            Ok(Property { measure, optimum, threshold, post, partner: partner.map(|it| it.0) })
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
        Some("R") => return Ok((Measure::Cost, optimum)),
        Some("Var" | "Cov") if optimum.is_none() => return Ok((Measure::Covariance, None)),
        _ if lowercase.starts_with('v') => Some("Var".to_owned()),
        _ if lowercase.starts_with("cov") => Some("Cov".to_owned()),
        _ => ["P", "E", "R"]
            .into_iter()
            .find(|letter| lowercase.starts_with(&letter.to_lowercase()))
            .map(|letter| format!("{letter}{suffix}")),
    };
    Err(Diagnostic::error(format!("a property cannot start with `{}`", name.excerpt()))
        .at(name)
        .help("start it with `P`, `E` or `R`, perhaps with `min` or `max`, or with `Var` or `Cov`")
        .help_if(meant.map(|meant| format!("write `{meant}`"))))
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
