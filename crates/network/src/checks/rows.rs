//! The checks of a trial, which holds every row and can adjust in the clear.

use std::array::from_fn;

use super::{Finding, Fit, Next, Snooping, Statistic, Statistics, Subject, Test};
use crate::algebra::{self, Equations, Solution, Tie};
use crate::matrix::{self, Column, Matrix};
use crate::vector::largest;
use crate::{Error, MAX_AXES, Network, Vector};

impl Network {
    /// Tests every row and every anchor against the rest.
    pub fn check(&self) -> Result<Fit, Error> {
        let whole = Adjustment::new(self, &[])?;
        // Only setting suspects aside shows whether they or the sigmas are at fault.
        let (tried, _) = self.snoop(whole.clone(), false)?;
        let snooping = Snooping::of_rows(self, false);
        let mut fit = snooping.fit(&whole.statistics, tried.sigmas);
        // Blunders can hide each other from the test that needs no scale.
        for one in &whole.statistics.named {
            let is_among = |all: &[Finding]| all.iter().any(|other| other.subject == one.subject);
            if is_among(&tried.rejected) && !is_among(&fit.suspects) {
                fit.suspects.push(snooping.finding(one));
            }
        }
        Ok(self.detailed(fit, &whole))
    }

    /// The network without the blunders that data snooping can single out, and its checks.
    pub fn without_blunders(&self) -> Result<(Self, Fit), Error> {
        let (fit, last) = self.snoop(Adjustment::new(self, &[])?, true)?;
        let rejected: Vec<Subject> = fit.rejected.iter().map(|one| one.subject).collect();
        Ok((self.without(&rejected)?.0, self.detailed(fit, &last)))
    }

    fn snoop(
        &self,
        mut adjustment: Adjustment,
        to_the_end: bool,
    ) -> Result<(Fit, Adjustment), Error> {
        let mut snooping = Snooping::of_rows(self, to_the_end);
        loop {
            match snooping.next(adjustment.statistics.clone()) {
                Next::RunWithout(subjects) => adjustment = Adjustment::new(self, &subjects)?,
                Next::Done(fit) => return Ok((fit, adjustment)),
            }
        }
    }

    /// What is left, and the index here of each of its rows.
    fn without(&self, subjects: &[Subject]) -> Result<(Self, Vec<usize>), Error> {
        let rows: Vec<usize> = (0..self.rows().len())
            .filter(|&row| !subjects.contains(&Subject::Reading(row)))
            .collect();
        let network =
            self.of_some_rows(&rows, |agent| !subjects.contains(&Subject::Anchor(agent)))?;
        Ok((network, rows))
    }

    /// Adds the lines and the residuals.
    fn detailed(&self, mut fit: Fit, adjustment: &Adjustment) -> Fit {
        let snooping = Snooping::of_rows(self, false);
        let residual = |&(subject, _, test): &(Subject, Column, Test)| Finding {
            unchecked: test.unchecked,
            ..snooping.finding(&statistic(subject, &test))
        };
        fit.residuals = adjustment.tests.iter().map(residual).collect();
        for finding in (fit.residuals.iter_mut())
            .chain(&mut fit.suspects)
            .chain(&mut fit.rejected)
        {
            finding.line = match finding.subject {
                Subject::Reading(row) => Some(self.rows()[row].line),
                Subject::Anchor(agent) | Subject::FixedAnchor(agent) => self.anchor_line(agent),
            };
            let residual = match adjustment
                .tests
                .binary_search_by_key(&finding.subject, |test| test.0)
            {
                Ok(found) => Some(adjustment.tests[found].1),
                Err(_) => self.misclosure(finding.subject, &adjustment.estimates),
            };
            let axes = self.topology().axes();
            finding.residual = residual.map(|residual| residual[..axes].to_vec());
        }
        fit
    }

    /// The residual of something that was rejected: how far the rest disagree with it.
    fn misclosure(&self, subject: Subject, estimates: &[Vector]) -> Option<Column> {
        let state = |agent: usize| estimates[agent].column();
        match subject {
            Subject::Reading(row) => {
                let row = &self.rows()[row];
                let ((from, to), value) = (self.ends(row), row.value.column());
                Some(from_fn(|axis| {
                    state(to)[axis] - state(from)[axis] - value[axis]
                }))
            }
            Subject::Anchor(agent) => {
                let (anchor, value) =
                    (self.topology().anchor(agent)?, self.anchor(agent)?.column());
                Some(from_fn(|axis| {
                    if anchor.gives(axis) {
                        state(agent)[axis] - value[axis]
                    } else {
                        0.0
                    }
                }))
            }
            Subject::FixedAnchor(_) => None,
        }
    }
}

#[derive(Clone)]
struct Adjustment {
    estimates: Vec<Vector>,
    /// Each row and uncertain anchor with its residual, in the subjects' order.
    tests: Vec<(Subject, Column, Test)>,
    statistics: Statistics,
}

impl Adjustment {
    fn new(whole: &Network, without: &[Subject]) -> Result<Self, Error> {
        let (network, indices) = whole.without(without)?;
        let (topology, axes) = (network.topology(), network.topology().axes());
        let equations = Equations::new(topology, Tie::Strongest)?;
        let Solution { estimates, misfits } = algebra::solve(&network, &equations)?;
        let explained = equations.observation_covariances(&Vec::from_iter(0..misfits.len()));

        let mut tests = Vec::with_capacity(indices.len());
        for (row, index) in network.rows().iter().zip(indices) {
            let (merged, own) = (
                network.reading(row.edge).column(),
                row.along_edge().column(),
            );
            let sign = if row.reversed { -1.0 } else { 1.0 };
            let residual = from_fn(|a| sign * (merged[a] - own[a] - misfits[row.edge][a]) + 0.0);
            // A wild value must not hide behind its own rounding.
            let rounding = f64::EPSILON * row.value.largest();
            let rounding = if largest(&residual) > 1e3 * rounding {
                0.0
            } else {
                rounding
            };
            let test = Test::new(
                &row.covariance.matrix(axes),
                &explained[row.edge],
                &residual,
                rounding,
            );
            tests.push((Subject::Reading(index), residual, test));
        }
        for (agent, anchor) in topology.anchors() {
            if let Some(seen) = equations.anchor_observation(agent) {
                let residual = from_fn(|a| {
                    if anchor.gives(a) {
                        0.0 - misfits[seen][a]
                    } else {
                        0.0
                    }
                });
                let test = Test::new(
                    &anchor.covariance().matrix(axes),
                    &explained[seen],
                    &residual,
                    0.0,
                );
                tests.push((Subject::Anchor(agent), residual, test));
            }
        }

        let omega = tests.iter().map(|(_, _, test)| test.squares).sum();
        let checked = tests.iter().filter(|(_, _, test)| !test.unchecked);
        let mut named: Vec<_> = checked
            .map(|(subject, _, test)| statistic(*subject, test))
            .collect();
        named.extend(fixed_anchors(&equations, &misfits));
        // Without a scale, the rounding of readings that agree exactly would have its outliers too.
        let rounding = 8.0 * f64::EPSILON * network.default_bound();
        if !network.has_sigmas() && omega <= tests.len() as f64 * rounding * rounding {
            named.clear();
        }
        let repeats = network.rows().len() - topology.edges().len();
        let statistics = Statistics {
            omega,
            freedom: equations.degrees_of_freedom() + repeats * axes,
            readings: tests.len(),
            named,
        };
        Ok(Self {
            estimates,
            tests,
            statistics,
        })
    }
}

fn statistic(subject: Subject, test: &Test) -> Statistic {
    Statistic {
        subject,
        statistic: test.statistic,
        freedom: test.freedom,
    }
}

/// How far Omega would fall if each fixed anchor were freed.
///
/// The net pull on it would have the covariance of its own weights if its neighbours were fixed.
/// What their estimates take up comes off that, just as for a residual.
fn fixed_anchors(equations: &Equations, misfits: &[Column]) -> Vec<Statistic> {
    let is_fixed = |&agent: &usize| equations.fixed[agent].contains(&true);
    let anchors: Vec<usize> = (0..equations.ground()).filter(is_fixed).collect();
    let on_fixed = |agent: usize, weight: &Matrix, sign: f64| {
        matrix::of(|a, b| {
            if equations.fixed[agent][b] {
                sign * weight[a][b]
            } else {
                0.0
            }
        })
    };
    let explained = equations.covariances_of(anchors.len(), &|index| {
        let agent = anchors[index];
        let neighbours = equations.links[agent].iter().map(|link| {
            (
                link.agent,
                on_fixed(agent, &equations.observations[link.edge].weight, -1.0),
            )
        });
        neighbours
            .chain([(agent, on_fixed(agent, &equations.degree(agent), 1.0))])
            .collect()
    });
    let test = |(&agent, explained): (&usize, Matrix)| {
        let pull = equations.links[agent]
            .iter()
            .fold([0.0; MAX_AXES], |sum, link| {
                let seen = &equations.observations[link.edge];
                let pull = matrix::apply(&seen.weight, &misfits[link.edge]);
                from_fn(|a| {
                    if seen.to == agent {
                        sum[a] + pull[a]
                    } else {
                        sum[a] - pull[a]
                    }
                })
            });
        let own = on_fixed(
            agent,
            &matrix::transpose(&on_fixed(agent, &equations.degree(agent), 1.0)),
            1.0,
        );
        let test = Test::new(&own, &explained, &pull, 0.0);
        (!test.unchecked).then(|| statistic(Subject::FixedAnchor(agent), &test))
    };
    anchors.iter().zip(explained).filter_map(test).collect()
}
