//! Powers of one fixed base from a table: the comb method of Lim and Lee.
//!
//! The exponent's bits are written in rows, and the rows are dealt out to a few tables. A table
//! holds every product of its rows' first powers, so each column costs one square, and one product
//! for each table.

use zeroize::Zeroizing;

use crate::Integer;
use crate::kernel::{PRODUCT_COST, Registers, Ring, SQUARE_COST, Workspace};

/// Four times this would spare only a sixth of the products.
const MOST_BYTES: usize = 1 << 20;

/// How an exponent is cut up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    tables: u32,
    rows_each: u32,
    columns: u32,
}

impl Shape {
    /// The cheapest for `uses` exponents of `bits` bits. `None` if it is cheaper still to raise a
    /// new base to the ring's modulus each time, as is done once to make the fixed base.
    pub(crate) fn cheapest(ring: &Ring, bits: u32, uses: u64) -> Option<Self> {
        let most_entries = MOST_BYTES / (ring.residue_words() * size_of::<u64>());
        let shapes = (1..=16).flat_map(|tables| {
            (1..=12).map(move |rows_each| Self {
                tables,
                rows_each,
                columns: bits.div_ceil(tables * rows_each),
            })
        });
        let best = shapes
            .filter(|shape| shape.entries() <= most_entries)
            .min_by_key(|shape| shape.cost(uses))?;
        // About one product for every six bits of a plain power.
        let plain = u64::from(ring.modulus().bits()) * (6 * SQUARE_COST + PRODUCT_COST) / 6;
        (best.cost(uses) < plain.saturating_mul(uses.saturating_sub(1))).then_some(best)
    }

    fn entries(self) -> usize {
        (self.tables as usize) << self.rows_each
    }

    fn cost(self, uses: u64) -> u64 {
        let [tables, rows, columns] = [self.tables, self.rows_each, self.columns].map(u64::from);
        let making = tables * rows * columns * SQUARE_COST + self.entries() as u64 * PRODUCT_COST;
        let each = columns * (SQUARE_COST + tables * PRODUCT_COST);
        // Beyond this many uses the making no longer counts.
        making + each * uses.min(u32::MAX.into())
    }
}

/// The tables for one base in one ring. They are as secret as the base.
pub(crate) struct Comb {
    shape: Shape,
    words: Zeroizing<Vec<u64>>,
}

impl Comb {
    pub(crate) fn new(ring: &Ring, base: &Integer, shape: Shape) -> Self {
        let [one, row, entry] = [0, 1, 2];
        let mut registers = Registers::new(ring, 3);
        registers.enter(one, &Integer::one());
        registers.enter(row, base);
        let width = ring.residue_words();
        let mut words = Zeroizing::new(Vec::with_capacity(shape.entries() * width));
        for _ in 0..shape.tables {
            let table = words.len();
            words.extend_from_slice(registers.words(one));
            for rows_done in 0..shape.rows_each {
                for earlier in 0..1 << rows_done {
                    registers.copy(entry, row);
                    registers.multiply_by(entry, &words[table + earlier * width..][..width]);
                    words.extend_from_slice(registers.words(entry));
                }
                (0..shape.columns).for_each(|_| registers.square(row));
            }
        }
        Self { shape, words }
    }

    /// The base to this power, by the same sequence of squares and products for any exponent.
    pub(crate) fn power(&self, ring: &Ring, exponent: &Integer) -> Zeroizing<Integer> {
        let Shape {
            tables,
            rows_each,
            columns,
        } = self.shape;
        assert!(
            exponent.bits() <= tables * rows_each * columns,
            "the table was made for shorter exponents"
        );
        let width = ring.residue_words();
        let mut registers = Registers::new(ring, 2);
        registers.enter(0, &Integer::one());
        for column in (0..columns).rev() {
            registers.square(0);
            for table in 0..tables {
                let bit = |row| exponent.bit_field((table * rows_each + row) * columns + column, 1);
                let digit: usize = (0..rows_each).map(|row| bit(row) << row).sum();
                let entry = ((table as usize) << rows_each) + digit;
                registers.multiply_by(0, &self.words[entry * width..][..width]);
            }
        }
        Zeroizing::new(registers.leave(0, 1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Kernel, KeySize};

    fn ring(kernel: Kernel, bits: u32) -> Ring {
        Ring::new(kernel, &(&Integer::power_of_two(bits) - &Integer::one()))
    }

    #[test]
    fn tables_grow_with_their_uses_up_to_the_cap_and_a_few_uses_get_none() {
        for kernel in Kernel::under_test() {
            for bits in KeySize::ALL.map(KeySize::bits) {
                let ring = ring(kernel, bits);
                let entries = [0, 1, 2, 4, 40, u64::MAX]
                    .map(|uses| Shape::cheapest(&ring, bits + 128, uses).map_or(0, Shape::entries));
                assert_eq!(entries[..3], [0; 3]);
                assert!(entries[3] > 0 && entries[3] < entries[4] && entries.is_sorted());
                assert!(entries[5] * ring.residue_words() * 8 <= 1 << 20);
            }
        }
    }

    #[test]
    fn every_bit_of_the_exponent_counts() {
        let shape = Shape {
            tables: 2,
            rows_each: 3,
            columns: 2,
        };
        for kernel in Kernel::under_test() {
            let (ring, base) = (ring(kernel, 1024), Integer::from(7u64));
            let comb = Comb::new(&ring, &base, shape);
            for exponent in (0..12).map(|bit| 1 << bit).chain([0, 0xa6d, 0xfff]) {
                let found = comb.power(&ring, &u64::from(exponent).into());
                assert_eq!(*found, base.pow(exponent).modulo(ring.square()));
            }
        }
    }
}
