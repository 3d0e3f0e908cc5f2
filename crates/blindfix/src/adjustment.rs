//! A network adjusted in the clear.

use std::collections::BTreeMap;

use crate::{Error, Estimate, Fit, Network};

/// Every point's least-squares estimate, and the checks. `Debug` leaves out the values.
#[derive(Clone, Debug)]
pub struct Adjustment {
    estimates: BTreeMap<String, Estimate>,
    fit: Fit,
}

impl Adjustment {
    /// The estimates, by the point's name.
    pub fn estimates(&self) -> &BTreeMap<String, Estimate> {
        &self.estimates
    }

    /// How well the readings agree, with every residual.
    pub fn fit(&self) -> &Fit {
        &self.fit
    }
}

impl Network {
    /// Solves and checks the network in the clear, as `blindfix adjust` does. Nothing is private.
    ///
    /// Suspects stay in; [`Network::without_blunders`] leaves out those that can be singled out.
    ///
    /// ```
    /// use blindfix::{Network, Reading};
    ///
    /// let readings = [1.0, 1.2].map(|value| Reading::new("a", "b", [value], 0.1));
    /// let adjustment = Network::new(&readings, &[("a", &[10.0])])?.adjust()?;
    /// assert!((adjustment.estimates()["b"].value[0] - 11.1).abs() < 1e-12);
    /// assert!(!adjustment.fit().has_failed());
    /// # Ok::<(), blindfix::Error>(())
    /// ```
    pub fn adjust(&self) -> Result<Adjustment, Error> {
        self.adjust_with_datum(&[] as &[&str])
    }

    /// The same, with the mean of these points, and not of all, as the origin on axes without an anchor.
    pub fn adjust_with_datum(&self, datum: &[impl AsRef<str>]) -> Result<Adjustment, Error> {
        let adjustment = self.inner.adjust(&self.inner.find_datum(datum)?, false)?;
        let names = self.inner.topology().names().iter().cloned();
        Ok(Adjustment {
            estimates: names.zip(Estimate::all_of(&adjustment)).collect(),
            fit: adjustment.fit,
        })
    }
}
