//! The model's variables: those of the program that matter, and two of our own.

use exporters::symbolic::{Domain, Variable};
use fixedbitset::FixedBitSet;
use num_traits::ToPrimitive;

use super::naming::{Naming, namings};
use super::refusal::Refusal;
use super::{CompileOptions, Language};
use crate::cfg::{BinaryOp, ExprKind, Instruction, Type, VarId};
use crate::diagnostic::Diagnostic;
use crate::reduce::Reduced;
use crate::source::Span;

/// An index into the model's variables.
pub(super) type Slot = usize;

pub(super) struct Declarations {
    pub variables: Vec<Variable>,
    /// The program's variable in each of the first slots.
    pub origins: Vec<VarId>,
    /// By `VarId`. A variable without a slot is never read, or keeps its initial value.
    pub slots: Vec<Option<Slot>>,
    /// Counts the entries into loop bodies, under a depth limit.
    pub depth: Option<Slot>,
    /// How many values above the present one a `unif` may still draw. It is the last slot.
    pub remaining: Slot,
}

impl Declarations {
    pub fn new(reduced: &Reduced, options: &CompileOptions) -> Result<Self, Diagnostic> {
        let graph = &reduced.graph;
        let mut matters = FixedBitSet::with_capacity(graph.variables.len());
        reduced.live.iter().for_each(|live| matters.union_with(live));
        let written: FixedBitSet =
            graph.instructions().filter_map(Instruction::written).map(|var| var.0).collect();

        let mut variables = Vec::new();
        let mut origins = Vec::new();
        let mut slots = vec![None; graph.variables.len()];
        let mut namings = namings(reduced, true);
        for var in matters.ones().map(VarId) {
            match declare(reduced, var, options.language) {
                Ok(variable) => {
                    slots[var.0] = Some(variables.len());
                    let Naming { name, caveat } = &mut namings[var.0];
                    let comment = caveat.take().map(|caveat| format!("This is {caveat}"));
                    variables.push(Variable { name: std::mem::take(name), comment, ..variable });
                    origins.push(var);
                }
                Err(_) if !written.contains(var.0) => {}
                Err(refusal) => return Err(refusal),
            }
        }

        let mut add = |name: &str, high: Option<i64>, comment: &str| {
            let domain = Domain::Integer { low: Some(0), high };
            variables.push(Variable {
                name: name.into(),
                domain,
                initial: 0,
                comment: Some(comment.into()),
            });
            variables.len() - 1
        };
        let has_loop = graph
            .instructions()
            .any(|instruction| matches!(instruction, Instruction::Loop { counted: true, .. }));
        let depth = options.depth.filter(|_| has_loop);
        let depth =
            depth.map(|depth| add("depth", Some(depth.max(1).into()), "The iterations so far."));
        let remaining = add("remaining", None, "The values that a `unif` has yet to pass.");
        Ok(Self { variables, origins, slots, depth, remaining })
    }
}

fn declare(reduced: &Reduced, var: VarId, language: Language) -> Result<Variable, Diagnostic> {
    let (declared, range) = (&reduced.graph[var], &reduced.ranges[var.0]);
    if declared.ty == Type::Real && !(range.whole && declared.initial.is_integer()) {
        let span = fractional_assignment(reduced, var).unwrap_or(&declared.span);
        return Err(Refusal::FractionalVariable(declared.name.clone()).at(span, language));
    }
    let too_wide = |limit| Refusal::WideInteger(limit).at(&declared.span, language);
    let limit = language.widest_integer();
    let initial = declared.initial.to_i64().filter(|value| (-limit..=limit).contains(value));
    let initial = initial.ok_or_else(|| too_wide(limit))?;

    // A dead variable is reset to its initial value, so the domain has to hold that.
    let domain = match declared.ty {
        Type::Bool => Domain::Boolean,
        _ => integers(range.low.min(initial as f64), range.high.max(initial as f64), language),
    };
    let is_bounded = matches!(domain, Domain::Integer { low: Some(_), high: Some(_) });
    if !is_bounded && i32::try_from(initial).is_err() {
        return Err(too_wide(i32::MAX.into()));
    }
    Ok(Variable { name: declared.name.clone(), domain, initial, comment: None })
}

/// A domain that holds the integers from `low` to `high`.
pub(super) fn integers(low: f64, high: f64, language: Language) -> Domain {
    // Two values at the least, as the tools give a variable ⌈log₂ size⌉ bits.
    let (low, high) = if low < high {
        (low, high)
    } else if low > 0.0 {
        (low - 1.0, high)
    } else {
        (low, low + 1.0)
    };
    let limit = language.widest_integer() as f64;
    let limit = if high - low < limit { limit } else { i32::MAX.into() };
    let end = |end: f64| (end.abs() <= limit).then_some(end as i64);
    match (end(low), end(high)) {
        // PRISM keeps the number of values in an integer too.
        (Some(low), Some(high)) if high - low >= language.widest_integer() => {
            Domain::Integer { low: Some(low), high: None }
        }
        (low, high) => Domain::Integer { low, high },
    }
}

/// The first value assigned to `var` that could bring in a fraction.
fn fractional_assignment(reduced: &Reduced, var: VarId) -> Option<&Span> {
    reduced.graph.instructions().find_map(|instruction| {
        let Instruction::Assign { var: written, value, .. } = instruction else { return None };
        let mut suspect = false;
        value.walk(&mut |part| {
            suspect |= match &part.kind {
                ExprKind::Number(number) => !number.is_integer(),
                ExprKind::Var(read) => *read != var && !reduced.ranges[read.0].whole,
                ExprKind::Binary(op, ..) => matches!(op, BinaryOp::Div | BinaryOp::Pow),
                ExprKind::Select(select) => {
                    select.table.hull.as_ref().is_some_and(|hull| !hull.whole)
                }
                _ => false,
            };
        });
        (*written == var && suspect).then_some(&value.span)
    })
}
