//! Storm as a second solver: finds it, hands it a partial model, and reads its answers.
//!
//! `answers` asks for what the built-in solver gives, `queries` puts that in Storm's terms, `run`
//! speaks to the binary or to stormpy, `reading` makes bounds of the results, and `solver`
//! chooses between doubles and fractions.

mod answers;
mod ending;
mod error;
mod files;
mod find;
mod function;
mod line;
mod parts;
mod process;
mod queries;
mod reading;
mod run;
mod solver;

pub(crate) use error::StormError;
pub(crate) use files::Files;
pub(crate) use solver::Storm;
