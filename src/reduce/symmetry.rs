//! Finds values that are only names, such as birthdays or identities. A draw then tells apart the names
//! that are in use, and follows one of the others with the mass of all.
//!
//! Sound where a group of variables gets its values from `unif`s with the same ends, from constants
//! and from each other, and is read only in `=` and `!=` among these. Swapping two values that are
//! no such constants is then a symmetry of the program (a scalarset: Ip and Dill 1996). If no live
//! variable holds either, it fixes the state, and so drawing one is as good as drawing the other.

use std::collections::BTreeMap;

use itertools::Itertools;
use num_traits::ToPrimitive;

use super::draft::{Alteration, Draft};
use super::keep::Keep;
use super::pass::{Finding, Pass, names};
use super::ranges::Ranges;
use crate::cfg::{BinaryOp, Expr, ExprKind, Graph, Instruction, NodeId, VarId};
use crate::number::{Key, Rational, integer};

/// With fewer names that are no constants, there is little to gain.
const MIN_NAMES: i64 = 4;
/// Each draw is held against all variables and constants of its group.
const MAX_GROUP: usize = 256;

pub(super) struct Symmetry;

impl Pass for Symmetry {
    fn name(&self) -> &'static str {
        "symmetry"
    }

    fn preserves(&self) -> Keep {
        Keep::all() - Keep::GRAPH - Keep::DRAWS - Keep::CHOICES
    }

    fn run(&self, draft: &mut Draft) -> Vec<Finding> {
        let has_draws =
            draft.graph().instructions().any(|it| matches!(it, Instruction::Uniform { .. }));
        let Some(post) = draft.post.as_ref().filter(|_| has_draws) else { return Vec::new() };
        let (mut findings, groups) = (Vec::new(), groups(draft.graph(), post, draft.ranges()));
        for group in groups.iter().filter(|it| it.members.len() > 1 && !it.draws.is_empty()) {
            let names = names(draft.graph(), group.members.iter().map(|var| var.0).sorted());
            match group.fixed_values(draft.graph()) {
                Ok(Some(fixed)) => {
                    group.apply(draft, &fixed);
                    findings.push(self.fired(format!("draws one new value for all in {names}")));
                }
                Ok(None) => {}
                Err(reason) => findings.push(self.refused(format!("{names} {reason}"))),
            }
        }
        findings
    }
}

/// Variables whose values meet.
#[derive(Default)]
struct Group {
    members: Vec<VarId>,
    constants: Vec<Rational>,
    /// Each with its ends, if they are constants.
    draws: Vec<(NodeId, Option<[i64; 2]>)>,
    is_numeric: bool,
}

impl Group {
    /// The values that a symmetry has to leave alone. `None` if that leaves too little.
    fn fixed_values(&self, graph: &Graph) -> Result<Option<Vec<Rational>>, &'static str> {
        if self.is_numeric {
            return Err("are not only compared for equality");
        }
        let ends = self.draws.iter().map(|it| it.1).all_equal_value().ok().flatten();
        let [low, high] = ends.ok_or("are not all drawn between the same constants")?;
        let ends = [low, high].map(integer);
        // A copy could fail for some values and not for others.
        if !self.members.iter().all(|&var| ends.iter().all(|it| graph[var].ty.admits(it))) {
            return Err("do not all take the values that are drawn");
        }
        let is_drawn = |it: &&Rational| it.is_integer() && ends[0] <= **it && **it <= ends[1];
        let fixed = self.constants.iter().filter(is_drawn).cloned().map(Key).unique().collect_vec();
        let pays = high - low + 1 - fixed.len() as i64 >= MIN_NAMES
            && self.members.len() + fixed.len() <= MAX_GROUP;
        Ok(pays.then(|| fixed.into_iter().map(|it| it.0).collect()))
    }

    fn apply(&self, draft: &mut Draft, fixed: &[Rational]) {
        for &(node, _) in &self.draws {
            let Instruction::Uniform { var, next, .. } = draft.graph()[node].instruction else {
                continue;
            };
            let (span, live) = (&draft.graph()[node].span.clone(), &draft.live()[next.0]);
            let peers = self.members.iter().filter(|&&it| it != var && live[it.0]);
            let taken = peers.map(|&it| Expr::variable(it, span));
            let taken = taken.chain(fixed.iter().map(|it| Expr::number(it.clone(), span)));
            let comparisons = taken.map(|it| (BinaryOp::Eq, it)).collect();
            draft.comparisons.insert(node, comparisons);
        }
        let change = "has one value for all that no other variable holds";
        let alteration = |&var| Alteration { var, suffix: "class", change: change.into() };
        draft.altered.extend(self.members.iter().map(alteration));
    }
}

/// What an expression may pass on as it is.
#[derive(Default)]
struct Sources<'a> {
    variables: Vec<VarId>,
    constants: Vec<&'a Rational>,
    /// Whether it may have any other value too.
    computes: bool,
}

struct Grouping {
    /// For each variable, its index into `groups`.
    places: Vec<usize>,
    groups: BTreeMap<usize, Group>,
}

fn groups(graph: &Graph, post: &Expr, ranges: &Ranges) -> Vec<Group> {
    let alone = |var: usize| Group {
        members: vec![VarId(var)],
        constants: vec![graph.variables[var].initial.clone()],
        ..Group::default()
    };
    let places = (0..graph.variables.len()).collect_vec();
    let mut grouping =
        Grouping { groups: places.iter().map(|&var| (var, alone(var))).collect(), places };
    grouping.read(post);
    for id in graph.ids() {
        let instruction = &graph[id].instruction;
        match instruction {
            Instruction::Assign { var, value, .. } => grouping.meet(Some(*var), &[value]),
            _ => instruction.expressions().into_iter().for_each(|it| grouping.read(it)),
        }
        if let Instruction::Uniform { var, low, high, .. } = instruction {
            let end =
                |it| ranges.constant(it).filter(Rational::is_integer)?.to_i32().map(i64::from);
            let ends = end(low).zip(end(high)).map(<[i64; 2]>::from);
            grouping.of(*var).draws.push((id, ends));
        }
    }
    grouping.groups.into_values().collect()
}

impl Grouping {
    fn of(&mut self, var: VarId) -> &mut Group {
        self.groups.entry(self.places[var.0]).or_default()
    }

    /// Notes that the value of `expr` is needed as a number.
    fn read(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Var(var) => self.of(*var).is_numeric = true,
            ExprKind::Binary(BinaryOp::Eq | BinaryOp::Ne, left, right) => {
                self.meet(None, &[left, right])
            }
            _ => expr.operands().for_each(|it| self.read(it)),
        }
    }

    /// Notes that the values of `exprs` are compared for equality, or written to `target`.
    fn meet(&mut self, target: Option<VarId>, exprs: &[&Expr]) {
        let mut sources = Sources { variables: Vec::from_iter(target), ..Sources::default() };
        exprs.iter().for_each(|it| self.collect(it, &mut sources));
        let Some(&first) = sources.variables.first() else { return };
        sources.variables.iter().for_each(|&other| self.join(first, other));
        let group = self.of(first);
        group.is_numeric |= sources.computes;
        if !group.is_numeric {
            group.constants.extend(sources.constants.into_iter().cloned());
        }
    }

    fn collect<'a>(&mut self, expr: &'a Expr, sources: &mut Sources<'a>) {
        match &expr.kind {
            ExprKind::Var(var) => sources.variables.push(*var),
            ExprKind::Number(value) => sources.constants.push(value),
            ExprKind::Select(select) if select.table.entries.len() <= MAX_GROUP => {
                select.indices.iter().for_each(|it| self.read(it));
                select.table.entries.iter().for_each(|it| self.collect(it, sources));
            }
            _ => {
                sources.computes = true;
                self.read(expr);
            }
        }
    }

    /// The smaller group moves, so that no variable does so often.
    fn join(&mut self, first: VarId, second: VarId) {
        if self.places[first.0] == self.places[second.0] {
            return;
        }
        let is_smaller = self.of(first).members.len() < self.of(second).members.len();
        let (moving, staying) = if is_smaller { (first, second) } else { (second, first) };
        let moved = self.groups.remove(&self.places[moving.0]).unwrap_or_default();
        let place = self.places[staying.0];
        moved.members.iter().for_each(|var| self.places[var.0] = place);
        let group = self.of(staying);
        group.members.extend(moved.members);
        group.constants.extend(moved.constants);
        group.draws.extend(moved.draws);
        group.is_numeric |= moved.is_numeric;
    }
}
