//! The graph's steps, compiled for one layout.

use std::cell::OnceCell;

use super::code::Code;
use super::layout::{BitTest, Field, Layout, Window, admitted};
use crate::cfg::{Expr, Instruction};
use crate::reduce::Reduced;

/// The tag stands apart, since one that hides in a field takes longer to read.
#[repr(u8)]
pub(super) enum Op {
    Jump(usize),
    /// An assignment of a number that suits the variable's type and field.
    Set {
        field: Field,
        code: i64,
        next: usize,
    },
    /// A test of bits, which is the most frequent kind.
    TestBits {
        test: BitTest,
        then: usize,
        otherwise: usize,
    },
    /// Several tests of the same bits in a row, as a table of where they lead.
    Switch {
        window: Window,
        targets: Box<[u32]>,
    },
    /// Codes in `least..=greatest` are known to suit the variable's type and field.
    Assign {
        field: Field,
        value: Code,
        least: i64,
        greatest: i64,
        next: usize,
    },
    /// A conditional, a loop head or an observation.
    Test {
        guard: Code,
        then: usize,
        otherwise: usize,
    },
    Reward {
        amount: Code,
        next: usize,
    },
    Random,
    /// This and the next are always cut points.
    Choose([usize; 2]),
    Rest,
}

pub(super) struct Place {
    pub op: Op,
    pub is_cut_point: bool,
    /// A cut point or a random step.
    pub ends_run: bool,
    /// The bits of the dead variables, worked out when a run first pauses here.
    dead: OnceCell<Box<[u64]>>,
}

impl Place {
    #[inline]
    pub fn dead(&self, node: usize, reduced: &Reduced, layout: &Layout) -> &[u64] {
        self.dead.get_or_init(|| match reduced.live.get(node) {
            Some(live) => layout.mask(live.zeroes()),
            None => layout.mask(0..layout.variables.len()),
        })
    }
}

/// A place for each node, and a last one for a failed observation.
pub(super) fn compile(reduced: &Reduced, layout: &Layout) -> Vec<Place> {
    let graph = &reduced.graph;
    let undesired = graph.nodes.len();
    let code = |expr: &Expr| Code::compile(expr, &layout.variables);
    let test = |guard: &Expr, then: usize, otherwise: usize| match code(guard).into_guard() {
        Code::Test(test) => Op::TestBits { test, then, otherwise },
        guard => Op::Test { guard, then, otherwise },
    };
    let ops = graph.instructions().map(|instruction| match instruction {
        Instruction::Skip { next } | Instruction::Sequence { next } => Op::Jump(next.0),
        Instruction::Assign { var, value, next } => {
            let (least, greatest) = admitted(graph[*var].ty);
            let field = layout.variables[var.0];
            let (least, greatest) = (field.ends().0.max(least), field.ends().1.min(greatest));
            match code(value) {
                Code::Constant(code) if (least..=greatest).contains(&code) => {
                    Op::Set { field, code, next: next.0 }
                }
                value => Op::Assign { field, value, least, greatest, next: next.0 },
            }
        }
        Instruction::Observe { guard, next } => test(guard, next.0, undesired),
        Instruction::Branch { guard, then, otherwise }
        | Instruction::Loop { guard, body: then, exit: otherwise, .. } => {
            test(guard, then.0, otherwise.0)
        }
        Instruction::Reward { amount, next } => Op::Reward { amount: code(amount), next: next.0 },
        Instruction::Uniform { .. } | Instruction::Random { .. } => Op::Random,
        Instruction::Choose { left, right } => Op::Choose([left.0, right.0]),
        Instruction::Abort | Instruction::Done => Op::Rest,
    });

    let is_cut_point = |node| node == undesired || reduced.cut_points[node];
    let mut places: Vec<_> = ops
        .chain([Op::Rest])
        .enumerate()
        .map(|(node, op)| Place {
            ends_run: is_cut_point(node) || matches!(op, Op::Random),
            op,
            is_cut_point: is_cut_point(node),
            dead: OnceCell::new(),
        })
        .collect();
    // Only edges to cut points lead back, so each test meets those after it as tables already.
    for node in (0..places.len()).rev() {
        if let Some(switch) = switch(&places, node) {
            places[node].op = switch;
        }
    }
    places
}

/// One step for the test at `node` and those of the same bits that follow it, if there are any.
fn switch(places: &[Place], node: usize) -> Option<Op> {
    let Place { op: Op::TestBits { test, then, otherwise }, ends_run: false, .. } = places[node]
    else {
        return None;
    };
    let window = test.window()?;
    let beyond = |next: usize, bits: usize| match &places[next].op {
        _ if places[next].ends_run => None,
        &Op::TestBits { test, then, otherwise } if test.window() == Some(window) => {
            Some(if test.holds_for(bits) { then } else { otherwise })
        }
        Op::Switch { window: own, targets } if *own == window => Some(targets[bits] as usize),
        _ => None,
    };
    let target = |bits| {
        let next = if test.holds_for(bits) { then } else { otherwise };
        beyond(next, bits).unwrap_or(next) as u32
    };
    beyond(then, 0).or(beyond(otherwise, 0))?;
    Some(Op::Switch { window, targets: (0..window.values()).map(target).collect() })
}
