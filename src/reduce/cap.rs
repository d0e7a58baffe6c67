//! Stops a counter once it has passed every constant that it is compared with.
//!
//! Sound if the counter moves one way only, apart from being set afresh, and nothing reads it but
//! comparisons with constants: past the last of these, all its values behave alike for good.

use num_traits::ToPrimitive;

use super::counter::{Counter, at_zero, counters, slope};
use super::draft::Draft;
use super::keep::Keep;
use super::pass::{Finding, Pass};
use super::ranges::Ranges;
use crate::cfg::{BinaryOp, Expr, ExprKind, Instruction, VarId};
use crate::number::{Rational, Scalar, integer};

pub(super) struct Cap;

impl Pass for Cap {
    fn name(&self) -> &'static str {
        "cap"
    }

    fn preserves(&self) -> Keep {
        Keep::all()
    }

    fn run(&self, draft: &mut Draft) -> Vec<Finding> {
        let Some(post) = &draft.post else { return Vec::new() };
        let (graph, ranges, mut findings) = (draft.graph(), draft.ranges(), Vec::new());
        let (mut edits, mut capped) = (Vec::new(), Vec::new());
        for counter in counters(graph, ranges) {
            let name = &graph[counter.var].name;
            match limit(&counter, post, ranges) {
                Ok(Some((clamp, limit))) => {
                    findings.push(Cap.fired(format!("{name} stops at {limit}")));
                    edits.extend(counter.increments.iter().map(|i| (i.node, clamp, limit.clone())));
                    capped.push((counter.var, limit));
                }
                Ok(None) => {}
                Err(reason) => findings.push(Cap.refused(format!("{name} {reason}"))),
            }
        }
        for (node, clamp, limit) in &edits {
            if let Instruction::Assign { value, .. } = &mut draft.graph_mut()[*node].instruction {
                let limit = Expr::number(limit.clone(), &value.span);
                *value = Expr::binary(*clamp, value.clone(), limit, &value.span);
            }
        }
        draft.capped = capped;
        findings
    }
}

/// Where the counter can stop, with the operator that holds it there; `None` if it never gets past.
fn limit(
    counter: &Counter,
    post: &Expr,
    ranges: &Ranges,
) -> Result<Option<(BinaryOp, Rational)>, &'static str> {
    let mut turning_points = Vec::new();
    for expr in counter.readers.iter().chain([&post]) {
        collect_turning_points(expr, counter.var, ranges, &mut turning_points)
            .ok_or("is read other than in comparisons with constants")?;
    }
    let range = ranges.overall[counter.var.0];
    let approximate = |limit: &Rational| limit.to_f64().unwrap_or(f64::NAN);
    if counter.increments.iter().all(|increment| increment.range.low >= 0.0) {
        // Not below 0, which every type holds.
        let last = turning_points.into_iter().max().unwrap_or_default();
        let limit = (last.floor() + integer(1)).max(integer(0));
        Ok((range.high > approximate(&limit)).then_some((BinaryOp::Min, limit)))
    } else if counter.increments.iter().all(|increment| increment.range.high <= 0.0) {
        let limit = turning_points.into_iter().min().unwrap_or_default().ceil() - integer(1);
        Ok((range.low < approximate(&limit)).then_some((BinaryOp::Max, limit)))
    } else {
        Err("can both grow and fall")
    }
}

/// Adds the values of `var` at which a comparison in `expr` may change. Fails on any other read.
fn collect_turning_points(
    expr: &Expr,
    var: VarId,
    ranges: &Ranges,
    points: &mut Vec<Rational>,
) -> Option<()> {
    match &expr.kind {
        ExprKind::Var(read) => (*read != var).then_some(()),
        ExprKind::Unary(_, operand) => collect_turning_points(operand, var, ranges, points),
        ExprKind::Binary(op, left, right) => {
            if op.is_comparison()
                && let Some(point) = crossing(left, right, var, ranges)
            {
                points.push(point);
                return Some(());
            }
            collect_turning_points(left, var, ranges, points)?;
            collect_turning_points(right, var, ranges, points)
        }
        _ => Some(()),
    }
}

/// The one value of `var` at which two straight lines in it meet.
fn crossing(left: &Expr, right: &Expr, var: VarId, ranges: &Ranges) -> Option<Rational> {
    let gradient = slope(left, var, ranges)? - slope(right, var, ranges)?;
    if gradient.is_zero() {
        return None;
    }
    let offset = |side| ranges.constant(&at_zero(side, var));
    Some((offset(right)? - offset(left)?) / gradient)
}
