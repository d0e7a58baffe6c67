//! Large networks that are written as "draw everything, then observe" get their value from a small
//! model. The value comes from variable elimination in doubles.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::random::Rng;
use crate::support::Sandbox;

struct Node {
    values: u32,
    parents: Vec<usize>,
    /// For each valuation of the parents, the chance of each value in per cent.
    table: BTreeMap<Vec<u32>, Vec<u32>>,
}

/// Parents come before their children. The query asks whether node 0 is 0.
struct Network {
    nodes: Vec<Node>,
    evidence: Vec<(usize, u32)>,
}

/// A function of some nodes.
type Factor = (Vec<usize>, BTreeMap<Vec<u32>, f64>);

impl Network {
    fn new(rng: &mut Rng, parents: Vec<Vec<usize>>, observed: impl Iterator<Item = usize>) -> Self {
        let mut network = Self { nodes: Vec::new(), evidence: Vec::new() };
        for parents in parents {
            let values = rng.pick(&[2, 2, 3, 4]);
            let mut row = || {
                let mut row = (1..values).map(|_| rng.between(5, 30)).collect_vec();
                row.insert(rng.between(0, values - 1) as usize, 100 - row.iter().sum::<u32>());
                row
            };
            let table = network.valuations(&parents).map(|given| (given, row())).collect();
            network.nodes.push(Node { values, parents, table });
        }
        network.evidence = observed.map(|node| (node, rng.between(0, 1))).collect();
        network
    }

    fn valuations(&self, nodes: &[usize]) -> impl Iterator<Item = Vec<u32>> + use<> {
        let ranges = nodes.iter().map(|&node| 0..self.nodes[node].values).collect_vec();
        ranges.into_iter().multi_cartesian_product()
    }

    /// The probability of `evidence`. Children are summed out before their parents.
    fn probability(&self, evidence: &[(usize, u32)]) -> f64 {
        let mut factors = Vec::<Factor>::new();
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let (own, others): (Vec<_>, _) =
                factors.into_iter().partition(|it| it.0.contains(&index));
            let scope = own.iter().flat_map(|it| &it.0).chain(&node.parents).copied();
            let scope = scope.filter(|&it| it != index).unique().collect_vec();
            let term = |given: &[u32], value: u32| {
                let at =
                    |node| scope.iter().position(|it| it == node).map_or(value, |it| given[it]);
                let chance = node.table[&node.parents.iter().map(at).collect_vec()][value as usize];
                let rest =
                    own.iter().map(|(nodes, table)| table[&nodes.iter().map(at).collect_vec()]);
                f64::from(chance) / 100.0 * rest.product::<f64>()
            };
            let fits = |value: &u32| evidence.iter().all(|it| it.0 != index || it.1 == *value);
            let sum = |given: &[u32]| (0..node.values).filter(fits).map(|it| term(given, it)).sum();
            let table = self.valuations(&scope).map(|given| (given.clone(), sum(&given))).collect();
            factors = others;
            factors.push((scope, table));
        }
        factors.iter().map(|(_, table)| table[&Vec::new()]).product()
    }

    fn text(&self, order: &[usize]) -> String {
        let row = |index: usize, (given, chances): (&Vec<u32>, &Vec<u32>)| {
            let tests = self.nodes[index].parents.iter().zip(given);
            let guard = tests.map(|(parent, value)| format!("x{parent} = {value}")).join(" & ");
            let draw =
                chances.iter().enumerate().map(|(it, p)| format!("{it} : {p}/100")).join(" + ");
            match given.is_empty() {
                true => format!("x{index} := {draw};"),
                false => format!("if ({guard}) {{ x{index} := {draw} }}"),
            }
        };
        let draws =
            order.iter().flat_map(|&at| self.nodes[at].table.iter().map(move |it| row(at, it)));
        draws
            .chain(self.evidence.iter().map(|(it, value)| format!("observe(x{it} = {value});")))
            .join("\n")
    }

    fn shuffled_order(&self, rng: &mut Rng) -> Vec<usize> {
        let mut order = Vec::new();
        while order.len() < self.nodes.len() {
            let is_ready = |node: &usize| {
                !order.contains(node)
                    && self.nodes[*node].parents.iter().all(|it| order.contains(it))
            };
            order.push(rng.pick(&(0..self.nodes.len()).filter(is_ready).collect_vec()));
        }
        order
    }

    #[track_caller]
    fn is_answered_within(&self, order: &[usize], states: &str) {
        let args =
            ["check", "prog.pgcl", "--json", "--prop", "P=? [x0 = 0]", "--max-states", states];
        let found =
            &Sandbox::with_program(self.text(order)).run(&args).success().json()["results"][0];
        let asked = [&self.evidence[..], &[(0, 0)]].concat();
        let value = self.probability(&asked) / self.probability(&self.evidence);
        let is_close = |end: &str| (found[end].as_f64().unwrap() - value).abs() < 1e-6;
        assert!(is_close("lower") && is_close("upper"), "{found}\nbut the value is {value}");
    }
}

#[test]
fn a_network_of_small_width_is_answered_in_any_topological_order() {
    let rng = &mut Rng(1);
    // Three strands that are tied at their start. A node's parents are among the last of its strand.
    let mut parents = |node: usize| {
        let near = [3, 6, 9, 12].into_iter().filter(|_| rng.percent(50));
        near.map(|back| node.saturating_sub(back)).filter(|&it| it < node).unique().collect()
    };
    let parents = (0..40).map(&mut parents).collect();
    let network = Network::new(rng, parents, 30..40);
    for order in [(0..40).collect(), network.shuffled_order(rng), network.shuffled_order(rng)] {
        network.is_answered_within(&order, "20000");
    }
}

#[test]
fn a_hidden_markov_model_is_answered_with_its_readings_last() {
    const STEPS: usize = 100;
    let hidden = (0..STEPS).map(|step| Vec::from_iter(step.checked_sub(1)));
    let parents = hidden.chain((0..STEPS).map(|step| vec![step])).collect();
    let network = Network::new(&mut Rng(2), parents, STEPS..2 * STEPS);
    network.is_answered_within(&(0..2 * STEPS).collect_vec(), "3000");
}
