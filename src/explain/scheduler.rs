//! A scheduler of a model, as decisions and rules in the terms of the program.

use std::collections::BTreeMap;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use itertools::{Itertools, izip};

use super::decisions::{Decisions, Obstacle};
use super::judge::Judge;
use super::places::Places;
use super::rules::{Rule, Rules};
use super::table::{Field, Table};
use crate::cfg::{Graph, Node, VarId};
use crate::driver::Driver;
use crate::engine::MOMENT;
use crate::explanation::{Alternative, Decision, Scheduler, Statement};
use crate::limits::{Meter, Stop};
use crate::model::StateId;
use crate::number::{Rational, compare};
use crate::options::Options;
use crate::outcome::Outcome;
use crate::solve::Part;

/// With so few rules for each statement, no other way to put them is tried.
const FEW_RULES: usize = 3;

/// The decisions at one copy of a statement, for a run to look up.
pub(super) struct Lookup {
    pub site: usize,
    pub variables: Vec<VarId>,
    pub choices: Vec<(Vec<Rational>, Alternative)>,
}

/// A scheduler for the optimum of `outcome`, which is of the model `unrolled`.
pub(super) fn scheduler(
    program: &Graph,
    unrolled: &Driver,
    outcome: &Outcome,
    options: &Options,
    meter: &mut Meter,
) -> Result<(Scheduler, Vec<Lookup>), Obstacle> {
    let decisions = &Decisions::of(unrolled, meter)?;
    let judge = Judge::new(&decisions.model, &unrolled.reduced, outcome, options);
    let mut shortest = None::<(usize, _, _)>;
    for latitude in judge.latitudes(meter)? {
        let policy = match Policy::within(program, decisions, &latitude.choices, meter) {
            Err(Obstacle::Altered) => continue,
            Err(Obstacle::Limit(_)) if shortest.is_some() => break,
            policy => policy?,
        };
        let is_short = policy.statements.iter().all(|it| it.length() <= FEW_RULES);
        let length: usize = policy.statements.iter().map(Choices::length).sum();
        if shortest.as_ref().is_none_or(|(least, ..)| length < *least) {
            shortest = Some((length, policy, latitude));
        }
        if is_short {
            break;
        }
    }
    let (_, Policy { statements }, latitude) = shortest.ok_or(Obstacle::Altered)?;

    let places = Places::new(program, |node| node.choice_site().is_some());
    let (attained, is_optimal) = (judge.attained(&latitude), judge.attains(&latitude));
    let is_complete = decisions.model.is_complete();
    let mut scheduler =
        Scheduler { decisions: Vec::new(), rules: Vec::new(), attained, is_optimal, is_complete };
    let mut lookups = Vec::new();
    for choices in statements {
        meter.spend(100 * choices.reached.len())?;
        scheduler.rules.extend(choices.lines(decisions, &places));
        choices.list(decisions, &places, &mut scheduler.decisions, &mut lookups);
    }
    Ok((scheduler, lookups))
}

/// One choice for each state that is reached.
struct Policy<'a> {
    /// In program order.
    statements: Vec<Choices<'a>>,
}

/// Those at one statement, under one chain of calls.
struct Choices<'a> {
    table: Table<'a>,
    rules: Rules<'a>,
    /// The rows that a run comes to.
    reached: Vec<usize>,
    /// Those that it may come to if it takes any option where the rules leave that open.
    possible: Vec<usize>,
}

impl<'a> Policy<'a> {
    /// Takes those of the `good` choices that make for short rules.
    fn within(
        program: &Graph,
        decisions: &Decisions<'a>,
        good: &FixedBitSet,
        meter: &mut Meter,
    ) -> Result<Self, Obstacle> {
        let Decisions { unrolled, model, origins, labels } = decisions;
        let (mut groups, mut codes) = (BTreeMap::<_, Vec<StateId>>::new(), Vec::new());
        let reachable = Part::of(model, |it| good[it as usize], meter)?.states;
        for state in reachable.into_iter().filter(|&it| model.choices(it).len() > 1) {
            codes.clear();
            let node = unrolled.unroller.codes(origins[state as usize], &mut codes);
            let node = &unrolled.reduced.graph[node.expect("a state with a choice is not blocked")];
            let calls = node.choice_site().into_iter().flat_map(|site| &site.calls);
            let calls = calls.map(|it| it.bytes.start).collect_vec();
            groups.entry((node.span.bytes.start, calls)).or_default().push(state);
        }

        let (mut statements, mut chosen, mut allowed) = (Vec::new(), good.clone(), good.clone());
        for states in groups.values() {
            let table = match Table::of(program, decisions, (states, good), false, meter) {
                Err(Obstacle::Altered) => {
                    Table::of(program, decisions, (states, good), true, meter)?
                }
                table => table?,
            };
            let columns = table.columns(program, decisions, meter)?;
            let limits = meter.limits().with_share_of_time(0.5);
            let brief = &mut Meter::with_budget(&limits, meter.work_left().min(128 * MOMENT));
            let rules = Rules::of(&columns, &table.rows, brief);
            for (states, row, &(rule, label)) in
                izip!(table.keys.values(), &table.rows, &rules.choices)
            {
                let is_open = rule.is_none() && !row.matters();
                for choices in states.iter().map(|&state| model.choices(state)) {
                    let taken = choices.clone().find(|&it| labels[it as usize] == label);
                    for other in choices.filter(|&it| Some(it) != taken) {
                        chosen.remove(other as usize);
                        allowed.set(other as usize, is_open && good[other as usize]);
                    }
                }
            }
            statements.push(Choices { table, rules, reached: Vec::new(), possible: Vec::new() });
        }

        let mut reach = |choices: &FixedBitSet| {
            let states = Part::of(model, |it| choices[it as usize], meter)?.states.into_iter();
            Ok::<FixedBitSet, Stop>(states.map(|it| it as usize).collect())
        };
        let (is_reached, is_possible) = (reach(&chosen)?, reach(&allowed)?);
        for Choices { table, reached, possible, .. } in &mut statements {
            let among = |set: &FixedBitSet| {
                let has =
                    |states: &Vec<StateId>| states.iter().any(|&it| set.contains(it as usize));
                table.keys.values().positions(has).collect()
            };
            (*reached, *possible) = (among(&is_reached), among(&is_possible));
        }
        Ok(Self { statements })
    }
}

impl Choices<'_> {
    /// The rules that a run may make use of.
    fn used_rules(&self) -> Vec<&Rule> {
        let used = self.possible.iter().filter_map(|&row| self.rules.choices[row].0);
        used.unique().sorted().map(|index| &self.rules.rules[index]).collect()
    }

    /// How many rows matter, and are left to no rule.
    fn left_over(&self) -> usize {
        let is_left =
            |&&row: &&usize| self.rules.choices[row].0.is_none() && self.table.rows[row].matters();
        self.possible.iter().filter(is_left).count()
    }

    fn length(&self) -> usize {
        self.used_rules().len() + self.left_over()
    }

    fn node<'d>(&self, decisions: &'d Decisions) -> &'d Node {
        let (node, _) = self.table.fields.first_key_value().expect("the statement has a state");
        &decisions.unrolled.reduced.graph[*node]
    }

    fn lines(&self, decisions: &Decisions, places: &Places) -> Vec<String> {
        let (node, rules) = (self.node(decisions), self.used_rules());
        let mut place = places.of(&node.span).text;
        for call in node.choice_site().into_iter().flat_map(|site| site.calls.iter().rev()) {
            place += &format!(", called at {}:{}", call.line(), call.column());
        }
        let line = |(index, rule): (usize, &&Rule)| {
            let Rule { action, condition, may_be_disabled } = rule;
            match (condition.is_empty(), may_be_disabled) {
                (false, _) => format!("{place}: {action} when {condition}"),
                (true, true) => format!("{place}: {action} if it is enabled"),
                (true, false) if index == 0 => format!("{place}: {action}"),
                (true, false) => format!("{place}: {action} otherwise"),
            }
        };
        let rest = (self.left_over() > 0).then(|| {
            let scope = if rules.is_empty() { "" } else { "otherwise " };
            format!("{place}: {scope}no short rule was found; `--json` has all choices")
        });
        // A list that falls short is only a sketch, and its later rules settle little.
        let shown = if rest.is_some() { FEW_RULES } else { rules.len() };
        rules.iter().take(shown).enumerate().map(line).chain(rest).collect()
    }

    fn list(
        &self,
        decisions: &Decisions,
        places: &Places,
        listed: &mut Vec<Decision>,
        lookups: &mut Vec<Lookup>,
    ) {
        let node_of = |row: usize| self.table.keys.get_index(row).map(|(key, _)| key.0);
        let mut rows = self.reached.iter().copied().into_group_map_by(|&row| node_of(row));
        for (&id, fields) in &self.table.fields {
            let node = &decisions.unrolled.reduced.graph[id];
            let (Some(rows), Some(site)) = (rows.remove(&Some(id)), node.choice_site()) else {
                continue;
            };
            let statement = Arc::new(Statement {
                place: places.of(&node.span),
                calls: site.calls.iter().map(|it| (it.line(), it.column())).collect(),
                names: fields.iter().map(|it| it.name.clone()).collect(),
            });
            let decision = |row: usize| Decision {
                statement: statement.clone(),
                values: self.table.values(decisions, row),
                choice: self.rules.choices[row].1.into(),
            };
            let own = rows.into_iter().map(decision).sorted_by(|left, right| {
                let orders = left.values.iter().zip(&right.values).map(|(a, b)| compare(a, b));
                orders.fold(std::cmp::Ordering::Equal, std::cmp::Ordering::then)
            });
            let own = own.collect_vec();
            let variable = |field: &Field| field.value.as_variable();
            let choice = |decision: &Decision| {
                let read =
                    fields.iter().zip(&decision.values).filter(|it| variable(it.0).is_some());
                (read.map(|it| it.1.clone()).collect(), decision.choice.clone())
            };
            lookups.push(Lookup {
                site: site.id,
                variables: fields.iter().filter_map(variable).collect(),
                choices: own.iter().map(choice).collect(),
            });
            listed.extend(own);
        }
    }
}
