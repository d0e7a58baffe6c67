//! What all reports share.

use std::fmt;

use anstyle::Style;

use crate::cfg::Property;

pub(super) const BOLD: Style = Style::new().bold();
pub(super) const FAINT: Style = Style::new().dimmed();

/// Writes a headline and the lines under it. Only the alternate form keeps their colours.
pub(super) fn write_lines(f: &mut fmt::Formatter<'_>, lines: &[String]) -> fmt::Result {
    let text = lines.join("\n  ");
    match f.alternate() {
        true => f.write_str(&text),
        false => anstream::adapter::strip_str(&text).try_for_each(|part| f.write_str(part)),
    }
}

pub(super) fn assumption(property: &Property) -> String {
    format!(
        "The lower bound assumes that `{}` is never negative, which could not be proved.",
        property.post.span.excerpt()
    )
}
