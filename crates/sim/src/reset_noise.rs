//! The paper's section IV-B: how noisy the states are after a reset, for any weight w.
//!
//! The hard reset gives h, the tree's readings added up and made mean-free, with the covariance H.
//! If the leader has reached the optimum x*, whose covariance is L⁺, every other reset gives
//!
//! ```text
//! h - k (h_1 - x*_1) u,    k = (n - 1)(n - 1 - w) / ((n - 1)² + w),    u = (1, -1/(n - 1), ...)
//! ```
//!
//! The estimate h is unbiased, so by Gauss and Markov h - x* is uncorrelated with x*, and has the
//! covariance D = H - L⁺. The total variance is then tr H - k (2 - k) D_11 n/(n - 1), which is
//! least at k = 1: on every network, the best weight is zero.

use blindfix_network::{Error, Topology, Tree};

/// The noise of the optimum and of the resets on one network without anchors, on each axis alike.
#[derive(Clone, Debug)]
pub struct ResetNoise {
    tree: Tree,
    /// For each agent, the variance of the sum of the readings on its path from the leader.
    along_path: Vec<f64>,
    /// The covariance of that sum with the mean of all those sums.
    with_mean: Vec<f64>,
    of_mean: f64,
    /// The diagonal of L⁺.
    optimal: Vec<f64>,
    /// The leader's column of L⁺.
    optimal_with_leader: Vec<f64>,
}

/// Standard deviations of the states.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spread {
    /// The leader's.
    pub leader: f64,
    /// The root of the mean variance of all agents.
    pub overall: f64,
}

impl ResetNoise {
    /// The weight that gives the least total variance. It is the same on every network.
    pub const BEST_WEIGHT: f64 = 0.0;

    /// For resets along `tree`.
    pub fn new(topology: &Topology, tree: &Tree) -> Result<Self, Error> {
        let agents = topology.agents();
        // The share of all agents whose path runs through each one.
        let mut share = vec![(agents as f64).recip(); agents];
        for &agent in tree.order().iter().rev() {
            if let Some(parent) = tree.parent(agent) {
                share[parent] += share[agent];
            }
        }
        let (mut along_path, mut with_mean) = (vec![0.0; agents], vec![0.0; agents]);
        for &agent in tree.order() {
            let links = topology.links(agent).iter();
            for link in links.filter(|link| tree.parent(link.agent) == Some(agent)) {
                let variance = topology.edges()[link.edge].sigma().powi(2);
                along_path[link.agent] = along_path[agent] + variance;
                with_mean[link.agent] = with_mean[agent] + variance * share[link.agent];
            }
        }
        let deviations = topology
            .design()
            .standard_deviations(&(0..agents).collect::<Vec<_>>())?;
        Ok(Self {
            tree: tree.clone(),
            of_mean: with_mean.iter().sum::<f64>() / agents as f64,
            along_path,
            with_mean,
            optimal: deviations.iter().map(|sigma| sigma * sigma).collect(),
            optimal_with_leader: topology.design().covariances_with(tree.root(), 0)?,
        })
    }

    /// The covariance of two agents' states after a reset with this weight.
    pub fn covariance(&self, weight: f64, a: usize, b: usize) -> f64 {
        let (leader, followers) = (self.tree.root(), (self.optimal.len() - 1) as f64);
        let kept = followers * ((followers - weight) / (followers * followers + weight));
        let moved = |agent| {
            if agent == leader {
                kept
            } else {
                -kept / followers
            }
        };
        let excess = |agent| self.of_hard(leader, agent) - self.optimal_with_leader[agent];
        self.of_hard(a, b) - moved(a) * excess(b) - moved(b) * excess(a)
            + moved(a) * moved(b) * excess(leader)
    }

    /// At the least-squares solution.
    pub fn at_optimum(&self) -> Spread {
        self.spread(|agent| self.optimal[agent])
    }

    /// After a reset with this weight.
    pub fn after_reset(&self, weight: f64) -> Spread {
        // No reset beats the optimum, though rounding might say so.
        self.spread(|agent| {
            self.covariance(weight, agent, agent)
                .max(self.optimal[agent])
        })
    }

    fn spread(&self, variance: impl Fn(usize) -> f64) -> Spread {
        let agents = self.optimal.len();
        Spread {
            leader: variance(self.tree.root()).sqrt(),
            overall: ((0..agents).map(variance).sum::<f64>() / agents as f64).sqrt(),
        }
    }

    /// An entry of H.
    fn of_hard(&self, a: usize, b: usize) -> f64 {
        self.along_path[self.fork(a, b)] - self.with_mean[a] - self.with_mean[b] + self.of_mean
    }

    /// The last agent that two paths from the leader share.
    fn fork(&self, mut a: usize, mut b: usize) -> usize {
        while a != b {
            if self.tree.depth(a) < self.tree.depth(b) {
                (a, b) = (b, a);
            }
            match self.tree.parent(a) {
                Some(parent) if b != self.tree.root() => a = parent,
                _ => return self.tree.root(),
            }
        }
        a
    }
}
