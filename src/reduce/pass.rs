//! What a reduction is, and what it may say of its work.

use std::fmt;

use itertools::Itertools;

use super::draft::Draft;
use super::keep::Keep;
use crate::cfg::{Graph, VarId};

/// One pass over the control-flow graph. Every pass keeps the value of the query exactly, for every
/// optimum, and whether that value is defined. It never takes a run that diverges for one that ends,
/// or the other way round, and so keeps a cost too.
pub(super) trait Pass: Sync {
    /// For `--reductions`. Passes that only make sense together share a name.
    fn name(&self) -> &'static str;

    /// What it keeps beyond the value. It is skipped for a consumer that needs more.
    fn preserves(&self) -> Keep;

    /// Changes the draft where the pass's soundness condition holds, and says what it did.
    fn run(&self, draft: &mut Draft) -> Vec<Finding>;

    fn fired(&self, text: String) -> Finding {
        Finding { reduction: self.name(), refused: false, text }
    }

    fn refused(&self, text: String) -> Finding {
        Finding { reduction: self.name(), refused: true, text }
    }
}

/// What a reduction removed, or why its soundness condition refused. It prints as one line.
#[derive(Clone, Debug)]
pub struct Finding {
    reduction: &'static str,
    refused: bool,
    text: String,
}

impl Finding {
    /// The name of the reduction.
    pub fn reduction(&self) -> &str {
        self.reduction
    }

    /// Whether the reduction left something alone, as changing it could be unsound or costly.
    pub fn is_refusal(&self) -> bool {
        self.refused
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let outcome = if self.refused { " refused" } else { "" };
        write!(f, "reduction {}{outcome}: {}", self.reduction, self.text)
    }
}

/// The first few names, for a finding.
pub(super) fn names(graph: &Graph, variables: impl Iterator<Item = usize>) -> String {
    const SHOWN: usize = 8;
    let names = variables.map(|var| &graph[VarId(var)].name).collect_vec();
    let shown = names.iter().take(SHOWN).join(", ");
    match names.len().saturating_sub(SHOWN) {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
