//! Keeps only the differences between counters, by moving them all down by the same amount.
//!
//! Sound if no expression can see such a shift, as none can in `a - b` or `a > b`. Comparisons with
//! constants are allowed too if the counters only grow: they are then moved only once all have
//! passed the last constant, and never back over it, as at deuce in tennis. Setting one afresh
//! undoes its shift, so each of the others has to be dead by then, or set afresh as well. Where
//! remainders are read, as for a change of serve, the shift is a multiple of their period.

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use num_traits::{ToPrimitive, Zero};

use super::counter::{Counter, counters};
use super::draft::{Alteration, Draft};
use super::edit::{Editor, Temporaries, assignment};
use super::keep::Keep;
use super::pass::{Finding, Pass, names};
use super::ranges::Ranges;
use super::reads::common_period;
use crate::cfg::{BinaryOp, Expr, ExprKind, Graph, NodeId, Type, UnaryOp, VarId};
use crate::number::{Rational, integer};

/// Each group takes a pass over the program, and each increment moves all members.
const MAX_GROUPS: usize = 16;
const MAX_MEMBERS: usize = 16;

pub(super) struct Difference;

impl Pass for Difference {
    fn name(&self) -> &'static str {
        "difference"
    }

    fn preserves(&self) -> Keep {
        Keep::all()
    }

    fn run(&self, draft: &mut Draft) -> Vec<Finding> {
        let Some(post) = &draft.post else { return Vec::new() };
        let (graph, ranges) = (draft.graph(), draft.ranges());
        let (mut findings, mut shifts) = (Vec::new(), Vec::new());
        for group in groups(graph, Some(post), ranges) {
            let names = names(graph, group.members.iter().map(|var| var.0));
            match group.shift(graph, Some(post), ranges) {
                Ok(_) if !group.is_reset_together(graph, draft.liveness()) => {
                    findings.push(self.refused(format!("{names} are not set afresh together")))
                }
                Ok(shift) => {
                    let from =
                        shift.floor.as_ref().map(|it| format!(" from {it} on")).unwrap_or_default();
                    findings
                        .push(self.fired(format!("keeps only the differences of {names}{from}")));
                    shifts.push((group, shift, names));
                }
                Err(reason) => findings.push(self.refused(format!("{names} {reason}"))),
            }
        }
        if shifts.is_empty() {
            return findings;
        }
        for (group, _, names) in &shifts {
            let change = format!("is shifted, so that only the differences of {names} are kept");
            let alteration = |&var| Alteration { var, suffix: "shifted", change: change.clone() };
            draft.altered.extend(group.members.iter().map(alteration));
        }
        let mut temporaries = Temporaries::new(draft.graph());
        let mut editor = Editor::new(draft.graph_mut());
        for (group, shift, _) in shifts {
            let span = editor.graph[group.members[0]].span.clone();
            let amount = temporaries.add(&mut editor.graph.variables, "_shift", Type::Int, &span);
            group
                .increments
                .iter()
                .for_each(|&node| group.apply(&shift, &mut editor, node, amount));
        }
        editor.finish();
        findings
    }
}

/// The counters that could be shifted if the query did not read them.
pub(super) fn members(graph: &Graph, ranges: &Ranges) -> impl Iterator<Item = VarId> {
    let groups = groups(graph, None, ranges).into_iter();
    groups.filter(|it| it.shift(graph, None, ranges).is_ok()).flat_map(|it| it.members)
}

struct Group {
    members: Vec<VarId>,
    /// In program order.
    increments: Vec<NodeId>,
    only_grows: bool,
}

/// Unbounded counters belong together if one comparison or one number reads both.
fn groups(graph: &Graph, post: Option<&Expr>, ranges: &Ranges) -> Vec<Group> {
    let mut counters = counters(graph, ranges);
    counters.retain(|it| {
        ranges.overall[it.var.0].whole && ranges.overall[it.var.0].size().is_infinite()
    });
    let mut leaders = (0..counters.len()).collect_vec();
    let leader = |leaders: &mut [usize], mut index: usize| {
        while leaders[index] != index {
            leaders[index] = leaders[leaders[index]];
            index = leaders[index];
        }
        index
    };
    let readers = counters.iter().flat_map(|it| it.readers.iter().copied());
    let mut open = readers.chain(post).unique_by(|&expr| std::ptr::from_ref(expr)).collect_vec();
    while let Some(expr) = open.pop() {
        match &expr.kind {
            ExprKind::Unary(UnaryOp::Not, operand) => open.push(operand),
            ExprKind::Binary(BinaryOp::And | BinaryOp::Or, left, right) => {
                open.extend([&**left, right])
            }
            _ => {
                let mut first = None;
                expr.for_each_var(|var| {
                    if let Ok(index) = counters.binary_search_by_key(&var, |it| it.var) {
                        let own = leader(&mut leaders, index);
                        leaders[own] = leader(&mut leaders, *first.get_or_insert(own));
                    }
                });
            }
        }
    }
    let by_leader =
        counters.iter().enumerate().map(|(index, it)| (leader(&mut leaders, index), it));
    let sets = by_leader.into_group_map().into_values().sorted_by_key(|set| set[0].var);
    let group = |set: Vec<&Counter>| {
        let increments = || set.iter().flat_map(|counter| &counter.increments);
        Group {
            members: set.iter().map(|counter| counter.var).collect(),
            increments: increments().map(|it| it.node).sorted().collect(),
            only_grows: increments().all(|it| it.range.low >= 0.0),
        }
    };
    sets.filter(|set| (2..=MAX_MEMBERS).contains(&set.len())).take(MAX_GROUPS).map(group).collect()
}

/// How a group may be moved.
struct Shift {
    /// The value that all members must have reached before, if there is one.
    floor: Option<Rational>,
    /// The amount has to be a multiple of this.
    step: u64,
}

impl Shift {
    /// Makes the amount such that `rate` times it is whole.
    fn make_whole(&mut self, rate: &Rational) -> Option<()> {
        self.step = common_period(self.step, rate.denom().to_u32()?.into())?;
        Some(())
    }

    fn stay_above(&mut self, constant: &Rational) {
        // Not below 0, which every type holds.
        self.floor = self.floor.take().max(Some((constant.floor() + integer(1)).max(integer(0))));
    }
}

impl Group {
    fn shift(
        &self,
        graph: &Graph,
        post: Option<&Expr>,
        ranges: &Ranges,
    ) -> Result<Shift, &'static str> {
        let steps = graph.ids().flat_map(|id| {
            let moves = u8::from(self.increments.binary_search(&id).is_ok());
            graph[id].instruction.expressions().into_iter().map(move |expr| (expr, moves))
        });
        let mut shift = Shift { floor: None, step: 1 };
        for (expr, moves) in steps.chain(post.map(|post| (post, 0))) {
            if self.response(expr, ranges, &mut shift) != Some(integer(moves)) {
                return Err("are read other than through their differences");
            }
        }
        match shift.floor {
            Some(_) if !self.only_grows => Err("are compared with constants, and can fall"),
            _ => Ok(shift),
        }
    }

    /// By how much `expr` grows for each unit that all members grow by, provided that they move as
    /// `shift` allows. This narrows `shift` to that end.
    fn response(&self, expr: &Expr, ranges: &Ranges, shift: &mut Shift) -> Option<Rational> {
        let unmoved = |response: Rational| response.is_zero().then_some(response);
        let (op, left, right) = match &expr.kind {
            ExprKind::Var(var) => return Some(integer(u8::from(self.members.contains(var)))),
            ExprKind::Unary(UnaryOp::Neg, operand) => {
                return Some(-self.response(operand, ranges, shift)?);
            }
            ExprKind::Unary(UnaryOp::Floor | UnaryOp::Ceil, operand) => {
                let response = self.response(operand, ranges, shift)?;
                return shift.make_whole(&response).map(|()| response);
            }
            ExprKind::Binary(op, left, right) => (*op, left, right),
            _ => {
                for operand in expr.operands() {
                    unmoved(self.response(operand, ranges, shift)?)?;
                }
                return Some(integer(0));
            }
        };
        let own = self.response(left, ranges, shift)?;
        let other = self.response(right, ranges, shift)?;
        match op {
            _ if own.is_zero() && other.is_zero() => Some(own),
            BinaryOp::Add | BinaryOp::Sub => op.fold(&own, &other),
            BinaryOp::Mul if own.is_zero() => op.fold(&ranges.constant(left)?, &other),
            BinaryOp::Mul | BinaryOp::Div => op.fold(&own, &ranges.constant(right)?),
            BinaryOp::Min | BinaryOp::Max => (own == other).then_some(own),
            BinaryOp::Monus => unmoved(own - other),
            BinaryOp::Mod => shift
                .make_whole(&BinaryOp::Div.fold(&own, &ranges.constant(right)?)?)
                .map(|()| integer(0)),
            _ if op.is_comparison() => {
                if own != other {
                    let (member, constant) =
                        if own.is_zero() { (right, left) } else { (left, right) };
                    shift
                        .stay_above(&ranges.constant(constant).filter(|_| self.is_member(member))?);
                }
                Some(integer(0))
            }
            _ => None,
        }
    }

    /// Whether `expr` always has the value of some member.
    fn is_member(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Var(var) => self.members.contains(var),
            ExprKind::Binary(BinaryOp::Min | BinaryOp::Max, left, right) => {
                self.is_member(left) && self.is_member(right)
            }
            _ => false,
        }
    }

    /// Whether no member that may have been shifted is live after another is set afresh.
    fn is_reset_together(&self, graph: &Graph, live: &[FixedBitSet]) -> bool {
        let mut shifted = vec![0_u32; graph.nodes.len()];
        let mut open = self.increments.clone();
        while let Some(id) = open.pop() {
            let instruction = &graph[id].instruction;
            let written = self.members.iter().position(|&var| instruction.written() == Some(var));
            let (after, is_reset) = match written {
                _ if self.increments.binary_search(&id).is_ok() => (u32::MAX, false),
                Some(member) => (shifted[id.0] & !(1 << member), true),
                None => (shifted[id.0], false),
            };
            for next in instruction.successors() {
                let mut live = self.members.iter().positions(|var| live[next.0][var.0]);
                if is_reset && live.any(|member| after >> member & 1 == 1) {
                    return false;
                }
                if after & !shifted[next.0] != 0 {
                    shifted[next.0] |= after;
                    open.push(next);
                }
            }
        }
        true
    }

    /// After `node`, moves the least member as far down to the floor, or else to 0, as `shift` allows.
    fn apply(&self, shift: &Shift, editor: &mut Editor, node: NodeId, amount: VarId) {
        let span = &editor.graph[node].span.clone();
        let binary = |op, left, right| Expr::binary(op, left, right, span);
        let (read, zero) = (|var| Expr::variable(var, span), || Expr::number(integer(0), span));
        let floor = shift.floor.as_ref().map(|floor| Expr::number(floor.clone(), span));
        for &var in &self.members {
            // The `max` changes no value. It shows the range analysis a lower bound.
            let least =
                floor.clone().map_or(zero(), |floor| binary(BinaryOp::Min, read(var), floor));
            let moved =
                binary(BinaryOp::Max, binary(BinaryOp::Sub, read(var), read(amount)), least);
            editor.interpose(node, |next| assignment(var, moved, next));
        }
        let members = self.members.iter().map(|&var| read(var));
        let least =
            members.reduce(|left, right| binary(BinaryOp::Min, left, right)).unwrap_or(zero());
        let excess = match floor {
            Some(floor) => binary(BinaryOp::Monus, least, floor),
            None => least,
        };
        let excess = match shift.step {
            1 => excess,
            step => {
                let step = || Expr::number(integer(step), span);
                let steps =
                    ExprKind::Unary(UnaryOp::Floor, binary(BinaryOp::Div, excess, step()).into());
                binary(BinaryOp::Mul, Expr { kind: steps, span: span.clone() }, step())
            }
        };
        editor.interpose(node, |next| assignment(amount, excess, next));
    }
}
