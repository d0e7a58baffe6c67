//! From a partial model, or a whole program, to files.

mod columns;
mod commands;
mod contents;
mod destination;
mod doubles;
mod error;
mod explicit;
mod format;
mod names;
mod pace;
mod program;
mod props;
mod reading;
mod report;
mod request;
mod run;
mod search;
mod signs;
mod states;
mod view;

pub(crate) use destination::{Destination, Watch, survive_file_size_limit};
pub(crate) use error::ExportError;
pub use format::Format;
pub(crate) use format::Part;
pub use report::Exported;
pub use request::Export;
pub(crate) use run::{export, require_one_model, witness, witness_destination};
pub(crate) use view::{View, Wiring};
