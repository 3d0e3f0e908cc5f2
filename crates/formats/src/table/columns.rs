//! The kinds of table, and what their columns may be called.

use super::accuracy_headings::{SIGMAS, accuracy};
use super::heading::{AxisName, Heading, without};
use super::is_listed;
use super::switch::Sense;

/// Which table a file is meant to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Readings,
    /// Readings with an epoch.
    Log,
    Topology,
    Anchors,
    Roster,
}

/// What a column holds. Axes count as in [`AxisName`], and a pair has its lower axis first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    From,
    To,
    Agent,
    Address,
    Fingerprint,
    Anchor,
    Value,
    Axis(usize),
    Sigma,
    AxisSigma(usize),
    Covariance(usize, usize),
    Correlation(usize, usize),
    Length,
    Epoch,
    Unit,
    Switch(Sense),
}

/// How sure a heading is of its role. Of two columns that claim one role, the surer has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Mapped,
    Documented,
    Usual,
    Possible,
}

/// What a heading says that its column is.
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    pub role: Role,
    pub rank: Rank,
    /// How it names its axis, or the first of its pair.
    pub name: Option<AxisName>,
}

/// A role and its headings by rank, from the documented one down, separated by spaces.
type Headings = (Role, [&'static str; 3]);

const FROM: Headings = (
    Role::From,
    [
        "from",
        "source src start fromagent fromid fromnode frompoint fromstation",
        "origin von",
    ],
);
const TO: Headings = (
    Role::To,
    [
        "to",
        "target dst dest destination end toagent toid tonode topoint tostation",
        "nach",
    ],
);
const AGENT: Headings = (
    Role::Agent,
    ["agent", "name id node point station", "pid label punkt"],
);
const SIGMA: Headings = (
    Role::Sigma,
    [
        "sigma",
        "σ sd std stdev stddev standarddeviation",
        "uncertainty uncert unc standarduncertainty stderr stderror standarderror se sem error err \
     sdev sig 1sigma stddeviation",
    ],
);
const READING: Headings = (
    Role::Value,
    [
        "value",
        "reading measurement difference diff delta offset",
        "val measured observed observation measuredvalue observedvalue clockoffset timeoffset",
    ],
);
const KNOWN_VALUE: Headings = (
    Role::Value,
    [
        "value",
        "offset",
        "val knownvalue knownheight position clockoffset timeoffset",
    ],
);
const LENGTH: Headings = (
    Role::Length,
    [
        "length",
        "len dist distance linelength sectionlength",
        "km l",
    ],
);
const UNIT: Headings = (
    Role::Unit,
    ["unit", "units", "valueunit valueunits dhunit offsetunit"],
);
const EPOCH: Headings = (Role::Epoch, ["epoch", "", ""]);
const TIME: Headings = (
    Role::Epoch,
    [
        "epoch",
        "time timestamp stamp datetime t",
        "date step frame tick",
    ],
);
const ROSTER: &[Headings] = &[
    AGENT,
    (Role::Address, ["address", "addr endpoint", ""]),
    (Role::Fingerprint, ["fingerprint", "", ""]),
    (Role::Anchor, ["anchor", "isanchor anchored fixed", ""]),
    SIGMA,
];

/// What an agent may be called in headings such as `point_id` and `from_stn`.
const NOUNS: &str = "agent node point pt station stn sta site mark benchmark bm robot sensor";
const IDENTIFIERS: &str = "id name no nr number code label";
impl Kind {
    fn headings(self) -> &'static [Headings] {
        match self {
            Self::Readings => &[FROM, TO, READING, SIGMA, LENGTH, UNIT, EPOCH],
            Self::Log => &[FROM, TO, READING, SIGMA, LENGTH, UNIT, TIME],
            Self::Topology => &[FROM, TO, SIGMA, LENGTH, UNIT],
            Self::Anchors => &[AGENT, KNOWN_VALUE, SIGMA, UNIT, TIME],
            Self::Roster => ROSTER,
        }
    }

    pub fn has_edges(self) -> bool {
        !matches!(self, Self::Anchors | Self::Roster)
    }

    pub fn has_values(self) -> bool {
        !matches!(self, Self::Topology | Self::Roster)
    }

    /// How many columns name agents.
    pub fn names(self) -> usize {
        if self.has_edges() { 2 } else { 1 }
    }

    /// The columns of text that every row must fill, names first.
    pub fn texts(self) -> &'static [Role] {
        match self {
            Self::Readings | Self::Topology => &[Role::From, Role::To],
            Self::Log => &[Role::From, Role::To, Role::Epoch],
            Self::Anchors => &[Role::Agent],
            Self::Roster => &[Role::Agent, Role::Address, Role::Fingerprint],
        }
    }

    pub fn expected_header(self) -> &'static str {
        match self {
            Self::Readings => "from,to,value,sigma (or dx,dy or dx,dy,dz in place of value)",
            Self::Log => "epoch,from,to,value,sigma (or dx,dy or dx,dy,dz in place of value)",
            Self::Topology => "from,to,sigma",
            Self::Anchors => "agent,value (or agent,x,y or agent,x,y,z)",
            Self::Roster => "agent,address,fingerprint,anchor",
        }
    }

    /// Whether this kind of table can have such a column.
    pub fn has(self, role: Role) -> bool {
        match role {
            Role::Axis(_) => self.has_values(),
            Role::AxisSigma(_) | Role::Covariance(..) | Role::Correlation(..) => true,
            Role::Switch(sense) => sense.suits(self),
            _ => self.headings().iter().any(|(other, _)| *other == role),
        }
    }

    /// What a heading means in this kind of table.
    pub fn claim(self, heading: &Heading) -> Option<Claim> {
        let key = heading.key.as_str();
        if !key.contains(char::is_alphabetic) {
            return None;
        }
        let plain = |(role, rank)| Claim {
            role,
            rank,
            name: None,
        };
        let listed = || {
            let ranks = [Rank::Documented, Rank::Usual, Rank::Possible];
            let lists = ranks.into_iter().enumerate().flat_map(|(at, rank)| {
                self.headings()
                    .iter()
                    .map(move |(role, lists)| (*role, rank, lists[at]))
            });
            let mut found = lists.filter(|(.., list)| is_listed(key, list));
            found.next().map(|(role, rank, _)| (role, rank))
        };
        let composed = || composed(key).map(|role| (role, Rank::Possible));
        let switch = || Sense::of(heading).map(|sense| (Role::Switch(sense), Rank::Usual));
        let fitting = |claim: Option<Claim>| claim.filter(|claim| self.has(claim.role));
        fitting(listed().map(plain))
            .or_else(|| fitting(self.axis(key)))
            .or_else(|| fitting(composed().map(plain)))
            .or_else(|| fitting(switch().map(plain)))
            .or_else(|| accuracy(key))
    }

    fn axis(self, key: &str) -> Option<Claim> {
        let name = AxisName::of(key)?;
        let rank = match (name.is_delta == self.has_edges(), name.is_compass) {
            (true, false) => Rank::Documented,
            (true, true)
                if !is_listed(key, "level vertical vert alt altitude")
                    && !key.starts_with("ell") =>
            {
                Rank::Usual
            }
            _ => Rank::Possible,
        };
        Some(Claim {
            role: Role::Axis(name.axis),
            rank,
            name: Some(name),
        })
    }
}

impl Role {
    /// The documented heading, which is also the role's name in `--columns`.
    pub fn heading(self) -> String {
        let axis = |axis: usize| ["x", "y", "z"][axis];
        match self {
            Self::Axis(a) => axis(a).to_owned(),
            Self::AxisSigma(a) => format!("sigma_{}", axis(a)),
            Self::Covariance(a, b) => format!("c{}{}", axis(a), axis(b)),
            Self::Correlation(a, b) => format!("corr_{}{}", axis(a), axis(b)),
            Self::Switch(sense) => sense.heading(),
            other => format!("{other:?}").to_lowercase(),
        }
    }

    pub fn is_accuracy(self) -> bool {
        matches!(
            self,
            Self::Sigma | Self::AxisSigma(_) | Self::Covariance(..) | Self::Correlation(..)
        )
    }
}

fn composed(key: &str) -> Option<Role> {
    let is_noun = |key: &str| {
        is_listed(key, NOUNS) || without(key, IDENTIFIERS).any(|noun| is_listed(noun, NOUNS))
    };
    let is_end =
        |ends| without(key, ends).any(|rest| is_noun(rest) || is_listed(rest, IDENTIFIERS));
    let is_value = |rest: &str| READING.1.iter().any(|list| is_listed(rest, list));
    if is_end("from source start") {
        Some(Role::From)
    } else if is_end("to target end") {
        Some(Role::To)
    } else if is_noun(key) {
        Some(Role::Agent)
    } else {
        // Not "s", or "offsets" would be the sigma of an offset.
        let is_sigma =
            without(key, SIGMAS).any(|rest| is_value(rest) && key.len() > rest.len() + 1);
        is_sigma.then_some(Role::Sigma)
    }
}
