//! Lowers `query { A }` to a loop that runs `A` until no observation in it fails.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::builder::LATER;
use super::context::{Lowering, Nested, Retry, whole};
use super::{Expr, Instruction, NodeId, Type, VarId};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::Statement;

impl Lowering<'_> {
    pub fn observe(&mut self, guard: Expr, span: &Span) {
        let Some(retry) = &mut self.retry else {
            self.graph.push(Instruction::Observe { guard, next: LATER }, span);
            return;
        };
        let fails = self.graph.branch(guard, span);
        let holds = self.graph.resume(fails);
        self.graph.assign(retry.failed, whole(1, span), span);
        retry.exits.extend(std::mem::replace(&mut self.graph.exits, holds));
    }

    pub fn retry(&mut self, body: &[Statement], span: &Span) -> Result<(), Diagnostic> {
        let failed = self.graph.temporary("_retry", Type::Bool, span);
        self.graph.assign(failed, whole(1, span), span);
        let head = self.graph.begin_loop(Expr::variable(failed, span), true, span);
        self.graph.assign(failed, whole(0, span), span);
        let outer = self.retry.replace(Retry { failed, exits: Vec::new() });
        self.sequence(body)?;
        let failures =
            std::mem::replace(&mut self.retry, outer).map(|retry| retry.exits).unwrap_or_default();

        // A failed run gets back the values that the block can tell, and 0 in place of the others.
        let mut copies = Vec::new();
        if !failures.is_empty() {
            let written = self.written_since(head, failed);
            self.typer.spend(3 * written.len() as u64, span)?;
            let successes = std::mem::replace(&mut self.graph.exits, failures);
            for (var, matters) in written {
                let copy = (matters && !self.graph.is_idle(var)).then(|| {
                    let variable = &self.graph.variables[var.0];
                    self.graph.fresh(&format!("_old_{}", variable.name), variable.ty, span)
                });
                copies.extend(copy.map(|copy| (copy, Expr::variable(var, span))));
                self.graph.assign(
                    var,
                    copy.map_or(whole(0, span), |it| Expr::variable(it, span)),
                    span,
                );
            }
            self.graph.exits.extend(successes);
        }
        self.graph.end_loop(head);
        self.graph.insert(head, copies.clone(), span);
        copies.into_iter().for_each(|(copy, _)| self.graph.assign(copy, whole(0, span), span));
        self.graph.release(failed);
        Ok(())
    }

    /// The variables but `failed` that the nodes after `head` write. Each comes with whether its
    /// earlier value matters: whether a run can read it, or get to an open edge, before it writes it.
    fn written_since(&self, head: NodeId, failed: VarId) -> Vec<(VarId, bool)> {
        let first = head.0 + 1;
        let nodes = &self.graph.nodes[first..];
        let written = nodes.iter().filter_map(|node| node.instruction.written());
        let written = written.filter(|&var| var != failed).sorted().dedup().collect_vec();
        let mut matters = FixedBitSet::with_capacity(written.len());
        // For each node, the variables that may still have their earlier values there.
        let mut arriving = BTreeMap::from([(first, FixedBitSet::from_iter(0..written.len()))]);
        let open: rustc_hash::FxHashSet<_> =
            self.graph.exits.iter().map(|(node, _)| node.0).collect();
        for (node, at) in nodes.iter().zip(first..) {
            let Some(mut untouched) = arriving.remove(&at) else { continue };
            for expr in node.instruction.expressions() {
                expr.for_each_var(|var| {
                    matters.extend(written.binary_search(&var).ok().filter(|&it| untouched[it]))
                });
            }
            if let Some(Ok(index)) =
                node.instruction.written().map(|var| written.binary_search(&var))
            {
                untouched.remove(index);
            }
            if open.contains(&at) {
                matters.union_with(&untouched);
            }
            // An edge back to a loop brings nothing that the way into it did not.
            for next in
                node.instruction.successors().into_iter().filter(|&it| it != LATER && it.0 > at)
            {
                arriving.entry(next.0).or_default().union_with(&untouched);
            }
        }
        written.into_iter().enumerate().map(|(index, var)| (var, matters[index])).collect()
    }
}
