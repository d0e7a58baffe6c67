//! The exact covariance of counters that have no bound, where the model is finite without them.

use itertools::Itertools;

use crate::cfg::{BinaryOp, Expr};
use crate::driver::{Driver, Exhaustive};
use crate::engine::MOMENT;
use crate::job::Job;
use crate::limits::Stop;
use crate::model::{Kind, Model};
use crate::number::{Polynomial, RationalFunction, integer};
use crate::outcome::ModelSize;
use crate::parametric::{Formula, ParametricTask, ParametricValue};
use crate::reduce::{Keep, Reduced, Reductions, generating, reduce};
use crate::unroll::Order;

/// The generating function is given up beyond so many states, so much work, or so many terms.
const MAX_STATES: usize = 4000;
const MAX_WORK: usize = 64 * MOMENT;
const MAX_TERMS: usize = 20_000;

/// A function of the program's parameters and one more, which it does not read, and the size of its
/// model. `None` also for 0/0.
pub(super) fn covariance(job: Job, [f, g]: [&Expr; 2]) -> Option<(RationalFunction, ModelSize)> {
    if f == g {
        return variance(job, f);
    }
    let of = |op| variance(job, &Expr::binary(op, f.clone(), g.clone(), &f.span));
    let ((sum, size), (difference, _)) = (of(BinaryOp::Add)?, of(BinaryOp::Sub)?);
    Some((sum.sub(&difference).div(&RationalFunction::constant(integer(4)))?, size))
}

/// Its post-expectation is what is left of `post` without the rewards. `None` if there are none.
fn generating_program(job: Job, post: &Expr) -> Option<Reduced> {
    let allowed = job.options.reductions;
    let mut paying = ["slice", "reward"].into_iter().filter(|it| allowed.contains(it));
    let paying = paying.try_fold(Reductions::none(), Reductions::with).ok()?;
    let Reduced { graph, post: rest, .. } =
        reduce(job.program.graph(), Some(post), paying, Keep::empty());
    let graph = graph.has_rewards().then(|| generating(graph, &post.span))?;
    // These two would spend their time on the many new ways to diverge.
    let others = allowed.without("schedule").ok()?.without("dead-end").ok()?;
    Some(reduce(&graph, rest.as_ref(), others, Keep::FINAL_VALUES | Keep::OPEN_PROBABILITIES))
}

fn variance(job: Job, post: &Expr) -> Option<(RationalFunction, ModelSize)> {
    let options = job.options;
    let reduced = generating_program(job, post)?;
    let mut driver = Driver::in_order(reduced.into(), Order::Breadth, options.depth).ok()?;
    let limits = &options.limits.with_share_of_time(0.5);
    let stop = driver.run(&mut Exhaustive, options.max_states.min(MAX_STATES), limits).ok()?;
    (stop == Stop::Complete).then_some(())?;

    let (model, parameters) =
        (&unconditioned(driver.model()), &driver.reduced.graph.parameter_names());
    let task =
        ParametricTask { model, parameters, distribution: true, frontier: None, may_block: false };
    let (ParametricValue::Distribution(masses), _) = task.solve(limits, MAX_WORK).ok()? else {
        return None;
    };
    let number = |value: u8| RationalFunction::constant(integer(value));
    let ((_, blocked), ends) = masses.split_last()?;
    let (mut first, mut second) = (number(0), number(0));
    for (rest, mass) in ends {
        limits.poll(0).ok()?;
        let rest = RationalFunction::constant(rest.clone());
        let [mass, sum, half_square] = series(mass, parameters.len() - 1)?;
        let whole = sum.add(&rest.mul(&mass));
        second = second.add(&half_square.mul(&number(2))).add(&rest.mul(&sum.add(&whole)));
        first = first.add(&whole);
    }
    let kept = number(1).sub(&series(blocked, parameters.len() - 1)?[0]);
    let mean = first.div(&kept)?;
    Some((second.div(&kept)?.sub(&mean.mul(&mean)), driver.size()))
}

/// The model in which a blocked run terminates, with a value above all others.
fn unconditioned(model: &Model) -> Model {
    let mut copy = Model::new();
    copy.weights.clone_from(&model.weights);
    copy.open_probabilities.clone_from(&model.open_probabilities);
    let above = model.values.iter().max().map_or(integer(0), |it| it + integer(1));
    copy.values = model.values.iter().cloned().chain([above]).collect();
    for state in model.states() {
        match model.kind(state) {
            Kind::Done => copy.add_done_state(model.value_index(state)),
            Kind::Undesired => copy.add_done_state(model.values.len()),
            kind => copy.add_state(kind),
        };
        model.choices(state).for_each(|it| copy.add_choice(state, model.edges(it).iter().copied()));
    }
    copy
}

/// The first coefficients of the power series in the parameter `z`.
fn series(formula: &Formula, z: usize) -> Option<[RationalFunction; 3]> {
    let coefficients =
        |it: Polynomial| [0, 1, 2].map(|power| RationalFunction::from(it.coefficient(z, power)));
    let [above, below] = formula.expanded(MAX_TERMS)?.map(coefficients);
    let mut series = Vec::<RationalFunction>::new();
    for (power, term) in above.into_iter().enumerate() {
        let known = series.iter().zip(below[1..=power].iter().rev());
        let left = known.fold(term, |left, (own, other)| left.sub(&own.mul(other)));
        series.push(left.div(&below[0])?);
    }
    series.into_iter().collect_array()
}
