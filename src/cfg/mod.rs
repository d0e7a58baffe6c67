//! The control-flow graph, and lowering to it. All sugar ends here.

mod builder;
mod expr;
mod graph;
mod lower;
mod names;
mod property;
mod query;
mod sampling;
mod scope;
mod survey;
mod typing;

pub(crate) use expr::{BinaryOp, Expr, ExprKind, UnaryOp, is_short};
pub(crate) use graph::{Graph, Instruction, Node, NodeId, Parameter, Type, VarId, Variable};
pub(crate) use lower::{Lowered, lower};
pub use property::Property;
pub(crate) use property::{Comparison, Measure, Threshold};
pub(crate) use query::number;
