//! The scale of one axis, and its ticks.

#[derive(Clone, Debug)]
pub(super) struct Axis {
    pub label: String,
    pub low: f64,
    pub high: f64,
    logarithmic: bool,
    pub ticks: Vec<(f64, String)>,
}

impl Axis {
    /// Runs from `low` to `high` exactly, with ticks at round numbers between them.
    pub fn linear(label: &str, low: f64, high: f64) -> Self {
        let (low, high) = distinct(low, high);
        let step = round_step(high - low);
        let (first, last) = ((low / step - 1e-9).ceil(), (high / step + 1e-9).floor());
        let values = (0..=(last - first) as usize).map(|index| (first + index as f64) * step);
        let ticks = values.map(|value| (value, tick_text(value, step))).collect();
        Self { label: label.to_owned(), low, high, logarithmic: false, ticks }
    }

    /// Runs from 0 to a round number that is at least `top`.
    pub fn from_zero(label: &str, top: f64) -> Self {
        let top = if top > 1e-300 { top.min(1e300) } else { 1.0 };
        let step = round_step(top);
        Self::linear(label, 0.0, (top / step - 1e-9).ceil() * step)
    }

    /// Runs between round numbers that hold `bottom`, 0 and `top`.
    pub fn around_zero(label: &str, bottom: f64, top: f64) -> Self {
        if bottom > -1e-300 {
            return Self::from_zero(label, top);
        }
        let (bottom, top) = distinct(bottom, top.max(0.0));
        let step = round_step(top - bottom);
        Self::linear(
            label,
            (bottom / step + 1e-9).floor() * step,
            (top / step - 1e-9).ceil() * step,
        )
    }

    /// Runs between the powers of ten around two counts.
    pub fn logarithmic(label: &str, low: f64, high: f64) -> Self {
        let first = low.max(1.0).log10().floor() as i32;
        let last = (high.max(1.0).log10().ceil() as i32).max(first + 1);
        let text = |n: i32| if n < 6 { 10f64.powi(n).to_string() } else { format!("1e{n}") };
        let ticks = (first..=last).map(|n| (10f64.powi(n), text(n))).collect();
        let (low, high) = (10f64.powi(first), 10f64.powi(last));
        Self { label: label.to_owned(), low, high, logarithmic: true, ticks }
    }

    /// Has `count` places at 0, 1, 2 and so on, some of which are named.
    pub fn places(label: &str, count: usize, ticks: Vec<(f64, String)>) -> Self {
        let (low, high) = (-0.6, count as f64 - 0.4);
        Self { label: label.to_owned(), low, high, logarithmic: false, ticks }
    }

    /// How far along the axis `value` lies, from 0 to 1. Values off the axis stay at its ends.
    pub fn share(&self, value: f64) -> f64 {
        let scaled = |value: f64| if self.logarithmic { value.max(1.0).ln() } else { value };
        let share = (scaled(value) - scaled(self.low)) / (scaled(self.high) - scaled(self.low));
        if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) }
    }
}

/// Finite ends that doubles tell apart with room to spare.
fn distinct(low: f64, high: f64) -> (f64, f64) {
    let (low, high) = (low.clamp(-1e300, 1e300), high.clamp(-1e300, 1e300));
    (low, high.max(low + (low.abs() * 1e-12).max(1e-300)))
}

/// 1, 2 or 5 times a power of ten, of which `width` holds at most seven.
fn round_step(width: f64) -> f64 {
    let unit = 10f64.powf((width / 7.0).log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|n| n * unit);
    steps.find(|step| width / step <= 7.0).unwrap_or(10.0 * unit)
}

/// Just enough digits to tell ticks that are `step` apart.
fn tick_text(value: f64, step: f64) -> String {
    let exponent = |value: f64| (value.abs().log10() + 1e-9).floor() as i32;
    if value.abs() < step / 2.0 {
        "0".to_owned()
    } else if (-4..6).contains(&exponent(value)) {
        format!("{value:.*}", (-exponent(step)).max(0) as usize)
    } else {
        format!("{value:.*e}", (exponent(value) - exponent(step)).max(0) as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(axis: Axis) -> Vec<String> {
        axis.ticks.into_iter().map(|(_, text)| text).collect()
    }

    #[test]
    fn ticks_are_round_and_distinct() {
        assert_eq!(texts(Axis::linear("", 0.01, 0.99)), ["0.2", "0.4", "0.6", "0.8"]);
        assert_eq!(texts(Axis::from_zero("", 0.27)).last().unwrap(), "0.30");
        assert_eq!(texts(Axis::from_zero("", 3e-9))[..3], ["0", "5e-10", "1.0e-9"]);
        assert_eq!(texts(Axis::logarithmic("", 64.0, 900.0)), ["10", "100", "1000"]);
    }

    #[test]
    fn any_range_gives_an_axis() {
        for (low, high) in [(0.0, 0.0), (0.5, 0.5), (f64::NEG_INFINITY, f64::INFINITY)] {
            let axis = Axis::linear("", low, high);
            assert!(axis.low < axis.high && (1..=9).contains(&axis.ticks.len()), "{axis:?}");
        }
    }
}
