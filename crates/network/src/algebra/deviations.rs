//! How accurate the least-squares estimates are, from public data alone.

use super::{Equations, Tie};
use crate::matrix::{self, Column};
use crate::{Covariance, Error, MAX_AXES, Topology};

impl Topology {
    /// The covariance of each of these agents' estimates, if the readings' covariances are right.
    ///
    /// It is zero on a fixed axis. On an axis without an anchor it is relative to the mean.
    pub fn covariances(&self, agents: &[usize]) -> Result<Vec<Covariance>, Error> {
        agents
            .iter()
            .try_for_each(|&agent| self.check_index(agent))?;
        Ok(Equations::new(self, Tie::Central)?.covariances(agents))
    }

    /// The standard deviation of each of these agents' estimates, on the axis where it is largest.
    pub fn standard_deviations(&self, agents: &[usize]) -> Result<Vec<f64>, Error> {
        let covariances = self.covariances(agents)?;
        let std_dev = |covariance: &Covariance| covariance.std_dev(self.axes());
        Ok(covariances.iter().map(std_dev).collect())
    }

    /// The covariance of every agent's estimate with one agent's, both on this axis.
    pub fn covariances_with(&self, agent: usize, axis: usize) -> Result<Vec<f64>, Error> {
        self.check_index(agent)?;
        let equations = Equations::new(self, Tie::Central)?;
        let agents = self.agents();
        let share_of_mean = equations.tied[axis].map_or(0.0, |_| (agents as f64).recip());
        let mut forces = vec![[0.0; MAX_AXES]; equations.links.len()];
        for (at, force) in forces[..agents].iter_mut().enumerate() {
            force[axis] = f64::from(at == agent) - share_of_mean;
        }
        let moves = equations.response(&forces);
        let on_axis = || moves[..agents].iter().map(|moved| moved[axis]);
        let mean = share_of_mean * on_axis().sum::<f64>();
        Ok(on_axis().map(|moved| moved - mean).collect())
    }
}

impl Equations {
    pub fn covariances(&self, agents: &[usize]) -> Vec<Covariance> {
        let identity = matrix::diagonal(|_| 1.0);
        let tied = self.covariances_of(agents.len(), &|index| vec![(agents[index], identity)]);
        // cov(x - mean) = cov(x) - cov(x, mean) - cov(mean, x) + cov(mean)
        let with_mean: [Option<Vec<Column>>; MAX_AXES] =
            std::array::from_fn(|axis| self.tied[axis].map(|_| self.covariances_with_mean(axis)));
        let of_means = matrix::of(|a, b| match (&with_mean[a.min(b)], self.tied[a.max(b)]) {
            (Some(with_mean), Some(_)) => {
                let each = with_mean[..self.ground()]
                    .iter()
                    .map(|column| column[a.max(b)]);
                each.sum::<f64>() / self.ground() as f64
            }
            _ => 0.0,
        });
        let covariance = |(&agent, tied): (&usize, matrix::Matrix)| {
            let cross = |a: usize, b: usize| with_mean[a].as_ref().map_or(0.0, |all| all[agent][b]);
            let entry = |a: usize, b: usize| {
                let entry = tied[a][b] + (of_means[a][b] - (cross(a, b) + cross(b, a)));
                if a == b { entry.max(0.0) } else { entry }
            };
            Covariance::of_matrix(matrix::of(entry), self.axes)
        };
        agents.iter().zip(tied).map(covariance).collect()
    }

    /// The covariance of every state with the mean of the states on one axis.
    fn covariances_with_mean(&self, axis: usize) -> Vec<Column> {
        let mut force = [0.0; MAX_AXES];
        force[axis] = (self.ground() as f64).recip();
        self.response(&vec![force; self.links.len()])
    }
}
