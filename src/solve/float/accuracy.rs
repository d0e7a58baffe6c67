//! When a rough solution is good enough.

/// Numbers below this are only bounded from above.
pub(super) const FLOOR: f64 = 1e-220;
/// Changes below this share of a number are rounding noise.
pub(super) const NOISE: f64 = 8.0 * f64::EPSILON;

/// What change of a state's number is too small to matter.
#[derive(Clone, Copy)]
pub(super) struct Accuracy<'a> {
    pub relative: f64,
    /// Added for each state, unless it is empty.
    pub absolute: &'a [f64],
}

impl Accuracy<'_> {
    pub fn relative(relative: f64) -> Self {
        Self { relative, absolute: &[] }
    }

    #[inline]
    pub fn slack(&self, state: usize, size: f64) -> f64 {
        self.relative * size + self.absolute.get(state).unwrap_or(&(FLOOR / 16.0))
    }
}

/// Arithmetic on subnormal doubles is slow.
#[inline]
pub(super) fn flushed(value: f64) -> f64 {
    if value.abs() < 1e-30 * FLOOR { 0.0 } else { value }
}
