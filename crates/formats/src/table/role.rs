//! The kinds of table, and the roles that their columns may have.

use super::heading::AxisName;

/// Which table a file is meant to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Readings,
    /// Readings with an epoch.
    Log,
    /// One agent's readings, with or without their times.
    OwnLog,
    Topology,
    Anchors,
    Roster,
    /// A roster that needs no addresses.
    HubRoster,
    /// Which areas have which points.
    SharedPoints,
}

/// What a column holds. Axes count as in [`AxisName`], and a pair has its lower axis first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    From,
    To,
    Agent,
    /// The owner of a row, in a trial of areas.
    Area,
    Point,
    Address,
    Fingerprint,
    Anchor,
    Value,
    Axis(usize),
    Sigma,
    AxisSigma(usize),
    Covariance(usize, usize),
    Correlation(usize, usize),
    /// Multiplies the standard deviations of its row.
    SigmaFactor,
    /// A further standard deviation, which adds in quadrature.
    SigmaExtra,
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

/// What a switch column's yes means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    Use,
    Skip,
    /// The row is an anchor, as accurate as its sigma says.
    Control,
    Fixed,
    FixedAxis(usize),
    Free,
    /// Each cell says in a word what its row is.
    Status,
    /// A [`Sense::Status`] if any cell has such a word, and otherwise a remark.
    Category,
    /// A switch of unknown sense if its cells are all yes or no, and otherwise a remark.
    Doubtful,
}

impl Kind {
    pub fn is_roster(self) -> bool {
        matches!(self, Self::Roster | Self::HubRoster)
    }

    pub fn has_edges(self) -> bool {
        !matches!(self, Self::Anchors | Self::SharedPoints) && !self.is_roster()
    }

    pub fn has_values(self) -> bool {
        !matches!(self, Self::Topology | Self::SharedPoints) && !self.is_roster()
    }

    /// How many columns name agents.
    pub fn names(self) -> usize {
        if self.has_edges() || self == Self::SharedPoints {
            2
        } else {
            1
        }
    }

    /// The columns of text that every row must fill, names first.
    pub fn texts(self) -> &'static [Role] {
        match self {
            Self::Readings | Self::OwnLog | Self::Topology => &[Role::From, Role::To],
            Self::Log => &[Role::From, Role::To, Role::Epoch],
            Self::Anchors => &[Role::Agent],
            Self::SharedPoints => &[Role::Point, Role::Agent],
            Self::Roster => &[Role::Agent, Role::Address, Role::Fingerprint],
            Self::HubRoster => &[Role::Agent, Role::Fingerprint],
        }
    }

    pub fn expected_header(self) -> &'static str {
        match self {
            Self::Readings => "from,to,value,sigma (or dx,dy or dx,dy,dz in place of value)",
            Self::Log => "epoch,from,to,value,sigma (or dx,dy or dx,dy,dz in place of value)",
            Self::OwnLog => "time,from,to,value,sigma (or dx,dy or dx,dy,dz in place of value)",
            Self::SharedPoints => "point,agent",
            Self::HubRoster => "agent,fingerprint",
            Self::Topology => "from,to,sigma",
            Self::Anchors => "agent,value (or agent,x,y or agent,x,y,z)",
            Self::Roster => "agent,address,fingerprint,anchor",
        }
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
            Self::SigmaFactor => "sigma_factor".to_owned(),
            Self::SigmaExtra => "sigma_extra".to_owned(),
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

impl Sense {
    pub fn heading(self) -> String {
        match self {
            Self::FixedAxis(axis) => format!("fixed_{}", ["x", "y", "z"][axis]),
            other => format!("{other:?}").to_lowercase(),
        }
    }
}
