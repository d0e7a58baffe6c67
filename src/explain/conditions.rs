//! Finds a short condition that holds in many of the wanted states, and in none of the forbidden.
//!
//! It adds one comparison at a time, the one with the greatest information gain (Quinlan's FOIL,
//! 1990), and then drops those that are not needed.

use itertools::Itertools;
use num_traits::{Signed, Zero};

use crate::limits::{Meter, Stop};
use crate::number::{Rational, compare, integer};

/// Sums and differences of two variables are tried up to so many variables, and states.
const PAIRED_COLUMNS: usize = 6;
const PAIRED_ROWS: usize = 1 << 18;
const MODULI: [i64; 3] = [2, 3, 4];
/// A plain variable is easier to read, so all else has to gain more.
const DISCOUNT: f64 = 0.8;

/// A variable's values in the states of one statement. It has none where it is dead.
pub(super) struct Column {
    pub name: String,
    pub is_boolean: bool,
    pub values: Vec<Option<Rational>>,
    /// The same, if all are short whole numbers.
    pub whole: Option<Vec<Option<i64>>>,
}

#[derive(Clone, Copy)]
enum Form<'a> {
    Plain,
    Modulo(i64),
    Plus(&'a Column),
    Minus(&'a Column),
}

/// What a comparison reads.
pub(super) struct Feature<'a> {
    first: &'a Column,
    form: Form<'a>,
    /// The values that occur, in ascending order.
    levels: Vec<Rational>,
    /// For each state, an index into the levels.
    ranks: Vec<Option<u32>>,
}

pub(super) fn features<'a>(
    columns: &'a [Column],
    meter: &mut Meter,
) -> Result<Vec<Feature<'a>>, Stop> {
    let mut features = Vec::new();
    for first in columns {
        meter.spend(16 * first.values.len())?;
        let (levels, ranks) = match &first.whole {
            Some(whole) => ranked_whole(whole),
            None => ranked(&first.values, compare),
        };
        features.push(Feature { first, form: Form::Plain, levels, ranks });
    }
    features.retain(|it| it.levels.len() > 1);
    let numeric = features.iter().map(|it| it.first).filter(|it| !it.is_boolean);
    let numeric = numeric.filter_map(|it| Some((it, it.whole.as_ref()?))).collect_vec();
    for (&(first, own), &(second, others)) in numeric.iter().tuple_combinations() {
        if numeric.len() > PAIRED_COLUMNS || own.len() > PAIRED_ROWS {
            break;
        }
        for (sign, form) in [(-1, Form::Minus(second)), (1, Form::Plus(second))] {
            meter.spend(16 * own.len())?;
            let sums = own.iter().zip(others).map(|(a, b)| Some((*a)? + sign * (*b)?));
            let (levels, ranks) = ranked_whole(&sums.collect_vec());
            features.push(Feature { first, form, levels, ranks });
        }
    }
    for (index, modulus) in (0..features.len()).cartesian_product(MODULI) {
        let Feature { first, form: Form::Plain, levels, .. } = &features[index] else { break };
        // With few values, a remainder fits by chance.
        let is_wide = levels.len() as i64 >= 4 * modulus && first.values.len() <= PAIRED_ROWS;
        if let Some(whole) = first.whole.as_ref().filter(|_| is_wide) {
            meter.spend(16 * whole.len())?;
            let rests = whole.iter().map(|it| it.map(|it| it.rem_euclid(modulus)));
            let (levels, ranks) = ranked_whole(&rests.collect_vec());
            features.push(Feature { first, form: Form::Modulo(modulus), levels, ranks });
        }
    }
    Ok(features)
}

fn ranked_whole(values: &[Option<i64>]) -> (Vec<Rational>, Vec<Option<u32>>) {
    let (levels, ranks) = ranked(values, i64::cmp);
    (levels.into_iter().map(integer).collect(), ranks)
}

fn ranked<T: Clone>(
    values: &[Option<T>],
    order: impl Fn(&T, &T) -> std::cmp::Ordering,
) -> (Vec<T>, Vec<Option<u32>>) {
    let sorted = values.iter().flatten().sorted_unstable_by(|a, b| order(a, b));
    let levels = sorted.dedup_by(|a, b| order(a, b).is_eq()).cloned().collect_vec();
    let rank = |value: &T| levels.partition_point(|it| order(it, value).is_lt()) as u32;
    let ranks = values.iter().map(|it| it.as_ref().map(rank)).collect();
    (levels, ranks)
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Relation {
    AtLeast,
    AtMost,
    Equal,
    Unequal,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Comparison {
    feature: usize,
    relation: Relation,
    level: u32,
}

impl Comparison {
    /// `None` where it reads a dead variable, whose value the model does not know.
    fn holds(self, features: &[Feature], row: usize) -> Option<bool> {
        let rank = features[self.feature].ranks[row]?;
        Some(match self.relation {
            Relation::AtLeast => rank >= self.level,
            Relation::AtMost => rank <= self.level,
            Relation::Equal => rank == self.level,
            Relation::Unequal => rank != self.level,
        })
    }

    fn text(self, features: &[Feature]) -> String {
        let Feature { first, form, levels, .. } = &features[self.feature];
        let (name, level, last) = (&first.name, &levels[self.level as usize], levels.len() - 1);
        let sign = match self.relation {
            Relation::AtLeast if self.level as usize == last && last == 1 => "=",
            Relation::AtMost if self.level == 0 && last == 1 => "=",
            Relation::AtLeast => ">=",
            Relation::AtMost => "<=",
            Relation::Equal => "=",
            Relation::Unequal => "!=",
        };
        match form {
            Form::Plain if first.is_boolean && level.is_zero() == (sign == "!=") => name.clone(),
            Form::Plain if first.is_boolean => format!("!{name}"),
            Form::Plain => format!("{name} {sign} {level}"),
            Form::Modulo(modulus) => format!("{name} % {modulus} {sign} {level}"),
            Form::Plus(other) => format!("{name} + {} {sign} {level}", other.name),
            // Without a subtraction, which stops at 0 on a `nat`.
            Form::Minus(Column { name: other, .. }) => match (sign, level.to_string().as_str()) {
                (_, "0") => format!("{name} {sign} {other}"),
                (">=", "1") => format!("{name} > {other}"),
                ("<=", "-1") => format!("{name} < {other}"),
                _ if level.is_negative() => format!("{name} + {} {sign} {other}", -level),
                _ => format!("{name} {sign} {other} + {level}"),
            },
        }
    }
}

/// What it means for a condition to hold in a state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stake {
    Wanted,
    Harmless,
    Forbidden,
}

/// A conjunction.
#[derive(Default)]
pub(super) struct Condition(Vec<Comparison>);

impl Condition {
    /// One that is known to hold or to fail in each of the `rows`, and holds in a wanted one.
    pub fn separating(
        features: &[Feature],
        rows: &[(usize, Stake)],
        meter: &mut Meter,
    ) -> Result<Option<Self>, Stop> {
        let (mut condition, mut open) = (Self::default(), rows.to_vec());
        while open.iter().any(|it| it.1 == Stake::Forbidden) {
            let Some(best) = best_comparison(features, &open, meter)? else { return Ok(None) };
            open.retain_mut(|(row, stake)| {
                let holds = best.holds(features, *row);
                *stake = if holds.is_some() { *stake } else { Stake::Forbidden };
                holds != Some(false)
            });
            condition.0.push(best);
        }
        for index in (0..condition.0.len()).rev() {
            meter.spend(rows.len() * condition.0.len())?;
            let dropped = condition.0.remove(index);
            let is_safe = |&(row, stake): &(usize, Stake)| match condition.holds(features, row) {
                Some(holds) => !holds || stake != Stake::Forbidden,
                None => false,
            };
            if !rows.iter().all(is_safe) {
                condition.0.insert(index, dropped);
            }
        }
        condition.0.sort();
        Ok(Some(condition))
    }

    pub fn holds(&self, features: &[Feature], row: usize) -> Option<bool> {
        let truths = || self.0.iter().map(|it| it.holds(features, row));
        if truths().contains(&Some(false)) {
            Some(false)
        } else {
            truths().min().unwrap_or(Some(true))
        }
    }

    pub fn length(&self) -> usize {
        self.0.len()
    }

    /// As the program would write it. Empty if it always holds.
    pub fn text(&self, features: &[Feature]) -> String {
        self.0.iter().map(|it| it.text(features)).join(" & ")
    }
}

/// Among those that keep a wanted row, and leave fewer forbidden ones.
fn best_comparison(
    features: &[Feature],
    rows: &[(usize, Stake)],
    meter: &mut Meter,
) -> Result<Option<Comparison>, Stop> {
    let count = |stake| rows.iter().filter(|it| it.1 == stake).count();
    let (all_wanted, all_forbidden) = (count(Stake::Wanted), count(Stake::Forbidden));
    let purity =
        |wanted: usize, forbidden: usize| (wanted as f64 / (wanted + forbidden) as f64).ln();
    let mut best: Option<(f64, Comparison)> = None;
    for (index, feature) in features.iter().enumerate() {
        meter.spend(rows.len() + 4 * feature.levels.len())?;
        let (mut counts, mut unknown) = (vec![[0, 0]; feature.levels.len()], 0);
        for &(row, stake) in rows {
            match (feature.ranks[row], stake) {
                (None, _) => unknown += 1,
                (Some(rank), Stake::Wanted) => counts[rank as usize][0] += 1,
                (Some(rank), Stake::Forbidden) => counts[rank as usize][1] += 1,
                (_, Stake::Harmless) => {}
            }
        }
        let plus = |a: [usize; 2], b: [usize; 2]| [a[0] + b[0], a[1] + b[1]];
        let minus = |a: [usize; 2], b: [usize; 2]| [a[0] - b[0], a[1] - b[1]];
        let (total, mut below) = (counts.iter().copied().fold([0, 0], plus), [0, 0]);
        for (level, &at) in (0..).zip(&counts) {
            // A comparison names a value that occurs in a state that it keeps, or that it rules out.
            let options = [
                (Relation::AtLeast, minus(total, below), at[0], 1.0),
                (Relation::AtMost, plus(below, at), at[0], 1.0),
                (Relation::Equal, at, at[0], 0.999),
                (Relation::Unequal, minus(total, at), at[1], 0.9),
            ];
            below = plus(below, at);
            for (relation, [wanted, forbidden], occurs, discount) in options {
                if occurs == 0 || wanted == 0 || forbidden + unknown >= all_forbidden {
                    continue;
                }
                let gain = purity(wanted, forbidden + unknown) - purity(all_wanted, all_forbidden);
                let discount =
                    discount * if matches!(feature.form, Form::Plain) { 1.0 } else { DISCOUNT };
                let gain = wanted as f64 * gain * if gain > 0.0 { discount } else { 1.0 };
                if best.is_none_or(|(most, _)| gain > most) {
                    best = Some((gain, Comparison { feature: index, relation, level }));
                }
            }
        }
    }
    Ok(best.map(|(_, comparison)| comparison))
}
