//! Published networks, which are not part of this repository. `BLINDFIX_CASES` names their folder.

use std::collections::HashMap;
use std::path::PathBuf;

use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::support::*;

fn with_case(case: &str) -> Scratch {
    let cases = PathBuf::from(std::env::var_os("BLINDFIX_CASES").expect("BLINDFIX_CASES is set"));
    let scratch = Scratch::new();
    std::os::unix::fs::symlink(cases.join(case), scratch.path("case")).unwrap();
    scratch
}

fn solve(command: &str, case: &str) -> (Scratch, Value) {
    let scratch = with_case(case);
    let anchors = if scratch.path("case/anchors.csv").exists() {
        "--anchors case/anchors.csv"
    } else {
        ""
    };
    let result = scratch
        .blindfix(&format!("{command} case/edges.csv {anchors} --json"))
        .json();
    (scratch, result)
}

#[test]
#[ignore = "needs BLINDFIX_CASES"]
fn daemons_match_the_published_values() {
    assert_published_values("run --reveal all");
}

#[test]
#[ignore = "needs BLINDFIX_CASES"]
fn adjust_matches_what_was_published() {
    assert_published_values("adjust");
    assert_published_adjustments("adjust");
}

#[test]
#[ignore = "needs BLINDFIX_CASES"]
fn a_hub_matches_what_was_published() {
    for command in ["run", "simulate"].map(|trial| format!("{trial} --protocol hub --reveal all")) {
        assert_published_values(&command);
        assert_published_adjustments(&command);
    }
}

#[test]
#[ignore = "needs BLINDFIX_CASES"]
fn areas_give_the_central_adjustment_however_a_case_is_split() {
    let cases = std::fs::read_dir(std::env::var_os("BLINDFIX_CASES").unwrap()).unwrap();
    let cases = cases.map(|case| case.unwrap().file_name().into_string().unwrap());
    let mut tried = 0;
    for scratch in cases
        .map(|case| with_case(&case))
        .filter(|it| it.path("case/edges.csv").exists())
    {
        let (table, has_anchors) = (
            scratch.read("case/edges.csv"),
            scratch.path("case/anchors.csv").exists(),
        );
        let anchors = if has_anchors {
            "--anchors case/anchors.csv"
        } else {
            ""
        };
        for areas in [2, 5] {
            let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(areas);
            let mut owners = ["split_by".to_owned(), "a0".into(), "a1".into()].into_iter();
            let mut owner = || {
                owners
                    .next()
                    .unwrap_or_else(|| format!("a{}", rng.random_range(0..areas)))
            };
            scratch.write(
                "split.csv",
                String::from_iter(table.lines().map(|row| format!("{},{row}\n", owner()))),
            );
            let trial = scratch.blindfix(&format!(
                "simulate split.csv {anchors} --areas split_by --json"
            ));
            let held = trial
                .stderr
                .split_once("the first shared point, \"")
                .and_then(|(_, rest)| rest.split('"').next());
            let mut central = scratch.command(BLINDFIX);
            central.args(format!("adjust case/edges.csv {anchors} --json").split_whitespace());
            central.args(held.map(|point| format!("--datum={point}")));
            crate::areas::assert_whole(
                &trial.json(),
                &Process::start(&mut central).finish().json(),
            );
            tried += 1;
        }
    }
    assert!(tried >= 26, "{tried}");
}

#[test]
#[ignore = "needs BLINDFIX_CASES, root and iproute2"]
fn three_firms_on_hosts_of_their_own_adjust_the_43_stations() {
    let (scratch, central) = solve("adjust", "gnss_43_stations");
    let owners = crate::hosts::adjust_as_firms(
        &scratch.read("case/edges.csv"),
        &scratch.read("case/anchors.csv"),
    );
    owners
        .iter()
        .for_each(|own| _ = crate::areas::assert_central(own, &central));
    let expected = scratch.read("case/expected.csv");
    assert_eq!(rows(&expected).len(), 43);
    for row in rows(&expected) {
        let found = owners
            .iter()
            .find_map(|own| own["estimates"].get(row["agent"]))
            .unwrap();
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            let error = found[axis].as_f64().unwrap() - row[name].parse::<f64>().unwrap();
            assert!(error.abs() <= 5e-4, "{row:?}");
        }
    }
}

#[test]
#[ignore = "needs BLINDFIX_CASES"]
fn a_real_log_of_robots_replays_close_to_their_motion_capture() {
    let scratch = with_case("mrclam");
    let replay = "track case/log.csv --anchors case/anchors.csv --period 1 --reveal all --json";
    let printed = scratch.blindfix(replay).succeeds().stdout;
    let lines = printed
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap());
    let epochs: HashMap<String, Value> = lines
        .map(|line| (line["epoch"].to_string(), line))
        .collect();
    let truth = scratch.read("case/truth.csv");
    let error = |row: &HashMap<&str, &str>| {
        let estimate = epochs.get(row["time"])?["estimates"].get(row["agent"])?;
        let gap = |axis: usize, name| {
            estimate[axis].as_f64().unwrap() - row[name].parse::<f64>().unwrap()
        };
        Some(gap(0, "x").hypot(gap(1, "y")))
    };
    let mut errors: Vec<f64> = rows(&truth).iter().filter_map(error).collect();
    errors.sort_by(f64::total_cmp);
    // The ranges are good to about 0.15 m.
    assert!(
        errors.len() > 1000 && errors[errors.len() / 2] < 0.15,
        "{errors:?}"
    );
}

fn assert_published_values(command: &str) {
    for (case, last_digit) in [
        ("ghilani_12_6", 1e-4),
        ("baumann", 1e-4),
        ("cube_3d", 0.0),
        ("nfl_2019", 0.1),
    ] {
        let (scratch, result) = solve(command, case);
        let expected = scratch.read("case/expected.csv");
        assert!(expected.lines().count() > 3);
        for (agent, values) in expected
            .lines()
            .skip(1)
            .map(|row| row.split_once(',').unwrap())
        {
            for (axis, published) in values.split(',').enumerate() {
                let error = result["estimates"][agent][axis].as_f64().unwrap()
                    - published.parse::<f64>().unwrap();
                assert!(
                    error.abs() <= last_digit / 2.0 + 1e-6,
                    "{case}: {agent} is off by {error}"
                );
            }
        }
    }
}

#[test]
#[ignore = "needs BLINDFIX_CASES"]
fn the_large_cases_reach_the_optimum() {
    for case in ["dynadjust_gnss", "ieee118", "random100"] {
        let (_, result) = solve("simulate --plain --reveal all", case);
        let estimates = result["estimates"].as_object().unwrap();
        assert_eq!(result["agent_count"], estimates.len());
        for (agent, estimate) in estimates {
            for (axis, value) in estimate.as_array().unwrap().iter().enumerate() {
                let error =
                    value.as_f64().unwrap() - result["optimum"][agent][axis].as_f64().unwrap();
                assert!(error.abs() <= 1e-6, "{case}: {agent} is off by {error}");
            }
        }
    }
}

#[test]
#[ignore = "needs BLINDFIX_CASES"]
fn the_papers_protocol_agrees_with_an_independent_model() {
    let cases = [
        ("simulate --plain", "random100", -5.166861216913),
        ("simulate --plain", "ieee118", -1.461269067180),
        ("run", "nfl_2019", 3.185143991589),
    ];
    for (command, case, expected) in cases {
        let (_, result) = solve(&format!("{command} --protocol paper"), case);
        assert!(
            (estimate(&result, result["leader"].as_str().unwrap()) - expected).abs() < 1e-9,
            "{result}"
        );
    }
}

/// A table's rows, each as its cells by heading.
fn rows(table: &str) -> Vec<HashMap<&str, &str>> {
    let mut lines = table.lines();
    let headings: Vec<&str> = lines.next().unwrap().split(',').collect();
    let row = |line| {
        headings
            .iter()
            .copied()
            .zip(str::split(line, ','))
            .collect()
    };
    lines.map(row).collect()
}

/// The standard deviations towards east, north and up, at an Earth-centred position.
fn local_deviations(position: &Value, covariance: &Value) -> [f64; 3] {
    let [x, y, z] = [0, 1, 2].map(|axis| position[axis].as_f64().unwrap());
    let (sin_lon, cos_lon) = y.atan2(x).sin_cos();
    let (sin_lat, cos_lat) = z.atan2(x.hypot(y) * (1.0 - 6.694_38e-3)).sin_cos();
    let east = [-sin_lon, cos_lon, 0.0];
    let north = [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat];
    let up = [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat];
    [east, north, up].map(|towards| {
        let term =
            |(a, b): (usize, usize)| towards[a] * towards[b] * covariance[a][b].as_f64().unwrap();
        (0..9)
            .map(|index| term((index / 3, index % 3)))
            .sum::<f64>()
            .sqrt()
    })
}

#[test]
#[ignore = "needs BLINDFIX_CASES"]
fn daemons_match_the_published_adjustments() {
    assert_published_adjustments("run --reveal all");
}

fn assert_published_adjustments(command: &str) {
    // How closely coordinates, deviations and residuals can agree; then the variance factor, with
    // half its last digit. The 43 stations lack the correlations between baselines of a cluster.
    for (case, flags, doubts, freedom, (factor, digit)) in [
        ("gnss_ghilani", "", [6e-6, 1e-9, 5e-6], 27, (0.500536, 5e-7)),
        (
            "gnss_uncertain_anchors",
            "",
            [6e-6, 1e-9, 5e-6],
            3,
            (621.258, 5e-4),
        ),
        (
            "gnss_43_stations",
            "",
            [5e-4, 6e-5, 1e-3],
            288,
            (329.13 / 288.0, 2e-5),
        ),
        (
            "levelling_niemeier",
            "",
            [1e-6, 1e-10, 1e-10],
            4,
            (11.52043, 5e-6),
        ),
        (
            "levelling_lengths",
            "--sigma-per-km 0.003",
            [1e-6, 1e-10, 1e-10],
            8,
            (0.4677906, 5e-8),
        ),
    ] {
        let (scratch, result) = solve(&format!("{command} {flags}"), case);
        let compare = |found: f64, published: &str, doubt: f64| {
            let error = found - published.parse::<f64>().unwrap();
            assert!(error.abs() <= doubt, "{case}: {found} is not {published}");
        };
        let number = |value: &Value| value.as_f64().unwrap();
        let (fit, is_spatial) = (&result["fit"], result["axes"] == 3);
        assert_eq!(fit["degrees_of_freedom"], freedom, "{case}");
        compare(
            number(&fit["variance_factor"]),
            &f64::to_string(&factor),
            digit,
        );

        for row in rows(&scratch.read("case/expected.csv")) {
            let (value, covariance) = (
                &result["estimates"][row["agent"]],
                &result["covariance"][row["agent"]],
            );
            let axes: &[_] = if is_spatial {
                &["x", "y", "z"]
            } else {
                &["value"]
            };
            for (axis, name) in axes.iter().enumerate() {
                compare(number(&value[axis]), row[name], doubts[0]);
                match row
                    .get(format!("sd_{name}").as_str())
                    .or(row.get("std_dev"))
                {
                    Some(published) => {
                        compare(number(&covariance[axis][axis]).sqrt(), published, doubts[1])
                    }
                    None => compare(
                        local_deviations(value, covariance)[axis],
                        row[["sd_e", "sd_n", "sd_up"][axis]],
                        doubts[1],
                    ),
                }
            }
        }
        for (index, row) in rows(&scratch.read("case/residuals.csv")).iter().enumerate() {
            let found = &fit["residuals"][index];
            assert_eq!(
                [&found["from"], &found["to"]],
                [row["from"], row["to"]],
                "{case}"
            );
            let columns: &[_] = if is_spatial {
                &["vx", "vy", "vz"]
            } else {
                &["residual"]
            };
            for (axis, column) in columns.iter().enumerate() {
                compare(number(&found["residual"][axis]), row[column], doubts[2]);
            }
        }
    }
}

#[test]
#[ignore = "needs BLINDFIX_CASES"]
fn a_season_of_noisy_scores_loses_no_game() {
    let (_, result) = solve("simulate --plain --reject-blunders", "nfl_2019");
    assert_eq!(result["fit"]["rejected"], serde_json::json!([]));
}

#[test]
#[ignore = "needs BLINDFIX_CASES"]
fn the_accuracies_in_east_north_and_up_are_the_published_ones() {
    let (scratch, _) = solve("adjust --output out.csv", "gnss_43_stations");
    let last_three = |table: &str| -> HashMap<String, Vec<f64>> {
        let row = |line: &str| {
            let numbers = line.rsplit(',').take(3).map(|cell| cell.parse().unwrap());
            (
                line.split(',').next().unwrap().to_owned(),
                numbers.collect(),
            )
        };
        scratch.read(table).lines().skip(1).map(row).collect()
    };
    let (found, published) = (last_three("out.csv"), last_three("case/expected.csv"));
    assert_eq!(published.len(), 43);
    for (name, published) in published {
        let mut pairs = found[&name].iter().zip(published);
        assert!(
            pairs.all(|(found, published)| (found - published).abs() < 1e-4),
            "{name}"
        );
    }
}
