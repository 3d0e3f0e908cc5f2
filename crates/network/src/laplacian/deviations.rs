//! The standard deviations that a plan promises.

use super::Laplacian;
use crate::algebra::Load;
use crate::{Error, Topology};

impl Topology {
    /// The standard deviation of each of these agents' estimates, as a brief of `sealed` or `paper`
    /// gives it. [`Design::covariances`](crate::Design::covariances) takes any network, and agrees
    /// but for rounding.
    pub fn planned_deviations(&self, agents: &[usize]) -> Result<Vec<f64>, Error> {
        self.check_scalar()
            .map_err(|what| Error::new(format!("no iteration is planned for {what}")))?;
        (agents.iter()).try_for_each(|&agent| self.check_index(agent))?;
        let variances = self.edges().iter().map(|edge| edge.covariance.entry(0, 0));
        let weights: Vec<f64> = variances.map(|variance| 1.0 / variance).collect();
        let laplacian = Laplacian::new(self, &weights)?;
        let (pattern, size) = (&laplacian.pattern, laplacian.pattern.size());
        let factor = laplacian.factor(size.saturating_sub(1));

        // Without anchors: var(x - mean) = var(x) - 2 cov(x, mean) + var(mean).
        let mut with_mean = vec![0.0; size];
        if !self.has_anchors() {
            with_mean.fill((size as f64).recip());
            factor.solve(&mut with_mean);
        }
        let with_mean = |agent| pattern.row_of(agent).map_or(0.0, |row| with_mean[row]);
        let of_mean = (0..self.agents()).map(with_mean).sum::<f64>() / self.agents() as f64;

        let load = |&agent: &usize| -> Load {
            let row = pattern.row_of(agent).into_iter();
            row.map(|row| (row, [1.0, 0.0, 0.0])).collect()
        };
        let forms = factor.inverse_forms(&agents.iter().map(load).collect::<Vec<_>>());
        let variances = (agents.iter().zip(forms))
            .map(|(&agent, form)| form[0][0] + (of_mean - 2.0 * with_mean(agent)));
        Ok(variances.map(|variance| variance.max(0.0).sqrt()).collect())
    }
}
