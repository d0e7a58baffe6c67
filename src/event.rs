//! What a [`Checker`](crate::Checker) tells its caller while it works.

use std::fmt;

use indicatif::HumanBytes;

use crate::cfg::Property;
use crate::diagnostic::Diagnostic;
use crate::number::{Bounds, Notation, counted, percent};
use crate::outcome::Outcome;
use crate::reduce::Finding;

/// Something that [`Checker::on_event`](crate::Checker::on_event) hears of.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// How the work stands. This may come thousands of times a second.
    Progress(&'a Progress<'a>),
    /// What a reduction did, or why it did not.
    Finding(&'a Finding),
    /// A sentence on the variables that make a growing model large. At a limit it comes as a note.
    Growth(&'a str),
    /// A warning or a note. Errors are returned instead.
    Diagnostic(&'a Diagnostic),
    /// One outcome of a check, as soon as it is known.
    Outcome(&'a Outcome),
}

/// How the work stands. It prints as one line.
#[derive(Debug)]
pub struct Progress<'a> {
    states: usize,
    activity: Activity<'a>,
}

#[derive(Debug)]
pub(crate) enum Activity<'a> {
    Checking { property: &'a Property, bounds: Option<(&'a Bounds, Notation)> },
    Unrolling { max_states: Option<usize> },
    Writing { bytes: usize },
    Splitting { coverage: f64, goal: f64, boxes: usize },
}

impl Progress<'_> {
    /// The number of states so far.
    pub fn states(&self) -> usize {
        self.states
    }

    /// How much of the present stage is done, from 0 to 1, if its end is known.
    pub fn share(&self) -> Option<f64> {
        match self.activity {
            Activity::Unrolling { max_states } => Some(self.states as f64 / max_states? as f64),
            Activity::Splitting { coverage, goal, .. } => Some((coverage / goal).min(1.0)),
            Activity::Checking { .. } | Activity::Writing { .. } => None,
        }
    }
}

impl fmt::Display for Progress<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let states = counted(self.states, "state");
        match self.activity {
            Activity::Checking { property, bounds: None } => write!(f, "{states}  {property}"),
            Activity::Checking { property, bounds: Some((bounds, notation)) } => {
                write!(f, "{states}  {}  {property}", notation.bounds(bounds))
            }
            Activity::Unrolling { .. } => f.write_str(&states),
            Activity::Writing { bytes } => write!(f, "writing, {}", HumanBytes(bytes as u64)),
            Activity::Splitting { coverage, boxes, .. } => {
                write!(f, "{} decided  {}  {states}", percent(coverage), counted(boxes, "box"))
            }
        }
    }
}

/// The caller's callback, which every stage of a job shares.
#[derive(Clone, Copy)]
pub(crate) struct Observer<'a>(pub &'a dyn Fn(Event));

impl Observer<'_> {
    pub fn tell(self, event: Event) {
        self.0(event);
    }

    /// Progress on a property that has no bounds yet.
    pub fn checking(self, states: usize, property: &Property) {
        self.progress(states, Activity::Checking { property, bounds: None });
    }

    pub fn progress(self, states: usize, activity: Activity) {
        self.tell(Event::Progress(&Progress { states, activity }));
    }
}
