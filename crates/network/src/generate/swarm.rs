//! A swarm that moves in a plane, and measures whoever is in range.

use std::f64::consts::{PI, TAU};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::pairs::Pair;
use crate::islands::Islands;
use crate::{Covariance, Error, Row};

const MOST_AGENTS: usize = 1000;
const MOST_AGENT_EPOCHS: usize = 2_000_000;
/// The side of the square that each agent has to itself on average.
const SPACING: f64 = 10.0;
const SIGMA: f64 = 0.05;
/// How many epochs an agent stays away on average.
const OUTAGE: f64 = 3.0;

type Point = [f64; 2];

/// Robots named `r1`, `r2` and so on, which circle about `base`. That stays at the origin, and is
/// never absent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Swarm {
    /// The number of agents, the base included.
    pub agents: usize,
    /// The number of epochs.
    pub epochs: usize,
    /// The number of neighbours expected away from the border.
    pub mean_degree: f64,
    /// The part of the time for which a robot is absent, and likewise a reading. Nothing is absent
    /// in the first epoch.
    pub absence: f64,
}

/// An ellipse that one robot goes round.
struct Orbit {
    centre: Point,
    radii: Point,
    phase: f64,
    /// In radians for each epoch.
    speed: f64,
}

impl Orbit {
    fn draw(side: f64, rng: &mut ChaCha8Rng) -> Self {
        Self {
            centre: [(); 2].map(|()| side * rng.random_range(-0.4..0.4)),
            radii: [(); 2].map(|()| SPACING * rng.random_range(0.3..0.9)),
            phase: rng.random_range(0.0..TAU),
            speed: rng.random_range(0.04..0.09) * if rng.random() { 1.0 } else { -1.0 },
        }
    }

    fn at(&self, epoch: usize) -> Point {
        let (sin, cos) = libm::sincos(self.phase + self.speed * epoch as f64);
        [
            self.centre[0] + self.radii[0] * cos,
            self.centre[1] + self.radii[1] * sin,
        ]
    }
}

impl Swarm {
    fn check(&self) -> Result<(), Error> {
        let problem = if !(2..=MOST_AGENTS).contains(&self.agents) {
            format!("a moving swarm has 2 to {MOST_AGENTS} agents")
        } else if !(1..=MOST_AGENT_EPOCHS / self.agents).contains(&self.epochs) {
            format!(
                "a swarm of this size can have 1 to {} epochs",
                MOST_AGENT_EPOCHS / self.agents
            )
        } else if !(self.mean_degree > 0.0 && self.mean_degree <= 50.0) {
            "the mean degree of a moving swarm must be above 0 and at most 50".to_owned()
        } else if !(0.0..=0.5).contains(&self.absence) {
            "the part that is absent must be from 0 to 0.5".to_owned()
        } else {
            return Ok(());
        };
        Err(Error::new(problem))
    }

    /// Each epoch's readings, of which there is at least one. A seed fixes them on every platform.
    pub fn epochs(self, seed: u64) -> Result<impl Iterator<Item = Vec<Row>>, Error> {
        self.check()?;
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let side = SPACING * (self.agents as f64).sqrt();
        let orbits: Vec<Orbit> = (1..self.agents)
            .map(|_| Orbit::draw(side, &mut rng))
            .collect();
        let range = SPACING * (self.mean_degree / PI).sqrt();
        let mut is_away = vec![false; self.agents];
        Ok((0..self.epochs).map(move |epoch| {
            let absence = if epoch == 0 { 0.0 } else { self.absence };
            for away in &mut is_away[1..] {
                let change = if *away {
                    1.0
                } else {
                    absence / (1.0 - absence)
                };
                *away ^= rng.random_bool(change / OUTAGE);
            }
            let robots = orbits.iter().map(|orbit| orbit.at(epoch));
            let places: Vec<Point> = [[0.0; 2]].into_iter().chain(robots).collect();
            let all = in_range(&places, range);
            let is_measured =
                |&(a, b): &Pair| !(is_away[a] || is_away[b] || rng.random_bool(absence));
            let mut pairs: Vec<Pair> = all.iter().copied().filter(is_measured).collect();
            if pairs.is_empty() {
                pairs.push(all[0]);
            }
            pairs
                .into_iter()
                .map(|pair| measure(&places, pair, &mut rng))
                .collect()
        }))
    }
}

/// The pairs within range, and the nearest that join any islands.
fn in_range(places: &[Point], range: f64) -> Vec<Pair> {
    let distance =
        |&(a, b): &Pair| libm::hypot(places[a][0] - places[b][0], places[a][1] - places[b][1]);
    let all = (0..places.len()).flat_map(|a| (a + 1..places.len()).map(move |b| (a, b)));
    let (mut pairs, mut far): (Vec<Pair>, Vec<Pair>) =
        all.partition(|pair| distance(pair) <= range);
    let mut islands = Islands::new(places.len(), pairs.iter().copied());
    far.retain(|&(a, b)| islands.of(a) != islands.of(b));
    far.sort_by(|one, other| distance(one).total_cmp(&distance(other)));
    pairs.extend(far.into_iter().filter(|&(a, b)| islands.join(a, b)));
    pairs.sort_unstable();
    pairs
}

fn measure(places: &[Point], (from, to): Pair, rng: &mut ChaCha8Rng) -> Row {
    let name = |agent| {
        if agent == 0 {
            "base".to_owned()
        } else {
            format!("r{agent}")
        }
    };
    let reading = |axis: usize| {
        let noise = SIGMA * rng.sample::<f64, _>(StandardNormal);
        ((places[to][axis] - places[from][axis] + noise) * 1e4).round() / 1e4
    };
    Row {
        from: name(from),
        to: name(to),
        value: (0..2).map(reading).collect(),
        covariance: Covariance::of_sigma(SIGMA),
    }
}
