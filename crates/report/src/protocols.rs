//! What is said of a run of `sealed`, `paper` or `direct`. The sentences on who learns what are
//! claims: claim no more than the protocols give.

use blindfix_protocol::{DirectOptions, Outcome, PaperPlan, ProtocolPlan, Reveal};
use serde_json::{Value, json};

use crate::description::{Description, Effort, Guarantee, Setting, SpanningTree};
use crate::number::{count, exact, grouped, rough};
use crate::summary::Summary;

impl Summary {
    /// A run of which nothing is known but its outcome.
    pub fn new(outcome: Outcome, setting: Setting, seconds: f64) -> Self {
        let description = Run {
            outcome: &outcome,
            setting,
        }
        .description();
        let topology = outcome.plan.topology().clone();
        Self {
            kept: outcome.kept,
            left_out: outcome.left_out,
            unused_edges: outcome.unused_edges,
            run: outcome.run,
            agents_fit: outcome.fit,
            ..Self::described(description, topology, outcome.estimates, seconds)
        }
    }
}

struct Run<'a> {
    outcome: &'a Outcome,
    setting: Setting,
}

/// What differs between these protocols.
struct Particulars {
    /// How the agents' numbers are hidden.
    secrecy: String,
    /// The size of the Paillier key, if there is one.
    key_bits: Option<u32>,
    /// The settings in words, and as fields of the JSON output.
    settings: String,
    fields: Vec<(&'static str, Value)>,
    /// Labelled lines about the course of a run.
    course: Vec<(&'static str, String)>,
    /// How the edges are used, up to the mention of the tree.
    paths: &'static str,
    /// What each party learns.
    parties: Vec<(&'static str, String)>,
    /// What those claims do not cover.
    limits: &'static str,
}

impl Run<'_> {
    fn description(&self) -> Description {
        let (outcome, particulars) = (self.outcome, self.particulars());
        let (plan, leader) = (&outcome.plan, outcome.plan.tree().root());
        let (protocol, bound) = (plan.protocol().name(), plan.bound());
        let method = format!(
            "{protocol}, {}, bound {}; {}",
            particulars.secrecy,
            exact(bound),
            particulars.settings
        );
        let mut parties = particulars.parties;
        if !self.setting.is_simulation() {
            parties.push((
                "An eavesdropper",
                "Only the sizes and timing of messages.".to_owned(),
            ));
        }
        Description {
            protocol,
            setting: self.setting,
            noun: "agent",
            is_of_areas: false,
            lede: format!(
                "The {protocol} protocol, led by agent {}",
                plan.topology().name(leader)
            ),
            guarantee: plan.tolerance().map_or(Guarantee::None, Guarantee::Within),
            lines: [vec![("Protocol", method)], particulars.course].concat(),
            fields: particulars.fields,
            bound: Some(bound),
            key_bits: particulars.key_bits,
            effort: Effort {
                steps: outcome.steps,
                rounds: outcome.rounds,
                messages: outcome.messages,
                bytes: outcome.bytes,
            },
            tree: Some(SpanningTree {
                leader,
                paths: particulars.paths,
            }),
            parties,
            limits: particulars.limits,
        }
    }

    fn particulars(&self) -> Particulars {
        match self.outcome.plan.for_protocol() {
            ProtocolPlan::Sealed(_) => self.sealed(),
            ProtocolPlan::Paper(plan) => self.paper(plan),
            ProtocolPlan::Direct(plan) => self.direct(plan.rules.options()),
        }
    }

    fn sealed(&self) -> Particulars {
        let plan = &self.outcome.plan;
        let leader = match plan.topology().is_anchor(plan.tree().root()) {
            true => "Nothing beyond its own data: as an anchor, it knew its value already.",
            false => "Its own estimate, one number for each axis, and nothing else.",
        };
        let (settings, fields) = self.tolerance_and_reveal();
        self.iterative(
            settings,
            fields,
            &format!("{leader} Whatever it decrypts carries a random pad."),
        )
    }

    fn paper(&self, plan: &PaperPlan) -> Particulars {
        let &PaperPlan {
            scale,
            alpha,
            reset_weight,
            ..
        } = plan;
        let k_iter = self.outcome.plan.schedule().round_length;
        let delta = plan.delta(k_iter);
        let reset = if reset_weight == 0.0 {
            "soft reset".to_owned()
        } else if reset_weight + 1.0 == self.outcome.plan.topology().agents() as f64 {
            "hard reset".to_owned()
        } else {
            format!("reset weight {}", exact(reset_weight))
        };
        let mut particulars = self.iterative(
            format!(
                "scale {scale}, k_iter {k_iter}, {reset}, alpha {}",
                rough(alpha)
            ),
            vec![
                ("scale", json!(scale)),
                ("k_iter", json!(k_iter)),
                ("reset_weight", json!(reset_weight)),
                ("alpha", json!(alpha)),
                ("delta", json!(delta)),
            ],
            "Its own state, and the sum of readings collected for the resets. It can also decrypt \
             its neighbours' states at every step, and in most networks one round of those \
             determines every agent's estimate.",
        );
        let rounding = match delta.is_finite() {
            true => format!(
                "the paper's loose bound for the first round is about {}",
                rough(delta)
            ),
            false => "the paper's bound for the first round is too large to compute".to_owned(),
        };
        particulars.course.insert(0, ("Rounding", rounding));
        particulars
    }

    fn direct(&self, options: &DirectOptions) -> Particulars {
        let &DirectOptions {
            collusion,
            min_agents,
            check,
            reveal,
            ..
        } = options;
        let (settings, mut fields) = self.tolerance_and_reveal();
        fields.extend([
            ("collusion", json!(collusion)),
            ("min_agents", json!(min_agents)),
            ("check", json!(check)),
        ]);
        let public = "The whole graph with its covariances, the anchors' axes and covariances, the \
            bound, and the census: who took part, and who held a reading of which edge. No reading \
            left its owner.";
        let (own, theirs) = match reveal {
            Reveal::All => ("Its own estimate, and nothing else.", "their own estimates"),
            _ => (
                "Nothing beyond its own data. Only the leader learns its estimate.",
                "the leader's estimate, if it is among them",
            ),
        };
        let coalition = format!(
            "Up to {} parties together, the leader and the launcher among them, learn {theirs}, and \
             nothing else of the others' data, even if they deviate.",
            grouped(collusion.into())
        );
        let mut parties = vec![
            ("Every agent", public.to_owned()),
            ("Each follower", own.to_owned()),
            ("A coalition", coalition),
        ];
        if check {
            let shown = "It assumes that nobody deviates. It shows each estimate to the neighbours \
                that hold a reading of it, the variance factor to everyone, and the suspects to the launcher.";
            parties.push(("The check", shown.to_owned()));
        }
        let passes = if check {
            "one for the estimates, and one for their check"
        } else {
            "one, with no steps"
        };
        Particulars {
            secrecy: match self.setting {
                Setting::SimulatedPlain => "unmasked".to_owned(),
                _ => format!("masked against {} in collusion", grouped(collusion.into())),
            },
            key_bits: None,
            settings,
            fields,
            course: vec![("Passes", passes.to_owned())],
            paths: "With everyone present, masked sums travel up and down",
            parties,
            limits: "This does not cover a party that falsifies the result or stops the run, what \
                the results themselves imply (any neighbour in the graph can locate an agent and \
                learn their edge's reading without measuring anything, the last digits depend on distant readings, and a part with only one or two \
                honest agents may expose their readings), what results under different censuses add \
                up to (on an axis without an anchor, an absence tells everyone where the absentee \
                is), what the census says of who is near whom, or side channels on a shared machine.",
        }
    }

    fn tolerance_and_reveal(&self) -> (String, Vec<(&'static str, Value)>) {
        let plan = &self.outcome.plan;
        let (words, reveal) = match plan.reveal() {
            Reveal::All => ("each agent learns its own estimate", "all"),
            _ => ("only the leader learns its estimate", "leader"),
        };
        (
            words.to_owned(),
            vec![
                ("tolerance", json!(plan.tolerance())),
                ("reveal", json!(reveal)),
            ],
        )
    }

    /// What `sealed` and `paper` have in common.
    fn iterative(
        &self,
        settings: String,
        fields: Vec<(&'static str, Value)>,
        leader: &str,
    ) -> Particulars {
        let outcome = &self.outcome;
        let key_bits =
            (self.setting != Setting::SimulatedPlain).then(|| outcome.plan.key_size().bits());
        let followers = match outcome.plan.reveal() {
            Reveal::All => {
                "Each its own estimate. Even all together, nothing beyond those and their own data."
            }
            _ => "Nothing beyond their own data, even all together. None learns its estimate.",
        };
        let public = "The topology, the sigmas, which agents are anchors, and the bound. \
            Both ends of an edge also know its reading.";
        let (steps, rounds) = (
            grouped(outcome.steps.into()),
            count(outcome.rounds.into(), "round"),
        );
        Particulars {
            secrecy: key_bits.map_or("unencrypted".to_owned(), |bits| format!("{bits}-bit key")),
            key_bits,
            settings,
            fields,
            course: vec![("Steps", format!("{steps} in {rounds}"))],
            paths: "Steps use every edge. Resets travel along",
            parties: vec![
                ("Every agent", public.to_owned()),
                ("The leader", leader.to_owned()),
                ("The followers", followers.to_owned()),
            ],
            limits: "This holds for parties that are curious but follow the protocol. It does not \
                cover the leader colluding with a follower, a party or launcher that deviates, what \
                the results themselves imply (an estimate and a reading give a neighbour's state \
                roughly, and the last digits depend on distant readings), what repeated runs add up \
                to, or side channels on a shared machine.",
        }
    }
}
