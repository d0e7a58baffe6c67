//! How fast an iteration converges.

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
#[derive(Default)]
pub(super) struct Progress {
    sweeps: Vec<Left>,
    /// Whether a Krylov method has had its turn.
    pub is_accelerated: bool,
}

impl Progress {
    pub fn accelerated() -> Self {
        Self { sweeps: Vec::new(), is_accelerated: true }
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
        // The proof takes about as long again.
        let sweeps = if rate > 0.0 { (2.0 * last.excess.ln() / rate) as usize } else { usize::MAX };
        // At the level of noise there is no rate to go by.
        sweeps.clamp(self.sweeps.len() / 2, 32 * self.sweeps.len())
    }
}
