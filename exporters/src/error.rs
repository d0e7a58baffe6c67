//! The error of every writer.

/// Why a model was not written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The writer failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// A probability is a function, and the format holds only numbers.
    #[error("this format cannot hold a probability that depends on a parameter")]
    Parametric,
}
