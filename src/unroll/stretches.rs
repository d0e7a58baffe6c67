//! Cuts the values of a `unif` into the stretches that none of its comparisons tells apart.

use super::code::Code;
use super::layout::{Field, POOLED, admitted};
use crate::cfg::{BinaryOp, Expr, MAX_UNIFORM_WIDTH, Type};
use crate::number::SmallRational;
use crate::reduce::Comparisons;

pub(super) struct Stretches {
    ends: [Code; 2],
    /// The least and the greatest value that the variable's type takes.
    admitted: (i64, i64),
    thresholds: Vec<(BinaryOp, Code)>,
    /// Where each stretch starts, and where the last one ends.
    starts: Vec<i64>,
}

impl Stretches {
    pub fn new(ty: Type, ends: [&Expr; 2], comparisons: &Comparisons, fields: &[Field]) -> Self {
        let compile = |expr| Code::compile(expr, fields);
        let (least, greatest) = admitted(ty);
        Self {
            ends: ends.map(compile),
            // So that the width of a draw cannot overflow.
            admitted: (least.max(1 - POOLED), greatest),
            thresholds: comparisons.iter().map(|(op, it)| (*op, compile(it))).collect(),
            starts: Vec::new(),
        }
    }

    /// The first value of each stretch, and its probability. It declines unless machine integers
    /// show that the draw is sound, and so leaves all errors to the exact path.
    pub fn of(&mut self, words: &[u64]) -> Option<impl Iterator<Item = (i64, SmallRational)>> {
        let (low, high) = (self.ends[0].run(words)?, self.ends[1].run(words)?);
        (self.admitted.0 <= low && low <= high && high <= self.admitted.1).then_some(())?;
        let width = Some(high - low + 1).filter(|&it| it <= MAX_UNIFORM_WIDTH)?;

        self.starts.clear();
        self.starts.extend([low, high + 1]);
        for (op, threshold) in &self.thresholds {
            let threshold = threshold.fraction(words)?;
            let floor = threshold.numer().div_euclid(threshold.denom());
            let above = floor.saturating_add(1);
            let at_least = if threshold.denom() == 1 { floor } else { above };
            let starts = match op {
                BinaryOp::Le | BinaryOp::Gt => [above; 2],
                BinaryOp::Lt | BinaryOp::Ge => [at_least; 2],
                _ => [at_least, above],
            };
            self.starts.extend(starts.into_iter().filter(|&it| low < it && it <= high));
        }
        self.starts.sort_unstable();
        self.starts.dedup();
        Some(self.starts.windows(2).map(move |ends| {
            let share = SmallRational::new(ends[1] - ends[0], width);
            (ends[0], share.expect("both terms are short and positive"))
        }))
    }
}
