//! How close the bounds of one component are to be, and whether they are.

/// Shares of the value.
#[derive(Clone, Copy)]
pub(super) struct Tolerance {
    /// Errors add up over the components, so iteration aims well below the precision.
    pub aim: f64,
    /// What is put up with if better bounds would take a slower method.
    pub most: f64,
}

impl Tolerance {
    pub fn of(precision: f64) -> Self {
        let precision = precision.min(1e-4);
        Self { aim: (precision / 128.0).max(1e-14), most: (precision / 8.0).max(1e-14) }
    }
}

/// Enclosures for the states of a component.
pub(super) struct Proved<T> {
    pub numbers: Vec<T>,
    /// Whether some are wide because of the range or the precision of doubles.
    pub is_short: bool,
}
