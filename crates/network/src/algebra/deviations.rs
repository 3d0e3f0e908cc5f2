//! How accurate the least-squares estimates are, from public data alone.

use super::factor::Factor;
use super::inverse_variances;
use super::pattern::Pattern;
use crate::{Error, Topology};

impl Topology {
    /// The standard deviation of these agents' estimates on each axis, if the sigmas are right.
    ///
    /// The variances are the diagonal of the Laplacian's pseudo-inverse or, with anchors, of the
    /// inverse of the other agents' block. An anchor's is zero.
    pub fn standard_deviations(&self, agents: &[usize]) -> Result<Vec<f64>, Error> {
        agents
            .iter()
            .try_for_each(|&agent| self.check_index(agent))?;
        let pattern = Pattern::new(self)?;
        let factor = Factor::laplacian(&pattern, &inverse_variances(self), pattern.central_row());
        let mut rows: Vec<usize> = agents
            .iter()
            .filter_map(|&agent| pattern.row_of[agent])
            .collect();
        rows.sort_unstable();
        rows.dedup();

        let mut variances = vec![0.0; pattern.size()];
        for (&row, variance) in rows.iter().zip(factor.inverse_diagonal(&rows)) {
            variances[row] = variance;
        }
        if !self.has_anchors() {
            // var(x - mean) = var(x) - 2 cov(x, mean) + var(mean)
            let count = pattern.size() as f64;
            let mut with_mean = vec![count.recip(); pattern.size()];
            factor.solve(&mut with_mean);
            let of_mean = with_mean.iter().sum::<f64>() / count;
            for &row in &rows {
                variances[row] += of_mean - 2.0 * with_mean[row];
            }
        }
        let deviation = |row: usize| variances[row].max(0.0).sqrt();
        Ok(agents
            .iter()
            .map(|&agent| pattern.row_of[agent].map_or(0.0, deviation))
            .collect())
    }
}
