//! The kinds of table, and what their columns may be called.

use unicode_normalization::UnicodeNormalization;

/// Which table a file is meant to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Readings,
    Topology,
    Anchors,
    Roster,
}

/// What a column holds.
#[derive(Clone, Copy, PartialEq, Eq)]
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
}

/// A role and its headings, separated by spaces: first the documented one, then its aliases.
type Headings = (Role, &'static str);

const FROM: Headings = (
    Role::From,
    "from source src start fromagent fromid fromnode frompoint fromstation",
);
const TO: Headings = (
    Role::To,
    "to target dst dest destination end toagent toid tonode topoint tostation",
);
const AGENT: Headings = (Role::Agent, "agent name id node point station");
const SIGMA: Headings = (Role::Sigma, "sigma σ sd std stdev stddev standarddeviation");

const READINGS: &[Headings] = &[
    FROM,
    TO,
    (
        Role::Value,
        "value reading measurement difference diff delta offset dh δh heightdifference",
    ),
    (Role::Axis(0), "dx x δx deltax"),
    (Role::Axis(1), "dy y δy deltay"),
    (Role::Axis(2), "dz z δz deltaz"),
    SIGMA,
];
const ANCHORS: &[Headings] = &[
    AGENT,
    (Role::Value, "value height h elevation offset"),
    (Role::Axis(0), "x dx"),
    (Role::Axis(1), "y dy"),
    (Role::Axis(2), "z dz"),
];
const ROSTER: &[Headings] = &[
    AGENT,
    (Role::Address, "address addr endpoint"),
    (Role::Fingerprint, "fingerprint"),
    (Role::Anchor, "anchor isanchor anchored fixed"),
];

/// Parts of headings that speak of accuracy, but not as one standard deviation for the row.
const ACCURACY_WORDS: &str = "sig σ std dev err var weight accura precis uncert rms";
const UNITS: &str = "m mm cm km ft s ms us μs ns rad deg";

impl Kind {
    pub fn headings(self) -> &'static [Headings] {
        match self {
            Self::Readings => READINGS,
            Self::Topology => &[FROM, TO, SIGMA],
            Self::Anchors => ANCHORS,
            Self::Roster => ROSTER,
        }
    }

    /// The columns that name agents.
    pub fn names(self) -> &'static [Role] {
        match self {
            Self::Readings | Self::Topology => &[Role::From, Role::To],
            Self::Anchors | Self::Roster => &[Role::Agent],
        }
    }

    /// The columns of text that every row must fill, names first.
    pub fn texts(self) -> &'static [Role] {
        match self {
            Self::Roster => &[Role::Agent, Role::Address, Role::Fingerprint],
            _ => self.names(),
        }
    }

    pub fn has_values(self) -> bool {
        matches!(self, Self::Readings | Self::Anchors)
    }

    /// The documented heading of a role, if this kind of table has that role.
    pub fn heading(self, role: Role) -> Option<&'static str> {
        let (_, headings) = self.headings().iter().find(|(other, _)| *other == role)?;
        headings.split(' ').next()
    }

    pub fn expected_header(self) -> &'static str {
        match self {
            Self::Readings => "from,to,value,sigma (or dx,dy or dx,dy,dz in place of value)",
            Self::Topology => "from,to,sigma",
            Self::Anchors => "agent,value (or agent,x,y or agent,x,y,z)",
            Self::Roster => "agent,address,fingerprint,anchor",
        }
    }
}

/// A heading without its case, spacing and punctuation, and apart from its unit.
#[derive(PartialEq)]
pub struct Heading {
    pub key: String,
    pub unit: Option<String>,
}

impl Heading {
    pub fn new(cell: &str) -> Self {
        let plain: String = cell
            .chars()
            .take(100)
            .nfkc()
            .flat_map(char::to_lowercase)
            .collect();
        let words = |text: &str| -> Vec<String> {
            let words = text
                .split(|c: char| !c.is_alphanumeric())
                .filter(|word| !word.is_empty());
            words.map(str::to_owned).collect()
        };
        let bracketed = plain
            .split_once(['(', '['])
            .filter(|(before, _)| !before.is_empty());
        let mut name = words(bracketed.map_or(&plain, |(before, _)| before));
        let unit = match bracketed {
            Some((_, inside)) => Some(words(inside).concat()),
            None if name.len() > 1 => name.pop_if(|last| is_listed(last, UNITS)),
            None => None,
        };
        Self {
            key: name.concat(),
            unit: unit.filter(|unit| is_listed(unit, UNITS)),
        }
    }

    pub fn is_one_of(&self, headings: &str) -> bool {
        is_listed(&self.key, headings)
    }

    /// Whether ignoring this column could silently drop what its author meant as `heading`.
    pub fn resembles(&self, heading: &str) -> bool {
        let speaks_of_accuracy = || {
            ACCURACY_WORDS
                .split(' ')
                .any(|word| self.key.contains(word))
        };
        strsim::osa_distance(&self.key, heading) <= heading.len().div_ceil(3).min(2)
            || (heading == "sigma" && speaks_of_accuracy())
    }
}

fn is_listed(word: &str, list: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}
