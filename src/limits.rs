//! When long work has to stop, and why it did.

use std::fmt;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// Why unrolling ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Stop {
    /// No frontier is left, and the answer is finished.
    Complete,
    /// The threshold is proved or refuted.
    Decided,
    /// The bounds are as close as was asked.
    Precision,
    /// The bounds cannot meet, but the frontier has next to no mass and they are at rest.
    Negligible,
    /// No frontier is left, but rounding keeps the bounds apart, and fractions would take too long.
    Rounding,
    /// The whole frontier lies past the depth limit.
    Depth,
    /// The state limit was reached.
    States,
    /// The time limit was reached.
    Time,
    /// The memory limit was reached.
    Memory,
    /// The interrupt flag was raised.
    Interrupt,
}

impl Stop {
    /// Whether states, time, memory or the user's patience ran out.
    pub(crate) fn is_resource_limit(self) -> bool {
        matches!(self, Self::States | Self::Time | Self::Memory | Self::Interrupt)
    }
}

/// A sentence for a report, without its full stop.
impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Complete => "The model is complete",
            Self::Decided => "A part of the model decides this",
            Self::Precision => "The bounds are within the precision",
            Self::Negligible => "What is left to unroll has negligible probability",
            Self::Rounding => {
                "The model is complete, but rounding keeps the bounds apart; `--exact` goes on"
            }
            Self::Depth => "Stopped at the depth limit",
            Self::States => "Stopped at the state limit",
            Self::Time => "Stopped at the time limit",
            Self::Memory => "Stopped at the memory limit",
            Self::Interrupt => "Interrupted",
        })
    }
}

/// Limits on time and memory, and a flag that interrupts the work. The default has no limits.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    deadline: Option<Instant>,
    memory: Option<usize>,
    interrupt: Arc<AtomicBool>,
    threads: Option<NonZeroUsize>,
}

impl Limits {
    /// Stops once `timeout` has passed, counted from now.
    #[must_use]
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.deadline = Instant::now().checked_add(timeout);
        self
    }

    /// Stops before the process's resident memory passes `bytes`.
    #[must_use]
    pub fn with_memory(mut self, bytes: usize) -> Self {
        self.memory = Some(bytes);
        self
    }

    /// Stops once another thread sets `flag`.
    #[must_use]
    pub fn with_interrupt(mut self, flag: Arc<AtomicBool>) -> Self {
        self.interrupt = flag;
        self
    }

    /// Works on at most `threads` threads. The default is one for each core. Results do not depend on it.
    #[must_use]
    pub fn with_threads(mut self, threads: NonZeroUsize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// How many threads may work at once.
    pub fn threads(&self) -> NonZeroUsize {
        static CORES: OnceLock<NonZeroUsize> = OnceLock::new();
        let cores = || std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        self.threads.unwrap_or_else(|| *CORES.get_or_init(cores))
    }

    /// The same limits, but with only `share` of the time that is left.
    pub(crate) fn with_share_of_time(&self, share: f64) -> Self {
        match self.time_left() {
            Some(left) => self.clone().with_timeout(left.mul_f64(share)),
            None => self.clone(),
        }
    }

    /// The time until the deadline, if there is one.
    pub(crate) fn time_left(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }

    /// Lowers the interrupt flag, for work that follows on what was interrupted.
    pub(crate) fn forget_interrupt(&self) {
        self.interrupt.store(false, Ordering::Relaxed);
    }

    /// Fails if a limit is reached, or less than `time` is left.
    pub(crate) fn poll_ahead(&self, time: Duration) -> Result<(), Stop> {
        self.poll(0)?;
        if self.time_left().is_some_and(|left| left < time) { Err(Stop::Time) } else { Ok(()) }
    }

    /// Fails if a limit is reached, or would be with `reserve` more bytes. It takes microseconds;
    /// inner loops go through a [`Meter`].
    pub(crate) fn poll(&self, reserve: usize) -> Result<(), Stop> {
        if self.is_interrupted() {
            return Err(Stop::Interrupt);
        }
        if self.time_left().is_some_and(|left| left.is_zero()) {
            return Err(Stop::Time);
        }
        let resident = || memory_stats::memory_stats().map_or(0, |usage| usage.physical_mem);
        match self.memory {
            Some(limit) if resident().saturating_add(reserve) > limit => Err(Stop::Memory),
            _ => Ok(()),
        }
    }
}

/// Counts work, and looks at the limits every millisecond or so.
pub(crate) struct Meter<'a> {
    limits: &'a Limits,
    since_poll: usize,
    /// The work between two looks at the limits.
    interval: usize,
    /// The work that may still be done.
    budget: usize,
    /// Bytes to keep free for what comes after this work.
    pub reserve: usize,
    /// How long the work may go on past the deadline or an interrupt.
    grace: Duration,
    /// The limit that was passed, and when the grace ends.
    overdue: Option<(Stop, Instant)>,
}

impl<'a> Meter<'a> {
    const POLL_INTERVAL: usize = 1 << 16;

    pub fn new(limits: &'a Limits) -> Self {
        Self::with_budget(limits, usize::MAX)
    }

    /// A meter that also stops, with [`Stop::Time`], after about `budget` units of work.
    pub fn with_budget(limits: &'a Limits, budget: usize) -> Self {
        let (interval, grace) = (Self::POLL_INTERVAL, Duration::ZERO);
        Self { limits, since_poll: 0, interval, budget, reserve: 0, grace, overdue: None }
    }

    /// Lets a test choose the stage at which a deadline that has passed is noticed.
    #[cfg(test)]
    pub fn with_interval(self, interval: usize) -> Self {
        Self { interval, ..self }
    }

    /// Lets work go on for a moment past the deadline or an interrupt, to hand in what it has.
    /// What may take long has to ask [`Meter::on_time`].
    pub fn with_grace(self, grace: Duration) -> Self {
        Self { grace, ..self }
    }

    /// Fails once the time of grace has begun.
    pub fn on_time(&self) -> Result<(), Stop> {
        self.overdue.map_or(Ok(()), |(stop, _)| Err(stop))
    }

    /// Whether the time of grace is running.
    pub fn is_in_grace(&mut self) -> bool {
        !self.is_exhausted() && self.poll().is_ok() && self.overdue.is_some()
    }

    pub fn limits(&self) -> &'a Limits {
        self.limits
    }

    /// What is left of the budget.
    #[inline]
    pub fn work_left(&self) -> usize {
        self.budget.saturating_sub(self.since_poll)
    }

    pub fn is_exhausted(&self) -> bool {
        self.budget == 0
    }

    /// Whether `bytes` more would fit into memory.
    pub fn has_room_for(&self, bytes: usize) -> bool {
        self.limits.poll(bytes) != Err(Stop::Memory)
    }

    /// Records `work`, in units of about one operation on machine numbers with its bookkeeping.
    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<(), Stop> {
        self.since_poll += work;
        if self.since_poll < self.interval {
            return Ok(());
        }
        self.budget = self.budget.saturating_sub(std::mem::take(&mut self.since_poll));
        if self.is_exhausted() { Err(Stop::Time) } else { self.poll() }
    }

    fn poll(&mut self) -> Result<(), Stop> {
        match (self.limits.poll(self.reserve), self.overdue) {
            (Err(Stop::Memory), _) => Err(Stop::Memory),
            (_, Some((stop, end))) => {
                if Instant::now() < end {
                    Ok(())
                } else {
                    Err(stop)
                }
            }
            (Err(stop), None) if !self.grace.is_zero() => {
                self.overdue = Some((stop, Instant::now() + self.grace));
                Ok(())
            }
            (polled, None) => polled,
        }
    }
}
