//! One moment of a small network, and its optimum by a method that the product does not use.

/// Each measures all but its opposite, so the leader, who is the first, has a grandchild.
pub const AGENTS: [&str; 6] = ["a", "b", "c", "d", "e", "f"];
pub const BLUNDER: [usize; 2] = [0, 1];
pub const LOST_READING: [usize; 2] = [3, 5];
pub const LOST_AGENT: usize = 4;

/// These two stand still.
const ANCHORS: [usize; 2] = [2, 5];
const SWEEPS: usize = 400;

#[derive(Clone)]
struct Reading {
    ends: [usize; 2],
    value: Vec<f64>,
    sigma: f64,
}

#[derive(Clone)]
pub struct Scene {
    axes: usize,
    readings: Vec<Reading>,
    /// 0 if the anchors are fixed.
    anchor_sigma: Option<f64>,
}

fn state(agent: usize, axis: usize, epoch: usize) -> f64 {
    let time = if ANCHORS.contains(&agent) { 0 } else { epoch };
    2.0 * (1.0 + 2.3 * agent as f64 + 0.9 * axis as f64 + 0.1 * time as f64).sin()
}

fn joined(numbers: impl IntoIterator<Item = f64>) -> String {
    let texts: Vec<String> = numbers
        .into_iter()
        .map(|number| number.to_string())
        .collect();
    texts.join(",")
}

impl Scene {
    pub fn new(epoch: usize, axes: usize, anchors: &str) -> Self {
        let last = AGENTS.len() - 1;
        let pairs = (0..last).flat_map(|from| (from + 1..=last).map(move |to| [from, to]));
        let reading = |(index, [from, to]): (usize, [usize; 2])| {
            let value = |axis| {
                let noise = 0.008 * ((index * index + 17 * axis + 53 * epoch) as f64).sin();
                state(to, axis, epoch) - state(from, axis, epoch) + noise
            };
            Reading {
                ends: [from, to],
                value: (0..axes).map(value).collect(),
                sigma: [0.01, 0.012, 0.015][index % 3],
            }
        };
        let measured = pairs.filter(|[from, to]| from + to != last);
        Self {
            axes,
            readings: measured.enumerate().map(reading).collect(),
            anchor_sigma: match anchors {
                "fixed" => Some(0.0),
                "uncertain" => Some(0.01),
                _ => None,
            },
        }
    }

    pub fn add_blunder(&mut self) {
        let reading = self.readings.iter_mut().find(|one| one.ends == BLUNDER);
        reading.unwrap().value[0] += 1.0;
    }

    pub fn remove_reading(&mut self, ends: [usize; 2]) {
        self.readings.retain(|reading| reading.ends != ends);
    }

    pub fn remove_agent(&mut self, agent: usize) {
        self.readings
            .retain(|reading| !reading.ends.contains(&agent));
    }

    /// Several scenes make a log.
    pub fn edges_csv(scenes: &[Self], axes: &str) -> String {
        let cell = |text: &str| match scenes.len() {
            1 => String::new(),
            _ => format!("{text},"),
        };
        let headings = axes
            .replace('x', "dx")
            .replace('y', "dy")
            .replace('z', "dz");
        let mut text = format!("{}from,to,{headings},sigma\n", cell("epoch"));
        for (epoch, scene) in scenes.iter().enumerate() {
            for Reading { ends, value, sigma } in &scene.readings {
                let (epoch, [from, to]) = (cell(&epoch.to_string()), ends.map(|end| AGENTS[end]));
                text += &format!("{epoch}{from},{to},{},{sigma}\n", joined(value.clone()));
            }
        }
        text
    }

    pub fn anchors_csv(&self, axes: &str) -> String {
        let sigma = self.anchor_sigma.filter(|&sigma| sigma > 0.0);
        let mut text = format!("agent,{axes}{}\n", sigma.map_or("", |_| ",sigma"));
        for agent in ANCHORS {
            let value = (0..self.axes).map(|axis| state(agent, axis, 0));
            text += &format!("{},{}\n", AGENTS[agent], joined(value.chain(sigma)));
        }
        text
    }

    /// The states of the agents that are measured, and the variance factor.
    pub fn solve(&self) -> (Vec<(&'static str, Vec<f64>)>, f64) {
        let is_measured = |agent: &usize| self.readings.iter().any(|one| one.ends.contains(agent));
        let agents: Vec<usize> = (0..AGENTS.len()).filter(is_measured).collect();
        let axes: Vec<_> = (0..self.axes)
            .map(|axis| self.solve_axis(&agents, axis))
            .collect();
        let squares: f64 = axes.iter().map(|(_, squares)| squares).sum();
        let datum = self.anchor_sigma.map_or(1, |_| ANCHORS.len());
        let freedom = self.axes * (self.readings.len() + datum - agents.len());
        let named = |&agent: &usize| {
            (
                AGENTS[agent],
                axes.iter().map(|(states, _)| states[agent]).collect(),
            )
        };
        (agents.iter().map(named).collect(), squares / freedom as f64)
    }

    /// By Gauss and Seidel: each agent in turn moves to the weighted mean of what is said of it.
    fn solve_axis(&self, agents: &[usize], axis: usize) -> ([f64; 6], f64) {
        let mut states = [0.0; 6];
        let anchor = |agent| {
            let sigma = self.anchor_sigma.filter(|_| ANCHORS.contains(&agent))?;
            Some((state(agent, axis, 0), sigma))
        };
        for &agent in agents.iter().cycle().take(SWEEPS * agents.len()) {
            let claims = self.readings.iter().filter_map(|one| match one.ends {
                [from, to] if to == agent => Some((states[from] + one.value[axis], one.sigma)),
                [from, to] if from == agent => Some((states[to] - one.value[axis], one.sigma)),
                _ => None,
            });
            let add = |(sum, weight): (f64, f64), (value, sigma): (f64, f64)| {
                (
                    sum + value / (sigma * sigma),
                    weight + 1.0 / (sigma * sigma),
                )
            };
            states[agent] = match anchor(agent) {
                Some((value, 0.0)) => value,
                own => {
                    let (sum, weight) = claims.chain(own).fold((0.0, 0.0), add);
                    sum / weight
                }
            };
        }
        if self.anchor_sigma.is_none() {
            let mean = states.iter().sum::<f64>() / agents.len() as f64;
            states = states.map(|state| state - mean);
        }
        let of_readings = self
            .readings
            .iter()
            .map(|one| (states[one.ends[1]] - states[one.ends[0]] - one.value[axis]) / one.sigma);
        let of_anchors = agents.iter().filter_map(|&agent| {
            let (value, sigma) = anchor(agent).filter(|&(_, sigma)| sigma > 0.0)?;
            Some((states[agent] - value) / sigma)
        });
        let squares = of_readings
            .chain(of_anchors)
            .map(|misfit| misfit * misfit)
            .sum();
        (states, squares)
    }
}
