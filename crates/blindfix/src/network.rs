//! A whole network with all its readings, for trials.

use std::fmt;
use std::path::Path;

use blindfix_formats::{Remarks, assemble, read_areas, read_network};
use blindfix_network::{
    AnchorRow, Covariance, Fit, Records, Row, Warning, check_name, normal_name,
};

use crate::{Error, Failure};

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

    /// A reading with a full covariance: a symmetric matrix with a row for each axis.
    pub fn with_covariance(
        from: impl Into<String>,
        to: impl Into<String>,
        value: impl Into<Vec<f64>>,
        covariance: &[impl AsRef<[f64]>],
    ) -> Result<Self, Error> {
        let covariance = Covariance::of_rows(covariance)?;
        Ok(Self(Row {
            covariance,
            ..Self::new(from, to, value, 1.0).0
        }))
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

/// An agent whose value is known, exactly or not. `Debug` leaves out the value.
#[derive(Clone, Debug)]
#[must_use]
pub struct Anchor(AnchorRow);

impl Anchor {
    /// An agent that is held at `value`, which is `None` on an axis that it does not give.
    pub fn new(
        agent: impl Into<String>,
        value: impl IntoIterator<Item = impl Into<Option<f64>>>,
    ) -> Self {
        Self(AnchorRow {
            agent: agent.into(),
            value: value.into_iter().map(Into::into).collect(),
            covariance: Covariance::ZERO,
        })
    }

    /// Makes the value uncertain, with this standard deviation on each axis.
    pub fn sigma(self, sigma: f64) -> Self {
        Self(AnchorRow {
            covariance: Covariance::of_sigma(sigma),
            ..self.0
        })
    }

    /// Makes the value uncertain, with a row for each axis. A row of zeros keeps its axis fixed.
    pub fn covariance(self, covariance: &[impl AsRef<[f64]>]) -> Result<Self, Error> {
        Ok(Self(AnchorRow {
            covariance: Covariance::of_rows(covariance)?,
            ..self.0
        }))
    }
}

/// How [`Network::read_with`] reads its files: the command line's options of the same names.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions(blindfix_formats::ReadOptions);

impl ReadOptions {
    /// Gives columns their roles, as in `from=A,to=B,value=C,ignore=D`.
    pub fn columns(mut self, columns: &str) -> Result<Self, Error> {
        self.0.columns = columns.parse()?;
        Ok(self)
    }

    /// Makes each reading's sigma `rate` times the root of its row's length in km.
    pub fn sigma_per_km(mut self, rate: f64) -> Self {
        self.0.sigma_per_km = Some(rate);
        self
    }

    /// Converts both files to this unit, in place of the anchors' or the readings'.
    pub fn unit(mut self, unit: impl Into<String>) -> Self {
        self.0.unit = Some(unit.into());
        self
    }
}

/// A network with every reading and anchor value. It is connected, or each island has an anchor.
#[derive(Clone, Debug)]
pub struct Network {
    pub(crate) inner: blindfix_network::Network,
    /// The area of each reading, if it is split into areas.
    pub(crate) areas: Option<Vec<String>>,
    warnings: Vec<String>,
    notes: Vec<String>,
}

impl Network {
    /// A network from memory, with fixed anchors. Repeated readings of a pair merge by inverse
    /// covariance.
    pub fn new(readings: &[Reading], anchors: &[(&str, &[f64])]) -> Result<Self, Error> {
        let fixed = |&(name, value): &(&str, &[f64])| Anchor::new(name, value.iter().copied());
        Ok(Self::with_anchors(
            readings,
            &anchors.iter().map(fixed).collect::<Vec<_>>(),
        )?)
    }

    /// The same, with anchors that may be uncertain or give only some axes.
    pub fn with_anchors(readings: &[Reading], anchors: &[Anchor]) -> Result<Self, Failure> {
        let rows: Vec<Row> = readings.iter().map(|reading| reading.0.clone()).collect();
        let anchors: Vec<AnchorRow> = anchors.iter().map(|anchor| anchor.0.clone()).collect();
        let edges = Records::of_rows(&rows)?;
        let anchors = (!anchors.is_empty())
            .then(|| Records::of_anchors(&anchors))
            .transpose()?;
        let mut remarks = Remarks::default();
        let inner = assemble(&edges, anchors.as_ref(), &mut remarks)?;
        Ok(Self::wrap((inner, remarks)))
    }

    /// A network from the same files that `blindfix run` takes.
    pub fn read(edges: impl AsRef<Path>, anchors: Option<&Path>) -> Result<Self, Error> {
        Ok(Self::read_with(edges, anchors, &ReadOptions::default())?)
    }

    /// The same, with options for files whose headings do not say enough, and the line at fault.
    pub fn read_with(
        edges: impl AsRef<Path>,
        anchors: Option<&Path>,
        options: &ReadOptions,
    ) -> Result<Self, Failure> {
        Ok(Self::wrap(read_network(
            edges.as_ref(),
            anchors,
            &options.0,
        )?))
    }

    /// Reads the files, and gives each owner the rows that have its name in `column`. See
    /// [`Network::with_areas`].
    pub fn read_areas(
        edges: impl AsRef<Path>,
        anchors: Option<&Path>,
        options: &ReadOptions,
        column: &str,
    ) -> Result<Self, Failure> {
        let (inner, areas, remarks) = read_areas(edges.as_ref(), anchors, &options.0, column)?;
        Ok(Self {
            areas: Some(areas),
            ..Self::wrap((inner, remarks))
        })
    }

    /// Names the area of each reading, in their order. A [`Simulation`](crate::Simulation) then runs
    /// one agent for each area, under `hub`, and gives every point's estimate.
    ///
    /// ```
    /// use blindfix::{Network, Reading, Simulation};
    ///
    /// let readings = [Reading::new("a", "b", [1.0], 0.1), Reading::new("b", "c", [2.0], 0.1)];
    /// let network = Network::new(&readings, &[("a", &[10.0])])?.with_areas(["west", "east"])?;
    /// assert!((Simulation::new(&network).run()?["c"].value[0] - 13.0).abs() < 1e-6);
    /// # Ok::<(), blindfix::Error>(())
    /// ```
    pub fn with_areas(
        self,
        areas: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Self, Error> {
        let areas: Vec<String> = areas
            .into_iter()
            .map(|name| normal_name(name.as_ref()))
            .collect();
        areas.iter().try_for_each(|name| check_name(name))?;
        match areas.len() == self.inner.rows().len() {
            true => Ok(Self {
                areas: Some(areas),
                ..self
            }),
            false => Err(Error::Input(
                "each reading needs the name of one area".into(),
            )),
        }
    }

    fn wrap((inner, remarks): (blindfix_network::Network, Remarks)) -> Self {
        Self {
            inner,
            areas: None,
            warnings: remarks.warnings.iter().map(Warning::to_string).collect(),
            notes: remarks.notes,
        }
    }

    /// Tests every reading and anchor against the rest, in the clear.
    pub fn check(&self) -> Result<Fit, Error> {
        Ok(self.inner.check()?)
    }

    /// The network without the blunders that the checks single out, as `--reject-blunders` has it.
    ///
    /// ```
    /// use blindfix::{Network, Reading};
    ///
    /// let readings = [1.0, 1.1, -1.0, 0.9].map(|value| Reading::new("a", "b", [value], 0.1));
    /// let network = Network::new(&readings, &[])?;
    /// assert_eq!(network.check()?.suspects[0].line, Some(3));
    /// let (mended, fit) = network.without_blunders()?;
    /// assert_eq!(fit.rejected.len(), 1);
    /// assert!(mended.check()?.suspects.is_empty());
    /// # Ok::<(), blindfix::Error>(())
    /// ```
    pub fn without_blunders(&self) -> Result<(Self, Fit), Error> {
        let (inner, fit) = self.inner.without_blunders()?;
        let is_left = |row: usize| {
            fit.rejected
                .iter()
                .all(|one| one.subject != crate::Subject::Reading(row))
        };
        let left = |all: &Vec<String>| {
            (0..all.len())
                .filter(|&row| is_left(row))
                .map(|row| all[row].clone())
                .collect()
        };
        let areas = self.areas.as_ref().map(left);
        let (warnings, notes) = (self.warnings.clone(), self.notes.clone());
        Ok((
            Self {
                inner,
                areas,
                warnings,
                notes,
            },
            fit,
        ))
    }

    /// What was odd about the input without being wrong, such as an anchor with no edge.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// How the files were read: which columns counted, and which units were converted.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}
