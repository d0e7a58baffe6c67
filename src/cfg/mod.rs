//! The control-flow graph, and lowering to it. All sugar ends here.

mod builder;
mod context;
mod evaluate;
mod exact;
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

pub(crate) use evaluate::Domain;
pub(crate) use exact::{Exact, Fault};
pub(crate) use expr::{BinaryOp, Expr, ExprKind, UnaryOp, VarId};
pub(crate) use graph::{
    Graph, Instruction, MAX_UNIFORM_WIDTH, Node, NodeId, Parameter, Type, Variable,
};
pub(crate) use lower::{Lowered, lower};
pub use property::Property;
pub(crate) use property::{Comparison, Measure, Threshold};
pub(crate) use query::number;
