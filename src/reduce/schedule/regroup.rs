//! Splits long sums, products and conditions into steps that can each stand near their operands.
//!
//! `x := a + b + c` becomes `t := 0; t := t + a; t := t + b; t := t + c; x := t`. Sound because the
//! operator is associative and commutative, which the subtraction of `nat`s is not. The steps run
//! even where `&` or `|` would have skipped them, so none may be able to fail. `observe(a & b)`
//! becomes `observe(a); observe(b)` in any case, which skips `b` just as `&` does.

use std::collections::BTreeMap;

use itertools::Itertools;
use num_traits::ToPrimitive;

use super::statement::{Access, COMMUTATIVE, Effects, Facts, Mode, Statement, bits};
use crate::cfg::{BinaryOp, Expr, ExprKind, Instruction, Node, Type, UnaryOp, VarId, Variable};
use crate::number::{Rational, integer};
use crate::reduce::edit::{Temporaries, UNLINKED, assignment};
use crate::reduce::ranges::Range;
use crate::reduce::reads::common_period;

/// A chain is split if it reads so many variables that the block has written, with so many bits.
const MIN_VARIABLES: usize = 3;
const MIN_BITS: f64 = 4.0;
/// The analyses keep a bit for each variable at each node, so their number must not run away.
const MAX_TEMPORARIES: usize = 4096;

pub(super) struct Regrouping<'a> {
    facts: &'a Facts<'a>,
    variables: &'a mut Vec<Variable>,
    temporaries: &'a mut Temporaries,
    /// The size of each variable that the statements so far have written.
    written: BTreeMap<VarId, f64>,
    /// The chains of the statement at hand that have been split, and what stands for each.
    known: Vec<(Expr, Expr)>,
    pub statements: Vec<Statement>,
    /// How many chains have been split.
    pub splits: usize,
}

/// An operand of a chain, and whether it is subtracted.
type Term<'e> = (&'e Expr, bool);

impl<'a> Regrouping<'a> {
    pub fn new(
        facts: &'a Facts<'a>,
        variables: &'a mut Vec<Variable>,
        temporaries: &'a mut Temporaries,
    ) -> Self {
        let (written, known, statements) = (BTreeMap::new(), Vec::new(), Vec::new());
        Self { facts, variables, temporaries, written, known, statements, splits: 0 }
    }

    /// Appends `statement`, after the steps that it is split into.
    pub fn add(&mut self, statement: &Statement) {
        let (splits, mut head) = (self.splits, statement.head.clone());
        match &mut head.instruction {
            Instruction::Observe { guard, .. } => return self.observe(guard, statement),
            // Its guard is evaluated again and again.
            Instruction::Loop { .. } => {}
            instruction => {
                let target = instruction.written();
                instruction
                    .expressions_mut()
                    .into_iter()
                    .for_each(|it| *it = self.split(it, target));
            }
        }
        self.known.clear();
        self.statements.push(match &statement.origin {
            Some(origin) if self.splits > splits => self.facts.statement(origin, head),
            _ => statement.clone(),
        });
        let writes = statement.accesses.iter().filter(|(_, access)| access.mode != Mode::Read);
        self.written.extend(writes.map(|(&var, access)| (var, access.bits)));
    }

    fn observe(&mut self, guard: &Expr, statement: &Statement) {
        let conditions = guard.chain(BinaryOp::And);
        self.splits += usize::from(conditions.len() > 1);
        for condition in conditions {
            let mut effects = statement.effects;
            if self.facts.ranges.safely(condition).is_some() {
                effects.remove(Effects::MAY_FAIL);
            }
            let instruction =
                Instruction::Observe { guard: self.split(condition, None), next: UNLINKED };
            let head = Node::new(instruction, &statement.head.span);
            self.statements.push(Statement::new(head, effects));
            self.known.clear();
        }
    }

    /// `expr` with a variable for each long chain, which steps that are appended compute. What reads
    /// the `target` of an assignment stays, so that a counter remains one.
    pub fn split(&mut self, expr: &Expr, target: Option<VarId>) -> Expr {
        if !self.is_wide(expr) {
            return expr.clone();
        }
        // The probabilities of a coin are `p` and `1 - p`.
        if let Some((_, known)) = self.known.iter().take(4).find(|(chain, _)| chain == expr) {
            return known.clone();
        }
        let kind = match &expr.kind {
            ExprKind::Unary(op, operand) => {
                ExprKind::Unary(*op, self.split(operand, target).into())
            }
            ExprKind::Binary(op, left, right) => {
                let complement = *op == BinaryOp::Sub && left.kind == ExprKind::Number(integer(1));
                let own = if *op == BinaryOp::Sub { BinaryOp::Add } else { *op };
                if !complement && let Some(short) = self.split_chain(own, expr, target) {
                    self.known.insert(0, (expr.clone(), short.clone()));
                    return short;
                }
                ExprKind::Binary(
                    *op,
                    self.split(left, target).into(),
                    self.split(right, target).into(),
                )
            }
            leaf => leaf.clone(),
        };
        Expr { kind, span: expr.span.clone() }
    }

    fn written_in(&self, expr: &Expr) -> BTreeMap<VarId, f64> {
        let mut read = BTreeMap::new();
        expr.for_each_var(|var| read.extend(self.written.get(&var).map(|&bits| (var, bits))));
        read
    }

    fn is_wide(&self, expr: &Expr) -> bool {
        let read = self.written_in(expr);
        read.len() >= MIN_VARIABLES && read.values().sum::<f64>() >= MIN_BITS
    }

    fn split_chain(&mut self, op: BinaryOp, chain: &Expr, target: Option<VarId>) -> Option<Expr> {
        let (ranges, span) = (self.facts.ranges, &chain.span);
        let made = self.variables.len() - self.facts.graph.variables.len();
        if !COMMUTATIVE.contains(&op) || made >= MAX_TEMPORARIES {
            return None;
        }
        // An open parameter may only stand in a probability.
        let (moved, kept): (Vec<Term>, Vec<Term>) =
            terms(chain, op).into_iter().partition(|(term, _)| {
                !self.written_in(term).is_empty()
                    && !term.reads_parameter()
                    && target.is_none_or(|var| !term.reads(var))
            });
        let range = ranges.safely(chain).filter(|_| moved.len() >= 2)?;
        let denominator = moved
            .iter()
            .try_fold(1, |common, (term, _)| common_period(common, self.denominator(term)?));
        let (ty, scale, start) = match (op, denominator) {
            (BinaryOp::And, _) => (Type::Bool, 1, integer(1)),
            (BinaryOp::Or, _) => (Type::Bool, 1, integer(0)),
            (BinaryOp::Add, Some(scale)) => (Type::Int, scale, integer(0)),
            (BinaryOp::Add, None) if self.reads_fraction(chain) => (Type::Real, 1, integer(0)),
            (BinaryOp::Mul, Some(1)) => (Type::Int, 1, integer(1)),
            // Operands that lie beyond the range of the whole chain do not decide it.
            (BinaryOp::Min, Some(1)) => (Type::Int, 1, Rational::from_float(range.high.ceil())?),
            (BinaryOp::Max, Some(1)) => (Type::Int, 1, Rational::from_float(range.low.floor())?),
            _ => return None,
        };

        let partial = self.temporaries.add(self.variables, "_partial", ty, span);
        let size = bits(Range { whole: true, ..range.scaled(&integer(scale)) });
        let scaled = |op, expr| match scale {
            1 => expr,
            _ => Expr::binary(op, expr, Expr::number(integer(scale), span), span),
        };
        let combine = |sum, (term, is_subtracted): (Expr, bool)| {
            Expr::binary(if is_subtracted { BinaryOp::Sub } else { op }, sum, term, span)
        };
        self.step(partial, Expr::number(start, span), Mode::Write, 0.0);
        for (term, is_subtracted) in moved {
            let term = scaled(BinaryOp::Mul, self.split(term, target));
            let value = combine(Expr::variable(partial, span), (term, is_subtracted));
            self.step(partial, value, Mode::Update(op), size);
        }
        self.splits += 1;
        let kept =
            kept.into_iter().map(|(term, sign)| (self.split(term, target), sign)).collect_vec();
        let mut terms = vec![(scaled(BinaryOp::Div, Expr::variable(partial, span)), false)];
        terms.extend(kept);
        // As a balanced tree, since a chain may be longer than expressions may be deep.
        let signed = terms.into_iter().map(|(term, is_subtracted)| match is_subtracted {
            true => Expr { kind: ExprKind::Unary(UnaryOp::Neg, term.into()), span: span.clone() },
            false => term,
        });
        signed.tree_reduce(|left, right| combine(left, (right, false)))
    }

    fn step(&mut self, partial: VarId, value: Expr, mode: Mode, bits: f64) {
        let mut step = Statement::new(assignment(partial, value, UNLINKED), Effects::empty());
        step.accesses.insert(partial, Access { mode, needs_old: mode != Mode::Write, bits });
        self.statements.push(step);
    }

    /// Whether `expr` reads a variable that holds fractions, and so rules out those exports anyway.
    fn reads_fraction(&self, expr: &Expr) -> bool {
        let is_fraction = |var: &VarId| !self.facts.ranges.overall[var.0].whole;
        self.written_in(expr).keys().any(is_fraction)
    }

    /// A modest factor that makes `expr` whole. Partial sums are kept whole, as some exports need.
    fn denominator(&self, expr: &Expr) -> Option<u64> {
        let ranges = self.facts.ranges;
        let of = |number: Rational| number.denom().to_u32().map(u64::from);
        let factor = match &expr.kind {
            _ if ranges.anywhere(expr).whole => 1,
            ExprKind::Number(_) | ExprKind::Var(_) => of(ranges.constant(expr)?)?,
            ExprKind::Unary(_, operand) => self.denominator(operand)?,
            ExprKind::Binary(
                BinaryOp::Add | BinaryOp::Sub | BinaryOp::Min | BinaryOp::Max,
                left,
                right,
            ) => common_period(self.denominator(left)?, self.denominator(right)?)?,
            ExprKind::Binary(BinaryOp::Mul, left, right) => {
                self.denominator(left)? * self.denominator(right)?
            }
            ExprKind::Binary(BinaryOp::Div, left, right) => {
                self.denominator(left)?
                    * of(BinaryOp::Div.fold(&integer(1), &ranges.constant(right)?)?)?
            }
            _ => return None,
        };
        common_period(1, factor)
    }
}

fn terms(chain: &Expr, op: BinaryOp) -> Vec<Term<'_>> {
    if op != BinaryOp::Add {
        return chain.chain(op).into_iter().map(|term| (term, false)).collect();
    }
    let (mut open, mut terms) = (vec![(chain, false)], Vec::new());
    while let Some((expr, sign)) = open.pop() {
        match &expr.kind {
            ExprKind::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right) => {
                open.extend([(&**right, sign != (*op == BinaryOp::Sub)), (left, sign)])
            }
            _ => terms.push((expr, sign)),
        }
    }
    terms
}
