//! Spoils certificates, looks for a state that shows each to be false, and asks the checker.
//!
//! The states are stepped one by one in fractions, with none of the checker's symbolic execution.

use std::rc::Rc;

use itertools::{Itertools, iproduct};
use num_traits::{Signed, ToPrimitive, Zero};

use super::checker::{
    ExpPoly, Failure, Inductive, Inequality, Invariant, Objective, Poly, Proof, Ranking, Side,
    Subject, Superinvariant, Termination,
};
use super::frontier::{FrontierBound, Magnitude, Point};
use super::search::{CertificateSearch, Family};
use crate::cfg::{Expr, Instruction, NodeId, VarId};
use crate::limits::{Limits, Meter};
use crate::number::{Rational, integer};
use crate::program::Program;
use crate::reduce::{Keep, Reductions, reduce};
use crate::source::Source;

const WALK: &str = "x := 5; while (x > 0) { { x := x + 1 } [1/3] { x := x - 1 }; t := t + 1 }";
const FAIR: &str = "x := 2; while (x != 0) { { x := x + 1 } [1/2] { x := x - 1 } }";
const ESCAPE: &str = "x := 1; while (x > 0) { { x := x + 1 } [2/3] { x := x - 1 }; t := t + 1 }";
const RACE: &str = "a := 4; while (b <= a) { a := a + 1; d := unif(0, 3); b := b + d; t := t + 1 }";
const NESTED: &str =
    "nat x := 3; while (x > 0) { y := geometric(3/4); x := x + y - 1; t := t + 1 }";
const CHOICE: &str = "x := 3; while (x > 0) { { x := x - 1 } [] { { x := x - 2 } [2/3] { x := x + 1 } }; t := t + 1 }";
const SIGNED: &str = "while (c = 0) { { x := x + 2 } [1/2] { x := x - 3 }; c := bernoulli(1/4) }";
const HALVING: &str =
    "x := geometric(1/9); while (x > 1) { x := floor(x / 2); observe(x != 3); t := t + 1 }";
const DOUBLING: &str = "x := 1; while (c = 0) { { x := 2 * x } [1/3] { c := 1 } }";

fn search(text: &str, post: &str, keep: Keep) -> CertificateSearch {
    let program = Program::parse(Source::new("test", text), &[]).unwrap();
    let post = program.property(&format!("E=? [{post}]")).unwrap().post;
    CertificateSearch::new(&reduce(program.graph(), Some(&post), Reductions::all(), keep)).unwrap()
}

fn metered<T>(work: impl FnOnce(&mut Meter) -> T) -> T {
    work(&mut Meter::new(&Limits::default()))
}

fn superinvariants() -> Vec<Superinvariant> {
    let excess = |side| Objective::Excess(side, integer(0));
    let (plain, paid) = (Keep::FINAL_VALUES, Keep::empty());
    let polynomial = [
        (WALK, "t", paid),
        (WALK, "t * t", plain),
        (RACE, "t", paid),
        (NESTED, "t", plain),
        (CHOICE, "t", plain),
        (HALVING, "t", paid),
        (DOUBLING, "x", plain),
    ];
    let others = [
        (SIGNED, "x", plain, excess(Side::Below), Family::Polynomial),
        (ESCAPE, "t", paid, excess(Side::Above), Family::Exponential),
        (ESCAPE, "1", plain, Objective::Terminating, Family::Exponential),
    ];
    let all = polynomial.map(|it| (it.0, it.1, it.2, excess(Side::Above), Family::Polynomial));
    let find = |(text, post, keep, objective, family)| {
        let found = metered(|meter| {
            search(text, post, keep).superinvariant(&objective, family, false, meter)
        });
        found.unwrap().unwrap_or_else(|| panic!("no certificate for {text}"))
    };
    all.into_iter().chain(others).map(find).collect()
}

type Values = Vec<Rational>;

/// One way to the next location: its probability, its gains and losses, and where it ends unless
/// it is blocked.
type Way = (Rational, [Rational; 2], Option<(NodeId, Values)>);

fn value(expr: &Expr, values: &Values) -> Rational {
    expr.constant(|var: VarId| Some(&values[var.0])).unwrap()
}

fn ways(subject: &Subject, node: NodeId, choice: usize, values: &Values) -> Vec<Way> {
    let set = |var: &VarId, to| [&values[..var.0], &[to], &values[var.0 + 1..]].concat();
    let (instruction, mut rewards) = (&subject.graph[node].instruction, [integer(0), integer(0)]);
    let next = instruction.successors();
    let steps = match instruction {
        Instruction::Assign { var, value: expr, .. } => {
            vec![(integer(1), next[0], set(var, value(expr, values)))]
        }
        Instruction::Uniform { var, low, high, .. } => {
            let [low, high] = [low, high].map(|it| value(it, values).to_i64().unwrap());
            (low..=high)
                .map(|it| (integer(high - low + 1).recip(), next[0], set(var, integer(it))))
                .collect()
        }
        Instruction::Random { branches } => {
            branches.iter().map(|it| (value(&it.0, values), it.1, values.clone())).collect()
        }
        Instruction::Observe { guard, .. } if value(guard, values).is_zero() => {
            return vec![(integer(1), rewards, None)];
        }
        Instruction::Branch { guard, .. } | Instruction::Loop { guard, .. } => {
            vec![(integer(1), next[usize::from(value(guard, values).is_zero())], values.clone())]
        }
        Instruction::Choose { .. } => vec![(integer(1), next[choice], values.clone())],
        _ => {
            if let Instruction::Reward { amount, .. } = instruction {
                let amount = value(amount, values);
                rewards[usize::from(amount.is_negative())] = amount.abs();
            }
            next.iter().map(|&it| (integer(1), it, values.clone())).collect()
        }
    };
    let onward = |(probability, next, values): (Rational, NodeId, Values)| {
        let rest = match subject.is_location(next) {
            true => vec![(integer(1), [integer(0), integer(0)], Some((next, values)))],
            false => ways(subject, next, 0, &values),
        };
        let rewards = rewards.clone();
        rest.into_iter()
            .map(move |it| (it.0 * &probability, [0, 1].map(|at| &it.1[at] + &rewards[at]), it.2))
    };
    steps.into_iter().flat_map(onward).collect()
}

fn at(poly: &Poly, values: &Values) -> Rational {
    poly.terms()
        .map(|(monomial, it)| monomial.iter().fold(it.clone(), |all, &var| all * &values[var]))
        .sum()
}

fn function_at(proof: &Proof, function: usize, values: &Values) -> Rational {
    let part = |(exponent, factor)| {
        at(factor, values) * proof.base.pow(at(exponent, values).to_i32().unwrap())
    };
    proof.functions[function].0.iter().map(part).sum()
}

fn cell_of(invariant: &Invariant, node: NodeId, values: &Values) -> Option<usize> {
    let holds = |it: &Inequality| {
        at(&it.poly, values).is_positive() || !it.strict && at(&it.poly, values).is_zero()
    };
    let address = invariant.address(node, |it| Ok::<_, ()>(holds(it))).ok()?;
    let (cell, _, inequalities) = invariant.cells.get_full(&address)?;
    inequalities.iter().all(holds).then_some(cell)
}

/// A state of the invariant, and the ways on from it under one choice.
struct Sample {
    node: NodeId,
    values: Values,
    ways: Vec<Way>,
}

fn samples(inductive: &Inductive) -> Vec<Sample> {
    let (subject, invariant) = (inductive.subject(), inductive.invariant());
    let mut found = Vec::new();
    for node in invariant.cells.keys().map(|it| it.0).dedup() {
        let tried =
            |var| if subject.live[node.0][var] { vec![-2, 0, 1, 2, 5, 40] } else { vec![0] };
        for values in (0..subject.graph.variables.len()).map(tried).multi_cartesian_product() {
            let values = values.into_iter().map(integer).collect_vec();
            let choices =
                (0..subject.choices(node)).filter(|_| cell_of(invariant, node, &values).is_some());
            found.extend(choices.map(|it| Sample {
                node,
                ways: ways(subject, node, it, &values),
                values: values.clone(),
            }));
        }
    }
    found
}

/// Whether a function is negative in the state, or less than what follows it.
fn refutes_bound(
    superinvariant: &Superinvariant,
    proof: &Proof,
    Sample { node, values, ways }: &Sample,
) -> bool {
    let (inductive, objective) = (superinvariant.inductive(), &superinvariant.claim().objective);
    let (subject, cells) = (inductive.subject(), inductive.cells().len());
    let layer = |first, node, values| {
        function_at(proof, first + cell_of(inductive.invariant(), node, values).unwrap(), values)
    };
    let paid = objective.rewards(subject);
    let is_short = |first: usize| {
        let after = |(probability, rewards, end): &'_ Way| {
            let Some((node, values)) = end else { return integer(0) };
            let value = |first| {
                function_at(
                    proof,
                    first + cell_of(inductive.invariant(), *node, values).unwrap(),
                    values,
                )
            };
            let reward = paid.filter(|_| first == 0).map(|it| &rewards[it] * value(cells));
            probability * (value(first) + reward.unwrap_or_default())
        };
        let due = match objective {
            _ if *node != subject.graph.done() => ways.iter().map(after).sum(),
            Objective::Excess(side, _) if first == 0 => side.directed(value(&subject.post, values)),
            _ => integer(1),
        };
        layer(first, *node, values) < due.max(integer(0))
    };
    is_short(0) || paid.is_some() && is_short(cells)
}

/// Each term of each function, changed by much and by very little.
fn spoiled(proof: &Proof) -> Vec<Proof> {
    let mut found = Vec::new();
    for (index, function) in proof.functions.iter().enumerate() {
        let terms = function
            .0
            .iter()
            .flat_map(|(exponent, it)| it.terms().map(move |it| (exponent, it.0.clone())));
        let zero = Poly::default();
        let terms = terms.chain([(&zero, Vec::new())]).sorted().dedup();
        for ((exponent, monomial), change) in iproduct!(terms, [-1_i64, 1, -1_000_000_000_000]) {
            let term = monomial.iter().fold(Poly::one(), |all, &it| all.times(&Poly::symbol(it)));
            let mut proof = proof.clone();
            proof.functions[index]
                .add(&integer(change).recip().into(), &ExpPoly::term(term, exponent.clone()));
            found.push(proof);
        }
    }
    found.push(Proof { base: &proof.base / integer(2), ..proof.clone() });
    found
}

#[test]
fn the_checker_rejects_each_false_bound() {
    let mut refuted = 0;
    for superinvariant in superinvariants() {
        let (inductive, claim) = (superinvariant.inductive(), superinvariant.claim());
        let check = |proof| {
            metered(|meter| Superinvariant::check(inductive.clone(), claim.clone(), proof, meter))
        };
        let samples = samples(inductive);
        let is_false =
            |proof: &Proof| samples.iter().any(|it| refutes_bound(&superinvariant, proof, it));
        assert!(!is_false(superinvariant.proof()) && check(superinvariant.proof().clone()).is_ok());
        for proof in spoiled(superinvariant.proof()).into_iter().filter(is_false) {
            assert_eq!(check(proof.clone()).err(), Some(Failure::Rejected), "{proof:?}");
            refuted += 1;
        }
    }
    println!("{refuted} false bounds");
    assert!(refuted >= 200, "{refuted}");
}

#[test]
fn the_checker_rejects_each_invariant_that_a_step_leaves() {
    let mut refuted = 0;
    for superinvariant in superinvariants() {
        let inductive = superinvariant.inductive();
        let Subject { graph, post, live } = inductive.subject();
        let subject =
            Rc::new(Subject { graph: graph.clone(), post: post.clone(), live: live.clone() });
        let check =
            |invariant| metered(|meter| Inductive::check(subject.clone(), invariant, meter));
        assert!(check(inductive.invariant().clone()).is_ok());

        let (samples, mut spoiled) = (samples(inductive), Vec::new());
        for (cell, ((node, _), inequalities)) in inductive.invariant().cells.iter().enumerate() {
            let stricter = inequalities.iter().map(|it| it.poly.shifted(integer(-1)));
            let capped =
                live[node.0].ones().map(|var| Poly::symbol(var).negated().shifted(integer(40)));
            for extra in stricter.chain(capped).chain([integer(-1).into()]) {
                let mut invariant = inductive.invariant().clone();
                invariant.cells[cell].push(Inequality::weak(extra));
                spoiled.push(invariant);
            }
        }
        for invariant in spoiled {
            let holds = |node, values: &Values| cell_of(&invariant, node, values).is_some();
            let leaves =
                |it: &Sample| it.ways.iter().flat_map(|it| &it.2).any(|it| !holds(it.0, &it.1));
            if samples.iter().any(|it| holds(it.node, &it.values) && leaves(it)) {
                assert_eq!(check(invariant).err(), Some(Failure::Rejected));
                refuted += 1;
            }
        }
    }
    println!("{refuted} false invariants");
    assert!(refuted >= 50, "{refuted}");
}

#[test]
fn the_checker_rejects_each_false_supermartingale() {
    let mut refuted = 0;
    for text in [WALK, FAIR, RACE, NESTED, CHOICE] {
        let found = metered(|meter| search(text, "1", Keep::all()).termination(None, meter))
            .unwrap()
            .unwrap();
        let (inductive, stage) = (found.inductive(), &found.stages()[0]);
        let start = Termination::begin(inductive.clone(), None).unwrap();
        let open_cells = start.open_cells();
        let check = |proof| {
            let stage = Ranking { proof, ..stage.clone() };
            metered(|meter| start.clone().advance(stage, meter))
        };
        let samples = samples(inductive);
        let is_false = |proof: &Proof| {
            samples.iter().any(|Sample { node, values, ways }| {
                let cell = |node, values| cell_of(inductive.invariant(), node, values).unwrap();
                let after = |(probability, _, end): &Way| {
                    let (node, values) = end.as_ref()?;
                    Some(
                        probability
                            * function_at(
                                proof,
                                cell_of(inductive.invariant(), *node, values)?,
                                values,
                            ),
                    )
                };
                // A transition is open at first unless it may lead to a cell that has no open one.
                let stays = |it: &Way| {
                    it.2.as_ref().is_some_and(|it| {
                        open_cells[cell_of(inductive.invariant(), it.0, &it.1).unwrap()]
                    })
                };
                let due = if ways.iter().all(stays) {
                    ways.iter().filter_map(after).sum()
                } else {
                    integer(0)
                };
                function_at(proof, cell(*node, values), values) < due.max(integer(0))
            })
        };
        assert!(!is_false(&stage.proof) && check(stage.proof.clone()).is_ok());
        for proof in spoiled(&stage.proof).into_iter().filter(is_false) {
            assert_eq!(check(proof.clone()), Err(Failure::Rejected), "{text}: {proof:?}");
            refuted += 1;
        }
    }
    println!("{refuted} false supermartingales");
    assert!(refuted >= 20, "{refuted}");
}

#[test]
fn a_frontier_bound_is_never_below_its_certificate() {
    for frontier_bound in superinvariants().into_iter().map(FrontierBound::new) {
        let (inductive, proof) =
            (frontier_bound.superinvariant().inductive(), frontier_bound.superinvariant().proof());
        for Sample { node, values, .. } in samples(inductive) {
            let exact =
                function_at(proof, cell_of(inductive.invariant(), node, &values).unwrap(), &values);
            let small = values.iter().map(|it| it.to_i64().unwrap()).collect_vec();
            for point in [Point::Small(&small), Point::Any(&values)] {
                let found = metered(|meter| frontier_bound.at(node, point, meter))
                    .unwrap()
                    .unwrap()
                    .payoff
                    .value();
                assert!(
                    exact <= found && found <= &exact * integer(101) / integer(100) + integer(1)
                );
            }
        }
    }
}

#[test]
fn magnitudes_round_up_at_every_scale() {
    for (above, below, scale) in
        iproduct!([1, 511, 512, 513, 1023, 1025], [1, 3, 1024], [-3000, 0, 3000])
    {
        let value = integer(above) / integer(below) * integer(2).pow(scale);
        let rounded = Magnitude::above(&value);
        assert!(
            value <= rounded.value() && rounded.value() <= &value * integer(513) / integer(512)
        );
        assert!(
            rounded <= rounded.coarse() && rounded.coarse().value() < integer(2) * rounded.value()
        );
    }
}
