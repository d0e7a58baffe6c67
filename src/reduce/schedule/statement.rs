//! A statement as the scheduler sees it: what it reads and writes, and what else it may do.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use num_traits::{One, Zero};

use super::block::Block;
use crate::cfg::{
    BinaryOp, Expr, ExprKind, Graph, Instruction, Node, NodeId, Type, UnaryOp, VarId,
};
use crate::reduce::keep::Keep;
use crate::reduce::ranges::{Range, Ranges};
use crate::reduce::termination::may_diverge;

/// The guess for a variable without known bounds, and the most that one counts for.
const UNKNOWN_BITS: f64 = 12.0;
const MAX_BITS: f64 = 32.0;

/// The operators whose chains may be taken in any order.
pub(super) const COMMUTATIVE: [BinaryOp; 6] =
    [BinaryOp::Add, BinaryOp::Mul, BinaryOp::Min, BinaryOp::Max, BinaryOp::And, BinaryOp::Or];

bitflags::bitflags! {
    #[derive(Clone, Copy, Default)]
    pub(super) struct Effects: u8 {
        const DRAWS = 1;
        const CHOOSES = 1 << 1;
        const OBSERVES = 1 << 2;
        const LOOPS = 1 << 3;
        const MAY_DIVERGE = 1 << 4;
        const MAY_FAIL = 1 << 5;
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Read,
    /// Only `x := x op e`, with this one operator.
    Update(BinaryOp),
    Write,
}

impl Mode {
    pub fn commutes_with(self, other: Self) -> bool {
        self == other && self != Self::Write
    }
}

#[derive(Clone, Copy)]
pub(super) struct Access {
    pub mode: Mode,
    /// Whether the value from before the statement matters.
    pub needs_old: bool,
    /// The size of what is written.
    pub bits: f64,
}

#[derive(Clone)]
pub(super) struct Statement {
    /// Its first node. The edges of a new statement mean nothing yet.
    pub head: Node,
    /// `None` for a new statement, which is its head alone.
    pub origin: Option<Block>,
    pub accesses: BTreeMap<VarId, Access>,
    pub effects: Effects,
    /// By how many bits it can multiply the states.
    pub fan: f64,
}

impl Statement {
    /// A new statement, with the variables that it reads.
    pub fn new(head: Node, effects: Effects) -> Self {
        let (mut accesses, read) =
            (BTreeMap::new(), Access { mode: Mode::Read, needs_old: true, bits: 0.0 });
        for expr in head.instruction.expressions() {
            expr.for_each_var(|var| _ = accesses.insert(var, read));
        }
        Self { head, origin: None, accesses, effects, fan: 0.0 }
    }

    fn access(&mut self, var: VarId, mode: Mode, bits: f64) {
        let known = self.accesses.entry(var).or_insert(Access { mode, needs_old: true, bits });
        known.mode = if known.mode == mode { mode } else { Mode::Write };
        known.bits = known.bits.max(bits);
    }

    /// The variable of which this observation leaves a single value.
    pub fn pinned(&self) -> Option<VarId> {
        let Instruction::Observe { guard, .. } = &self.head.instruction else { return None };
        let var = |expr: &Expr| if let ExprKind::Var(var) = expr.kind { Some(var) } else { None };
        match &guard.kind {
            _ if self.accesses.len() != 1 => None,
            ExprKind::Unary(UnaryOp::Not, operand) => var(operand),
            ExprKind::Binary(BinaryOp::Eq, left, right) => var(left).xor(var(right)),
            _ => var(guard),
        }
    }
}

/// The logarithm of the number of values in `range`.
pub(super) fn bits(range: Range) -> f64 {
    if range.size().is_finite() { range.size().log2().min(MAX_BITS) } else { UNKNOWN_BITS }
}

/// What is known of a program however its statements are ordered.
pub(super) struct Facts<'a> {
    pub graph: &'a Graph,
    /// These must not rest on observations, which a statement may overtake.
    pub ranges: &'a Ranges,
    pub live: &'a [FixedBitSet],
    diverging: FixedBitSet,
    keep: Keep,
}

impl<'a> Facts<'a> {
    pub fn new(graph: &'a Graph, ranges: &'a Ranges, live: &'a [FixedBitSet], keep: Keep) -> Self {
        Self { graph, ranges, live, diverging: may_diverge(graph, ranges), keep }
    }

    /// The statement at `origin`, with `head` in place of its first node. That may read new
    /// variables in place of parts of its expressions.
    pub fn statement(&self, origin: &Block, head: Node) -> Statement {
        let effects = origin.ids().fold(Effects::empty(), |all, id| all | self.effects(id));
        let mut statement = Statement {
            head: head.clone(),
            origin: Some(origin.clone()),
            accesses: BTreeMap::new(),
            effects,
            fan: 0.0,
        };
        let mut written = BTreeMap::<VarId, Range>::new();
        for id in origin.ids() {
            let node = if id == origin.entry() { &head } else { &self.graph[id] };
            let target = node.instruction.written();
            let update = self.update(id).filter(|_| !effects.contains(Effects::MAY_FAIL));
            for expr in node.instruction.expressions() {
                expr.for_each_var(|var| {
                    if update.is_none() || Some(var) != target {
                        statement.access(var, Mode::Read, 0.0);
                    }
                });
            }
            if let Some(var) = target {
                let range = self.ranges.assigned[id.0].unwrap_or(self.ranges.overall[var.0]);
                let range =
                    written.entry(var).and_modify(|it| *it = it.join(range)).or_insert(range);
                statement.access(var, update.map_or(Mode::Write, Mode::Update), bits(*range));
            }
        }
        for (var, access) in &mut statement.accesses {
            let is_new = var.0 >= self.graph.variables.len();
            access.needs_old = is_new || self.live[origin.nodes.start][var.0];
            if access.mode != Mode::Read && !access.needs_old {
                access.mode = Mode::Write;
            } else if access.mode != Mode::Read && origin.nodes.len() > 1 {
                // The old value may remain.
                access.bits = access.bits.max(1.0);
            }
        }
        let written_bits = statement.accesses.values().map(|it| it.bits).sum();
        statement.fan = self.fan(origin).min(written_bits);
        statement
    }

    fn effects(&self, id: NodeId) -> Effects {
        let instruction = &self.graph[id].instruction;
        let mut effects = match instruction {
            Instruction::Random { .. } | Instruction::Uniform { .. } => Effects::DRAWS,
            Instruction::Choose { .. } => Effects::CHOOSES,
            Instruction::Observe { .. } => Effects::OBSERVES,
            Instruction::Loop { .. } => Effects::LOOPS,
            _ => Effects::empty(),
        };
        // To such a consumer an open probability is an error at some values of the parameters.
        let is_open = self.keep.contains(Keep::OPEN_PROBABILITIES) && instruction.reads_parameter();
        effects.set(Effects::MAY_FAIL, self.ranges.may_fail[id.0] || is_open);
        effects.set(Effects::MAY_DIVERGE, self.diverging[id.0]);
        effects
    }

    /// The operator by which the step at `id` combines its variable with something else, if the
    /// variable's type holds the result whatever it held before.
    fn update(&self, id: NodeId) -> Option<BinaryOp> {
        let Instruction::Assign { var, value, .. } = &self.graph[id].instruction else {
            return None;
        };
        // Setting a flag is `x := x | true`, and steps that set a variable to 1 commute in any case.
        match self.ranges.constant(value) {
            Some(constant) if constant.is_one() => return Some(BinaryOp::Or),
            Some(constant) if constant.is_zero() => return Some(BinaryOp::And),
            _ => {}
        }
        let ExprKind::Binary(op, left, amount) = &value.kind else { return None };
        let ty = self.graph[*var].ty;
        let fits = |operand: &Expr| self.ranges.anywhere(operand).is_within(Range::of_type(ty));
        if *op == BinaryOp::Sub {
            let is_update =
                left.kind == ExprKind::Var(*var) && matches!(ty, Type::Int | Type::Real);

            return (is_update && !amount.reads(*var) && fits(amount)).then_some(BinaryOp::Add);
        }
        let is_logical = matches!(op, BinaryOp::And | BinaryOp::Or);
        let (own, others): (Vec<_>, Vec<_>) =
            value.chain(*op).into_iter().partition(|it| it.reads(*var));
        let is_update = COMMUTATIVE.contains(op)
            && is_logical == (ty == Type::Bool)
            && matches!(own[..], [Expr { kind: ExprKind::Var(_), .. }])
            && others.into_iter().all(fits);
        is_update.then_some(*op)
    }

    /// The logarithm of the number of paths through `statement`, roughly.
    fn fan(&self, statement: &Block) -> f64 {
        let mut fans = vec![0.0_f64; statement.nodes.len()];
        for id in statement.ids().rev() {
            let instruction = &self.graph[id].instruction;
            let next = instruction.successors();
            let own = match instruction {
                Instruction::Loop { .. } => return f64::INFINITY,
                Instruction::Uniform { .. } => self.ranges.assigned[id.0].map_or(0.0, bits),
                Instruction::Random { .. } | Instruction::Choose { .. } => {
                    (next.len() as f64).log2()
                }
                _ => 0.0,
            };
            let later =
                next.iter().filter_map(|it| fans.get(it.0.wrapping_sub(statement.nodes.start)));
            fans[id.0 - statement.nodes.start] =
                own + later.fold(0.0_f64, |most, &it| most.max(it));
        }
        fans[0]
    }
}
