//! The open probabilities in the program's text, which a run may yet meet beyond the frontier.

use std::convert::Infallible;

use itertools::Itertools;

use super::boxes::ParameterBox;
use super::validity::{Probability, Validity};
use crate::cfg::{BinaryOp, Domain, Exact, Expr, Instruction, Select, UnaryOp, VarId};
use crate::limits::{Limits, Meter};
use crate::number::Rational;
use crate::reduce::{Range, Reduced};

pub(super) struct Unmet {
    /// Those that read no variable, and so are known exactly.
    fixed: Vec<Probability>,
    /// The others, of which only ranges are known.
    varying: Vec<Expr>,
    variables: Vec<Range>,
}

impl Unmet {
    pub fn of(reduced: &Reduced, limits: &Limits) -> Self {
        let written =
            reduced.graph.instructions().filter(|it| matches!(it, Instruction::Random { .. }));
        let (mut fixed, mut varying) = (Vec::new(), Vec::new());
        let meter = &mut Meter::new(limits);
        let parameters = reduced.graph.parameters.len();
        for expr in written.flat_map(Instruction::expressions).filter(|it| it.reads_parameter()) {
            let mut reads_variable = false;
            expr.for_each_var(|_| reads_variable = true);
            let mut exact = Exact { valuation: |_| Rational::default(), parameters, meter };
            let function = (!reads_variable).then(|| expr.evaluate(&mut exact).ok()).flatten();
            match function {
                Some(function) => fixed.push((function.to_function(), expr)),
                None => varying.push(expr.clone()),
            }
        }
        let distinct = fixed.into_iter().unique_by(|(function, _)| function.clone());
        let (fixed, too_dense): (_, Vec<_>) = distinct
            .map(|(function, expr)| Probability::new(&function).map_err(|_| expr.clone()))
            .partition_result();
        varying.extend(too_dense);
        Self { fixed, varying, variables: reduced.ranges.clone() }
    }

    pub fn fixed(&self) -> &[Probability] {
        &self.fixed
    }

    /// What holds on `area` of those that read no variable.
    pub fn validity(&self, area: &ParameterBox) -> Validity {
        self.fixed.iter().map(|it| it.on(area)).min().unwrap_or(Validity::Inner)
    }

    /// Whether the others may leave [0, 1] on `area`, as far as ranges can tell.
    pub fn is_doubtful(&self, area: &ParameterBox) -> bool {
        self.varying.iter().any(|expr| {
            let Ok(range) = expr.evaluate(&mut OnBox { area, variables: &self.variables });
            !(range.low >= 0.0 && range.high <= 1.0)
        })
    }
}

struct OnBox<'a> {
    area: &'a ParameterBox,
    variables: &'a [Range],
}

impl Domain for OnBox<'_> {
    type Value = Range;
    type Error = Infallible;

    fn number(&mut self, value: &Rational) -> Result<Range, Infallible> {
        Ok(Range::point(value))
    }

    fn variable(&mut self, var: VarId) -> Result<Range, Infallible> {
        Ok(self.variables[var.0])
    }

    fn parameter(&mut self, index: usize, _: &Expr) -> Result<Range, Infallible> {
        let interval = &self.area.0[index];
        Ok(Range { whole: false, ..Range::point(&interval.low).join(Range::point(&interval.high)) })
    }

    fn select(&mut self, select: &Select, _: &Expr) -> Result<Range, Infallible> {
        Ok(Range::picked(select, self)?.0)
    }

    fn unary(&mut self, op: UnaryOp, operand: Range, _: &Expr) -> Result<Range, Infallible> {
        Ok(operand.unary(op))
    }

    fn binary(
        &mut self,
        op: BinaryOp,
        [left, right]: [Range; 2],
        _: &Expr,
    ) -> Result<Range, Infallible> {
        Ok(left.binary(op, right))
    }
}
