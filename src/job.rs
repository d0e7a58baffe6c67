//! What every job is given.

use crate::cfg::Expr;
use crate::event::{Event, Observer};
use crate::options::Options;
use crate::program::Program;
use crate::reduce::{Keep, Reduced, reduce};

#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub program: &'a Program,
    pub options: &'a Options,
    pub observer: Observer<'a>,
}

impl Job<'_> {
    /// The program made ready for `post`, by the reductions that preserve `keep`.
    pub fn reduce(self, post: Option<&Expr>, keep: Keep) -> Reduced {
        reduce(self.program.graph(), post, self.options.reductions, keep)
    }

    /// Tells the observer what the reductions did.
    pub fn explain(self, reduced: &Reduced) {
        reduced.findings.iter().for_each(|finding| self.observer.tell(Event::Finding(finding)));
    }
}
