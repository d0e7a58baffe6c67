//! How fast an iteration converges.

use super::accuracy::Accuracy;

/// What a sweep left to do.
#[derive(Clone, Copy, Default)]
pub(super) struct Left {
    total: f64,
    /// The greatest change, as a multiple of one that does not matter.
    excess: f64,
}

impl Left {
    #[inline]
    pub fn add(&mut self, change: f64, slack: f64) {
        self.total += change;
        if change > self.excess * slack {
            self.excess = (change / slack).min(1e20);
        }
    }
}

/// Of the sweeps of one solve.
pub(super) struct Progress {
    sweeps: Vec<Left>,
    /// Whether a proof has to follow, which takes about as long again.
    awaits_proof: bool,
    /// Whether a Krylov method has had its turn.
    pub is_accelerated: bool,
}

impl Progress {
    /// Only the solves within a proof ask for an absolute accuracy.
    pub fn toward(accuracy: Accuracy) -> Self {
        Self {
            sweeps: Vec::new(),
            awaits_proof: accuracy.absolute.is_empty(),
            is_accelerated: false,
        }
    }

    /// Takes note of a Krylov solve.
    pub fn accelerated(&mut self) {
        self.sweeps.clear();
        self.is_accelerated = true;
    }

    /// Takes note of a sweep.
    pub fn is_finished(&mut self, left: Left) -> bool {
        self.sweeps.push(left);
        left.excess <= 1.0
    }

    pub fn is_measured(&self) -> bool {
        self.sweeps.len() >= 6
    }

    /// A guess. Runs that drift through a component are slow to leave only at first, so the rate is
    /// trusted only so far.
    pub fn sweeps_to_come(&self) -> usize {
        let recent = &self.sweeps[self.sweeps.len() / 2..];
        let (first, last) = (recent[0], recent[recent.len() - 1]);
        let rate = (first.total / last.total).ln() / (recent.len() - 1) as f64;
        let solves = if self.awaits_proof { 2.0 } else { 1.0 };
        let sweeps =
            if rate > 0.0 { (solves * last.excess.ln() / rate) as usize } else { usize::MAX };
        // At the level of noise there is no rate to go by.
        sweeps.clamp(self.sweeps.len() / 2, 32 * self.sweeps.len())
    }
}
