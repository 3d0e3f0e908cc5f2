//! What a program hands to its own agent.

use std::fmt;
use std::time::SystemTime;

use blindfix_daemon::{Accuracy as Form, Put, PutReading, nanoseconds_since_1970};

/// What one agent has measured. `Debug` leaves out the values.
///
/// A mesh graph takes only [`reading_to`](Self::reading_to) and [`anchor`](Self::anchor), and
/// refuses the rest.
///
/// ```
/// use blindfix::Measurements;
///
/// let measurements = Measurements::new()
///     .time(std::time::SystemTime::now())
///     .reading_to("mule", [4.1, -0.3])
///     .sigma(0.05)
///     .reading_with_sigma("tower", [-7.2, 1.5], [0.2, 0.05])
///     .sees("drone");
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Measurements {
    put: Put,
    sigma: Option<Form>,
}

impl Measurements {
    /// No readings: the agent relies on those of its neighbours.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds where `neighbour` lies as seen from this agent: its state less this agent's own.
    /// On a mesh graph each neighbour may be given once. On a hub graph, repeats merge.
    pub fn reading_to(self, neighbour: impl Into<String>, value: impl Into<Vec<f64>>) -> Self {
        self.reading(neighbour.into(), value.into(), None)
    }

    /// The same, with the reading's own accuracy.
    pub fn reading_with_sigma(
        self,
        neighbour: impl Into<String>,
        value: impl Into<Vec<f64>>,
        sigma: impl Into<Accuracy>,
    ) -> Self {
        self.reading(neighbour.into(), value.into(), Some(sigma.into().0))
    }

    /// Sets the accuracy of the readings that have none of their own.
    pub fn sigma(mut self, sigma: impl Into<Accuracy>) -> Self {
        self.sigma = Some(sigma.into().0);
        self
    }

    /// Sets this agent's known value. A mesh graph must make it an anchor. On a hub graph it
    /// becomes one, and is fixed unless it has an [`anchor_sigma`](Self::anchor_sigma).
    pub fn anchor(self, value: impl Into<Vec<f64>>) -> Self {
        self.partial_anchor(value.into().into_iter().map(Some))
    }

    /// The same, with `None` on each axis that this agent does not give.
    pub fn partial_anchor(mut self, value: impl IntoIterator<Item = Option<f64>>) -> Self {
        self.put.anchor = Some(value.into_iter().collect());
        self
    }

    /// Makes the anchor value uncertain. An axis with a sigma of zero stays fixed.
    pub fn anchor_sigma(mut self, sigma: impl Into<Accuracy>) -> Self {
        self.put.anchor_accuracy = Some(sigma.into().0);
        self
    }

    /// Says when all of this was measured. Otherwise the readings take the time of their arrival,
    /// and the anchor value serves until it is replaced.
    pub fn time(mut self, time: SystemTime) -> Self {
        // The agent refuses a negative time.
        self.put.time = Some(nanoseconds_since_1970(time).unwrap_or(-1));
        self
    }

    /// Lets the readings that `neighbour` takes of this agent count, although this agent has not
    /// measured it. That neighbour can then learn where this agent is.
    pub fn sees(mut self, neighbour: impl Into<String>) -> Self {
        self.put.sees.push(neighbour.into());
        self
    }

    fn reading(mut self, neighbour: String, value: Vec<f64>, accuracy: Option<Form>) -> Self {
        self.put.readings.push(PutReading {
            neighbour,
            value,
            accuracy,
        });
        self
    }

    pub(crate) fn to_put(&self) -> Put {
        let mut put = self.put.clone();
        for reading in &mut put.readings {
            reading.accuracy = reading.accuracy.take().or_else(|| self.sigma.clone());
        }
        put
    }
}

impl fmt::Debug for Measurements {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Measurements")
            .field("readings", &self.put.readings.len())
            .finish_non_exhaustive()
    }
}

/// How accurate a value is. It is made from one standard deviation, from an array with one for each
/// axis, or from a covariance matrix. `Debug` leaves out the numbers, which can give a range away.
#[derive(Clone)]
pub struct Accuracy(Form);

impl From<f64> for Accuracy {
    fn from(sigma: f64) -> Self {
        Self(Form::Sigma(sigma))
    }
}

impl<const AXES: usize> From<[f64; AXES]> for Accuracy {
    fn from(sigmas: [f64; AXES]) -> Self {
        Self(Form::Sigmas(sigmas.into()))
    }
}

impl<const AXES: usize> From<[[f64; AXES]; AXES]> for Accuracy {
    fn from(covariance: [[f64; AXES]; AXES]) -> Self {
        Self(Form::Covariance(covariance.map(Vec::from).into()))
    }
}

impl fmt::Debug for Accuracy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Accuracy").finish_non_exhaustive()
    }
}
