//! Made-up networks, with the states, accuracies and noise of the paper's section V-B.
//!
//! A seed gives the same network on every platform. Agents are named "1", "2" and so on, in the
//! order in which the edges first mention them.

mod pairs;
mod swarm;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::islands::Islands;
use crate::limits::check_size;
use crate::vector::check_axes;
use crate::{Covariance, Error, Network, Row};
use pairs::Pair;
pub use swarm::Swarm;

const LARGEST_STATE: f64 = 10.0;
const SIGMAS: [f64; 3] = [0.1, 0.5, 0.9];

/// Which pairs of agents measure each other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// Each pair by chance, as in the paper. Random edges then join any islands.
    Random {
        /// The number of agents.
        agents: usize,
        /// The chance that a pair has an edge: above 0, and at most 1.
        edge_probability: f64,
    },
    /// Each agent and those beside, above and below it, numbered row by row.
    Grid {
        /// The number of rows.
        rows: usize,
        /// The number of agents in a row.
        columns: usize,
    },
    /// A closed loop.
    Ring {
        /// The number of agents, at least 3.
        agents: usize,
    },
    /// An open chain.
    Path {
        /// The number of agents.
        agents: usize,
    },
    /// The first agent and each of the others.
    Star {
        /// The number of agents, the centre included.
        agents: usize,
    },
    /// Agents scattered over a square, and those in range. Nearest pairs then join any islands.
    Geometric {
        /// The number of agents.
        agents: usize,
        /// The number of neighbours expected away from the square's border.
        mean_degree: f64,
    },
}

impl Shape {
    /// The number of agents, if the shape can be made within the limits.
    fn check(&self) -> Result<usize, Error> {
        let (agents, mean_degree) = match *self {
            Self::Random {
                edge_probability: p,
                ..
            } if !(p > 0.0 && p <= 1.0) => {
                return Err(Error::new(
                    "the edge probability must be above 0 and at most 1",
                ));
            }
            Self::Geometric { mean_degree: d, .. } if !(d > 0.0 && d.is_finite()) => {
                return Err(Error::new("the mean degree must be positive and finite"));
            }
            Self::Ring { agents: ..3 } => return Err(Error::new("a ring needs at least 3 agents")),
            Self::Random {
                agents,
                edge_probability,
            } => (agents, edge_probability * (agents as f64 - 1.0)),
            Self::Geometric {
                agents,
                mean_degree,
            } => (agents, mean_degree.min(agents as f64 - 1.0)),
            Self::Grid { rows, columns } => (rows.saturating_mul(columns), 4.0),
            Self::Ring { agents } | Self::Path { agents } | Self::Star { agents } => (agents, 2.0),
        };
        if agents < 2 {
            return Err(Error::new("a network needs at least 2 agents"));
        }
        check_size(agents, (agents as f64 * mean_degree / 2.0) as usize)?;
        Ok(agents)
    }
}

/// A connected network of this shape, with `axes` numbers in each reading and no anchors.
pub fn network(shape: &Shape, axes: usize, seed: u64) -> Result<Network, Error> {
    check_axes(axes)?;
    let agents = shape.check()?;
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let pairs = match *shape {
        Shape::Random {
            edge_probability, ..
        } => {
            let drawn = pairs::random(agents, edge_probability, rng);
            pairs::joined_at_random(agents, drawn, rng)
        }
        Shape::Grid { columns, .. } => pairs::grid(agents, columns),
        Shape::Ring { .. } => (0..agents)
            .map(|agent| (agent, (agent + 1) % agents))
            .collect(),
        Shape::Path { .. } => (1..agents).map(|agent| (agent - 1, agent)).collect(),
        Shape::Star { .. } => (1..agents).map(|agent| (0, agent)).collect(),
        Shape::Geometric { mean_degree, .. } => pairs::geometric(agents, mean_degree, rng),
    };
    measure(agents, &pairs, axes, rng)
}

/// One draw from the paper's ensemble: 10 to 100 agents and an edge probability of 0.1 to 0.7,
/// all drawn again until the network is connected.
pub fn paper_case(seed: u64) -> Network {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    loop {
        let agents = rng.random_range(10..=100);
        let pairs = pairs::random(agents, rng.random_range(0.1..0.7), rng);
        if Islands::new(agents, pairs.iter().copied()).count() == 1 {
            return measure(agents, &pairs, 1, rng).expect("a small connected network is valid");
        }
    }
}

fn measure(
    agents: usize,
    pairs: &[Pair],
    axes: usize,
    rng: &mut ChaCha8Rng,
) -> Result<Network, Error> {
    let states: Vec<f64> = (0..agents * axes)
        .map(|_| rng.random_range(-LARGEST_STATE..LARGEST_STATE))
        .collect();
    let mut numbers = vec![None; agents];
    let mut named = 0;
    let mut name = |agent: usize| {
        let number = numbers[agent].get_or_insert_with(|| {
            named += 1;
            named
        });
        number.to_string()
    };
    let row = |&(from, to): &Pair| {
        let sigma = SIGMAS[rng.random_range(0..SIGMAS.len())];
        let value = (0..axes).map(|axis| {
            let noise = sigma * rng.sample::<f64, _>(StandardNormal);
            let reading = states[to * axes + axis] - states[from * axes + axis] + noise;
            (reading * 1e6).round() / 1e6
        });
        Row {
            from: name(from),
            to: name(to),
            value: value.collect(),
            covariance: Covariance::of_sigma(sigma),
        }
    };
    let rows: Vec<Row> = pairs.iter().map(row).collect();
    Ok(Network::from_rows(&rows, &[])?.0)
}
