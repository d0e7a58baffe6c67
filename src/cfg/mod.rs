//! The control-flow graph, and lowering to it. All sugar ends here.

mod aggregates;
mod assignments;
mod builder;
mod calls;
mod choices;
mod context;
mod declared;
mod evaluate;
mod exact;
mod expr;
mod graph;
mod loops;
mod lower;
mod names;
mod property;
mod query;
mod retry;
mod sampling;
mod scope;
mod select;
mod settings;
mod site;
mod survey;
mod tables;
mod typer;
mod typing;

pub(crate) use declared::DeclaredRange;
pub(crate) use evaluate::Domain;
pub(crate) use exact::{Exact, Fault};
pub(crate) use expr::{BinaryOp, Expr, ExprKind, Select, Table, UnaryOp, VarId};
pub(crate) use graph::{
    Arm, Graph, Instruction, MAX_UNIFORM_WIDTH, Node, NodeId, Parameter, Type, Variable,
};
pub(crate) use lower::{Lowered, lower};
pub use property::Property;
pub(crate) use property::{Comparison, Measure, Threshold};
pub(crate) use query::number;
pub(crate) use site::{ChoiceSite, DrawSite, Site, Summand};
