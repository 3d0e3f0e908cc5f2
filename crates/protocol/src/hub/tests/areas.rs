//! Areas against one central adjustment, and what their traffic shows.

use std::sync::Arc;

use blindfix_network::{
    AnchorAccuracy, Block, Covariance, Edge, Observation, Problem, Subject, Vector, Words,
};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::accuracy::{exact::Exact, general};
use super::world::{World, name, roster, terms};
use crate::hub::{AgentOutcome, Area, AreaResult, AreasTrial, EpochRecord, SharedPoints, ToHub};

fn world(problems: &[Problem], shared: &SharedPoints) -> World {
    let terms = terms(problems[0].design().axes(), None);
    let mut world = World::of_roster(&roster(problems.len()), &terms, false);
    world.hub.share(shared.clone().into());
    for (index, problem) in problems.iter().enumerate() {
        let area = Area::new(problem.clone(), &name(index), shared, &terms).unwrap();
        world.agents[index].caller.load_area(Arc::new(area));
    }
    world
}

fn result(world: &World, area: usize) -> &AreaResult {
    world.agents[area].area_results.last().unwrap()
}

#[test]
fn seeded_splits_give_the_central_estimates_covariances_and_tests() {
    let mut compared = 0;
    for seed in 0..216 {
        let ratio = [10.0, 1e8][seed as usize / 108];
        let network = general::network(seed, ratio);
        let (whole, axes) = (network.problem().unwrap(), network.topology().axes());
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut areas = 0;
        let mut draw = |row: usize| {
            let area = if row < 2 {
                row
            } else {
                rng.random_range(0..=areas.min(3))
            };
            areas = areas.max(area + 1);
            name(area)
        };
        let owners: Vec<String> = (0..network.rows().len()).map(&mut draw).collect();
        let Ok(trial) = AreasTrial::new(whole, &owners) else {
            continue;
        };
        let problems: Vec<Problem> = trial
            .areas
            .iter()
            .map(|area| area.problem.clone())
            .collect();
        let mut world = world(&problems, &trial.shared);
        let record = world.run(true).clone();
        assert_eq!(record.failure, None, "seed {seed}");

        let (central, exact) = (trial.whole.adjust(false).unwrap(), Exact::of(&network));
        let closeness = if ratio == 10.0 { 1e-9 } else { 1e-5 };
        let mut squares = record.areas.unwrap().agreement;
        for (index, area) in trial.areas.iter().enumerate() {
            let result = result(&world, index);
            squares.omega += result.alone.omega;
            squares.degrees_of_freedom += result.alone.degrees_of_freedom;
            let is_warned = result
                .warnings
                .iter()
                .any(|warning| warning.contains("from the optimum"));
            assert!(!is_warned || ratio > 10.0, "seed {seed}");
            // Only correlated axes may fall short of the tolerance.
            let is_warned = is_warned && axes > 1;
            let is_rough = result
                .warnings
                .iter()
                .any(|warning| warning.contains("of their size"));
            assert!(!is_rough || ratio > 10.0 && axes > 1, "seed {seed}");
            for (estimate, &point) in result.estimates.iter().zip(&area.points) {
                let (estimate, expected) = (estimate.as_ref().unwrap(), central.covariances[point]);
                for (axis, &value) in estimate.value.iter().enumerate() {
                    let error = match trial.held {
                        Some(_) => (value - central.estimates[point].as_slice()[axis]).abs(),
                        None => exact.error(point * axes + axis, &[value]),
                    };
                    assert!(error < 1e-6 || is_warned, "seed {seed}: {error:e}");
                    compared += usize::from(!is_warned);
                }
                for (found, entry) in estimate
                    .covariance
                    .concat()
                    .into_iter()
                    .zip(expected.rows(axes).concat())
                {
                    let (gap, variance) = ((found - entry).abs(), expected.std_dev(axes).powi(2));
                    assert!(
                        gap <= closeness * variance || is_rough,
                        "seed {seed}: {gap:e} of {variance:e}"
                    );
                }
            }
            for (found, &reading) in result.fit.residuals.iter().zip(&area.readings) {
                let expected = &central.fit.residuals[reading];
                assert_eq!(found.freedom, expected.freedom, "seed {seed}");
                let gap = (found.statistic.sqrt() - expected.statistic.sqrt()).abs();
                assert!(
                    gap < 1e-2 + 1e-5 * expected.statistic.sqrt(),
                    "seed {seed}: {gap:e}"
                );
            }
        }
        assert_eq!(
            squares.degrees_of_freedom, central.fit.degrees_of_freedom,
            "seed {seed}"
        );
        assert!(
            (squares.omega - central.fit.omega).abs() <= 1e-6 * (1.0 + central.fit.omega),
            "seed {seed}"
        );
    }
    assert!(compared > 3000, "{compared}");
}

/// An area on one axis, from `(from, to, value)` with a sigma of 0.1 and `(point, value, sigma)`.
fn area(readings: &[(&str, &str, f64)], anchors: &[(&str, f64, f64)]) -> Problem {
    let mut names: Vec<String> = readings
        .iter()
        .flat_map(|row| [row.0, row.1])
        .chain(anchors.iter().map(|row| row.0))
        .map(String::from)
        .collect();
    names.sort();
    names.dedup();
    let point = |name: &str| names.iter().position(|own| own == name).unwrap();
    let (mut problem, vector) = (Problem::new(names.clone(), 1).unwrap(), |value| {
        Vector::new(&[value]).unwrap()
    });
    for &(from, to, value) in readings {
        let edge = Edge {
            from: point(from),
            to: point(to),
            covariance: Covariance::of_sigma(0.1),
        };
        problem
            .add(Observation::Difference(edge, vector(value)), None)
            .unwrap();
    }
    for &(name, value, sigma) in anchors {
        let accuracy = AnchorAccuracy::new(&[true], Covariance::of_sigma(sigma)).unwrap();
        problem
            .add(
                Observation::Anchor(point(name), accuracy, vector(value)),
                None,
            )
            .unwrap();
    }
    problem
}

fn shared(points: &[(&str, &[usize])]) -> SharedPoints {
    let pairs = points.iter().flat_map(|&(point, areas)| {
        areas
            .iter()
            .map(move |&area| (point.to_owned(), name(area)))
    });
    SharedPoints::new(pairs)
}

/// By the points' rising names.
fn values(world: &World, area: usize) -> Vec<Option<f64>> {
    let rounded = |value: f64| (value * 1e8).round() / 1e8;
    let estimates = result(world, area).estimates.iter();
    estimates
        .map(|estimate| Some(rounded(estimate.as_ref()?.value[0])))
        .collect()
}

#[test]
fn an_area_may_hold_only_anchors_and_two_may_fix_one_point_alike() {
    let run = |second: (f64, f64)| {
        let problems = [
            area(&[("P", "inner", 2.0)], &[("P", second.0, second.1)]),
            area(&[], &[("P", 10.0, 0.0)]),
        ];
        let mut world = world(&problems, &shared(&[("P", &[0, 1])]));
        let record: EpochRecord = world.run(true).clone();
        (world, record)
    };
    assert_eq!(values(&run((10.0, 0.0)).0, 0), [Some(10.0), Some(12.0)]);
    let (uncertain, record) = run((10.4, 0.2));
    assert_eq!(values(&uncertain, 0), [Some(10.0), Some(12.0)]);
    assert!((record.areas.unwrap().agreement.variance_factor().unwrap() - 4.0).abs() < 1e-8);
    let failure = run((10.00001, 0.0)).1.failure.unwrap();
    assert!(
        failure.starts_with("the areas \"r0\" and \"r1\" fix the point \"P\" at different values")
    );
}

/// Three areas in a row, of which the first is anchored. Both of the others have an inner point "x".
fn row(gap: f64) -> (Vec<Problem>, SharedPoints) {
    let problems = vec![
        area(
            &[("base", "P", 1.0), ("base", "Q", 2.0), ("P", "Q", 1.0)],
            &[("base", 100.0, 0.0)],
        ),
        area(&[("P", "x", 4.0), ("Q", "x", 3.25), ("x", "R", gap)], &[]),
        area(&[("R", "x", 8.0 - gap)], &[]),
    ];
    (
        problems,
        shared(&[("P", &[0, 1]), ("Q", &[0, 1]), ("R", &[1, 2])]),
    )
}

#[test]
fn without_one_area_the_rest_go_on_where_they_have_an_anchor() {
    let (problems, shared) = row(1.0);
    let mut world = world(&problems, &shared);
    world.run(true);
    assert_eq!(values(&world, 2), [Some(106.125), Some(113.125)]);
    world.disconnect(1);
    assert!(
        world
            .run(true)
            .failure
            .as_ref()
            .unwrap()
            .contains("\"r1\" did not take part")
    );
    assert_eq!(
        world.run(false).areas.as_ref().unwrap().unanchored,
        [(name(2), 1)]
    );
    assert_eq!(values(&world, 0), [Some(101.0), Some(102.0), Some(100.0)]);
    assert_eq!(values(&world, 2), [None, None]);
    assert!(result(&world, 2).warnings[0].contains("not tied to those of \"r1\""));
}

#[test]
fn the_traffic_has_no_inner_name_and_hides_where_other_points_lie() {
    // The hub and the first area collude. R lies further on, with its pads and their stream.
    let view = |gap: f64, point: &str| {
        let (problems, shared) = row(gap);
        let mut world = world(&problems, &shared);
        let shift = Words::of(
            &Vector::new(&[gap - 1.0]).unwrap(),
            world.hub.terms().word_unit(),
        );
        for area in [1, 2] {
            world.agents[area]
                .caller
                .point_shifts
                .insert(point.to_owned(), Words::default() - shift);
        }
        world.run(true);
        let mut traffic = Vec::from_iter(
            world
                .agents
                .into_iter()
                .map(|agent| (agent.sent, agent.received)),
        );
        for message in traffic[1..].iter_mut().flat_map(|(sent, _)| sent) {
            if let ToHub::Area(submission) = message {
                let of_r = submission
                    .ties
                    .iter_mut()
                    .filter(|tie| submission.points[tie.point] == "R");
                of_r.for_each(|tie| tie.words = tie.words + shift);
            }
        }
        traffic
    };
    let here = view(1.0, "R");
    assert!(here == view(65.0, "R") && here != view(65.0, "P"));
    let text = format!("{here:?}");
    assert!(text.contains("\"R\"") && !text.contains("\"x\"") && !text.contains("base"));
}

#[test]
fn an_area_that_claims_a_point_which_is_not_its_own_gets_nothing() {
    let (mut problems, honest) = row(1.0);
    problems[2] = area(&[("P", "x", 0.0)], &[]);
    let claimed = shared(&[("P", &[0, 1, 2]), ("Q", &[0, 1]), ("R", &[1, 2])]);
    let mut world = world(&problems, &honest);
    let spy = Area::new(problems[2].clone(), &name(2), &claimed, world.hub.terms()).unwrap();
    world.agents[2].caller.load_area(spy.into());
    assert!(
        matches!(&world.run(false).agents[2].1, AgentOutcome::LeftOut(why) if why.contains("does not list"))
    );
    assert!(world.agents[2].area_results.is_empty());
    // A hub that goes along with it gets no tie from the holders.
    world.hub.share(claimed.into());
    assert_eq!(world.run(false).areas.as_ref().unwrap().untied.len(), 3);
    assert_eq!(values(&world, 2), [None, None]);
}

#[test]
fn ties_that_disagree_fail_the_run() {
    let problems = [0.0, 1.0, 2.0].map(|value| area(&[], &[("P", value, 1.0)]));
    let mut world = world(&problems, &shared(&[("P", &[0, 1, 2])]));
    world.run(true);
    assert_eq!(values(&world, 0), [Some(1.0)]);
    world.tamper_up = Box::new(|from, mut message| {
        if let (2, ToHub::Area(submission)) = (from, &mut message) {
            submission.ties[0].words.0[0] ^= 1;
        }
        vec![message]
    });
    assert!(
        world
            .run(true)
            .failure
            .as_ref()
            .unwrap()
            .contains("ties of the point \"P\" disagree")
    );
}

#[test]
fn a_shared_point_that_is_off_is_named_and_a_wrong_reading_stays_with_its_owner() {
    let star = |hub: &'static str, wrong: f64| {
        let points = ["A", "B", "C", "D", "E"].into_iter().enumerate();
        let twice = points.flat_map(|(index, point)| {
            [(
                hub,
                point,
                index as f64 + if point == "C" { wrong } else { 0.0 },
            ); 2]
        });
        area(&twice.collect::<Vec<_>>(), &[(hub, 0.0, 0.1)])
    };
    let listed = shared(&["A", "B", "C", "D", "E"].map(|point| (point, &[0, 1][..])));
    let mut world = world(&[star("m", 0.0), star("n", 2.0)], &listed);
    let record = world.run(true).areas.clone().unwrap();
    assert_eq!(record.suspects[0].point, "C");
    assert_eq!(result(&world, 1).alone.omega, 0.0);
    assert!(
        record.agreement.is_too_high()
            && result(&world, 1)
                .shared
                .iter()
                .any(|test| test.suspect && test.point == "C")
    );
    assert!(matches!(
        result(&world, 1).fit.suspects[0].subject,
        Subject::Reading(4 | 5)
    ));
}

#[test]
fn lopsided_weights_cost_only_their_own_area_the_run() {
    let plane = |name: &str| {
        let mut problem = Problem::new(vec![name.to_owned()], 2).unwrap();
        let accuracy = AnchorAccuracy::new(&[true; 2], Covariance::of_sigma(1.0)).unwrap();
        let anchor = Observation::Anchor(0, accuracy, Vector::new(&[1.0, 2.0]).unwrap());
        problem.add(anchor, None).unwrap();
        problem
    };
    let mut world = world(&[plane("P"), plane("P")], &shared(&[("P", &[0, 1])]));
    world.tamper_up = Box::new(|from, mut message| {
        if let (1, ToHub::Area(submission)) = (from, &mut message) {
            let lopsided = Block::new(vec![0], &[false; 2], vec![1.0, 1e6, 0.5, 1.0]);
            submission.reduced.blocks[0].0 = lopsided.unwrap().into();
        }
        vec![message]
    });
    assert!(
        matches!(&world.run(false).agents[1].1, AgentOutcome::LeftOut(why) if why.contains("symmetric"))
    );
    assert_eq!(values(&world, 0), [Some(1.0)]);
}

#[test]
fn an_exported_inner_name_that_two_areas_use_is_prefixed_for_both() {
    let (problems, shared) = row(1.0);
    let mut world = world(&problems, &shared);
    (0..3).for_each(|area| world.reload(area, |setup| setup.exports = true));
    let exported = world.run(true).areas.as_ref().unwrap().exported();
    let names: Vec<&str> = exported.iter().map(|(name, _)| name.as_str()).collect();
    assert_eq!(names, ["P", "Q", "base", "R", "r1/x", "r2/x"]);
}
