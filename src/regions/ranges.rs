//! Reads `--region`, as in `b=0.01..0.99,f=1/3..1`, and `--nearest`, as in `b=0.1,f=1/3`.

use std::sync::Arc;

use itertools::Itertools;

use super::boxes::{ParameterBox, ParameterInterval};
use crate::diagnostic::{Diagnostic, nearest};
use crate::number::{Rational, integer};
use crate::source::Source;
use crate::{cfg, syntax};

const OPTION: &str = "--region";
const NEAREST: &str = "--nearest";

/// An interval for each of `parameters`. One that no argument names runs from 0.01 to 0.99.
pub(super) fn parse(arguments: &[String], parameters: &[&str]) -> Result<ParameterBox, Diagnostic> {
    let mut intervals = vec![None; parameters.len()];
    for range in arguments.iter().flat_map(|argument| argument.split(',')).map(str::trim) {
        let source = Arc::new(Source::new(OPTION, range));
        let error =
            |message: String| Diagnostic::error(message).at(&source.span(0..source.text().len()));
        let parts = range
            .split_once('=')
            .and_then(|(name, ends)| Some((name.trim(), ends.split_once("..")?)));
        let Some((name, (low, high))) = parts.filter(|(_, (_, high))| !high.starts_with('.'))
        else {
            return Err(error("expected a parameter and a range".into()).help(format!(
                "write `{OPTION} {}=0.1..0.9`; `--const` fixes one value",
                parameters[0]
            )));
        };
        let index = index_of(name, parameters, error)?;
        let interval = ParameterInterval { low: number(OPTION, low)?, high: number(OPTION, high)? };
        if interval.low >= interval.high {
            return Err(error(format!("the range of `{name}` has no width"))
                .help("put the lower end first; `--const` fixes one value"));
        }
        if intervals[index].replace(interval).is_some() {
            return Err(error(format!("`{name}` is given two ranges")));
        }
    }
    let default =
        || ParameterInterval { low: integer(1) / integer(100), high: integer(99) / integer(100) };
    Ok(ParameterBox(
        intervals.into_iter().map(|interval| interval.unwrap_or_else(default)).collect(),
    ))
}

/// A value for each of `parameters`.
pub(super) fn point(argument: &str, parameters: &[&str]) -> Result<Vec<Rational>, Diagnostic> {
    let mut values = vec![None; parameters.len()];
    let example = parameters.iter().take(8).map(|name| format!("{name}=1/2")).join(",");
    let help = format!("give each open parameter a value, as in `{NEAREST} {example}`");
    for setting in argument.split(',').map(str::trim) {
        let source = Arc::new(Source::new(NEAREST, setting));
        let error = |message: String| Diagnostic::error(message).at(&source.span(0..setting.len()));
        let Some((name, value)) = setting.split_once('=') else {
            return Err(error("expected a parameter and a value".into()).help(help));
        };
        let index = index_of(name.trim(), parameters, error)?;
        if values[index].replace(number(NEAREST, value)?).is_some() {
            return Err(error(format!("`{}` is given two values", parameters[index])));
        }
    }
    let missing =
        |name| Diagnostic::error(format!("`{NEAREST}` has no value for `{name}`")).help(&help);
    values
        .into_iter()
        .zip(parameters)
        .map(|(value, name)| value.ok_or_else(|| missing(name)))
        .collect()
}

fn index_of(
    name: &str,
    parameters: &[&str],
    error: impl Fn(String) -> Diagnostic,
) -> Result<usize, Diagnostic> {
    parameters.iter().position(|parameter| *parameter == name).ok_or_else(|| {
        let help = match nearest(name, parameters.iter().copied()) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => format!("the open parameters are {}", parameters.iter().format(", ")),
        };
        error(format!("`{name}` is no open parameter")).help(help)
    })
}

fn number(option: &str, text: &str) -> Result<Rational, Diagnostic> {
    cfg::number(&syntax::expression(&Arc::new(Source::new(option, text)))?)
}
