//! Puts into words why the parser got stuck.

use super::context::ErrorContext;
use super::hints;
use super::input::InputKind;
use super::outline::{self, Stray};
use crate::diagnostic::Diagnostic;

/// The most specific explanation that fits.
pub(super) fn explain(context: &ErrorContext) -> Diagnostic {
    stray_brace(context)
        .or_else(|| hints::near_miss(context))
        .or_else(|| open_bracket(context))
        .unwrap_or_else(|| context.unexpected())
}

fn stray_brace(context: &ErrorContext) -> Option<Diagnostic> {
    // A missing brace makes the parser fail only at these tokens.
    let telling = matches!(context.found.text, "" | "}" | "[" | "□" | "else" | "function");
    let after_block = context.back(1).text == "}";
    if context.input != InputKind::Program
        || !(telling || after_block)
        || context.expects("number")
        || context.enclosing_bracket().is_some()
    {
        return None;
    }
    let (brace, message, help) = match outline::stray_brace(context.source)? {
        Stray::Opening(brace) => (brace, "this `{` is never closed", "add the missing `}`"),
        Stray::Closing(brace) => {
            (brace, "this `}` has no `{`", "add the missing `{` before it, or remove it")
        }
    };
    if brace.start > context.found.start {
        return None;
    }
    let error = Diagnostic::error(message).at(&context.span(brace)).help(help);
    Some(if context.found.text.is_empty() || brace.start == context.found.start {
        error
    } else {
        error.related(&context.span(context.found), "so this is out of place")
    })
}

fn open_bracket(context: &ErrorContext) -> Option<Diagnostic> {
    let opening = context.enclosing_bracket().filter(|_| context.expects("*"))?;
    let closing = if opening.text == "(" { ")" } else { "]" };
    let found = context.span(context.found);
    let message = match context.found.text {
        "" => format!("expected `{closing}`"),
        _ => format!("expected `{closing}` or an operator, found `{}`", found.excerpt()),
    };
    Some(
        Diagnostic::error(message).at(&found).related(&context.span(opening), "this is still open"),
    )
}
