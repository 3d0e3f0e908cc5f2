//! What the columns of each kind of table may be called.

use super::accuracy_headings::{SIGMAS, accuracy};
use super::heading::{AxisName, Heading, without};
use super::is_listed;
use super::role::{Claim, Kind, Rank, Role, Sense};
use super::unit::Unit;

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
const FACTOR: Headings = (Role::SigmaFactor, ["sigmafactor", "", ""]);
const EXTRA: Headings = (Role::SigmaExtra, ["sigmaextra", "", ""]);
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
    FACTOR,
    EXTRA,
];

const SHARED_POINTS: &[Headings] = &[
    (Role::Point, ["point", "station mark benchmark", "name id"]),
    (Role::Agent, ["agent", "area owner firm", ""]),
];

/// What an agent may be called in headings such as `point_id` and `from_stn`.
const NOUNS: &str = "agent node point pt station stn sta site mark benchmark bm robot sensor";
const IDENTIFIERS: &str = "id name no nr number code label";
/// Words for a time, or for a part of one, beside the headings of an epoch and the units of time.
const TIME_WORDS: &str = "epoch time timestamp stamp datetime date utc gpst unixtime mjd jd year \
                          month week day doy tow sow session cycle nanosec nanos microsec micros \
                          millisec millis";

impl Kind {
    fn headings(self) -> &'static [Headings] {
        match self {
            Self::Readings => &[FROM, TO, READING, SIGMA, FACTOR, EXTRA, LENGTH, UNIT, EPOCH],
            Self::Log | Self::OwnLog => {
                &[FROM, TO, READING, SIGMA, FACTOR, EXTRA, LENGTH, UNIT, TIME]
            }
            Self::Topology => &[FROM, TO, SIGMA, FACTOR, EXTRA, LENGTH, UNIT],
            Self::Anchors => &[AGENT, KNOWN_VALUE, SIGMA, FACTOR, EXTRA, UNIT, TIME],
            Self::Roster | Self::HubRoster => ROSTER,
            Self::SharedPoints => SHARED_POINTS,
        }
    }

    /// Whether this kind of table can have such a column.
    pub fn has(self, role: Role) -> bool {
        match role {
            Role::Axis(_) => self.has_values(),
            Role::Area => self == Self::Readings,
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

/// Whether a column may say when its row was measured.
pub fn speaks_of_time(heading: &Heading) -> bool {
    let is_time_unit =
        heading.key.len() > 1 && Unit::known(&heading.key).is_some_and(|unit| unit.is_time());
    TIME.1.iter().any(|list| is_listed(&heading.key, list))
        || heading.has_word(TIME_WORDS)
        || is_time_unit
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
