//! Lowers draws from distributions to assignments, choices and loops.

use super::builder::LATER;
use super::context::{Lowering, whole};
use super::typing::Typer;
use super::{BinaryOp, Expr, ExprKind, Instruction, Type, UnaryOp, VarId};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::{AstDistribution, AstExpr, AstExprKind};

impl Lowering<'_> {
    /// `var := distribution`.
    pub fn draw(
        &mut self,
        var: VarId,
        distribution: &AstDistribution,
        span: &Span,
    ) -> Result<(), Diagnostic> {
        match distribution {
            AstDistribution::Uniform(low, high) => {
                let (low, high) = (self.typer.number(low)?, self.typer.number(high)?);
                self.graph.push(Instruction::Uniform { var, low, high, next: LATER }, span);
            }
            AstDistribution::Bernoulli(probability) => {
                let [success, failure] = self.both_ways(probability)?;
                let outcomes =
                    vec![(success, Some(whole(1, span))), (failure, Some(whole(0, span)))];
                self.graph.assign_one_of(var, outcomes, span);
            }
            AstDistribution::Categorical(outcomes) => {
                self.categorical(var, outcomes, |value| value, span)?
            }
            AstDistribution::Geometric(_) | AstDistribution::Sum(..) => {
                self.accumulate(var, distribution, span)?
            }
        }
        Ok(())
    }

    /// A draw that is added up step by step. The variable itself holds the partial sums unless the
    /// distribution reads it, or one of them might not fit its type.
    fn accumulate(
        &mut self,
        var: VarId,
        distribution: &AstDistribution,
        span: &Span,
    ) -> Result<(), Diagnostic> {
        let mut operands = Vec::new();
        distribution.for_each_operand(&mut |operand, is_probability| {
            operands.push((operand, is_probability))
        });
        let mut reads_target = false;
        for (operand, is_probability) in operands {
            let lower = if is_probability { Typer::probability } else { Typer::number };
            reads_target |= lower(&mut self.typer, operand)?.reads(var);
        }
        let ty = summand_type(distribution);
        let fits = match self.graph.variables[var.0].ty {
            Type::Bool => false,
            Type::Nat => ty == Type::Nat,
            Type::Int => ty != Type::Real,
            Type::Real => true,
        };
        if fits && !reads_target {
            self.graph.assign(var, whole(0, span), span);
            return self.add_draw(var, distribution, span);
        }
        let sum = self.graph.temporary("_sum", ty, span);
        self.add_draw(sum, distribution, span)?;
        self.graph.assign(var, Expr::variable(sum, span), span);
        self.reset(sum, span);
        Ok(())
    }

    /// `sum := sum + distribution`, where the distribution does not read `sum`.
    fn add_draw(
        &mut self,
        sum: VarId,
        distribution: &AstDistribution,
        span: &Span,
    ) -> Result<(), Diagnostic> {
        let plus = |amount| Expr::binary(BinaryOp::Add, Expr::variable(sum, span), amount, span);
        match distribution {
            AstDistribution::Uniform(..) => {
                let drawn = self.graph.temporary("_draw", Type::Int, span);
                self.draw(drawn, distribution, span)?;
                self.graph.assign(sum, plus(Expr::variable(drawn, span)), span);
                self.reset(drawn, span);
            }
            AstDistribution::Bernoulli(probability) => {
                let [success, failure] = self.both_ways(probability)?;
                let outcomes = vec![(success, Some(plus(whole(1, span)))), (failure, None)];
                self.graph.assign_one_of(sum, outcomes, span);
            }
            AstDistribution::Categorical(outcomes) => {
                self.categorical(sum, outcomes, plus, span)?
            }
            AstDistribution::Geometric(probability) => {
                let succeeded = self.graph.temporary("_success", Type::Bool, span);
                let kind = ExprKind::Unary(UnaryOp::Not, Expr::variable(succeeded, span).into());
                let head = self.graph.begin_loop(Expr { kind, span: span.clone() }, true, span);
                let branches = self.both_ways(probability)?.map(|weight| (weight, LATER)).into();
                let trial = self.graph.push(Instruction::Random { branches }, span);
                self.graph.assign(succeeded, whole(1, span), span);
                let after_success = std::mem::replace(&mut self.graph.exits, vec![(trial, 1)]);
                self.graph.assign(sum, plus(whole(1, span)), span);
                self.graph.exits.extend(after_success);
                self.graph.end_loop(head);
                self.reset(succeeded, span);
            }
            AstDistribution::Sum(summand, count) => {
                self.repeat(count, span, |this| this.add_draw(sum, summand, span))?;
            }
        }
        Ok(())
    }

    fn categorical(
        &mut self,
        var: VarId,
        outcomes: &[(AstExpr, AstExpr)],
        stored: impl Fn(Expr) -> Expr,
        span: &Span,
    ) -> Result<(), Diagnostic> {
        let mut lowered = Vec::new();
        for (value, probability) in outcomes {
            let value = stored(self.typer.number(value)?);
            lowered.push((self.typer.probability(probability)?, Some(value)));
        }
        self.graph.assign_one_of(var, lowered, span);
        Ok(())
    }

    fn reset(&mut self, temporary: VarId, span: &Span) {
        self.graph.assign(temporary, whole(0, span), span);
        self.graph.release(temporary);
    }
}

/// A type that surely holds every draw, and so every sum of them.
fn summand_type(distribution: &AstDistribution) -> Type {
    let is_natural =
        |value: &AstExpr| matches!(&value.kind, AstExprKind::Number(n) if n.is_integer());
    match distribution {
        AstDistribution::Bernoulli(_) | AstDistribution::Geometric(_) => Type::Nat,
        AstDistribution::Uniform(low, _) if is_natural(low) => Type::Nat,
        AstDistribution::Uniform(..) => Type::Int,
        AstDistribution::Categorical(outcomes)
            if outcomes.iter().all(|(value, _)| is_natural(value)) =>
        {
            Type::Nat
        }
        AstDistribution::Categorical(_) => Type::Real,
        AstDistribution::Sum(summand, _) => summand_type(summand),
    }
}
