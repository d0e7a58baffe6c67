//! Keeps only `x % m` of a variable of which nothing else is ever seen.
//!
//! Sound because congruence modulo `m` is kept by sums, differences, rounding and products of whole
//! numbers, and a quotient by `d` keeps it modulo `m / d`. So it is enough that every read of the
//! variable leads through these alone to a remainder, or to another such variable. No assignment
//! to it may be able to break its type, as the remainder would hide that. A subtraction that stops
//! at 0 is no difference.

use fixedbitset::FixedBitSet;
use num_traits::{Signed, ToPrimitive};

use super::draft::{Alteration, Draft};
use super::edit::{Editor, assignment};
use super::keep::Keep;
use super::pass::{Finding, Pass, names};
use super::ranges::{Range, Ranges};
use super::reads::{MAX_PERIOD, common_period};
use crate::cfg::{BinaryOp, Expr, ExprKind, Graph, Instruction, UnaryOp, VarId};
use crate::number::integer;

pub(super) struct Remainder;

impl Pass for Remainder {
    fn name(&self) -> &'static str {
        "remainder"
    }

    fn preserves(&self) -> Keep {
        Keep::all()
    }

    fn run(&self, draft: &mut Draft) -> Vec<Finding> {
        let Some(post) = &draft.post else { return Vec::new() };
        let found = moduli(draft.graph(), Some(post), draft.ranges());
        let mut findings = Vec::new();
        let refused = found.wanted.ones().filter(|&var| found.moduli[var].is_none());
        let refused = names(draft.graph(), refused);
        if !refused.is_empty() {
            findings.push(self.refused(format!("more than a remainder matters of {refused}")));
        }
        let (reduced, moduli) = (Vec::from_iter(found.reduced()), found.moduli);
        if reduced.is_empty() {
            return findings;
        }
        for (var, modulus) in reduced {
            let change = format!("keeps only its remainder by {modulus}");
            findings.push(self.fired(format!("{} {change}", draft.graph()[var].name)));
            draft.altered.push(Alteration { var, suffix: "mod", change });
        }
        let mut editor = Editor::new(draft.graph_mut());
        for id in editor.graph.ids() {
            let node = &mut editor.graph[id];
            let Some(var) = node.instruction.written() else { continue };
            let Some(modulus) = moduli[var.0] else { continue };
            let reduced = |value: Expr| {
                let span = value.span.clone();
                Expr::binary(BinaryOp::Mod, value, Expr::number(integer(modulus), &span), &span)
            };
            if let Instruction::Assign { value, .. } = &mut node.instruction {
                *value = reduced(value.clone());
            } else {
                let drawn = reduced(Expr::variable(var, &node.span));
                editor.interpose(id, |next| assignment(var, drawn, next));
            }
        }
        editor.finish();
        findings
    }
}

/// What matters of each variable: its remainder by this number, or with `None` all of it.
pub(super) struct Moduli<'a> {
    moduli: Vec<Option<u64>>,
    /// The variables that would gain from a remainder that is taken of them.
    wanted: FixedBitSet,
    /// Those of which more matters than when their assignments were last looked at.
    open: Vec<VarId>,
    ranges: &'a Ranges,
}

/// A backward analysis, like that of live variables.
pub(super) fn moduli<'a>(graph: &Graph, post: Option<&Expr>, ranges: &'a Ranges) -> Moduli<'a> {
    let count = graph.variables.len();
    let wanted = FixedBitSet::with_capacity(count);
    let mut this = Moduli { moduli: vec![Some(1); count], wanted, open: Vec::new(), ranges };
    let mut values = vec![Vec::new(); count];
    post.inspect(|post| this.demand(post, None));
    for id in graph.ids() {
        let instruction = &graph[id].instruction;
        let Instruction::Assign { var, value, .. } = instruction else {
            instruction.expressions().into_iter().for_each(|expr| this.demand(expr, None));
            continue;
        };
        values[var.0].push(value);
        let ty = Range::of_type(graph[*var].ty);
        if ranges.may_fail[id.0] && !ranges.anywhere(value).is_within(ty) {
            this.raise(*var, None);
        }
    }
    this.open.extend((0..count).map(VarId));
    this.settle(&values);
    // A variable that nothing reads is left as it is, and so needs its operands whole.
    for var in (0..count).map(VarId) {
        if this.moduli[var.0] == Some(1) {
            this.raise(var, None);
        }
    }
    this.settle(&values);
    this
}

impl Moduli<'_> {
    pub fn reduced(&self) -> impl Iterator<Item = (VarId, u64)> {
        self.moduli.iter().enumerate().filter_map(|(var, modulus)| Some((VarId(var), (*modulus)?)))
    }

    /// Passes on what matters of each open variable to the `values` that it is assigned.
    fn settle(&mut self, values: &[Vec<&Expr>]) {
        while let Some(var) = self.open.pop() {
            values[var.0].iter().for_each(|value| self.demand(value, self.moduli[var.0]));
        }
    }

    /// Notes that so much of the value of `expr` matters.
    fn demand(&mut self, expr: &Expr, modulus: Option<u64>) {
        let ranges = self.ranges;
        let is_whole = |expr| ranges.anywhere(expr).whole;
        let whole_constant = |expr| ranges.constant(expr).filter(|it| it.is_integer());
        match &expr.kind {
            ExprKind::Var(var) => self.raise(*var, modulus),
            ExprKind::Unary(op, operand) => {
                let keeps_steps = matches!(op, UnaryOp::Neg | UnaryOp::Floor | UnaryOp::Ceil);
                self.demand(operand, modulus.filter(|_| keeps_steps))
            }
            ExprKind::Binary(op, left, right) => {
                let sides = match op {
                    BinaryOp::Add | BinaryOp::Sub => [modulus; 2],
                    BinaryOp::Mul => [modulus.filter(|_| is_whole(left) && is_whole(right)); 2],
                    BinaryOp::Div => {
                        let divisor = whole_constant(right).and_then(|it| it.abs().to_u64());
                        let product =
                            modulus.zip(divisor).and_then(|(own, its)| own.checked_mul(its));
                        [product.filter(|it| (1..=MAX_PERIOD).contains(it)), None]
                    }
                    BinaryOp::Pow => {
                        let is_natural =
                            || whole_constant(right).is_some_and(|it| !it.is_negative());
                        [modulus.filter(|_| is_whole(left) && is_natural()), None]
                    }
                    BinaryOp::Mod => {
                        let divisor = whole_constant(right).and_then(|it| it.abs().to_u64());
                        [divisor.filter(|it| (2..=MAX_PERIOD).contains(it)), None]
                    }
                    _ => [None; 2],
                };
                self.demand(left, sides[0]);
                self.demand(right, sides[1]);
            }
            _ => expr.operands().for_each(|operand| self.demand(operand, None)),
        }
    }

    fn raise(&mut self, var: VarId, modulus: Option<u64>) {
        let (known, range) = (self.moduli[var.0], self.ranges.overall[var.0]);
        // The variable loses its name in exports, which a small gain is not worth.
        let pays =
            |modulus: &u64| *modulus == 1 || range.whole && range.size() > 2.0 * *modulus as f64;
        if modulus.is_some_and(|it| it > 1 && pays(&it)) {
            self.wanted.insert(var.0);
        }
        let both = known.zip(modulus).and_then(|(known, new)| common_period(known, new));
        self.moduli[var.0] = both.filter(pays);
        if self.moduli[var.0] != known {
            self.open.push(var);
        }
    }
}
