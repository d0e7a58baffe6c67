//! Reads `--region`, as in `b=0.01..0.99,f=1/3..1`.

use std::sync::Arc;

use itertools::Itertools;

use super::boxes::{ParameterBox, ParameterInterval};
use crate::diagnostic::{Diagnostic, nearest};
use crate::number::{Rational, integer};
use crate::source::Source;
use crate::{cfg, syntax};

const OPTION: &str = "--region";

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
        let Some(index) = parameters.iter().position(|parameter| *parameter == name) else {
            let help = match nearest(name, parameters.iter().copied()) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None => format!("the open parameters are {}", parameters.iter().format(", ")),
            };
            return Err(error(format!("`{name}` is no open parameter")).help(help));
        };
        let interval = ParameterInterval { low: number(low)?, high: number(high)? };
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

fn number(text: &str) -> Result<Rational, Diagnostic> {
    cfg::number(&syntax::expression(&Arc::new(Source::new(OPTION, text)))?)
}
