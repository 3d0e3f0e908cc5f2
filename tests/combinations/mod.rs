//! Every pair of choices that a user can make, defaults included, against the plain optimum.
//!
//! A new protocol takes an entry in [`FACTORS`], its limits in [`RULES`], and the options with
//! which its daemons are set up, in `Case::consent`.

mod scene;

use std::collections::BTreeSet;

use serde_json::{Value, json};

use self::scene::{AGENTS, BLUNDER, LOST_AGENT, LOST_READING, Scene};
use crate::support::*;

const EPOCHS: usize = 30;

/// The choices, in the order of [`Case`]. An empty one is the default.
const FACTORS: [&[&str]; 7] = [
    &["simulate", "run", "launch", "replay", "track"],
    &["", "direct", "sealed", "paper", "hub"],
    &["", "leader", "all"],
    &["", "fixed", "uncertain"],
    &["value", "x,y", "x,y,z"],
    &["", "--check", "--reject-blunders"],
    &["", "reading", "agent"],
];

/// What cannot be done, and the words with which it fails.
type Rule = (fn(&Case) -> bool, &'static str);
const RULES: [Rule; 9] = [
    (
        |case| case.checks_privately() && case.iterates(),
        "needs --protocol direct",
    ),
    (
        |case| case.checks_privately() && !case.reveals_all(),
        "--reveal all",
    ),
    (
        |case| case.runs() == "paper" && case.reveal == "all",
        "--reveal all needs",
    ),
    (
        |case| case.runs() == "paper" && case.anchors == "fixed",
        "has no anchors",
    ),
    (
        |case| case.iterates() && case.anchors == "uncertain",
        "use --protocol direct",
    ),
    (
        |case| case.iterates() && case.needs_min_agents(),
        "neither end has a reading",
    ),
    (
        |case| case.is_of_hub() && case.checks == "--check",
        "the hub always checks",
    ),
    (
        |case| case.is_of_hub() && case.is_deployed() && !case.reveal.is_empty(),
        "--reveal means nothing on a hub graph",
    ),
    // `init` writes a graph for readings that stand still.
    (
        |case| case.is_of_hub() && case.command == "track",
        "has no period",
    ),
];

type Choices = [&'static str; 7];
type Pair = [(usize, &'static str); 2];

#[derive(Debug)]
struct Case {
    command: &'static str,
    protocol: &'static str,
    reveal: &'static str,
    anchors: &'static str,
    axes: &'static str,
    checks: &'static str,
    absent: &'static str,
}

#[test]
fn every_pair_of_choices_gives_the_optimum_or_a_clear_refusal() {
    let all = all_choices();
    let mut untried: BTreeSet<Pair> = all.iter().flat_map(pairs).collect();
    let mut tried = Vec::new();
    // A pair is tried in a case that works if there is one, and otherwise where only it is at fault.
    for faults in 0..=1 {
        let candidates = all
            .iter()
            .filter(|&&choices| Case::of(choices).refusals().len() == faults);
        let candidates: Vec<(Choices, Vec<Pair>, usize)> = candidates
            .map(|&choices| (choices, pairs(&choices), Case::of(choices).cost()))
            .collect();
        loop {
            let worth = |(_, pairs, cost): &&(Choices, Vec<Pair>, usize)| {
                100 * pairs.iter().filter(|pair| untried.contains(*pair)).count() / cost
            };
            let best = candidates.iter().rev().max_by_key(worth);
            let Some((choices, pairs, _)) = best.filter(|best| worth(best) > 0) else {
                break;
            };
            untried.retain(|pair| !pairs.contains(pair));
            Case::of(*choices).try_out();
            tried.push(*choices);
        }
    }
    for (second, levels) in FACTORS.iter().enumerate() {
        for (first, earlier) in FACTORS[..second].iter().enumerate() {
            let seen: BTreeSet<_> = tried.iter().map(|row| (row[first], row[second])).collect();
            assert_eq!(seen.len(), earlier.len() * levels.len(), "only {seen:?}");
        }
    }
}

fn all_choices() -> Vec<Choices> {
    let mut all = vec![[""; 7]];
    for (factor, levels) in FACTORS.iter().enumerate() {
        let with = |mut choices: Choices| {
            levels.iter().map(move |level| {
                choices[factor] = level;
                choices
            })
        };
        all = all.into_iter().flat_map(with).collect();
    }
    all
}

fn pairs(choices: &Choices) -> Vec<Pair> {
    let choice = |factor: usize| (factor, choices[factor]);
    (0..choices.len())
        .flat_map(|second| (0..second).map(move |first| [choice(first), choice(second)]))
        .collect()
}

impl Case {
    fn of([command, protocol, reveal, anchors, axes, checks, absent]: Choices) -> Self {
        Self {
            command,
            protocol,
            reveal,
            anchors,
            axes,
            checks,
            absent,
        }
    }

    fn tracks(&self) -> bool {
        ["replay", "track"].contains(&self.command)
    }

    fn is_deployed(&self) -> bool {
        ["launch", "track"].contains(&self.command)
    }

    /// A single trial rejects blunders before the agents get their readings.
    fn checks_privately(&self) -> bool {
        let rejects_privately = self.rejects() && (self.tracks() || self.is_deployed());
        !self.is_of_hub() && (self.checks == "--check" || rejects_privately)
    }

    fn is_of_hub(&self) -> bool {
        self.protocol == "hub"
    }

    fn rejects(&self) -> bool {
        self.checks == "--reject-blunders"
    }

    /// The protocol that runs.
    fn runs(&self) -> &'static str {
        match self.protocol {
            "" if self.tracks() || self.checks_privately() || self.anchors == "uncertain" => {
                "direct"
            }
            "" => "sealed",
            named => named,
        }
    }

    fn iterates(&self) -> bool {
        ["sealed", "paper"].contains(&self.runs())
    }

    fn reveals_all(&self) -> bool {
        match self.reveal {
            "" if self.is_of_hub() => self.is_deployed(),
            "" => self.checks_privately() && !self.is_deployed(),
            named => named == "all",
        }
    }

    /// A single trial's graph is what its file holds, and a launch can plan again without an agent.
    fn needs_min_agents(&self) -> bool {
        match self.absent {
            "" => false,
            "agent" => self.tracks(),
            _ => self.tracks() || self.is_deployed(),
        }
    }

    fn refusals(&self) -> Vec<&'static str> {
        let broken = RULES.iter().filter(|(is_broken, _)| is_broken(self));
        broken.map(|(_, words)| *words).collect()
    }

    /// Roughly how long it takes: each epoch that iterates makes a key, and a lost agent is waited for.
    fn cost(&self) -> usize {
        match (self.command, self.absent) {
            _ if self.tracks() && self.iterates() => 20,
            ("launch", "agent") => 5,
            _ => 1,
        }
    }

    fn consent(&self) -> &'static str {
        match self.runs() {
            "direct" if self.checks_privately() => "--allow-check",
            "direct" => "--allow-direct",
            "hub" => "--protocol hub",
            _ => "",
        }
    }

    fn scene(&self, epoch: usize, with_absences: bool) -> Scene {
        let mut scene = Scene::new(epoch, self.axes.split(',').count(), self.anchors);
        if self.tracks() && self.iterates() {
            // Thirty runs under Paillier are quick only on a triangle.
            (3..AGENTS.len()).for_each(|agent| scene.remove_agent(agent));
        }
        if self.rejects() {
            scene.add_blunder();
        }
        match self.absent {
            "reading" if with_absences => scene.remove_reading(LOST_READING),
            "agent" if with_absences => scene.remove_agent(LOST_AGENT),
            _ => {}
        }
        scene
    }

    fn try_out(&self) {
        println!("{self:?}");
        let scenes: Vec<Scene> = match self.command {
            "replay" => (0..EPOCHS)
                .map(|epoch| self.scene(epoch, epoch % 4 == 2))
                .collect(),
            "track" => vec![self.scene(0, true); EPOCHS],
            _ => vec![self.scene(0, true)],
        };
        let ended = self.execute(&scenes);
        if let [words] = self.refusals()[..] {
            ended.fails(2, &[words]);
            return;
        }
        let printed = ended.succeeds().stdout;
        let results = serde_json::Deserializer::from_str(&printed).into_iter();
        let results: Vec<Value> = results.map(Result::unwrap).collect();
        assert_eq!(results.len(), scenes.len());
        for (result, scene) in results.iter().zip(scenes) {
            self.judge(result, scene);
        }
    }

    fn execute(&self, scenes: &[Scene]) -> Ended {
        let (scratch, whole) = (Scratch::new(), self.scene(0, false));
        let mut source = "edges.csv".to_owned();
        if !self.anchors.is_empty() {
            scratch.write("anchors.csv", whole.anchors_csv(self.axes));
            source += " --anchors anchors.csv";
        }
        let in_file = match self.is_deployed() {
            true => std::slice::from_ref(&whole),
            false => scenes,
        };
        scratch.write("edges.csv", Scene::edges_csv(in_file, self.axes));
        let _daemons = self.is_deployed().then(|| self.deploy(&scratch, &source));
        let mut command = match (self.command, self.absent) {
            ("launch", "agent") => "launch graph.toml --skip-missing --patience 2".to_owned(),
            ("launch", _) => "launch graph.toml".to_owned(),
            ("track", _) => format!("track graph.toml --every 0.002 --epochs {EPOCHS}"),
            ("replay", _) => format!("track {source}"),
            (trial, _) => format!("{trial} {source}"),
        };
        for (option, value) in [("--protocol", self.protocol), ("--reveal", self.reveal)] {
            if !value.is_empty() {
                command += &format!(" {option} {value}");
            }
        }
        if self.tracks() && self.runs() == "paper" {
            command += " --rounds 2 --k-iter 4";
        }
        scratch.blindfix(&format!("{command} {} --json", self.checks))
    }

    fn deploy(&self, scratch: &Scratch, source: &str) -> Vec<Process> {
        let mut init = format!("init {source} --out . {}", self.consent());
        if self.tracks() && !self.is_of_hub() {
            init += " --max-age 1000";
        }
        if self.runs() == "direct" && (self.rejects() || !self.absent.is_empty()) {
            init += " --min-agents 3";
        }
        scratch.blindfix(&init).succeeds();
        if self.absent == "reading" {
            let [from, to] = LOST_READING.map(|end| AGENTS[end]);
            let file = format!("agents/{from}/readings.csv");
            let rows = scratch.read(&file);
            let kept = rows
                .lines()
                .filter(|row| !row.split(',').any(|cell| cell == to));
            scratch.write(&file, kept.collect::<Vec<_>>().join("\n") + "\n");
        }
        let start = |agent| {
            let config = format!("agents/{agent}/agent.toml");
            Process::start(scratch.command(AGENT).args(["--config", &config]))
        };
        let mut agents = scratch.list("agents");
        agents.retain(|agent| self.absent != "agent" || agent != AGENTS[LOST_AGENT]);
        let mut daemons: Vec<Process> = agents.into_iter().map(start).collect();
        for daemon in &mut daemons {
            daemon.wait_for_log(if self.is_of_hub() {
                "calling the hub"
            } else {
                "listening"
            });
        }
        daemons
    }

    fn judge(&self, result: &Value, mut scene: Scene) {
        assert_eq!(result["failure"], Value::Null);
        assert!(
            self.tracks() || result["protocol"] == self.runs(),
            "{result}"
        );
        if self.rejects() {
            scene.remove_reading(BLUNDER);
        }
        let (mut optimum, variance_factor) = scene.solve();
        if self.is_of_hub() && self.is_deployed() && self.anchors.is_empty() {
            // The first agent gives zero.
            let origin = optimum[0].1.clone();
            for (_, state) in &mut optimum {
                state
                    .iter_mut()
                    .zip(&origin)
                    .for_each(|(own, origin)| *own -= origin);
            }
        }
        let shown = &optimum[..if self.reveals_all() { optimum.len() } else { 1 }];
        let tolerance = if self.runs() == "paper" { 0.05 } else { 1e-6 };
        assert_eq!(
            result["estimates"].as_object().unwrap().len(),
            shown.len(),
            "{result}"
        );
        for (agent, state) in shown {
            let estimate: Vec<f64> =
                serde_json::from_value(result["estimates"][agent].clone()).unwrap();
            let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance;
            assert!(
                estimate.len() == state.len() && estimate.iter().zip(state).all(is_close),
                "{agent} is not {state:?} in {result}"
            );
        }

        let fits = usize::from(!self.is_deployed())
            + usize::from(self.checks_privately() || self.is_of_hub());
        for (index, field) in ["fit", "private_fit"].into_iter().enumerate() {
            let fit = &result[field];
            assert_eq!(fit.is_object(), index < fits, "{field} of {result}");
            if fit.is_object() {
                let factor = fit["variance_factor"].as_f64().unwrap();
                assert!(
                    (factor - variance_factor).abs() < 0.01,
                    "{variance_factor}: {fit}"
                );
                assert_eq!(fit["suspects"], json!([]));
            }
        }
        let rejected = result["fit"]["rejected"].as_array().into_iter().flatten();
        let rejected: Vec<Value> = rejected
            .map(|one| json!([one["from"], one["to"]]))
            .collect();
        let blunder = self
            .rejects()
            .then(|| json!(BLUNDER.map(|end| AGENTS[end])));
        assert_eq!(rejected, Vec::from_iter(blunder));
    }
}
