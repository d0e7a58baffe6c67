//! Lowers draws from distributions to assignments, choices and loops.

use itertools::Itertools;

use super::builder::LATER;
use super::context::{Lowering, whole};
use super::site::{DrawSite, Site, Summand};
use super::typer::{Operands, extent, folded};
use super::{BinaryOp, Expr, Instruction, Type, UnaryOp, VarId};
use crate::diagnostic::Diagnostic;
use crate::number::integer;
use crate::source::Span;
use crate::syntax::{AstDistribution, AstExpr, AstExprKind};

impl Lowering<'_> {
    /// `var := distribution`, with a site if that takes a loop.
    pub fn marked_draw(
        &mut self,
        var: VarId,
        distribution: &AstDistribution,
        span: &Span,
    ) -> Result<(), Diagnostic> {
        let start = self.graph.nodes.len();
        self.draw(var, distribution, span)?;
        let (mut inner, mut counts) = (distribution, Vec::new());
        while let AstDistribution::Sum(summand, count) = inner {
            counts.push(self.typer.number(count)?);
            inner = summand;
        }
        let summand = match inner {
            AstDistribution::Geometric(it) => Summand::Geometric(self.typer.probability(it)?),
            AstDistribution::Poisson(rate) => Summand::Poisson(self.typer.number(rate)?),
            _ if counts.is_empty() => return Ok(()),
            AstDistribution::Uniform(low, high) => {
                Summand::Uniform(self.typer.number(low)?, self.typer.number(high)?)
            }
            AstDistribution::Bernoulli(probability) => {
                let values = [1, 0].map(|it| whole(it, span));
                Summand::Listed(self.both_ways(probability)?.into_iter().zip(values).collect())
            }
            AstDistribution::Categorical(outcomes) => {
                let lowered = outcomes.iter().map(|(value, probability)| {
                    Ok((self.typer.probability(probability)?, self.typer.number(value)?))
                });
                Summand::Listed(lowered.collect::<Result<_, Diagnostic>>()?)
            }
            AstDistribution::Row(row) => {
                let values = (0..).map(|it| whole(it, span));
                Summand::Listed(self.typer.distribution(row)?.into_iter().zip(values).collect())
            }
            AstDistribution::Sum(..) => unreachable!("sums have been taken apart"),
        };
        let site = DrawSite { var, summand, counts, length: self.graph.nodes.len() - start };
        self.graph.nodes[start].site = Some(Site::Draw(site).into());
        Ok(())
    }

    fn draw(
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
            AstDistribution::Row(row) => self.row(var, row, |value| value, span)?,
            AstDistribution::Poisson(rate) => self.poisson(var, rate, |value| value, span)?,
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
            let lowered = match self.typer.rows(operand, 0)? {
                Some(view) => self.typer.entries(&view, span, true, 0)?,
                None => vec![self.typer.lower(operand, is_probability, 0)?.0],
            };
            reads_target |= lowered.iter().any(|it| it.reads(var));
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
        self.graph.reset(sum, span);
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
                self.graph.reset(drawn, span);
            }
            AstDistribution::Bernoulli(probability) => {
                let [success, failure] = self.both_ways(probability)?;
                let outcomes = vec![(success, Some(plus(whole(1, span)))), (failure, None)];
                self.graph.assign_one_of(sum, outcomes, span);
            }
            AstDistribution::Categorical(outcomes) => {
                self.categorical(sum, outcomes, plus, span)?
            }
            AstDistribution::Row(row) => self.row(sum, row, plus, span)?,
            AstDistribution::Poisson(rate) => self.poisson(sum, rate, plus, span)?,
            AstDistribution::Geometric(probability) => {
                let succeeded = self.graph.temporary("_success", Type::Bool, span);
                let goes_on = Expr::unary(UnaryOp::Not, Expr::variable(succeeded, span), span);
                let head = self.graph.begin_loop(goes_on, true, span);
                let branches = self.both_ways(probability)?.map(|weight| (weight, LATER)).into();
                let trial = self.graph.push(Instruction::Random { branches }, span);
                self.graph.assign(succeeded, whole(1, span), span);
                let after_success = std::mem::replace(&mut self.graph.exits, vec![(trial, 1)]);
                self.graph.assign(sum, plus(whole(1, span)), span);
                self.graph.exits.extend(after_success);
                self.graph.end_loop(head);
                self.graph.reset(succeeded, span);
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

    fn row(
        &mut self,
        var: VarId,
        row: &AstExpr,
        stored: impl Fn(Expr) -> Expr,
        span: &Span,
    ) -> Result<(), Diagnostic> {
        let probabilities = self.typer.distribution(row)?;
        if let Some(fault) = probabilities.iter().find(|it| it.is_fault()) {
            self.graph.fail(fault.clone(), span);
            return Ok(());
        }
        let outcomes = probabilities.into_iter().enumerate();
        let possible =
            outcomes.filter(|(_, probability)| probability.as_number() != Some(&integer(0)));
        let outcomes =
            possible.map(|(value, it)| (it, Some(stored(whole(value, &row.span))))).collect_vec();
        self.typer.spend(outcomes.len() as u64, span)?;
        self.graph.assign_one_of(var, outcomes, span);
        Ok(())
    }

    /// Rejection sampling with rational coins. A walk starts at the mode `m = floor(rate)` and moves
    /// away from it. It steps to a neighbour with the ratio of the two Poisson probabilities, stops
    /// with probability `1 / (m + 2)`, and otherwise starts again. So it stops at each value in
    /// proportion to that value's probability. The ratios are below `1 - 1 / (m + 2)` but at the
    /// mode, where all three moves get a third of their weight.
    fn poisson(
        &mut self,
        var: VarId,
        rate: &AstExpr,
        stored: impl Fn(Expr) -> Expr,
        span: &Span,
    ) -> Result<(), Diagnostic> {
        use BinaryOp::{Add, Div, Gt, Lt, Max, Sub};
        let of = |op, left: &Expr, right: &Expr| {
            folded(Expr::binary(op, left.clone(), right.clone(), span))
        };
        let [zero, one, two, three] = [0, 1, 2, 3].map(|it| whole(it, span));
        let rate = self.typer.number(rate)?;
        let rate = rate.constant(|_| None).map_or(rate, |it| Expr::number(it, span));
        self.typer.spend(24 * extent(&rate).0, span)?;
        let mode = folded(Expr::unary(UnaryOp::Floor, rate.clone(), span));
        let drawn = self.graph.temporary("_draw", Type::Nat, span);
        let succeeded = self.graph.temporary("_success", Type::Bool, span);
        let at = Expr::variable(drawn, span);

        let is_negative = of(Lt, &rate, &zero);
        let start = match is_negative == zero {
            true => mode.clone(),
            false => mode.clone().unless(is_negative, "the rate of `poisson` is negative", span),
        };
        self.graph.assign(drawn, start, span);
        let goes_on = Expr::unary(UnaryOp::Not, Expr::variable(succeeded, span), span);
        let head = self.graph.begin_loop(goes_on, true, span);
        let stop = (of(Div, &one, &of(Add, &mode, &two)), succeeded, one.clone());
        let up = (of(Div, &rate, &of(Add, &at, &one)), drawn, of(Add, &at, &one));
        let down =
            (of(Div, &at, &of(Max, &rate, &one)), drawn, of(Max, &of(Sub, &at, &one), &zero));
        let at_mode =
            [&stop, &up, &down].map(|(it, var, value)| (of(Div, it, &three), *var, value.clone()));
        let mut joined = Vec::new();
        for (side, moves) in
            [(Some(Gt), &[stop.clone(), up][..]), (Some(Lt), &[stop, down]), (None, &at_mode)]
        {
            let elsewhere = side.map(|side| self.graph.branch(of(side, &at, &mode), span));
            let rest = moves.iter().fold(one.clone(), |rest, (it, ..)| of(Sub, &rest, it));
            let moves = moves.iter().cloned().chain([(rest, drawn, mode.clone())]).collect_vec();
            let branches = moves.iter().map(|(it, ..)| (it.clone(), LATER)).collect();
            let trial = self.graph.push(Instruction::Random { branches }, span);
            for (position, (_, var, value)) in moves.into_iter().enumerate() {
                self.graph.resume((trial, position));
                self.graph.assign(var, value, span);
                joined.append(&mut self.graph.exits);
            }
            self.graph.exits.extend(elsewhere);
        }
        self.graph.exits = joined;
        self.graph.end_loop(head);
        self.graph.assign(var, stored(at), span);
        [succeeded, drawn].into_iter().for_each(|it| self.graph.reset(it, span));
        Ok(())
    }
}

/// A type that surely holds every draw, and so every sum of them.
fn summand_type(distribution: &AstDistribution) -> Type {
    let is_natural =
        |value: &AstExpr| matches!(&value.kind, AstExprKind::Number(n) if n.is_integer());
    match distribution {
        AstDistribution::Bernoulli(_)
        | AstDistribution::Geometric(_)
        | AstDistribution::Poisson(_)
        | AstDistribution::Row(_) => Type::Nat,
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
