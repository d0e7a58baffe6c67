//! From a partial model, or a whole program, to files.

mod commands;
mod destination;
mod doubles;
mod error;
mod explicit;
mod format;
mod pace;
mod program;
mod props;
mod reading;
mod report;
mod search;
mod signs;
mod states;
mod view;

pub(crate) use destination::{Destination, Watch, survive_file_size_limit};
pub(crate) use error::ExportError;
pub(crate) use explicit::Export;
pub(crate) use format::{Format, Part};
pub(crate) use pace::{WritingTime, unroll};
pub(crate) use program::ProgramExport;
pub(crate) use report::{Extent, Report};
pub(crate) use view::{View, Wiring};
