//! Finds the likely frontier states by their true probability, in a model that is deep and wide.
//!
//! Where many paths meet, most of a state's mass arrives after its expansion, and estimates that
//! miss it fall off far too fast with depth. A wave follows the distribution from the initial state
//! one step at a time, and drops what is below a threshold. The next wave has a lower one.

use crate::model::{Model, StateId};

const FIRST_THRESHOLD: f64 = 1e-6;
const LAST_THRESHOLD: f64 = 1e-100;
const THRESHOLD_STEP: f64 = 10.0;
/// All waves together may pass each edge so often. In cycles they would go round and round.
const PASSES: usize = 16;
/// So many edges may be passed with no frontier state in sight. No limit is watched meanwhile.
const MAX_IDLE_EDGES: usize = 1 << 23;

pub(super) struct Waves {
    threshold: f64,
    /// Where the wave is now, with the mass there.
    crest: Vec<(StateId, f64)>,
    /// So many of those have been looked at.
    seen: usize,
    /// By state, and all 0 between two steps.
    arriving: Vec<f64>,
    passed: usize,
}

impl Waves {
    pub fn new() -> Self {
        Self {
            threshold: FIRST_THRESHOLD,
            crest: Vec::new(),
            seen: 0,
            arriving: Vec::new(),
            passed: 0,
        }
    }

    /// The states of the crest that have not been looked at.
    pub fn unseen(&mut self) -> impl Iterator<Item = StateId> {
        self.crest[self.seen..].iter().map(|it| it.0).inspect(|_| self.seen += 1)
    }

    /// Moves on until the crest has a state that `is_open`. Returns `false` if waves do not pay.
    pub fn advance(
        &mut self,
        model: &Model,
        probabilities: &[f64],
        is_open: impl Fn(StateId) -> bool,
    ) -> bool {
        let most = (PASSES * model.edge_count()).min(self.passed + MAX_IDLE_EDGES);
        self.arriving.resize(model.state_count(), 0.0);
        while self.passed < most && self.threshold > LAST_THRESHOLD {
            self.step(model, probabilities);
            if self.crest.iter().any(|it| is_open(it.0)) {
                return true;
            }
        }
        false
    }

    fn step(&mut self, model: &Model, probabilities: &[f64]) {
        let mut reached = Vec::with_capacity(2 * self.crest.len());
        for (state, mass) in self.crest.drain(..) {
            let (edges, choices) = (model.edges_from(state), model.choices(state).len());
            self.passed += edges.len();
            for edge in edges {
                let total = &mut self.arriving[edge.target as usize];
                reached.extend((*total == 0.0).then_some(edge.target));
                *total += mass * probabilities[edge.weight as usize] / choices as f64;
            }
        }
        let taken =
            reached.into_iter().map(|it| (it, std::mem::take(&mut self.arriving[it as usize])));
        self.crest.extend(taken.filter(|it| it.1 >= self.threshold));
        if self.crest.is_empty() {
            self.crest.push((Model::INITIAL, 1.0));
            self.threshold /= THRESHOLD_STEP;
        }
        self.seen = 0;
    }
}
