//! The choices at one statement as a short list of rules, of which the first that fits applies.
//!
//! Where several options are equally good, the rules pick among them, so as to stay short.

use std::cmp::Reverse;

use itertools::Itertools;

use super::arms::Label;
use super::conditions::{Column, Condition, Feature, Stake, features};
use crate::explanation::Alternative;
use crate::limits::{Meter, Stop};

/// Nobody reads more rules than these for one statement.
const MOST_RULES: usize = 12;
/// For each rule, so many actions of either kind are tried: those that are good in most of a sample.
const TRIED_ACTIONS: usize = 4;
const SAMPLED_ROWS: usize = 1024;
const SAMPLED_OPTIONS: usize = 16;
/// Up to so many rows times features, the search looks ahead.
const FEW_VALUES: usize = 1 << 12;

/// The options in one state, each list in ascending order.
pub(super) struct Row<'a> {
    pub enabled: Vec<Label<'a>>,
    pub good: Vec<Label<'a>>,
}

impl Row<'_> {
    pub fn matters(&self) -> bool {
        self.good.len() < self.enabled.len()
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Action<'a> {
    Take(Label<'a>),
    /// Picks `constant` plus or minus a variable.
    Follow {
        column: usize,
        is_negated: bool,
        constant: i64,
    },
}

pub(super) struct Rule {
    /// Such as ``take `hire` ``.
    pub action: String,
    pub condition: String,
    /// Whether it passes over some state, since its arm is not enabled there.
    pub may_be_disabled: bool,
}

pub(super) struct Rules<'a> {
    pub rules: Vec<Rule>,
    /// For each row, the rule that applies if one does, and what is chosen.
    pub choices: Vec<(Option<usize>, Label<'a>)>,
}

impl<'a> Rules<'a> {
    /// Rows that are left when the rules or the `meter` run out get no rule, but a good option.
    pub fn of(columns: &[Column], rows: &[Row<'a>], meter: &mut Meter) -> Self {
        let choices = rows.iter().map(|row| (None, row.good[0])).collect();
        let mut found = Self { rules: Vec::new(), choices };
        if let Ok(features) = &features(columns, meter) {
            let mut search = Search { columns, features, rows, open: (0..rows.len()).collect() };
            while found.rules.len() < MOST_RULES
                && let Ok(Some((action, condition))) = search.next_rule(meter)
            {
                found.add(&mut search, action, &condition);
            }
        }
        found
    }

    fn add(&mut self, search: &mut Search<'_, 'a>, action: Action<'a>, condition: &Condition) {
        for &row in &search.open {
            if let Some(label) = search.applied(action, condition, row) {
                self.choices[row] = (Some(self.rules.len()), label);
            }
        }
        *search = search.after(action, condition);
        let holds = |&row: &usize| condition.holds(search.features, row) == Some(true);
        let may_be_disabled = search.open.iter().any(holds);
        let action = match action {
            Action::Take(Label::Number(number)) => format!("pick {number}"),
            Action::Take(label) => format!("take `{}`", Alternative::from(label)),
            Action::Follow { column, is_negated, constant } => {
                let name = &search.columns[column].name;
                match (is_negated, constant) {
                    (true, 0) => format!("pick -{name}"),
                    (true, _) => format!("pick {constant} - {name}"),
                    (false, 0) => format!("pick {name}"),
                    (false, ..0) => format!("pick {name} - {}", -constant),
                    (false, _) => format!("pick {name} + {constant}"),
                }
            }
        };
        self.rules.push(Rule {
            action,
            condition: condition.text(search.features),
            may_be_disabled,
        });
    }
}

struct Search<'s, 'a> {
    columns: &'s [Column],
    features: &'s [Feature<'s>],
    rows: &'s [Row<'a>],
    /// The rows to which no rule applies yet.
    open: Vec<usize>,
}

impl<'a> Search<'_, 'a> {
    fn whole(&self, column: usize, is_negated: bool, row: usize) -> Option<i64> {
        let value = self.columns[column].whole.as_ref()?[row]?;
        Some(if is_negated { -value } else { value })
    }

    fn label(&self, action: Action<'a>, row: usize) -> Option<Label<'a>> {
        match action {
            Action::Take(label) => Some(label),
            Action::Follow { column, is_negated, constant } => {
                self.whole(column, is_negated, row)?.checked_add(constant).map(Label::Number)
            }
        }
    }

    /// `None` where the action is an arm that is not enabled, so that its rule is passed over.
    fn stake(&self, action: Action<'a>, row: usize) -> Option<Stake> {
        let options = &self.rows[row];
        match self.label(action, row) {
            Some(label) if options.good.binary_search(&label).is_ok() => {
                Some(if options.matters() { Stake::Wanted } else { Stake::Harmless })
            }
            None | Some(Label::Number(_)) => Some(Stake::Forbidden),
            Some(arm) => options.enabled.contains(&arm).then_some(Stake::Forbidden),
        }
    }

    fn promising_actions(&self) -> Vec<Action<'a>> {
        let mattering = self.open.iter().filter(|&&row| self.rows[row].matters()).collect_vec();
        let mut actions = Vec::new();
        for &&row in mattering.iter().step_by(mattering.len() / SAMPLED_ROWS + 1) {
            let good = &self.rows[row].good;
            let ends = good.iter().take(SAMPLED_OPTIONS - 1).chain(good.last()).dedup();
            for &label in ends {
                actions.push(Action::Take(label));
                let Label::Number(number) = label else { continue };
                let numeric = self.columns.iter().positions(|it| !it.is_boolean);
                for (column, is_negated) in numeric.cartesian_product([false, true]) {
                    let value = self.whole(column, is_negated, row);
                    let constant = value.and_then(|value| number.checked_sub(value));
                    actions.extend(constant.map(|constant| Action::Follow {
                        column,
                        is_negated,
                        constant,
                    }));
                }
            }
        }
        let votes = actions.into_iter().counts().into_iter();
        let ranked = votes.sorted_by_key(|&(it, votes)| (Reverse(votes), it)).map(|it| it.0);
        let (fixed, following): (Vec<_>, Vec<_>) =
            ranked.partition(|it| matches!(it, Action::Take(_)));
        let tried =
            [fixed, following].into_iter().flat_map(|it| it.into_iter().take(TRIED_ACTIONS));
        tried.sorted().collect()
    }

    /// A rule for each promising action. First come those that settle most rows, for their length.
    fn candidates(&self, meter: &mut Meter) -> Result<Vec<(Action<'a>, Condition)>, Stop> {
        let mut candidates = Vec::new();
        for action in self.promising_actions() {
            meter.spend(32 * self.open.len())?;
            let stake = |&row: &usize| Some((row, self.stake(action, row)?));
            let rows = self.open.iter().filter_map(stake).collect_vec();
            let Some(condition) = Condition::separating(self.features, &rows, meter)? else {
                continue;
            };
            let is_settled = |(row, stake): &&(usize, Stake)| {
                *stake == Stake::Wanted && condition.holds(self.features, *row) == Some(true)
            };
            // Any two numbers lie on some line.
            let labels = rows.iter().filter(is_settled).map(|&(row, _)| self.label(action, row));
            if matches!(action, Action::Follow { .. }) && labels.unique().nth(2).is_none() {
                continue;
            }
            let settled = rows.iter().filter(is_settled).count();
            candidates.push((
                settled as f64 / length(action, &condition) as f64,
                action,
                condition,
            ));
        }
        candidates.sort_by(|left, right| right.0.total_cmp(&left.0));
        Ok(candidates.into_iter().map(|(_, action, condition)| (action, condition)).collect())
    }

    /// What the rule chooses in `row`, if it applies there.
    fn applied(&self, action: Action<'a>, condition: &Condition, row: usize) -> Option<Label<'a>> {
        let holds = condition.holds(self.features, row) == Some(true);
        self.label(action, row).filter(|_| holds && self.stake(action, row).is_some())
    }

    /// With few rows, the rule after which the first candidates make the shortest list.
    fn next_rule(&self, meter: &mut Meter) -> Result<Option<(Action<'a>, Condition)>, Stop> {
        let mut candidates = self.candidates(meter)?;
        if candidates.len() <= 1 || self.open.len() * self.features.len() > FEW_VALUES {
            return Ok(candidates.into_iter().next());
        }
        let mut lengths = Vec::new();
        for (action, condition) in &candidates {
            let (mut rest, mut total) =
                (self.after(*action, condition), length(*action, condition));
            for _ in 0..MOST_RULES {
                let Some((action, condition)) = rest.candidates(meter)?.into_iter().next() else {
                    break;
                };
                (rest, total) =
                    (rest.after(action, &condition), total + length(action, &condition));
            }
            lengths
                .push((rest.open.iter().filter(|&&row| self.rows[row].matters()).count(), total));
        }
        Ok(lengths.iter().position_min().map(|best| candidates.swap_remove(best)))
    }

    fn after(&self, action: Action<'a>, condition: &Condition) -> Self {
        let open = self.open.iter().filter(|&&row| self.applied(action, condition, row).is_none());
        Self { open: open.copied().collect(), ..*self }
    }
}

/// About how long a rule takes to read.
fn length(action: Action, condition: &Condition) -> usize {
    2 + condition.length() + usize::from(!matches!(action, Action::Take(_)))
}
