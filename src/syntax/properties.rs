//! How many arguments a property takes.

use super::hints;
use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// `Cov` takes two, and every other `operator` one. The grammar ensures that there is one.
pub(super) fn check_arity(operator: &Span, arguments: &[Span]) -> Result<(), Diagnostic> {
    let is_covariance = operator.text().to_lowercase().starts_with("cov");
    let (name, first) = (operator.excerpt(), &arguments[0]);
    let (takes, help) = match (is_covariance, arguments.len()) {
        (false, 1) | (true, 2) => return Ok(()),
        (true, 1) => {
            ("two arguments", format!("write `Cov=? [f, g]`, or `Var=? [{}]`", first.excerpt()))
        }
        (true, _) => ("two arguments", "write `Cov=? [f, g]`".into()),
        (false, _) => {
            ("one argument", "only `Cov` takes two; ask for each in a property of its own".into())
        }
    };
    let decimal_comma = arguments.windows(2).find_map(|pair| {
        let whole = pair[0].text().rsplit(|c: char| !c.is_alphanumeric()).next()?;
        let fraction = pair[1].text().split(|c: char| !c.is_alphanumeric()).next()?;
        let is_adjacent = pair[0].bytes.end + 1 == pair[1].bytes.start;
        hints::decimal_point(whole, fraction)
            .filter(|_| is_adjacent && !whole.is_empty() && !fraction.is_empty())
    });
    Err(Diagnostic::error(format!("`{name}` takes {takes}, not {}", arguments.len()))
        .at(&first.to(&arguments[arguments.len() - 1]))
        .help(help)
        .help_if(decimal_comma))
}
