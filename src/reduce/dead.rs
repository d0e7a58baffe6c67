//! Has the unroller reset a dead variable to 0, so that states which differ in it coincide.
//!
//! Always sound: a dead variable is written again before anything reads it.

use fixedbitset::FixedBitSet;

use super::draft::Draft;
use super::keep::Keep;
use super::pass::{Finding, Pass, names};
use crate::cfg::Instruction;

pub(super) struct Dead;

impl Pass for Dead {
    fn name(&self) -> &'static str {
        "dead"
    }

    fn preserves(&self) -> Keep {
        Keep::all()
    }

    fn run(&self, draft: &mut Draft) -> Vec<Finding> {
        let live = draft.take_liveness();
        let mut reset = FixedBitSet::with_capacity(draft.graph().variables.len());
        reset
            .extend(draft.graph().instructions().filter_map(Instruction::written).map(|var| var.0));
        let mut always_live = reset.clone();
        draft.cut_points().ones().for_each(|node| always_live.intersect_with(&live[node]));
        reset.difference_with(&always_live);
        draft.live = Some(live);
        let text = format!("resets {} where dead", names(draft.graph(), reset.ones()));
        Vec::from_iter((!reset.is_clear()).then(|| self.fired(text)))
    }
}
