//! The value of a chain with open parameters, as a rational function of them.

mod eliminate;
mod factor;
mod factored;
mod formula;
mod text;

pub(crate) use eliminate::{ParametricTask, ParametricValue};
pub(crate) use formula::Formula;
