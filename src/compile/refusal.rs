//! What a guarded-command model cannot express.

use super::Language;
use crate::diagnostic::Diagnostic;
use crate::limits::Stop;
use crate::source::Span;

#[derive(Clone, Debug, thiserror::Error)]
pub(super) enum Refusal {
    #[error("`{0}` may hold a fraction")]
    FractionalVariable(String),
    #[error("this needs an integer above {0}")]
    WideInteger(i64),
    #[error("this number is outside the range of a double")]
    WideReal,
    #[error("this expression grows too long when it is written with integers alone")]
    LongExpression,
}

impl Refusal {
    pub fn at(self, span: &Span, language: Language) -> Diagnostic {
        let name = match language {
            Language::Jani => "JANI",
            Language::Prism => "the PRISM language",
        };
        let error = Diagnostic::error(format!("cannot export to {name}: {self}")).at(span);
        let error = match (self, language) {
            (Self::FractionalVariable(name), _) => error.note(format!(
                "the model's variables are integers; if `{name}` is always whole, declare it `int`"
            )),
            (Self::WideInteger(_), Language::Jani) => {
                error.note("Storm computes with doubles, and would round it")
            }
            (Self::WideInteger(_), Language::Prism) => error.note("PRISM's integers have 32 bits"),
            _ => error,
        };
        error.help(
            "the explicit formats take any number: use `--format storm`, `prism`, `drn` or `umb`",
        )
    }
}

/// A partly compiled program cannot be written, so a limit is an error.
pub(super) fn stopped(stop: Stop) -> Diagnostic {
    let cause = match stop {
        Stop::Time => "reached the time limit",
        Stop::Memory => "reached the memory limit",
        _ => "interrupted",
    };
    Diagnostic::error(format!("{cause} while compiling the program; no file was changed"))
}
