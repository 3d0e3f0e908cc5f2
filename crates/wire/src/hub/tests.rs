//! A real hub and real agents, joined by the wire form, which a seeded generator may damage.

use std::sync::Arc;

use blindfix_network::{AnchorAccuracy, Covariance, Edge, Observation, Problem, Vector};
use blindfix_protocol::hub::*;
use blindfix_protocol::{Credentials, Estimate, SignedKey};
use prost::Message;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha20Rng;

use super::codec::{MOST_FIELDS, decode};
use super::{HubCredentials, TO_HUB_LIMIT, pb};
use crate::{Identity, RunCredentials};

const NAMES: [&str; 4] = ["a", "b", "c", "d"];

fn identities() -> ([Identity; 4], Arc<Roster>) {
    let identities = NAMES.map(|_| Identity::generate().unwrap());
    let entry =
        |(name, identity): (&&str, &Identity)| (name.to_string(), identity.fingerprint().bytes());
    let roster = Roster::new(NAMES.iter().zip(&identities).map(entry).collect());
    (identities, Arc::new(roster))
}

/// Agent k lies at k on every axis and measures all the others, and the first is an anchor.
struct Swarm {
    hub: Hub,
    callers: Vec<Caller>,
    axes: usize,
    now: Now,
    rng: ChaCha20Rng,
    /// The chance that a message to or from the last agent is damaged.
    damage: f64,
    /// How many damaged messages were refused, and how many were taken.
    damaged: [usize; 2],
    results: Vec<(usize, Option<Estimate>)>,
}

impl Swarm {
    fn new(seed: u64, period: Option<Period>) -> Self {
        let (axes, mut rng) = (1 + seed as usize % 3, ChaCha20Rng::seed_from_u64(seed));
        let terms = HubTerms {
            network: [7; 16],
            axes,
            unit: None,
            tolerance: 1e-6,
            bound: 1e6,
            period,
        };
        let ((identities, roster), now) = (
            identities(),
            Now {
                wall: 1000 * SECOND,
                steady: 0,
            },
        );
        let caller = |(name, identity): (&str, Identity)| {
            let setup = CallerSetup {
                name: name.into(),
                terms: terms.clone(),
                roster: roster.clone(),
                credentials: Arc::new(HubCredentials::new(identity, roster.clone())),
                accuracy: SentAccuracy::Own,
                seen_by: Vec::new(),
                exports: true,
            };
            let mut caller = Caller::new(setup, ChaCha20Rng::from_rng(&mut rng), now).unwrap();
            caller.connected();
            caller
        };
        let callers = NAMES.into_iter().zip(identities).map(caller).collect();
        let hub = Hub::new(terms, roster, seed.is_multiple_of(2), now).unwrap();
        Self {
            hub,
            callers,
            axes,
            now,
            rng,
            damage: 0.0,
            damaged: [0; 2],
            results: Vec::new(),
        }
    }

    /// Each agent becomes an area, whose own point is measured from two that all share.
    fn of_areas(seed: u64) -> Self {
        let mut swarm = Self::new(seed, None);
        let pairs = ["P", "Q"].map(|point| NAMES.map(|area| (point.to_owned(), area.to_owned())));
        let (axes, shared) = (swarm.axes, SharedPoints::new(pairs.concat()));
        let vector = |value: f64| Vector::new(&vec![value; axes]).unwrap();
        let covariance = Covariance::of_sigmas(&[0.1, 0.2, 0.3][..axes]).unwrap();
        for (own, caller) in swarm.callers.iter_mut().enumerate() {
            let names = ["own", "P", "Q"].map(String::from);
            let mut problem = Problem::new(names.to_vec(), axes).unwrap();
            for from in [1, 2] {
                let edge = Edge {
                    from,
                    to: 0,
                    covariance,
                };
                let value = vector(own as f64 - from as f64);
                problem
                    .add(Observation::Difference(edge, value), None)
                    .unwrap();
            }
            if own % 3 == 0 {
                let fixed = Observation::Anchor(1, AnchorAccuracy::FIXED, vector(1.0));
                problem.add(fixed, None).unwrap();
            }
            let area = Area::new(problem, NAMES[own], &shared, swarm.hub.terms());
            caller.load_area(area.unwrap().into());
        }
        swarm.hub.share(shared.into());
        swarm
    }

    /// With and without a period, and as areas, on one to three axes.
    fn of_each_kind() -> impl Iterator<Item = Self> {
        let period = Period {
            length: SECOND,
            lag: SECOND,
        };
        (0..3).flat_map(move |seed| {
            [
                Self::new(seed, None),
                Self::new(seed, Some(period)),
                Self::of_areas(seed),
            ]
        })
    }

    fn epoch(&mut self) {
        let (axes, time) = (self.axes, self.now.wall);
        let vector = |value: f64| Vector::new(&vec![value; axes]).unwrap();
        let covariance = Covariance::of_sigmas(&[0.1, 0.2, 0.3][..axes]).unwrap();
        for (own, caller) in self.callers.iter_mut().enumerate() {
            let reading = |other: usize| TimedReading {
                neighbour: NAMES[other].into(),
                time,
                value: vector(other as f64 - own as f64),
                covariance: Some(if own == 1 {
                    Covariance::of_sigma(0.7)
                } else {
                    covariance
                }),
            };
            let accuracy = AnchorAccuracy::new(&vec![true; axes], covariance).unwrap();
            let anchor = OwnAnchor {
                value: vector(own as f64),
                accuracy,
                time: None,
            };
            let batch = Batch {
                readings: (0..NAMES.len())
                    .filter(|&other| other != own)
                    .map(reading)
                    .collect(),
                sightings: Vec::new(),
                anchors: Vec::from_iter((own % 3 == 0).then_some(anchor)),
            };
            caller.put(batch, self.now).unwrap();
        }
        self.carry();
        self.now = Now {
            wall: time + SECOND,
            steady: self.now.steady + SECOND,
        };
        if self.hub.terms().period.is_none() {
            self.hub.begin_run(false, SECOND, self.now);
        }
        self.callers
            .iter_mut()
            .for_each(|caller| caller.tick(self.now));
        self.carry();
    }

    fn carry(&mut self) {
        for _ in 0..4 {
            for agent in 0..NAMES.len() {
                while let Some(output) = self.callers[agent].output() {
                    match output {
                        CallerOutput::Send(message) => self.up(agent, message),
                        CallerOutput::Result(result) => {
                            let (estimate, checks) = result.estimate.ok().unzip();
                            let factor = checks.and_then(|checks| checks.variance_factor);
                            assert!(factor.is_none_or(f64::is_finite));
                            self.results.push((agent, estimate));
                        }
                        CallerOutput::FromOthers {
                            number,
                            area,
                            others,
                            ..
                        } => {
                            let result = area.finish(&others).ok();
                            self.callers[agent].finish_area(number, &area, result.as_ref());
                            let own = result.and_then(|result| result.estimates[0].clone());
                            self.results.push((agent, own));
                        }
                        CallerOutput::Warning(text) => assert!(!text.contains(char::is_control)),
                    }
                }
            }
            self.hub.tick(self.now);
            while let Some(output) = self.hub.output() {
                let place = |name: &str| self.hub.roster().place(name).unwrap();
                match output {
                    HubOutput::Send(name, message) => self.down(place(&name), message),
                    HubOutput::Disconnect(name, _) => self.reconnect(place(&name)),
                    HubOutput::Record(_) => {}
                }
            }
        }
    }

    fn up(&mut self, agent: usize, message: ToHub) {
        let (frame, is_whole) = self.frame(agent, &pb::ToHub::new(message.clone(), self.axes));
        let checked = decode::<pb::ToHub>(&frame).map(|frame| frame.checked(self.axes));
        self.damaged[usize::from(matches!(checked, Ok(Ok(_))))] += usize::from(!is_whole);
        assert!(!is_whole || matches!(&checked, Ok(Ok(same)) if *same == message));
        match checked {
            Ok(Ok(message)) => self.hub.receive(NAMES[agent], message, self.now),
            Ok(Err(unusable)) => match unusable.number {
                Some(number) => {
                    (self.hub).malformed(NAMES[agent], number, &unusable.to_string(), self.now)
                }
                None => self.reconnect(agent),
            },
            Err(_) => self.reconnect(agent),
        }
    }

    fn down(&mut self, agent: usize, message: FromHub) {
        let (frame, is_whole) = self.frame(agent, &pb::FromHub::new(message.clone(), self.axes));
        let checked = decode::<pb::FromHub>(&frame)
            .ok()
            .and_then(|frame| frame.checked(self.axes).ok());
        self.damaged[usize::from(checked.is_some())] += usize::from(!is_whole);
        assert!(self.damage > 0.0 || checked == Some(message));
        match checked {
            Some(message) => self.callers[agent].receive(message, self.now),
            None => self.reconnect(agent),
        }
    }

    fn reconnect(&mut self, agent: usize) {
        assert_eq!(
            NAMES[agent], "d",
            "only the agent with the bad line is cut off"
        );
        self.hub.disconnected(NAMES[agent]);
        self.callers[agent].connected();
    }

    fn frame(&mut self, agent: usize, message: &impl Message) -> (Vec<u8>, bool) {
        const NUMBERS: [f64; 8] = [
            f64::NAN,
            f64::INFINITY,
            -1.0,
            0.0,
            1e-320,
            1e-30,
            1e30,
            f64::MAX,
        ];
        let (mut frame, rng) = (message.encode_to_vec(), &mut self.rng);
        if NAMES[agent] != "d" || !rng.random_bool(self.damage) {
            return (frame, true);
        }
        let at = rng.random_range(0..frame.len());
        // Where a float of the honest message lies, more often than chance would have it.
        let floats: Vec<usize> = (0..frame.len().saturating_sub(7))
            .filter(|&at| frame[at + 7] == 0x3f)
            .collect();
        match rng.random_range(0..8) {
            0 => frame.truncate(at),
            1 => frame.extend_from_within(..),
            2 => frame.insert(at, rng.random()),
            3 => frame[at] = rng.random(),
            4 | 5 if !floats.is_empty() => {
                let at = floats[rng.random_range(0..floats.len())];
                frame[at..at + 8].copy_from_slice(&NUMBERS[rng.random_range(0..8)].to_le_bytes());
            }
            _ => frame[at] ^= 1 << rng.random_range(0..8),
        }
        (frame, false)
    }

    fn assert_true_estimates(&mut self) {
        self.results.clear();
        self.epoch();
        assert_eq!(self.results.len(), NAMES.len());
        for (agent, estimate) in &self.results {
            let estimate = estimate.as_ref().unwrap();
            assert!(
                estimate
                    .value
                    .iter()
                    .all(|value| (value - *agent as f64).abs() < 1e-6)
            );
        }
    }
}

#[test]
fn every_message_reads_back_bit_for_bit() {
    for mut swarm in Swarm::of_each_kind() {
        swarm.epoch();
        swarm.assert_true_estimates();
    }
}

#[test]
fn damaged_messages_cause_no_panic_and_no_lasting_harm() {
    for mut swarm in Swarm::of_each_kind() {
        swarm.damage = 0.4;
        (0..400).for_each(|_| swarm.epoch());
        assert!(
            swarm.damaged.iter().all(|&count| count > 100),
            "{:?}",
            swarm.damaged
        );
        for estimate in swarm.results.iter().filter_map(|(_, own)| own.as_ref()) {
            let mut numbers = estimate
                .value
                .iter()
                .chain(estimate.covariance.iter().flatten());
            assert!(numbers.all(|number| number.is_finite()));
        }
        swarm.damage = 0.0;
        swarm.reconnect(3);
        (0..3).for_each(|_| swarm.epoch());
        swarm.assert_true_estimates();
    }
}

#[test]
fn a_malformed_submission_costs_its_epoch_and_anything_else_the_stream() {
    use pb::to_hub::Body;
    let refusal = |body| {
        let unusable = pb::ToHub { body }.checked(2).unwrap_err();
        (unusable.number, unusable.to_string())
    };
    let readings = vec![pb::Reading {
        neighbour: "b".into(),
        key: 0,
        words: vec![0; 16],
        accuracy: vec![1.0],
    }];
    let submission = pb::Submission {
        number: 9,
        readings,
        ..Default::default()
    };
    let cause = "has words for another number of axes";
    assert_eq!(
        refusal(Some(Body::Submission(submission))),
        (Some(9), cause.into())
    );
    let want = pb::Want {
        agents: vec!["\u{1b}[2J".into()],
    };
    assert_eq!(
        refusal(Some(Body::Want(want))),
        (None, "has a name that no agent can have".into())
    );
    assert_eq!(refusal(None).0, None);
    let key = pb::SignedKey {
        public_key: vec![1; 32],
        certificate: vec![0; 2049],
        ..Default::default()
    };
    assert!(SignedKey::try_from(key).is_err());
}

#[test]
fn entries_are_counted_before_they_take_memory() {
    let frame = |entries: usize| {
        let readings = vec![pb::Reading::default(); entries];
        let body = Some(pb::to_hub::Body::Submission(pb::Submission {
            readings,
            ..Default::default()
        }));
        pb::ToHub { body }.encode_to_vec()
    };
    assert!(decode::<pb::ToHub>(&frame(MOST_FIELDS)).is_ok());
    let too_many = Some("a message with too many entries");
    assert_eq!(decode::<pb::ToHub>(&frame(MOST_FIELDS + 1)).err(), too_many);
    // Bodies that follow each other merge into one.
    assert_eq!(
        decode::<pb::ToHub>(&frame(MOST_FIELDS / 2 + 1).repeat(2)).err(),
        too_many
    );
}

#[test]
fn the_largest_submission_fits() {
    let (neighbour, key, words) = ("n".repeat(120), u64::MAX, vec![1; 48]);
    let confirmation = pb::Confirmation {
        neighbour: neighbour.clone(),
        key,
        words: words.clone(),
    };
    let reading = pb::Reading {
        neighbour,
        key,
        words,
        accuracy: vec![1.0; 6],
    };
    let submission = pb::Submission {
        confirmations: vec![confirmation; MAX_NEIGHBOURS],
        readings: vec![reading; MAX_NEIGHBOURS],
        ..Default::default()
    };
    assert!(submission.encoded_len() + 1000 < TO_HUB_LIMIT);
}

#[test]
fn a_signature_holds_for_its_signer_and_its_purpose_only() {
    let ([a, b, ..], roster) = identities();
    let signature = HubCredentials::new(a.clone(), roster.clone())
        .sign(b"key")
        .unwrap();
    let other = HubCredentials::new(b, roster);
    assert!(other.verifies("a", b"key", &signature));
    assert!(!other.verifies("a", b"other key", &signature));
    assert!(!other.verifies("c", b"key", &signature));
    assert!(!other.verifies("stranger", b"key", &signature));
    let of_a_run = RunCredentials::new(a, 0, None).sign(b"key").unwrap();
    assert!(!other.verifies("a", b"key", &of_a_run));
}
