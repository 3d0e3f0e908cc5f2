//! The hub's work on a run of areas: it ties the copies of each shared point, and adjusts them.

use std::array::from_fn;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use blindfix_network::{Error, Problem, Reduced, Words, side_by_side};

use super::area::{MARGIN, SharedPointTest, convert, is_valid};
use super::message::{AreaAnswer, AreaSubmission, MAX_SHARED_COORDINATES, PointTest};
use super::record::AreasRecord;
use super::shared::SharedPoints;
use crate::hub::terms::HubTerms;

impl AreaSubmission {
    /// Why the hub cannot use it, if it cannot. The cause completes "its message".
    pub(in crate::hub) fn check(
        &self,
        sender: &str,
        shared: &SharedPoints,
        axes: usize,
    ) -> Result<(), String> {
        let ties = self.ties.iter().map(|tie| (tie.point, &tie.area));
        // A name that is not listed may be an inner one, so it is not repeated.
        let cause = if !self.points.iter().all(|point| shared.lists(point, sender)) {
            "is about a point that the hub's graph does not list for it; its owner should run `blindfix accept` on that graph"
        } else if self.points.len() * axes > MAX_SHARED_COORDINATES {
            "has more shared points than an area may"
        } else if !self.points.is_sorted_by(|a, b| a < b) || !ties.is_sorted_by(|a, b| a < b) {
            "names a point or a tie twice, or out of order"
        } else if self.ties.iter().any(|tie| tie.point >= self.points.len())
            || !is_valid(&self.reduced, self.points.len(), axes)
        {
            "has terms or ties for a point that it does not name"
        } else if !(0.0..1.0).contains(&self.weight_error) {
            "has weights that floating point cannot hold; look for a sigma that is far too large or too small"
        } else if !self.is_definite(axes) {
            "has weights that are not symmetric and positive definite"
        } else {
            return Ok(());
        };
        Err(cause.to_owned())
    }

    /// Whether its blocks can be adjusted beside a copy that disagrees with them.
    fn is_definite(&self, axes: usize) -> bool {
        let (mut blocks, mut shift) = (self.reduced.blocks.clone(), 0_u128);
        for (block, values) in &self.reduced.blocks {
            let mut next = |_| {
                shift = (shift * 48_271 + 1) % (1 << 31);
                shift << 20
            };
            let shifted = values
                .iter()
                .map(|&value| value + Words(from_fn(&mut next)));
            blocks.push((block.clone(), shifted.collect()));
        }
        let (fixed, points) = (Vec::new(), Vec::from_iter(0..self.points.len()));
        let twice = Problem::in_words(self.points.clone(), axes, 1.0).and_then(|mut twice| {
            twice.add_reduced(&Reduced { blocks, fixed }, &points)?;
            twice.estimates()
        });
        twice.is_ok()
    }

    /// How many numbers its weights have.
    pub(in crate::hub) fn weights(&self) -> usize {
        self.reduced
            .blocks
            .iter()
            .map(|(block, _)| block.weights().len())
            .sum()
    }
}

/// One area's submission among the hub's own points, each of which is moved as its first copy is.
struct Placed<'a> {
    name: &'a str,
    sent: &'a AreaSubmission,
    /// For each of its points.
    points: Vec<usize>,
    /// For each of its points, how much further its own pad moves it.
    offsets: Vec<Words>,
}

/// `sent` has the checked submissions, by rising names. Returns the answers in that order.
pub(in crate::hub) fn adjust_areas(
    terms: &HubTerms,
    shared: &SharedPoints,
    sent: &[(&str, &AreaSubmission)],
    record: &mut AreasRecord,
) -> Result<Vec<AreaAnswer>, Error> {
    let (names, areas) = tie(sent)?;
    check_fixed_values(terms, &names, &areas)?;
    let reduced: Vec<Reduced<Words>> = (areas.iter())
        .map(|area| {
            convert(
                &area.sent.reduced,
                |own, words| words - area.offsets[own],
                |words| words,
            )
        })
        .collect();
    let nobody = Problem::in_words(names, terms.axes, terms.word_unit())?;
    let without = |left_out: Option<usize>| {
        let mut problem = nobody.clone();
        for (index, area) in areas
            .iter()
            .enumerate()
            .filter(|&(index, _)| Some(index) != left_out)
        {
            problem.add_reduced(&reduced[index], &area.points)?;
        }
        Ok::<_, Error>(problem)
    };
    let whole = without(None)?;
    let joint = whole.agreement()?;
    if joint.doubt > MARGIN * terms.tolerance {
        return Err(whole.design().ill_conditioned("reach the tolerance"));
    }
    let parts = whole.design().parts().into_iter();
    let unanchored: BTreeSet<usize> = parts
        .filter(|part| part.floats.contains(&true))
        .flat_map(|part| part.points)
        .collect();
    (record.agreement, record.shared_points) = (joint.squares, whole.design().names().len());

    let others_of = |some: Range<usize>| -> Result<Vec<Reduced<Words>>, Error> {
        let doubt = MARGIN * terms.tolerance;
        let reduce = |area: usize| Ok(without(Some(area))?.reduced(&areas[area].points, doubt)?.0);
        some.map(reduce).collect()
    };
    let (half, all) = (areas.len() / 2, areas.len());
    let (first, second) = side_by_side(true, || others_of(0..half), || others_of(half..all));
    let all_others = first?.into_iter().chain(second?);

    let (mut answers, mut block_tests) = (Vec::new(), joint.tests.iter());
    let among = joint.tests.iter().map(Vec::len).sum();
    for (area, others) in areas.iter().zip(all_others) {
        let blocks = area.sent.reduced.blocks.iter().zip(&mut block_tests);
        let tests = blocks.flat_map(|((block, _), tests)| block.points().iter().zip(tests));
        let tests = tests
            .filter(|(_, test)| !test.unchecked)
            .map(|(&point, test)| PointTest {
                point,
                statistic: test.statistic,
                freedom: test.freedom,
                suspect: test.is_suspect(among),
            });
        let estimate = |(point, &offset): (&usize, &Words)| {
            (!unanchored.contains(point)).then(|| joint.estimates[*point] + offset)
        };
        answers.push(AreaAnswer {
            estimates: area
                .points
                .iter()
                .zip(&area.offsets)
                .map(estimate)
                .collect(),
            others: convert(
                &others,
                |own, words| words + area.offsets[own],
                |words| words,
            ),
            agreement: joint.squares,
            weight_error: areas
                .iter()
                .map(|area| area.sent.weight_error)
                .fold(0.0, f64::max),
            tests: tests.collect(),
            untied: untied(area, &areas, shared),
        });
    }
    record.note_findings(&areas, &answers);
    Ok(answers)
}

/// The hub's own points, which are the sets of copies that ties join.
fn tie<'a>(
    sent: &[(&'a str, &'a AreaSubmission)],
) -> Result<(Vec<String>, Vec<Placed<'a>>), Error> {
    // The other area's copy of a point, and how much further its pad moves it than this one's.
    let tied = |area: usize, own: usize| {
        let (name, ours) = sent[area];
        let ties = &ours.ties[ours.ties.partition_point(|tie| tie.point < own)..];
        ties.iter()
            .take_while(move |tie| tie.point == own)
            .filter_map(move |tie| {
                let other = sent
                    .binary_search_by_key(&tie.area.as_str(), |&(name, _)| name)
                    .ok()?;
                let theirs = sent[other].1;
                let copy = theirs.points.binary_search(&ours.points[own]).ok()?;
                let back = theirs
                    .ties
                    .binary_search_by_key(&(copy, name), |tie| (tie.point, &tie.area));
                let back = &theirs.ties[back.ok()?];
                ((tie.key, back.key) == (theirs.key, ours.key))
                    .then(|| (other, copy, back.words - tie.words))
            })
    };
    let mut names = Vec::new();
    let mut places: Vec<Vec<Option<(usize, Words)>>> = sent
        .iter()
        .map(|(_, it)| vec![None; it.points.len()])
        .collect();
    for (first, (_, submission)) in sent.iter().enumerate() {
        for (own, name) in submission.points.iter().enumerate() {
            if places[first][own].is_some() {
                continue;
            }
            let mut reached = vec![(first, own, Words::default())];
            while let Some((area, own, offset)) = reached.pop() {
                match places[area][own].replace((names.len(), offset)) {
                    None => reached.extend(
                        tied(area, own).map(|(other, copy, gap)| (other, copy, offset + gap)),
                    ),
                    Some((_, earlier)) if earlier == offset => {}
                    Some(_) => {
                        return Err(Error::new(format!(
                            "the areas' ties of the point {name:?} disagree, so one of them has deviated from the protocol"
                        )));
                    }
                }
            }
            names.push(name.clone());
        }
    }
    let placed = sent.iter().zip(places).map(|(&(name, sent), places)| {
        let (points, offsets) = places.into_iter().flatten().unzip();
        Placed {
            name,
            sent,
            points,
            offsets,
        }
    });
    Ok((names, placed.collect()))
}

fn check_fixed_values(terms: &HubTerms, names: &[String], areas: &[Placed]) -> Result<(), Error> {
    let mut first: BTreeMap<(usize, usize), (&str, Words)> = BTreeMap::new();
    for area in areas {
        for &(own, accuracy, words) in &area.sent.reduced.fixed {
            let (point, words) = (area.points[own], words - area.offsets[own]);
            for axis in (0..terms.axes).filter(|&axis| accuracy.gives(axis)) {
                let (other, theirs) = *first.entry((point, axis)).or_insert((area.name, words));
                let gap = (words - theirs).to_vector(terms.axes, terms.word_unit());
                if gap.as_slice()[axis].abs() > terms.tolerance {
                    return Err(Error::new(format!(
                        "the areas {other:?} and {:?} fix the point {:?} at different values; one of them \
                         should correct its anchor, give it a sigma, or remove it",
                        area.name, names[point]
                    )));
                }
            }
        }
    }
    Ok(())
}

fn untied(area: &Placed, areas: &[Placed], shared: &SharedPoints) -> Vec<(usize, String)> {
    let mut untied = Vec::new();
    for (own, name) in area.sent.points.iter().enumerate() {
        let point_of = |other: &str| {
            let other = &areas[areas.binary_search_by_key(&other, |it| it.name).ok()?];
            Some(other.points[other.sent.points.binary_search(name).ok()?])
        };
        let apart = shared
            .others(name, area.name)
            .filter(|other| point_of(other) != Some(area.points[own]));
        untied.extend(apart.map(|other| (own, other.clone())));
    }
    untied
}

impl AreasRecord {
    fn note_findings(&mut self, areas: &[Placed], answers: &[AreaAnswer]) {
        let mut untied = BTreeSet::new();
        for (area, answer) in areas.iter().zip(answers) {
            let name = |own: usize| area.sent.points[own].clone();
            for &PointTest {
                point,
                statistic,
                freedom,
                suspect,
            } in answer.tests.iter().filter(|test| test.suspect)
            {
                self.suspects.push(SharedPointTest {
                    point: name(point),
                    statistic,
                    freedom,
                    suspect,
                });
            }
            for (own, other) in answer
                .untied
                .iter()
                .filter(|(_, other)| areas.iter().any(|it| it.name == other))
            {
                let (first, second) = (area.name.min(other), area.name.max(other));
                untied.insert([name(*own), first.to_owned(), second.to_owned()]);
            }
        }
        self.untied = untied.into_iter().collect();
        self.suspects
            .sort_by(|a, b| b.statistic.total_cmp(&a.statistic));
        let mut named = BTreeSet::new();
        self.suspects
            .retain(|test| named.insert(test.point.clone()));
    }
}
