//! The greeting on a link, with what both ends must have been told alike.

use blindfix_protocol::{Brief, Digest, Place, Protocol, Reveal};

use crate::{VERSION, pb};

impl pb::Hello {
    /// How an agent with this brief opens its links, in a run that does without `left_out`.
    pub fn new(run: u64, brief: &Brief, left_out: &[String]) -> Self {
        let mut choices = Digest::new("choices");
        let mut absent: Vec<&String> = left_out.iter().collect();
        absent.sort();
        for name in absent {
            choices.bytes(name);
        }
        let protocol = match brief {
            Brief::Sealed(_, terms) => {
                choices.number(terms.tolerance);
                pb::Protocol::Sealed
            }
            Brief::Paper(_, terms) => {
                choices.integer(terms.scale).number(terms.alpha);
                choices
                    .number(terms.reset_weight)
                    .number(terms.stop_below.unwrap_or(0.0));
                pb::Protocol::Paper
            }
            Brief::Direct(terms) => {
                choices.bytes(terms.rules.digest());
                pb::Protocol::Direct
            }
        };
        let outline = pb::Outline {
            paper: match brief.protocol() {
                Protocol::Paper => true,
                Protocol::Sealed | Protocol::Direct | Protocol::Hub => false,
            },
            reveal_all: brief.reveal() == Reveal::All,
            left_out: left_out.len() as u32,
            protocol: protocol.into(),
            choices: choices.finish().into(),
            ..brief.place().map(of_iteration).unwrap_or_default()
        };
        Self {
            version: VERSION,
            run,
            outline: Some(outline),
            generation: 0,
        }
    }

    /// Whether `theirs` is for the same plan, as far as its sender's release can say.
    pub fn agrees_with(&self, theirs: &Self) -> bool {
        let (Some(ours), Some(theirs)) = (&self.outline, &theirs.outline) else {
            return false;
        };
        let mut theirs = theirs.clone();
        if theirs.protocol() == pb::Protocol::Unspecified {
            theirs.set_protocol(match theirs.paper {
                true => pb::Protocol::Paper,
                false => pb::Protocol::Sealed,
            });
            theirs.choices.clone_from(&ours.choices);
        }
        theirs == *ours
    }
}

fn of_iteration(place: &Place) -> pb::Outline {
    pb::Outline {
        key_bits: place.key_size.bits(),
        bound: place.bound,
        agents: place.agents,
        axes: place.axes as u32,
        steps: place.schedule.steps,
        round_length: place.schedule.round_length,
        ..pb::Outline::default()
    }
}
