//! Products of powers with public exponents, planned once as straight-line programs.

mod bos_coster;
mod builder;
mod straus;

use std::collections::BTreeMap;

use builder::{Builder, Power};

use crate::kernel::{PRODUCT_COST, Registers, Ring, SQUARE_COST, Workspace};
use crate::{Error, Integer};

type Register = u32;

#[derive(Clone, Copy)]
enum Instruction {
    Load { target: Register, input: u32 },
    Copy { target: Register, source: Register },
    Multiply { target: Register, source: Register },
    Square { target: Register },
    Invert { target: Register },
}

/// Computes the product of its inputs' powers, times a power of the radix that depends on the
/// program alone.
#[derive(Clone)]
pub(crate) struct Program {
    instructions: Vec<Instruction>,
    registers: Register,
    result: Register,
}

impl Program {
    /// `None` if every exponent is zero.
    pub(crate) fn new(exponents: &[Integer]) -> Option<Self> {
        let mut inputs_by_exponent: BTreeMap<&Integer, Vec<u32>> = BTreeMap::new();
        for (input, exponent) in (0..)
            .zip(exponents)
            .filter(|(_, exponent)| !exponent.is_zero())
        {
            inputs_by_exponent.entry(exponent).or_default().push(input);
        }

        let mut builder = Builder::default();
        let (mut powers, mut inverse_powers) = (Vec::new(), Vec::new());
        for (exponent, inputs) in inputs_by_exponent {
            let power = Power {
                exponent: exponent.abs(),
                base: builder.load_product(&inputs),
            };
            if exponent.is_negative() {
                inverse_powers.push(power)
            } else {
                powers.push(power)
            }
        }
        // An inversion costs dozens of products, so all the negative terms share one.
        if let Some(power) = bos_coster::merge(&mut builder, inverse_powers) {
            builder.invert(power.base);
            powers.push(power);
        }

        let mut rival = builder.clone();
        let merged = bos_coster::merge(&mut rival, powers.clone())?;
        let rival_result = straus::product(&mut rival, &[merged]);
        let result = straus::product(&mut builder, &powers);
        [rival.finish(rival_result), builder.finish(result)]
            .into_iter()
            .min_by_key(Self::cost)
    }

    /// The half-length products in the part of the work that planning can change.
    fn cost(&self) -> u64 {
        let cost = |instruction: &Instruction| match instruction {
            Instruction::Multiply { .. } => PRODUCT_COST,
            Instruction::Square { .. } => SQUARE_COST,
            _ => 0,
        };
        self.instructions.iter().map(cost).sum()
    }

    /// Returns the registers, and which of them holds the result.
    pub(crate) fn run<'r, 'v>(
        &self,
        ring: &'r Ring,
        inputs: impl Fn(usize) -> &'v Integer,
    ) -> Result<(Registers<'r>, usize), Error> {
        let mut registers = Registers::new(ring, self.registers as usize);
        for &instruction in &self.instructions {
            match instruction {
                Instruction::Load { target, input } => {
                    registers.load(target as usize, inputs(input as usize))
                }
                Instruction::Copy { target, source } => {
                    registers.copy(target as usize, source as usize)
                }
                Instruction::Multiply { target, source } => {
                    registers.multiply(target as usize, source as usize)
                }
                Instruction::Square { target } => registers.square(target as usize),
                Instruction::Invert { target } => {
                    let inverse = ring.invert(&registers.value(target as usize));
                    registers.load(target as usize, &inverse.ok_or(Error::NotInvertible)?);
                }
            }
        }
        Ok((registers, self.result as usize))
    }
}

#[cfg(test)]
mod tests;
