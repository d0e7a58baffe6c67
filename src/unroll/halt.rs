//! Why a state's expansion broke off.

use crate::cfg::VarId;
use crate::diagnostic::Diagnostic;
use crate::limits::Stop;

pub(super) enum Halt {
    /// Boxed, so that the results of the inner loops stay small.
    Error(Box<Diagnostic>),
    Limit(Stop),
    /// A variable's field is too narrow for a code.
    Overflow {
        var: VarId,
        code: i64,
    },
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Limit(stop)
    }
}
