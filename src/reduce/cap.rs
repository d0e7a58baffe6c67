//! Stops a counter once it has passed every constant that it is compared with.
//!
//! Sound if the counter moves one way only, apart from being set afresh, and nothing reads it but
//! comparisons with constants, or with values that are bounded on that side: past the last of these,
//! all its values behave alike for good. If its remainders are read too, it goes round a cycle there
//! that keeps them.

use num_traits::ToPrimitive;

use super::counter::{Counter, counters};
use super::draft::{Alteration, Draft};
use super::keep::Keep;
use super::pass::{Finding, Pass};
use super::ranges::Ranges;
use super::reads::Reads;
use crate::cfg::{BinaryOp, Expr, Instruction};
use crate::number::{Rational, integer};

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
        let (graph, ranges) = (draft.graph(), draft.ranges());
        let (mut findings, mut edits) = (Vec::new(), Vec::new());
        for counter in counters(graph, ranges) {
            let name = &graph[counter.var].name;
            match Limit::of(&counter, Some(post), ranges) {
                Ok(Some(limit)) => {
                    findings.push(self.fired(format!("{name} {}", limit.describe())));
                    edits.push((counter.var, counter.increments, limit));
                }
                Ok(None) => {}
                Err(reason) => findings.push(self.refused(format!("{name} {reason}"))),
            }
        }
        for (var, increments, limit) in edits {
            for increment in increments {
                if let Instruction::Assign { value, .. } =
                    &mut draft.graph_mut()[increment.node].instruction
                {
                    *value = limit.hold(value);
                }
            }
            draft.altered.push(Alteration { var, suffix: "capped", change: limit.describe() });
        }
        findings
    }
}

/// Whether the counter could stop if the query did not read it.
pub(super) fn applies(counter: &Counter, ranges: &Ranges) -> bool {
    matches!(Limit::of(counter, None, ranges), Ok(Some(_)))
}

struct Limit {
    grows: bool,
    at: Rational,
    period: Option<u64>,
}

impl Limit {
    /// `None` if the counter never gets past it.
    fn of(
        counter: &Counter,
        post: Option<&Expr>,
        ranges: &Ranges,
    ) -> Result<Option<Self>, &'static str> {
        const READ: &str = "is read other than in comparisons with constants or bounded values";
        let Reads { tests, crossings, period } =
            Reads::of(counter.var, counter.readers.iter().copied().chain(post), ranges)
                .ok_or(READ)?;
        let grows = counter.increments.iter().all(|increment| increment.range.low >= 0.0);
        if !grows && counter.increments.iter().any(|increment| increment.range.high > 0.0) {
            return Err("can both grow and fall");
        }
        // From here on all is mirrored if the counter falls.
        let sign = integer(if grows { 1 } else { -1 });
        let range = ranges.overall[counter.var.0].scaled(&sign);
        let far_end =
            |(_, it): &(_, Expr)| Rational::from_float(ranges.anywhere(it).scaled(&sign).high);
        let far_ends: Vec<_> = crossings.iter().map(far_end).collect::<Option<_>>().ok_or(READ)?;
        let last = tests.into_iter().map(|(_, constant)| constant * &sign).chain(far_ends).max();
        let past = last.unwrap_or_default().floor() + integer(1);
        // It stays within its range, on which its type and the limits of other counters rely.
        let at = Rational::from_float(range.low.ceil()).into_iter().fold(past, Rational::max);
        let cycle = period.map_or(0.0, |period| period as f64 - 1.0);
        let gets_past = range.high > at.to_f64().unwrap_or(f64::NAN) + cycle;
        Ok(gets_past.then(|| Self { grows, at: at * sign, period }))
    }

    /// `value`, or what stands for it past the limit.
    fn hold(&self, value: &Expr) -> Expr {
        let binary = |op, left, right| Expr::binary(op, left, right, &value.span);
        let number = |number| Expr::number(number, &value.span);
        let mut limit = number(self.at.clone());
        if let Some(period) = self.period {
            // A remainder has the sign of its divisor.
            let period = if self.grows { integer(period) } else { -integer(period) };
            let excess = binary(BinaryOp::Sub, value.clone(), limit.clone());
            limit = binary(BinaryOp::Add, limit, binary(BinaryOp::Mod, excess, number(period)));
        }
        binary(if self.grows { BinaryOp::Min } else { BinaryOp::Max }, value.clone(), limit)
    }

    fn describe(&self) -> String {
        match self.period {
            None => format!("stops at {}", self.at),
            Some(period) => format!("keeps only its remainder by {period} from {} on", self.at),
        }
    }
}
