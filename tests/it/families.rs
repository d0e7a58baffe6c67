//! The programs of `benchmarks/paper` at any size, with their properties and their true values.

use crate::support::repository;

/// Where the closed forms of the parametric family are evaluated, as a `--const` argument.
pub const PARAMETER_POINT: &str = "b=0.091,f=0.8";

pub struct Instance {
    pub name: &'static str,
    pub sizes: Vec<u32>,
    pub text: String,
    /// Each property, such as `E=? [seen]`, with its value by a closed form.
    pub properties: Vec<(String, f64)>,
    /// Whether the state space is finite even with no reduction.
    pub finite: bool,
}

impl Instance {
    /// `sizes` replace the program's first constants.
    pub fn new(name: &'static str, sizes: &[u32]) -> Self {
        let path = repository().join(format!("benchmarks/paper/{name}.pgcl"));
        let mut unused = sizes.iter();
        let resize = |line: &str| match line.split_once(" := ") {
            Some((start, _)) if start.starts_with("const ") => {
                format!("{start} := {};\n", unused.next().unwrap())
            }
            _ => format!("{line}\n"),
        };
        let text: String = std::fs::read_to_string(path).unwrap().lines().map(resize).collect();
        let values = match (name, sizes) {
            ("crowds", &[hosts, messages]) => crowds(hosts, messages, messages / 10, 0),
            ("crowds-obs", &[hosts, messages]) => {
                crowds(hosts, messages, messages / 10, messages / 4 + 1)
            }
            ("crowds-param", &[hosts, messages]) => crowds(hosts, messages, 1, 0),
            ("coupon", &[coupons, draws]) => coupon(coupons, draws, false),
            ("coupon-obs", &[coupons, draws]) => coupon(coupons, draws, true),
            ("coupon-classic", &[coupons]) => coupon(coupons, 1, false),
            ("predator", &[prey, hunters]) => predator(prey, hunters),
            ("herman" | "herman-nd" | "robot", _) => vec![1.0],
            _ => panic!("no closed form for {name} {sizes:?}"),
        };
        let listed = text.lines().filter_map(|line| line.strip_prefix("// property: "));
        let properties = itertools::zip_eq(listed.map(String::from), values).collect();
        let finite = !name.starts_with("coupon") && name != "predator";
        Self { name, sizes: sizes.to_vec(), text, properties, finite }
    }
}

/// One instance of each family without parameters.
pub fn small() -> Vec<Instance> {
    vec![
        Instance::new("crowds", &[5, 4]),
        Instance::new("crowds-obs", &[5, 4]),
        Instance::new("coupon", &[3, 2]),
        Instance::new("coupon-obs", &[4, 2]),
        Instance::new("coupon-classic", &[3]),
        Instance::new("herman", &[5]),
        Instance::new("herman-nd", &[5]),
        Instance::new("robot", &[4]),
        Instance::new("predator", &[3, 2]),
    ]
}

/// Crowds with `b` and `f` open. Its values are those at [`PARAMETER_POINT`].
pub fn parametric() -> Instance {
    Instance::new("crowds-param", &[5, 3])
}

fn choose(n: u32, k: u32) -> f64 {
    (0..k).map(|i| (f64::from(n) - f64::from(i)) / f64::from(i + 1)).product()
}

/// Messages are independent, so the sightings of the sender and of others are multinomial.
fn crowds(hosts: u32, messages: u32, often: u32, fewest_others: u32) -> Vec<f64> {
    let (corrupt, forward) = (0.091, 0.8);
    let passed_on = (1.0 - corrupt) * forward;
    let caught: f64 = corrupt / (1.0 - passed_on);
    let sender = corrupt + passed_on * caught / f64::from(hosts);
    let (mut total, mut probability, mut expectation) = (0.0, 0.0, 0.0);
    for seen in 0..=messages {
        for others in fewest_others..=messages - seen {
            let mass = choose(messages, seen)
                * choose(messages - seen, others)
                * sender.powf(seen.into())
                * (caught - sender).powf(others.into())
                * (1.0 - caught).powf((messages - seen - others).into());
            total += mass;
            probability += if seen > often { mass } else { 0.0 };
            expectation += f64::from(seen) * mass;
        }
    }
    vec![probability / total, expectation / total]
}

/// By inclusion and exclusion over the coupons that are still missing after some rounds.
fn coupon(coupons: u32, draws: u32, distinct: bool) -> Vec<f64> {
    let outcomes = |among: u32| f64::from(among).powf(draws.into());
    let orders: f64 = (1..=draws).map(f64::from).product();
    let unblocked = |among| if distinct { choose(among, draws) * orders } else { outcomes(among) };
    // The mass of a round that is not blocked and avoids `missing` given coupons.
    let avoids = |missing: u32| unblocked(coupons - missing) / outcomes(coupons);
    // Runs end in round r with mass Σ ±C(n, j)·(a₀ − aⱼ)·aⱼ^(r−1); `weigh` sums the powers.
    let ending = |weigh: &dyn Fn(f64) -> f64| -> f64 {
        (1..=coupons)
            .map(|j| {
                let sign = if j % 2 == 1 { 1.0 } else { -1.0 };
                sign * choose(coupons, j) * (avoids(0) - avoids(j)) * weigh(avoids(j))
            })
            .sum()
    };
    let total = ending(&|a| 1.0 / (1.0 - a));
    let early = ending(&|a| (1.0 - a.powf(coupons.into())) / (1.0 - a));
    vec![early / total, ending(&|a| (1.0 - a).powi(-2)) / total]
}

/// The expected prey by first-step analysis, for one more prey at a time.
fn predator(prey: u32, hunters: u32) -> Vec<f64> {
    // The hunters' walk is cut off at a height that it reaches with negligible probability.
    let height = hunters as usize + 60;
    let mut one_fewer = vec![0.0; height + 1];
    for left in 1..=prey {
        let mut expected = one_fewer.clone();
        expected[0] = f64::from(left);
        for _ in 0..400 {
            for h in 1..height {
                expected[h] = 0.2 * expected[h + 1] + 0.08 * one_fewer[h] + 0.72 * expected[h - 1];
            }
        }
        one_fewer = expected;
    }
    vec![1.0, one_fewer[hunters as usize]]
}

#[test]
fn closed_forms_give_the_published_figures() {
    let figures = [
        (crowds(100, 60, 6, 0), [0.327343217617, 9557457.0 / 1705000.0]),
        (crowds(100, 100, 10, 26), [0.260555604813, 8.78867864194]),
        (coupon(5, 2, false), [40824.0 / 78125.0, 751.0 / 126.0]),
        (coupon(10, 3, false), [0.629137, 10.096553]),
        (coupon(10, 3, true), [0.945892, 6.957438]),
        (coupon(10, 1, false), [0.00036288, 29.289683]),
        (predator(100, 4), [1.0, 99.3846153846]),
    ];
    for (computed, published) in figures {
        for (computed, published) in computed.iter().zip(published) {
            assert!((computed / published - 1.0).abs() < 1e-6, "{computed} for {published}");
        }
    }
}
