//! What the vector kernel asks of a processor.

pub(crate) const LANES: usize = 8;

/// One vector's worth of memory.
pub(crate) type Block = [u64; LANES];

/// Operations on eight 64-bit lanes, of which the first is the least significant.
pub(crate) trait Lanes: Copy + Send + Sync + 'static {
    type Vector: Copy;

    /// Runs `work`, which must be inlined, where these operations compile to single instructions.
    fn enable(self, work: impl FnOnce());

    fn read(self, block: Block) -> Self::Vector;
    fn write(self, a: Self::Vector) -> Block;
    fn splat(self, word: u64) -> Self::Vector;
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn shift_right(self, a: Self::Vector, bits: Self::Vector) -> Self::Vector;
    fn any_above(self, a: Self::Vector, limit: Self::Vector) -> bool;

    /// The first lane of `a` in every lane.
    fn spread_first(self, a: Self::Vector) -> Self::Vector;
    /// `a`, with the first lane of `b` added to its first lane.
    fn add_first(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The last seven lanes of `a`, then the first of `above`.
    fn slide_down(self, a: Self::Vector, above: Self::Vector) -> Self::Vector;
    /// The last lane of `below`, then the first seven of `a`.
    fn slide_up(self, a: Self::Vector, below: Self::Vector) -> Self::Vector;

    /// Adds the part of `a * b` that stays in its limb: all of it, if the product fits a lane.
    /// Bits of `a` and `b` beyond the multiplier's width are ignored.
    fn add_low_product(self, sum: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Adds the rest of `a * b`, which belongs to the next limb.
    fn add_high_product(self, sum: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;
}
