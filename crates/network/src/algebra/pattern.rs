//! The order in which agents are eliminated, and where the factor has entries.

use crate::{Error, Link, Topology};

/// At 12 bytes each, these keep one factor under 500 MiB.
const MAX_ENTRIES: usize = 40_000_000;
const MAX_MULTIPLICATIONS: usize = 100_000_000_000;

/// The shape of the factor L, which has a row and a column for each unknown: each axis of an agent
/// that is not fixed. An agent's rows are adjacent.
pub struct Pattern {
    /// How many axes are solved together: 1, unless covariances couple them.
    pub width: usize,
    /// The agent of each row.
    pub agents: Vec<usize>,
    /// The axis of each row, below `width`.
    pub axes: Vec<usize>,
    /// The rows of the entries below the diagonal, column after column, rising within each.
    pub rows: Vec<u32>,
    starts: Vec<usize>,
    row_of: Vec<Option<usize>>,
    neighbours: Vec<Vec<(u32, u32)>>,
}

impl Pattern {
    /// `is_free` takes an agent and an axis below `width`.
    pub fn new(
        topology: &Topology,
        width: usize,
        is_free: &dyn Fn(usize, usize) -> bool,
    ) -> Result<Self, Error> {
        let free_axes = |agent| (0..width).filter(move |&axis| is_free(agent, axis));
        let free = (0..topology.agents()).filter(|&agent| free_axes(agent).next().is_some());
        let by_agent = Self::unfilled(topology, 1, free.map(|agent| (agent, 0)));
        let (order, entries) = by_agent.sparsest_order(width)?;
        let unknowns = order
            .into_iter()
            .flat_map(|agent| free_axes(agent).map(move |axis| (agent, axis)));
        let mut pattern = Self::unfilled(topology, width, unknowns);
        pattern.rows.reserve(entries);
        pattern.fill();
        Ok(pattern)
    }

    pub fn row_of(&self, agent: usize, axis: usize) -> Option<usize> {
        self.row_of[agent * self.width + axis]
    }

    pub fn size(&self) -> usize {
        self.agents.len()
    }

    /// Where a column's entries are in `rows`.
    pub fn column(&self, column: usize) -> std::ops::Range<usize> {
        self.starts[column]..self.starts[column + 1]
    }

    /// The row and the edge of each unknown of each neighbour.
    pub fn neighbours(&self, row: usize) -> impl Iterator<Item = (usize, usize)> {
        let neighbours = self.neighbours[row].iter();
        neighbours.map(|&(row, edge)| (row as usize, edge as usize))
    }

    /// This row, and the later ones of the same agent.
    pub fn own_rows(&self, row: usize) -> impl Iterator<Item = usize> {
        (row..self.size()).take_while(move |&other| self.agents[other] == self.agents[row])
    }

    /// The most entries in any row of L: the length of the longest sum in a factorisation.
    pub fn longest_row(&self) -> usize {
        let mut lengths = vec![1; self.size()];
        for &row in &self.rows {
            lengths[row as usize] += 1;
        }
        lengths.into_iter().max().unwrap_or(0)
    }

    fn unfilled(
        topology: &Topology,
        width: usize,
        unknowns: impl Iterator<Item = (usize, usize)>,
    ) -> Self {
        let (agents, axes): (Vec<usize>, Vec<usize>) = unknowns.unzip();
        let mut row_of = vec![None; topology.agents() * width];
        for (row, (agent, axis)) in agents.iter().zip(&axes).enumerate() {
            row_of[agent * width + axis] = Some(row);
        }
        let neighbours = |&agent: &usize| {
            let rows = |link: &Link| {
                let edge = link.edge as u32;
                let rows = row_of[link.agent * width..][..width].iter().flatten();
                rows.map(move |&row| (row as u32, edge))
            };
            topology.links(agent).iter().flat_map(rows).collect()
        };
        Self {
            width,
            neighbours: agents.iter().map(neighbours).collect(),
            agents,
            axes,
            row_of,
            rows: Vec::new(),
            starts: vec![0],
        }
    }

    /// The agents in approximate minimum degree order, and about how many entries that gives when
    /// each has `width` rows.
    fn sparsest_order(&self, width: usize) -> Result<(Vec<usize>, usize), Error> {
        if self.agents.is_empty() {
            return Ok((Vec::new(), 0));
        }
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for column in 0..self.size() {
            rows.extend(self.neighbours(column).map(|(row, _)| row).chain([column]));
            rows[starts[column]..].sort_unstable();
            starts.push(rows.len());
        }
        let (order, _, cost) = amd::order(self.size(), &starts, &rows, &amd::Control::default())
            .map_err(|status| Error::new(format!("the agents cannot be ordered: {status:?}")))?;
        let entries = cost.lnz * width.pow(2);
        let multiplications = cost.n_mult_subs_ldl.saturating_mul(width.pow(3));
        if entries > MAX_ENTRIES || multiplications > MAX_MULTIPLICATIONS {
            return Err(Error::new(format!(
                "the network is too large and too interwoven to analyse: factorising it takes {} \
                 million entries and {} billion operations, and the limits are {} and {}; \
                 use fewer agents, or fewer edges between distant parts",
                entries / 1_000_000,
                multiplications / 1_000_000_000,
                MAX_ENTRIES / 1_000_000,
                MAX_MULTIPLICATIONS / 1_000_000_000,
            )));
        }
        Ok((
            order.into_iter().map(|row| self.agents[row]).collect(),
            entries,
        ))
    }

    /// A column holds its later neighbours, and the rest of each column whose first entry it is.
    fn fill(&mut self) {
        let mut children = vec![Vec::new(); self.size()];
        let mut last_seen_in = vec![usize::MAX; self.size()];
        for column in 0..self.size() {
            let inherited = children[column]
                .iter()
                .flat_map(|&child| &self.rows[self.column(child)]);
            let mut rows: Vec<u32> = inherited
                .map(|&row| row as usize)
                .chain(self.neighbours(column).map(|(row, _)| row))
                .chain(self.own_rows(column))
                .filter(|&row| {
                    row > column && std::mem::replace(&mut last_seen_in[row], column) != column
                })
                .map(|row| row as u32)
                .collect();
            rows.sort_unstable();
            if let Some(&parent) = rows.first() {
                children[parent as usize].push(column);
            }
            self.rows.extend(rows);
            self.starts.push(self.rows.len());
        }
    }
}
