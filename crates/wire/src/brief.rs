//! An agent's brief, to and from its wire form.

use blindfix_protocol::{
    Brief, DirectTerms, Growth, Integer, KeySize, LeaderRow, Neighbour, PaperTerms, Place,
    Relation, Reveal, Schedule, SealedTerms,
};

use crate::{Malformed, pb};

impl pb::Assignment {
    /// An assignment with the fields that hold `brief`, and no others.
    pub fn of(brief: &Brief) -> Self {
        match brief {
            Brief::Sealed(place, terms) => Self::at(place, pb::brief::Terms::Sealed(terms.into())),
            Brief::Paper(place, terms) => Self::at(place, pb::brief::Terms::Paper(terms.into())),
            Brief::Direct(terms) => Self::direct(terms),
        }
    }

    fn direct(DirectTerms { agent, rules }: &DirectTerms) -> Self {
        let (topology, options) = (rules.topology(), rules.options());
        let terms = pb::DirectTerms {
            reveal_all: options.reveal == Reveal::All,
            check: options.check,
            tolerance: options.tolerance,
            collusion: options.collusion,
            min_agents: options.min_agents,
        };
        let brief = pb::Brief {
            name: topology.name(*agent).to_owned(),
            bound: rules.bound(),
            terms: Some(pb::brief::Terms::Direct(terms)),
            ..pb::Brief::default()
        };
        Self {
            brief: Some(brief),
            leader: topology.name(rules.leader()).to_owned(),
            ..Self::default()
        }
    }

    /// The launcher's terms, if this is for `direct`, whose brief only a pinned graph can give.
    pub fn direct_terms(&self) -> Option<&pb::DirectTerms> {
        match self.brief.as_ref()?.terms.as_ref()? {
            pb::brief::Terms::Direct(terms) => Some(terms),
            pb::brief::Terms::Sealed(_) | pb::brief::Terms::Paper(_) => None,
        }
    }

    fn at(place: &Place, terms: pb::brief::Terms) -> Self {
        let brief = pb::Brief {
            name: place.name.clone(),
            agents: place.agents,
            axes: place.axes as u32,
            bound: place.bound,
            key_bits: place.key_size.bits(),
            anchor: place.anchor,
            neighbours: place.neighbours.iter().map(Into::into).collect(),
            steps: place.schedule.steps,
            round_length: place.schedule.round_length,
            terms: Some(terms),
        };
        Self {
            brief: Some(brief),
            leader: place.leader.clone(),
            std_dev: place.std_dev,
            ..Self::default()
        }
    }

    /// The brief that this assignment holds.
    pub fn to_brief(&self) -> Result<Brief, Malformed> {
        let mut wire = self.brief.clone().unwrap_or_default();
        match wire.terms.take().ok_or(Malformed("an unknown protocol"))? {
            pb::brief::Terms::Sealed(terms) => Ok(Brief::Sealed(self.place(wire)?, terms.into())),
            pb::brief::Terms::Paper(terms) => Ok(Brief::Paper(self.place(wire)?, terms.into())),
            pb::brief::Terms::Direct(_) => Err(Malformed("no graph")),
        }
    }

    fn place(&self, wire: pb::Brief) -> Result<Place, Malformed> {
        let neighbours = wire.neighbours.into_iter().map(TryInto::try_into);
        Ok(Place {
            name: wire.name,
            leader: self.leader.clone(),
            agents: wire.agents,
            axes: wire.axes as usize,
            bound: wire.bound,
            key_size: KeySize::from_bits(wire.key_bits).ok_or(Malformed("an unknown key size"))?,
            anchor: wire.anchor,
            neighbours: neighbours.collect::<Result<_, _>>()?,
            schedule: Schedule {
                steps: wire.steps,
                round_length: wire.round_length,
            },
            std_dev: self.std_dev,
        })
    }
}

fn encoded(integer: &Integer) -> Option<pb::Integer> {
    (!integer.is_zero()).then(|| pb::Integer {
        magnitude: integer.to_bytes(),
        negative: integer.is_negative(),
    })
}

fn decoded(wire: Option<pb::Integer>) -> Integer {
    let wire = wire.unwrap_or_default();
    let magnitude = Integer::from_bytes(&wire.magnitude);
    if wire.negative {
        -&magnitude
    } else {
        magnitude
    }
}

impl From<&Neighbour> for pb::Neighbour {
    fn from(neighbour: &Neighbour) -> Self {
        let (relation, unknowns) = match neighbour.relation {
            Relation::Parent => (pb::Relation::Parent, 0),
            Relation::Child { unknowns } => (pb::Relation::Child, unknowns),
            Relation::Peer => (pb::Relation::Peer, 0),
        };
        Self {
            name: neighbour.name.clone(),
            sigma: neighbour.sigma,
            weight: encoded(&neighbour.weight),
            relation: relation.into(),
            unknowns,
        }
    }
}

impl TryFrom<pb::Neighbour> for Neighbour {
    type Error = Malformed;

    fn try_from(wire: pb::Neighbour) -> Result<Self, Malformed> {
        let relation = match wire.relation() {
            pb::Relation::Parent => Relation::Parent,
            pb::Relation::Child => Relation::Child {
                unknowns: wire.unknowns,
            },
            pb::Relation::Peer => Relation::Peer,
            pb::Relation::Unspecified => return Err(Malformed("an unknown relation")),
        };
        Ok(Self {
            name: wire.name,
            sigma: wire.sigma,
            weight: decoded(wire.weight),
            relation,
        })
    }
}

impl From<&SealedTerms> for pb::SealedTerms {
    fn from(terms: &SealedTerms) -> Self {
        Self {
            gain: encoded(&terms.gain),
            momentum: encoded(&terms.momentum),
            shift: terms.shift,
            fraction: terms.fraction,
            guard: terms.guard,
            anchored: terms.anchored,
            reveal_all: terms.reveal == Reveal::All,
            tolerance: terms.tolerance,
            largest_estimate: terms.largest_estimate,
            leader_row: terms.leader_row.as_ref().map(|row| pb::LeaderRow {
                gain: encoded(&row.gain),
                weights: row
                    .weights
                    .iter()
                    .map(|weight| encoded(weight).unwrap_or_default())
                    .collect(),
                position: row.position as u32,
            }),
        }
    }
}

impl From<pb::SealedTerms> for SealedTerms {
    fn from(wire: pb::SealedTerms) -> Self {
        Self {
            gain: decoded(wire.gain),
            momentum: decoded(wire.momentum),
            shift: wire.shift,
            fraction: wire.fraction,
            guard: wire.guard,
            anchored: wire.anchored,
            reveal: Reveal::all_if(wire.reveal_all),
            tolerance: wire.tolerance,
            largest_estimate: wire.largest_estimate,
            leader_row: wire.leader_row.map(|row| LeaderRow {
                gain: decoded(row.gain),
                weights: row.weights.into_iter().map(Some).map(decoded).collect(),
                position: row.position as usize,
            }),
        }
    }
}

impl From<&PaperTerms> for pb::PaperTerms {
    fn from(terms: &PaperTerms) -> Self {
        Self {
            scale: terms.scale,
            alpha: terms.alpha,
            own_weight: encoded(&terms.own_weight),
            reset_weight: terms.reset_weight,
            stop_below: terms.stop_below,
            norm: encoded(&terms.growth.norm),
            drive: encoded(&terms.growth.drive),
            spread: encoded(&terms.growth.spread),
        }
    }
}

impl From<pb::PaperTerms> for PaperTerms {
    fn from(wire: pb::PaperTerms) -> Self {
        Self {
            scale: wire.scale,
            alpha: wire.alpha,
            own_weight: decoded(wire.own_weight),
            reset_weight: wire.reset_weight,
            stop_below: wire.stop_below,
            growth: Growth {
                norm: decoded(wire.norm),
                drive: decoded(wire.drive),
                spread: decoded(wire.spread),
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use blindfix_network::generate::{self, Shape};
    use blindfix_network::limits::{MAX_AGENTS, MAX_NAME_CHARS};
    use blindfix_protocol::{Options, PaperOptions, Plan};
    use prost::Message;

    use super::*;

    #[test]
    fn every_brief_survives_the_wire() {
        let network = generate::network(
            &Shape::Grid {
                rows: 3,
                columns: 3,
            },
            2,
            1,
        )
        .unwrap();
        for options in [Options::default(), PaperOptions::default().into()] {
            let plan = Plan::new(network.topology().clone(), 4, 32.0, &options).unwrap();
            for brief in (0..9).map(|agent| plan.brief(agent)) {
                assert_eq!(pb::Assignment::of(&brief).to_brief().unwrap(), brief);
            }
        }
    }

    #[test]
    fn the_brief_of_the_largest_hub_fits_a_control_message() {
        const LEAVES: usize = 1000;
        let network = generate::network(&Shape::Star { agents: LEAVES + 1 }, 3, 1).unwrap();
        let plan = Plan::new(network.topology().clone(), 0, 32.0, &Options::default()).unwrap();
        let mut assignment = pb::Assignment::of(&plan.brief(0));
        for neighbour in &mut assignment.brief.as_mut().unwrap().neighbours {
            neighbour.name += &"𝒳".repeat(MAX_NAME_CHARS - neighbour.name.len());
            assignment
                .addresses
                .insert(neighbour.name.clone(), "h".repeat(253) + ":65535");
        }
        assert!(assignment.encoded_len() > 1 << 20);
        assert!(assignment.encoded_len() * (MAX_AGENTS / LEAVES) < crate::CONTROL_LIMIT);
    }
}
