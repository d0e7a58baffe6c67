//! Orders the statements of each block so that few variables are live at a time: it draws late and
//! observes early. This is variable elimination (Zhang and Poole 1994), done on the program.
//!
//! Two statements may change places if neither writes what the other reads or writes, or both only
//! add to it (or the like); independent draws then commute by Fubini's theorem. But
//! - a draw never crosses a nondeterministic choice, as the scheduler would see more or less;
//! - what may diverge or fail never crosses an observation or its like, as each ends a run in its
//!   own way, and the first one counts;
//! - nothing overtakes what may diverge, since the proof that it cannot fail may rest on that.
//!
//! For the same reason such proofs here ignore the observations.

mod block;
mod cases;
mod fission;
mod plan;
mod prefix;
mod regroup;
mod rename;
mod search;
mod statement;
mod tasks;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::draft::{Alteration, Draft};
use super::keep::Keep;
use super::pass::{Finding, Pass, names};
use crate::cfg::{Instruction, VarId};
use crate::number::counted;
pub(super) use cases::Cases;
use plan::{Plan, Summary};
use statement::{Effects, bits};

/// From this cost on it is tried whether a looser form of the program has a better order.
const COSTLY: f64 = 1024.0;
/// That form has more variables and more branches, so it has to promise this much less.
const LOOSE_GAIN: f64 = 8.0;

/// With at most so many bits live at a time, a program of so many nodes is unrolled sooner than ordered.
const NARROW: f64 = 5.0;
const LONG: usize = 1 << 12;

pub(super) struct Schedule;

impl Pass for Schedule {
    fn name(&self) -> &'static str {
        "schedule"
    }

    fn preserves(&self) -> Keep {
        Keep::all() - Keep::DRAWS - Keep::CHOICES
    }

    fn run(&self, draft: &mut Draft) -> Vec<Finding> {
        if is_long_and_narrow(draft) {
            return vec![self.refused("few values are live at a time as it is".into())];
        }
        let (mut plan, mut findings) = (Plan::of(draft), Vec::new());
        if let Some(Loosened { plan: better, renamed, cuts }) = Loosened::of(draft, &plan.summary) {
            plan = better;
            if !renamed.is_empty() {
                let names = names(draft.graph(), renamed.iter().map(|var| var.0));
                findings.push(self.fired(format!("has a variable for each use of {names}")));
            }
            findings.extend(
                (cuts > 0)
                    .then(|| self.fired(format!("cuts {} apart", counted(cuts, "branching")))),
            );
            let results = draft.results();
            let alteration =
                |var| Alteration { var, suffix: "reset", change: "has stand-ins".into() };
            draft.altered.extend(renamed.into_iter().filter(|var| !results[var.0]).map(alteration));
        }
        let Summary { reordered, splits, obstacles, .. } = plan.summary;
        if let Some((graph, post)) = plan.program {
            let mut text = format!("reorders {}", counted(reordered, "statement"));
            if splits > 0 {
                text += &format!(", after splitting {}", counted(splits, "expression"));
            }
            findings.push(self.fired(text));
            (*draft.graph_mut(), draft.post) = (graph, post);
        }
        let reasons = [
            (Effects::CHOOSES, "draws stay on their side of a nondeterministic choice"),
            (Effects::MAY_DIVERGE, "observations stay on their side of what may not terminate"),
            (Effects::MAY_FAIL, "observations stay on their side of what may end in an error"),
        ];
        let reasons = reasons.into_iter().filter(|(effect, _)| obstacles.contains(*effect));
        findings.extend(reasons.map(|(_, reason)| self.refused(reason.into())));
        findings
    }
}

fn is_long_and_narrow(draft: &Draft) -> bool {
    let width =
        |live: &FixedBitSet| live.ones().map(|var| bits(draft.ranges().overall[var])).sum::<f64>();
    draft.graph().nodes.len() >= LONG && draft.liveness().iter().all(|live| width(live) <= NARROW)
}

/// A plan for the program after `rename` and `fission`.
struct Loosened {
    plan: Plan,
    renamed: Vec<VarId>,
    cuts: usize,
}

impl Loosened {
    /// `None` unless it is much better than the `plain` one.
    fn of(draft: &Draft, plain: &Summary) -> Option<Self> {
        if plain.costs.iter().all(|&cost| cost < COSTLY) {
            return None;
        }
        let mut graph = draft.graph().clone();
        let renamed = rename::rename(&mut graph, draft.liveness(), &draft.ranges().may_fail);
        let named = graph.variables.len();
        let whole = Draft::new(graph.clone(), draft.post.clone(), draft.keep, false);
        let cuts = fission::fission(&mut graph);
        let cut = Draft::new(graph, draft.post.clone(), draft.keep, false);
        // A write that is cut off from its like in the other arm leaves the old value live.
        let is_harmless = || carried(&cut).difference(&carried(&whole)).all(|var| var >= named);
        let (loose, cuts) = if cuts > 0 && is_harmless() { (&cut, cuts) } else { (&whole, 0) };
        if renamed.is_empty() && cuts == 0 {
            return None;
        }
        let plan = Plan::of(loose);
        let costs = plain.costs.iter().zip(plan.summary.costs).collect_vec();
        let is_better = costs.iter().any(|&(&old, new)| old >= COSTLY.max(LOOSE_GAIN * new))
            && costs.iter().all(|&(&old, new)| new <= COSTLY.max(2.0 * old));
        (is_better && plan.program.is_some()).then_some(Self { plan, renamed, cuts })
    }
}

/// The variables that are live at the head of some loop.
fn carried(draft: &Draft) -> FixedBitSet {
    let heads = draft.graph().instructions().positions(|it| matches!(it, Instruction::Loop { .. }));
    heads.flat_map(|head| draft.liveness()[head].ones()).collect()
}
