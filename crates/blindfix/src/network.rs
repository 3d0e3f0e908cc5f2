//! A whole network with all its readings, for trials.

use std::fmt;
use std::path::Path;

use blindfix_network::{Covariance, Row, Warning};

use crate::Error;

/// One measured difference between two agents. `Debug` leaves out the value.
pub struct Reading(Row);

impl Reading {
    /// `value` is the state of `to` less that of `from`, on one to three axes, and `sigma` is its
    /// standard deviation on each.
    pub fn new(
        from: impl Into<String>,
        to: impl Into<String>,
        value: impl Into<Vec<f64>>,
        sigma: f64,
    ) -> Self {
        Self(Row {
            from: from.into(),
            to: to.into(),
            value: value.into(),
            covariance: Covariance::of_sigma(sigma),
        })
    }
}

impl fmt::Debug for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reading")
            .field("from", &self.0.from)
            .field("to", &self.0.to)
            .finish_non_exhaustive()
    }
}

/// A connected network with every reading and anchor value.
#[derive(Clone, Debug)]
pub struct Network {
    pub(crate) inner: blindfix_network::Network,
    warnings: Vec<String>,
}

impl Network {
    /// A network from memory. Repeated readings of a pair merge by inverse variance.
    pub fn new(readings: &[Reading], anchors: &[(&str, &[f64])]) -> Result<Self, Error> {
        let rows: Vec<Row> = readings.iter().map(|reading| reading.0.clone()).collect();
        let anchors: Vec<_> = anchors
            .iter()
            .map(|&(name, value)| (name.to_owned(), value.to_vec()))
            .collect();
        Ok(Self::wrap(blindfix_network::Network::from_rows(
            &rows, &anchors,
        )?))
    }

    /// A network from the same files that `blindfix run` takes.
    pub fn read(edges: impl AsRef<Path>, anchors: Option<&Path>) -> Result<Self, Error> {
        Ok(Self::wrap(blindfix_formats::read_network(
            edges.as_ref(),
            anchors,
        )?))
    }

    fn wrap((inner, warnings): (blindfix_network::Network, Vec<Warning>)) -> Self {
        Self {
            inner,
            warnings: warnings.iter().map(Warning::to_string).collect(),
        }
    }

    /// What was odd about the input without being wrong, such as an anchor with no edge.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
