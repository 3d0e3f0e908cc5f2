use blindfix_report::Trajectories;

const LEADER_COLOUR: &str = "#D9480F";

/// Every agent falls from 1 to 1e-6 over `steps`.
fn decay(agents: usize, steps: u32) -> Trajectories {
    let row = |step| vec![1e-6_f64.powf(f64::from(step) / f64::from(steps)); agents];
    Trajectories {
        title: "a <b> & c".to_owned(),
        leader: 0,
        deviations: (0..=steps).map(row).collect(),
        steps: (0..=steps).collect(),
        resets: Vec::new(),
        tolerance: None,
    }
}

/// How far down the page each point of the leader's line is.
fn leader_depths(svg: &str) -> Vec<f64> {
    let line = svg
        .lines()
        .rfind(|line| line.contains(LEADER_COLOUR))
        .unwrap();
    let points = line
        .split_once("points=\"")
        .unwrap()
        .1
        .split_once('"')
        .unwrap()
        .0;
    points
        .split_whitespace()
        .map(|point| point.split_once(',').unwrap().1.parse().unwrap())
        .collect()
}

#[test]
fn equal_ratios_are_equal_distances() {
    let depths = leader_depths(&decay(3, 6).svg());
    let drops: Vec<_> = depths.windows(2).map(|pair| pair[1] - pair[0]).collect();
    assert_eq!(drops.len(), 6);
    assert!(
        drops
            .iter()
            .all(|drop| *drop > 0.0 && (drop - drops[0]).abs() <= 0.25),
        "{drops:?}"
    );
}

#[test]
fn the_legend_names_only_what_is_drawn() {
    let bare = decay(3, 6).svg();
    assert!(bare.contains("a &lt;b&gt; &amp; c") && bare.contains("followers"));
    assert!(!bare.contains("reset") && !bare.contains("tolerance") && !bare.contains("Showing"));
    let full = Trajectories {
        resets: vec![3],
        tolerance: Some(1e-6),
        ..decay(3, 6)
    }
    .svg();
    assert!(full.contains("reset") && full.contains("tolerance 1e-6"));
}

#[test]
fn zero_is_drawn_on_the_axis() {
    let mut run = decay(3, 6);
    run.deviations[2][0] = 0.0;
    let svg = run.svg();
    let depths = leader_depths(&svg);
    assert_eq!(depths.iter().copied().reduce(f64::max), Some(depths[2]));
    assert!(svg.contains("Zero"));
}

#[test]
fn a_large_run_is_thinned_and_says_so() {
    let svg = Trajectories {
        resets: (1..=150).map(|i| i * 33).collect(),
        ..decay(1_000, 5_000)
    }
    .svg();
    assert!(svg.len() < 250_000, "{} bytes", svg.len());
    assert!(svg.contains("of 999 followers") && svg.contains("largest of every 13 points"));
}

#[test]
fn odd_input_still_gives_a_figure() {
    let ragged = vec![
        vec![f64::NAN, f64::INFINITY],
        vec![],
        vec![f64::MAX, 5e-324, -1.0],
    ];
    for deviations in [Vec::new(), vec![vec![0.0]], ragged] {
        for tolerance in [None, Some(0.0), Some(f64::NAN), Some(1e-300), Some(1e300)] {
            let svg = Trajectories {
                deviations: deviations.clone(),
                tolerance,
                leader: 1,
                ..decay(2, 4)
            }
            .svg();
            assert!(svg.trim_end().ends_with("</svg>") && !svg.contains("NaN"));
        }
    }
}
