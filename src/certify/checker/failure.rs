//! Why the checker does not accept.

use crate::limits::Stop;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    /// The claim is false, or beyond what the checker can follow.
    Rejected,
    Limit(Stop),
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        Self::Limit(stop)
    }
}

pub(crate) fn require(condition: bool) -> Result<(), Failure> {
    if condition { Ok(()) } else { Err(Failure::Rejected) }
}

/// What the first attempt gives that is not rejected.
pub(crate) fn first_success<A, T>(
    attempts: impl IntoIterator<Item = A>,
    attempt: impl FnMut(A) -> Result<T, Failure>,
) -> Result<T, Failure> {
    let mut results = attempts.into_iter().map(attempt);
    results.find(|it| !matches!(it, Err(Failure::Rejected))).unwrap_or(Err(Failure::Rejected))
}
