//! Answers as text, as JSON and as pictures. Nothing here prints.

mod explanation;
mod function;
mod json;
mod phrases;
mod plot;
mod regions;
mod text;

pub use plot::Plot;
