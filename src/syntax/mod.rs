//! From text to a typed tree with spans. Tree-sitter parses; this module words its errors and
//! refuses what the grammar knows but we do not run.

mod calls;
mod context;
mod data;
mod errors;
mod expressions;
mod hints;
mod input;
mod literal;
mod outline;
mod prism;
mod properties;
mod reader;
mod statements;
mod tree;
mod values;

use std::sync::Arc;

pub(crate) use data::data;
use input::InputKind;
pub(crate) use outline::{MAX_DEPTH, too_deep};
pub(crate) use prism::translation as from_prism;
use reader::Reader;
pub(crate) use tree::{
    Assignment, Ast, AstArm, AstDistribution, AstExpr, AstExprKind, AstFunction, AstProperty,
    AstQuery, AstRange, AstValue, Declaration, IndexRange, Infix, Part, Prefix, Role, Setting,
    Statement, StatementKind, TypeName,
};

use crate::diagnostic::Diagnostic;
use crate::source::Source;

pub(crate) fn program(source: &Arc<Source>) -> Result<Ast, Diagnostic> {
    Reader::read(source, InputKind::Program, Reader::program)
}

pub(crate) fn property(source: &Arc<Source>) -> Result<AstQuery, Diagnostic> {
    Reader::read(source, InputKind::Property, Reader::property)
        .map_err(|error| from_prism(source).unwrap_or(error))
}

/// Reads `a=1/2,n=10`.
pub(crate) fn settings(source: &Arc<Source>) -> Result<Vec<Setting>, Diagnostic> {
    Reader::read(source, InputKind::Constants, Reader::settings)
}

pub(crate) fn expression(source: &Arc<Source>) -> Result<AstExpr, Diagnostic> {
    Reader::read(source, InputKind::Expression, |reader, root| reader.inner_expression(root, 0))
}
