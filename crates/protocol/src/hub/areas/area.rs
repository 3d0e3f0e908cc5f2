//! An area's own work: reducing its network before a run, and finishing it afterwards.

use std::array::from_fn;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use blindfix_network::{
    AnchorAccuracy, Covariance, Error, Fit, Problem, Reduced, Squares, Subject, Vector, Words,
    similar,
};

use super::message::{AreaAnswer, PointTest, Tie};
use super::shared::SharedPoints;
use crate::estimate::{Estimate, precision_of};
use crate::fault::Fault;
use crate::hub::adjust::ARITHMETIC;
use crate::hub::caller::Plausible;
use crate::hub::keys::Keys;
use crate::hub::terms::HubTerms;

/// Inner points can amplify the shared points' errors many times, so those are held to this part
/// of the tolerance.
pub(super) const MARGIN: f64 = 1e-3;
/// An error in the weights, as a part of their size, that the owners are warned of.
const NOTICEABLE: f64 = 1e-5;
/// How many listed points that the files lack, or areas that are not tied, get a warning each.
const LISTED: usize = 10;

/// One owner's network, reduced onto its shared points. `Debug` shows only those.
pub struct Area {
    problem: Problem,
    terms: HubTerms,
    /// The shared points' numbers in the problem, by rising names.
    kept: Vec<usize>,
    /// For each of those, the other areas that have it.
    partners: Vec<Vec<String>>,
    reduced: Reduced,
    pub(in crate::hub) weight_error: f64,
    /// How well its readings fit alone.
    pub alone: Squares,
    /// For its owner: the listed points that its files lack.
    pub warnings: Vec<String>,
}

impl std::fmt::Debug for Area {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut shown = f.debug_struct("Area");
        shown
            .field("shared", &self.shared_points())
            .finish_non_exhaustive()
    }
}

/// The hub's answer without its pads, for [`Area::finish`]. `Debug` leaves out the values.
#[derive(Clone, Debug, PartialEq)]
pub struct FromOthers {
    estimates: Vec<Option<Vector>>,
    others: Reduced,
    agreement: Squares,
    weight_error: f64,
    tests: Vec<PointTest>,
    untied: Vec<(usize, String)>,
}

/// What a run gives an area's owner. `Debug` leaves out the values.
#[derive(Clone, Debug)]
pub struct AreaResult {
    /// One for each point of its problem; `None` where nothing joins it to an anchor on every axis.
    pub estimates: Vec<Option<Estimate>>,
    /// The whole network's tests of its own readings and anchors. The sum of squares is that of its
    /// readings and of their disagreement with the other areas.
    pub fit: Fit,
    /// How well its readings fit alone.
    pub alone: Squares,
    /// How well the areas agree.
    pub agreement: Squares,
    /// Of its shared points that something checks.
    pub shared: Vec<SharedPointTest>,
    /// What its owner should know.
    pub warnings: Vec<String>,
}

/// The test of one area's copy of a shared point. It names a point, not an owner.
#[derive(Clone, Debug, PartialEq)]
pub struct SharedPointTest {
    /// The point's name.
    pub point: String,
    /// How far the areas' sum of squares would fall if this copy were another point.
    pub statistic: f64,
    /// The degrees of freedom of that.
    pub freedom: usize,
    /// Whether it looks wrong.
    pub suspect: bool,
}

impl Area {
    /// Reduces the problem of the area `name`, which takes the time. Errors may name inner points,
    /// so they are for its owner alone.
    pub fn new(
        problem: Problem,
        name: &str,
        shared: &SharedPoints,
        terms: &HubTerms,
    ) -> Result<Self, Error> {
        shared.weights(terms.axes)?;
        check_bound(&problem, terms)?;
        let names = problem.design().names();
        let numbers: HashMap<&String, usize> = names.iter().zip(0..).collect();
        let listed = shared
            .pairs()
            .filter(|(_, area)| *area == name)
            .map(|(point, _)| point);
        let (present, lacking): (Vec<_>, Vec<_>) =
            listed.partition(|point| numbers.contains_key(point));
        let inner = || {
            names
                .iter()
                .filter(|own| !shared.lists(own, name))
                .map(String::as_str)
        };
        let lacks = |point: &&String| {
            let remedy = similar::suggestion(point, inner());
            let remedy = remedy
                .as_deref()
                .unwrap_or("measure it, or have it taken off the list");
            format!(
                "the graph lists the shared point {point:?} for this area, but its files lack it; {remedy}"
            )
        };
        let mut warnings: Vec<String> = lacking.iter().take(LISTED).map(lacks).collect();
        if lacking.len() > LISTED {
            warnings.push(format!(
                "its files lack {} more of its shared points",
                lacking.len() - LISTED
            ));
        }
        let kept: Vec<usize> = present.iter().map(|point| numbers[point]).collect();
        let partners = present
            .iter()
            .map(|point| shared.others(point, name).cloned().collect())
            .collect();
        let (reduced, alone, elimination) = problem.reduction(&kept, MARGIN * terms.tolerance)?;
        let weight_error = problem.weight_error(&kept, &reduced, &elimination)?;
        // Its digits follow from the inner sigmas, so the hub is told only the next power of two.
        let weight_error = weight_error.log2().ceil().exp2();
        let terms = terms.clone();
        Ok(Self {
            problem,
            terms,
            kept,
            partners,
            reduced,
            weight_error,
            alone,
            warnings,
        })
    }

    /// Its own readings and anchors.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The shared points that its files have, by rising names.
    pub fn shared_points(&self) -> Vec<String> {
        let names = self.problem.design().names();
        self.kept
            .iter()
            .map(|&point| names[point].clone())
            .collect()
    }

    /// The areas whose keys it needs.
    pub(in crate::hub) fn partners(&self) -> Vec<String> {
        let partners: BTreeSet<&String> = self.partners.iter().flatten().collect();
        partners.into_iter().cloned().collect()
    }

    /// `pads` has one for each shared point.
    pub(in crate::hub) fn moved(
        &self,
        pads: &[Words],
        keys: &Keys,
        number: u64,
    ) -> (Reduced<Words>, Vec<Tie>) {
        let unit = self.terms.word_unit();
        let mut ties = Vec::new();
        for (point, (name, partners)) in self.shared_points().iter().zip(&self.partners).enumerate()
        {
            for (area, pair) in partners
                .iter()
                .filter_map(|area| Some((area, keys.pairs.get(area)?)))
            {
                let words = pads[point] + pair.ties.of_point(name).words(number, self.terms.axes);
                ties.push(Tie {
                    point,
                    area: area.clone(),
                    key: pair.key(),
                    words,
                });
            }
        }
        (
            convert(
                &self.reduced,
                |point, value| Words::of(&value, unit) + pads[point],
                |words| words,
            ),
            ties,
        )
    }

    /// Takes the pads off the hub's answer.
    pub(in crate::hub) fn unpadded(
        &self,
        answer: AreaAnswer,
        pads: &[Words],
        plausible: &Plausible,
    ) -> Result<FromOthers, String> {
        let AreaAnswer {
            estimates,
            others,
            agreement,
            weight_error,
            tests,
            untied,
        } = answer;
        let (axes, unit) = (self.terms.axes, self.terms.word_unit());
        let mut named =
            (tests.iter().map(|test| test.point)).chain(untied.iter().map(|(point, _)| *point));
        if estimates.len() != pads.len()
            || named.any(|point| point >= pads.len())
            || !is_valid(&others, pads.len(), axes)
        {
            return Err("the hub's answer is not about this area's shared points".to_owned());
        }
        let mut is_plausible = true;
        let mut vector = |words: Words| {
            is_plausible &= plausible.admits(words, axes);
            words.to_vector(axes, unit)
        };
        let estimates = estimates
            .iter()
            .zip(pads)
            .map(|(moved, &pad)| Some(vector((*moved)? - pad)))
            .collect();
        let others = convert(&others, |point, words| words - pads[point], &mut vector);
        let unpadded = FromOthers {
            estimates,
            others,
            agreement,
            weight_error,
            tests,
            untied,
        };
        is_plausible
            .then_some(unpadded)
            .ok_or_else(|| Fault::Implausible.to_string())
    }

    /// Adjusts its own readings beside what the others say, which takes the time. Errors may name
    /// inner points, so they are for its owner alone.
    pub fn finish(&self, hub: &FromOthers) -> Result<AreaResult, Error> {
        let (axes, tolerance) = (self.terms.axes, self.terms.tolerance);
        let mut whole = self.problem.clone();
        whole.add_reduced(&hub.others, &self.kept)?;
        let mut adjusted = whole.adjust(false)?;
        if adjusted.doubt > ARITHMETIC * tolerance {
            return Err(self.problem.design().ill_conditioned("reach the tolerance"));
        }

        let agreed = (0..)
            .zip(&hub.estimates)
            .filter_map(|(own, &value)| Some((own, AnchorAccuracy::FIXED, value?)));
        let agreed = Reduced {
            blocks: Vec::new(),
            fixed: agreed.collect(),
        };
        // The others' weights have been rounded twice, and the hub's own estimates only once. This is
        // done even where they agree, or the time taken would depend on the coordinates.
        let mut held = self.problem.clone();
        held.add_reduced(&agreed, &self.kept)?;
        adjusted.estimates = held.estimates()?;

        let estimate = |(value, covariance): (&Vector, &Covariance)| {
            let precision = Some(precision_of(value, tolerance));
            Some(Estimate::with_covariance(
                value.as_slice().to_vec(),
                covariance.rows(axes),
                precision,
            ))
        };
        let mut estimates: Vec<_> = adjusted
            .estimates
            .iter()
            .zip(&adjusted.covariances)
            .map(estimate)
            .collect();
        for part in whole
            .design()
            .parts()
            .iter()
            .filter(|part| part.floats.contains(&true))
        {
            part.points
                .iter()
                .for_each(|&point| estimates[point] = None);
        }
        let names = self.shared_points();
        let named = |&PointTest {
                         point,
                         statistic,
                         freedom,
                         suspect,
                     }| {
            SharedPointTest {
                point: String::clone(&names[point]),
                statistic,
                freedom,
                suspect,
            }
        };
        Ok(AreaResult {
            warnings: self.warnings_of(hub, &estimates),
            estimates,
            fit: adjusted.fit,
            alone: self.alone,
            agreement: hub.agreement,
            shared: hub.tests.iter().map(named).collect(),
        })
    }

    fn warnings_of(&self, hub: &FromOthers, estimates: &[Option<Estimate>]) -> Vec<String> {
        let (mut warnings, names) = (Vec::new(), self.shared_points());
        let mut untied: BTreeMap<&String, Vec<usize>> = BTreeMap::new();
        for (point, area) in &hub.untied {
            untied.entry(area).or_default().push(*point);
        }
        for (area, points) in untied.iter().take(LISTED) {
            warnings.push(format!(
                "{} of its shared points, {:?} among them, are not tied to those of {area:?}: that area \
                 was absent, its files lack them, or the two pinned graphs differ",
                points.len(),
                names[points[0]]
            ));
        }
        if untied.len() > LISTED {
            warnings.push(format!(
                "the same holds of {} more areas",
                untied.len() - LISTED
            ));
        }
        if let Some(first) = estimates.iter().position(Option::is_none) {
            warnings.push(format!(
                "{} points, {:?} among them, have no estimate, because nothing joins them to an anchor on every axis",
                estimates.iter().filter(|estimate| estimate.is_none()).count(),
                self.problem.design().names()[first]
            ));
        }
        let widest = estimates
            .iter()
            .flatten()
            .map(|estimate| estimate.std_dev)
            .fold(0.0, f64::max);
        let doubt = hub.weight_error * hub.agreement.omega.sqrt() * widest;
        if doubt > self.terms.tolerance / 2.0 {
            warnings.push(format!(
                "the sigmas differ so widely that estimates may be up to {doubt:.1e} from the optimum, \
                 which is more than the tolerance; look for a sigma that is far too large or too small"
            ));
        }
        if hub.weight_error > NOTICEABLE {
            warnings.push(format!(
                "the sigmas differ so widely that covariances may be off by about {:.0e} of their size; \
                 look for a sigma that is far too large or too small",
                hub.weight_error
            ));
        }
        warnings
    }
}

fn check_bound(problem: &Problem, terms: &HubTerms) -> Result<(), Error> {
    let readings = (0..).map(Subject::Reading).zip(problem.readings());
    let anchors = problem.design().anchors();
    let anchors =
        anchors.filter_map(|(point, _)| Some((Subject::Anchor(point), problem.anchor(point)?)));
    let Some((subject, _)) = readings
        .chain(anchors)
        .find(|(_, value)| value.largest() > terms.bound)
    else {
        return Ok(());
    };
    let what = if let Subject::Reading(_) = subject {
        "reading"
    } else {
        "anchor"
    };
    Err(Error::new(format!(
        "the {what} on line {} exceeds the bound of {:e}; check it, or raise the bound or the tolerance",
        problem.line(subject).unwrap_or_default(),
        terms.bound
    )))
}

/// Whether a reduced network is about so many points and axes, and only fixes what it calls fixed.
pub(super) fn is_valid(reduced: &Reduced<Words>, points: usize, axes: usize) -> bool {
    let mut in_blocks = BTreeSet::new();
    let mut blocks = reduced.blocks.iter();
    blocks.all(|(block, values)| {
        let mut own = block.points().iter();
        (block.axes(), block.points().len()) == (axes, values.len())
            && own.all(|&at| at < points && in_blocks.insert(at))
    }) && reduced.fixed.is_sorted_by(|a, b| a.0 < b.0)
        && (reduced.fixed.iter())
            .all(|(point, fixed, _)| *point < points && fixed.fits(axes) && !fixed.is_uncertain())
}

/// Moves each value by its point, in words, and then converts it.
///
/// Only what was observed may survive that: a moved value on an axis that says nothing of its own
/// would be a bare pad. So a floating axis becomes differences, and one that is not given zero.
pub(super) fn convert<A: Copy, B>(
    reduced: &Reduced<A>,
    moved: impl Fn(usize, A) -> Words,
    mut finished: impl FnMut(Words) -> B,
) -> Reduced<B> {
    let mut converted = Reduced {
        blocks: Vec::new(),
        fixed: Vec::new(),
    };
    for (block, values) in &reduced.blocks {
        let first = moved(block.points()[0], values[0]).0;
        let origin = Words(from_fn(
            |axis| if block.floats()[axis] { first[axis] } else { 0 },
        ));
        let values = block.points().iter().zip(values);
        let values = values.map(|(&point, &value)| finished(moved(point, value) - origin));
        converted.blocks.push((block.clone(), values.collect()));
    }
    for &(point, accuracy, value) in &reduced.fixed {
        converted.fixed.push((
            point,
            accuracy,
            finished(crate::hub::message::on_given_axes(
                moved(point, value),
                &accuracy,
            )),
        ));
    }
    converted
}
